package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// Unions keeps both sides of a contradiction.
//
//	union { long i; double d; } value;
var Unions = &policy.Policy{
	Name:  "unions",
	Doc:   "A field that is proven to hold values of different classes is a union of them.",
	Stage: policy.Lower,
	Paper: "example 4.2",
}

// alternative is one member of a union: a place, taken as one of its classes.
type alternative struct {
	place graph.PlaceID
	class graph.Trait
}

// addAlternatives gives a member one alternative for each other class that a field is proven to hold.
func (l *lowerer) addAlternatives(m *member, f *graph.Field) {
	main := l.Place(m.Place).Class()
	if main == graph.NoTrait || !l.uses(Unions) {
		return
	}
	for _, id := range l.PlacesOf(f, nil) {
		for class := range graph.NumClasses {
			isNew := class != main && !slices.ContainsFunc(m.alternatives, func(a alternative) bool { return a.class == class })
			if isNew && (l.Place(id).Proven & f.Classes()).Has(class) {
				m.alternatives = append(m.alternatives, alternative{id, class})
			}
		}
	}
}

var alternativeNames = [...]string{graph.Pointer: "as_pointer", graph.Integer: "as_integer", graph.Float: "as_float"}

func (l *lowerer) union(m member, size int64, depth int) *ctype.Type {
	union := &ctype.Type{Kind: ctype.Union, Name: l.recordName("union"), Size: size}
	for _, a := range append([]alternative{{m.Place, l.Place(m.Place).Class()}}, m.alternatives...) {
		if t := l.fieldValue(m, a.place, a.class, depth); t.Size <= size {
			union.Fields = append(union.Fields, ctype.Field{Name: alternativeNames[a.class], Type: t})
		}
	}
	return union
}
