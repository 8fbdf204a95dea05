package callconv

import (
	"fmt"

	"github.com/retyper/retyper/internal/ir"
)

// origin is where a byte comes from, or where it is: a register on entry, a place in memory, or
// memory behind a pointer that was in one of those. The zero value is unknown.
type origin struct {
	base   string // a register's name, "frame", "absolute", or "*" and the origin of a pointer
	offset int64
}

func (o origin) plus(n int64) origin { return origin{o.base, o.offset + n} }

func (o origin) pointee() origin { return origin{base: fmt.Sprint("*", o)} }

// content is what a register holds: the origin of each byte and, if it is known, what it points to.
type content struct {
	bytes   [16]origin
	address origin
}

// tracer follows each byte through a function that only moves values about.
type tracer struct {
	*ir.Machine
	regs    [ir.NumRegs]content
	memory  map[origin]origin
	spilled map[origin]origin // what the pointers in memory point to
	pops    int64
}

// trace runs a function up to its return, or to the call that it makes.
func trace(m *ir.Machine, addr uint64) (*tracer, error) {
	t := &tracer{Machine: m, memory: map[origin]origin{}, spilled: map[origin]origin{}}
	for r, name := range m.Names {
		for i := range t.regs[r].bytes {
			t.regs[r].bytes[i] = origin{name, int64(i)}
		}
	}
	t.regs[m.StackPointer].address = origin{base: "frame"}
	for {
		ops, next, ok := m.Lift(nil, addr)
		if !ok {
			return nil, fmt.Errorf("no instruction at %#x", addr)
		}
		for _, in := range ops {
			if in.Op == ir.Return || in.Op == ir.Call || in.Op == ir.Jump {
				t.pops = in.Imm
				return t, nil
			}
			t.step(in)
		}
		addr = next
	}
}

func (t *tracer) at(place origin) origin {
	if o, ok := t.memory[place]; ok {
		return o
	}
	return place
}

func (t *tracer) pointsTo(r ir.Reg) origin {
	switch c := t.regs[r]; {
	case r == ir.None:
		return origin{base: "absolute"}
	case c.address != origin{}:
		return c.address
	default:
		return c.bytes[0].pointee()
	}
}

func (t *tracer) step(in ir.Inst) {
	var out content
	a, b := t.regs[in.A], t.regs[in.B]
	if in.B == ir.None {
		b = content{address: origin{"absolute", in.Imm}}
	}
	constant := b.address.base == "absolute"
	switch size := int64(in.Size); in.Op {
	case ir.Const:
		out.address = origin{"absolute", in.Imm}
	case ir.Copy:
		out.address = a.address
		copy(out.bytes[:size], a.bytes[:])
	case ir.ToFloat: // between the x87's format and memory's
		out = a
	case ir.Extend:
		copy(out.bytes[:in.From], a.bytes[:])
	case ir.Insert:
		out.bytes = a.bytes
		copy(out.bytes[:in.From], b.bytes[:])
	case ir.Pack:
		copy(out.bytes[:size/2], a.bytes[:])
		copy(out.bytes[size/2:size], b.bytes[:])
	case ir.Load:
		out.address = t.spilled[t.effective(in)]
		for i := range size {
			out.bytes[t.significance(i, size)] = t.at(t.effective(in).plus(i))
		}
	case ir.Store:
		t.spilled[t.effective(in)] = t.regs[in.C].address
		for i := range size {
			t.memory[t.effective(in).plus(i)] = t.regs[in.C].bytes[t.significance(i, size)]
		}
	case ir.Lea:
		out.address = t.effective(in)
	case ir.Add:
		out.address = t.pointsTo(in.A).plus(b.address.offset)
	case ir.Sub:
		out.address = t.pointsTo(in.A).plus(-b.address.offset)
	case ir.Shr:
		copy(out.bytes[:], a.bytes[min(b.address.offset/8, size):size])
	case ir.Shl:
		copy(out.bytes[min(b.address.offset/8, size):size], a.bytes[:])
	case ir.And, ir.Or:
		out = bitwise(in.Op, a, b, constant)
	}
	t.regs[in.Dst] = out
	t.regs[ir.None] = content{}
}

// significance is the place in a register, from the low end, of the byte at an offset in memory.
func (t *tracer) significance(offset, size int64) int64 {
	if t.BigEndian {
		return size - 1 - offset
	}
	return offset
}

func bitwise(op ir.Op, a, b content, constant bool) (out content) {
	for i := range 8 {
		switch {
		case op == ir.And && byte(b.address.offset>>(8*i)) == 0:
		case a.bytes[i] != origin{}:
			out.bytes[i] = a.bytes[i]
		default:
			out.bytes[i] = b.bytes[i]
		}
	}
	if out.address = a.address; op == ir.And {
		out.address.offset &= b.address.offset
	} else if out.address.offset |= b.address.offset; !constant {
		out.address = origin{}
	}
	return out
}

func (t *tracer) effective(in ir.Inst) origin {
	return t.pointsTo(in.A).plus(in.Imm + t.regs[in.B].address.offset*int64(max(in.Scale, 1)))
}
