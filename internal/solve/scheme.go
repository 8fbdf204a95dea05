package solve

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/graph"
)

// scheme is a simplified type scheme: the part of a closed system that callers can observe.
// Node 0 and shape 0 are the procedure. It keeps upper bounds where values flow in, lower
// bounds where they flow out, and the edges from the former to the latter.
type scheme struct {
	shapes    []schemeShape
	shapeArcs []shapeArc
	nodes     []schemeNode
	mentions  []mention // with keys that count from the parent
	edges     []edge
}

type schemeShape struct {
	arcs  int32 // how many of shapeArcs are its own
	flags flags
}

type schemeNode struct {
	view
	lower, upper Bound
	open         polarity
}

// instantiate adds a fresh copy of a scheme, as the type of node n.
func (s *system) instantiate(c *scheme, n int32) {
	if c == nil {
		return
	}
	firstShape, firstNode, arcs := int32(len(s.all)), int32(len(s.nodes)), c.shapeArcs
	for _, x := range c.shapes {
		own := s.room(int(x.arcs))
		for _, a := range arcs[:x.arcs] {
			own = append(own, shapeArc{a.key, view{firstShape + a.to.shape, a.to.pos}})
		}
		s.all, arcs = graph.Push(s.all, shape{view{shape: int32(len(s.all))}, own, x.flags}), arcs[x.arcs:]
	}
	for _, x := range c.nodes {
		fresh := &s.nodes[s.add(view{firstShape + x.shape, x.pos})]
		// What flows out of the callee flows into the children of the copy.
		if fresh.lower, fresh.upper = x.lower, x.upper; x.open&outflow != 0 {
			fresh.below = inflow
		}
	}
	for _, m := range c.mentions {
		s.mentions = append(s.mentions, mention{m.key, firstNode + m.parent, firstNode + m.child})
	}
	for _, e := range c.edges {
		s.edges = append(s.edges, edge{firstNode + e.from, firstNode + e.to, e.shifted})
	}
	s.equate(n, firstNode)
}

// extractor simplifies a closed system to the scheme of one of its procedures.
type extractor struct {
	draft    scheme
	visible  []visible // breadth first from the procedure
	place    []int32   // by node: its index in visible, plus one
	shapeAt  []int32   // by shape: its index in the scheme, plus one
	listed   []int32   // the shapes of the scheme
	needed   []mention // the arcs of those shapes that its nodes use
	flows    []edge    // between visible nodes
	allFlows []edge
	ends     [2][]int32 // the visible nodes that flows can start and end at
	missing  []int32
	reach    []reached // by node
	touched  []int32
}

type visible struct {
	node, parent int32
	key          key
	open         polarity
	kept         int32 // its index in the scheme, plus one
}

// reached holds one bit for each of up to 64 visible nodes that reach a node, or that it reaches.
type reached struct{ any, unshifted uint64 }

// maxVisible bounds the search for a scheme's nodes, as a multiple of how many it may keep.
const maxVisible = 4

// extract returns the scheme of the procedure at node self, with at most limit nodes and shapes.
func (s *system) extract(self int32, limit int) *scheme {
	if len(s.place) < len(s.nodes) {
		s.place, s.reach = make([]int32, 2*len(s.nodes)), make([]reached, 2*len(s.nodes))
	}
	if len(s.shapeAt) < len(s.all) {
		s.shapeAt = make([]int32, 2*len(s.all))
	}
	s.explore(s.root(self), maxVisible*limit)
	s.findFlows()
	c := &s.draft
	*c = scheme{c.shapes[:0], c.shapeArcs[:0], c.nodes[:0], c.mentions[:0], c.edges[:0]}
	s.listed, s.needed = s.listed[:0], s.needed[:0]
	// The polymorphic part comes first: nothing else can tell callers of it.
	s.keep(c, 0, limit)
	for _, e := range s.flows {
		if len(c.edges) < 2*limit && s.keep(c, e.from, limit) && s.keep(c, e.to, limit) {
			c.edges = append(c.edges, edge{s.visible[e.from].kept - 1, s.visible[e.to].kept - 1, e.shifted})
		}
	}
	for i, v := range s.visible {
		if lower, upper := s.observable(v); lower != 0 || upper != 0 {
			s.keep(c, int32(i), limit)
		}
	}
	for _, v := range s.visible {
		if v.kept != 0 && v.node >= 0 {
			s.addMentions(c, v)
		}
	}
	s.addShapes(c, limit)
	for _, v := range s.visible {
		s.place[max(v.node, ^v.node)] = 0
	}
	return &scheme{slices.Clone(c.shapes), slices.Clone(c.shapeArcs), slices.Clone(c.nodes), slices.Clone(c.mentions), slices.Clone(c.edges)}
}

func (s *system) observable(v visible) (lower, upper Bound) {
	if v.node >= 0 && v.open&outflow != 0 {
		lower = s.nodes[v.node].lower
	}
	if v.node >= 0 && v.open&inflow != 0 {
		upper = s.nodes[v.node].upper
	}
	return lower, upper
}

// observed reports whether callers can learn anything from an arc that exists only in case
// they use it.
func (s *system) observed(v visible, a arc) bool {
	f := s.all[s.nodes[v.node].shape].flags
	return v.open&outflow != 0 || (a.key != loadKey || f&canLoad != 0) && (a.key != storeKey || f&canStore != 0)
}

func (s *system) explore(self int32, limit int) {
	s.visible, s.place[self] = append(s.visible[:0], visible{node: self, parent: -1, open: outflow}), 1
	s.queue = append(s.queue[:0], 0)
	for i := 0; i < len(s.queue); i++ {
		v := s.visible[s.queue[i]]
		for _, a := range s.children(v.node) {
			child, open := s.root(a.to), v.open.under(a.key)
			switch at := s.place[child] - 1; {
			case !s.observed(v, a):
			case at >= 0 && s.visible[at].open|open != s.visible[at].open:
				s.visible[at].open, s.queue = s.visible[at].open|open, append(s.queue, at)
			case at < 0 && len(s.visible) < limit:
				s.queue, s.visible = append(s.queue, int32(len(s.visible))), append(s.visible, visible{child, s.queue[i], a.key, open, 0})
				s.place[child] = int32(len(s.visible))
			}
		}
	}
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
	for s.queue = append(s.queue[:0], s.touched...); len(s.queue) > 0 && s.budget > 0; {
		from := s.queue[len(s.queue)-1]
		s.queue = s.queue[:len(s.queue)-1]
		for _, target := range g.From(from) {
			to, old := target/edgeKinds, s.reach[target/edgeKinds]
			now := reached{old.any | s.reach[from].any, old.unshifted}
			if target%edgeKinds == plainEdge {
				now.unshifted |= s.reach[from].unshifted
			}
			if s.budget--; now != old && target%edgeKinds != looseEdge {
				if s.reach[to], s.queue = now, append(s.queue, to); old.any == 0 {
					s.touched = append(s.touched, to)
				}
			}
		}
	}
}

// traceBudget bounds the steps spent on the edges of one scheme. Only a huge recursive
// component reaches it, where each member would otherwise walk all the others.
const traceBudget = 1 << 14

// maxFlows bounds the edges of a scheme, as a multiple of its nodes.
const maxFlows = 8

// findFlows lists the edges between visible nodes, apart from those that their parents imply.
func (s *system) findFlows() {
	s.flows, s.budget = s.flows[:0], traceBudget+budgetPerNode*len(s.nodes)/len(s.members)
	sources, sinks := s.ends[0][:0], s.ends[1][:0]
	for i, v := range s.visible {
		if v.open&inflow != 0 && len(s.forward.From(v.node)) > 0 {
			sources = append(sources, int32(i))
		}
		if v.open&outflow != 0 && len(s.backward.From(v.node)) > 0 {
			sinks = append(sinks, int32(i))
		}
	}
	s.ends = [2][]int32{sources, sinks}
	for seeds := range slices.Chunk(sources, 64) {
		s.trace(&s.forward, seeds)
		for _, to := range sinks {
			r := s.reach[s.visible[to].node]
			for mask := r.any; mask != 0 && len(s.flows) < maxFlows*len(s.visible); mask &= mask - 1 {
				if bit := bits.TrailingZeros64(mask); seeds[bit] != to {
					s.flows = append(s.flows, edge{seeds[bit], to, r.unshifted>>bit&1 == 0})
				}
			}
		}
	}
	// Nearest first, which puts each edge after any that could imply it.
	order := func(a, b edge) int {
		return cmp.Or(cmp.Compare(max(a.from, a.to), max(b.from, b.to)), cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
	}
	slices.SortFunc(s.flows, order)
	s.allFlows = append(s.allFlows[:0], s.flows...)
	s.flows = slices.DeleteFunc(s.flows, func(e edge) bool {
		from, to := s.visible[e.from], s.visible[e.to]
		if from.key != to.key {
			return false
		} else if from.key.contravariant() {
			from, to = to, from
		}
		_, implied := slices.BinarySearchFunc(s.allFlows, edge{from: from.parent, to: to.parent}, order)
		return implied
	})
	s.findAliases(sinks[:min(len(sinks), 64)])
}

// findAliases keeps, as a hidden node, each local pointer that flows out in several places:
// what a caller stores through one, it can load through another.
func (s *system) findAliases(sinks []int32) {
	s.trace(&s.backward, sinks)
	var masks []uint64
	for _, n := range s.touched {
		mask := s.reach[n].any
		if bits.OnesCount64(mask) < 2 || s.place[n] != 0 || len(s.backward.From(n)) > 0 || s.all[s.nodes[n].shape].flags&isInteger != 0 {
			continue
		}
		if !slices.Contains(masks, mask) {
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

// keep adds a visible node and its ancestors to a scheme, if there is room. A hidden node
// holds the complement of a node that has its shape.
func (s *system) keep(c *scheme, i int32, limit int) bool {
	missing := s.missing[:0]
	for ; i >= 0 && s.visible[i].kept == 0; i = s.visible[i].parent {
		missing = append(missing, i)
	}
	s.missing = missing
	// Parameters and results themselves are always kept: const rests on them.
	if len(c.nodes)+len(missing) > limit && len(missing) > 0 && s.visible[missing[0]].parent != 0 {
		return false
	}
	for _, i := range slices.Backward(missing) {
		v := &s.visible[i]
		x := schemeNode{view: s.listShape(s.nodes[max(v.node, ^v.node)].view), open: v.open}
		x.lower, x.upper = s.observable(*v)
		c.nodes = append(c.nodes, x)
		v.kept = int32(len(c.nodes))
	}
	return true
}

func (s *system) listShape(v view) view {
	if s.shapeAt[v.shape] == 0 {
		s.listed = append(s.listed, v.shape)
		s.shapeAt[v.shape] = int32(len(s.listed))
	}
	return view{s.shapeAt[v.shape] - 1, v.pos}
}

func (s *system) addMentions(c *scheme, v visible) {
	for _, a := range s.children(v.node) {
		if at := s.place[s.root(a.to)]; at != 0 && s.visible[at-1].kept != 0 && s.observed(v, a) {
			c.mentions = append(c.mentions, mention{a.key.shift(-s.nodes[v.node].pos), v.kept - 1, s.visible[at-1].kept - 1})
			s.needed = append(s.needed, mention{key: a.key.inShape(), parent: c.nodes[v.kept-1].shape})
		}
	}
}

// addShapes copies the shapes of the kept nodes, and as many of their other arcs as fit.
func (s *system) addShapes(c *scheme, limit int) {
	slices.SortFunc(s.needed, func(a, b mention) int { return cmp.Or(cmp.Compare(a.parent, b.parent), cmp.Compare(a.key, b.key)) })
	needed := slices.Compact(s.needed)
	for i := 0; i < len(s.listed); i++ {
		from, before := &s.all[s.listed[i]], len(c.shapeArcs)
		room := min(len(from.arcs), max(limit-before, 0))
		for _, a := range from.arcs[:room] {
			isNeeded := len(needed) > 0 && needed[0] == mention{key: a.key, parent: int32(i)}
			if isNeeded {
				needed = needed[1:]
			}
			if isNeeded || s.shapeAt[a.to.shape] != 0 || len(s.listed) < limit {
				c.shapeArcs = append(c.shapeArcs, shapeArc{a.key, s.listShape(a.to)})
			}
		}
		for ; len(needed) > 0 && needed[0].parent == int32(i); needed = needed[1:] {
			j, _ := from.search(needed[0].key)
			c.shapeArcs = append(c.shapeArcs, shapeArc{needed[0].key, s.listShape(from.arcs[j].to)})
		}
		c.shapes = append(c.shapes, schemeShape{int32(len(c.shapeArcs) - before), from.flags})
	}
	for _, id := range s.listed {
		s.shapeAt[id] = 0
	}
}
