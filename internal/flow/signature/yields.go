package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// firstResults are the registers in which a scalar is returned.
func firstResults(m *ir.Machine) ir.RegSet {
	first := ir.SetOf(m.IntResults[0])
	if m.ExtendedResult != ir.None {
		first.Add(m.ExtendedResult)
	}
	if len(m.FloatResults) > 0 {
		first.Add(m.FloatResults[0])
	}
	return first
}

// resultRegisters lists the registers in the order in which a struct fills them.
func resultRegisters(m *ir.Machine) []ir.Reg {
	if m.ExtendedResult == ir.None {
		return slices.Concat(m.IntResults, m.FloatResults)
	}
	return slices.Concat(m.IntResults, m.FloatResults, []ir.Reg{m.ExtendedResult})
}

// findYields works out in which registers each function can return something. A caller that
// reads another is on a path that cannot run, and must not give the callee a result.
func (s *finder) findYields() {
	for _, f := range s.p.Imports {
		f.Yields = declaredYields(f)
	}
	for _, f := range s.p.Functions {
		f.Yields = firstResults(f.Machine) // for recursion
	}
	s.upward(func(s *finder, f *model.Function) { f.Yields = s.yieldsOf(f) })
}

// declaredYields is for a function whose code is not read.
func declaredYields(f *model.Function) (yields ir.RegSet) {
	if f.Known == nil {
		yields = firstResults(f.Machine)
	}
	for _, r := range f.Results {
		yields.Add(ir.Reg(r.Loc))
	}
	return yields
}

func (s *finder) yieldsOf(f *model.Function) (yields ir.RegSet) {
	if f.IsReplaced() {
		return declaredYields(f)
	}
	m := f.Machine
	for _, r := range f.Results { // it has some by now only if it is declared
		yields.Add(ir.Reg(r.Loc))
	}
	for _, r := range resultRegisters(m) {
		some, all := false, true
		for i := range f.Exits {
			s.leaves(f, f.Exits[i].In(model.Loc(r)), func(v model.Value) {
				defined := s.mayBeResult(f, v, r)
				some, all = some || defined, all && defined
			})
		}
		isDefined := func(e model.Exit) bool { return isEverDefined(f, e.In(model.Loc(r))) }
		if isX87(m, r) && !slices.ContainsFunc(f.Exits, isDefined) {
			continue
		}
		if some && (all || r == m.IntResults[0]) {
			yields.Add(r)
		}
	}
	return yields
}

// mayBeResult reports whether a value that reaches a return in a register can be returned there.
func (s *finder) mayBeResult(f *model.Function, v model.Value, r ir.Reg) bool {
	source := f.Source(v, 0)
	switch n := &f.Nodes[source]; n.Op {
	case model.Result:
		return s.yielded(f, n)
	case model.Entry:
		isMoved := f.Nodes[v].Op == ir.Copy
		return isMoved || firstResults(f.Machine).Has(r) && !isGoFloat(f.Machine, r)
	}
	return source != model.Undefined
}

func isX87(m *ir.Machine, r ir.Reg) bool {
	return r == m.ExtendedResult || m.ExcessPrecision && r == m.FloatResults[0]
}

// isEverDefined looks through copies and loops for any definition. Every x87 push and pop copies
// the whole register stack, so an empty stack is a web of such copies.
func isEverDefined(f *model.Function, v model.Value) bool {
	seen := []model.Value{f.Source(v, 0)}
	for i := 0; i < len(seen); i++ {
		n := &f.Nodes[seen[i]]
		if seen[i] == model.Undefined {
			continue
		}
		if n.Op != model.Phi || len(seen)+int(n.B) > maxLeaves {
			return true
		}
		for _, operand := range f.Operands(n) {
			if source := f.Source(operand, 0); !slices.Contains(seen, source) {
				seen = append(seen, source)
			}
		}
	}
	return false
}

// yielded reports whether a Result can be a value that the callee returns.
func (s *finder) yielded(f *model.Function, n *model.Node) bool {
	if callee := f.CallOf(n).Callee; callee != nil {
		return callee.Yields.Has(ir.Reg(n.Imm))
	}
	return f.Machine.ABI == ir.Go || firstResults(f.Machine).Has(ir.Reg(n.Imm))
}
