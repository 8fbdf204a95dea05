package arm

import (
	"math/bits"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// transfer lifts loads and stores. None is marked Float: compilers move integers through VFP
// registers too, both to convert them and to copy 8 bytes at once.
func (x *inst) transfer() {
	switch x.kind {
	case load, store:
		x.single()
	case swap:
		m := emit.Mem{Base: x.read(rn)}
		old := x.Load(x.n, none, m)
		x.Store(x.n, m, x.read(rr))
		x.Copy(x.n, x.dst(rd), old)
	case floatTransfer:
		m, _ := x.address()
		x.access(x.floatSize(), x.floatReg(vd), m)
	case multiple:
		x.multiple()
	case floatMultiple:
		x.floatMultiple()
	case vectorMultiple:
		x.vectorMultiple()
	case vectorLane:
		x.vectorLane()
	}
}

// access loads or stores r, as the mnemonic says.
func (x *inst) access(size uint8, r ir.Reg, m emit.Mem) {
	if x.op == ir.Load {
		x.Load(size, r, m)
	} else {
		x.Store(size, m, x.value(r))
	}
}

// address returns the address of a single access, and what writing back would add to its base.
func (x *inst) address() (m emit.Mem, step emit.Operand) {
	step, scale := emit.Imm(x.imm()), uint8(1)
	switch {
	case !x.has(rm):
	case x.is(shiftKind) || x.fields[shiftCount] > 7 || x.is(writeBack) || !x.is(upward):
		step = x.operand2(none)
	default:
		step, scale = emit.Reg(x.read(rm)), 1<<x.fields[shiftCount]
	}
	if !x.is(upward) {
		if step.Imm = -step.Imm; step.Reg != none {
			step.Reg = x.Negate(4, none, step.Reg)
		}
	}
	switch {
	case !x.is(preIndex):
		m.Base = x.read(rn)
	case step.Reg != none:
		m = emit.Mem{Base: x.read(rn), Index: step.Reg, Scale: scale}
	case x.reg(rn) == pc:
		m.Disp = int64(x.pcValue()&^3 + uint32(step.Imm))
	default:
		m = emit.Mem{Base: x.reg(rn), Disp: step.Imm}
	}
	return m, step
}

func (x *inst) advance(step emit.Operand) {
	if base := x.dst(rn); base != none {
		x.Binary(ir.Add, 4, base, base, step)
	}
}

func (x *inst) single() {
	m, step := x.address()
	first, second := x.reg(rd), x.reg(ra)
	if second == none {
		second = min(first+1, pc)
	}
	returns := x.leaves() && m.Base == sp && x.is(writeBack)
	var loaded ir.Reg
	switch {
	case x.kind == store:
		x.Store(min(x.n, 4), m, x.value(first))
		if x.n == 8 {
			x.Store(4, m.Plus(4), x.value(second))
		}
		if x.has(rr) {
			x.Forget(4, x.dst(rr))
		}
	case returns:
	case x.n < 8:
		loaded = x.LoadExtended(x.sign, 4, x.n, writable(first), m)
	case first == m.Base || first == m.Index:
		x.Load(4, writable(second), m.Plus(4))
		loaded = x.Load(4, writable(first), m)
	default:
		loaded = x.Load(4, writable(first), m)
		x.Load(4, writable(second), m.Plus(4))
	}
	if x.is(writeBack) {
		x.advance(step)
	}
	if x.leaves() {
		x.leave(loaded)
	}
}

// leave jumps to target, or returns if that is none.
func (x *inst) leave(target ir.Reg) {
	if target == none {
		x.Emit(ir.Inst{Op: ir.Return})
	} else {
		x.Emit(ir.Inst{Op: ir.Jump, A: target})
	}
}

func lowest(list uint32) ir.Reg { return r0 + ir.Reg(bits.TrailingZeros32(list)) }

// span returns the lowest address of a multiple transfer, and what writing back adds to its base.
func (x *inst) span(bytes int64) (m emit.Mem, step int64) {
	m, step = emit.Mem{Base: x.read(rn)}, bytes
	if !x.is(upward) {
		m.Disp, step = -bytes, -bytes
	}
	if x.is(preIndex) == x.is(upward) {
		m.Disp += 4
	}
	return m, step
}

func (x *inst) multiple() {
	list := x.fields[registerList]
	count := bits.OnesCount32(list)
	m, step := x.span(4 * int64(count))
	// Two or three registers are more often neighbouring fields than part of a block copy.
	if saves := m.Base == sp && x.is(writeBack); count >= 4 && !saves {
		m.Attr = ir.Wide
	}
	returns := m.Base == sp || list>>(sp-r0)&1 != 0
	var base, target ir.Reg
	for ; list != 0; list, m = list&(list-1), m.Plus(4) {
		switch r := lowest(list); {
		case x.op == ir.Store || r != pc && r != m.Base:
			x.access(4, r, m)
		case r != pc:
			base = x.Load(4, none, m)
		case !returns:
			target = x.Load(4, none, m)
		}
	}
	if base != none {
		x.Copy(4, m.Base, base)
	} else if x.is(writeBack) {
		x.advance(emit.Imm(step))
	}
	if x.leaves() {
		x.leave(target)
	}
}

func (x *inst) floatMultiple() {
	m, step := x.span(x.imm())
	size := x.floatSize()
	for n := range min(x.fields[immediate]/uint32(size), 32) {
		r := s0 + ir.Reg((x.singleNumber(vd)+n)&31)
		if size == 8 {
			r = double(x.doubleNumber(vd) + n)
		}
		x.access(size, r, m.Plus(int64(n)*int64(size)))
	}
	if x.is(writeBack) {
		x.advance(emit.Imm(step))
	}
}

// vectorCount is the number of d-registers that vld1 to vld4 fill.
func (d *decoded) vectorCount() uint32 {
	return [16]uint32{4, 4, 4, 4, 3, 3, 3, 1, 2, 2, 2}[d.fields[shiftKind]]
}

// isSequential reports whether this is vld1 or vst1, which do not interleave.
func (d *decoded) isSequential() bool {
	form := d.fields[shiftKind]
	return form == 2 || form == 6 || form == 7 || form == 10
}

func (x *inst) vectorMultiple() {
	m, stride := emit.Mem{Base: x.read(rn), Attr: ir.Wide}, uint32(1)
	if form := x.fields[shiftKind]; form == 1 || form == 5 || form == 9 {
		stride = 2
	}
	for n := range x.vectorCount() {
		x.access(8, double(x.doubleNumber(vd)+n*stride), m.Plus(8*int64(n)))
	}
	x.advanceVector(8 * int64(x.vectorCount()))
}

// vectorLane lifts the transfer of one element of each of some registers, or the load of all.
func (x *inst) vectorLane() {
	m, where, count := emit.Mem{Base: x.read(rn)}, uint8(x.fields[shiftCount]), x.fields[extra]+1
	size, all := uint8(1)<<x.fields[shiftKind], x.fields[shiftKind] == 3
	if all {
		size = 1 << min(where>>2, 2)
	}
	offset := where >> 1 &^ (size - 1)
	for n := range count {
		switch r := double(x.doubleNumber(vd) + n); {
		case x.op == ir.Store:
			x.Store(size, m, x.Element(r, offset))
		case all:
			x.Copy(8, r, x.Splat(size, x.Load(size, none, m)))
			if count == 1 && where&2 != 0 {
				x.Copy(8, double(x.doubleNumber(vd)+1), r)
			}
		default:
			x.SetElement(r, offset, size, x.Load(size, none, m))
		}
		m = m.Plus(int64(size))
	}
	x.advanceVector(m.Disp)
}

func (x *inst) advanceVector(bytes int64) {
	switch r := x.reg(rm); r {
	case pc:
	case sp:
		x.advance(emit.Imm(bytes))
	default:
		x.advance(emit.Reg(r))
	}
}
