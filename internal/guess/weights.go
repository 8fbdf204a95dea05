package guess

import (
	_ "embed" // for the weights
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Weights holds the terms of each question, by its name.
type Weights map[string][]*Term

// Term weighs the levels of two features. With no First it weighs Second alone, by its first row.
type Term struct {
	First, Second string
	Weights       [NumLevels][NumLevels]int16
}

//go:embed weights.txt
var builtinText string

// Builtin returns the weights that were fitted to the whole corpus. Do not change them.
var Builtin = sync.OnceValue(func() Weights {
	w, err := Parse(builtinText)
	if err != nil {
		panic(err) // a test reads the file
	}
	return w
})

const heading = `# Written by "score fit"; see bench/README.md. Do not edit.
# A line is a question, a feature, and the weight of each level: hundredths of the logarithm of the odds of yes.
# A pair of features has a row of weights for each level of the first.
`

const pairSeparator, rowSeparator = " & ", " /"

// String is the text that Parse reads.
func (w Weights) String() string {
	var text strings.Builder
	text.WriteString(heading)
	for _, question := range slices.Sorted(maps.Keys(w)) {
		for _, t := range w[question] {
			fmt.Fprintf(&text, "%s: %s:%s\n", question, strings.TrimPrefix(t.First+pairSeparator+t.Second, pairSeparator), t.rows())
		}
	}
	return text.String()
}

// rows spells the weights, without the zeros at the end of each row or the empty rows at the end.
func (t *Term) rows() (text string) {
	for _, row := range t.Weights {
		used := row[:]
		for len(used) > 0 && used[len(used)-1] == 0 {
			used = used[:len(used)-1]
		}
		for _, weight := range used {
			text += fmt.Sprint(" ", weight)
		}
		text += rowSeparator
	}
	return strings.TrimRight(text, rowSeparator)
}

// Parse reads a file of weights.
func Parse(text string) (Weights, error) {
	w := Weights{}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		parts := strings.Split(line, ":")
		if len(parts) != 3 {
			return nil, fmt.Errorf("%q is not QUESTION: FEATURES: WEIGHTS", line)
		}
		t := &Term{Second: strings.TrimSpace(parts[1])}
		if first, second, isPair := strings.Cut(t.Second, pairSeparator); isPair {
			t.First, t.Second = first, second
		}
		if err := t.parseRows(parts[2]); err != nil {
			return nil, fmt.Errorf("%q: %w", line, err)
		}
		w[parts[0]] = append(w[parts[0]], t)
	}
	return w, nil
}

func (t *Term) parseRows(text string) error {
	for i, row := range strings.Split(text, rowSeparator) {
		for j, word := range strings.Fields(row) {
			weight, err := strconv.ParseInt(word, 10, 16)
			if err != nil {
				return err
			}
			if i >= NumLevels || j >= NumLevels {
				return fmt.Errorf("a feature has at most %d levels", NumLevels)
			}
			t.Weights[i][j] = int16(weight)
		}
	}
	return nil
}
