package solve

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// scheme is a simplified type scheme: the part of a closed system that callers can observe.
// Node 0 and shape 0 are the procedure. It keeps upper bounds where values flow in, lower
// bounds where they flow out, and the edges from the former to the latter.
//
// Only the polymorphic part is spelled out: the formals, the ends of the edges, and the nodes on
// the way to them. Everything else is in the states that the formals refer to.
type scheme struct {
	shapes    []schemeShape
	shapeArcs []shapeArc
	nodes     []schemeNode
	mentions  []mention // with keys that count from the parent
	edges     []edge
	transfers []transfer
}

type schemeShape struct {
	arcs, count int32 // so many of shapeArcs are its own
	flags       flags
}

type schemeNode struct {
	view
	lower, upper Bound
	open         polarity
	shared       *state // of a formal: the rest of its sketch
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
		s.all = graph.Push(s.all, shape{view: view{shape: int32(len(s.all))}, arcs: own, count: x.count, flags: x.flags})
		arcs = arcs[x.arcs:]
	}
	for _, x := range c.nodes {
		id := s.add(view{firstShape + x.shape, x.pos})
		fresh := &s.nodes[id]
		fresh.lower, fresh.upper = x.lower, x.upper
		if x.open&outflow != 0 { // what flows out of the callee flows into the children of the copy
			fresh.below = inflow
		}
		if x.shared != nil {
			fresh.open = x.open.ofCallee()
			s.attached = append(s.attached, attachment{id, ref{x.shared, x.pos}})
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
	draft   scheme
	visible []visible // breadth first from the procedure
	place   []int32   // by node: its index in visible, plus one
	shapeAt []int32   // by shape: its index in the scheme, plus one
	listed  []int32   // the shapes of the scheme
	needed  []mention // the arcs of those shapes that its nodes use
	missing []int32
}

// visible is a node that callers can reach from the procedure.
type visible struct {
	node, parent int32 // a hidden node holds the complement of a node that has its shape
	formal       int32 // the index in visible of the parameter or result that it lies under
	depth        int32 // the labels between the procedure and it
	key          key
	open         polarity
	kept         int32 // its index in the scheme, plus one
}

// maxVisible is the most nodes that are searched for the flows of one scheme, or copied where
// nothing is shared. They are taken nearest first.
const maxVisible = 1 << 12

// recordSchemes keeps the scheme of each member of a solved component and, unless they are to be
// separate, its sketches.
func (s *system) recordSchemes() {
	for i, member := range s.members {
		if !s.isInstantiated(member) {
			continue
		}
		whole := s.Sketches.Procedures[member].Copied || s.options.Separate
		if !whole && i == 0 {
			s.share()
		}
		s.schemes[member] = s.extract(s.selves[i], whole)
	}
	for i, member := range s.members {
		switch {
		case s.options.Separate:
		case s.Sketches.Procedures[member].Copied:
			template := s.writeShared(i)
			s.templates[member] = &template
		default:
			s.Sketches.Procedures[member] = s.writeShared(i)
		}
	}
}

// extract returns the scheme of the procedure at node self. A whole scheme shares nothing.
func (s *system) extract(self int32, whole bool) *scheme {
	if len(s.place) < len(s.nodes) {
		s.place, s.reach = make([]int32, 2*len(s.nodes)), make([]reached, 2*len(s.nodes))
	}
	if len(s.shapeAt) < len(s.all) {
		s.shapeAt = make([]int32, 2*len(s.all))
	}
	s.explore(s.root(self))
	s.findFlows(whole)
	c := &s.draft
	*c = scheme{shapes: c.shapes[:0], shapeArcs: c.shapeArcs[:0], nodes: c.nodes[:0], mentions: c.mentions[:0], edges: c.edges[:0]}
	s.listed, s.needed = s.listed[:0], s.needed[:0]
	for i, v := range s.visible {
		if v.node < 0 || !whole && v.parent > 0 {
			continue
		}
		kept := s.keep(c, int32(i))
		if !whole && i > 0 && s.stateOf[v.node] != nil && !s.stateOf[v.node].isLeaf() {
			c.nodes[kept].shared = s.stateOf[v.node]
		}
	}
	for _, e := range s.flows {
		c.edges = append(c.edges, edge{s.keep(c, e.from), s.keep(c, e.to), e.shifted})
	}
	for _, v := range s.visible {
		if v.kept != 0 && v.node >= 0 {
			s.addMentions(c, v)
		}
	}
	s.addShapes(c)
	for _, v := range s.visible {
		s.place[max(v.node, ^v.node)] = 0
	}
	return &scheme{slices.Clone(c.shapes), slices.Clone(c.shapeArcs), slices.Clone(c.nodes), slices.Clone(c.mentions),
		slices.Clone(c.edges), s.findTransfers()}
}

// observed reports whether callers can learn anything from an arc that exists only in case
// they use it.
func (s *system) observed(v visible, a arc) bool {
	return v.open&outflow != 0 || s.all[s.nodes[v.node].shape].flags.hasLabel(a.key)
}

// explore lists the nodes that callers can reach, and the directions in which values cross each.
func (s *system) explore(self int32) {
	s.visible, s.place[self] = append(s.visible[:0], visible{node: self, parent: -1, open: outflow}), 1
	s.queue = append(s.queue[:0], 0)
	for i := 0; i < len(s.queue); i++ {
		parent := s.queue[i]
		v := s.visible[parent]
		for _, a := range s.children(v.node) {
			child, open := s.root(a.to), v.open.under(a.key)
			switch at := s.place[child] - 1; {
			case !s.observed(v, a):
			case at >= 0 && s.visible[at].open|open != s.visible[at].open:
				s.visible[at].open |= open
				s.queue = append(s.queue, at)
			case at < 0 && len(s.visible) >= maxVisible && parent > 0:
				s.overBudget = true
			case at < 0:
				at = int32(len(s.visible))
				s.queue, s.place[child] = append(s.queue, at), at+1
				s.visible = append(s.visible, visible{node: child, parent: parent, formal: cmp.Or(v.formal, at), depth: v.depth + 1, key: a.key, open: open})
			}
		}
	}
}

// keep adds a visible node and its ancestors to a scheme, and returns its index there.
func (s *system) keep(c *scheme, index int32) int32 {
	s.missing = s.missing[:0]
	for i := index; i >= 0 && s.visible[i].kept == 0; i = s.visible[i].parent {
		s.missing = append(s.missing, i)
	}
	for _, i := range slices.Backward(s.missing) {
		v := &s.visible[i]
		n := max(v.node, ^v.node)
		seen := s.observable(n, v.open)
		c.nodes = append(c.nodes, schemeNode{view: s.listShape(s.nodes[n].view), lower: seen.lower, upper: seen.upper, open: v.open})
		v.kept = int32(len(c.nodes))
	}
	return s.visible[index].kept - 1
}

func (s *system) listShape(v view) view {
	if s.shapeAt[v.shape] == 0 {
		s.listed = append(s.listed, v.shape)
		s.shapeAt[v.shape] = int32(len(s.listed))
	}
	return view{s.shapeAt[v.shape] - 1, v.pos}
}

// addMentions copies the arcs from a kept node to other kept nodes.
func (s *system) addMentions(c *scheme, v visible) {
	for _, a := range s.children(v.node) {
		if at := s.place[s.root(a.to)]; at != 0 && s.visible[at-1].kept != 0 && s.observed(v, a) {
			c.mentions = append(c.mentions, mention{a.key.shift(-s.nodes[v.node].pos), v.kept - 1, s.visible[at-1].kept - 1})
			s.needed = append(s.needed, mention{key: a.key.inShape(), parent: c.nodes[v.kept-1].shape})
		}
	}
}

// addShapes copies the shapes of the kept nodes, with the arcs that their mentions use.
func (s *system) addShapes(c *scheme) {
	slices.SortFunc(s.needed, func(a, b mention) int { return cmp.Or(cmp.Compare(a.parent, b.parent), cmp.Compare(a.key, b.key)) })
	needed := slices.Compact(s.needed)
	for i, id := range s.listed {
		before := len(c.shapeArcs)
		for ; len(needed) > 0 && needed[0].parent == int32(i); needed = needed[1:] {
			c.shapeArcs = append(c.shapeArcs, shapeArc{needed[0].key, s.listShape(s.target(id, needed[0].key))})
		}
		c.shapes = append(c.shapes, schemeShape{int32(len(c.shapeArcs) - before), s.all[id].count, s.all[id].flags})
	}
	for _, id := range s.listed {
		s.shapeAt[id] = 0
	}
}

// hasPrototype reports whether a procedure is an import whose whole type is known. A C++ name
// spells only parameters, so there callers still have something to add.
func hasPrototype(proc *constraint.Procedure) bool {
	spelled := slices.ContainsFunc(proc.Ins, func(f constraint.Formal) bool { return f.Type != "" })
	calls := slices.ContainsFunc(proc.Vars, func(v constraint.Var) bool {
		return v.Kind == constraint.Instance || v.Kind == constraint.Reference
	})
	return proc.Kind == constraint.External && len(proc.Constraints) > 0 && !spelled && !calls
}
