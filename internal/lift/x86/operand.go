package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// place is an integer operand: part of a register or, when reg is none, the memory operand.
type place struct {
	reg  ir.Reg
	size uint8
	high bool // ah, ch, dh or bh
}

func (x *inst) register(n, size uint8) place {
	if size == 1 && !x.rex && n&^3 == 4 {
		return place{gpr(n - 4), 1, true}
	}
	return place{reg: gpr(n), size: size}
}

func (x *inst) regField(size uint8) place { return x.register(x.reg, size) }

func (x *inst) rmField(size uint8) place {
	if x.isMem {
		return place{size: size}
	}
	return x.register(x.rm, size)
}

// inOpcode is the register that the low bits of the opcode name.
func (x *inst) inOpcode(size uint8) place { return x.register(x.opcode&7|x.base, size) }

func accumulator(size uint8) place { return place{reg: rax, size: size} }

// address returns the memory operand of an access of size bytes. EVEX counts a one-byte
// displacement in units of that size.
func (x *inst) address(size uint8) emit.Mem {
	m := x.mem
	if x.evex && x.shortDisp {
		m.Disp *= int64(size)
	}
	return m
}

// read returns a register whose low bytes hold p.
func (x *inst) read(p place) ir.Reg {
	switch {
	case p.reg == none:
		return x.Load(p.size, none, x.address(p.size))
	case p.high:
		return x.Binary(ir.Shr, 2, none, p.reg, emit.Imm(8))
	}
	return p.reg
}

// whole returns the register that a write to p replaces, or none if p is memory or only a part.
// A value for p is computed into whole(p) and then handed to write.
func whole(p place) ir.Reg {
	if p.size < 4 {
		return none
	}
	return p.reg
}

// write sets p to value, and returns value.
func (x *inst) write(p place, value ir.Reg) ir.Reg {
	switch {
	case p.reg == none:
		x.Store(p.size, x.address(p.size), value)
	case p.high:
		x.Insert(x.word, 2, p.reg, x.Pack(2, none, p.reg, value))
	case p.size < 4:
		x.Insert(x.word, p.size, p.reg, value)
	case p.reg != value:
		x.Copy(p.size, p.reg, value)
	}
	return value
}

func (x *inst) move(dst, src place) {
	switch {
	case src.reg == none:
		x.write(dst, x.Load(src.size, whole(dst), x.address(src.size)))
	case dst != src:
		x.write(dst, x.read(src))
	case dst.size == 4 && x.word == 8: // clears the upper half
		x.Extend(ir.Unsigned, 8, 4, dst.reg, src.reg)
	}
}

func (x *inst) set(p place, value int64) ir.Reg {
	return x.write(p, x.Const(p.size, whole(p), value))
}

func (x *inst) forget(p place) { x.write(p, x.Clobber(p.size, whole(p), none, none)) }

// flagsOf sets the flags as arithmetic does.
func (x *inst) flagsOf(size uint8, result ir.Reg) { x.Compare(size, result, emit.Imm(0)) }

func (x *inst) forgetFlags() { x.Forget(4, ir.Flags) }

func (x *inst) moveStack(n int64) { x.Binary(ir.Add, x.word, rsp, rsp, emit.Imm(n)) }

// slot is the number of bytes that a push or pop moves.
func (x *inst) slot() uint8 {
	if x.size == 2 {
		return 2
	}
	return x.word
}

func (x *inst) push(value ir.Reg) {
	n := -int64(x.slot())
	x.Store(x.slot(), emit.Mem{Base: rsp, Disp: n}, value)
	x.moveStack(n)
}

func (x *inst) pop(p place) {
	dst := whole(p)
	if dst == rsp {
		dst = none
	}
	value := x.Load(p.size, dst, emit.Mem{Base: rsp})
	x.moveStack(int64(p.size))
	x.write(p, value)
}
