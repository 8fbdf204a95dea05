package solve

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// polarity is the set of directions in which values cross a boundary at a node.
type polarity uint8

const (
	inflow     polarity = 1 << iota // from callers
	outflow                         // to callers
	toCallee                        // into the shared part of a callee's scheme
	fromCallee                      // out of it

	visibleFlow = inflow | outflow
	calleeFlow  = toCallee | fromCallee
)

// under returns the polarity of a child. A contravariant label swaps the directions.
func (p polarity) under(k key) polarity {
	if k.contravariant() {
		return p>>1&(inflow|toCallee) | p<<1&(outflow|fromCallee)
	}
	return p
}

// ofCallee restates the polarity of a node of a scheme as its caller sees it.
func (p polarity) ofCallee() polarity { return p & visibleFlow << 2 }

// node is a derived type variable.
type node struct {
	view
	lower, upper Bound
	same         int32    // its parent in a union-find of nodes that turned out to be one
	owner        int32    // the node that holds its children
	arcs         span     // of an owner, in system.arcs
	open         polarity // how callers and the shared parts of callees see it
	below        polarity // how constraints use what is derived from it
	next         int32    // in its shape's list
}

type span struct{ start, end int32 }

// mention records that child is parent.key.
type mention struct {
	key           key
	parent, child int32
}

// edge is from ⊑ to. A shifted edge stands for pointer or integer arithmetic.
type edge struct {
	from, to int32
	shifted  bool
}

// pairKey is two numbers in one word, which sorts much faster than a struct.
type pairKey uint64

func keyOfPair(from, to int32) pairKey { return pairKey(uint32(from))<<32 | pairKey(uint32(to)) }

func (p pairKey) from() int32 { return int32(p >> 32) }
func (p pairKey) to() int32   { return int32(p) }

// arc leads to a child. Its key counts from the origin of the parent's shape.
type arc struct {
	key key
	to  int32
}

// system is the constraints of one call-graph component. A worker reuses one for all of them.
type system struct {
	*Solution
	bounds
	shapes
	nodes    []node
	mentions []mention
	edges    []edge
	arcs     []arc
	sums     []sum
	loose    []edge // carry only how a pointer is used, and join no shapes

	members []int32
	first   []int32 // by member: the node of its term 0
	selves  []int32 // by member

	firstSum    []int           // by member: its first entry in sums
	globalNodes map[int32]int32 // by global
	overBudget  bool

	closer
	unfolder
	propagator
	sharer
	extractor
	flowFinder
	writer
}

func (s *system) add(v view) int32 {
	id := int32(len(s.nodes))
	s.nodes = graph.Push(s.nodes, node{view: v, same: id, owner: id})
	return id
}

func (s *system) root(n int32) int32 {
	for s.nodes[n].same != n {
		s.nodes[n].same = s.nodes[s.nodes[n].same].same
		n = s.nodes[n].same
	}
	return n
}

// merge makes two nodes of one shape the same.
func (s *system) merge(a, b int32) {
	if a, b = s.root(a), s.root(b); a != b {
		x, y := &s.nodes[a], &s.nodes[b]
		y.same, x.open, x.below = a, x.open|y.open, x.below|y.below
		x.lower, x.upper = s.union(x.lower, y.lower), s.union(x.upper, y.upper)
	}
}

func (s *system) equate(a, b int32) {
	s.unify(s.nodes[a].view, s.nodes[b].view)
	s.merge(a, b)
}

func (s *system) child(parent int32, k key) int32 {
	n := s.add(s.derive(s.nodes[parent].view, k))
	s.mentions = graph.Push(s.mentions, mention{k, parent, n})
	return n
}

func (s *system) subtype(from, to, offset int32, shifted bool) {
	v := s.nodes[from].view
	s.unify(view{v.shape, v.pos + offset}, s.nodes[to].view)
	s.edges = graph.Push(s.edges, edge{from, to, shifted})
}

func (s *system) bound(n int32, lower, upper Bound) {
	x := &s.nodes[s.root(n)]
	x.lower, x.upper = s.union(x.lower, lower), s.union(x.upper, upper)
}

// load builds the system of a component, with an instance of a scheme at each call out of it.
func (s *system) load(component int32) {
	s.reset()
	s.nodes, s.mentions, s.edges, s.arcs = s.nodes[:0], s.mentions[:0], s.edges[:0], s.arcs[:0]
	s.sums, s.loose, s.attached = s.sums[:0], s.loose[:0], s.attached[:0]
	s.members, s.first, s.firstSum, s.selves = s.components.Members(component), s.first[:0], s.firstSum[:0], s.selves[:0]
	s.globalNodes, s.overBudget = nil, false
	for range s.members {
		s.selves = append(s.selves, s.add(s.fresh()))
	}
	for _, member := range s.members {
		s.first = append(s.first, int32(len(s.nodes)))
		s.addTerms(s.program.Procedures[member])
	}
	for i, member := range s.members {
		proc := s.program.Procedures[member]
		s.firstSum = append(s.firstSum, len(s.sums))
		s.addConstraints(proc, s.first[i])
		for id, t := range proc.Terms {
			if t.Parent == constraint.NoTerm {
				s.bind(proc.Vars[t.Var], s.first[i]+int32(id), i, component)
			}
		}
	}
}

func (s *system) addTerms(proc *constraint.Procedure) {
	first := int32(len(s.nodes))
	for _, t := range proc.Terms {
		if t.Parent == constraint.NoTerm {
			s.add(s.fresh())
			continue
		}
		parent := first + int32(t.Parent)
		child := s.child(parent, keyOf(t.Label))
		switch t.Label.Kind {
		case constraint.Field:
			class := &s.all[s.find(s.nodes[child].view).shape]
			class.count = longer(class.count, t.Label.Count)
		case constraint.Load:
			s.bound(parent, 0, s.upper[constraint.Read])
		case constraint.Store:
			s.bound(parent, 0, s.upper[constraint.Written])
		}
	}
}

// bind ties a base variable to what it stands for.
func (s *system) bind(v constraint.Var, n int32, member int, component int32) {
	switch v.Kind {
	case constraint.Self:
		s.equate(s.selves[member], n)
	case constraint.Shared:
		if s.globalNodes == nil {
			s.globalNodes = map[int32]int32{}
		}
		if other, ok := s.globalNodes[v.Ref]; ok {
			s.equate(other, n)
		} else {
			s.globalNodes[v.Ref] = n
		}
	case constraint.Instance, constraint.Reference:
		if s.components.Of[v.Ref] == component { // recursion is monomorphic
			s.equate(s.selves[s.position[v.Ref]], n)
		} else if s.components.Of[v.Ref] < component || s.schemesDone {
			s.instantiate(s.schemes[v.Ref], n)
		}
	}
}

// constant returns the atom that a term is, if it is one.
func constant(proc *constraint.Procedure, id constraint.TermID) (constraint.Atom, bool) {
	t := proc.Terms[id]
	v := &proc.Vars[t.Var]
	return constraint.Atom(v.Ref), t.Parent == constraint.NoTerm && v.Kind == constraint.Constant
}

func (s *system) addConstraints(proc *constraint.Procedure, first int32) {
	s.used = graph.Zeroed(s.used, len(proc.Terms))
	for _, c := range proc.Constraints {
		left, right := first+int32(c.Left), first+int32(c.Right)
		switch c.Kind {
		case constraint.Extent:
			*s.flagsOf(s.nodes[left].view) |= isPointer
		case constraint.Add, constraint.Sub:
			s.sums = append(s.sums, sum{x: left, y: right, z: first + int32(c.Result), subtract: c.Kind == constraint.Sub})
			s.used[c.Left], s.used[c.Right], s.used[c.Result] = s.used[c.Left]|outflow, s.used[c.Right]|outflow, s.used[c.Result]|inflow
			for _, id := range c.Operands() {
				if a, ok := constant(proc, id); ok {
					*s.flagsOf(s.nodes[first+int32(id)].view) |= s.kind[a]
				}
			}
		case constraint.Subtype:
			s.used[c.Left], s.used[c.Right] = s.used[c.Left]|outflow, s.used[c.Right]|inflow
			sub, subConstant := constant(proc, c.Left)
			super, superConstant := constant(proc, c.Right)
			switch {
			case subConstant && superConstant, (subConstant || superConstant) && c.Weak:
			case subConstant:
				s.constrain(right, s.lower[sub], 0, sub)
			case superConstant:
				s.constrain(left, 0, s.upper[super], super)
			default:
				s.subtype(left, right, c.Offset, c.Offset != 0 || c.Stride != 0)
			}
		}
	}
	for id := len(proc.Terms) - 1; id >= 0; id-- {
		if t := proc.Terms[id]; t.Parent != constraint.NoTerm {
			below := s.used[id].under(keyOf(t.Label))
			s.used[t.Parent] |= below
			s.nodes[s.root(first+int32(t.Parent))].below |= below
		}
	}
}

func (s *system) constrain(n int32, lower, upper Bound, a constraint.Atom) {
	s.bound(n, lower, upper)
	*s.flagsOf(s.nodes[n].view) |= s.kind[a]
}
