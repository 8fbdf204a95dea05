package arm64

import (
	"math/bits"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// lanes is the number of 8-byte lanes that a SIMD instruction works on.
func (x *inst) lanes() ir.Reg {
	if x.isScalar() {
		return 1
	}
	return 1 + ir.Reg(x.bits(30, 1))
}

func (x *inst) isScalar() bool { return x.bit(28) }

// fill copies one lane to all that the instruction works on.
func (x *inst) fill(v, lane ir.Reg) {
	x.Copy(8, v, lane)
	if x.lanes() == 2 {
		x.Copy(8, v+1, v)
	}
}

// laneOf returns a lane of v, which may be none.
func laneOf(v, lane ir.Reg) ir.Reg {
	if v == none {
		return none
	}
	return v + lane
}

// opaque sets each lane of the result to something unknown, computed from those of a and b.
func (x *inst) opaque(a, b ir.Reg) {
	for lane := range x.lanes() {
		x.Clobber(8, x.vec(rd)+lane, laneOf(a, lane), laneOf(b, lane))
	}
}

// floatLanes lifts floating-point arithmetic.
func (x *inst) floatLanes(a, b ir.Reg) {
	size := uint8(4) << x.bits(22, 1)
	for lane := range x.lanes() {
		if size == 4 && !x.isScalar() {
			x.SinglesOp(x.vec(rd)+lane, a+lane, laneOf(b, lane))
		} else {
			x.FloatOp(size, x.vec(rd)+lane, a+lane, laneOf(b, lane), none)
		}
	}
}

func (x *inst) simd() {
	d, n, m := x.vec(rd), x.vec(rn), x.vec(rm)
	switch {
	case x.is(0x8fe08400, 0x0e000400) && x.bits(16, 4) != 0:
		x.copyElement()
	case x.is(0x9ff80400, 0x0f000400): // movi and its kin
		for lane := range x.lanes() {
			x.VectorConst(d+lane, x.bit(29), uint8(x.bits(12, 4)), uint8(x.bits(16, 3)<<5|x.bits(5, 5)))
		}
	case x.is(0x8f000400, 0x0f000400): // shifts
		x.shiftLanes()
	case x.is(0x8f000400, 0x0f000000): // by an element
		if !x.bit(23) {
			m = vector(x.bits(rm, 4))
		}
		x.opaque(n, none)
		x.Clobber(8, d, d, m)
	case x.is(0xbfe0fc00, 0x0ea01c00) && n == m: // mov
		if x.lanes() == 2 {
			x.CopyPair(d, d+1, n, n+1)
		} else {
			x.Copy(8, d, n)
		}
	case x.is(0xbfe0fc00, 0x2e201c00) && n == m: // eor
		for lane := range x.lanes() {
			x.Const(8, d+lane, 0)
		}
	case x.is(0xbf20fc00, 0x2e201c00) && x.bits(22, 2) != 0: // bsl, bit and bif, as in copysign
		x.opaque(d, n)
		x.opaque(d, m)
	case x.is(0x8f20c400, 0x0e20c400):
		x.floatLanes(n, m)
	case x.is(0x9fe0fc00, 0x0ea08400): // add and sub of words
		for lane := range x.lanes() {
			x.IntsOp(d+lane, n+lane, m+lane)
		}
	case x.is(0x8f200c00, 0x0e200800):
		x.oneSource()
	case x.is(0xffe0fc00, 0x6e004000): // ext by 8 bytes
		x.CopyPair(d, d+1, n+1, m)
	case x.is(0xffe08c00, 0x4ec00800): // zip, uzp and trn of whole lanes
		lane := ir.Reg(x.bits(14, 1))
		x.CopyPair(d, d+1, n+lane, m+lane)
	case x.is(0xffe0cc00, 0x0e800800): // zip1, uzp1 and trn1 of two words
		x.Pack(8, d, n, m)
	default:
		x.opaque(n, m)
	}
}

// shiftLanes lifts shifts by an immediate. Those that widen by no bits are sxtl and uxtl.
func (x *inst) shiftLanes() {
	d, n := x.vec(rd), x.vec(rn)
	if !x.is(0x9ffffc00, 0x0f20a400) {
		x.opaque(n, none)
		return
	}
	sign, src := emit.SignOf(!x.bit(29)), n+ir.Reg(x.bits(30, 1))
	second := x.Element(src, 4)
	x.Extend(sign, 8, 4, d, src)
	x.Extend(sign, 8, 4, d+1, second)
}

// oneSource lifts the miscellaneous, pairwise and across-lanes groups.
func (x *inst) oneSource() {
	d, n, kind := x.vec(rd), x.vec(rn), x.bits(12, 5)
	size, sign := uint8(4)<<x.bits(22, 1), emit.SignOf(!x.bit(29))
	whole := x.bits(17, 4) == 0 && (size == 8 || x.isScalar()) // each lane is one number
	switch {
	case x.bit(20): // a reduction
		x.Clobber(8, d, n, n+ir.Reg(x.bits(30, 1)))
	case whole && kind == 0x1d && !x.bit(23): // scvtf, ucvtf
		for lane := range x.lanes() {
			x.ToFloat(sign, size, size, d+lane, n+lane)
		}
	case whole && kind >= 0x1a && kind <= 0x1c: // fcvtzs and its kin
		for lane := range x.lanes() {
			x.ToInt(sign, size, size, d+lane, n+lane)
		}
	case whole && (kind >= 0x18 || kind&^3 == 0x0c):
		x.floatLanes(n, none)
	case x.is(0xfffffc00, 0x0ea12800): // xtn of two lanes
		x.Pack(8, d, n, n+1)
	default:
		x.opaque(n, none)
	}
}

// copyElement lifts dup, ins, smov and umov.
func (x *inst) copyElement() {
	where := uint8(x.bits(16, 5))
	size := uint8(1) << bits.TrailingZeros8(where)
	offset := where >> 1 &^ (size - 1)
	element := func(offset uint8) ir.Reg { return x.Element(x.vec(rn)+ir.Reg(offset/8), offset&7) }
	d := x.vec(rd)
	switch kind := uint8(x.bits(11, 4)); {
	case x.bit(29):
		x.SetElement(d+ir.Reg(offset/8), offset&7, size, element(kind&^(size-1)))
	case x.isScalar():
		x.Copy(size, d, element(offset))
	case kind == 0:
		x.fill(d, x.Splat(size, element(offset)))
	case kind == 1:
		x.fill(d, x.Splat(size, x.read(size, rn)))
	case kind == 3:
		x.SetElement(d+ir.Reg(offset/8), offset&7, size, x.read(size, rn))
	case kind == 5 && size < 8:
		x.Extend(ir.Signed, 4<<x.bits(30, 1), size, x.reg(rd), element(offset))
	default:
		x.Copy(size, x.reg(rd), element(offset))
	}
}

// scalable lifts SVE, whose vectors have no fixed size. It keeps only the effects on general
// registers and flags, the base of a contiguous access, and that a vector changes.
func (x *inst) scalable() {
	switch top := x.word >> 24; {
	case x.is(0xff30f000, 0x0420e000), x.is(0xfffff800, 0x04bf5000), x.is(0xff3fc000, 0x25208000): // cnt, rdvl, cntp
		x.Forget(8, x.reg(rd))
	case x.is(0xff20e000, 0x0420e000): // inc, dec
		x.Clobber(8, x.reg(rd), x.reg(rd), none)
	case x.is(0xffa0f800, 0x04205000): // addvl, addpl
		x.Binary(ir.Add, 8, x.orSP(rd), x.orSP(rn), emit.Reg(x.Clobber(8, none, none, none)))
	case x.is(0xff20e000, 0x25200000): // while
		size := uint8(4) << x.bits(12, 1)
		x.Clobber(size, ir.Flags, x.reg(rn), x.reg(rm))
	case top == 0x24, top == 0x25 && x.bits(14, 2) != 3, x.is(0xff30c000, 0x2510c000) && (x.bit(16) || !x.bit(19)):
		x.Forget(4, ir.Flags) // comparisons and tests of predicates
	case top == 0x25 && !x.bit(21): // other operations on predicates
	case top&^1 == 0xa4:
		x.transferLane(true, x.vec(rd), x.based(0))
		x.Forget(8, x.vec(rd)+1)
	case top&^1 == 0xe4:
		if x.bit(14) {
			x.transferLane(false, x.vec(rd), x.based(0))
		}
	default:
		x.Forget(8, x.vec(rd), x.vec(rd)+1)
	}
}
