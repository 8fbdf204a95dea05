package arm64

import (
	"math/bits"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

const pageSize = 4096

// immediate lifts data processing with an immediate.
func (x *inst) immediate() bool {
	size := x.size()
	switch x.bits(23, 3) {
	case 0, 1:
		offset := uint64(x.signed(5, 19)<<2 | int64(x.bits(29, 2)))
		if x.bit(31) { // adrp
			x.Address(8, x.reg(rd), x.Addr&^(pageSize-1)+offset*pageSize)
		} else {
			x.Address(8, x.reg(rd), x.Addr+offset)
		}
	case 2:
		x.addSub(x.dstOrSP(), x.orSP(rn), emit.Imm(int64(x.bits(10, 12)<<(12*x.bits(22, 1)))))
	case 3: // addg, subg, min, max
		x.Mix(size, x.reg(rd), x.orSP(rn), none)
	case 4:
		mask, ok := x.bitmask()
		dst := x.orSP(rd)
		if x.bits(29, 2) == 3 {
			dst = x.reg(rd)
		}
		x.logical(dst, emit.Imm(mask))
		return ok
	case 5:
		return x.moveWide()
	case 6:
		return x.bitfield()
	case 7: // extr
		x.Mix(size, x.reg(rd), x.read(size, rn), x.reg(rm))
	}
	return true
}

// dstOrSP is the destination of an addition that may write to the stack pointer.
func (x *inst) dstOrSP() ir.Reg {
	if x.bit(29) {
		return x.reg(rd)
	}
	return x.orSP(rd)
}

func (x *inst) addSub(dst, a ir.Reg, b emit.Operand) {
	size, subtract, flags := x.size(), x.bit(30), x.bit(29)
	op := ir.Add
	if subtract {
		op = ir.Sub
	}
	switch {
	case flags && subtract:
		x.Compare(size, a, b)
	case flags && dst == none && b.Reg == none: // cmn
		x.Compare(size, a, emit.Imm(-b.Imm))
	case flags:
		x.Compare(size, x.Binary(op, size, dst, a, b), emit.Imm(0))
		return
	}
	switch {
	case dst == none:
	case b == emit.Imm(0):
		x.Copy(size, dst, a)
	default:
		x.Binary(op, size, dst, a, b)
	}
}

// bitmask decodes the immediate of a logical instruction: a rotated run of ones, repeated.
func (x *inst) bitmask() (int64, bool) {
	log := bits.Len32(x.bits(22, 1)<<6|x.bits(10, 6)^63) - 1
	if log < 1 || 1<<log > 8*int(x.size()) {
		return 0, false
	}
	period := uint32(1) << log
	ones := x.bits(10, 6)&(period-1) + 1
	mask := uint64(1)<<ones - 1
	for n := period; n < 64; n *= 2 {
		mask |= mask << n
	}
	return emit.SignExtend(int64(bits.RotateLeft64(mask, -int(x.bits(16, 6)))), x.size()), ones < period
}

// logical lifts and, orr, eor and ands.
func (x *inst) logical(dst ir.Reg, b emit.Operand) {
	size := x.size()
	switch kind := x.bits(29, 2); {
	case kind == 1 && x.reg(rn) == none && b.Reg == dst && dst != none && size == 4: // clears the upper half
		x.Extend(ir.Unsigned, 8, 4, dst, dst)
	case kind == 1 && x.reg(rn) == none:
		x.Move(size, dst, b)
	case kind == 1:
		x.Binary(ir.Or, size, dst, x.reg(rn), b)
	case kind == 2:
		x.Binary(ir.Xor, size, dst, x.read(size, rn), b)
	case kind == 3 && dst == none:
		x.Binary(ir.Test, size, ir.Flags, x.read(size, rn), b)
	default:
		if b.Reg == none {
			dst = x.Mask(size, dst, x.read(size, rn), b.Imm)
		} else {
			dst = x.Binary(ir.And, size, dst, x.read(size, rn), b)
		}
		if kind == 3 {
			x.Compare(size, dst, emit.Imm(0))
		}
	}
}

func (x *inst) moveWide() bool {
	size, value, shift := x.size(), int64(x.bits(5, 16)), uint8(16*x.bits(21, 2))
	switch x.bits(29, 2) {
	case 0:
		x.Const(size, x.reg(rd), ^(value << shift))
	case 1:
		return false
	case 2:
		x.Const(size, x.reg(rd), value<<shift)
	case 3:
		x.InsertBits(size, x.read(size, rd), emit.Imm(value), shift, 16)
	}
	return shift < 8*size
}

// bitfield lifts sbfm, bfm and ubfm, which stand for all shifts and extensions by a constant.
func (x *inst) bitfield() bool {
	size, kind := x.size(), x.bits(29, 2)
	rotate, top, all := uint8(x.bits(16, 6)), uint8(x.bits(10, 6)), 8*size
	if kind == 3 || x.bit(22) != x.bit(31) || max(rotate, top) >= all {
		return false
	}
	sign, dst := emit.SignOf(kind == 0), x.reg(rd)
	switch {
	case kind == 1 && top < rotate: // bfi
		x.InsertBits(size, x.read(size, rd), emit.Reg(x.reg(rn)), all-rotate, top+1)
	case kind == 1: // bfxil
		src := x.reg(rn)
		if rotate != 0 && src != none {
			src = x.Binary(ir.Shr, size, none, src, emit.Imm(int64(rotate)))
		}
		x.InsertBits(size, x.read(size, rd), emit.Reg(src), 0, top-rotate+1)
	case top >= rotate:
		x.ExtractBits(sign, size, dst, x.read(size, rn), rotate, top-rotate+1)
	default:
		src := x.read(size, rn)
		if top+1 != rotate || sign == ir.Signed { // not a plain lsl
			src = x.ExtractBits(sign, size, none, src, 0, top+1)
		}
		x.Binary(ir.Shl, size, dst, src, emit.Imm(int64(all-rotate)))
	}
	return true
}

// register lifts data processing on registers.
func (x *inst) register() bool {
	size := x.size()
	switch {
	case x.is(0x1f000000, 0x0a000000):
		b := x.shifted()
		if x.bit(21) && x.bits(29, 2) == 1 && x.reg(rn) == none { // mvn
			x.Binary(ir.Xor, size, x.reg(rd), x.InReg(size, b), emit.Imm(-1))
			break
		}
		if x.bit(21) {
			b = emit.Reg(x.Binary(ir.Xor, size, none, x.InReg(size, b), emit.Imm(-1)))
		}
		x.logical(x.reg(rd), b)
	case x.is(0x1f200000, 0x0b000000):
		x.addSub(x.reg(rd), x.read(size, rn), x.shifted())
	case x.is(0x1fe00000, 0x0b200000):
		b := x.extended(size)
		if shift := x.bits(10, 3); shift != 0 {
			b = x.Binary(ir.Shl, size, none, b, emit.Imm(int64(shift)))
		}
		x.addSub(x.dstOrSP(), x.orSP(rn), emit.Reg(b))
	case x.is(0x1fe0fc00, 0x1a000000):
		x.withCarry()
	case x.is(0x1fe00000, 0x1a000000): // rmif, setf
		x.Forget(4, ir.Flags)
	case x.is(0x3fe00410, 0x3a400000):
		x.conditionalCompare()
	case x.is(0x3fe00800, 0x1a800000):
		x.conditionalSelect()
	case x.is(0x5fe00000, 0x1ac00000):
		x.twoSources()
	case x.is(0xffff0000, 0xdac10000): // pac, aut and xpac leave a pointer what it was
	case x.is(0x7fff0000, 0x5ac00000): // rbit, rev, clz
		x.Mix(size, x.reg(rd), x.read(size, rn), none)
	case x.is(0x7f000000, 0x1b000000):
		x.multiply()
	default:
		return false
	}
	return true
}

// shifted is the second operand of the shifted-register forms.
func (x *inst) shifted() emit.Operand {
	r, count := x.reg(rm), int64(x.bits(10, 6))
	if r != none && count != 0 {
		r = x.Shift(uint8(x.bits(22, 2)), x.size(), none, r, emit.Imm(count))
	}
	return emit.Reg(r)
}

// extended is rm, extended to size as the option field says.
func (x *inst) extended(size uint8) ir.Reg {
	r, from := x.read(size, rm), uint8(1)<<x.bits(13, 2)
	if from >= size {
		return r
	}
	return x.Extend(emit.SignOf(x.bit(15)), size, from, none, r)
}

func (x *inst) withCarry() {
	size, op := x.size(), ir.Add
	carry, a, b := x.Set(ir.AboveEqual, size, none), x.read(size, rn), emit.Reg(x.reg(rm))
	if x.bit(30) {
		op = ir.Sub
	}
	if x.bit(29) && op == ir.Sub {
		x.Compare(size, a, b)
	}
	result := x.Mix(size, x.reg(rd), x.Binary(op, size, none, a, b), carry)
	if x.bit(29) && op == ir.Add {
		x.Compare(size, result, emit.Imm(0))
	}
}

func (x *inst) conditionalCompare() {
	size, b := x.size(), emit.Reg(x.reg(rm))
	if x.bit(11) {
		b = emit.Imm(int64(x.bits(rm, 5)))
	}
	if !x.bit(30) { // ccmn
		if b.Imm = -b.Imm; b.Reg != none {
			b.Reg = x.Negate(size, none, b.Reg)
		}
	}
	x.Compare(size, x.Guard(x.cond(12), size, x.read(size, rn)), b)
}

// conditionalSelect lifts csel, csinc, csinv and csneg.
func (x *inst) conditionalSelect() {
	size, dst, other := x.size(), x.reg(rd), x.reg(rm)
	kind, inverse := x.bits(30, 1)<<1|x.bits(10, 1), emit.Conditions[x.bits(12, 4)^1]
	switch zeros := other == none && x.reg(rn) == none; {
	case zeros && kind == 1: // cset
		x.Set(inverse, size, dst)
		return
	case zeros && kind == 2: // csetm
		x.Negate(size, dst, x.Set(inverse, size, none))
		return
	case other == none:
		other = x.Const(size, none, [4]int64{0, 1, -1, 0}[kind])
	case kind == 1:
		other = x.Binary(ir.Add, size, none, other, emit.Imm(1))
	case kind == 2:
		other = x.Binary(ir.Xor, size, none, other, emit.Imm(-1))
	case kind == 3:
		other = x.Negate(size, none, other)
	}
	x.Select(x.cond(12), size, dst, x.read(size, rn), other)
}

func (x *inst) twoSources() {
	size, dst := x.size(), x.reg(rd)
	a, b := x.read(size, rn), x.read(size, rm)
	switch kind := uint8(x.bits(10, 6)); {
	case kind&^1 == 2:
		x.WithSign(ir.Div, emit.SignOf(kind == 3), size, dst, a, emit.Reg(b))
	case kind&^3 == 8:
		if size == 8 { // the count is seldom a long
			b = x.Copy(4, none, b)
		}
		x.Shift(kind&3, size, dst, a, emit.Reg(b))
	default: // crc32, pacga, tags
		x.Mix(size, dst, a, b)
	}
}

func (x *inst) multiply() {
	size, dst, sign := x.size(), x.reg(rd), emit.SignOf(!x.bit(23))
	a, b := x.read(size, rn), x.read(size, rm)
	switch x.bits(21, 2) {
	case 1: // smaddl, umaddl
		a, b = x.Extend(sign, 8, 4, none, a), x.Extend(sign, 8, 4, none, b)
	case 2: // smulh, umulh
		x.WithSign(ir.Div, sign, 8, dst, a, emit.Reg(b))
		return
	}
	op := ir.Add
	if x.bit(15) {
		op = ir.Sub
	} else if x.reg(ra) == none {
		x.Binary(ir.Mul, size, dst, a, emit.Reg(b))
		return
	}
	product := x.Binary(ir.Mul, size, none, a, emit.Reg(b))
	x.Binary(op, size, dst, x.read(size, ra), emit.Reg(product))
}
