package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// supply is what one call may leave in an argument register.
type supply struct {
	reg                ir.Reg
	caller             *model.Function
	defined, undefined bool      // on some path
	handedOn           ir.RegSet // the caller's own arguments, which may be unset in their turn
}

// findUnset finds the argument registers that some caller leaves undefined and none sets. A
// function reads one only on a path that cannot run, or as a variable that it has not yet set.
func (s *finder) findUnset() {
	supplies := make([][]supply, len(s.p.Functions))
	s.each(s.p.Functions, func(s *finder, f *model.Function) {
		for _, e := range f.Entries {
			if !e.Loc.OnStack() && f.Known == nil && len(f.Callers) > 0 && !operatesOn(f, e.Value) {
				supplies[f.Index] = append(supplies[f.Index], s.doubtfulSupplies(f, ir.Reg(e.Loc))...)
			}
		}
	})
	for _, f := range slices.Backward(s.p.BottomUp) {
		for _, u := range supplies[f.Index] {
			unset := u.handedOn.Intersect(u.caller.Unset)
			// A path that cannot run may leave a true argument undefined, so that counts only
			// against a register that the function itself merges with its own values.
			neverSet := !u.defined && unset == u.handedOn
			sometimesUnset := u.undefined || unset != ir.RegSet{}
			if neverSet || sometimesUnset && needAt(f, model.Loc(u.reg)) != 0 {
				f.Unset.Add(u.reg)
			}
		}
	}
}

// doubtfulSupplies lists the calls from other functions that may leave a register undefined,
// or none if some call sets it on purpose.
func (s *finder) doubtfulSupplies(f *model.Function, r ir.Reg) (doubtful []supply) {
	for _, c := range someCallers(f) {
		u, placed := supply{reg: r, caller: c.From}, false
		s.leaves(c.From, c.Call.In(model.Loc(r)), func(v model.Value) {
			switch n := &c.From.Nodes[c.From.Source(v, 0)]; {
			case n.Op == ir.Nop, n.Op == model.Result && !s.yielded(c.From, n):
				u.undefined = true
			case n.Op == model.Entry && !model.Loc(n.Imm).OnStack():
				u.handedOn.Add(ir.Reg(n.Imm))
			default:
				u.defined = true
			}
			placed = placed || intentOf(c.From, v) == deliberate
		})
		if placed {
			return nil
		}
		// One call that leaves nothing there settles it.
		settled := len(doubtful) > 0 && doubtful[len(doubtful)-1].empty()
		inDoubt := !u.defined || u.undefined || u.handedOn != ir.RegSet{}
		if c.From != f && !settled && inDoubt {
			doubtful = append(doubtful, u)
		}
	}
	return doubtful
}

func (u supply) empty() bool { return !u.defined && u.handedOn == ir.RegSet{} }

// operatesOn reports whether a live operation, other than a move, surely reads a value.
func operatesOn(f *model.Function, v model.Value) bool {
	return f.Nodes[v].Need != 0 && slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		computes := n.Op < model.Phi && n.Op != ir.Copy && n.Op != ir.Select
		return n.Need != 0 && computes && (f.Source(n.A, 0) == v || f.Source(n.B, 0) == v)
	})
}
