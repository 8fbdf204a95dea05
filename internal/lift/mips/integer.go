package mips

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) integer() {
	switch rd, rs, rt := x.rd(), x.rs(), x.rt(); x.kind {
	case trap:
		x.Emit(ir.Inst{Op: ir.Trap})
	case resume:
		x.Emit(ir.Inst{Op: ir.Return})
	case system:
		x.Emit(ir.SystemCall(word, v0, none))
		x.Forget(word, a3) // whether it failed
	case threeRegisters:
		x.arithmetic(rd, rs, emit.Reg(rt))
	case immediate:
		x.arithmetic(rt, rs, emit.Imm(x.constant()))
	case shift:
		x.WithSign(x.op, x.sign, word, rd, x.read(rt), emit.Imm(int64(x.field(6))))
	case shiftBy:
		x.WithSign(x.op, x.sign, word, rd, x.read(rt), emit.Reg(rs))
	case upper:
		x.Const(word, rt, x.constant()<<16)
	case notOr:
		x.notOr(rd, rs, rt)
	case setLess:
		if x.uses['i'] {
			x.SetLess(x.cond, word, rt, rs, emit.Imm(x.constant()))
		} else {
			x.SetLess(x.cond, word, rd, rs, emit.Reg(rt))
		}
	case moveIf:
		x.Compare(word, x.read(rt), emit.Imm(0))
		x.Select(x.cond, word, rd, x.read(rs), x.read(rd))
	case product, accumulate, quotient:
		x.multiplyOrDivide(x.read(rs), emit.Reg(rt))
	case fromHiLo:
		x.Copy(word, rd, x.hiOrLo())
	case toHiLo:
		x.Move(word, x.hiOrLo(), emit.Reg(rs))
	case extend:
		x.Extend(ir.Signed, word, x.from, rd, x.read(rt))
	case extract:
		x.ExtractBits(ir.Unsigned, word, rt, x.read(rs), x.field(6), uint8(x.width()))
	case insert:
		if x.width() > 0 && rt != none {
			x.InsertBits(word, rt, emit.Reg(rs), x.field(6), uint8(x.width()))
		}
	case mix:
		if x.uses['s'] {
			rt = rs
		}
		x.Mix(word, rd, x.read(rt), none)
	case readHardware:
		const threadPointer = 29
		if x.field(11) == threadPointer {
			x.Load(word, rt, emit.Mem{Attr: ir.Thread})
		} else {
			x.Forget(word, rt)
		}
	case forget:
		x.Forget(word, rt)
	case consume:
		x.Clobber(word, none, rt, none)
	}
}

// arithmetic lifts dst = a op b. With $zero as an operand, most of it is a move.
func (x *inst) arithmetic(dst, a ir.Reg, b emit.Operand) {
	zeroIsNeutral := x.op == ir.Add || x.op == ir.Or || x.op == ir.Xor
	switch {
	case zeroIsNeutral && a == none:
		x.Move(word, dst, b)
	case zeroIsNeutral && b == emit.Imm(0):
		x.Copy(word, dst, a)
	case x.op == ir.And && b.Reg == none:
		x.Mask(word, dst, x.read(a), b.Imm)
	default:
		x.Binary(x.op, word, dst, x.read(a), b)
	}
}

func (x *inst) notOr(dst, a, b ir.Reg) {
	either := max(a, b)
	if a != none && b != none {
		either = x.Binary(ir.Or, word, none, a, emit.Reg(b))
	}
	x.Binary(ir.Xor, word, dst, x.read(either), emit.Imm(-1))
}

func (x *inst) hiOrLo() ir.Reg { return hi + ir.Reg(x.word>>1&1) }

func (x *inst) multiplyOrDivide(a ir.Reg, b emit.Operand) {
	switch x.kind {
	case product:
		x.Binary(ir.Mul, word, lo, a, b)
		x.WithSign(ir.Div, x.sign, word, hi, a, b)
	case quotient:
		x.WithSign(ir.Div, x.sign, word, lo, a, b)
		x.WithSign(ir.Div, x.sign, word, hi, a, b)
	case accumulate:
		x.Binary(x.op, word, lo, lo, emit.Reg(x.Binary(ir.Mul, word, none, a, b)))
		x.Mix(word, hi, hi, x.WithSign(ir.Div, x.sign, word, none, a, b))
	}
}
