package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// SimilarLayouts is for a library's exported functions, which have no caller to tie them to the
// other users of their struct. Functions on one struct lie together in the file, are named alike,
// and use the same fields.
var SimilarLayouts = &Policy{
	Name:   "similar-layouts",
	Doc:    "Pointers in the signatures of neighbouring or like-named functions have one struct if they use the same fields.",
	Passes: guessPass,
	Run:    mergeSimilarLayouts,
}

// thresholds are the odds that a candidate needs in each step. The surest go first, and give the
// others more fields to be judged by.
var thresholds = [...]guess.Odds{300, 200, 100, 50, 0}

// maxFunctions is how many of the users of a struct are looked at.
const maxFunctions = 32

type similarity struct {
	*run
	pointers   []signaturePointer
	candidates []candidate
	users      [][]int32 // by layout: the functions whose signatures have it
	areOne     *guess.Guesser[pair]
}

func mergeSimilarLayouts(r *run) {
	s := &similarity{run: r, areOne: similarQuestion.In(r.Guesses)}
	s.findCandidates()
	for _, threshold := range thresholds {
		if s.startStep(); r.Err() != nil {
			return
		}
		s.mergeAbove(threshold)
		r.update()
		r.settleFields()
	}
}

func (s *similarity) layoutsOf(c *candidate) (a, b graph.LayoutID) {
	return s.FindLayout(s.pointers[c.a].layout), s.FindLayout(s.pointers[c.b].layout)
}

// views changes whenever either layout of a candidate is merged with another.
func (s *similarity) views(c *candidate) [2]int32 {
	a, b := s.layoutsOf(c)
	return [2]int32{s.Layout(a).Views, s.Layout(b).Views}
}

// startStep leaves one candidate for each pair of layouts, and weighs those in parallel. Most of
// the odds still hold when their turn comes.
func (s *similarity) startStep() {
	s.users = make([][]int32, s.NumLayouts())
	for i := range s.pointers {
		p := &s.pointers[i]
		p.layout = s.FindLayout(p.layout)
		s.users[p.layout] = append(s.users[p.layout], p.function)
	}
	index := make(map[[2]graph.LayoutID]int32, len(s.candidates))
	kept := s.candidates[:0]
	for _, c := range s.candidates {
		a, b := s.pointers[c.a].layout, s.pointers[c.b].layout
		if i, seen := index[[2]graph.LayoutID{min(a, b), max(a, b)}]; seen {
			kept[i].add(c.context)
			kept[i].scoredAt[0] = -1
		} else if a != b {
			index[[2]graph.LayoutID{min(a, b), max(a, b)}], kept = int32(len(kept)), append(kept, c)
		}
	}
	s.candidates = kept
	s.Scan(len(s.candidates), func(i int) {
		if c := &s.candidates[i]; c.scoredAt != s.views(c) {
			s.rescore(c)
		}
	})
	sortDescending(s.run, s.candidates, func(c candidate) int { return int(c.odds) })
}

// mergeAbove merges the layouts of the candidates that reach a threshold, and drops those that
// never can.
func (s *similarity) mergeAbove(threshold guess.Odds) {
	kept := s.candidates[:0]
	for _, c := range s.candidates {
		a, b := s.layoutsOf(&c)
		if a == b {
			continue
		}
		if c.scoredAt != s.views(&c) && c.odds >= threshold {
			s.rescore(&c)
		}
		if c.odds >= threshold && !s.areNested(a, b) {
			s.Merge(a, b)
			s.users[s.FindLayout(a)] = append(s.users[a], s.users[b]...)
		} else if c.odds > impossible {
			kept = append(kept, c)
		}
	}
	s.candidates = kept
}

// The odds of a candidate that is not worth asking about: for now, or whatever else comes to be known.
const (
	unlikely   = -1000
	impossible = -2000
)

func (s *similarity) rescore(c *candidate) {
	c.odds, c.scoredAt = impossible, s.views(c)
	a, b := s.layoutsOf(c)
	if x, y := s.Layout(a), s.Layout(b); len(x.Fields) == 0 || len(y.Fields) == 0 || isScalarArray(x) || isScalarArray(y) {
		return
	}
	p := s.pairOf(a, b)
	if p.Conflicts > 0 || p.TooLarge || s.areNested(a, b) {
		return
	}
	// A pointer to one scalar can be a getter's, but only as the first parameter.
	mayBeGetter := c.firsts && p.Matches > 0 && !p.short.Scalars
	isLibraryStruct := p.short.HasDeclared && len(p.short.Fields) == 1
	if c.odds = unlikely; p.long.IsPlain() || p.short.IsPlain() && !mayBeGetter || isLibraryStruct {
		return
	}
	s.countClashes(&p)
	p.context, p.rarity = c.context, s.sharedRarity(p.short.Layout, p.long.Layout)
	p.users = [2]int{len(s.users[p.short.id]), len(s.users[p.long.id])}
	extendsClass := (p.long.Class != 0 || p.short.Class != 0) && p.Unmatched > 0 // its own methods show its fields
	if extendsClass || s.mayBeTwins(&p) {
		return
	}
	users := s.users[p.short.id]
	p.takesBoth = slices.ContainsFunc(users[:min(len(users), maxFunctions)], func(f int32) bool {
		return s.hasInSignature(f, a) && s.hasInSignature(f, b)
	})
	c.odds = s.areOne.Odds(p.subject(), &p)
}

// similarQuestion asks whether two layouts that nothing links are one struct. Its subject is Layout and Other.
var similarQuestion = guess.Question[pair]{Name: "similar structs are one", Features: append([]pairFeature{
	guess.Amount("nearness of the functions", func(p *pair) int { return int(p.context.nearness) }),
	guess.Amount("words that their names share", func(p *pair) int { return int(p.context.words) }),
	guess.Kind("positions", func(p *pair) int {
		return guess.Flags(p.context.samePosition, p.context.firsts, p.takesBoth, p.context.sameFunction)
	}),
	guess.Amount("pairs of neighbours", func(p *pair) int { return guess.Magnitude(p.context.pairs, 7) }),
	guess.Amount("neighbours for each user", func(p *pair) int { return balance(p.context.pairs, int32(min(p.users[0], p.users[1]))) }),
	guess.Amount("users of the shorter", func(p *pair) int { return guess.Magnitude(p.users[0], 6) }),
	guess.Amount("users of the longer", func(p *pair) int { return guess.Magnitude(p.users[1], 8) }),
	guess.Amount("rarity of shared fields", func(p *pair) int { return min(p.rarity, 6) + guess.Magnitude(p.rarity/7, 3) }),
	guess.Kind("embedded", func(p *pair) int { return guess.Flags(p.short.Contained, p.long.Contained) }),
}, layoutFeatures...)}

func isScalarArray(l *graph.Layout) bool { return l.IsArray && l.IsPlain() }

// mayBeTwins reports whether two layouts are as likely two structs that look alike, whatever the odds.
func (s *similarity) mayBeTwins(p *pair) bool {
	const leastRarity, leastUsers = 4, 6
	eachIsAllocated := p.short.Size != 0 && p.long.Size != 0
	isCommonplace := p.Matches > 1 && p.rarity < leastRarity && p.context.words < 2 && p.users[0]+p.users[1] < leastUsers
	return p.Anchors == 0 && (eachIsAllocated || isCommonplace || s.differInPurpose(p.short.Layout, p.long.Layout))
}

// differInPurpose reports whether a field has other tags in one of two small layouts than in the other.
func (s *similarity) differInPurpose(small, large *graph.Layout) bool {
	const mostFields = 4
	return len(large.Fields) <= mostFields && slices.ContainsFunc(small.Fields, func(f graph.Field) bool {
		j, found := large.Search(&f)
		return found && s.Place(f.Place).Tags != s.Place(large.Fields[j].Place).Tags
	})
}

func (s *similarity) sharedRarity(small, large *graph.Layout) (sum int) {
	for i := range min(len(small.Fields), sampledFields) {
		f := &small.Fields[i]
		if j, found := large.Search(f); found && f.Sure() && large.Fields[j].Sure() {
			sum += rarity(f, s.Word)
		}
	}
	return sum
}

// rarity is how unlikely it is that another struct has a field just like this one.
func rarity(f *graph.Field, word int32) (score int) {
	const farWords, veryFarWords = 4, 16
	for _, isRare := range [...]bool{
		f.Size != word || f.Classes() != 0,
		f.Size != word && f.Offset > 0,
		f.Offset >= farWords*word,
		f.Offset >= veryFarWords*word,
	} {
		if isRare {
			score++
		}
	}
	return score
}

// differInSign reports whether two layouts are numbers whose signs are each proven twice, and differ.
func (s *run) differInSign(a, b graph.LayoutID) bool {
	provenSign := func(l *graph.Layout) graph.Trait {
		if len(l.Fields) == 0 || !l.IsPlain() {
			return graph.NoTrait
		}
		p := s.Place(l.Fields[0].Place)
		if sign := p.Sign(); sign != graph.NoTrait && p.Votes[sign] >= 2*graph.Proof {
			return sign
		}
		return graph.NoTrait
	}
	x, y := provenSign(s.Layout(a)), provenSign(s.Layout(b))
	return x != y && x != graph.NoTrait && y != graph.NoTrait
}

func (s *similarity) hasInSignature(function int32, id graph.LayoutID) bool {
	points := func(f graph.Formal) bool { return s.LayoutOf(f.Place) == id }
	return slices.ContainsFunc(s.Procedures[function].Ins, points) || slices.ContainsFunc(s.Procedures[function].Outs, points)
}
