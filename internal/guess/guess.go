// Package guess weighs the evidence for choices that the code does not settle, such as the sign of
// a number that is only ever added. Each choice is a logistic regression.
//
//   - A question is one such choice, with the answers yes and no.
//   - A feature is one aspect of the evidence. It sorts each case into one of a few levels.
//   - A weight is what one level of one feature adds to the odds of yes.
//
// The weights are in weights.txt, which "score fit" in bench writes. They are integers, so that
// every machine gives the same answers.
package guess

import "math/bits"

// Odds is the natural logarithm of the odds of yes, in hundredths. It is 0 for an even chance.
type Odds int32

// Question is a choice about some evidence of type T.
type Question[T any] struct {
	Name     string
	Features []Feature[T]
}

// Feature is one aspect of the evidence.
type Feature[T any] struct {
	Name  string
	Level func(*T) int // from 0 to MaxLevel
}

// MaxLevel is the highest level of a feature.
const MaxLevel = 255

// Context is what a run guesses with.
type Context struct {
	Weights *Weights // nil for the built-in ones
	Log     *Log     // nil if nobody will ask for reasons
}

// Guesser answers one question. Several workers may use it at once.
type Guesser[T any] struct {
	features []Feature[T]
	weights  [][]Odds // by feature and level
	form     *Form
	log      *Log
}

// In prepares to answer a question in a context.
func (q *Question[T]) In(c Context) *Guesser[T] {
	if c.Weights == nil {
		c.Weights = Builtin()
	}
	g := &Guesser[T]{features: q.Features, form: &Form{Question: q.Name}, log: c.Log}
	for _, f := range q.Features {
		g.weights = append(g.weights, c.Weights.Of(q.Name, f.Name))
		g.form.Features = append(g.form.Features, f.Name)
	}
	g.form.weights = g.weights
	return g
}

// Odds weighs the evidence on a subject.
func (g *Guesser[T]) Odds(about Subject, evidence *T) (odds Odds) {
	var levels []uint8
	for i := range g.features {
		level := min(max(g.features[i].Level(evidence), 0), MaxLevel)
		odds += weightAt(g.weights[i], level)
		if g.log != nil {
			levels = append(levels, uint8(level))
		}
	}
	if g.log != nil {
		g.log.add(Record{Form: g.form, About: about, Levels: levels, Odds: odds})
	}
	return odds
}

// weightAt is 0 for a level that the corpus never showed.
func weightAt(weights []Odds, level int) Odds {
	if level < len(weights) {
		return weights[level]
	}
	return 0
}

// Magnitude sorts a count into the levels 0, 1, 2 to 3, 4 to 7 and so on, up to level top.
func Magnitude[N ~int | ~int32 | ~int64 | ~uint8 | ~uint16](n N, top int) int {
	return min(bits.Len64(uint64(max(n, 0))), top)
}

// Shares is the number of levels that Share has.
const Shares = 8

// Share sorts a fraction into levels: 0 if the whole is 0, 1 for none of it, 7 for all of it, and
// fifths in between.
func Share[N ~int | ~int32](part, whole N) int {
	switch {
	case whole <= 0:
		return 0
	case part <= 0:
		return 1
	case part >= whole:
		return Shares - 1
	}
	return 2 + 5*int(part)/int(whole)
}

// Flags is the level of a feature that is a few yes-or-no facts together.
func Flags(facts ...bool) (level int) {
	for i, holds := range facts {
		if holds {
			level |= 1 << i
		}
	}
	return level
}
