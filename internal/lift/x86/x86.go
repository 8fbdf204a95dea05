// Package x86 lifts 32-bit and 64-bit x86 code.
//
// It works from the encoding and not from mnemonics: SSE, VEX and EVEX share one opcode space, so
// one rule serves all three, and decoding allocates nothing.
package x86

import (
	"fmt"

	"golang.org/x/arch/x86/x86asm"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// The general registers are in encoding order.
const (
	rax ir.Reg = iota + 1
	rcx
	rdx
	rbx
	rsp
	rbp
	rsi
	rdi
	r8
	r9
	r10
	r11

	xmm0    = rax + 16 // each has two lanes
	st0     = xmm0 + 64
	mm0     = st0 + 8
	k0      = mm0 + 8
	fpsw    = k0 + 8 // holds the result of fcom until fnstsw moves it to ax
	numRegs = fpsw + 1
)

const none = ir.None

func gpr(n uint8) ir.Reg { return rax + ir.Reg(n&15) }

// xmm returns the low lane of a vector register. The high lane is the next Reg.
func xmm(n uint8) ir.Reg { return xmm0 + 2*ir.Reg(n) }

func xmms(count uint8) (regs []ir.Reg) {
	for n := range count {
		regs = append(regs, xmm(n))
	}
	return regs
}

// volatile returns the given registers and all from xmm0 on.
func volatile(regs ...ir.Reg) ir.RegSet {
	set := ir.SetOf(regs...)
	for r := xmm0; r < numRegs; r++ {
		set.Add(r)
	}
	return set
}

// SysV returns the 64-bit machine of Linux and macOS.
func SysV(memory ir.Memory) *ir.Machine {
	m, other := sysV(memory), win64(memory)
	m.Others, other.Name, other.ShortLong = []*ir.Machine{other}, "ms_abi", false
	return m
}

// Win64 returns the 64-bit machine of Windows.
func Win64(memory ir.Memory) *ir.Machine {
	m, other := win64(memory), sysV(memory)
	m.Others, other.Name = []*ir.Machine{other}, "sysv_abi"
	return m
}

func sysV(memory ir.Memory) *ir.Machine {
	return machine(memory, 8, ir.Convention{
		ABI:                 ir.SysV64,
		ExtendedResult:      st0,
		Volatile:            volatile(rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11),
		IntArgs:             []ir.Reg{rdi, rsi, rdx, rcx, r8, r9},
		FloatArgs:           xmms(8),
		FloatResults:        xmms(2),
		IntResults:          []ir.Reg{rax, rdx},
		PacksFloats:         true,
		VectorCount:         rax,
		EchoesResultPointer: true,
	})
}

func win64(memory ir.Memory) *ir.Machine {
	changed := volatile(rax, rcx, rdx, r8, r9, r10, r11)
	for r := xmm(6); r < xmm(16); r++ {
		changed.Remove(r)
	}
	return machine(memory, 8, ir.Convention{
		ABI:            ir.Win64,
		Volatile:       changed,
		IntArgs:        []ir.Reg{rcx, rdx, r8, r9},
		FloatArgs:      xmms(4),
		FloatResults:   xmms(1),
		IntResults:     []ir.Reg{rax},
		Positional:     true,
		Shadow:         32,
		VariadicInInts: true,
		ShortLong:      true,
	})
}

// The conventions of 32-bit code besides cdecl.
var (
	stdcall  = ir.Variant{Name: "stdcall", Pops: true}
	thiscall = ir.Variant{Name: "thiscall", IntArgs: []ir.Reg{rcx}, Pops: true}
	fastcall = ir.Variant{Name: "fastcall", IntArgs: []ir.Reg{rcx, rdx}, Pops: true}
	// What Visual C++ and clang give a function whose callers they all see.
	custom   = ir.Variant{Name: "custom", IntArgs: []ir.Reg{rcx, rdx}}
	regparm1 = ir.Variant{Name: "regparm1", IntArgs: []ir.Reg{rax}}
	regparm2 = ir.Variant{Name: "regparm2", IntArgs: []ir.Reg{rax, rdx}}
	regparm3 = ir.Variant{Name: "regparm3", IntArgs: []ir.Reg{rax, rdx, rcx}}
)

// Win32 returns the 32-bit machine of Windows.
func Win32(memory ir.Memory) *ir.Machine {
	m := machine32(memory, stdcall, thiscall, fastcall, regparm1, custom, regparm2, regparm3)
	m.ABI, m.CalleePops = ir.Win32, true
	m.SavedArgs = []ir.Reg{rbx, rsi, rdi}
	return m
}

// SysV32 returns the 32-bit machine of Linux.
func SysV32(memory ir.Memory) *ir.Machine {
	m := machine32(memory, stdcall, regparm1, regparm2, thiscall, fastcall, custom, regparm3)
	m.ABI, m.GOTBase, m.PopsResultPointer = ir.SysV32, rbx, true
	return m
}

func machine32(memory ir.Memory, variants ...ir.Variant) *ir.Machine {
	return machine(memory, 4, ir.Convention{
		Volatile:        volatile(rax, rcx, rdx),
		Variants:        variants,
		IntResults:      []ir.Reg{rax, rdx},
		FloatResults:    []ir.Reg{st0},
		ExcessPrecision: true,
		VariadicOnStack: true,
	})
}

func machine(memory ir.Memory, word uint8, c ir.Convention) *ir.Machine {
	c.StackPointer, c.ReturnAddress, c.ProbeSize = rsp, int(word), rax
	return &ir.Machine{
		Lifter:      &lifter{memory, word},
		Convention:  c,
		PointerSize: int(word),
		Names:       names(word),
		CodeAlign:   1,
	}
}

func names(word uint8) []string {
	names := make([]string, numRegs)
	names[fpsw] = "fpsw"
	for n, name := range []string{"ax", "cx", "dx", "bx", "sp", "bp", "si", "di"} {
		r := ir.Reg(n)
		names[rax+r] = "r" + name
		if word == 4 {
			names[rax+r] = "e" + name
		}
		names[r8+r] = fmt.Sprint("r", n+8)
		names[st0+r] = fmt.Sprint("st", n)
		names[mm0+r] = fmt.Sprint("mm", n)
		names[k0+r] = fmt.Sprint("k", n)
	}
	for n, r := range xmms(32) {
		names[r], names[r+1] = fmt.Sprint("xmm", n), fmt.Sprint("xmm", n, ".hi")
	}
	return names
}

type lifter struct {
	memory ir.Memory
	word   uint8
}

// inst is an instruction being lifted.
type inst struct {
	emit.Buffer
	encoding
	memory ir.Memory
}

// Lift implements ir.Lifter.
func (l *lifter) Lift(dst []ir.Inst, addr uint64) ([]ir.Inst, uint64, bool) {
	x := inst{Buffer: emit.Buffer{Out: dst, Addr: addr}, memory: l.memory}
	if !x.decode(l.memory(addr), addr, l.word) || !x.lift() {
		return dst, addr, false
	}
	return x.Finish(len(dst)), x.next, true
}

func (x *inst) lift() bool {
	switch {
	case x.table == oneByte:
		return x.oneByte()
	case !x.general():
		x.vector()
	}
	return true
}

// Disassemble implements ir.Lifter.
func (l *lifter) Disassemble(addr uint64) string {
	code := l.memory(addr)
	var e encoding
	if !e.decode(code, addr, l.word) {
		return "(bad)"
	}
	code = code[:e.next-addr]
	switch string(code) {
	case "\xf3\x0f\x1e\xfa":
		return "endbr64"
	case "\xf3\x0f\x1e\xfb":
		return "endbr32"
	case "\xc5\xf8\x77":
		return "vzeroupper"
	}
	// The padding is for x86asm, which reads past the end of some VEX instructions.
	padded := make([]byte, 2*maxLength)
	copy(padded, code)
	if in, err := x86asm.Decode(padded, 8*int(l.word)); err == nil && in.Op != 0 && in.Len == len(code) {
		return x86asm.IntelSyntax(in, addr, nil)
	}
	return fmt.Sprintf("(bytes % x)", code)
}
