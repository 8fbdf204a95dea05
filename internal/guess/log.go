package guess

import (
	"cmp"
	"math"
	"slices"
	"sync"
)

// Subject says what a guess was about, in the numbers of the stage that asked. Each question
// documents which of these it fills in.
type Subject struct {
	Place, Other int32
	Layout       int32
	Offset, Size int32
}

// Form is a question and its features, by name.
type Form struct {
	Question string
	Features []string
	weights  [][]Odds
}

// Record is one guess.
type Record struct {
	*Form
	About  Subject
	Levels []uint8 // by feature
	Odds   Odds
}

// Log holds the guesses of a run, for explanations and for fitting. With several workers, they are in no fixed order.
type Log struct {
	lock    sync.Mutex
	Records []Record
}

func (l *Log) add(r Record) {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.Records = append(l.Records, r)
}

// Percent is the chance of the more likely answer. It is for display only: a float may round
// differently on another machine.
func (o Odds) Percent() int {
	return int(math.Round(100 / (1 + math.Exp(-math.Abs(float64(o))/100))))
}

// Reasons names the features that did most for the answer that was given, and those that did most against it.
func (r *Record) Reasons() (pro, contra []string) {
	const mostReasons, leastWeight = 3, 30
	type reason struct {
		name   string
		weight Odds
	}
	var reasons []reason
	for i, name := range r.Features {
		weight := weightAt(r.weights[i], int(r.Levels[i]))
		if r.Odds <= 0 {
			weight = -weight
		}
		reasons = append(reasons, reason{name, weight})
	}
	slices.SortStableFunc(reasons, func(a, b reason) int { return cmp.Compare(b.weight, a.weight) })
	for i := range min(mostReasons, len(reasons)) {
		if best := reasons[i]; best.weight >= leastWeight {
			pro = append(pro, best.name)
		}
		if worst := reasons[len(reasons)-1-i]; worst.weight <= -leastWeight {
			contra = append(contra, worst.name)
		}
	}
	return pro, contra
}
