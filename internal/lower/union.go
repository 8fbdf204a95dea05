package lower

import (
	"fmt"
	"slices"
	"strings"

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
	add := func(name string, t *ctype.Type) {
		if t.Size <= size {
			union.Fields = append(union.Fields, ctype.Field{Name: name, Type: t, Confidence: ctype.Medium})
		}
	}
	for _, a := range append([]alternative{{m.Place, l.Place(m.Place).Class()}}, m.alternatives...) {
		pointers := l.pointersIn(&m, a.class)
		if len(pointers) == 0 {
			add(alternativeNames[a.class], l.fieldValue(m, a.place, a.class, depth))
		}
		for i, id := range pointers {
			add(strings.TrimSuffix(fmt.Sprint(alternativeNames[a.class], "_", i+1), "_1"), l.typeOfClass(id, a.class, l.Place(id).Tags, depth))
		}
	}
	return union
}

// pointersIn returns a place for each type of pointer in a union, if they disagree and are few.
func (l *lowerer) pointersIn(m *member, class graph.Trait) (pointers []graph.PlaceID) {
	const most = 4
	if class != graph.Pointer || !m.Polymorphic {
		return nil
	}
	for _, id := range l.PlacesOf(&m.Field, nil) {
		to := l.Target(id)
		isAlike := func(other graph.PlaceID) bool {
			theirs := l.Target(other)
			return theirs == to || theirs.IsPlain() && to.IsPlain() && theirs.Widest == to.Widest
		}
		if !to.IsEmpty() && !slices.ContainsFunc(pointers, isAlike) {
			pointers = append(pointers, id)
		}
	}
	if len(pointers) > most {
		return nil
	}
	return pointers
}
