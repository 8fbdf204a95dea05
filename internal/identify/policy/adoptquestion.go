package policy

import (
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// suggestion is a struct that a formal may point to, as evidence for a guess.
type suggestion struct {
	layout graph.LayoutID
	votes  [numSources]int32
}

// adoption is the best suggestion for one formal.
type adoption struct {
	suggestion
	graph.Likeness
	voters      [numSources]int32 // that point to anything known
	blank       int32             // those that do not
	numbers     int32             // those that are numbers
	own, theirs side
	place       *graph.Place
	formal      *graph.Formal
	position    int // -1 for a result
	popularity  int // the level of the suggested struct's share of all formals
	isCallback  bool
	word        int32
}

func sourceFeature(name string, source int) guess.Feature[adoption] {
	return guess.Kind(name, func(a *adoption) int {
		if a.votes[source] == 0 {
			return guess.Flags(a.voters[source] > 0)
		}
		return 2 + (guess.Share(a.votes[source], a.voters[source])-2)/2 + 3*(guess.Magnitude(a.votes[source], 4)-1)
	})
}

// adoptionQuestion asks whether a formal should point to a suggested struct. Its subject is Place and Layout.
var adoptionQuestion = guess.Question[adoption]{Name: "formal has a suggested struct", Features: []guess.Feature[adoption]{
	sourceFeature("its callers", fromCalls),
	sourceFeature("its function's body", fromBody),
	sourceFeature("functions of the same signature", fromSignature),
	sourceFeature("neighbouring functions", fromNeighbours),
	guess.Amount("values of no known type", func(a *adoption) int { return guess.Magnitude(a.blank, 5) }),
	guess.Amount("values that are numbers", func(a *adoption) int { return guess.Magnitude(a.numbers, 3) }),
	guess.Kind("its own pointee", func(a *adoption) int { return a.own.kind() }),
	guess.Kind("the suggested struct", func(a *adoption) int { return a.theirs.kind() }),
	guess.Amount("views of its own pointee", func(a *adoption) int { return guess.Magnitude(a.own.Views, 7) }),
	guess.Amount("balance of views", func(a *adoption) int { return balance(a.own.Views, a.theirs.Views) }),
	guess.Amount("fields of the suggested struct", func(a *adoption) int { return guess.Magnitude(len(a.theirs.Fields), 7) }),
	guess.Amount("use of the struct in the program", func(a *adoption) int { return a.popularity }),
	guess.Kind("fit", func(a *adoption) int {
		return min(a.Matches, 3) + 4*guess.Flags(a.Unmatched > 0, a.own.reach > a.theirs.reach)
	}),
	guess.Kind("class", func(a *adoption) int {
		return guess.Flags(a.place.Class() == graph.Pointer, a.place.Class() == graph.Integer, a.place.Size == 0, a.word == 4)
	}),
	guess.Kind("uses", func(a *adoption) int {
		return guess.Flags(a.place.Clues.Has(graph.Untyped), a.place.Clues.Has(graph.Text), a.place.Clues.Has(graph.IsStored), a.formal.Upper == 0)
	}),
	guess.Kind("position", func(a *adoption) int {
		return min(a.position+1, 3) + 4*guess.Flags(a.isCallback, a.place.Clues.Has(graph.BesideCount))
	}),
}}

// isPossible leaves out the suggestions that the formal's own evidence speaks against.
func (a *adoption) isPossible() bool {
	isOnlyNear := a.votes[fromCalls]+a.votes[fromBody]+a.votes[fromSignature] == 0
	showsAnother := !a.own.IsPlain() && !a.theirs.IsBase || !a.own.IsEmpty() && a.voters[fromCalls] > 0
	isFamily := a.theirs.IsBase && a.theirs.Views >= leastViews
	losesFields := !a.own.IsPlain() && a.own.reach > a.theirs.reach && !isFamily
	isAllocator := a.place.Clues.Has(graph.Untyped) && a.votes[fromCalls] < a.voters[fromCalls] && !isFamily // or a free
	isOverruled := isOnlyNear && showsAnother
	return a.Conflicts == 0 && !isOverruled && !losesFields && !isAllocator
}
