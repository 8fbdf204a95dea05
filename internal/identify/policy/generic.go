package policy

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// GenericParameters types what a function only stores, frees or passes on.
//
//	void set_owner(struct job *j, struct user *u) { j->owner = u; }
var GenericParameters = &Policy{
	Name:   "generic-parameters",
	Doc:    "A pointer that a function does not look into takes the type of its arguments, if they all have one.",
	Passes: rounds | guessPass | genericPass,
	Run:    bindGenericParameters,
}

// findExits notes the formals of unknown imports, and those that only go on through a function
// pointer. A free of the program's own is often one.
func (r *run) findExits() {
	r.leavesProgram = map[graph.PlaceID]bool{}
	for i, own := range r.Procedures {
		proc := &r.Sketches.Procedures[i]
		for j, f := range own.Ins {
			isPassed := func(a sketch.IndirectActual) bool { return a.Node == proc.Parameters[j].Node }
			isWrapper := len(own.Ins) == 1 && len(proc.Parameters) == 1 && !f.Stored && slices.ContainsFunc(proc.Indirect, isPassed)
			if isWrapper || proc.Kind == constraint.External && own.Declared == nil {
				r.leavesProgram[r.Find(f.Place)] = true
			}
		}
	}
}

func bindGenericParameters(r *run) {
	r.findExits()
	for _, b := range r.bindingsByFormal() {
		if r.knownFields(b.Formal) > 0 {
			continue
		}
		b.Actuals = r.upcast(b.Actuals)
		if !r.actualsAgree(b) {
			continue
		}
		for _, a := range b.Actuals {
			addsPointee := r.Target(b.Formal).IsEmpty() && !r.Target(a).IsEmpty()
			if addsPointee || r.knownFields(a) > 0 || b.Kind == graph.Callback {
				r.join(b.Formal, a)
			}
		}
		if own := r.LayoutOf(b.Formal); own != 0 {
			r.Layout(own).Passed = true
		}
	}
	r.update()
}

// bindingsByFormal returns the open bindings, callers first. Formals that have become one, as
// those that are stored in one field do, stand or fall together.
func (r *run) bindingsByFormal() (groups []graph.Binding) {
	index := make([]int32, r.NumPlaces())
	for _, b := range slices.Backward(r.Bindings) {
		b.Formal, b.Actuals = r.Find(b.Formal), slices.Clip(b.Actuals)
		switch i := index[b.Formal]; {
		case r.IsScalar(b.Formal):
		case i != 0:
			groups[i-1].Actuals = append(groups[i-1].Actuals, b.Actuals...)
		default:
			groups = append(groups, b)
			index[b.Formal] = int32(len(groups))
		}
	}
	return groups
}

// actualsAgree reports whether the actuals of a formal that is no struct yet all point to one type.
func (r *run) actualsAgree(b graph.Binding) bool {
	own := r.Target(b.Formal)
	if !slices.ContainsFunc(b.Actuals, func(a graph.PlaceID) bool { return !r.Target(a).IsBlank() }) {
		isFunction := func(a graph.PlaceID) bool { return r.knownFields(a) > 0 }
		return own.IsEmpty() && slices.ContainsFunc(b.Actuals, isFunction)
	}
	isNumber := func(id graph.PlaceID) bool { return r.IsScalar(id) || r.Place(id).Class() == graph.Integer }
	isIndexed := own.IsArray || len(own.Fields) > 0 && own.Fields[0].Stride != 0
	if isIndexed || isNumber(b.Formal) || b.Kind != graph.Callback && slices.ContainsFunc(b.Actuals, isNumber) {
		return false
	}
	layouts, blank := r.Targets(b.Actuals)
	plain, anyArray := r.countPlain(layouts)
	// A callback may use only the first field of its struct, and so look like a pointer to a scalar.
	mixesPlainAndStructs := plain > 0 && plain < len(layouts) && (b.Kind != graph.Callback || anyArray)
	if mixesPlainAndStructs || plain > 0 && (!own.IsEmpty() || r.pass == round1) {
		return false
	}
	if !r.agreePairwise(layouts[:min(len(layouts), maxCompared)]) {
		return false
	}
	// What goes to free or memcpy may be anything, so most actuals must be known.
	isGeneric := r.Place(b.Formal).Flags&graph.Generic != 0
	if plain > 0 {
		return !isGeneric || 2*blank <= len(b.Actuals)
	}
	if len(layouts) > 1 && (isGeneric || r.leavesProgram[b.Formal]) {
		return false
	}
	source := map[graph.BindingKind]int{graph.Phi: inVariable, graph.Callback: inCallback}[b.Kind]
	if b.Kind == graph.Call && !r.Place(b.Formal).Clues.Has(graph.IsParameter) {
		source = inResult
	}
	return r.haveOneType(r.actualsAreOne, b.Formal, b.Actuals, layouts, group{source: source, agreement: graph.Unanimous, toHub: r.toHub[b.Formal]})
}

func (r *run) countPlain(layouts []graph.LayoutID) (plain int, anyArray bool) {
	for _, id := range layouts {
		if l := r.Layout(id); l.IsPlain() {
			plain, anyArray = plain+1, anyArray || l.IsArray || l.Widest == 1
		}
	}
	return plain, anyArray
}

// agreePairwise reports whether no two layouts conflict.
func (r *run) agreePairwise(layouts []graph.LayoutID) bool {
	for i, a := range layouts {
		for _, b := range layouts[:i] {
			if k := r.Compare(a, b, 0); k.Conflicts > 0 || k.TooLarge {
				return false
			}
		}
	}
	return true
}

// ScalarPointees gives an argument the scalar pointee of its parameter, without merging the two.
//
//	void log(char *line);
//	void f(void *p) { log(p); }   // p becomes char *
//
// Merging would give every string in the program one element type.
var ScalarPointees = &Policy{
	Name:   "scalar-pointees",
	Doc:    "An argument gets a copy of the scalar that its parameter points to.",
	Passes: round2 | round3 | weakPass,
	Run:    copyScalarPointees,
}

func copyScalarPointees(r *run) {
	done := len(r.done)
	r.Bindings = slices.DeleteFunc(r.Bindings, func(b graph.Binding) bool {
		if l := r.Target(b.Formal); len(l.Fields) == 0 || !l.IsPlain() {
			return false
		}
		for _, a := range b.Actuals {
			if !r.shareBitFields(b.Formal, a) || !r.join(b.Formal, a) {
				r.copyPointee(b.Formal, a)
			}
		}
		r.done = append(r.done, b)
		return true
	})
	r.update()
	// A formal that is given an array of scalars points to no struct of one field.
	for _, b := range r.done[done:] {
		if slices.ContainsFunc(b.Actuals, func(a graph.PlaceID) bool { return isScalarArray(r.Target(a)) }) {
			r.Target(b.Formal).Scalars = true
		}
	}
}

// shareBitFields reports whether a formal reads runs of bits at the start of a struct that has bit-fields there.
func (r *run) shareBitFields(formal, actual graph.PlaceID) bool {
	const unit = 4
	own, theirs := r.Target(formal), r.Target(actual)
	replaces := func(f graph.Field) bool { return f.Shape.ReplacesBits() }
	return own.Fields[0].Shape.HasBits() && !own.IsArray && slices.ContainsFunc(theirs.Between(0, unit), replaces)
}

func (r *run) copyPointee(from, to graph.PlaceID) {
	if r.IsScalar(to) || r.Place(to).IsCode() || r.LayoutOf(from) == r.LayoutOf(to) {
		return
	}
	r.Place(to).Vote(graph.Pointer, graph.Implied)
	target := r.Pointee(to)
	source := r.Target(from)
	f := slices.MaxFunc(source.Fields, func(a, b graph.Field) int { return cmp.Compare(a.Typed, b.Typed) })
	if source.IsArray {
		f.Stride = source.Stride
	}
	fit := r.Fit(r.Layout(target), &f, f.Offset)
	addsOnlyACopy := f.Typed == 0 && !r.Layout(target).IsEmpty()
	isStructAsBytes := f.Size == 1 && r.knownFields(to) > 1 && fit < graph.Match
	if fit == graph.Conflict || addsOnlyACopy || isStructAsBytes {
		return
	}
	// A pointer to a known type is shared. Any other element is copied, as in void swap(void **, void **).
	isGeneric := r.Place(f.Place).Flags&graph.Generic != 0 && r.knownFields(f.Place) == 0
	if original := f.Place; r.Target(original).IsEmpty() || isGeneric {
		f.Place = r.NewPlace(f.Size)
		r.Place(f.Place).Clues = r.Place(original).Clues
		for t, votes := range r.Place(original).Votes {
			r.Place(f.Place).Votes[t] = min(votes, graph.Implied)
		}
		r.KeepApart(original, f.Place)
	}
	r.AddField(target, f.Unweighted())
}
