package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// Where a callee removes its arguments, a wrong guess at an indirect call shifts the rest of the frame.
// If the callee turns up later, as a COM method does, the function is built again from a copy of its code.

// spareBody returns a copy of a function's code if it may have to be built again, or else nil.
func spareBody(f *model.Function) *model.Body {
	isIndirect := func(in ir.Inst) bool { return in.Op == ir.Call && in.A != ir.None }
	if !f.Machine.CalleePops || !slices.ContainsFunc(f.Body.Code, isIndirect) {
		return nil
	}
	spare := *f.Body
	spare.Code, spare.Blocks = slices.Clone(spare.Code), slices.Clone(spare.Blocks)
	return &spare
}

// Rebuild builds a function again if one of its indirect calls has been given a callee that pops
// otherwise than was guessed. It reports whether it did.
func Rebuild(p *model.Program, f *model.Function) bool {
	b, isMisguessed := builder{resolved: map[uint64]*model.Function{}}, false
	for _, c := range f.Calls {
		if n := &f.Nodes[c.Node]; c.Callee != nil && c.Callee.Known != nil && n.A != model.Undefined {
			b.resolved[n.Addr] = c.Callee
			isMisguessed = isMisguessed || !c.Tail && int64(c.Pops) != c.Callee.Pops
		}
	}
	if !isMisguessed || f.Spare == nil {
		return false
	}
	f.Body, f.Implied = f.Spare, nil
	forget(f)
	if f.Known == nil {
		f.StackBytes, f.Reaches = 0, nil
	}
	if err := b.try(p, f); err != nil {
		p.Warn(p.Address(f), "function skipped: %v", err)
	}
	return true
}
