package guess

import (
	"slices"
	"strings"
	"testing"
)

type evidence struct{ size, uses int }

var question = Question[evidence]{Name: "is large", Features: []Feature[evidence]{
	Amount("size", func(e *evidence) int { return e.size }),
	Kind("uses", func(e *evidence) int { return e.uses }),
}}

const sample = heading + `is large: size: -100 0 250
is large: uses: 0 -40
is large: size & uses: / 0 7 / -5
is large: colour: 900
`

func TestOddsAddUpTheTerms(t *testing.T) {
	weights, err := Parse(sample)
	if err != nil {
		t.Fatal(err)
	}
	var last Record
	g := question.In(Context{Weights: weights, Observe: func(r Record) { last = r }})
	for e, want := range map[evidence]Odds{{0, 0}: -100, {1, 1}: -33, {2, 0}: 245, {-3, 0}: -100, {99, 0}: 0} {
		if got := g.Odds(Subject{}, &e); got != want {
			t.Errorf("%v has odds %d, want %d", e, got, want)
		}
	}
	g.Odds(Subject{Place: 4}, &evidence{2, 1})
	pro, contra := last.Reasons()
	if last.About.Place != 4 || last.Odds.Percent() != 89 || !slices.Equal(pro, []string{"size"}) || !slices.Equal(contra, []string{"uses"}) {
		t.Errorf("the record is %v at %d%%, by %q and despite %q", last.About, last.Odds.Percent(), pro, contra)
	}
}

func TestWeightsReadBack(t *testing.T) {
	for _, text := range []string{sample, builtinText} {
		if weights, err := Parse(text); err != nil || weights.String() != text {
			t.Errorf("%.300q does not read back: %v", text, err)
		}
	}
	for _, bad := range []string{"a: b", "a: b: x", "a: b: 99999", "a: b:" + strings.Repeat(" 1", NumLevels+1)} {
		if _, err := Parse(bad); err == nil {
			t.Errorf("%q is read", bad)
		}
	}
}

func TestLevels(t *testing.T) {
	got := []int{Magnitude(0, 5), Magnitude(3, 5), Magnitude(900, 5), Share(0, 0), Share(0, 4), Share(1, 2), Share(4, 4), Flags(true, false, true), Odds(0).Level()}
	if want := []int{0, 2, 5, 0, 1, 4, 7, 5, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
