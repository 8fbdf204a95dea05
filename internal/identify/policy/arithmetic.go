package policy

import (
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// OpenArithmetic finishes what the solver could not. Only a merge can show that a field which one
// function adds to is a field which another dereferences.
//
//	void *payload(struct packet *p) { return p->data + 16; }
var OpenArithmetic = &Policy{
	Name: "open-arithmetic",
	Doc:  "A sum that the solver left open is pointer arithmetic once a merge shows an operand to be a pointer.",
}

func (r *run) resolveArithmetic() {
	if !r.uses(OpenArithmetic) {
		return
	}
	sums := r.OpenSums
	r.OpenSums = sums[:0]
	for _, s := range sums {
		r.AddSum(s, sketch.ClassifySum(r.classOf(s.X), r.classOf(s.Y), r.classOf(s.Z), s.Subtract))
	}
	open := r.OpenOffsets[:0]
	for _, o := range r.OpenOffsets {
		switch from, to := r.classOf(o.From), r.classOf(o.To); {
		case from == sketch.Integer || to == sketch.Integer:
			r.AddIntegerOffset(o.From, o.To)
		case from == sketch.Pointer || to == sketch.Pointer:
			r.AddPointerOffset(o)
		default:
			open = append(open, o)
		}
	}
	r.OpenOffsets = open
}

// classOf counts any number as an integer.
func (r *run) classOf(id graph.PlaceID) sketch.Class {
	p := r.Place(id)
	switch class := p.Class(); {
	case p.Layout != 0:
		return sketch.Pointer
	case r.IsScalar(id):
		return sketch.Integer
	case class == graph.NoTrait || p.Votes[class] < graph.Implied:
		return sketch.Undecided
	case class == graph.Pointer:
		return sketch.Pointer
	}
	return sketch.Integer
}

// DefaultArithmetic guesses at the sums that are still open after all merges.
var DefaultArithmetic = &Policy{
	Name:   "default-arithmetic",
	Doc:    "An address that is a sum of unknowns has its pointer on the left; any other such sum is of integers.",
	Passes: weakPass,
	Run:    guessArithmetic,
}

func guessArithmetic(r *run) {
	for _, s := range r.OpenSums {
		if r.Place(s.Z).Class() == graph.Pointer && r.Place(s.Y).Class() != graph.Pointer {
			r.Place(s.X).Vote(graph.Pointer, graph.Implied)
			r.Place(s.Y).Vote(graph.Integer, graph.Implied)
		} else {
			r.AddIntegerOffset(s.X, s.Z)
			r.AddIntegerOffset(s.Y, s.Z)
		}
	}
	r.update()
	for _, o := range r.OpenOffsets {
		r.AddIntegerOffset(o.From, o.To)
	}
}
