package graph

import "github.com/retyper/retyper/internal/ctype"

// MaxIndirection bounds types that nest without a struct in between: pointers to pointers, and
// callbacks that take callbacks.
const MaxIndirection = 4

// MaxSize bounds the size of a field.
const MaxSize = 1 << 24

// Declare gives a place a type that a profile declares, and its layout the pointee of that type.
func (g *Graph) Declare(id PlaceID, m *Meaning, weight uint16) {
	g.Apply(id, m, weight)
	if m.Function != nil {
		g.Prototypes = append(g.Prototypes, Prototype{id, m.Function})
	}
	if m.Pointee != nil && !g.IsScalar(id) {
		g.DeclareLayout(g.Pointee(id), m.Pointee, weight)
	}
}

// DeclareLayout says that a layout holds a declared type, or an array of it.
func (g *Graph) DeclareLayout(id LayoutID, t *ctype.Type, weight uint16) {
	for range MaxIndirection + 1 {
		for t.Underlying().Kind == ctype.Array {
			t = t.Underlying().Elem
		}
		u := t.Underlying()
		if g.declareHandle(id, u) {
			return
		}
		if u.IsRecord() {
			g.AddField(id, Field{Size: int32(min(max(u.Size, 1), MaxSize)), Declared: t, Typed: 1})
			return
		}
		if u.Size <= 0 {
			return
		}
		m := g.OfType(t)
		element := g.elementOf(id, int32(u.Size), u.Kind == ctype.Char, &m, weight)
		if m.Pointee == nil {
			return
		}
		id, t = g.Pointee(element), m.Pointee
	}
}

// elementOf adds a declared scalar at the start of a layout. Characters are always an array.
func (g *Graph) elementOf(id LayoutID, size int32, indexed bool, m *Meaning, weight uint16) PlaceID {
	f := Field{Size: size, Place: g.NewPlace(size), Typed: 1}
	if indexed {
		f.Stride = size
	}
	g.Apply(f.Place, m, weight)
	if class := g.Place(f.Place).Class(); class != NoTrait {
		f.Tally[class] = 1
	}
	g.Layout(id).Scalars = true
	g.AddField(id, f)
	return f.Place
}
