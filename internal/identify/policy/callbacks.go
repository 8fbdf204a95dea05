package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/guess"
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
	usual, question := r.usualLocations(), parameterQuestion.In(r.Guesses)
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
			models[s] = model
		}
		sameLocation := func(a, b constraint.Formal) bool { return a.Location == b.Location }
		if len(model) < len(proc.Ins) || !slices.EqualFunc(proc.Ins, model[:len(proc.Ins)], sameLocation) {
			continue
		}
		for i := len(own.Ins); i < min(len(model), len(s.Ins)) && s.Ins[i].Place != 0; i++ {
			if evidence := r.nextParameter(s, ref.Procedure, i); question.Odds(guess.Subject{Place: ref.Procedure, Offset: int32(i)}, &evidence) <= 0 {
				break
			}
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

// nextParameter is the evidence on whether a callback has one more parameter than it reads.
type nextParameter struct {
	index, own         int // of that parameter, and the number that it reads
	functions, reading int // some of the functions behind the same pointer, and those of them that read it
	near, nearReading  int // the same for those next to it in the file
	exactly            int // functions that read it and no more
	calls, passing     int // indirect calls, and those that seem to pass it
	class              graph.Trait
	word               int32
}

func (r *run) nextParameter(s *graph.Signature, procedure int32, index int) nextParameter {
	const sampled, near = 32, 3
	p := nextParameter{index: index, own: len(r.Sketches.Procedures[procedure].Ins), class: r.Place(s.Ins[index].Place).Class(), word: r.Word}
	p.calls, p.passing = s.Ins[0].Passed, s.Ins[index].Passed
	at, _ := slices.BinarySearch(s.Functions, procedure)
	for i := max(at-sampled, 0); i < min(at+sampled, len(s.Functions)); i++ {
		n, isNear := len(r.Sketches.Procedures[s.Functions[i]].Ins), i != at && max(i-at, at-i) <= near
		p.functions, p.reading, p.exactly = p.functions+1, p.reading+guess.Flags(n > index), p.exactly+guess.Flags(n == index+1)
		p.near, p.nearReading = p.near+guess.Flags(isNear), p.nearReading+guess.Flags(isNear && n > index)
	}
	return p
}

// parameterQuestion has a procedure for the Place of its subject, and the parameter's index for the Offset.
var parameterQuestion = guess.Question[nextParameter]{Name: "callback has another parameter", Features: []guess.Feature[nextParameter]{
	guess.Amount("position", func(p *nextParameter) int { return min(p.index, 6) }),
	guess.Amount("unread parameters before it", func(p *nextParameter) int { return min(p.index-p.own, 3) }),
	guess.Amount("functions behind the pointer", func(p *nextParameter) int { return guess.Magnitude(p.functions, 7) }),
	guess.Amount("functions that read it", func(p *nextParameter) int { return guess.Share(p.reading, p.functions) }),
	guess.Amount("neighbours that read it", func(p *nextParameter) int { return guess.Share(p.nearReading, p.near) }),
	guess.Amount("functions that end with it", func(p *nextParameter) int { return guess.Share(p.exactly, p.reading) }),
	guess.Amount("calls", func(p *nextParameter) int { return guess.Magnitude(p.calls, 4) }),
	guess.Amount("calls that pass it", func(p *nextParameter) int { return guess.Share(p.passing, max(p.calls, p.passing)) }),
	guess.Kind("class", func(p *nextParameter) int { return int(min(p.class, graph.NumClasses)) + 4*guess.Flags(p.word == 4) }),
}}
