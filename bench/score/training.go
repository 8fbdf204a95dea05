package main

import (
	"slices"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// training is the guesses that one run of a program made, with their true answers.
type training struct {
	features map[string][]guess.Scale // by question
	cases    map[string][]observation
	index    map[caseKey]int // in cases
	scale    float32
}

type caseKey struct {
	question string
	levels   guess.Levels
}

// Each program counts as so many variables, as each counts once in a mean. A small one counts as
// less, because its few answers are no better for being rare.
const (
	programWeight = 1000
	largestScale  = 2
)

// observe runs a program with some weights, and answers each of its guesses.
func (p *program) observe(weights guess.Weights) (*trial, *training, error) {
	l := &training{features: map[string][]guess.Scale{}, cases: map[string][]observation{}, index: map[caseKey]int{}}
	l.scale = min(programWeight/float32(max(len(p.formals), 1)), largestScale)
	var o *oracle
	var last []guess.Record
	record := func(r guess.Record) {
		if isOnOutcome(r.Question) {
			last = append(last, r)
		} else {
			l.add(&r, o.answer(&r))
		}
	}
	t, err := p.try(driver.Variant{History: true, Guesses: guess.Context{Weights: weights, Observe: record},
		Start: func(g *graph.Graph) { o = newOracle(p, g) }})
	if err != nil {
		return nil, nil, err
	}
	o.finish(t)
	for _, r := range last {
		l.add(&r, o.answer(&r))
	}
	l.index = nil
	return t, l, nil
}

func (l *training) add(r *guess.Record, a answer) {
	if a.yes+a.no == 0 {
		return
	}
	key := caseKey{r.Question, r.Levels}
	i, seen := l.index[key]
	if !seen {
		i = len(l.cases[r.Question])
		l.index[key], l.features[r.Question] = i, r.Features
		l.cases[r.Question] = append(l.cases[r.Question], observation{levels: r.Levels})
	}
	e := &l.cases[r.Question][i]
	e.yes, e.no = e.yes+l.scale*float32(a.yes), e.no+l.scale*float32(a.no)
}

func (l *training) observations(question string, kin uint8) []observation {
	list := slices.Clone(l.cases[question])
	for i := range list {
		list[i].kin = kin
	}
	return list
}
