package graph

import "github.com/retyper/retyper/internal/sketch"

// Links lists where sketches meet. Policies take entries out as they deal with them.
type Links struct {
	Bindings   []Binding
	PassedBack []Link // two actuals of one call, which the callee's scheme connects
	Pointees   []Link // what one points to is copied to what the other does
	Weak       []Link // they are compared, or one is a lane of a copy of the other
	Apart      []Link // they stay two places, but each is some evidence of the other

	Indirect   []IndirectActual
	References []Reference
	Prototypes []Prototype

	OpenOffsets []Offset // the solver could not tell whether these are pointers
	OpenSums    []Sum
}

// Link is two places that may have one type.
type Link struct{ A, B PlaceID }

// Binding is a formal and the actuals that meet it.
type Binding struct {
	Formal  PlaceID
	Actuals []PlaceID
	Kind    BindingKind
}

// BindingKind says what the formal of a binding is.
type BindingKind uint8

// The kinds of binding.
const (
	Call     BindingKind = iota // a parameter or a result, with its counterparts at direct calls
	Phi                         // a variable, with the values that flow into it
	Callback                    // a slot of a Signature, with all the formals and actuals in it
)

// IndirectActual is an argument or a result at a call through the pointer Function.
type IndirectActual struct {
	Place, Function PlaceID
	Slot            sketch.Slot
}

// Reference is a place that holds the address of a procedure.
type Reference struct {
	Place     PlaceID
	Procedure int32
}

// Offset is From + Offset + Stride·i ⊑ To.
type Offset struct {
	From, To       PlaceID
	Offset, Stride int32
}

// Sum is X + Y = Z, or X - Y = Z.
type Sum struct {
	X, Y, Z  PlaceID
	Subtract bool
}

// KeepApart records two places that meet and are not joined.
func (g *Graph) KeepApart(a, b PlaceID) { g.Apart = append(g.Apart, Link{a, b}) }

// AddPointerOffset records pointer arithmetic: what To points to is a part of what From does.
func (g *Graph) AddPointerOffset(o Offset) {
	g.Place(o.From).Vote(Pointer, Implied)
	g.Place(o.To).Vote(Pointer, Implied)
	g.AddPart(g.Pointee(o.From), Part{o.Offset, o.Stride, g.Pointee(o.To)})
}

// AddIntegerOffset records that one integer is computed from another.
func (g *Graph) AddIntegerOffset(from, to PlaceID) {
	for _, id := range [...]PlaceID{from, to} {
		p := g.Place(id)
		p.Flags |= Counted
		p.Vote(Integer, Hint)
	}
	g.KeepApart(from, to)
}

// AddSum records a sum of a known kind, or else leaves it open.
func (g *Graph) AddSum(s Sum, kind sketch.SumKind) {
	base, index := s.X, s.Y
	switch kind {
	case sketch.OpenSum:
		g.OpenSums = append(g.OpenSums, s)
	case sketch.Difference:
		g.Place(s.Z).Vote(Integer, Proof)
		g.Weak = append(g.Weak, Link{s.X, s.Y})
	case sketch.Integers:
		for _, id := range [...]PlaceID{s.X, s.Y, s.Z} {
			g.Place(id).Vote(Integer, Implied)
		}
		g.KeepApart(s.X, s.Z)
		g.KeepApart(s.Y, s.Z)
	case sketch.RightPointer:
		base, index = index, base
		fallthrough
	case sketch.LeftPointer:
		g.Place(index).Vote(Integer, Implied)
		g.addOffset(Offset{From: base, To: s.Z, Stride: 1}, sketch.Pointer)
	}
}

// addOffset records an offset of a known class, or else leaves it open. The solver knows no
// sizes, so a place that cannot be a pointer overrules it.
func (g *Graph) addOffset(o Offset, class sketch.Class) {
	switch {
	case class == sketch.Integer || g.IsScalar(o.From) || g.IsScalar(o.To):
		g.AddIntegerOffset(o.From, o.To)
	case class == sketch.Pointer:
		g.AddPointerOffset(o)
	default:
		g.OpenOffsets = append(g.OpenOffsets, o)
	}
}
