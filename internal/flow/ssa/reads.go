package ssa

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// findReads records which arguments the function may read, and its reach through each.
func findReads(f *model.Function, p *model.Program, args ir.RegSet) {
	word := uint8(p.Machine.PointerSize)
	extend := func(v model.Value, offset int64, r model.Reach) {
		// A short walk is enough: this is a lower bound.
		for range 8 {
			n := &f.Nodes[f.Source(v, word)]
			switch {
			case n.Op == model.Entry:
				if f.Reaches == nil {
					f.Reaches = map[model.Loc]model.Reach{}
				}
				old := f.Reaches[model.Loc(n.Imm)]
				if end := offset + int64(r.Bytes); end > int64(old.Bytes) && end < model.MaxReach {
					old.Bytes = int32(end)
				}
				old.Array, old.Variadic = old.Array || r.Array && offset == 0, old.Variadic || r.Variadic
				f.Reaches[model.Loc(n.Imm)] = old
				return
			case (n.Op == ir.Add || n.Op == ir.Lea) && n.Attr&model.Immediate != 0:
				v, offset = n.A, offset+n.Imm
			default:
				return
			}
		}
	}
	for i := range f.Nodes {
		if n := &f.Nodes[i]; (n.Op == ir.Load || n.Op == ir.Store) && n.A != model.Undefined {
			extend(n.A, n.Imm, model.Reach{Bytes: int32(n.Size), Array: n.B != model.Undefined})
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil || !c.Callee.Built && c.Callee.Known == nil {
			continue
		}
		for _, a := range c.Args {
			if r := c.Callee.ReachAt(a.Loc, func(l model.Loc) (int64, bool) { return f.Constant(c.In(l)) }); r != (model.Reach{}) {
				extend(a.Value, 0, r)
			}
		}
	}
	for _, e := range f.Entries {
		if e.Loc.OnStack() {
			f.StackBytes = max(f.StackBytes, e.Loc.Offset()+int64(word))
		} else if args.Has(ir.Reg(e.Loc)) {
			f.Reads.Add(ir.Reg(e.Loc))
		}
	}
	for i := range f.Nodes {
		if n := &f.Nodes[i]; n.Op == ir.Copy && f.Nodes[n.A].Op == model.Entry && model.Loc(f.Nodes[n.A].Imm).OnStack() {
			f.StackBytes = max(f.StackBytes, model.Loc(f.Nodes[n.A].Imm).Offset()+int64(n.Size))
		}
	}
}
