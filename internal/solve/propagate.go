package solve

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// propagator is S-Trans for constants: lower bounds flow along edges, and upper bounds against them.
type propagator struct {
	forward, backward graph.Graph // to an edge's other end, times edgeKinds, plus its kind
	queue             []int32
	queued            []bool
	used              []polarity // by term
}

const (
	plainEdge = iota
	shiftedEdge
	looseEdge
	edgeKinds = 4
)

func (s *system) propagate() {
	s.scratch = s.scratch[:0]
	for _, e := range s.edges {
		if e.shifted {
			s.listEdge(e.from, e.to, shiftedEdge)
		} else {
			s.listEdge(e.from, e.to, plainEdge)
		}
	}
	s.forward.Set(len(s.nodes), s.scratch)
	for i, e := range s.scratch {
		s.scratch[i] = graph.Edge{From: e.To / edgeKinds, To: e.From*edgeKinds + e.To%edgeKinds}
	}
	for _, e := range s.loose {
		s.listEdge(e.to, e.from, looseEdge)
	}
	s.backward.Set(len(s.nodes), s.scratch)
	access := s.union(s.upper[constraint.Read], s.upper[constraint.Written])
	spread := func(g *graph.Graph, field func(n int32) *Bound) {
		s.flood(g, func(n int32) bool { return *field(n) != 0 }, func(from, to, kind int32) bool {
			b := *field(from)
			switch kind {
			case shiftedEdge:
				b = s.intersect(b, s.shiftable)
			case looseEdge:
				b = s.intersect(b, access)
			}
			old := *field(to)
			*field(to) = s.union(old, b)
			return *field(to) != old
		})
	}
	spread(&s.forward, func(n int32) *Bound { return &s.nodes[n].lower })
	spread(&s.backward, func(n int32) *Bound { return &s.nodes[n].upper })
}

func (s *system) listEdge(from, to, kind int32) {
	if from, to = s.root(from), s.root(to); from != to {
		s.scratch = graph.Push(s.scratch, graph.Edge{From: from, To: to*edgeKinds + kind})
	}
}

// flood carries facts along a graph from its seeds until carry reports no more change.
func (s *system) flood(g *graph.Graph, seed func(n int32) bool, carry func(from, to, kind int32) bool) {
	s.queue, s.queued = s.queue[:0], graph.Zeroed(s.queued, len(s.nodes))
	for n := range int32(len(s.nodes)) {
		if len(g.From(n)) > 0 && seed(n) {
			s.queue, s.queued[n] = append(s.queue, n), true
		}
	}
	for len(s.queue) > 0 {
		from := s.queue[len(s.queue)-1]
		s.queue, s.queued[from] = s.queue[:len(s.queue)-1], false
		for _, target := range g.From(from) {
			if to := target / edgeKinds; carry(from, to, target%edgeKinds) && !s.queued[to] {
				s.queue, s.queued[to] = append(s.queue, to), true
			}
		}
	}
}
