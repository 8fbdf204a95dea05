package x86

import (
	"math"

	"github.com/retyper/retyper/internal/ir"
)

// The x87 registers are a stack. To lift without knowing its depth, st0 to st7 always name the
// slots from the top, and every push and pop moves them all.

const extended = 10 // the size of a long double

// precision is the size that a register is taken to have. In 32-bit code, where these registers
// do the arithmetic of floats and doubles too, only a load or a store shows a long double.
func (x *inst) precision() uint8 {
	if x.word == 4 {
		return 8
	}
	return extended
}

// pushFloat makes room for a new st0, and returns it.
func (x *inst) pushFloat() ir.Reg {
	for r := st0 + 7; r > st0; r-- {
		x.Copy(x.precision(), r, r-1)
	}
	return st0
}

func (x *inst) popFloat() {
	for r := st0; r < st0+7; r++ {
		x.Copy(x.precision(), r, r+1)
	}
}

func (x *inst) x87() {
	if x.isMem {
		x.x87Memory(x.opcode&7, x.digit())
	} else {
		x.x87Register(x.opcode&7, x.digit(), st0+ir.Reg(x.rm&7))
	}
}

// x87Memory lifts opcode D8+row with a memory operand.
func (x *inst) x87Memory(row, digit uint8) {
	size, integer := [4]uint8{4, 4, 8, 2}[row>>1], row&2 != 0
	switch form := row<<4 | digit; {
	case row&1 == 0:
		x.x87Arithmetic(digit, st0, x.loadFloat(none, size, integer))
	case digit == 0:
		x.loadFloat(x.pushFloat(), size, integer)
	case digit < 4: // fisttp, fst, fstp
		x.storeFloat(size, integer || digit == 1)
		if digit != 2 {
			x.popFloat()
		}
	case form == 0x35, form == 0x74: // fld, fbld
		x.loadFloat(x.pushFloat(), extended, false)
	case form == 0x37, form == 0x76: // fstp, fbstp
		x.storeFloat(extended, false)
		x.popFloat()
	case form == 0x75: // fild
		x.loadFloat(x.pushFloat(), 8, true)
	case form == 0x77: // fistp
		x.storeFloat(8, true)
		x.popFloat()
	case form == 0x15: // fldcw
		x.read(x.rmField(2))
	case form == 0x17: // fnstcw
		x.forget(x.rmField(2))
	case form == 0x57: // fnstsw
		x.Store(2, x.mem, x.Clobber(2, none, fpsw, none))
	}
}

func (x *inst) loadFloat(dst ir.Reg, size uint8, integer bool) ir.Reg {
	if integer {
		return x.ToFloat(ir.Signed, x.precision(), size, dst, x.Load(size, none, x.mem))
	}
	return x.Resize(x.precision(), size, dst, x.Load(size, none, x.mem.With(ir.Float)))
}

func (x *inst) storeFloat(size uint8, integer bool) {
	if integer {
		x.Store(size, x.mem, x.ToInt(ir.Signed, size, x.precision(), none, st0))
	} else {
		x.Store(size, x.mem.With(ir.Float), x.Resize(size, x.precision(), none, st0))
	}
}

// x87Arithmetic lifts arithmetic on st0 and other, or fcom and fcomp.
func (x *inst) x87Arithmetic(digit uint8, dst, other ir.Reg) {
	if digit&^1 != 2 {
		x.FloatOp(x.precision(), dst, st0, other, none)
		return
	}
	x.Emit(ir.Inst{Op: ir.Compare, Attr: ir.Float, Size: x.precision(), Dst: fpsw, A: st0, B: other})
	if digit == 3 {
		x.popFloat()
	}
}

// x87Register lifts opcode D8+row with the register operand sti.
func (x *inst) x87Register(row, digit uint8, sti ir.Reg) {
	switch form := row<<4 | digit; {
	case row == 0:
		x.x87Arithmetic(digit, st0, sti)
	case row == 4:
		x.x87Arithmetic(digit, sti, sti)
	case row == 6:
		x.x87Arithmetic(digit, sti, sti)
		x.popFloat()
	case form == 0x10: // fld
		value := x.Copy(x.precision(), none, sti)
		x.CopyFloat(x.precision(), x.pushFloat(), value)
	case form == 0x11: // fxch
		top := x.Copy(x.precision(), none, st0)
		x.Copy(x.precision(), st0, sti)
		x.Copy(x.precision(), sti, top)
	case row == 1:
		x.x87Function()
	case form&^0x13 == 0x20: // fcmov
		x.Select(ir.Other, x.precision(), st0, sti, st0)
	case form == 0x25: // fucompp
		x.x87Arithmetic(3, none, sti)
		x.popFloat()
	case form == 0x35, form == 0x36: // fucomi, fcomi
		x.CompareFloat(x.precision(), st0, sti)
	case form == 0x75, form == 0x76:
		x.CompareFloat(x.precision(), st0, sti)
		x.popFloat()
	case form == 0x52, form == 0x53: // fst, fstp
		if sti != st0 {
			x.Copy(x.precision(), sti, st0)
		} else {
			// Discarding a result is still a use of it, and the only sign that there was one.
			x.FloatOp(x.precision(), none, st0, none, none)
		}
		if digit == 3 {
			x.popFloat()
		}
	case form == 0x54, form == 0x55: // fucom, fucomp
		x.x87Arithmetic(digit-2, none, sti)
	case form == 0x70: // ffreep
		x.popFloat()
	case form == 0x74: // fnstsw ax, after which the rest of eax is never wanted
		x.Clobber(2, rax, fpsw, none)
	}
}

var x87Constants = [8]float64{1, math.Ln10 / math.Ln2, math.Log2E, math.Pi, math.Ln2 / math.Ln10, math.Ln2, 0}

// x87Function lifts the instructions of opcode D9 that name no operand.
func (x *inst) x87Function() {
	switch x.modRM {
	case 0xe0, 0xe1, 0xf0, 0xfa, 0xfc, 0xfe, 0xff: // fchs, fabs, f2xm1, fsqrt, frndint, fsin, fcos
		x.FloatOp(x.precision(), st0, st0, none, none)
	case 0xe4, 0xe5: // ftst, fxam
		x.x87Arithmetic(2, none, none)
	case 0xe8, 0xe9, 0xea, 0xeb, 0xec, 0xed, 0xee: // constants
		x.Resize(x.precision(), 8, x.pushFloat(), x.Const(8, none, int64(math.Float64bits(x87Constants[x.rm&7]))))
	case 0xf1, 0xf3, 0xf9: // fyl2x, fpatan, fyl2xp1
		x.FloatOp(x.precision(), st0+1, st0, st0+1, none)
		x.popFloat()
	case 0xf2, 0xf4, 0xfb: // fptan, fxtract, fsincos
		x.FloatOp(x.precision(), st0, st0, none, none)
		x.FloatOp(x.precision(), x.pushFloat(), st0+1, none, none)
	case 0xf5, 0xf8, 0xfd: // fprem1, fprem, fscale
		x.FloatOp(x.precision(), st0, st0, st0+1, none)
	}
}
