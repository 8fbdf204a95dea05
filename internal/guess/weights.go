package guess

import (
	"cmp"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Weights holds the weight of each level of each feature. The zero value has none.
type Weights struct {
	rows map[rowName][]Odds
}

type rowName struct{ question, feature string }

//go:embed weights.txt
var builtinText string

// Builtin returns the weights that were fitted to the whole corpus. Do not change them.
var Builtin = sync.OnceValue(func() *Weights {
	w, err := Parse(builtinText)
	if err != nil {
		panic(err) // a test reads the file
	}
	return w
})

// Of returns the weights of a feature, by level.
func (w *Weights) Of(question, feature string) []Odds { return w.rows[rowName{question, feature}] }

// Set replaces the weights of a feature.
func (w *Weights) Set(question, feature string, weights []Odds) {
	if w.rows == nil {
		w.rows = map[rowName][]Odds{}
	}
	w.rows[rowName{question, feature}] = weights
}

const heading = `# Written by "score fit"; see bench/README.md. Do not edit.
# A line is a question, a feature, and the weight of each level: hundredths of the logarithm of the odds of yes.
`

// String is the text that Parse reads.
func (w *Weights) String() string {
	text := []byte(heading)
	byName := func(a, b rowName) int {
		return cmp.Or(cmp.Compare(a.question, b.question), cmp.Compare(a.feature, b.feature))
	}
	for _, name := range slices.SortedFunc(maps.Keys(w.rows), byName) {
		text = fmt.Appendf(text, "%s: %s:", name.question, name.feature)
		for _, weight := range w.rows[name] {
			text = fmt.Appendf(text, " %d", weight)
		}
		text = append(text, '\n')
	}
	return string(text)
}

// Parse reads a file of weights.
func Parse(text string) (*Weights, error) {
	w := &Weights{}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		parts := strings.Split(line, ":")
		if len(parts) != 3 {
			return nil, fmt.Errorf("%q is not QUESTION: FEATURE: WEIGHTS", line)
		}
		var weights []Odds
		for word := range strings.FieldsSeq(parts[2]) {
			n, err := strconv.ParseInt(word, 10, 16)
			if err != nil {
				return nil, err
			}
			weights = append(weights, Odds(n))
		}
		w.Set(parts[0], strings.TrimSpace(parts[1]), weights)
	}
	return w, nil
}
