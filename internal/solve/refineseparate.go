package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// actual is the sketch of an argument, or of the use of a result, at one call.
type actual struct {
	callee int32
	formal key
	sketch *automaton
}

// globalUse is what one component knows of a global.
type globalUse struct {
	global int32
	sketch *automaton
}

// maxContext is the most states of a sketch that is copied into a callee or a global.
const maxContext = 1 << 9

// refineSeparate solves a component again, for the callers that it has, and writes its sketches.
func (s *system) refineSeparate(component int32) {
	s.overBudget = false
	if s.Sketches.Procedures[s.components.Members(component)[0]].Copied {
		return
	}
	s.load(component)
	for i := range s.members {
		s.refine(i)
		s.imposeGlobals(i)
	}
	s.solve()
	for i, member := range s.members {
		s.Sketches.Procedures[member] = s.writeSeparate(i)
		if s.options.Refine {
			s.recordActuals(i)
		}
	}
}

// refines reports whether a call counts towards its callee's context. A recursive one cannot: the
// callee is not solved after the caller.
func (s *Solution) refines(caller, callee int32) bool {
	return s.program.Procedures[callee].Kind == constraint.Defined && s.components.Of[callee] < s.components.Of[caller]
}

// refine is algorithm F.3: each parameter becomes as specific as the join of its arguments.
// The join starts from the first call site; from the top element it would stay there.
func (s *system) refine(member int) {
	callee := s.members[member]
	var formals []actual
	recursive, previous := false, int32(-1)
	for _, caller := range s.callers.From(callee) {
		if s.components.Of[caller] <= s.components.Of[callee] {
			recursive = true
		} else if caller != previous {
			formals = s.joinActuals(formals, s.actuals[caller], callee)
		}
		previous = caller
	}
	for _, a := range formals {
		// A recursive call passes something of the parameter's own shape, so the join has no field
		// that the parameter lacks.
		if recursive && a.formal.contravariant() {
			a.sketch = a.sketch.rootOnly()
		}
		s.impose(a.sketch, s.child(s.selves[member], a.formal))
	}
}

// joinActuals joins the formals of a callee with the actuals that one caller has for it.
func (s *system) joinActuals(formals, actuals []actual, callee int32) []actual {
	first, _ := slices.BinarySearchFunc(actuals, callee, func(a actual, callee int32) int { return int(a.callee - callee) })
	for _, a := range actuals[first:] {
		if a.callee != callee {
			break
		}
		i := slices.IndexFunc(formals, func(f actual) bool { return f.formal == a.formal })
		if i < 0 {
			formals = append(formals, a)
			continue
		}
		joined := s.join(formals[i].sketch, a.sketch, maxContext)
		if !a.formal.contravariant() { // a result has to suit all its uses
			joined.states[0].upper = s.union(formals[i].sketch.states[0].upper, a.sketch.states[0].upper)
		}
		formals[i].sketch = joined
	}
	return formals
}

// recordActuals keeps the sketches that the callees of a member will be refined by.
func (s *system) recordActuals(member int) {
	id := s.members[member]
	proc, first := s.program.Procedures[id], s.first[member]
	var list []actual
	for i, t := range proc.Terms {
		v := proc.Vars[t.Var]
		if v.Kind != constraint.Instance || !isFormal(proc, t) || !s.refines(id, v.Ref) {
			continue
		}
		n, formal := s.root(first+int32(i)), keyOf(t.Label)
		// The argument knows more than the copy of the parameter: its other uses.
		if sources := s.backward.From(n); formal.contravariant() && len(sources) == 1 && sources[0]%edgeKinds == plainEdge {
			n = sources[0] / edgeKinds
		}
		sketch := s.sketchOf(n, maxContext)
		if formal.contravariant() { // what else the caller uses it for is not the callee's purpose
			sketch.states[0].upper = s.intersect(sketch.states[0].upper, s.untagged)
		}
		list = append(list, actual{v.Ref, formal, sketch})
	}
	slices.SortStableFunc(list, func(a, b actual) int { return int(a.callee - b.callee) })
	s.actuals[id] = list
}

// isFormal reports whether a term is in_N or out, directly on a base variable.
func isFormal(proc *constraint.Procedure, t constraint.Term) bool {
	isSlot := t.Label.Kind == constraint.In || t.Label.Kind == constraint.Out
	return isSlot && proc.Terms[t.Parent].Parent == constraint.NoTerm
}

// globalUses returns the sketch of each global that the component mentions.
func (s *system) globalUses() (uses []globalUse) {
	for global, n := range s.globalNodes {
		uses = append(uses, globalUse{global, s.sketchOf(n, maxContext)})
	}
	return uses
}

// meetGlobals combines what all components know of each global, for one of so many shares of them.
func (s *system) meetGlobals(uses [][]globalUse, share, shares int) {
	for _, list := range uses {
		for _, use := range list {
			if int(use.global)%shares != share {
				continue
			}
			if known := s.globals[use.global]; known != nil {
				lower := s.union(known.states[0].lower, use.sketch.states[0].lower)
				use.sketch = s.meet(known, use.sketch, maxContext)
				use.sketch.states[0].lower = lower // it holds whatever any procedure puts in it
			}
			s.globals[use.global] = use.sketch
		}
	}
}

// imposeGlobals gives each global of a member what the whole program knows of it.
func (s *system) imposeGlobals(member int) {
	proc := s.program.Procedures[s.members[member]]
	if proc.Kind == constraint.Initialiser && proc.Address != 0 { // it only tells of globals
		return
	}
	for i, t := range proc.Terms {
		if v := proc.Vars[t.Var]; v.Kind == constraint.Shared && t.Parent == constraint.NoTerm {
			if n := s.first[member] + int32(i); s.globalNodes[v.Ref] == n && s.globals[v.Ref] != nil {
				s.impose(s.globals[v.Ref], n)
			}
		}
	}
}
