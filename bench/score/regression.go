package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/guess"
)

// observation is the guesses of one program that had the same levels, with how much each answer counts.
type observation struct {
	levels  guess.Levels
	yes, no float32
	kin     uint8 // programs that share their source have the same one
}

const numCells = guess.NumLevels * guess.NumLevels

// term is a guess.Term while it is fitted.
type term struct {
	first, second int     // features; first is -1 for none
	cells         []uint8 // by observation
	weights       [numCells]float64
	// If it is not nil, the term has one weight, which counts so much in each cell.
	multiples *[numCells]float64
}

// regression is a logistic regression whose weights are pulled towards zero.
type regression struct {
	features     []guess.Scale
	observations []observation
	odds         []float64 // by observation; not their logarithms
	terms        []*term
	tops         []int // by feature: its highest level
}

// The penalty on a weight is its square times one of these, where a program counts as programWeight variables.
var (
	singlePenalty = 20.0
	trendPenalty  = 10.0
	pairPenalty   = 40.0
	stepPenalty   = 300.0 // on the difference between neighbouring levels of an ordered feature
)

// Pairs are added a few at a time, while they lower the loss on programs that they were not fitted to.
var (
	pairRounds    = 4
	pairsPerRound = 3
	leastGain     = 0.002 // of the loss
	sweepsPerFit  = 10
)

// fitQuestion returns the terms that best predict some observations.
func fitQuestion(features []guess.Scale, observations []observation) (terms []*guess.Term) {
	r := &regression{features: features, observations: observations, odds: slices.Repeat([]float64{1}, len(observations))}
	for i := range features {
		r.terms = append(r.terms, r.newTerm(-1, i))
		r.tops = append(r.tops, int(slices.Max(r.terms[i].cells)))
	}
	r.addTrends()
	r.descend()
	for range pairRounds {
		pairs := r.bestPairs(len(features))
		if len(pairs) == 0 {
			break
		}
		r.terms = append(r.terms, pairs...)
		r.descend()
	}
	r.descend()
	for _, t := range r.terms {
		for cell := 0; t.multiples != nil && cell < guess.NumLevels; cell++ {
			r.terms[t.second].weights[cell] += t.weights[0] * t.multiples[cell]
		}
	}
	for _, t := range r.terms {
		if t.multiples == nil {
			terms = append(terms, t.rounded(features))
		}
	}
	return terms
}

// addTrends adds a constant, and a straight line for each ordered feature. A line has one weight, so
// few observations fit it, and it carries over to levels that they lack.
func (r *regression) addTrends() {
	constant := &term{first: -1, cells: r.terms[0].cells, multiples: new([numCells]float64)}
	for cell := range guess.NumLevels {
		constant.multiples[cell] = 1
	}
	r.terms = append(r.terms, constant)
	for i, f := range r.features {
		if !f.Ordered || r.tops[i] == 0 {
			continue
		}
		mean := 0.0
		for _, level := range r.terms[i].cells {
			mean += float64(level) / float64(len(r.observations))
		}
		line := &term{first: -1, second: i, cells: r.terms[i].cells, multiples: new([numCells]float64)}
		for level := range guess.NumLevels {
			line.multiples[level] = (float64(min(level, r.tops[i]+1)) - mean) / 2
		}
		r.terms = append(r.terms, line)
	}
}

func (t *term) rounded(features []guess.Scale) *guess.Term {
	out := &guess.Term{Second: features[t.second].Name}
	if t.first >= 0 {
		out.First = features[t.first].Name
	}
	for cell, weight := range t.weights {
		out.Weights[cell/guess.NumLevels][cell%guess.NumLevels] = int16(math.Round(100 * weight))
	}
	return out
}

func (r *regression) newTerm(first, second int) *term {
	t := &term{first: first, second: second, cells: make([]uint8, len(r.observations))}
	for i := range r.observations {
		levels := &r.observations[i].levels
		if t.cells[i] = levels[second]; first >= 0 {
			t.cells[i] += guess.NumLevels * levels[first]
		}
	}
	return t
}

// slope is the first two derivatives of the logarithm of a likelihood, the second negated.
type slope struct{ gradient, curvature float64 }

func (s *slope) add(other slope) {
	s.gradient += other.gradient
	s.curvature += other.curvature
}

func (r *regression) slopeAt(i int) slope {
	yes, all := float64(r.observations[i].yes), float64(r.observations[i].yes+r.observations[i].no)
	p := r.odds[i] / (1 + r.odds[i])
	return slope{yes - all*p, all * p * (1 - p)}
}

// descend takes Newton steps on one term after another. The cells of a term share no observation, so
// they all move at once.
func (r *regression) descend() {
	for range sweepsPerFit {
		for _, t := range r.terms {
			var slopes [numCells]slope
			for i, cell := range t.cells {
				slopes[cell].add(r.slopeAt(i))
			}
			var factors [numCells]float64
			for cell, step := range r.move(t, &slopes) {
				factors[cell] = math.Exp(step)
			}
			for i, cell := range t.cells {
				r.odds[i] *= factors[cell]
			}
		}
	}
}

// move changes the weights of a term, and returns what that adds to each cell.
func (r *regression) move(t *term, slopes *[numCells]slope) (steps [numCells]float64) {
	const longestStep = 1
	if t.multiples == nil {
		for cell, step := range r.newtonStep(t, slopes) {
			steps[cell] = min(max(step, -longestStep), longestStep)
			t.weights[cell] += steps[cell]
		}
		return steps
	}
	all := slope{-trendPenalty * t.weights[0], trendPenalty}
	for cell, m := range t.multiples {
		all.add(slope{m * slopes[cell].gradient, m * m * slopes[cell].curvature})
	}
	step := min(max(all.gradient/all.curvature, -longestStep), longestStep)
	t.weights[0] += step
	for cell, m := range t.multiples {
		steps[cell] = m * step
	}
	return steps
}

// newtonStep returns how far each weight of a term should move. The penalty on steps ties
// neighbouring cells together, so it iterates, by the method of Gauss and Seidel.
func (r *regression) newtonStep(t *term, slopes *[numCells]slope) (steps [numCells]float64) {
	const iterations = 30
	penalty, cells := singlePenalty, guess.NumLevels
	if t.first >= 0 {
		penalty, cells = pairPenalty, numCells
	}
	for range iterations {
		for cell, s := range slopes[:cells] {
			s.add(slope{-penalty * t.weights[cell], penalty})
			pull := func(neighbour int) {
				s.add(slope{stepPenalty * (t.weights[neighbour] + steps[neighbour] - t.weights[cell]), stepPenalty})
			}
			along := func(feature, level, distance int) {
				if feature < 0 || !r.features[feature].Ordered {
					return
				}
				if level > 0 {
					pull(cell - distance)
				}
				if level < r.tops[feature] {
					pull(cell + distance)
				}
			}
			row, column := cell/guess.NumLevels, cell%guess.NumLevels
			if column <= r.tops[t.second] && (t.first < 0 || row <= r.tops[t.first]) {
				along(t.second, column, 1)
				along(t.first, row, guess.NumLevels)
				steps[cell] = s.gradient / s.curvature
			}
		}
	}
	return steps
}

func (r *regression) loss() (sum float64) {
	for i, e := range r.observations {
		sum += float64(e.yes)*math.Log1p(1/r.odds[i]) + float64(e.no)*math.Log1p(r.odds[i])
	}
	return sum
}

// bestPairs returns the pairs of features that would lower the loss most.
func (r *regression) bestPairs(features int) (terms []*term) {
	type pair struct {
		first, second int
		gain          float64
	}
	slopes := make([]slope, len(r.observations))
	for i := range slopes {
		slopes[i] = r.slopeAt(i)
	}
	var pairs []pair
	for second := range features {
		for first := range second {
			if !slices.ContainsFunc(r.terms, func(t *term) bool { return t.first == first && t.second == second }) {
				pairs = append(pairs, pair{first, second, r.heldOutGain(r.terms[first].cells, r.terms[second].cells, slopes)})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.gain, a.gain) })
	least := leastGain * r.loss()
	for _, p := range pairs[:min(len(pairs), pairsPerRound)] {
		if p.gain > least {
			terms = append(terms, r.newTerm(p.first, p.second))
		}
	}
	return terms
}

// heldOutGain estimates how much a pair of features lowers the loss on each part of the programs,
// with weights from one Newton step on the other parts.
func (r *regression) heldOutGain(first, second []uint8, slopes []slope) (gain float64) {
	const parts = 7
	var byPart [parts][numCells]slope
	for i, s := range slopes {
		byPart[r.observations[i].kin%parts][guess.NumLevels*first[i]+second[i]].add(s)
	}
	for cell := range numCells {
		var all slope
		for part := range parts {
			all.add(byPart[part][cell])
		}
		for part := range parts {
			own := byPart[part][cell]
			step := (all.gradient - own.gradient) / (all.curvature - own.curvature + pairPenalty)
			gain += step*own.gradient - step*step*own.curvature/2
		}
	}
	return gain
}
