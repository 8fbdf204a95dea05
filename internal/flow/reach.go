package flow

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// reach is how much memory a callee uses through a pointer. It delimits the stack variables and
// globals whose addresses are passed, before any type is known.
type reach struct {
	bytes    int32 // at least this many
	array    bool  // and perhaps any number more
	variadic bool  // it is a va_list
}

// maxReach keeps one wild offset from swallowing a frame.
const maxReach = 1 << 20

// Reach is how many bytes, at least, a call uses through one of its arguments.
func (f *Function) Reach(c *Call, l Loc) int64 {
	if c.Callee == nil {
		return 0
	}
	return int64(c.Callee.reachAt(l, func(l Loc) (int64, bool) { return f.Constant(c.In(l)) }).bytes)
}

// ResultBytes is the size, at least, of a result that is returned in memory.
func (f *Function) ResultBytes() int32 { return f.reach[f.Params[0].Loc].bytes }

// reachAt is the reach through an argument, at a call whose constant arguments are as given.
func (f *Function) reachAt(l Loc, constant func(Loc) (int64, bool)) reach {
	r := f.reach[l]
	if f.Known == nil {
		return r
	}
	for _, s := range f.Known.Spans {
		if f.LocOf(s.Pointer) == l {
			if bytes, ok := f.Product(s.Size, constant); ok && bytes < maxReach {
				r.bytes = int32(bytes)
			}
		}
	}
	return r
}

// Product multiplies some arguments of a call to f. If not all are constant, it returns the
// product of those that are, and false.
func (f *Function) Product(params []int, constant func(Loc) (int64, bool)) (product int64, all bool) {
	product, all = 1, true
	for _, i := range params {
		if n, ok := constant(f.LocOf(i)); ok && n > 0 && n < 1<<30 && product < 1<<30 {
			product *= n
		} else {
			all = false
		}
	}
	return product, all
}

// LocOf is where a declared parameter is.
func (f *Function) LocOf(declared int) Loc {
	for _, p := range f.Params {
		if int(p.Of) == declared {
			return p.Loc
		}
	}
	return 0
}

func reachOf(t *ctype.Type) reach {
	variadic := t.Name == "va_list"
	if t = t.Underlying(); t.Kind != ctype.Pointer {
		return reach{}
	}
	to := t.Elem.Underlying()
	return reach{bytes: int32(min(to.Size, maxReach)), array: to.Size <= 1, variadic: variadic}
}

// findReads records which arguments the function may read, and its reach through each.
func (f *Function) findReads(p *Program, args ir.RegSet) {
	word := uint8(p.Machine.PointerSize)
	extend := func(v Value, offset int64, r reach) {
		// A short walk is enough: this is a lower bound.
		for range 8 {
			n := &f.Nodes[f.Source(v, word)]
			switch {
			case n.Op == Entry:
				if f.reach == nil {
					f.reach = map[Loc]reach{}
				}
				old := f.reach[Loc(n.Imm)]
				if end := offset + int64(r.bytes); end > int64(old.bytes) && end < maxReach {
					old.bytes = int32(end)
				}
				old.array, old.variadic = old.array || r.array && offset == 0, old.variadic || r.variadic
				f.reach[Loc(n.Imm)] = old
				return
			case (n.Op == ir.Add || n.Op == ir.Lea) && n.Attr&Immediate != 0:
				v, offset = n.A, offset+n.Imm
			default:
				return
			}
		}
	}
	for i := range f.Nodes {
		if n := &f.Nodes[i]; (n.Op == ir.Load || n.Op == ir.Store) && n.A != Undefined {
			extend(n.A, n.Imm, reach{bytes: int32(n.Size), array: n.B != Undefined})
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil || !c.Callee.built && c.Callee.Known == nil {
			continue
		}
		for _, a := range c.Args {
			if r := c.Callee.reachAt(a.Loc, func(l Loc) (int64, bool) { return f.Constant(c.In(l)) }); r != (reach{}) {
				extend(a.Value, 0, r)
			}
		}
	}
	for _, e := range f.entries {
		if e.Loc.OnStack() {
			f.stackBytes = max(f.stackBytes, e.Loc.Offset()+int64(word))
		} else if args.Has(ir.Reg(e.Loc)) {
			f.reads.Add(ir.Reg(e.Loc))
		}
	}
	for i := range f.Nodes {
		if n := &f.Nodes[i]; n.Op == ir.Copy && f.Nodes[n.A].Op == Entry && Loc(f.Nodes[n.A].Imm).OnStack() {
			f.stackBytes = max(f.stackBytes, Loc(f.Nodes[n.A].Imm).Offset()+int64(n.Size))
		}
	}
}
