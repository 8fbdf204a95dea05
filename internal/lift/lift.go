// Package lift picks the lifter and the calling convention for an image. Each instruction set has
// a package of its own below this one, and nothing else in the program knows an opcode.
package lift

import (
	"fmt"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/arm"
	"github.com/retyper/retyper/internal/lift/arm64"
	"github.com/retyper/retyper/internal/lift/x86"
)

// For returns the machine that runs the code of m.
func For(m *image.Image) (*ir.Machine, error) {
	machine, err := native(m)
	if err == nil && m.Go != nil {
		addGo(machine, m.Target.Arch)
	}
	return machine, err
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
		return arm.New(m.Bytes, m.SoftFloat), nil
	}
	return nil, fmt.Errorf("unsupported processor %q", m.Target.Arch)
}
