package main

import (
	"math"
	"testing"

	"github.com/retyper/retyper/internal/guess"
)

// The answer here depends on a trend in one feature, and on a pair of two others.
func TestFitFindsTrendsAndPairs(t *testing.T) {
	features := []guess.Scale{{Name: "amount", Ordered: true}, {Name: "a"}, {Name: "b"}}
	logOdds := func(l guess.Levels) float64 { return 0.5*(float64(l[0])-2) + 2*float64(l[1]^l[2]) - 1 }
	var observations []observation
	for i := range 7 * 20 {
		l := guess.Levels{uint8(i % 5), uint8(i / 5 % 2), uint8(i / 10 % 2)}
		p := float32(1 / (1 + math.Exp(-logOdds(l))))
		observations = append(observations, observation{l, 500 * p, 500 * (1 - p), uint8(i / 20)})
	}
	q := guess.Question[observation]{Name: "q"}
	for i, f := range features {
		q.Features = append(q.Features, guess.Feature[observation]{Scale: f, Level: func(e *observation) int { return int(e.levels[i]) }})
	}
	g := q.In(guess.Context{Weights: guess.Weights{"q": fitQuestion(features, observations)}})
	for _, e := range observations[:20] {
		if got := float64(g.Odds(guess.Subject{}, &e)) / 100; math.Abs(got-logOdds(e.levels)) > 0.15 {
			t.Errorf("levels %v give %.2f, want %.2f", e.levels[:3], got, logOdds(e.levels))
		}
	}
}

func TestBuildsOfOneSourceAreKin(t *testing.T) {
	for _, pair := range [][2]string{{"x64-lua", "arm-lua"}, {"app-tcsd", "app-tspi"}, {"big-python", "msvc32-python"}} {
		if kinOf(pair[0]) != kinOf(pair[1]) {
			t.Errorf("%q are no kin", pair)
		}
	}
	if kinOf("x64-lua") == kinOf("x64-nl") {
		t.Error("lua and nl are kin")
	}
}
