package solve

import (
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// flowFinder finds the polymorphism of a scheme: the pairs of visible nodes where a value that
// callers put into one comes out of the other.
type flowFinder struct {
	flows          []edge    // between visible nodes
	pairs          []pairKey // their ends, sorted
	sources, sinks []int32   // the visible nodes that flows can start and end at
	reach          []reached // by node
	touched        []int32
}

// reached holds one bit for each of up to 64 visible nodes that reach a node, or that it reaches.
type reached struct{ any, unshifted uint64 }

const seedsAtOnce = 64

// The work that the flows of one scheme may take. Only a huge recursive component needs more,
// where each member would otherwise walk all the others.
const (
	leastTracing   = 1 << 17
	tracingPerNode = 64
	maxFlows       = 1 << 12 // that a call copies
)

// A scheme keeps the flows that start or end at a formal. It keeps those from field to field
// only if there are so few, in all and within single arguments.
//
//	void swap(struct pair *p) { T t = p->a; p->a = p->b; p->b = t; }
//
// A function with more works on one particular struct, and is not polymorphic in its fields. The
// bounds that such flows carry are in the shared states already.
const (
	maxFieldFlows = 128
	maxInnerFlows = 16
)

// maxFlowDepth is the most labels on the way to either end of a flow that a scheme keeps, which
// is six pointers. Each function of a chain would otherwise spell out all those below it.
//
//	int sum_0(struct s0 *p) { return p->n + sum_1(p->next); }
const maxFlowDepth = 13

// findFlows lists the edges between visible nodes, apart from those that their parents imply.
func (s *system) findFlows(whole bool) {
	s.budget = leastTracing + tracingPerNode*len(s.nodes)/len(s.members)
	s.flows, s.sources, s.sinks = s.flows[:0], s.sources[:0], s.sinks[:0]
	var formalSources, formalSinks int // the formals come first
	for i, v := range s.visible {
		if !whole && v.depth > maxFlowDepth {
			continue
		}
		if v.open&inflow != 0 && len(s.forward.From(v.node)) > 0 {
			s.sources = append(s.sources, int32(i))
		}
		if v.open&outflow != 0 && len(s.backward.From(v.node)) > 0 {
			s.sinks = append(s.sinks, int32(i))
		}
		if v.parent <= 0 {
			formalSources, formalSinks = len(s.sources), len(s.sinks)
		}
	}
	fieldSources, fieldSinks := s.sources[formalSources:], s.sinks[formalSinks:]
	complete := s.addFlows(s.sources[:formalSources], s.sinks, false, maxFlows) &&
		s.addFlows(s.sinks[:formalSinks], fieldSources, true, maxFlows)
	atFormals := len(s.flows)
	if whole {
		complete = complete && s.addFlows(fieldSources, fieldSinks, false, maxFlows)
	} else if !s.addFlows(fieldSources, fieldSinks, false, atFormals+maxFieldFlows) {
		s.flows = s.flows[:atFormals]
	}
	s.overBudget = s.overBudget || !complete
	s.dropImpliedFlows()
	if !whole {
		s.dropInnerFlows()
	}
	s.findAliases(s.sinks[:min(len(s.sinks), seedsAtOnce)])
}

// addFlows lists the flows between some seeds and some other visible nodes. It reports false if it
// had to stop, at the budget or with limit flows in all.
func (s *system) addFlows(seeds, others []int32, backward bool, limit int) bool {
	g := &s.forward
	if backward {
		g = &s.backward
	}
	for ; len(seeds) > 0 && len(others) > 0; seeds = seeds[min(len(seeds), seedsAtOnce):] {
		if s.trace(g, seeds[:min(len(seeds), seedsAtOnce)]); s.budget <= 0 {
			return false
		}
		for _, other := range others {
			r := s.reach[s.visible[other].node]
			for mask := r.any; mask != 0; mask &= mask - 1 {
				bit := bits.TrailingZeros64(mask)
				flow := edge{seeds[bit], other, r.unshifted>>bit&1 == 0}
				if backward {
					flow.from, flow.to = flow.to, flow.from
				}
				if len(s.flows) >= limit {
					return false
				} else if flow.from != flow.to {
					s.flows = append(s.flows, flow)
				}
			}
		}
	}
	return true
}

// trace marks what up to 64 visible nodes reach in a graph.
func (s *system) trace(g *graph.Graph, seeds []int32) {
	for _, n := range s.touched {
		if int(n) < len(s.reach) {
			s.reach[n] = reached{}
		}
	}
	s.touched = s.touched[:0]
	for i, seed := range seeds {
		n := s.visible[seed].node
		s.reach[n], s.touched = reached{1 << i, 1 << i}, append(s.touched, n)
	}
	s.queue = append(s.queue[:0], s.touched...)
	for next := 0; next < len(s.queue) && s.budget > 0; next++ {
		from := s.queue[next]
		for _, target := range g.From(from) {
			s.budget--
			to, kind := target/edgeKinds, target%edgeKinds
			old := s.reach[to]
			now := reached{old.any | s.reach[from].any, old.unshifted}
			if kind == plainEdge {
				now.unshifted |= s.reach[from].unshifted
			}
			if now == old || kind == looseEdge {
				continue
			}
			s.reach[to], s.queue = now, append(s.queue, to)
			if old.any == 0 {
				s.touched = append(s.touched, to)
			}
		}
	}
}

// dropImpliedFlows removes a.l ⊑ b.l where a ⊑ b is a flow too.
func (s *system) dropImpliedFlows() {
	s.pairs = s.pairs[:0]
	for _, e := range s.flows {
		s.pairs = append(s.pairs, keyOfPair(e.from, e.to))
	}
	slices.Sort(s.pairs)
	s.flows = slices.DeleteFunc(s.flows, func(e edge) bool {
		from, to := &s.visible[e.from], &s.visible[e.to]
		if from.key != to.key {
			return false
		}
		if from.key.contravariant() {
			from, to = to, from
		}
		_, implied := slices.BinarySearch(s.pairs, keyOfPair(from.parent, to.parent))
		return implied
	})
}

func (s *system) dropInnerFlows() {
	isInner := func(e edge) bool {
		from, to := &s.visible[e.from], &s.visible[e.to]
		return from.formal == to.formal && from.parent > 0 && to.parent > 0
	}
	count := 0
	for _, e := range s.flows {
		if isInner(e) {
			count++
		}
	}
	if count > maxInnerFlows {
		s.flows = slices.DeleteFunc(s.flows, isInner)
	}
}

// findAliases keeps, as a hidden node, each local pointer that flows out in several places:
// what a caller stores through one, it can load through another.
func (s *system) findAliases(sinks []int32) {
	s.trace(&s.backward, sinks)
	var masks []uint64
	for _, n := range s.touched {
		mask := s.reach[n].any
		isLocalSource := s.place[n] == 0 && len(s.backward.From(n)) == 0
		mayBePointer := s.all[s.nodes[n].shape].flags&isInteger == 0
		if bits.OnesCount64(mask) >= 2 && isLocalSource && mayBePointer && !slices.Contains(masks, mask) {
			masks = append(masks, mask)
		}
	}
	slices.Sort(masks)
	for _, mask := range masks {
		first := s.visible[sinks[bits.TrailingZeros64(mask)]].node
		s.visible = append(s.visible, visible{node: ^first, parent: -1})
		for ; mask != 0; mask &= mask - 1 {
			to := sinks[bits.TrailingZeros64(mask)]
			s.flows = append(s.flows, edge{int32(len(s.visible) - 1), to, s.nodes[s.visible[to].node].pos != s.nodes[first].pos})
		}
	}
}

// transfer is a flow of a scheme that a caller can state in terms of its own arguments.
type transfer struct{ from, to endpoint }

// endpoint is a parameter or a result, what it points to, or one field of that.
type endpoint struct {
	formal       constraint.Label
	depth        int // how many labels follow the formal
	offset, size int32
}

const (
	formalItself = iota
	formalPointee
	formalField
)

// findTransfers lists the flows between two formals, between their pointees, and between one
// formal and a field of another.
func (s *system) findTransfers() (list []transfer) {
	for _, e := range s.flows {
		from, fromNear := s.endpointOf(e.from)
		to, toNear := s.endpointOf(e.to)
		if e.shifted || !fromNear || !toNear || from.formal == to.formal {
			continue
		}
		sameDepth := from.depth == to.depth && from.depth != formalField
		accessor := from.depth+to.depth == formalField && from.depth != to.depth
		if sameDepth || accessor {
			list = append(list, transfer{from, to})
		}
	}
	return list
}

func (s *system) endpointOf(index int32) (e endpoint, ok bool) {
	v := s.visible[index]
	if v.formal == 0 {
		return e, false
	}
	formal := s.visible[v.formal]
	e.formal = formal.key.label()
	switch {
	case index == v.formal:
		return e, true
	case v.parent == v.formal:
		e.depth = formalPointee
		return e, v.key.inShape() == deref
	}
	region := s.visible[v.parent]
	if region.parent != v.formal || region.key.inShape() != deref || v.key.kind() != constraint.Field {
		return e, false
	}
	pointer := s.nodes[formal.node].view
	field := v.key.shift(-pointer.pos - s.target(pointer.shape, deref).pos).label()
	e.depth, e.offset, e.size = formalField, field.Offset, field.Size
	return e, true
}
