package solve

import "slices"

// sketch is a regular tree of capabilities with bounds at its nodes (definition 3.5), held as
// a deterministic automaton. State 0 is the root.
type sketch struct {
	states []sketchState
	arcs   []arc // of each state in turn, by key
}

type sketchState struct {
	lower, upper Bound
	arcs         span
	flags        flags // whether it is a pointer or an integer
}

func (k *sketch) from(state int32) []arc {
	if state < 0 {
		return nil
	}
	return k.arcs[k.states[state].arcs.start:k.states[state].arcs.end]
}

// automaton builds a sketch breadth first from states that are named by an S.
type automaton[S comparable] struct {
	sketch
	names []S
	limit int
}

// arc adds an arc from the state being built, unless it needs a state beyond the limit.
func (a *automaton[S]) arc(k key, name S) {
	to := slices.Index(a.names, name)
	if to < 0 && len(a.names) < a.limit {
		to, a.names = len(a.names), append(a.names, name)
	}
	if to >= 0 {
		a.arcs = append(a.arcs, arc{k, int32(to)})
	}
}

func (a *automaton[S]) build(root S, limit int, expand func(S) sketchState) *sketch {
	a.states, a.arcs, a.names, a.limit = a.states[:0], a.arcs[:0], append(a.names[:0], root), limit
	for i := 0; i < len(a.names); i++ {
		start := int32(len(a.arcs))
		state := expand(a.names[i])
		state.arcs = span{start, int32(len(a.arcs))}
		a.states = append(a.states, state)
	}
	return &sketch{slices.Clone(a.states), slices.Clone(a.arcs)}
}

// pair is a state of a product of two sketches. A side that has ended is -1.
type pair struct {
	x, y          int32
	contravariant bool
}

// meet has the capabilities of either sketch, and join those of both (figure 18).
func (s *bounds) meet(x, y *sketch, limit int) *sketch { return s.product(x, y, true, limit) }
func (s *bounds) join(x, y *sketch, limit int) *sketch { return s.product(x, y, false, limit) }

func (s *bounds) product(x, y *sketch, meet bool, limit int) *sketch {
	a := &s.products
	return a.build(pair{}, limit, func(p pair) sketchState {
		for xs, ys := x.from(p.x), y.from(p.y); len(xs)+len(ys) > 0; {
			k, next := ^key(0), pair{x: -1, y: -1}
			if len(xs) > 0 {
				k = xs[0].key
			}
			if len(ys) > 0 && ys[0].key <= k {
				k, next.y, ys = ys[0].key, ys[0].to, ys[1:]
			}
			if len(xs) > 0 && xs[0].key == k {
				next.x, xs = xs[0].to, xs[1:]
			}
			if next.contravariant = p.contravariant != k.contravariant(); meet || next.x >= 0 && next.y >= 0 {
				a.arc(k, next)
			}
		}
		if p.x < 0 {
			return y.states[p.y]
		} else if p.y < 0 {
			return x.states[p.x]
		}
		u, v := x.states[p.x], y.states[p.y]
		state := sketchState{lower: s.union(u.lower, v.lower), upper: s.intersect(u.upper, v.upper), flags: u.flags & v.flags}
		if meet != p.contravariant {
			state.lower, state.upper = s.intersect(u.lower, v.lower), s.union(u.upper, v.upper)
		}
		if meet {
			state.flags = u.flags | v.flags
		}
		return state
	})
}

// place is a state of the sketch of a node. Past the nodes of the system, node is -1 and only
// the shape goes on.
type place struct {
	node int32
	view
}

// sketchOf returns the sketch of a node of a solved system, less what describes only this
// procedure's use of it.
func (s *system) sketchOf(n int32, limit int) *sketch {
	a := &s.sketches
	n = s.root(n)
	return a.build(place{n, s.nodes[n].view}, limit, func(p place) sketchState {
		class := &s.all[p.shape]
		state := sketchState{flags: class.flags & (isPointer | isInteger)}
		var children []arc
		if p.node >= 0 {
			x := &s.nodes[p.node]
			state.lower, state.upper, children = x.lower, s.intersect(x.upper, s.lasting), s.children(p.node)
		}
		follow := func(k key, to view) {
			for len(children) > 0 && children[0].key < k {
				children = children[1:]
			}
			next := place{-1, to}
			if len(children) > 0 && children[0].key == k {
				next.node = s.root(children[0].to)
			}
			a.arc(k.shift(-p.pos), next)
		}
		for _, arc := range class.arcs[:min(len(class.arcs), 2*limit)] {
			if arc.key != deref || class.flags&canLoad != 0 {
				follow(arc.key, arc.from(p.pos))
			}
			if arc.key == deref && class.flags&canStore != 0 {
				follow(storeKey, arc.from(p.pos))
			}
		}
		return state
	})
}

// impose gives a node the capabilities and bounds of a sketch.
func (s *system) impose(k *sketch, n int32) {
	first := int32(len(s.nodes))
	for _, state := range k.states {
		v := s.fresh()
		x := &s.nodes[s.add(v)]
		x.lower, x.upper, s.all[v.shape].flags = state.lower, state.upper, state.flags
	}
	for i := range int32(len(k.states)) {
		for _, a := range k.from(i) {
			s.unify(s.derive(s.nodes[first+i].view, a.key), s.nodes[first+a.to].view)
			s.mentions = append(s.mentions, mention{a.key, first + i, first + a.to})
		}
	}
	s.equate(n, first)
}
