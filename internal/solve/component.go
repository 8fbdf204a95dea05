package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// componentBudget is the most terms of a recursive component that is solved as one. In a larger
// one nearly everything would unify, and no second processor could help.
const componentBudget = 1 << 14

// findComponents orders the procedures. A component over budget loses the calls that close its
// cycles: the first pass takes them for calls to unknown functions, and the second sees the
// schemes that the first has found.
func (s *Solution) findComponents() (topDown, bottomUp *graph.Graph) {
	procedures := s.program.Procedures
	var edges, reversed []graph.Edge
	for i, proc := range procedures {
		for _, v := range proc.Vars {
			if v.Kind == constraint.Instance || v.Kind == constraint.Reference {
				edges = append(edges, graph.Edge{From: int32(i), To: v.Ref})
			}
			if v.Kind == constraint.Instance {
				reversed = append(reversed, graph.Edge{From: v.Ref, To: int32(i)})
			}
		}
	}
	calls := graph.New(len(procedures), edges)
	s.callers = graph.New(calls.Len(), reversed)
	s.components.Set(calls)
	rank := make([]int32, len(procedures))
	for c := range int32(s.components.Len()) {
		members, terms := s.components.Members(c), 0
		for _, member := range members {
			terms += len(procedures[member].Terms)
		}
		if first := procedures[members[0]]; terms > componentBudget && len(members) > 1 {
			s.rankCalleesFirst(calls, c, rank)
			s.warn(first, " is one of %d functions that call each other, which is over the work budget: "+
				"they were solved one at a time", len(members))
		}
	}
	if len(s.Warnings) > 0 {
		calls = graph.New(len(procedures), slices.DeleteFunc(edges, func(e graph.Edge) bool {
			return s.components.Of[e.From] == s.components.Of[e.To] && rank[e.From] < rank[e.To]
		}))
		s.components.Set(calls)
	}
	for c := range int32(s.components.Len()) {
		for i, member := range s.components.Members(c) {
			s.position[member] = int32(i)
		}
	}
	return s.components.Condense(calls)
}

// rankCalleesFirst numbers the members of a component in the postorder of a depth-first search.
// A call to a higher number then goes to an ancestor, which stays later in any order of the rest.
func (s *Solution) rankCalleesFirst(calls *graph.Graph, component int32, rank []int32) {
	type visit struct{ node, next int32 }
	root, count := s.components.Members(component)[0], int32(0)
	rank[root] = -1
	for walk := []visit{{node: root}}; len(walk) > 0; {
		v := &walk[len(walk)-1]
		if callees := calls.From(v.node); int(v.next) < len(callees) {
			to := callees[v.next]
			if v.next++; s.components.Of[to] == component && rank[to] == 0 {
				rank[to], walk = -1, append(walk, visit{node: to})
			}
			continue
		}
		count++
		rank[v.node], walk = count, walk[:len(walk)-1]
	}
}
