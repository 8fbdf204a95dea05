package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// The policies here use what the instance of a callee's scheme says of one call, and of no other.

// Accessors keeps the callers of a polymorphic getter or setter apart.
//
//	float f = get(a);    // a's field is a float
//	int   i = get(b);    // b's is an int, so b is another struct
var Accessors = &Policy{
	Name:   "accessors",
	Doc:    "If the callers of a getter or a setter use its value as different classes, each keeps its own class in its own struct.",
	Passes: firstPass,
	Run:    addAccessedFields,
}

// accessedField is the field that one function gets or sets.
type accessedField struct {
	callee, offset, size int32
	slot                 sketch.Slot
}

func addAccessedFields(r *run) {
	eachAccess := func(visit func(field accessedField, base, value graph.PlaceID)) {
		for _, i := range r.Sketches.Order {
			for _, a := range r.Sketches.Procedures[i].Accessors {
				base, value := r.Procedures[i].PlaceOf(a.Base), r.Procedures[i].PlaceOf(a.Value)
				proven := r.Place(value).Proven
				if proven != 0 && !proven.Several() && !r.IsScalar(base) && a.Size > 0 && a.Size <= r.Word {
					visit(accessedField{a.Callee, a.Offset, a.Size, a.Slot}, base, value)
				}
			}
		}
	}
	classes := map[accessedField]graph.Traits{}
	eachAccess(func(field accessedField, _, value graph.PlaceID) { classes[field] |= r.Place(value).Proven })
	eachAccess(func(field accessedField, base, value graph.PlaceID) {
		// Integers and pointers alone are more often one void * that carries both.
		if !classes[field].Has(graph.Float) || !classes[field].Several() {
			return
		}
		f := graph.Field{Offset: field.offset, Size: field.size, Place: r.NewPlace(field.size), Typed: 1}
		f.Values, f.Unsettled = []graph.PlaceID{value}, true
		f.Tally[r.Place(value).Class()] = graph.Proof
		r.AddField(r.Pointee(base), f)
	})
}

// PassedBack types the result of a function that returns its argument.
//
//	struct job *j = checked(job);
var PassedBack = &Policy{
	Name:   "passed-back",
	Doc:    "Two arguments or results that a callee's scheme connects have one type at each call.",
	Passes: rounds,
	Run:    func(r *run) { r.PassedBack = r.joinLinks(r.PassedBack, r.join) },
}

// joinLinks tries to join each pair of pointers, and returns the links to try again.
func (r *run) joinLinks(links []graph.Link, join func(a, b graph.PlaceID) bool) []graph.Link {
	return slices.DeleteFunc(links, func(k graph.Link) bool {
		if r.IsScalar(k.A) || r.IsScalar(k.B) {
			r.KeepApart(k.A, k.B)
			return true
		}
		return join(k.A, k.B)
	})
}

// BlockCopies is for memcpy and its wrappers, and for structs that are passed by value.
var BlockCopies = &Policy{
	Name:   "block-copies",
	Doc:    "The source and the destination of a block copy have one type, if its length is known or neither is a struct.",
	Passes: rounds,
	Run:    func(r *run) { r.Pointees = r.joinLinks(r.Pointees, r.uniteCopied) },
}

// uniteCopied reports whether enough was known to decide.
func (r *run) uniteCopied(from, to graph.PlaceID) bool {
	a, b := r.Pointee(from), r.Pointee(to)
	x, y := r.Layout(a), r.Layout(b)
	if x.IsEmpty() && y.IsEmpty() {
		return false
	}
	// A copy of any length is nearly always of bytes, and may go to the middle of a struct.
	hasLength := x.AtLeast+y.AtLeast+x.Size+y.Size > 0 || x.Stride > 1 || y.Stride > 1 || (r.Place(from).Flags|r.Place(to).Flags)&graph.ByValue != 0
	if x.IsPlain() && y.IsPlain() || hasLength && (x.IsEmpty() || y.IsEmpty() || x.IsPlain() == y.IsPlain()) {
		r.unite(a, b)
	}
	return true
}
