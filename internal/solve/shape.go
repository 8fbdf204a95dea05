package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// key is a label in one word, ordered as labels are. A field's offset counts from the origin
// of its shape. Load and store share the key deref in shapes, as S-Pointer requires.
type key uint64

const (
	kindShift   = 60
	offsetShift = 28
	offsetBias  = 1 << 31

	deref    = key(constraint.Load)<<kindShift | offsetBias<<offsetShift
	loadKey  = deref
	storeKey = key(constraint.Store)<<kindShift | offsetBias<<offsetShift
)

func keyOf(l constraint.Label) key {
	return key(l.Kind)<<kindShift | key(uint32(l.Offset)^offsetBias)<<offsetShift | key(l.Size)&(1<<offsetShift-1)
}

func (k key) kind() constraint.LabelKind { return constraint.LabelKind(k >> kindShift) }

func (k key) label() constraint.Label {
	return constraint.Label{Kind: k.kind(), Offset: int32(uint32(k>>offsetShift) ^ offsetBias), Size: int32(k & (1<<offsetShift - 1))}
}

func (k key) contravariant() bool { return k.kind() == constraint.Store || k.kind() == constraint.In }

// shift moves a field by some bytes.
func (k key) shift(by int32) key {
	if by == 0 || k.kind() != constraint.Field {
		return k
	}
	l := k.label()
	l.Offset += by
	return keyOf(l)
}

// inShape is the key under which a shape holds the label.
func (k key) inShape() key {
	if k == storeKey {
		return deref
	}
	return k
}

// flags are what a shape is known to be.
type flags uint8

const (
	canLoad flags = 1 << iota
	canStore
	isPointer
	isInteger
)

// view is a place in a shape: the shape of a pointer that is pos bytes past the shape's origin.
type view struct{ shape, pos int32 }

// shape is a class of algorithm E.1: derived type variables that have the same capabilities.
type shape struct {
	view  // its parent in the union-find, and its origin there
	arcs  []shapeArc
	count int32 // as in constraint.Label, if it is the shape of a field
	flags flags
}

// shapeArc leads to the shape of what a label gives, for a variable at the origin.
type shapeArc struct {
	key key
	to  view
}

// shapes is a union-find that carries offsets.
type shapes struct {
	all     []shape
	pending [][2]view
	arena   []shapeArc
}

func (s *shapes) reset() { s.all, s.arena = s.all[:0], s.arena[:0] }

func (s *shapes) fresh() view {
	v := view{shape: int32(len(s.all))}
	s.all = graph.Push(s.all, shape{view: v})
	return v
}

// find restates a view in terms of the representative of its class.
func (s *shapes) find(v view) view {
	for {
		self := &s.all[v.shape]
		if self.shape == v.shape {
			return v
		}
		up := s.all[self.shape].view
		self.view = view{up.shape, self.pos + up.pos}
		v = view{self.shape, v.pos + self.pos}
	}
}

func (s *shapes) flagsOf(v view) *flags { return &s.all[s.find(v).shape].flags }

func (c *shape) search(k key) (int, bool) {
	low, high := 0, len(c.arcs)
	for low < high {
		if middle := (low + high) / 2; c.arcs[middle].key < k {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(c.arcs) && c.arcs[low].key == k
}

// target returns where a label leads from the origin of a shape, which must have it.
func (s *shapes) target(id int32, k key) view {
	i, _ := s.all[id].search(k.inShape())
	return s.all[id].arcs[i].to
}

// room returns an empty list with space for n arcs.
func (s *shapes) room(n int) []shapeArc {
	if cap(s.arena)-len(s.arena) < n {
		s.arena = make([]shapeArc, 0, max(2*cap(s.arena), n, 1<<8))
	}
	s.arena = s.arena[:len(s.arena)+n]
	return s.arena[len(s.arena)-n : len(s.arena)-n : len(s.arena)]
}

func (s *shapes) insert(class int32, i int, arc shapeArc) {
	c := &s.all[class]
	if len(c.arcs) == cap(c.arcs) {
		c.arcs = append(s.room(2*len(c.arcs)+1), c.arcs...)
	}
	c.arcs = slices.Insert(c.arcs, i, arc)
}

// derive returns the shape of v.k, adding the capability if v lacks it.
func (s *shapes) derive(v view, k key) view {
	v = s.find(v)
	switch k.kind() {
	case constraint.Load:
		s.all[v.shape].flags |= canLoad | isPointer
	case constraint.Store:
		s.all[v.shape].flags |= canStore | isPointer
	case constraint.In, constraint.Out:
		s.all[v.shape].flags |= isPointer
	}
	k = k.inShape().shift(v.pos)
	i, found := s.all[v.shape].search(k)
	if !found {
		s.insert(v.shape, i, shapeArc{k, s.fresh()})
	}
	return s.all[v.shape].arcs[i].from(v.pos)
}

// from is the arc's target for a variable at pos: a pointer's offset carries over to its pointee.
func (a shapeArc) from(pos int32) view {
	if a.key == deref {
		a.to.pos += pos
	}
	return a.to
}

// unify gives two views one shape. If they have one already, at different offsets, the
// pointer steps through an array, and the first offset stands.
func (s *shapes) unify(a, b view) {
	for s.pending = append(s.pending, [2]view{a, b}); len(s.pending) > 0; {
		pair := s.pending[len(s.pending)-1]
		s.pending = s.pending[:len(s.pending)-1]
		a, b := s.find(pair[0]), s.find(pair[1])
		if a.shape == b.shape {
			continue
		}
		if len(s.all[a.shape].arcs) < len(s.all[b.shape].arcs) {
			a, b = b, a
		}
		origin, small := a.pos-b.pos, &s.all[b.shape]
		arcs := small.arcs
		s.all[a.shape].flags |= small.flags
		s.all[a.shape].count = longer(s.all[a.shape].count, small.count)
		small.view, small.arcs = view{a.shape, origin}, nil
		for _, arc := range arcs {
			arc = shapeArc{arc.key.shift(origin), arc.from(-origin)}
			if i, found := s.all[a.shape].search(arc.key); found {
				s.pending = append(s.pending, [2]view{s.all[a.shape].arcs[i].to, arc.to})
			} else {
				s.insert(a.shape, i, arc)
			}
		}
	}
}
