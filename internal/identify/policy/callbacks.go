package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Callbacks gives each slot of a signature a place of its own. The other policies then treat that
// as a formal, with the slot's members as its actuals.
var Callbacks = &Policy{
	Name:   "callbacks",
	Doc:    "Functions that are stored in one field or table, and the calls through it, share a signature.",
	Passes: rounds | tidyPass,
	Run:    bindCallbacks,
}

func bindCallbacks(r *run) {
	isCallback := func(b graph.Binding) bool { return b.Kind == graph.Callback }
	r.Bindings, r.done = slices.DeleteFunc(r.Bindings, isCallback), slices.DeleteFunc(r.done, isCallback)
	bind := func(slot *graph.SignatureSlot) {
		if len(slot.Members) > 0 {
			slot.Place = r.NewPlace(r.commonSize(slot.Members))
			r.Bindings = append(r.Bindings, graph.Binding{Formal: slot.Place, Actuals: slot.Members, Kind: graph.Callback})
		}
	}
	for _, s := range r.FindSignatures() {
		for i := range s.Ins {
			bind(&s.Ins[i])
		}
		bind(&s.Out)
	}
}

// commonSize is the size that most of some places have, by the method of Boyer and Moore.
func (r *run) commonSize(places []graph.PlaceID) (size int32) {
	lead := 0
	for _, id := range places {
		switch p := r.Place(id); {
		case p.Size == 0:
		case p.Size == size:
			lead++
		case lead == 0:
			size, lead = p.Size, 1
		default:
			lead--
		}
	}
	return size
}

// UnusedParameters finds parameters that leave no trace in their own function.
//
//	int on_close(struct conn *c, void *unused);    // beside on_read(c, data) in one table
var UnusedParameters = &Policy{
	Name:   "unused-parameters",
	Doc:    "A callback has the parameters that others behind the same pointer read, and the result that their callers read.",
	Passes: finalPass,
	Run:    addUnusedParameters,
}

func addUnusedParameters(r *run) {
	usual := r.usualLocations()
	models := map[*graph.Signature][]constraint.Formal{}
	for _, ref := range r.References {
		s, proc, own := r.Signatures[r.Find(ref.Place)], &r.Sketches.Procedures[ref.Procedure], &r.Procedures[ref.Procedure]
		isOpen := proc.Kind == constraint.Defined && own.Declared == nil && !proc.Fixed && !proc.Variadic
		if s == nil || !isOpen || len(own.Ins) != len(proc.Ins) {
			continue
		}
		if len(own.Outs) == 0 && s.ResultUsed && !proc.NoReturn {
			own.Outs = append(own.Outs, graph.Formal{Place: s.Out.Place})
		}
		model, known := models[s]
		if !known {
			model = r.locationsOf(s, usual)
			model = model[:min(len(model), r.believedParameters(s))]
			models[s] = model
		}
		sameLocation := func(a, b constraint.Formal) bool { return a.Location == b.Location }
		if len(model) < len(proc.Ins) || !slices.EqualFunc(proc.Ins, model[:len(proc.Ins)], sameLocation) {
			continue
		}
		for i := len(own.Ins); i < len(model); i++ {
			own.Ins = append(own.Ins, graph.Formal{Place: s.Ins[i].Place})
			own.Extra = append(own.Extra, constraint.Formal{Location: model[i].Location})
		}
	}
}

// usualLocations is where the program passes a long list of integers and pointers.
func (r *run) usualLocations() (locations []constraint.Formal) {
	isSpecial := func(f graph.Formal) bool {
		return r.Place(f.Place).Class() == graph.Float || r.Place(f.Place).Flags&graph.ByValue != 0
	}
	for i := range r.Procedures {
		proc := &r.Sketches.Procedures[i]
		n := min(len(proc.Ins), len(r.Procedures[i].Ins))
		if n > len(locations) && proc.Convention == "" && !slices.ContainsFunc(r.Procedures[i].Ins, isSpecial) {
			locations = append(locations, proc.Ins[len(locations):n]...)
		}
	}
	return locations
}

// locationsOf is where the parameters of a signature lie. Its longest function shows that, unless
// only calls have the last ones.
func (r *run) locationsOf(s *graph.Signature, usual []constraint.Formal) []constraint.Formal {
	var longest []constraint.Formal
	for _, f := range s.Functions {
		if proc := &r.Sketches.Procedures[f]; !proc.Copied && len(proc.Ins) >= len(longest) {
			longest = proc.Ins
		}
	}
	isFloat := func(slot graph.SignatureSlot) bool { return r.Place(slot.Place).Class() == graph.Float }
	if len(longest) >= len(s.Ins) || slices.ContainsFunc(s.Ins, isFloat) {
		return longest
	}
	return usual
}

// believedParameters counts the parameters that enough of a signature has. Calls count for less than
// functions, because a register that is left over from earlier looks like one more argument.
func (r *run) believedParameters(s *graph.Signature) (n int) {
	const oneInFunctions, oneInMembers = 4, 2
	for ; n < len(s.Ins) && s.Ins[n].Place != 0; n++ {
		reading := 0
		for _, f := range s.Functions {
			if len(r.Sketches.Procedures[f].Ins) > n {
				reading++
			}
		}
		if oneInFunctions*reading < len(s.Functions) && oneInMembers*len(s.Ins[n].Members) < len(s.Ins[0].Members) {
			break
		}
	}
	return n
}
