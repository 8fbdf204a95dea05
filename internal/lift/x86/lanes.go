package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// lanes are the low 16 bytes of a vector. An MMX register has only the first. The upper parts of
// ymm and zmm registers are not tracked.
type lanes [2]ir.Reg

func (x *inst) lanesOf(n uint8) lanes {
	if x.width == 8 {
		return lanes{mm0 + ir.Reg(n&7)}
	}
	return lanes{xmm(n), xmm(n) + 1}
}

// result is the register of the reg field.
func (x *inst) result() lanes { return x.lanesOf(x.reg) }

// first is the first source: a register of its own under VEX, and else the destination.
func (x *inst) first() lanes {
	if x.vex {
		return x.lanesOf(x.vvvv)
	}
	return x.result()
}

// second is the source of the rm field.
func (x *inst) second() lanes { return x.part(x.width) }

// part is second for an instruction that reads only size bytes of memory.
func (x *inst) part(size uint8) lanes {
	switch {
	case !x.isMem:
		return x.lanesOf(x.rm)
	case x.broadcast:
		element := x.scalar(x.sizeByW(), 0)
		return lanes{element, element}
	}
	return x.loadLanes(lanes{}, size)
}

func (x *inst) sizeByW() uint8 {
	if x.w {
		return 8
	}
	return 4
}

func (x *inst) loadLanes(dst lanes, size uint8) lanes {
	m := x.address(size).With(ir.Wide)
	dst[0] = x.Load(min(size, 8), dst[0], m)
	if size > 8 {
		dst[1] = x.Load(8, dst[1], m.Plus(8))
	}
	for offset := int64(16); offset < int64(size); offset += 8 {
		x.Load(8, none, m.Plus(offset))
	}
	return dst
}

func (x *inst) storeLanes(src lanes, size uint8) {
	m := x.address(size).With(ir.Wide)
	for i := range size / 8 {
		if i < 2 {
			x.Store(8, m.Plus(8*int64(i)), src[i])
		} else {
			x.Store(8, m.Plus(8*int64(i)), x.Clobber(8, none, none, none))
		}
	}
}

// scalar is the low element of the source of the rm field.
func (x *inst) scalar(size uint8, attr ir.Attr) ir.Reg {
	if x.isMem {
		return x.Load(size, none, x.address(size).With(attr))
	}
	return x.lanesOf(x.rm)[0]
}

// sameSources reports whether both sources are one register.
func (x *inst) sameSources() bool { return !x.isMem && x.first() == x.lanesOf(x.rm) }

func (x *inst) assign(dst, src lanes) {
	if dst[1] == none {
		x.Copy(8, dst[0], src[0])
		return
	}
	x.CopyPair(dst[0], dst[1], src[0], src[1])
}

func (x *inst) fill(dst lanes, value int64) {
	x.Const(8, dst[0], value)
	x.clearHigh(dst, value)
}

func (x *inst) clearHigh(dst lanes, value int64) {
	if dst[1] != none {
		x.Const(8, dst[1], value)
	}
}

// opaque sets each lane of dst to something unknown, computed from those of a and b.
func (x *inst) opaque(dst, a, b lanes) {
	x.Clobber(8, dst[0], a[0], b[0])
	if dst[1] != none {
		x.Clobber(8, dst[1], a[1], b[1])
	}
}

// spread is opaque for an instruction that fills both lanes from low lanes.
func (x *inst) spread(dst lanes, a, b ir.Reg) {
	x.Clobber(8, dst[0], a, b)
	if dst[1] != none {
		x.Clobber(8, dst[1], dst[0], none)
	}
}

// dword returns a register whose low bytes are element n of four.
func (x *inst) dword(src lanes, n int64) ir.Reg { return x.Element(src[n>>1&1], 4*uint8(n&1)) }

// shuffle picks two 4-byte elements from a and two from b, by the 2-bit fields of order.
func (x *inst) shuffle(a, b lanes, order int64) {
	var picked lanes
	for i, src := range [2]lanes{a, b} {
		low, high := order&3, order>>2&3
		if order >>= 4; low&1 == 0 && high == low+1 {
			picked[i] = src[low>>1]
		} else {
			picked[i] = x.Pack(8, none, x.dword(src, low), x.dword(src, high))
		}
	}
	x.assign(x.result(), picked)
}

// interleave lifts the unpacking of elements of the given size from one lane of each source.
func (x *inst) interleave(size uint8, lane int) {
	dst, a := x.result(), x.first()[lane]
	if dst[1] == none {
		x.opaque(dst, x.first(), x.second())
		return
	}
	switch b := x.second()[lane]; size {
	case 8:
		x.assign(dst, lanes{a, b})
	case 4:
		high := x.Pack(8, none, x.Element(a, 4), x.Element(b, 4))
		x.Pack(8, dst[0], a, b)
		x.Copy(8, dst[1], high)
	default:
		x.spread(dst, a, b)
	}
}

// extract lifts pextr and extractps.
func (x *inst) extract(src lanes, size uint8, dst place) {
	offset := uint8(x.imm) * size & (min(x.width, 16) - 1)
	value := x.Element(src[offset/8], offset&7)
	if dst.reg == none {
		x.write(dst, value)
	} else {
		x.Copy(size, dst.reg, value)
	}
}

// insert replaces element n of the first source.
func (x *inst) insert(size, n uint8, value ir.Reg) {
	dst, offset := x.result(), n*size&(min(x.width, 16)-1)
	if x.vex {
		x.assign(dst, x.first())
	}
	x.SetElement(dst[offset/8], offset&7, size, value)
}

// insertInteger lifts pinsr, whose register operand is never ah.
func (x *inst) insertInteger(size uint8) {
	x.rex = true
	x.insert(size, uint8(x.imm), x.read(x.rmField(size)))
}

// shiftLanes lifts the shifts by an immediate, whose destination is not in the reg field.
func (x *inst) shiftLanes() {
	src := x.second()
	dst := src
	if x.vex || x.isMem {
		dst = x.first()
	}
	bytes := x.opcode == 0x73 && x.digit()&3 == 3 && dst[1] != none
	switch {
	case bytes && x.digit() == 3 && x.imm&^4 == 8: // psrldq
		x.Copy(8, dst[0], x.Element(src[1], uint8(x.imm-8)))
		x.Const(8, dst[1], 0)
	case bytes && x.digit() == 3 && x.imm == 4:
		x.Pack(8, dst[0], x.Element(src[0], 4), src[1])
		x.Copy(8, dst[1], x.Element(src[1], 4))
	case bytes && x.imm == 8: // pslldq
		x.Copy(8, dst[1], src[0])
		x.Const(8, dst[0], 0)
	case x.opcode == 0x73 && x.digit() == 2: // psrlq
		x.Binary(ir.Shr, 8, dst[0], src[0], emit.Imm(x.imm&0xff))
		if dst[1] != none {
			x.Binary(ir.Shr, 8, dst[1], src[1], emit.Imm(x.imm&0xff))
		}
	default:
		x.opaque(dst, src, lanes{})
	}
}
