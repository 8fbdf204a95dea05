package signature

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// connect lets demand cross calls and returns.
func (s *finder) connect() {
	for _, f := range s.p.Functions {
		for i := range f.Calls {
			if c := &f.Calls[i]; c.Callee != nil {
				c.Callee.Callers = append(c.Callee.Callers, model.Caller{From: f, Call: c})
			}
		}
	}
	s.findUnset()
	s.upward((*finder).demandCalleeReads)
	for _, f := range s.p.Functions {
		for _, e := range f.Entries {
			if f.Reentered && f.Nodes[e.Value].Need != 0 {
				s.work = append(s.work, demanded{f, e.Value})
			}
		}
		for i := range f.Calls {
			for _, r := range f.Calls[i].Results {
				if f.Nodes[r.Value].Need != 0 {
					s.work = append(s.work, demanded{f, r.Value})
				}
			}
		}
	}
	s.run()
}

// demandCalleeReads marks and demands what the callees of a function read. That carries most of both
// up the call graph in parallel, and leaves only recursion and results to the work list.
func (s *finder) demandCalleeReads(f *model.Function) {
	for i := range f.Calls {
		switch c := &f.Calls[i]; {
		case c.Callee == nil:
		case c.Callee.Known != nil:
			for _, param := range c.Callee.Params {
				f.Use(c.In(param.Loc))
			}
		default:
			for _, e := range c.Callee.Entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 || n.Used {
					f.Use(c.In(e.Loc))
				}
			}
		}
	}
	// Such a register may only be the result register, on a path that returns nothing.
	m := f.Machine
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if v := model.Find(f.Entries, model.Loc(r)); !f.Nodes[v].Used && f.Known == nil {
			f.Unset.Add(r)
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil && !c.Callee.Reentered {
			for _, e := range c.Callee.Entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 && s.passes(c.Callee, n) {
					s.demandArgument(model.Caller{From: f, Call: c}, n)
				}
			}
		}
	}
	s.run()
	for _, e := range f.Entries {
		n := &f.Nodes[e.Value]
		if n.Note = 0; !f.Reentered && (n.Need != 0 || n.Used) {
			n.Note = model.Marked
		}
	}
}

// markArguments marks as used whatever sits in a parameter that the callee reads.
func (s *finder) markArguments() {
	for _, f := range s.p.BottomUp {
		for _, e := range f.Entries {
			if n := &f.Nodes[e.Value]; f.Known == nil && n.Note != model.Marked && (n.Need != 0 || n.Used) {
				n.Note = model.Marked
				for _, c := range f.Callers {
					c.From.Use(c.Call.In(e.Loc))
				}
			}
		}
	}
}
