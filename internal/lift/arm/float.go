package arm

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (d *decoded) floatSize() uint8 { return 4 << d.fields[isDouble] }

// sized is the s- or d-register of a field, or none if there is no such field.
func (d *decoded) sized(f field, size uint8) ir.Reg {
	switch {
	case !d.has(f):
		return none
	case size == 8:
		return double(d.doubleNumber(f))
	}
	return s0 + ir.Reg(d.singleNumber(f))
}

func (d *decoded) floatReg(f field) ir.Reg { return d.sized(f, d.floatSize()) }

// float lifts VFP and NEON, apart from loads and stores.
func (x *inst) float() {
	size, d, n, m := x.floatSize(), x.floatReg(vd), x.floatReg(vn), x.floatReg(vm)
	switch x.kind {
	case floatOp:
		switch {
		case n == none:
			x.FloatOp(size, d, m, none, none)
		case x.op == ir.Add:
			x.FloatOp(size, d, n, m, d)
		default:
			x.FloatOp(size, d, n, m, none)
		}
	case floatMove:
		if m == none {
			x.FloatConst(size, d, uint8(x.imm()))
		} else {
			x.CopyFloat(size, d, m)
		}
	case floatCompare:
		x.Emit(ir.Inst{Op: ir.Compare, Attr: ir.Float, Size: size, Dst: fpscr, A: d, B: m})
	case floatFlags:
		x.Copy(4, ir.Flags, fpscr)
	case floatSelect:
		x.Emit(ir.Inst{Op: ir.Select, Attr: ir.Float, Cond: emit.Conditions[x.n], Size: size, Dst: d, A: n, B: m})
	case floatResize:
		x.Resize(12-size, size, x.sized(vd, 12-size), m)
	case toFloat:
		if m = x.sized(vm, 4); m == none { // fixed point converts in place
			m = d
		}
		x.ToFloat(x.sign, size, 4, d, m)
	case toInt:
		if m == none {
			x.ToInt(x.sign, 4, size, d, d)
		} else {
			x.ToInt(x.sign, 4, size, x.sized(vd, 4), m)
		}
	case fromCore:
		x.fromCore(n, m)
	case toCore:
		x.toCore(n, m)
	default:
		x.vector()
	}
}

func nextSingle(r ir.Reg) ir.Reg { return min(r+1, d16-1) }

// fromCore lifts vmov to the s-register n, or to m, which is a d-register or the first of a pair.
func (x *inst) fromCore(n, m ir.Reg) {
	switch {
	case n != none:
		x.Copy(4, n, x.read(rd))
	case x.is(isDouble):
		x.Pack(8, m, x.read(rd), x.read(ra))
	default:
		x.Copy(4, m, x.read(rd))
		x.Copy(4, nextSingle(m), x.read(ra))
	}
}

func (x *inst) toCore(n, m ir.Reg) {
	switch {
	case n != none:
		x.Copy(4, x.dst(rd), n)
	case x.is(isDouble):
		x.Copy(4, x.dst(rd), m)
		x.Binary(ir.Shr, 8, x.dst(ra), m, emit.Imm(32))
	default:
		x.Copy(4, x.dst(rd), m)
		x.Copy(4, x.dst(ra), nextSingle(m))
	}
}

// lane is the first or second d-register of a field, or none if there is no such field.
func (d *decoded) lane(f field, n uint32) ir.Reg {
	if !d.has(f) {
		return none
	}
	return double(d.doubleNumber(f) + n)
}

func (x *inst) vector() {
	if x.kind == moveLane {
		r, offset := x.lane(vn, 0), 4*uint8(x.fields[shiftCount])
		if x.is(preIndex) {
			x.Copy(4, x.dst(rd), x.Element(r, offset))
		} else {
			x.SetElement(r, offset, 4, x.read(rd))
		}
		return
	}
	for i := range 1 + x.fields[isQuad] {
		switch d, n, m := x.lane(vd, i), x.lane(vn, i), x.lane(vm, i); {
		case x.kind == duplicate:
			x.Copy(8, n, x.Splat(x.n, x.read(rd)))
		case x.kind == vectorConst:
			x.VectorConst(d, x.is(extra), uint8(x.fields[shiftKind]), uint8(x.imm()))
		case n == m && x.op == ir.Or:
			x.Copy(8, d, m)
		case n == m && x.op == ir.Xor:
			x.Const(8, d, 0)
		default:
			x.Clobber(8, d, n, m)
			if x.n == 2 { // the result is twice as long
				x.Clobber(8, x.lane(vd, 1), d, none)
			}
		}
	}
}
