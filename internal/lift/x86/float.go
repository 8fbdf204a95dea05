package x86

import "github.com/retyper/retyper/internal/ir"

// In the floating-point half of table 0F, the prefix selects ps, pd, ss or sd.

func (x *inst) isScalar() bool { return x.prefix >= prefixF3 }

func (x *inst) floatSize() uint8 { return 4 << (x.prefix & 1) }

func (x *inst) floats() {
	size, dst := x.floatSize(), x.result()
	switch op := x.opcode; op {
	case 0x10, 0x11, 0x28, 0x29, 0x2b:
		if x.isScalar() {
			x.moveScalar(size, op&1 != 0)
		} else {
			x.moveVector(op&1 != 0)
		}
	case 0x12, 0x16:
		x.moveHalf(int(op >> 2 & 1))
	case 0x13, 0x17: // movlps, movhps
		x.write(place{size: 8}, dst[op>>2&1])
	case 0x14, 0x15: // unpck
		x.interleave(size, int(op&1))
	case 0x2a, 0x2c, 0x2d:
		x.convertInteger(ir.Signed, op == 0x2a)
	case 0x2e, 0x2f: // ucomis, comis
		x.CompareFloat(size, dst[0], x.scalar(size, ir.Float))
	case 0x50: // movmskp, which is how signbit reads a scalar
		x.Clobber(4, gpr(x.reg), x.CopyFloat(size, none, xmm(x.rm)), none)
	case 0x51, 0x52, 0x53: // sqrt, rsqrt, rcp
		x.floatArithmetic(lanes{})
	case 0x54, 0x55, 0x56, 0x57:
		x.floatLogic(size)
	case 0x5a:
		x.convertFloat(size)
	case 0x5b:
		x.packedUnary(x.width)
	case 0xc2:
		switch {
		case !x.evex:
			x.floatArithmetic(x.first())
		case x.isScalar():
			x.FloatOp(size, k0+ir.Reg(x.digit()), x.first()[0], x.scalar(size, ir.Float), none)
		default:
			x.comparePacked()
		}
	case 0xc6: // shufps, shufpd
		if a, b := x.first(), x.second(); size == 4 {
			x.shuffle(a, b, x.imm)
		} else {
			x.assign(dst, lanes{a[x.imm&1], b[x.imm>>1&1]})
		}
	default:
		x.floatArithmetic(x.first())
	}
}

// moveScalar lifts movss and movsd.
func (x *inst) moveScalar(size uint8, store bool) {
	dst, src := x.result(), x.lanesOf(x.rm)
	switch m := x.address(size).With(ir.Float); {
	case x.isMem && store:
		x.Store(size, m, dst[0])
	case x.isMem:
		x.Load(size, dst[0], m)
		x.clearHigh(dst, 0)
	default:
		if store {
			dst, src = src, dst
		}
		x.CopyFloat(size, dst[0], src[0])
		if high := xmm(x.vvvv) + 1; x.vex && high != dst[1] {
			x.Copy(8, dst[1], high)
		}
	}
}

// moveHalf lifts movlps and movhlps for lane 0, movhps and movlhps for lane 1, and the
// duplicating moves that share their opcodes.
func (x *inst) moveHalf(lane int) {
	dst, kept := x.result(), x.first()
	switch {
	case x.prefix == prefixF2: // movddup
		x.splat(8, x.scalar(8, 0))
	case x.prefix == prefixF3: // movsldup, movshdup
		src := x.second()
		x.shuffle(src, src, [2]int64{0xa0, 0xf5}[lane])
	case x.isMem:
		kept[lane] = x.Load(8, dst[lane], x.address(8))
		x.assign(dst, kept)
	default:
		kept[lane] = x.lanesOf(x.rm)[1-lane]
		x.assign(dst, kept)
	}
}

// floatArithmetic lifts an operation on the rm field and, unless it is empty, first.
func (x *inst) floatArithmetic(first lanes) {
	var second lanes
	size := x.floatSize()
	if x.isScalar() {
		second[0] = x.scalar(size, ir.Float)
	} else {
		second = x.second()
	}
	if first[0] == none {
		first, second = second, first
	}
	switch {
	case x.isScalar():
		x.FloatOp(size, x.result()[0], first[0], second[0], none)
	case size == 8:
		x.packedDoubles(first, second, lanes{})
	default:
		for i, dst := range x.result() {
			x.SinglesOp(dst, first[i], second[i])
		}
	}
}

func (x *inst) packedDoubles(a, b, c lanes) {
	for i, dst := range x.result() {
		x.FloatOp(8, dst, a[i], b[i], c[i])
	}
}

// floatLogic lifts and, andn, or and xor, which take the sign of a scalar or select between two.
func (x *inst) floatLogic(size uint8) {
	op, dst := [4]ir.Op{ir.And, ir.And, ir.Or, ir.Xor}[x.opcode&3], x.result()
	if x.opcode&1 != 0 && x.sameSources() {
		x.fill(dst, 0)
		return
	}
	a, b := x.first(), x.second()
	x.Emit(ir.Inst{Op: op, Attr: ir.Float, Size: size, Dst: dst[0], A: a[0], B: b[0]})
	x.Clobber(8, dst[1], a[1], b[1])
}

// convertInteger lifts the conversions between floats and general or MMX registers.
func (x *inst) convertInteger(sign ir.Sign, toFloat bool) {
	size, integer := x.floatSize(), max(x.size, 4)
	switch {
	case x.isScalar() && toFloat:
		x.ToFloat(sign, size, integer, x.result()[0], x.read(x.rmField(integer)))
	case x.isScalar():
		x.ToInt(sign, integer, size, gpr(x.reg), x.scalar(size, ir.Float))
	case toFloat:
		x.spread(x.result(), none, none)
	default:
		x.Clobber(8, mm0+ir.Reg(x.digit()), x.part(2 * size)[0], none)
	}
}

// unsignedConversion lifts opcodes 78 to 7B, which AVX-512 adds.
func (x *inst) unsignedConversion() {
	if x.evex && x.isScalar() && x.opcode != 0x7a {
		x.convertInteger(ir.Unsigned, x.opcode == 0x7b)
	} else {
		x.packedUnary(x.width)
	}
}

// convertFloat lifts the conversions from floats of the given size to the other size.
func (x *inst) convertFloat(from uint8) {
	dst := x.result()
	switch {
	case x.isScalar():
		x.Resize(12-from, from, dst[0], x.scalar(from, ir.Float))
	case from == 4:
		src := x.part(x.width / 2)[0]
		x.Resize(8, 4, dst[1], x.Element(src, 4))
		x.Resize(8, 4, dst[0], src)
	default:
		src := x.second()
		x.Pack(8, dst[0], x.Resize(4, 8, none, src[0]), x.Resize(4, 8, none, src[1]))
		x.clearHigh(dst, 0)
	}
}

// convertDoubles lifts cvtdq2pd and its inverses.
func (x *inst) convertDoubles() {
	switch dst := x.result(); {
	case x.prefix == noPrefix || x.w && x.evex:
		x.packedUnary(x.width)
	case x.prefix == prefixF3:
		src := x.part(x.width / 2)[0]
		x.ToFloat(ir.Signed, 8, 4, dst[1], x.Element(src, 4))
		x.ToFloat(ir.Signed, 8, 4, dst[0], src)
	default:
		src := x.second()
		x.Pack(8, dst[0], x.ToInt(ir.Signed, 4, 8, none, src[0]), x.ToInt(ir.Signed, 4, 8, none, src[1]))
		x.clearHigh(dst, 0)
	}
}

func (x *inst) fusedMultiply() {
	size, dst := x.sizeByW(), x.result()
	switch {
	case x.opcode&9 == 9:
		x.FloatOp(size, dst[0], dst[0], x.first()[0], x.scalar(size, ir.Float))
	case size == 8:
		x.packedDoubles(dst, x.first(), x.second())
	default:
		x.opaque(dst, dst, x.first())
		x.opaque(dst, dst, x.second())
	}
}
