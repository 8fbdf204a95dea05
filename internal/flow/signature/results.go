package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// outcome counts the definitions that reach the returns of a function in one register.
type outcome struct {
	missing    int // paths with no value
	deliberate int
	scratch    int
	forwarded  int // results of callees that return one, untouched
	opaque     int // results of callees that we cannot see, untouched
	protected  int // values that later code takes care not to overwrite
	kept       int // results of callees that the function looks at too
}

// traced is an outcome, less the untouched results of callees: what those are worth changes as
// functions are given results.
type traced struct {
	outcome
	callees []*model.Function // nil for an indirect call
}

func (s *finder) trace(f *model.Function, l model.Loc) (t traced) {
	for i := range f.Exits {
		if s.protects(f, &f.Exits[i], l) {
			t.protected++
		}
		s.leaves(f, f.Exits[i].In(l), func(v model.Value) {
			n := &f.Nodes[v]
			switch intent := intentOf(f, v); {
			case intent == garbage, intent == untouched, checksGuard(f, v):
				t.missing++
			case intent == deliberate:
				t.deliberate++
			case isAccumulated(&f.Nodes[f.Source(v, 0)]) && firstResults(f.Machine).Has(ir.Reg(l)):
				t.deliberate++
			case intent == scratch, n.Used && isFloatHelper(f.CallOf(n).Callee):
				t.scratch++
			case n.Used:
				t.kept++
			case f.CallOf(n).Callee != f:
				t.callees = append(t.callees, f.CallOf(n).Callee)
			}
		})
	}
	return t
}

// isAccumulated reports whether a float is computed only for the sake of more arithmetic that
// nothing needs, unless the function returns it:
//
//	loop: addsd xmm0, [rdi+rax]; add rax, 8; cmp rax, 512; jne loop; ret
func isAccumulated(n *model.Node) bool { return n.Op == ir.FloatOp && n.Need == 0 }

// now counts the results of callees by what is known of them so far.
func (t traced) now(l model.Loc) outcome {
	for _, callee := range t.callees {
		isUnseen := callee == nil || callee.Imported && callee.Known == nil
		switch {
		case callee != nil && isUnseen && callee.ResultNeed[l] == model.AnySize: // that is itself a guess
			t.opaque++
		case callee != nil && returnsIn(callee, l):
			t.forwarded++
		case callee == nil || isUnseen && len(callee.ResultNeed) == 0:
			t.opaque++
		default:
			t.missing++
		}
	}
	return t.outcome
}

func (s *finder) outcomeOf(f *model.Function, l model.Loc) outcome { return s.trace(f, l).now(l) }

// protects reports whether the last scratch value before a return went to the second result
// register although nothing reads the first any more. Compilers take the first if it is free.
func (s *finder) protects(f *model.Function, e *model.Exit, l model.Loc) bool {
	regs := f.Machine.IntResults
	if l != model.Loc(regs[0]) || len(regs) < 2 || slices.Contains(f.Machine.IntArgs, regs[0]) {
		return false
	}
	v, scratch := e.In(l), e.In(model.Loc(regs[1]))
	if v == model.Undefined || f.Nodes[v].Op == ir.Address { // the uses of an address may have been folded away
		return false
	}
	if n := &f.Nodes[scratch]; n.Op == ir.Sub || n.Op == ir.Xor || n.Op == ir.Add {
		scratch = n.A
	}
	isMove := f.Nodes[scratch].Op == ir.Load || f.Nodes[scratch].Op == ir.Copy
	if !isMove || scratch < v || isPopped(f, scratch) {
		return false
	}
	const nearby = 32
	return !slices.ContainsFunc(f.Nodes[scratch:min(len(f.Nodes), int(scratch)+nearby)], func(n model.Node) bool {
		reads := n.Op != model.Phi && (n.A == v || n.B == v || n.C == v)
		callsFirst := n.Op == ir.Call && !neverReturns(&f.Calls[n.Imm]) && n.Addr < e.Addr
		return reads || callsFirst
	})
}

func neverReturns(c *model.Call) bool { return c.Callee != nil && c.Callee.NoReturn }

// checksGuard reports whether a value is part of checking the stack protector.
func checksGuard(f *model.Function, v model.Value) bool {
	n := &f.Nodes[v]
	return (n.Op == ir.Sub || n.Op == ir.Xor) && (f.Nodes[n.A].Attr|f.Nodes[n.B].Attr)&ir.Thread != 0
}

func returnsIn(f *model.Function, l model.Loc) bool {
	return f.ResultNeed[l] != 0 || slices.ContainsFunc(f.Results, func(r model.Param) bool { return r.Loc == l })
}

func returnsInAny(f *model.Function, locs []model.Loc) bool {
	return slices.ContainsFunc(locs, func(l model.Loc) bool { return returnsIn(f, l) })
}

// guessAllResults decides whether each function whose result no caller reads has one all the same.
func (s *finder) guessAllResults() {
	open := slices.DeleteFunc(slices.Clone(s.p.BottomUp), func(f *model.Function) bool {
		return f.Known != nil || f.Expected != nil && !f.PartlyExpected || f.Void || len(f.Exits) == 0
	})
	traces := make([][maxCandidates]traced, len(s.p.Functions))
	s.each(open, func(s *finder, f *model.Function) {
		candidates := resultCandidates(f.Machine)
		for i := 0; i < len(candidates) && !returnsInAny(f, candidates); i++ {
			traces[f.Index][i] = s.trace(f, candidates[i])
		}
	})
	for _, f := range open {
		s.fillResults(f)
		s.guessResults(f, resultCandidates(f.Machine), &traces[f.Index])
	}
}

// maxCandidates counts the registers that can hold a scalar result: an integer, a float and a long double.
const maxCandidates = 3

func resultCandidates(m *ir.Machine) (candidates []model.Loc) {
	for r := range firstResults(m).All {
		candidates = append(candidates, model.Loc(r))
	}
	return candidates
}

func (s *finder) guessResults(f *model.Function, candidates []model.Loc, traces *[maxCandidates]traced) {
	m := f.Machine
	if !returnsInAny(f, candidates) {
		best, bestScore := model.Loc(0), noEvidence
		for i, l := range candidates {
			o := traces[i].now(l)
			if score := resultEvidence(f, l, o); score > bestScore && f.Yields.Has(ir.Reg(l)) {
				best, bestScore = l, score
			} else if o.missing > 0 {
				f.Yields.Remove(ir.Reg(l)) // so that no guess about a caller overrules this one
			}
		}
		if best == 0 {
			return
		}
		s.returns(f, best, model.AnySize)
	}
	for _, regs := range [][]ir.Reg{m.IntResults, m.FloatResults} {
		s.guessFurtherResults(f, regs)
	}
	s.run()
}

// guessFurtherResults finds a small struct, or Go's several results, where no caller shows them.
func (s *finder) guessFurtherResults(f *model.Function, regs []ir.Reg) {
	if len(f.Callers) > 0 && f.Machine.ABI != ir.Go { // a caller in Go may well read only some
		return
	}
	// There, two registers that a callee fills mostly hold a double, half of which is no result.
	isSoftFloat := len(f.Machine.FloatResults) == 0 && f.Machine.PointerSize == 4
	for i := 1; i < len(regs) && returnsIn(f, model.Loc(regs[i-1])); i++ {
		if o := s.outcomeOf(f, model.Loc(regs[i])); (o.deliberate > 0 || isSoftFloat && o.forwarded > 0) && o.missing+o.scratch == 0 {
			s.returns(f, model.Loc(regs[i]), model.AnySize)
		}
	}
}

// evidence is how sure it is that a register holds a result.
type evidence int

const (
	noEvidence evidence = iota
	handsOnUnknown
	hasNoOtherEffect
	handsOnResult
	oftenSet
	alwaysSet
)

func resultEvidence(f *model.Function, l model.Loc, o outcome) evidence {
	ignored := slices.ContainsFunc(f.Callers, func(c model.Caller) bool { return !c.Call.Tail })
	switch {
	case o.deliberate > 0 && o.missing == 0:
		return alwaysSet
	case f.Machine.ABI == ir.Go: // it sets its results on every path
		return noEvidence
	case o.deliberate > o.missing:
		return oftenSet
	case o.missing > 0:
		return noEvidence
	case o.protected == len(f.Exits):
		return oftenSet
	case ignored && !f.Exported:
		return noEvidence
	case o.forwarded+o.kept > 0:
		return handsOnResult
	case o.scratch > 0 && isPure(f):
		return hasNoOtherEffect
	case o.opaque > 0 && o.scratch == 0 && !isFloat(f.Machine, l):
		return handsOnUnknown
	}
	return noEvidence
}

// isPure reports whether a function changes nothing, so that it can only be there for its result.
func isPure(f *model.Function) bool {
	return !slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		return n.Op == ir.Store && n.Attr&model.InFrame == 0 || n.Op == ir.Call && !neverReturns(&f.Calls[n.Imm])
	})
}
