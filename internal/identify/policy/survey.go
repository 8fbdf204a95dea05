package policy

import (
	"iter"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// The survey looks along all calls before any merge. It lets an early merge be judged by what
// would otherwise show only later.

// survey finds the supply of each layout, and the dissent of each place.
func (r *run) survey() {
	r.findSupplies(r.findDissent())
}

// eachFlow visits the values of a procedure that flow into a variable or a parameter, in a callee
// or in itself. A value comes before those that it flows into.
func (r *run) eachFlow(procedure int32, backwards bool, visit func(from, to graph.PlaceID)) {
	proc, own := &r.Sketches.Procedures[procedure], &r.Procedures[procedure]
	phis := func(meets iter.Seq2[int, sketch.Meet]) {
		for _, m := range meets {
			if m.Kind == sketch.Phi {
				visit(own.PlaceOf(m.From), own.PlaceOf(m.To))
			}
		}
	}
	if !backwards {
		phis(slices.All(proc.Meets))
	}
	for _, a := range proc.Actuals {
		if ins := r.Procedures[a.Callee].Ins; !a.Slot.Result && a.Slot.Index >= 0 && int(a.Slot.Index) < len(ins) {
			visit(own.PlaceOf(a.Node), ins[a.Slot.Index].Place)
		}
	}
	if backwards {
		phis(slices.Backward(proc.Meets))
	}
}

// findDissent counts, for each place, its uses that contradict the longest one. It returns the
// layout of that use, where there is no dissent.
//
//	if (kind == 1) get_int(out); else get_event(out);
func (r *run) findDissent() (fullest []graph.LayoutID) {
	fullest, r.dissent = make([]graph.LayoutID, r.NumPlaces()), make([]uint8, r.NumPlaces())
	r.Scan(len(fullest), func(id int) { fullest[id] = r.LayoutOf(graph.PlaceID(id)) })
	const tooMuch = 2 // to pass a layout on to the callers
	for _, i := range r.Sketches.Order {
		r.eachFlow(i, true, func(from, to graph.PlaceID) {
			own, use := fullest[from], fullest[to]
			if use == 0 || use == own || r.dissent[to] >= tooMuch {
				return
			}
			if own != 0 && r.dissent[from] < math.MaxUint8 && r.Compare(own, use, 0).Conflicts > 0 {
				r.dissent[from]++
			}
			if own == 0 || r.Layout(use).Reach() > r.Layout(own).Reach() {
				fullest[from] = use
			}
		})
	}
	return fullest
}

func (r *run) findSupplies(fullest []graph.LayoutID) {
	supplies := make([]graph.Supply, r.NumPlaces())
	for _, i := range slices.Backward(r.Sketches.Order) {
		proc, own := &r.Sketches.Procedures[i], &r.Procedures[i]
		for _, v := range proc.Locals {
			if v.Address {
				supplies[own.PlaceOf(v.Node)] = graph.Supply{Room: v.Size, Bounded: 1}
			}
		}
		for _, use := range proc.Globals {
			if g := &r.Sketches.Globals[use.Global]; g.Storage && g.Size > 0 {
				supplies[own.PlaceOf(use.Node)] = graph.Supply{Room: int32(min(g.Size, graph.MaxSize)), Bounded: 1}
			}
		}
		for _, o := range proc.Offsets {
			if o.Offset > 0 && o.Stride == 0 {
				supplies[own.PlaceOf(o.To)].Interior = 1
			}
		}
		r.eachFlow(i, false, func(from, to graph.PlaceID) {
			if supplies[from] != (graph.Supply{}) {
				supplies[to].Add(supplies[from], r.Layout(fullest[to]).Reach())
			}
		})
	}
	for id, supply := range supplies {
		if l := r.Target(graph.PlaceID(id)); supply != (graph.Supply{}) && r.Place(graph.PlaceID(id)).Layout != 0 {
			l.Supply.Add(supply, l.Reach())
		}
	}
}

// dissentOf is 0 for a place that is newer than the survey.
func (r *run) dissentOf(id graph.PlaceID) uint8 {
	if int(id) < len(r.dissent) {
		return r.dissent[id]
	}
	return 0
}
