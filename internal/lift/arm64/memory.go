package arm64

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// access is what a load or store does with each of its registers.
//
// No access is marked Float: compilers move integers through s and d registers too, both to
// convert them and to copy two fields at once.
type access struct {
	bytes  uint8 // in memory
	size   uint8 // in the register
	sign   ir.Sign
	load   bool
	vector bool
}

// plain is a general-register access that zero-extends.
func plain(bytes uint8, load bool) access {
	return access{bytes: bytes, size: max(bytes, 4), sign: ir.Unsigned, load: load}
}

// transfer moves the register of a field to or from m.
func (x *inst) transfer(a access, field uint8, m emit.Mem) {
	switch v := x.vec(field); {
	case a.vector && a.bytes == 16:
		x.transferLane(a.load, v, m)
		x.transferLane(a.load, v+1, m.Plus(8))
	case a.vector && a.load:
		x.Load(a.bytes, v, m)
		x.Const(8, v+1, 0)
	case a.vector:
		x.Store(a.bytes, m, v)
	case a.load:
		x.LoadExtended(a.sign, a.size, a.bytes, x.reg(field), m)
	default:
		x.Store(a.bytes, m, x.read(a.bytes, field))
	}
}

func (x *inst) transferLane(load bool, lane ir.Reg, m emit.Mem) {
	if load {
		x.Load(8, lane, m.With(ir.Wide))
	} else {
		x.Store(8, m.With(ir.Wide), lane)
	}
}

// transferPair moves rt and rt2, in an order that keeps the base until the last.
func (x *inst) transferPair(a access, m emit.Mem) {
	if second := m.Plus(int64(a.bytes)); a.load && !a.vector && x.reg(rd) == m.Base {
		x.transfer(a, ra, second)
		x.transfer(a, rd, m)
	} else {
		x.transfer(a, rd, m)
		x.transfer(a, ra, second)
	}
}

func (x *inst) based(offset int64) emit.Mem { return emit.Mem{Base: x.orSP(rn), Disp: offset} }

// The indexing modes of single registers and of pairs. The others do not write back.
const (
	postIndex = 1
	preIndex  = 3
)

func (x *inst) indexed(mode uint32, offset int64) emit.Mem {
	if mode == postIndex {
		return x.based(0)
	}
	return x.based(offset)
}

func (x *inst) writeBack(mode uint32, offset int64) {
	if mode == postIndex || mode == preIndex {
		x.Binary(ir.Add, 8, x.orSP(rn), x.orSP(rn), emit.Imm(offset))
	}
}

// memory lifts loads and stores.
func (x *inst) memory() bool {
	switch {
	case x.is(0x38000000, 0x38000000):
		return x.single()
	case x.is(0x38000000, 0x28000000):
		return x.pair()
	case x.is(0x3b000000, 0x18000000):
		x.literal()
	case x.is(0x3f000000, 0x08000000):
		x.exclusive()
	case x.is(0xbe000000, 0x0c000000):
		return x.structures()
	case x.is(0x3f200c00, 0x19000000): // stlur, ldapur
		if a, ok := x.singleAccess(); ok {
			x.transfer(a, rd, x.based(x.signed(12, 9)))
		}
	case x.is(0xff200000, 0xd9200000): // memory tags
		x.writeBack(x.bits(10, 2), 16*x.signed(12, 9))
	case x.is(0xfb200c00, 0x19000400):
		x.block()
	default:
		return false
	}
	return true
}

// singleAccess decodes the size and opc fields. It fails for a prefetch.
func (x *inst) singleAccess() (access, bool) {
	bytes, opc := uint8(1)<<x.bits(30, 2), x.bits(22, 2)
	switch {
	case x.bit(26):
		if opc >= 2 {
			bytes = 16
		}
		return access{bytes: bytes, load: opc&1 != 0, vector: true}, true
	case opc < 2:
		return plain(bytes, opc == 1), true
	}
	return access{bytes: bytes, size: 8 >> (opc & 1), sign: ir.Signed, load: true}, bytes < 8
}

func (x *inst) single() bool {
	a, ok := x.singleAccess()
	switch mode := x.bits(10, 2); {
	case x.is(0x05200c00, 0x00200000):
		x.atomic()
	case x.is(0xc5200400, 0xc0200400): // ldraa, ldrab
		offset := 8 * (x.signed(22, 1)<<9 | int64(x.bits(12, 9)))
		x.transfer(plain(8, true), rd, x.based(offset))
		if x.bit(11) {
			x.writeBack(preIndex, offset)
		}
	case !ok:
	case x.bit(24):
		x.transfer(a, rd, x.based(int64(x.bits(10, 12))*int64(a.bytes)))
	case !x.bit(21):
		x.transfer(a, rd, x.indexed(mode, x.signed(12, 9)))
		x.writeBack(mode, x.signed(12, 9))
	case mode == 2 && x.bit(14):
		m := emit.Mem{Base: x.orSP(rn), Index: x.extended(8), Scale: 1}
		if x.bit(12) {
			m.Scale = a.bytes
		}
		x.transfer(a, rd, m)
	default:
		return false
	}
	return true
}

// wordAccess decodes the opc field of pairs and literals.
func (x *inst) wordAccess(load bool, signedWord uint32) access {
	switch opc := x.bits(30, 2); {
	case x.bit(26):
		return access{bytes: 4 << opc, load: load, vector: true}
	case opc == signedWord:
		return access{bytes: 4, size: 8, sign: ir.Signed, load: load}
	case opc == 0:
		return plain(4, load)
	}
	return plain(8, load)
}

func (x *inst) pair() bool {
	a, mode := x.wordAccess(x.bit(22), 1), x.bits(23, 2)
	offset := x.signed(15, 7) * int64(a.bytes)
	if a.sign == ir.Signed && !a.load { // stgp
		a, offset = plain(8, false), 4*offset
	}
	x.transferPair(a, x.indexed(mode, offset))
	x.writeBack(mode, offset)
	return x.bits(30, 2) != 3
}

func (x *inst) literal() {
	if x.bits(30, 2) != 3 { // not prfm
		x.transfer(x.wordAccess(true, 2), rd, emit.Mem{Disp: int64(x.target(5, 19))})
	}
}

// exclusive lifts the exclusive and ordered accesses, and compare-and-swap.
func (x *inst) exclusive() {
	a, m := plain(1<<x.bits(30, 2), x.bit(22)), x.based(0)
	switch ordered, paired := x.bit(23), x.bit(21); {
	case ordered && paired: // cas
		old := x.Load(a.bytes, none, m)
		x.Binary(ir.Compare, a.bytes, none, old, emit.Reg(x.reg(rm)))
		x.Store(a.bytes, m, x.read(a.bytes, rd))
		x.Copy(a.bytes, x.reg(rm), old)
		return
	case paired && !x.bit(31): // casp, on two pairs of registers
		for i := range ir.Reg(2) {
			bytes := 4 * a.bytes
			at := m.Plus(int64(i) * int64(bytes))
			old := x.Load(bytes, none, at)
			x.Store(bytes, at, min(x.orSP(rd)+i, link))
			x.Copy(bytes, min(x.orSP(rm)+i, link), old)
		}
		return
	case paired:
		x.transferPair(a, m)
	default:
		x.transfer(a, rd, m)
	}
	if !x.bit(23) && !a.load {
		x.Forget(4, x.reg(rm)) // the status
	}
}

// atomic lifts the read-modify-write instructions of LSE, and ldapr.
func (x *inst) atomic() {
	bytes, m, kind := uint8(1)<<x.bits(30, 2), x.based(0), x.bits(12, 4)
	old := x.Load(bytes, none, m)
	if kind <= 8 {
		value := x.read(bytes, rm)
		if kind < 8 { // not swp
			op := [8]ir.Op{ir.Add, ir.And, ir.Xor, ir.Or, ir.Mix, ir.Mix, ir.Mix, ir.Mix}[kind]
			value = x.Binary(op, bytes, none, old, emit.Reg(value))
		}
		x.Store(bytes, m, value)
	}
	if dst := x.reg(rd); dst != none {
		x.Copy(bytes, dst, old)
	}
}

// block lifts a step of the memcpy and memset instructions.
func (x *inst) block() {
	to, count := x.read(8, rd), x.read(8, rn)
	value := x.read(8, rm)
	if x.bits(22, 2) != 3 {
		from := value
		value = x.Load(1, none, emit.Mem{Base: from, Attr: ir.Wide})
		x.Clobber(8, from, from, count)
	}
	x.Store(1, emit.Mem{Base: to, Attr: ir.Wide}, value)
	x.Clobber(8, to, to, count)
	x.Clobber(8, count, count, none)
}

// structures lifts ld1 to ld4 and st1 to st4.
func (x *inst) structures() bool {
	var total int64
	if x.bit(24) {
		total = x.elements()
	} else {
		count := [16]uint32{0: 4, 2: 4, 4: 3, 6: 3, 7: 1, 8: 2, 10: 2}[x.bits(12, 4)]
		for n := range count {
			for lane := range x.lanes() {
				x.transferLane(x.bit(22), vector(x.bits(rd, 5)+n)+lane, x.based(total))
				total += 8
			}
		}
	}
	if x.bit(23) {
		step := emit.Reg(x.reg(rm))
		if step.Reg == none {
			step.Imm = total
		}
		x.Binary(ir.Add, 8, x.orSP(rn), x.orSP(rn), step)
	}
	return total != 0
}

// elements lifts the forms of structures that move one element of each register, and returns the
// number of bytes moved.
func (x *inst) elements() (total int64) {
	scale := x.bits(14, 2)
	size := uint8(1) << scale
	if scale == 3 {
		size = 1 << x.bits(10, 2)
	} else if scale == 2 && x.bit(10) {
		size = 8
	}
	offset := uint8(x.bits(10, 3)) &^ (size - 1)
	for n := range x.bits(13, 1)<<1 | x.bits(21, 1) + 1 {
		v, m := vector(x.bits(rd, 5)+n), x.based(total)
		switch lane := v + ir.Reg(x.bits(30, 1)); {
		case scale == 3: // ld1r
			x.fill(v, x.Splat(size, x.Load(size, none, m)))
		case x.bit(22):
			x.SetElement(lane, offset, size, x.Load(size, none, m))
		default:
			x.Store(size, m, x.Element(lane, offset))
		}
		total += int64(size)
	}
	return total
}
