package solve

import (
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// facts is what is known of one node of a sketch, apart from its children.
type facts struct {
	lower, upper Bound
	count        int32 // as in constraint.Label, if the node is a field
	flags        flags
}

// combine returns all that either of two sets of facts says.
func (s *bounds) combine(a, b facts) facts {
	return facts{s.union(a.lower, b.lower), s.union(a.upper, b.upper), longer(a.count, b.count), a.flags | b.flags}
}

// longer picks the count of a field that is seen with two: a known length beats an unknown one.
func longer(a, b int32) int32 {
	if a == 0 || b == 0 {
		return a + b
	}
	return max(a, b)
}

// state is a node of the shared part of a scheme. It never changes, so every call and every later
// scheme can refer to it without a copy.
type state struct {
	facts
	*labels // nil in a leaf
}

// labels lead from a state to others.
type labels struct {
	arcs      []stateArc   // those that the state's own procedure uses, by key
	inherited *inheritance // the others, or nil
	all       atomic.Pointer[labelMap]
	number    uint32 // unique, and not 0
}

// inheritance is the states of callees that all the states of one shape have the labels of.
type inheritance struct {
	from []ref
	all  atomic.Pointer[labelMap]
}

type stateArc struct {
	key key
	to  ref
}

// ref is a pointer that lies pos bytes past the origin of a state. The zero ref is none.
type ref struct {
	*state
	pos int32
}

func (x *state) isLeaf() bool { return x.labels == nil }

// carried is how much of a pointer's offset carries over to a child: all to its pointee, and none
// to anything else.
func carried(k key, pos int32) int32 {
	if k.inShape() == deref {
		return pos
	}
	return 0
}

// labelsOf returns every label of a state, the inherited ones included. It works them out on first
// use. Workers may race to do so, but they all go on with the first result that is stored.
func (s *bounds) labelsOf(x *state) *labelMap {
	if all := x.all.Load(); all != nil {
		return all
	}
	s.pendingStates = append(s.pendingStates[:0], x)
	for len(s.pendingStates) > 0 {
		top, before := s.pendingStates[len(s.pendingStates)-1], len(s.pendingStates)
		if in := top.inherited; in != nil && in.all.Load() == nil {
			for _, r := range in.from {
				if r.all.Load() == nil {
					s.pendingStates = append(s.pendingStates, r.state)
				}
			}
			if len(s.pendingStates) > before {
				continue
			}
			in.all.CompareAndSwap(nil, s.flatten(in.from))
		}
		if top.all.Load() == nil {
			// An own arc leads to a state that has already taken in what is inherited under its label.
			top.all.CompareAndSwap(nil, top.inherited.labels().union(newLabelMap(top.arcs), func(_, own ref) ref { return own }))
		}
		s.pendingStates = s.pendingStates[:before-1]
	}
	return x.all.Load()
}

func (in *inheritance) labels() *labelMap {
	if in == nil {
		return noLabels
	}
	return in.all.Load()
}

// maxShifted is the most labels that a state inherits from a callee at an offset. A pointer that
// moves through a buffer would otherwise give each caller the labels of its callees at ever more offsets.
const maxShifted = 64

// flatten joins the labels of some states, which have been worked out.
func (s *bounds) flatten(states []ref) *labelMap {
	all := noLabels
	for _, r := range states {
		labels := r.all.Load()
		if r.pos != 0 && labels.size > maxShifted {
			labels = newLabelMap(r.arcs[:min(len(r.arcs), maxShifted)])
		}
		all = all.union(labels.seenFrom(r.pos), s.meetStates)
	}
	return all
}

// meetStates returns a state with the facts of both, and the labels of the first that has any.
// The labels of both would take a product of automata, which grows without end on recursive types.
func (s *bounds) meetStates(a, b ref) ref {
	if a.isLeaf() {
		a, b = b, a
	}
	switch both := s.combine(a.facts, b.facts); {
	case both == a.facts:
		return a
	case both == b.facts && a.isLeaf():
		return b
	default:
		return ref{&state{facts: both, labels: a.labels}, a.pos}
	}
}

// sharer turns the nodes that callers can see into states.
type sharer struct {
	stateOf []*state // by node
	// Nodes with one owner have the same labels. So do the nodes of one shape that have no children.
	rowLabels    []*labels // by the first arc of a row
	shapeLabels  []*labels
	inheritances []*inheritance // by shape
	ownArcs      []stateArc
}

// share makes a state for each visible node of a solved system that says anything.
func (s *system) share() {
	s.stateOf = append(s.stateOf[:0], make([]*state, len(s.nodes))...)
	s.queue = s.queue[:0]
	for n := range int32(len(s.nodes)) {
		x := &s.nodes[n]
		if x.same != n || x.open&visibleFlow == 0 {
			continue
		}
		if s.observable(n, x.open) != (facts{}) || len(s.children(n)) > 0 || s.classes[x.shape].inherited != nil {
			s.queue = append(s.queue, n)
		}
	}
	states := make([]state, len(s.queue))
	for i, n := range s.queue {
		s.stateOf[n] = &states[i]
	}
	s.rowLabels, s.shapeLabels = graph.Zeroed(s.rowLabels, len(s.arcs)), graph.Zeroed(s.shapeLabels, len(s.all))
	s.inheritances = graph.Zeroed(s.inheritances, len(s.all))
	for i, n := range s.queue {
		states[i] = state{s.observable(n, s.nodes[n].open), s.shareLabels(n)}
	}
}

func (s *system) shareLabels(n int32) *labels {
	row, id := s.row(n), s.nodes[n].shape
	if row.start == row.end && s.classes[id].inherited == nil {
		return nil
	}
	known := &s.shapeLabels[id]
	if row.start < row.end {
		known = &s.rowLabels[row.start]
	}
	if *known == nil {
		if from := s.classes[id].inherited; from != nil && s.inheritances[id] == nil {
			s.inheritances[id] = &inheritance{from: from}
		}
		s.ownArcs = s.ownArcs[:0]
		for _, a := range s.children(n) {
			if to := s.stateOf[s.root(a.to)]; to != nil {
				s.ownArcs = append(s.ownArcs, stateArc{a.key, ref{to, s.target(id, a.key).pos}})
			}
		}
		*known = &labels{arcs: exactly(s.ownArcs), inherited: s.inheritances[id], number: s.labelCount.Add(1)}
	}
	return *known
}

// observable is what callers can learn of a node: upper bounds where values flow in, and lower
// bounds where they flow out.
func (s *system) observable(n int32, open polarity) facts {
	x := &s.nodes[n]
	f := facts{count: s.all[x.shape].count, flags: s.all[x.shape].flags}
	if open&outflow != 0 {
		f.lower = x.lower
	}
	if open&inflow != 0 {
		f.upper = x.upper
	}
	return f
}

// hasLabel reports whether a node with these flags really has a label. The closure also adds load
// and store in case a caller uses them.
func (f flags) hasLabel(k key) bool {
	switch k.kind() {
	case constraint.Load:
		return f&canLoad != 0
	case constraint.Store:
		return f&canStore != 0
	}
	return true
}
