package lower

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
	"github.com/retyper/retyper/internal/sketch"
)

// UnusedResults is needed because a function leaves something in the result's register whether it means to or not.
//
//	void set_name(struct job *j, const char *s) { j->name = strdup(s); }    // returns the copy, by chance
var UnusedResults = &policy.Policy{
	Name:  "unused-results",
	Doc:   "A function whose result no caller uses is void if the odds say so.",
	Stage: policy.Lower,
}

// resultUse is how the callers of a function treat its result.
type resultUse struct {
	calls, read, returned int32 // direct calls: all, those that use the result, and those that only return it
	signature             *graph.Signature
}

func findResultUses(g *graph.Graph) []resultUse {
	uses := make([]resultUse, len(g.Procedures))
	for i := range g.Sketches.Procedures {
		proc := &g.Sketches.Procedures[i]
		for _, callee := range proc.Callees {
			uses[callee].calls++
		}
		for _, a := range proc.Actuals {
			if a.Slot.Result && isReturned(proc, a.Node) {
				uses[a.Callee].returned++
			} else if a.Slot.Result {
				uses[a.Callee].read++
			}
		}
	}
	for _, ref := range g.References {
		uses[ref.Procedure].signature = g.Signatures[g.Find(ref.Place)]
	}
	return uses
}

// isReturned reports whether a node is a procedure's result, or one of the first few values that flow into it.
func isReturned(proc *sketch.Procedure, n sketch.NodeID) bool {
	const mostMeets = 64
	if len(proc.Results) == 0 {
		return false
	}
	result := proc.Results[0].Node
	flowsIn := sketch.Meet{From: n, To: result, Kind: sketch.Phi}
	return n == result || slices.Contains(proc.Meets[max(len(proc.Meets)-mostMeets, 0):], flowsIn)
}

// result is a function's result that no caller uses, as evidence for a guess.
type result struct {
	resultUse
	*graph.Place
	proc                              *sketch.Procedure
	sources                           int // the values that flow into it
	fromCall, fromLoad, fromParameter bool
	stored, passed, dereferenced      bool // it has another purpose
	isConstant                        bool
	siblings, siblingsWithResult      int // functions behind the same pointer, or else next to it
}

func (l *lowerer) resultOf(index int) result {
	proc := &l.Sketches.Procedures[index]
	r := result{resultUse: l.resultUses[index], Place: l.Place(l.Procedures[index].Outs[0].Place), proc: proc}
	nodes := map[sketch.NodeID]bool{proc.Results[0].Node: true}
	for _, m := range slices.Backward(proc.Meets) {
		if m.Kind == sketch.Phi && nodes[m.To] {
			nodes[m.From] = true
		}
	}
	r.sources = len(nodes) - 1
	for _, a := range proc.Actuals {
		switch {
		case !nodes[a.Node]:
		case a.Slot.Result:
			r.fromCall = true
		default:
			r.passed = true
		}
	}
	for _, v := range proc.Values {
		switch {
		case !nodes[v.Node]:
		case proc.Fields[v.Field].Kind == sketch.Loaded:
			r.fromLoad = true
		default:
			r.stored = true
		}
	}
	r.fromParameter = slices.ContainsFunc(proc.Parameters, func(f sketch.Formal) bool { return nodes[f.Node] })
	r.dereferenced = slices.ContainsFunc(proc.Fields, func(f sketch.Field) bool { return nodes[f.Base] })
	r.isConstant = slices.ContainsFunc(proc.Evidence, func(e sketch.Evidence) bool {
		return e.Node == proc.Results[0].Node && (e.Weight == sketch.Hint || e.Atom == constraint.Negative || e.Atom == constraint.Literal)
	})
	const near = 4
	count := func(other int) {
		if other >= 0 && other < len(l.Procedures) && other != index {
			r.siblings, r.siblingsWithResult = r.siblings+1, r.siblingsWithResult+min(len(l.Sketches.Procedures[other].Outs), 1)
		}
	}
	if r.signature != nil && len(r.signature.Functions) > 1 {
		at, _ := slices.BinarySearch(r.signature.Functions, int32(index))
		for _, other := range r.signature.Functions[max(at-2*near, 0):min(at+2*near, len(r.signature.Functions))] {
			count(int(other))
		}
		return r
	}
	for other := index - near; other <= index+near; other++ {
		count(other)
	}
	return r
}

// resultQuestion has a procedure for the Place of its subject.
var resultQuestion = guess.Question[result]{Name: "unused result is meant", Features: []guess.Feature[result]{
	guess.Amount("calls that ignore it", func(r *result) int { return guess.Magnitude(r.calls-r.returned, 5) }),
	guess.Amount("calls that return it", func(r *result) int { return guess.Magnitude(r.returned, 3) }),
	guess.Kind("pointers to the function", func(r *result) int {
		s := r.signature
		hasSiblings := s != nil && len(s.Functions) > 1
		isCalledThrough := s != nil && len(s.Ins) > 0 && s.Ins[0].Passed > 0
		hasNoSymbol := strings.HasPrefix(r.proc.Name, "sub_")
		return guess.Flags(s != nil, hasSiblings, isCalledThrough, hasNoSymbol)
	}),
	guess.Amount("similar functions with results", func(r *result) int { return guess.Share(r.siblingsWithResult, r.siblings) }),
	guess.Kind("where it comes from", func(r *result) int { return guess.Flags(r.fromCall, r.fromLoad, r.fromParameter, r.isConstant) }),
	guess.Kind("its other purposes", func(r *result) int { return guess.Flags(r.stored, r.passed, r.dereferenced) }),
	guess.Amount("values", func(r *result) int { return guess.Magnitude(r.sources, 4) }),
	guess.Kind("class and size", func(r *result) int { return int(min(r.Class(), graph.NumClasses)) + 4*guess.Magnitude(r.Size/2, 3) }),
	guess.Amount("size of the function", func(r *result) int { return guess.Magnitude(len(r.proc.Nodes), 8) }),
	guess.Kind("stores of the function", func(r *result) int {
		stores := slices.ContainsFunc(r.proc.Fields, func(f sketch.Field) bool { return f.Kind == sketch.Stored })
		return guess.Flags(stores) + 2*guess.Magnitude(len(r.proc.Callees), 3)
	}),
	guess.Amount("parameters", func(r *result) int { return min(len(r.proc.Ins), 5) }),
}}

// hasResult reports whether a function returns anything.
func (l *lowerer) hasResult(index int) bool {
	proc, use := &l.Sketches.Procedures[index], l.resultUses[index]
	if len(l.Procedures[index].Outs) == 0 {
		return false
	}
	isFromCode := proc.Kind == constraint.Defined && proc.Address != 0 && len(proc.Outs) == 1 && len(proc.Results) == 1
	isUsed := use.read > 0 || use.signature != nil && use.signature.ResultUsed
	if !isFromCode || isUsed || proc.Fixed || proc.Outs[0].Type != "" || !l.uses(UnusedResults) {
		return true
	}
	evidence := l.resultOf(index)
	wouldLeak := l.Target(l.Procedures[index].Outs[0].Place).Size != 0 && evidence.fromCall && !evidence.stored && !evidence.passed
	return wouldLeak || l.weigh(l.isMeant.Odds(guess.Subject{Place: int32(index)}, &evidence))
}
