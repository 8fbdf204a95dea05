package policy

import (
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// Hubs keeps a void * from joining all that its callers and callees have.
//
//	int get(int type, void *out) {
//		switch (type) { case 1: get_byte(out); break; case 2: get_int(out); break; case 3: get_event(out); }
//	}
var Hubs = &Policy{
	Name:   "hubs",
	Doc:    "A parameter that is used as scalars of several sizes, or as another parameter selects, is a void * and joins nothing.",
	Passes: firstPass,
	Run:    cutHubs,
}

// starts is a set of the ways in which a pointee begins: a bit for each size of a lone scalar, and one for a struct.
type starts uint8

const (
	byteStart   starts = 1 << 1
	structStart starts = 1 << 7
)

func startsOf(l *graph.Layout) (set starts) {
	if len(l.Fields) == 0 {
		return 0
	}
	if !l.IsPlain() {
		return structStart
	}
	for i := range l.Fields {
		if f := &l.Fields[i]; (f.Offset == 0 || f.Size == 1) && f.Sure() && f.Size <= 8 && !f.Shape.HasBits() {
			set |= 1 << bits.Len32(uint32(f.Size))
		}
	}
	return set
}

// findStarts notes how each place's pointee begins, in its own function and in those that it is passed to.
func (r *run) findStarts() {
	r.starts = make([]starts, r.NumPlaces())
	r.Scan(len(r.starts), func(id int) { r.starts[id] = startsOf(r.Target(graph.PlaceID(id))) })
	r.selected = map[graph.PlaceID]bool{}
	for _, i := range r.Sketches.Order {
		r.markSelected(&r.Procedures[i])
		r.eachFlow(i, true, func(from, to graph.PlaceID) {
			if !r.isHub(to) {
				r.starts[from] |= r.starts[to]
			}
		})
	}
}

func (r *run) isHub(id graph.PlaceID) bool {
	const leastStarts = 3
	n := bits.OnesCount8(uint8(r.starts[id]))
	return (n >= leastStarts || n > 1 && r.starts[id]&structStart != 0 && r.selected[id]) && r.Place(id).Clues.Has(graph.IsParameter)
}

// markSelected notes the parameters that a procedure only hands on, if an earlier one is compared with constants.
func (r *run) markSelected(own *graph.Procedure) {
	hasSelector := false
	for _, f := range own.Ins {
		p := r.Place(f.Place)
		if hasSelector && r.Target(f.Place).IsEmpty() {
			r.selected[f.Place] = true
		}
		hasSelector = hasSelector || p.Size == 4 && p.Clues.Has(graph.SmallConstant) && !p.Clues.Has(graph.IsStored|graph.Masked)
	}
}

func cutHubs(r *run) {
	hubs := map[graph.PlaceID]bool{}
	for i, own := range r.Procedures {
		for j, f := range own.Ins {
			if own.Declared == nil && r.isHub(f.Place) && !r.Target(f.Place).HasDeclared {
				hubs[f.Place] = true
				r.Procedures[i].Ins[j].Place = r.Detach(f.Place, 0)
			}
		}
	}
	if len(hubs) == 0 {
		return
	}
	r.toHub = map[graph.PlaceID]bool{}
	for i := range r.Bindings {
		b := &r.Bindings[i]
		if hubs[b.Formal] {
			for _, a := range b.Actuals {
				r.Place(a).Vote(graph.Pointer, graph.Implied)
				r.toHub[a] = true
			}
			b.Actuals = nil
		}
		b.Actuals = slices.DeleteFunc(b.Actuals, func(a graph.PlaceID) bool { return hubs[a] })
	}
}
