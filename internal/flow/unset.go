package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// supply is what one call may leave in an argument register.
type supply struct {
	reg                ir.Reg
	caller             *Function
	defined, undefined bool      // on some path
	handedOn           ir.RegSet // the caller's own arguments, which may be unset in their turn
}

// findUnset finds the argument registers that some caller leaves undefined and none sets. A
// function reads one only on a path that cannot run, or as a variable that it has not yet set.
func (s *signer) findUnset() {
	supplies := make([][]supply, len(s.p.Functions))
	s.each(s.p.Functions, func(s *signer, f *Function) {
		for _, e := range f.entries {
			if !e.Loc.OnStack() && f.Known == nil && len(f.callers) > 0 && !f.operatesOn(e.Value) {
				supplies[f.Index] = append(supplies[f.Index], s.doubtfulSupplies(f, ir.Reg(e.Loc))...)
			}
		}
	})
	for _, f := range slices.Backward(s.p.bottomUp) {
		for _, u := range supplies[f.Index] {
			unset := u.handedOn.Intersect(u.caller.unset)
			// A path that cannot run may leave a true argument undefined, so that counts only
			// against a register that the function itself merges with its own values.
			if !u.defined && unset == u.handedOn || (u.undefined || unset != ir.RegSet{}) && f.needOf(Loc(u.reg)) != 0 {
				f.unset.Add(u.reg)
			}
		}
	}
}

// doubtfulSupplies lists the calls from other functions that may leave a register undefined,
// or none if some call sets it on purpose.
func (s *signer) doubtfulSupplies(f *Function, r ir.Reg) (doubtful []supply) {
	for _, c := range f.someCallers() {
		u, placed := supply{reg: r, caller: c.f}, false
		s.leaves(c.f, c.call.In(Loc(r)), func(v Value) {
			switch n := &c.f.Nodes[c.f.Source(v, 0)]; {
			case n.Op == ir.Nop, n.Op == Result && !s.yielded(c.f, n):
				u.undefined = true
			case n.Op == Entry && !Loc(n.Imm).OnStack():
				u.handedOn.Add(ir.Reg(n.Imm))
			default:
				u.defined = true
			}
			placed = placed || c.f.intentOf(v) == deliberate
		})
		if placed {
			return nil
		}
		// One call that leaves nothing there settles it.
		if settled := len(doubtful) > 0 && doubtful[len(doubtful)-1].empty(); c.f != f && !settled && (!u.defined || u.undefined || u.handedOn != ir.RegSet{}) {
			doubtful = append(doubtful, u)
		}
	}
	return doubtful
}

func (u supply) empty() bool { return !u.defined && u.handedOn == ir.RegSet{} }

// operatesOn reports whether a live operation, other than a move, surely reads a value.
func (f *Function) operatesOn(v Value) bool {
	return f.Nodes[v].Need != 0 && slices.ContainsFunc(f.Nodes, func(n Node) bool {
		return n.Need != 0 && n.Op < Phi && n.Op != ir.Copy && n.Op != ir.Select && (f.Source(n.A, 0) == v || f.Source(n.B, 0) == v)
	})
}
