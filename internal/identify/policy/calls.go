package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// ForwardedParameters goes first because no evidence is more reliable. The structs that it builds
// are whole enough to refuse the bad merges that follow.
//
//	void f(struct s *p) { g(p); }
var ForwardedParameters = &Policy{
	Name:   "forwarded-parameters",
	Doc:    "A parameter that is passed on unchanged has the struct of the parameter that receives it.",
	Passes: firstPass,
	Run:    bindForwardedParameters,
}

func bindForwardedParameters(r *run) {
	isParameter := make([]bool, r.NumPlaces())
	for _, p := range r.Procedures {
		for _, f := range p.Ins {
			isParameter[r.Find(f.Place)] = true
		}
	}
	forwarded := graph.Collect(r.Graph, len(r.Bindings), func(list []graph.Binding, i int) []graph.Binding {
		b := r.Bindings[i]
		if b.Kind != graph.Call || !isParameter[r.Find(b.Formal)] || r.IsScalar(b.Formal) {
			return list
		}
		b.Actuals = slices.DeleteFunc(slices.Clone(b.Actuals), func(a graph.PlaceID) bool { return !isParameter[r.Find(a)] })
		if len(b.Actuals) == 0 {
			return list
		}
		return append(list, b)
	})
	sortDescending(r, forwarded, func(b graph.Binding) int { return len(b.Actuals) })
	done := len(r.done)
	for _, least := range bestKnownFirst[:len(bestKnownFirst)-1] {
		forwarded = r.bindStructs(forwarded, least)
	}
	// Calls sees each of these again, and counts it then.
	r.done = r.done[:done]
	r.eachLayout(func(id graph.LayoutID) { r.Layout(id).Calls = 0 })
}

// Calls is the main source of struct identity. It also joins the values that meet in a variable.
var Calls = &Policy{
	Name:   "calls",
	Doc:    "An argument has the struct of its parameter, and a result that of its uses, unless their layouts disagree.",
	Passes: firstPass | secondPass | stackPass | rounds | guessPass | weakPass,
	Run:    bindCalls,
}

// bestKnownFirst are the numbers of known fields that a formal needs in each step. Functions that
// know much of a struct go first, so that those that know little are judged by full layouts.
var bestKnownFirst = []int{8, 4, 2, 1}

func bindCalls(r *run) {
	steps := bestKnownFirst[len(bestKnownFirst)-1:]
	if r.pass == firstPass {
		sortDescending(r, r.Bindings, func(b graph.Binding) int { return len(b.Actuals) })
		steps = bestKnownFirst
	}
	if r.pass == stackPass {
		r.within(StackArguments, r.bindHeldBackStack)
	}
	for _, least := range steps {
		r.Bindings = r.bindStructs(r.Bindings, least)
	}
}

// maxSweeps bounds the sweeps over the bindings in one step. Each carries structs at least one
// call further.
const maxSweeps = 6

// bindStructs deals with the bindings whose formal points to at least so many known fields. It
// returns those that may still come to.
func (r *run) bindStructs(open []graph.Binding, least int) []graph.Binding {
	for sweep, changed := 0, true; changed && sweep < maxSweeps && r.Err() == nil; sweep++ {
		changed = false
		open = slices.DeleteFunc(open, func(b graph.Binding) bool {
			switch {
			case r.IsScalar(b.Formal):
			case r.knownFields(b.Formal) >= least:
				r.bind(b)
				changed = true
			default:
				return false
			}
			r.done = append(r.done, b)
			return true
		})
		r.update()
	}
	return open
}

// bind joins a formal that points to a struct with those of its actuals that are that struct.
func (r *run) bind(b graph.Binding) {
	b.Actuals = r.holdBackStack(b.Formal, r.upcast(b.Actuals), b.Kind)
	own := r.LayoutOf(b.Formal)
	summary := r.summarise(own, b.Actuals)
	isPrefix := r.Layout(own).Handle == nil && summary.agreement < graph.NearlyAll && r.uses(CommonPrefix)
	l := r.Layout(own)
	if own != 0 && b.Kind != graph.Phi {
		l.Passed, l.Calls = true, l.Calls+int32(len(b.Actuals))
	}
	reach := l.Reach()
	for _, a := range b.Actuals {
		inner, outer := r.FindLayout(own), r.LayoutOf(a)
		isLonger := outer != inner && (isPrefix && r.Layout(outer).Reach() > reach || r.extends(outer, inner))
		switch {
		case r.mustBeHandle(outer, inner):
			r.Merge(inner, outer)
			r.join(b.Formal, a)
		case r.isReusedSlot(outer, inner):
			r.KeepApart(b.Formal, a)
		case r.isDowncastAt(a, inner) && b.Kind == graph.Call:
			r.derive(inner, outer)
			r.KeepApart(b.Formal, a)
		case isLonger && r.Compare(inner, outer, 0).Conflicts == 0:
			r.AddPart(outer, graph.Part{Layout: inner})
			r.Place(a).Vote(graph.Pointer, graph.Implied)
		case isPrefix && !isLonger && r.pass < weakPass:
			r.undecided = append(r.undecided, graph.Link{A: b.Formal, B: a})
		case isLonger || !r.joinBy(link{Link: graph.Link{A: b.Formal, B: a}, binding: summary, isPhi: b.Kind == graph.Phi}):
			r.KeepApart(b.Formal, a)
		}
	}
}

// mustBeHandle reports whether a declaration settles what an actual points to, however their fields compare.
func (r *run) mustBeHandle(actual, formal graph.LayoutID) bool {
	l := r.Layout(actual)
	return actual != 0 && r.Layout(formal).Handle != nil && !l.OnStack && !l.HasDeclared && !l.IsArray
}

// PhiNumbers gives a variable the sign that any of its values shows.
//
//	n = cond ? a / b : c;
var PhiNumbers = &Policy{
	Name:   "phi-numbers",
	Doc:    "Numbers that flow into one variable have one type.",
	Passes: firstPass,
	Run:    joinPhiNumbers,
}

func joinPhiNumbers(r *run) {
	for _, b := range r.Bindings {
		if b.Kind == graph.Phi && r.IsScalar(b.Formal) {
			for _, a := range b.Actuals {
				r.join(b.Formal, a)
			}
		}
	}
	r.update()
}

// StackArguments is careful because a frame reuses its space, and its variables have no clear borders.
var StackArguments = &Policy{
	Name: "stack-arguments",
	Doc:  "A stack variable meets a parameter only after the other arguments have, and not if its slot is reused.",
}

// holdBackStack returns the actuals that can meet a formal now, and keeps the others for stackPass.
func (r *run) holdBackStack(formal graph.PlaceID, actuals []graph.PlaceID, kind graph.BindingKind) []graph.PlaceID {
	onStack := func(a graph.PlaceID) bool { return r.Target(a).OnStack }
	if r.pass >= stackPass || kind == graph.Phi || !r.uses(StackArguments) || !slices.ContainsFunc(actuals, onStack) {
		return actuals
	}
	held := slices.DeleteFunc(slices.Clone(actuals), func(a graph.PlaceID) bool { return !onStack(a) })
	r.stack = append(r.stack, graph.Binding{Formal: formal, Actuals: held})
	return slices.DeleteFunc(slices.Clone(actuals), onStack)
}

func (r *run) bindHeldBackStack() {
	for _, b := range r.stack {
		r.bind(b)
	}
	r.stack = nil
}

// isReusedSlot reports whether a stack slot holds several variables in turn, of which a small
// struct can only be one.
func (r *run) isReusedSlot(slot, formal graph.LayoutID) bool {
	l := r.Layout(slot)
	if !l.OnStack || len(r.Layout(formal).Fields) > fewFields || !r.uses(StackArguments) {
		return false
	}
	return slices.ContainsFunc(l.Fields, func(f graph.Field) bool { return f.Mixed() })
}
