package solve

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/graph"
)

// closer applies S-Field and S-Pointer: it gives nodes the children that their shape calls for,
// and joins the children as their parents are joined. It takes shapes parents first, so that
// all the edges within a shape are known when its turn comes.
//
// Two things keep this small. A node with a single predecessor uses that node's children,
// which changes no result. And all nodes of a recursive shape share one set of children, as if
// pointers were invariant, which is what makes the closure finite.
type closer struct {
	classes   []class // by shape
	edgeNext  []int32
	mentioned []int32 // the next mention of the same shape
	order     graph.Components
	parents   graph.Graph
	scratch   []graph.Edge

	group  []int32 // the nodes of the current shape
	source []int32 // by node: its only predecessor, or one of the constants below
	owners []int32
	links  []pairKey // between owners
	labels []mention
	keys   []key
	budget int
}

const (
	noSource   = -1
	manySource = -2
)

// class lists what belongs to one shape. Lists end with -1.
type class struct {
	nodes, edges, mentions int32
	invariant, recursive   bool
	open                   polarity
	arcs                   span  // if invariant
	visible                bool  // callers can see one of its nodes
	inherited              []ref // if visible: the shared states of callees that it has been given
}

// The closure may add this many nodes and edges, beyond which the remaining shapes are invariant.
const (
	baseBudget    = 1 << 17
	budgetPerNode = 16
)

func (s *system) close() {
	s.classes = graph.Zeroed(s.classes, len(s.all))
	s.scratch = s.scratch[:0]
	for id := range s.all {
		s.classes[id] = class{nodes: -1, edges: -1, mentions: -1}
		for i := range s.all[id].arcs {
			arc := &s.all[id].arcs[i]
			if arc.to = s.find(arc.to); len(s.all[arc.to.shape].arcs) > 0 {
				s.scratch = graph.Push(s.scratch, graph.Edge{From: int32(id), To: arc.to.shape})
			}
		}
	}
	s.parents.Set(len(s.all), s.scratch)
	s.order.Set(&s.parents)
	for n := range s.nodes {
		s.nodes[n].view = s.find(s.nodes[n].view)
		s.enlist(int32(n))
	}
	s.edgeNext, s.mentioned = s.edgeNext[:0], graph.Zeroed(s.mentioned, len(s.mentions))
	for _, e := range s.edges {
		s.enlistEdge(e)
	}
	for i := range s.mentions {
		m := &s.mentions[i]
		parent := s.nodes[m.parent].view
		m.key, s.mentioned[i], s.classes[parent.shape].mentions = m.key.shift(parent.pos), s.classes[parent.shape].mentions, int32(i)
	}
	s.budget = baseBudget + budgetPerNode*len(s.nodes)
	for c := int32(s.order.Len()) - 1; c >= 0; c-- {
		members := s.order.Members(c)
		if len(s.all[members[0]].arcs) == 0 {
			continue
		}
		recursive := len(members) > 1 || slices.Contains(s.parents.From(members[0]), members[0])
		for _, id := range members {
			s.classes[id].recursive = recursive
		}
		if recursive || !s.closeShape(members[0]) {
			s.closeInvariant(members)
		}
	}
	for _, x := range s.nodes {
		if x.open&visibleFlow != 0 {
			s.classes[x.shape].visible = true
		}
	}
}

func (s *system) enlist(n int32) {
	c := &s.classes[s.nodes[n].shape]
	s.nodes[n].next, c.nodes = c.nodes, n
}

func (s *system) enlistEdge(e edge) {
	c := &s.classes[s.nodes[e.from].shape]
	s.edgeNext, c.edges = graph.Push(s.edgeNext, c.edges), int32(len(s.edgeNext))
}

func (s *system) connect(from, to int32) {
	if from != to {
		s.edges = graph.Push(s.edges, edge{from: from, to: to})
		s.enlistEdge(edge{from: from, to: to})
	}
}

// gather lists the nodes, mentions and keys of a shape, and returns how callers see its nodes.
func (s *system) gather(id int32, around polarity) (open polarity) {
	s.group, s.labels, s.keys = s.group[:0], s.labels[:0], s.keys[:0]
	for n := s.classes[id].nodes; n >= 0; n = s.nodes[n].next {
		if s.nodes[n].same == n {
			s.group, open = append(s.group, n), open|s.nodes[n].open
		}
	}
	for i := s.classes[id].mentions; i >= 0; i = s.mentioned[i] {
		s.labels, s.keys = append(s.labels, s.mentions[i]), append(s.keys, s.mentions[i].key)
	}
	slices.Sort(s.keys)
	s.keys = slices.Compact(s.keys)
	// A caller or a callee may load what the function stored, or store what it loads.
	if f := s.all[id].flags; len(s.keys) > 0 && s.keys[0] <= storeKey {
		escapes := (open|around)&(outflow|calleeFlow) != 0
		if (f&canLoad != 0 || escapes) && s.keys[0] != loadKey {
			s.keys = slices.Insert(s.keys, 0, loadKey)
		}
		if (f&canStore != 0 || escapes) && !slices.Contains(s.keys, storeKey) {
			s.keys = slices.Insert(s.keys, 1, storeKey)
		}
	}
	return open
}

// findOwners picks for each node of a shape the node whose children it uses.
func (s *system) findOwners(id int32) {
	if len(s.source) < len(s.nodes) {
		s.source = make([]int32, 2*len(s.nodes))
	}
	for _, n := range s.group {
		if s.source[n] = noSource; (s.nodes[n].open|s.nodes[n].below)&(inflow|fromCallee) != 0 {
			s.source[n] = manySource
		}
	}
	for i := s.classes[id].edges; i >= 0; i = s.edgeNext[i] {
		if from, to := s.root(s.edges[i].from), s.root(s.edges[i].to); from != to && s.source[to] == noSource {
			s.source[to] = from
		} else if from != to && s.source[to] != from {
			s.source[to] = manySource
		}
	}
	s.owners, s.links = s.owners[:0], s.links[:0]
	for _, n := range s.group {
		if from := s.source[n]; from >= 0 && s.ownerOf(from) != n {
			s.nodes[n].owner = s.ownerOf(from)
		} else {
			s.owners = append(s.owners, n)
		}
	}
	for _, n := range s.group {
		s.nodes[n].owner = s.ownerOf(n)
	}
	for i := s.classes[id].edges; i >= 0; i = s.edgeNext[i] {
		if from, to := s.nodes[s.root(s.edges[i].from)].owner, s.nodes[s.root(s.edges[i].to)].owner; from != to {
			s.links = append(s.links, keyOfPair(from, to))
		}
	}
	slices.Sort(s.links)
	s.links = slices.Compact(s.links)
}

func (s *system) ownerOf(n int32) int32 {
	for s.nodes[n].owner != n {
		s.nodes[n].owner = s.nodes[s.nodes[n].owner].owner
		n = s.nodes[n].owner
	}
	return n
}

// closeShape gives each owner its own children. It reports false if that is over budget.
func (s *system) closeShape(id int32) bool {
	s.gather(id, 0)
	s.findOwners(id)
	width := int32(len(s.keys))
	if cost := int(width) * (len(s.owners) + len(s.links)); cost > s.budget {
		s.overBudget = true
		return false
	} else if len(s.owners) > 1 {
		s.budget -= cost
	}
	for _, n := range s.owners {
		s.nodes[n].arcs = s.newArcs(width)
	}
	s.fill(id, func(parent int32) span { return s.nodes[s.nodes[s.root(parent)].owner].arcs }, len(s.owners))
	for _, link := range s.links {
		from, to := s.children(link.from()), s.children(link.to())
		for i := range from {
			if from[i].key.contravariant() {
				s.connect(to[i].to, from[i].to)
			} else {
				s.connect(from[i].to, to[i].to)
			}
		}
	}
	for _, n := range s.group {
		if open := s.nodes[n].open; open != 0 {
			s.expose(s.children(n), open)
		}
	}
	return true
}

func (s *system) newArcs(width int32) span {
	start := int32(len(s.arcs))
	for range width {
		s.arcs = graph.Push(s.arcs, arc{to: -1})
	}
	return span{start, start + width}
}

// fill sets the latest rows of arcs, one row for each owner and one column for each key.
func (s *system) fill(id int32, row func(parent int32) span, rows int) {
	keys := s.keys
	for _, m := range s.labels {
		column, _ := slices.BinarySearch(keys, m.key)
		if a := &s.arcs[int(row(m.parent).start)+column]; a.to < 0 {
			a.to = m.child
		} else {
			s.merge(a.to, m.child)
		}
	}
	arcs := s.arcs[len(s.arcs)-rows*len(keys):]
	for ; len(arcs) > 0; arcs = arcs[len(keys):] {
		for i, k := range keys {
			a := &arcs[i]
			if a.key = k; a.to < 0 {
				a.to = s.add(s.target(id, k))
				s.enlist(a.to)
			}
			if k == storeKey && i > 0 {
				s.connect(a.to, arcs[i-1].to) // S-Pointer
			}
		}
	}
}

// expose passes on to some children how callers see their parent.
func (s *system) expose(children []arc, open polarity) {
	for _, a := range children {
		s.nodes[s.root(a.to)].open |= open.under(a.key)
	}
}

// closeInvariant gives all the nodes of each shape one set of children.
func (s *system) closeInvariant(members []int32) {
	var work []int32
	anyOpen := polarity(0)
	for _, id := range members {
		for n := s.classes[id].nodes; n >= 0; n = s.nodes[n].next {
			anyOpen |= s.nodes[n].open
		}
	}
	for _, id := range members {
		c := &s.classes[id]
		c.open, c.invariant = s.gather(id, anyOpen), true
		c.arcs, work = s.newArcs(int32(len(s.keys))), append(work, id)
		s.fill(id, func(int32) span { return c.arcs }, 1)
	}
	for len(work) > 0 {
		c := &s.classes[work[len(work)-1]]
		work = work[:len(work)-1]
		s.expose(s.arcs[c.arcs.start:c.arcs.end], c.open)
		for _, a := range s.arcs[c.arcs.start:c.arcs.end] {
			child := &s.nodes[s.root(a.to)]
			if to := &s.classes[child.shape]; to.invariant && to.open|child.open != to.open {
				to.open, work = to.open|child.open, append(work, child.shape)
			}
		}
	}
}

// row returns where the arcs of a node lie, once the system is closed.
func (s *system) row(n int32) span {
	x := &s.nodes[s.root(n)]
	if c := &s.classes[x.shape]; c.invariant {
		return c.arcs
	}
	return s.nodes[x.owner].arcs
}

func (s *system) children(n int32) []arc {
	row := s.row(n)
	return s.arcs[row.start:row.end]
}

// childOf returns the child of a node under a key. It is -1 if there is none, or if n is -1.
func (s *system) childOf(n int32, k key) int32 {
	if n < 0 {
		return -1
	}
	arcs := s.children(n)
	i, found := slices.BinarySearchFunc(arcs, k, func(a arc, k key) int { return cmp.Compare(a.key, k) })
	if !found {
		return -1
	}
	return s.root(arcs[i].to)
}
