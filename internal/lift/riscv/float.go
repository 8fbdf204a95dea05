package riscv

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) float() {
	switch x.kind {
	case copySign:
		if x.rs1 == x.rs2 {
			x.CopyFloat(x.size, x.rd, x.rs1)
			return
		}
		fallthrough
	case floatOp:
		x.FloatOp(x.size, x.rd, x.rs1, x.rs2, x.rs3)
	case floatCompare:
		x.CompareFloat(x.size, x.rs1, x.rs2)
		x.Set(ir.Other, 4, x.rd)
	case resize:
		x.Resize(x.size, x.from, x.rd, x.rs1)
	case toFloat:
		x.ToFloat(x.sign, x.size, x.from, x.rd, x.read(x.rs1))
	case toInt:
		x.ToInt(x.sign, x.size, x.from, x.rd, x.rs1)
	case moveBits:
		x.Move(x.size, x.rd, emit.Reg(x.rs1))
	}
}
