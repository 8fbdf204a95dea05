package emit

import "github.com/retyper/retyper/internal/ir"

// Conditions are those of both ARM architectures, in encoding order. Flipping bit 0 of an index
// inverts the condition.
var Conditions = [16]ir.Cond{
	ir.Equal, ir.NotEqual, ir.AboveEqual, ir.Below, ir.Negative, ir.NotNegative, ir.Other, ir.Other,
	ir.Above, ir.BelowEqual, ir.GreaterEqual, ir.Less, ir.Greater, ir.LessEqual, ir.Other, ir.Other,
}

// SignOf returns Signed or Unsigned.
func SignOf(signed bool) ir.Sign {
	if signed {
		return ir.Signed
	}
	return ir.Unsigned
}

func isWholeType(width uint8) bool { return width == 8 || width == 16 || width == 32 }

// Shift sets dst to src shifted by count. The kinds are ARM's: lsl, lsr, asr and ror.
func (b *Buffer) Shift(kind, size uint8, dst, src ir.Reg, count Operand) ir.Reg {
	switch kind {
	case 0:
		return b.Binary(ir.Shl, size, dst, src, count)
	case 1, 2:
		return b.WithSign(ir.Shr, SignOf(kind == 2), size, dst, src, count)
	}
	return b.Mix(size, dst, src, count.Reg)
}

// ExtractBits sets dst to width bits of src from bit low on, extended by sign.
func (b *Buffer) ExtractBits(sign ir.Sign, size uint8, dst, src ir.Reg, low, width uint8) ir.Reg {
	top := low + width
	switch {
	case top >= 8*size:
		return b.WithSign(ir.Shr, sign, size, dst, src, Imm(int64(low)))
	case low == 0 && isWholeType(width):
		return b.Extend(sign, size, width/8, dst, src)
	case size == 8 && top <= 32: // compilers use the 64-bit form on ints too
		if sign == ir.Unsigned {
			return b.ExtractBits(sign, 4, dst, src, low, width)
		}
		return b.Extend(sign, 8, 4, dst, b.ExtractBits(sign, 4, ir.None, src, low, width))
	case sign == ir.Signed:
		raised := b.Binary(ir.Shl, size, ir.None, src, Imm(int64(8*size-top)))
		return b.WithSign(ir.Shr, sign, size, dst, raised, Imm(int64(8*size-width)))
	case low != 0:
		src = b.Binary(ir.Shr, size, ir.None, src, Imm(int64(low)))
	}
	return b.Binary(ir.And, size, dst, src, Imm(1<<width-1))
}

// InsertBits replaces width bits of dst, from bit low on, with the low bits of src.
func (b *Buffer) InsertBits(size uint8, dst ir.Reg, src Operand, low, width uint8) {
	mask := int64(1)<<width - 1
	switch {
	case src.Reg == ir.None:
		b.Binary(ir.And, size, dst, dst, Imm(^(mask << low)))
		if src.Imm != 0 {
			b.Binary(ir.Or, size, dst, dst, Imm(src.Imm<<low))
		}
	case low == 0 && isWholeType(width):
		b.Insert(size, width/8, dst, src.Reg)
	case low == 4*size && width == low:
		b.Pack(size, dst, dst, src.Reg)
	default:
		field := b.ExtractBits(ir.Unsigned, size, ir.None, src.Reg, 0, width)
		field = b.Binary(ir.Shl, size, field, field, Imm(int64(low)))
		b.Binary(ir.And, size, dst, dst, Imm(^(mask << low)))
		b.Binary(ir.Or, size, dst, dst, Reg(field))
	}
}

// Mask sets dst to src & mask. A mask of whole low bytes is how ARM compilers zero-extend.
func (b *Buffer) Mask(size uint8, dst, src ir.Reg, mask int64) ir.Reg {
	for from := uint8(1); from < size; from *= 2 {
		if mask == 1<<(8*from)-1 {
			return b.Extend(ir.Unsigned, size, from, dst, src)
		}
	}
	return b.Binary(ir.And, size, dst, src, Imm(mask))
}

// FloatConst sets dst to the float that ARM's 8-bit immediate stands for.
func (b *Buffer) FloatConst(size uint8, dst ir.Reg, imm uint8) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Const, Attr: ir.Float, Size: size, Dst: dst, Imm: SignExtend(FloatBits(size, imm), size)})
}

// FloatBits expands ARM's 8-bit immediate to a float of 2, 4 or 8 bytes.
func FloatBits(size, imm uint8) int64 {
	exponentBits := 5 + 3*(size/4)
	exponent := int64(1) << (exponentBits - 1)
	if imm&0x40 != 0 {
		exponent -= 4
	}
	return (int64(imm>>7)<<(exponentBits+4) | exponent<<4 | int64(imm&0x3f)) << (8*size - exponentBits - 5)
}

// VectorConst sets an 8-byte lane as ARM's vector instructions with a modified immediate do.
// The arguments are the fields of that name.
func (b *Buffer) VectorConst(dst ir.Reg, op bool, cmode, imm uint8) {
	const words, halves, bytes = 0x1_0000_0001, 0x1_0001_0001_0001, 0x101_0101_0101_0101
	value := int64(imm)
	switch {
	case cmode < 12 && cmode&1 != 0: // orr, bic
		b.Clobber(8, dst, dst, ir.None)
		return
	case cmode < 8:
		value = value << (4 * cmode) * words
	case cmode < 12:
		value = value << (4 * (cmode & 2)) * halves
	case cmode < 14:
		value = ((value+1)<<(8<<(cmode&1)) - 1) * words
	case cmode == 14 && !op:
		value *= bytes
	case cmode == 14:
		value = 0
		for i := range 8 {
			value |= int64(imm>>i&1) * 0xff << (8 * i)
		}
	case op:
		value = FloatBits(8, imm)
	default:
		value = FloatBits(4, imm) * words
	}
	if op && cmode < 14 {
		value = ^value
	}
	b.Const(8, dst, value)
}

// Splat returns an 8-byte lane that is filled with copies of one element.
func (b *Buffer) Splat(size uint8, element ir.Reg) ir.Reg {
	switch size {
	case 8:
		return element
	case 4:
		return b.Pack(8, ir.None, element, element)
	}
	return b.Clobber(8, ir.None, b.Copy(size, ir.None, element), ir.None)
}

// LoadExtended loads from bytes and extends them to size.
func (b *Buffer) LoadExtended(sign ir.Sign, size, from uint8, dst ir.Reg, m Mem) ir.Reg {
	if from >= size {
		return b.Load(from, dst, m)
	}
	return b.Extend(sign, size, from, dst, b.Load(from, ir.None, m))
}

// Guard returns a copy of r that depends on cond. A conditional comparison of the copy keeps the
// comparison before it in use, without lending it the condition that is tested afterwards.
func (b *Buffer) Guard(cond ir.Cond, size uint8, r ir.Reg) ir.Reg {
	return b.Select(cond, size, ir.None, r, r)
}

// SetLess sets dst to whether x is less than y, by cond, where ir.None is a register that holds
// zero. A processor with no flags tests for zero that way too: x < 1, or 0 < y.
func (b *Buffer) SetLess(cond ir.Cond, size uint8, dst, x ir.Reg, y Operand) {
	switch {
	case x == ir.None && y.Reg != ir.None && cond == ir.Below:
		x, y, cond = y.Reg, Imm(0), ir.NotEqual
	case x == ir.None && y.Reg != ir.None:
		x, y, cond = y.Reg, Imm(0), ir.Greater
	case cond == ir.Below && y == Imm(1):
		y, cond = Imm(0), ir.Equal
	}
	b.Compare(size, b.InReg(size, Reg(x)), y)
	b.Set(cond, 4, dst)
}
