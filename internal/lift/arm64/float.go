package arm64

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// floatSizes are indexed by a type field.
var floatSizes = [4]uint8{4, 8, 8, 2}

func (x *inst) floatOrVector() {
	if !x.is(0x5e000000, 0x1e000000) {
		x.simd()
		return
	}
	size, d, n, m := floatSizes[x.bits(22, 2)], x.vec(rd), x.vec(rn), x.vec(rm)
	switch {
	case x.bit(24): // fmadd
		x.FloatOp(size, d, n, m, x.vec(ra))
	case !x.bit(21), x.bits(10, 6) == 0:
		x.convert(size)
	case x.bits(10, 2) == 1: // fccmp
		x.CompareFloat(size, x.Guard(x.cond(12), size, n), m)
	case x.bits(10, 2) == 2:
		x.FloatOp(size, d, n, m, none)
	case x.bits(10, 2) == 3:
		x.Emit(ir.Inst{Op: ir.Select, Attr: ir.Float, Cond: x.cond(12), Size: size, Dst: d, A: n, B: m})
	case x.bit(12):
		x.FloatConst(size, d, uint8(x.bits(13, 8)))
	case x.bit(13) && x.bit(3):
		x.CompareFloat(size, n, none)
	case x.bit(13):
		x.CompareFloat(size, n, m)
	case x.bits(15, 6) == 0:
		x.CopyFloat(size, d, n)
	case x.bits(17, 4) == 1:
		x.Resize(floatSizes[x.bits(15, 2)], size, d, n)
	default:
		x.FloatOp(size, d, n, none, none)
	}
}

// convert lifts the moves and conversions between general and floating-point registers.
func (x *inst) convert(float uint8) {
	size, sign := x.size(), emit.SignOf(!x.bit(16))
	switch kind, high := x.bits(16, 3), ir.Reg(x.bits(19, 1)); {
	case kind&^1 == 2:
		x.ToFloat(sign, float, size, x.vec(rd), x.read(size, rn))
	case kind < 6 || x.bits(19, 2) == 3:
		x.ToInt(sign, size, float, x.reg(rd), x.vec(rn))
	case kind == 6:
		x.Copy(float, x.reg(rd), x.vec(rn)+high)
	default:
		x.Move(float, x.vec(rd)+high, emit.Reg(x.reg(rn)))
		if high == 0 {
			x.Const(8, x.vec(rd)+1, 0)
		}
	}
}
