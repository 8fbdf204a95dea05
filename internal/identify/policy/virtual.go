package policy

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Overriders also makes a parameter const only if no overrider writes through it.
var Overriders = &Policy{
	Name:   "overriders",
	Doc:    "A virtual function and its overriders share a signature, apart from this.",
	Passes: firstPass,
	Run:    joinOverriders,
}

func joinOverriders(r *run) {
	for family := range r.Classes.Hierarchy.Families {
		var results []*graph.Formal
		var parameters [][]*graph.Formal
		for _, f := range r.overriders(family) {
			own, declared := &r.Procedures[f], r.Sketches.Procedures[f].Ins
			for i := range min(len(own.Ins), len(declared)) {
				if i == len(parameters) {
					parameters = append(parameters, nil)
				}
				if declared[i].Name != "this" {
					parameters[i] = append(parameters[i], &own.Ins[i])
				}
			}
			if len(own.Outs) > 0 {
				results = append(results, &own.Outs[0])
			}
		}
		r.joinFormals(results)
		for _, formals := range parameters {
			r.joinFormals(formals)
			shareUses(formals)
		}
	}
}

// overriders returns the procedures of one family of virtual functions.
func (r *run) overriders(family int) (list []int32) {
	if r.procedures == nil {
		r.procedures = map[uint64]int32{}
		for i := range r.Procedures {
			if proc := &r.Sketches.Procedures[i]; proc.Kind == constraint.Defined && proc.Address != 0 {
				r.procedures[proc.Address] = int32(i)
			}
		}
	}
	for _, addr := range r.Classes.Hierarchy.Families[family] {
		if i, ok := r.procedures[addr]; ok {
			list = append(list, i)
		}
	}
	return list
}

func (r *run) joinFormals(formals []*graph.Formal) {
	if len(formals) < 2 {
		return
	}
	best := slices.MaxFunc(formals, func(a, b *graph.Formal) int { return cmp.Compare(r.knownFields(a.Place), r.knownFields(b.Place)) })
	for _, f := range formals {
		if !r.join(best.Place, f.Place) {
			r.KeepApart(best.Place, f.Place)
		}
	}
}

// shareUses gives parameters the bound of one that is written through, or else of one that is used.
func shareUses(formals []*graph.Formal) {
	var model graph.Formal
	for _, f := range formals {
		if model.Upper == 0 || f.Written {
			model = *f
		}
	}
	for _, f := range formals {
		f.Upper, f.Written = model.Upper, model.Written
	}
}

// VirtualCalls has to wait until it is known which layouts are classes.
var VirtualCalls = &Policy{
	Name:   "virtual-calls",
	Doc:    "The arguments and the result of a call through a vtable meet those of the function in that slot.",
	Passes: guessPass,
	Run:    bindVirtualCalls,
}

func bindVirtualCalls(r *run) {
	callees := r.slotFunctions()
	for _, a := range r.Indirect {
		callee, ok := callees[r.Find(a.Function)]
		if !ok || !r.Sketches.Procedures[callee].Declared {
			continue
		}
		f := r.Formal(callee, a.Slot)
		if f != nil && (a.Slot.Result || r.Sketches.Procedures[callee].Ins[a.Slot.Index].Name != "this") {
			r.Bindings = append(r.Bindings, graph.Binding{Formal: f.Place, Actuals: []graph.PlaceID{a.Place}})
		}
	}
}

// slotFunctions maps the place of each slot that is loaded through a vtable pointer to a function of that slot.
func (r *run) slotFunctions() map[graph.PlaceID]int32 {
	functions := map[graph.PlaceID]int32{}
	for i := range int32(len(r.Sketches.Classes)) {
		l := r.Layout(r.ClassLayout(graph.ClassAt(i)))
		vptr, found := l.Search(&graph.Field{Size: r.Word})
		if !found {
			continue
		}
		for _, slot := range r.Target(l.Fields[vptr].Place).Between(0, int32(r.Classes.Hierarchy.Slots(i))*r.Word) {
			if family, ok := r.Classes.Hierarchy.Family(i, int(slot.Offset/r.Word)); ok {
				if list := r.overriders(family); len(list) > 0 {
					functions[r.Find(slot.Place)] = list[0]
				}
			}
		}
	}
	return functions
}
