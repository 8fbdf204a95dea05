package riscv

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) integer() {
	if isHint := x.rd == none && x.kind != unknown && x.kind != movePair; isHint {
		return
	}
	switch size := x.width(); x.kind {
	case arithmetic:
		x.arithmetic(size, x.source(x.rs1), x.second())
	case upper:
		x.Const(size, x.rd, x.imm)
	case setLess:
		x.SetLess(x.cond, size, x.rd, x.source(x.rs1), x.second())
	case inverted:
		operand := emit.Imm(-1)
		if x.rs2 != none {
			operand = emit.Reg(x.Binary(ir.Xor, size, none, x.read(x.rs2), operand))
		}
		x.Binary(x.op, size, x.rd, x.read(x.rs1), operand)
	case shiftedAdd:
		x.shiftedAdd()
	case extend:
		x.Extend(x.sign, size, x.from, x.rd, x.read(x.rs1))
	case minOrMax:
		a, b := x.read(x.rs1), x.read(x.rs2)
		x.Compare(size, a, emit.Reg(b))
		x.Select(x.cond, size, x.rd, a, b)
	case zeroIf:
		x.Compare(size, x.read(x.rs2), emit.Imm(0))
		x.Select(x.cond, size, x.rd, x.read(none), x.read(x.rs1))
	case mix:
		x.mix(size)
	case unknown:
		x.Clobber(size, x.rd, x.source(x.rs1), none)
	case movePair:
		for i, n := range [...]ir.Reg{x.rs1, x.rs2} {
			if x.op == ir.Store {
				x.Copy(size, saved(n), a0+ir.Reg(i))
			} else {
				x.Copy(size, a0+ir.Reg(i), saved(n))
			}
		}
	}
}

// arithmetic lifts rd = a op b. With zero as an operand, most of it is a move.
func (x *inst) arithmetic(size uint8, a ir.Reg, b emit.Operand) {
	zeroIsNeutral := x.op == ir.Add || x.op == ir.Or || x.op == ir.Xor
	switch {
	case zeroIsNeutral && a == none:
		x.Move(size, x.rd, b)
	case zeroIsNeutral && b == emit.Imm(0):
		x.Copy(size, x.rd, a)
	case x.op == ir.And && b.Reg == none:
		x.Mask(size, x.rd, x.InReg(size, emit.Reg(a)), b.Imm)
	default:
		x.WithSign(x.op, x.sign, size, x.rd, x.InReg(size, emit.Reg(a)), b)
	}
}

func (x *inst) shiftedAdd() {
	index := x.read(x.rs1)
	if x.from != 0 {
		index = x.Extend(unsigned, x.word, x.from, none, index)
	}
	if count := int64(x.count) + x.imm; count != 0 {
		index = x.Binary(ir.Shl, x.word, none, index, emit.Imm(count))
	}
	if x.rs2 == none {
		x.Copy(x.word, x.rd, index)
	} else {
		x.Binary(ir.Add, x.word, x.rd, x.read(x.rs2), emit.Reg(index))
	}
}

// mix lifts the operations on one constant bit as masks, and the rest as unknown functions.
func (x *inst) mix(size uint8) {
	switch a, bit := x.read(x.rs1), int64(1)<<x.imm; x.op {
	case ir.And:
		x.Binary(ir.And, size, x.rd, a, emit.Imm(^bit))
	case ir.Or, ir.Xor:
		x.Binary(x.op, size, x.rd, a, emit.Imm(bit))
	case ir.Shr:
		x.ExtractBits(unsigned, size, x.rd, a, uint8(x.imm), 1)
	default:
		x.Mix(size, x.rd, a, x.source(x.rs2))
	}
}
