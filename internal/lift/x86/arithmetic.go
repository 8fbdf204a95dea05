package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// The eight operations of the first opcodes and of group 80, in encoding order.
const (
	add = iota
	or
	adc
	sbb
	and
	sub
	xor
	cmp
)

var arithmeticOps = [8]ir.Op{ir.Add, ir.Or, ir.Add, ir.Sub, ir.And, ir.Sub, ir.Xor, ir.Compare}

func (x *inst) arithmeticRow() {
	kind, size := x.opcode>>3, x.sizeByOpcode()
	if x.opcode&4 != 0 {
		x.arithmetic(kind, accumulator(size), emit.Imm(x.imm))
		return
	}
	dst, src := x.rmField(size), x.regField(size)
	if x.opcode&2 != 0 {
		dst, src = src, dst
	}
	switch {
	case dst == src && (kind == xor || kind == sub):
		x.flagsOf(size, x.set(dst, 0))
	case dst == src && kind == sbb:
		x.write(dst, x.Negate(size, whole(dst), x.Set(ir.Below, size, none)))
	case dst == src && (kind == or || kind == and) && (size != 4 || x.word == 4):
		x.flagsOf(size, x.read(dst))
	default:
		x.arithmetic(kind, dst, emit.Reg(x.read(src)))
	}
}

func (x *inst) arithmetic(kind uint8, p place, y emit.Operand) {
	op, size := arithmeticOps[kind], p.size
	switch {
	case kind == or && y == emit.Imm(-1), kind == and && y == emit.Imm(0):
		x.flagsOf(size, x.set(p, y.Imm))
	case kind == or && y == emit.Imm(0) && p.reg == none: // a fence or a stack probe
		x.forgetFlags()
	case p.high && y.Reg == none && (kind == or || kind == xor || kind == and):
		// This is the short encoding of an operation on the whole register.
		mask := y.Imm & 0xff << 8
		if kind == and {
			mask |= ^0xff00
		}
		x.Binary(op, x.word, p.reg, p.reg, emit.Imm(mask))
		x.Binary(ir.Test, 2, ir.Flags, p.reg, emit.Imm(0xff00))
	case kind == cmp:
		x.Compare(size, x.read(p), y)
	case kind == sub:
		value := x.read(p)
		x.Compare(size, value, y)
		x.write(p, x.Binary(op, size, whole(p), value, y))
	case kind == adc || kind == sbb:
		carry, value := x.Set(ir.Below, size, none), x.read(p)
		if kind == sbb {
			x.Compare(size, value, y)
		}
		result := x.write(p, x.Mix(size, whole(p), x.Binary(op, size, none, value, y), carry))
		if kind == adc {
			x.flagsOf(size, result)
		}
	default:
		x.update(op, ir.NoSign, p, y)
	}
}

// update sets p to p op y, and the flags from the result.
func (x *inst) update(op ir.Op, sign ir.Sign, p place, y emit.Operand) {
	x.flagsOf(p.size, x.write(p, x.WithSign(op, sign, p.size, whole(p), x.read(p), y)))
}

// step lifts inc and dec.
func (x *inst) step(p place, down bool) {
	by := emit.Imm(1)
	if down {
		by.Imm = -1
	}
	x.update(ir.Add, ir.NoSign, p, by)
}

func (x *inst) test(p place, mask emit.Operand) {
	if p.high && mask.Reg == none {
		// Compilers test bits 8 to 15 of an int this way; a short would have the same code.
		x.Binary(ir.Test, 2, ir.Flags, p.reg, emit.Imm(mask.Imm<<8))
		return
	}
	x.Binary(ir.Test, p.size, ir.Flags, x.read(p), mask)
}

func (x *inst) shift(p place, count emit.Operand) {
	switch x.digit() {
	case 4, 6:
		x.update(ir.Shl, ir.NoSign, p, count)
	case 5:
		x.update(ir.Shr, ir.Unsigned, p, count)
	case 7:
		x.update(ir.Shr, ir.Signed, p, count)
	default: // rotations
		x.write(p, x.Mix(p.size, whole(p), x.read(p), count.Reg))
	}
}

// multiply lifts the forms of imul that keep only the low half.
func (x *inst) multiply(value ir.Reg, by emit.Operand) {
	p := x.regField(x.size)
	x.flagsOf(p.size, x.write(p, x.Binary(ir.Mul, p.size, whole(p), value, by)))
}

// unary lifts group F6.
func (x *inst) unary(p place) {
	switch digit := x.digit(); digit {
	case 0, 1:
		x.test(p, emit.Imm(x.imm))
	case 2:
		x.write(p, x.Binary(ir.Xor, p.size, whole(p), x.read(p), emit.Imm(-1)))
	case 3:
		x.flagsOf(p.size, x.write(p, x.Negate(p.size, whole(p), x.read(p))))
	case 4, 5:
		x.double(ir.Mul, emit.SignOf(digit == 5), p)
	default:
		x.double(ir.Div, emit.SignOf(digit == 7), p)
	}
}

// double lifts a multiplication or division that has two results. The upper half of a dividend
// is only the extension of the lower, so it is not read.
func (x *inst) double(op ir.Op, sign ir.Sign, p place) {
	y := emit.Reg(x.read(p))
	low, high := accumulator(p.size), place{reg: rdx, size: p.size}
	if p.size == 1 {
		x.write(accumulator(2), x.WithSign(op, sign, 1, none, rax, y))
	} else {
		if y.Reg == rdx {
			y.Reg = x.Copy(p.size, none, rdx)
		}
		x.write(high, x.WithSign(ir.Div, sign, p.size, whole(high), rax, y))
		if op == ir.Mul {
			sign = ir.NoSign
		}
		x.write(low, x.WithSign(op, sign, p.size, whole(low), rax, y))
	}
	x.forgetFlags()
}

// extendRM lifts movzx and movsx.
func (x *inst) extendRM(sign ir.Sign, from uint8) {
	p := x.regField(x.size)
	x.write(p, x.Extend(sign, p.size, from, whole(p), x.read(x.rmField(from))))
}
