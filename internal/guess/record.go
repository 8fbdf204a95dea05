package guess

import (
	"cmp"
	"math"
	"slices"
)

// Subject says what a guess was about, in the numbers of the stage that asked. Each question
// documents which of these it fills in.
type Subject struct {
	Place         int32
	Layout, Other int32
	Offset, Size  int32
}

// Record is one guess.
type Record struct {
	*Form
	About  Subject
	Levels Levels
	Odds   Odds
}

// Percent is the chance of the more likely answer. It is for display only: a float may round
// differently on another machine.
func (o Odds) Percent() int {
	return int(math.Round(100 / (1 + math.Exp(-math.Abs(float64(o))/100))))
}

// Reasons names the features that did most for the answer that was given, and those that did most against it.
func (r *Record) Reasons() (pro, contra []string) {
	const mostReasons, leastWeight = 3, 30
	weights, order := make([]Odds, len(r.Features)), make([]int, len(r.Features))
	for _, t := range r.terms {
		half := t.weight(&r.Levels) / 2
		if r.Odds <= 0 {
			half = -half
		}
		weights[t.first] += half
		weights[t.second] += half
	}
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	for i := range min(mostReasons, len(order)) {
		if best := order[i]; weights[best] >= leastWeight {
			pro = append(pro, r.Features[best].Name)
		}
		if worst := order[len(order)-1-i]; weights[worst] <= -leastWeight {
			contra = append(contra, r.Features[worst].Name)
		}
	}
	return pro, contra
}
