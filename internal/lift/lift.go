// Package lift picks the lifter and the calling convention for an image. Each instruction set has
// a package of its own below this one, and nothing else in the program knows an opcode.
package lift

import (
	"fmt"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/arm"
	"github.com/retyper/retyper/internal/lift/arm64"
	"github.com/retyper/retyper/internal/lift/mips"
	"github.com/retyper/retyper/internal/lift/riscv"
	"github.com/retyper/retyper/internal/lift/x86"
)

// For returns the machine that runs the code of m.
func For(m *image.Image) (*ir.Machine, error) {
	machine, err := native(m)
	if err != nil {
		return nil, err
	}
	if machine.BigEndian = m.Target.BigEndian; m.Go != nil {
		addGo(machine, m.Target.Arch)
	}
	return machine, nil
}

func native(m *image.Image) (*ir.Machine, error) {
	switch arch, os := m.Target.Arch, m.Target.OS; {
	case arch == "x86-64" && os == "windows":
		return x86.Win64(m.Bytes), nil
	case arch == "x86-64":
		return x86.SysV(m.Bytes), nil
	case arch == "x86-32" && os == "windows":
		return x86.Win32(m.Bytes), nil
	case arch == "x86-32":
		return x86.SysV32(m.Bytes), nil
	case arch == "arm64":
		return arm64.New(m.Bytes, os), nil
	case arch == "arm":
		return arm.New(m.Bytes, m.SoftFloat, m.Target.BigEndian && !m.LittleEndianCode), nil
	case arch == "mips":
		o := mips.Options{BigEndian: m.Target.BigEndian, SoftFloat: m.SoftFloat, PairedFloats: m.PairedFloats, PIC: m.Relocatable}
		return mips.New(m.Bytes, o), nil
	case arch == "riscv32", arch == "riscv64":
		o := riscv.Options{Word: m.Target.PointerSize, WidestFloat: 8, Embedded: m.FewRegisters, PushPop: m.HasPushPop}
		if m.SoftFloat {
			o.WidestFloat = 0
		} else if m.SingleFloat {
			o.WidestFloat = 4
		}
		return riscv.New(m.Bytes, o), nil
	}
	return nil, fmt.Errorf("unsupported processor %q", m.Target.Arch)
}
