package solve

import "slices"

// automaton is a sketch that shares nothing: a regular tree of capabilities with bounds at its
// nodes (definition 3.5), held as a deterministic automaton. State 0 is the root.
type automaton struct {
	states []automatonState
	arcs   []arc // of each state in turn, by key
}

type automatonState struct {
	facts
	arcs span
}

// from returns the arcs of a state. State -1 has none.
func (a *automaton) from(state int32) []arc {
	if state < 0 {
		return nil
	}
	return a.arcs[a.states[state].arcs.start:a.states[state].arcs.end]
}

func (a *automaton) rootOnly() *automaton { return leaf(a.states[0].facts) }

// leaf returns a sketch with no capabilities.
func leaf(f facts) *automaton {
	both := &struct {
		automaton
		root [1]automatonState
	}{}
	both.root[0].facts, both.states = f, both.root[:]
	return &both.automaton
}

// builder makes an automaton breadth first, from states that are named by an S.
type builder[S comparable] struct {
	automaton
	names []S
	index map[S]int32
	limit int
	cut   bool // a state beyond the limit was needed
}

// arc adds an arc from the state being built, unless it needs a state beyond the limit.
func (b *builder[S]) arc(k key, name S) {
	to, known := b.index[name]
	if !known && len(b.names) >= b.limit {
		b.cut = true
		return
	}
	if !known {
		to = int32(len(b.names))
		b.index[name], b.names = to, append(b.names, name)
	}
	b.arcs = append(b.arcs, arc{k, to})
}

// build calls expand for each state, which calls arc for each of its children.
func (b *builder[S]) build(root S, limit int, expand func(S) facts) *automaton {
	b.states, b.arcs, b.limit, b.cut = b.states[:0], b.arcs[:0], limit, false
	b.names, b.index = append(b.names[:0], root), map[S]int32{root: 0}
	for i := 0; i < len(b.names); i++ {
		start := int32(len(b.arcs))
		f := expand(b.names[i])
		b.states = append(b.states, automatonState{f, span{start, int32(len(b.arcs))}})
	}
	return &automaton{slices.Clone(b.states), slices.Clone(b.arcs)}
}

// pair is a state of a product of two sketches. A side that has ended is -1.
type pair struct {
	x, y          int32
	contravariant bool
}

// meet has the capabilities of either sketch, and join those of both (figure 18).
func (s *bounds) meet(x, y *automaton, limit int) *automaton { return s.product(x, y, true, limit) }
func (s *bounds) join(x, y *automaton, limit int) *automaton { return s.product(x, y, false, limit) }

func (s *bounds) product(x, y *automaton, meet bool, limit int) *automaton {
	if len(x.arcs)+len(y.arcs) == 0 {
		return leaf(s.pairFacts(x, y, pair{}, meet))
	}
	return s.products.build(pair{}, limit, func(p pair) facts {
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
			next.contravariant = p.contravariant != k.contravariant()
			if meet || next.x >= 0 && next.y >= 0 {
				s.products.arc(k, next)
			}
		}
		return s.pairFacts(x, y, p, meet)
	})
}

func (s *bounds) pairFacts(x, y *automaton, p pair, meet bool) facts {
	if p.x < 0 {
		return y.states[p.y].facts
	} else if p.y < 0 {
		return x.states[p.x].facts
	}
	u, v := x.states[p.x], y.states[p.y]
	f := facts{lower: s.union(u.lower, v.lower), upper: s.intersect(u.upper, v.upper), flags: u.flags & v.flags}
	if meet != p.contravariant {
		f.lower, f.upper = s.intersect(u.lower, v.lower), s.union(u.upper, v.upper)
	}
	if meet {
		f.flags, f.count = u.flags|v.flags, longer(u.count, v.count)
	} else if u.count == v.count {
		f.count = u.count
	}
	return f
}

// place is a state of the sketch of a node. Where the system has no node, node is -1 and only
// the shape goes on.
type place struct {
	node int32
	view
}

// sketchOf returns the sketch of a node of a solved system, up to so many states. It leaves out
// what describes only this procedure's use of the node.
func (s *system) sketchOf(n int32, limit int) *automaton {
	n = s.root(n)
	if len(s.all[s.nodes[n].shape].arcs) == 0 {
		return leaf(s.lastingFacts(place{n, s.nodes[n].view}))
	}
	sketch := s.sketches.build(place{n, s.nodes[n].view}, limit, func(p place) facts {
		class := &s.all[p.shape]
		for _, a := range class.arcs {
			keys := []key{a.key}
			if a.key == deref {
				keys = []key{loadKey, storeKey}
			}
			for _, k := range keys {
				if class.flags.hasLabel(k) {
					s.sketches.arc(k.shift(-p.pos), place{s.childOf(p.node, k), a.from(p.pos)})
				}
			}
		}
		return s.lastingFacts(p)
	})
	s.overBudget = s.overBudget || s.sketches.cut
	return sketch
}

func (s *system) lastingFacts(p place) facts {
	f := facts{count: s.all[p.shape].count, flags: s.all[p.shape].flags & (isPointer | isInteger)}
	if p.node >= 0 {
		f.lower, f.upper = s.nodes[p.node].lower, s.intersect(s.nodes[p.node].upper, s.lasting)
	}
	return f
}

// impose gives a node the capabilities and bounds of a sketch.
func (s *system) impose(a *automaton, n int32) {
	first := int32(len(s.nodes))
	for _, state := range a.states {
		v := s.fresh()
		x := &s.nodes[s.add(v)]
		x.lower, x.upper = state.lower, state.upper
		s.all[v.shape].flags, s.all[v.shape].count = state.flags, state.count
	}
	for i := range int32(len(a.states)) {
		for _, arc := range a.from(i) {
			s.unify(s.derive(s.nodes[first+i].view, arc.key), s.nodes[first+arc.to].view)
			s.mentions = append(s.mentions, mention{arc.key, first + i, first + arc.to})
		}
	}
	s.equate(n, first)
}
