// Package guess weighs the evidence for choices that the code does not settle, such as the sign of
// a number that is only ever added. Each choice is a logistic regression.
//
//   - A question is one such choice, with the answers yes and no.
//   - A feature is one aspect of the evidence. It sorts each case into one of a few levels.
//   - A term is a feature, or a pair of features, with a weight for each level or pair of levels.
//     The weights of all terms add up to the odds of yes.
//
// The terms are in weights.txt, which "score fit" in bench writes. Weights are integers, so that
// every machine gives the same answers.
package guess

import (
	"cmp"
	"slices"
)

// Odds is the natural logarithm of the odds of yes, in hundredths. It is 0 for an even chance.
type Odds int32

// Question is a choice about some evidence of type T.
type Question[T any] struct {
	Name     string
	Features []Feature[T]
}

// Feature is one aspect of the evidence.
type Feature[T any] struct {
	Scale
	Level func(*T) int // it is clamped to 0..NumLevels-1
}

// Scale is the name of a feature, and what its levels are.
type Scale struct {
	Name    string
	Ordered bool // they are amounts, so that neighbours should have similar weights
}

// Amount returns a feature whose levels are ordered.
func Amount[T any](name string, level func(*T) int) Feature[T] {
	return Feature[T]{Scale{name, true}, level}
}

// Kind returns a feature whose levels have no order.
func Kind[T any](name string, level func(*T) int) Feature[T] {
	return Feature[T]{Scale{name, false}, level}
}

// The limits of a question.
const (
	NumLevels   = 16
	MaxFeatures = 48
)

// Levels holds the level of each feature of one case.
type Levels [MaxFeatures]uint8

// Context is what a run guesses with.
type Context struct {
	Weights Weights // nil for the built-in ones
	// Observe, if it is set, is told of each guess. Several workers may call it at once.
	Observe func(Record)
}

// Form is a question with its terms, whatever the type of its evidence.
type Form struct {
	Question string
	Features []Scale
	terms    []boundTerm
}

// boundTerm is a term with the indexes of its features. One with a single feature has it twice.
type boundTerm struct {
	*Term
	first, second uint8
}

func (t boundTerm) weight(levels *Levels) Odds {
	if t.First == "" {
		return Odds(t.Weights[0][levels[t.second]])
	}
	return Odds(t.Weights[levels[t.first]][levels[t.second]])
}

// Guesser answers one question. Several workers may use it at once.
type Guesser[T any] struct {
	Form
	features []Feature[T]
	observe  func(Record)
}

// In prepares to answer a question in a context. It ignores terms of features that the question lacks.
func (q *Question[T]) In(c Context) *Guesser[T] {
	if c.Weights == nil {
		c.Weights = Builtin()
	}
	g := &Guesser[T]{Form: Form{Question: q.Name}, features: q.Features, observe: c.Observe}
	for _, f := range q.Features {
		g.Features = append(g.Features, f.Scale)
	}
	indexOf := func(name string) int {
		return slices.IndexFunc(g.Features, func(s Scale) bool { return s.Name == name })
	}
	for _, t := range c.Weights[q.Name] {
		first, second := indexOf(cmp.Or(t.First, t.Second)), indexOf(t.Second)
		if first >= 0 && second >= 0 {
			g.terms = append(g.terms, boundTerm{t, uint8(first), uint8(second)})
		}
	}
	return g
}

// Odds weighs the evidence on a subject.
func (g *Guesser[T]) Odds(about Subject, evidence *T) (odds Odds) {
	var levels Levels
	for i := range g.features {
		levels[i] = uint8(min(max(g.features[i].Level(evidence), 0), NumLevels-1))
	}
	for _, t := range g.terms {
		odds += t.weight(&levels)
	}
	if g.observe != nil {
		g.observe(Record{&g.Form, about, levels, odds})
	}
	return odds
}
