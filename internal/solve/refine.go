package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// actual is the sketch of an argument, or of the use of a result, at one call.
type actual struct {
	callee int32
	formal key
	sketch *sketch
}

// globalUse is what one component knows of a global.
type globalUse struct {
	global int32
	sketch *sketch
}

// The limits of top-down refinement. It looks at the top of each type, at a sample of the calls.
const (
	contextStates = 8
	globalStates  = 12
	maxCallers    = 32
)

// refine is algorithm F.3: each parameter becomes as specific as the join of its arguments.
// The join starts from the first call site; from the top element it would stay there.
func (s *system) refine(member int) {
	callee := s.members[member]
	var formals []actual
	callers := slices.Compact(slices.Clone(s.callers.From(callee)))
	for _, caller := range callers[:min(len(callers), maxCallers)] {
		if s.components.Of[caller] <= s.components.Of[callee] {
			continue
		}
		list := s.actuals[caller]
		first, _ := slices.BinarySearchFunc(list, callee, func(a actual, callee int32) int { return int(a.callee - callee) })
		for _, a := range list[first:] {
			if a.callee != callee {
				break
			}
			formals = s.joinActual(formals, a)
		}
	}
	for _, a := range formals {
		s.impose(a.sketch, s.child(s.selves[member], a.formal))
	}
}

func (s *system) joinActual(formals []actual, a actual) []actual {
	i := slices.IndexFunc(formals, func(f actual) bool { return f.formal == a.formal })
	if i < 0 {
		return append(formals, a)
	}
	joined := s.join(formals[i].sketch, a.sketch, contextStates)
	if !a.formal.contravariant() { // a result has to suit all its uses
		joined.states[0].upper = s.union(formals[i].sketch.states[0].upper, a.sketch.states[0].upper)
	}
	formals[i].sketch = joined
	return formals
}

// recordActuals keeps the sketches that the callees of a member will be refined by.
func (s *system) recordActuals(member int) {
	id := s.members[member]
	proc, first := s.program.Procedures[id], s.first[member]
	var list []actual
	for i, t := range proc.Terms {
		v := proc.Vars[t.Var]
		if v.Kind != constraint.Instance || t.Parent == constraint.NoTerm || proc.Terms[t.Parent].Parent != constraint.NoTerm ||
			s.program.Procedures[v.Ref].Kind != constraint.Defined || s.components.Of[v.Ref] >= s.components.Of[id] {
			continue
		}
		n, formal := s.root(first+int32(i)), keyOf(t.Label)
		// The argument knows more than the copy of the parameter: its other uses.
		if sources := s.backward.From(n); formal.contravariant() && len(sources) == 1 && sources[0]%edgeKinds == plainEdge {
			n = sources[0] / edgeKinds
		}
		sketch := s.sketchOf(n, contextStates)
		if formal.contravariant() { // what else the caller uses it for is not the callee's purpose
			sketch.states[0].upper = s.intersect(sketch.states[0].upper, s.untagged)
		}
		list = append(list, actual{v.Ref, formal, sketch})
	}
	slices.SortStableFunc(list, func(a, b actual) int { return int(a.callee - b.callee) })
	s.actuals[id] = list
}

// globalUses returns the sketch of each global that the component mentions.
func (s *system) globalUses() (uses []globalUse) {
	for global, n := range s.shared {
		uses = append(uses, globalUse{global, s.sketchOf(n, globalStates)})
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
				use.sketch = s.meet(known, use.sketch, globalStates)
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
			if n := s.first[member] + int32(i); s.shared[v.Ref] == n && s.globals[v.Ref] != nil {
				s.impose(s.globals[v.Ref], n)
			}
		}
	}
}
