package policy

import (
	"slices"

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

// thresholds are the scores that a candidate needs in each step. The surest go first, and give the
// others more fields to be judged by.
var thresholds = [...]int{16, 14, 12, 11, 10}

// What layouts add to the score of a candidate.
const (
	mostForFields = 6
	perAnchor     = 4 // a pointer to the same struct at the same offset
	mostAnchors   = 2
	forSeparation = -8 // they are likely to be two structs
	forScalar     = -2 // one shows a single field
)

// So many functions give a struct a life of its own. Only the first few of many are looked at.
const (
	severalFunctions = 3
	maxFunctions     = 32
)

type similarity struct {
	*run
	pointers   []signaturePointer
	candidates []candidate // the best context first
	users      [][]int32   // by layout: the functions whose signatures have it
}

func mergeSimilarLayouts(r *run) {
	s := &similarity{run: r}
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

// startStep keeps the best candidate for each pair of layouts, and scores those in parallel. Most
// of the scores still hold when their turn comes.
func (s *similarity) startStep() {
	s.users = make([][]int32, s.NumLayouts())
	for i := range s.pointers {
		p := &s.pointers[i]
		p.layout = s.FindLayout(p.layout)
		s.users[p.layout] = append(s.users[p.layout], p.function)
	}
	seen := make(map[[2]graph.LayoutID]struct{}, len(s.candidates))
	s.candidates = slices.DeleteFunc(s.candidates, func(c candidate) bool {
		a, b := s.pointers[c.a].layout, s.pointers[c.b].layout
		before := len(seen)
		if a != b {
			seen[[2]graph.LayoutID{min(a, b), max(a, b)}] = struct{}{}
		}
		return len(seen) == before
	})
	s.Scan(len(s.candidates), func(i int) {
		if c := &s.candidates[i]; c.scoredAt != s.views(c) {
			s.rescore(c)
		}
	})
}

func (s *similarity) rescore(c *candidate) {
	score, possible := s.score(s.pointers[c.a], s.pointers[c.b], int(c.context))
	c.score, c.possible, c.scoredAt = int8(score), possible, s.views(c)
}

// mergeAbove merges the layouts of the candidates that reach a threshold, and drops those that
// never can.
func (s *similarity) mergeAbove(threshold int) {
	kept := s.candidates[:0]
	for _, c := range s.candidates {
		a, b := s.layoutsOf(&c)
		if a == b {
			continue
		}
		if c.scoredAt != s.views(&c) || int(c.score) >= threshold {
			s.rescore(&c)
		}
		if int(c.score) >= threshold {
			s.Merge(a, b)
			s.users[s.FindLayout(a)] = append(s.users[a], s.users[b]...)
		} else if c.possible {
			kept = append(kept, c)
		}
	}
	s.candidates = kept
}

// score rates two pointers, and reports whether more evidence could ever make them one type.
func (s *similarity) score(p, q signaturePointer, context int) (score int, possible bool) {
	a, b := s.FindLayout(p.layout), s.FindLayout(q.layout)
	if len(s.Layout(a).Fields) < len(s.Layout(b).Fields) {
		a, b = b, a
	}
	large, small := s.Layout(a), s.Layout(b)
	if len(small.Fields) == 0 || isScalarArray(small) || isScalarArray(large) {
		return 0, false
	}
	k := s.Compare(a, b, 0)
	if k.Conflicts > 0 || k.TooLarge || s.areNested(a, b) {
		return 0, false
	}
	// A pointer to one scalar can be a getter's, but only as the first parameter.
	mayBeGetter := p.position == 0 && q.position == 0 && k.Matches > 0
	isLibraryStruct := small.HasDeclared && len(small.Fields) == 1
	if large.IsPlain() || small.IsPlain() && !mayBeGetter || isLibraryStruct {
		return 0, true
	}
	if k.Anchors == 0 && (s.hasNoRoom(small, large) || s.hasNoRoom(large, small)) {
		return 0, true
	}
	forFields, possible := s.scoreFields(large, small)
	if !possible {
		return 0, false
	}
	// Any layout is matched by chance sooner or later, so alone it is never enough.
	score = context + min(forFields, mostForFields) + perAnchor*min(k.Anchors, mostAnchors)
	return score + scoreUnmatched(large, small, k) + s.scoreUsers(a, b, k), true
}

func isScalarArray(l *graph.Layout) bool { return l.IsArray && l.IsPlain() }

// hasNoRoom reports whether x lies inside a struct, where it cannot grow to the size of y.
func (s *similarity) hasNoRoom(x, y *graph.Layout) bool {
	return x.Contained && y.Reach() > x.Reach()+s.Word
}

// scoreFields rates the fields that two layouts share. It fails if two of them point to different things.
func (s *similarity) scoreFields(large, small *graph.Layout) (score int, ok bool) {
	for i := range small.Fields {
		f := &small.Fields[i]
		j, found := large.Search(f)
		if !found {
			continue
		}
		other := &large.Fields[j]
		x, y := s.LayoutOf(f.Place), s.LayoutOf(other.Place)
		if bothPoint := x != 0 && y != 0; bothPoint && x != y && (s.Compare(x, y, 0).Conflicts > 0 || s.differInSign(x, y)) {
			return 0, false
		}
		if f.Sure() && other.Sure() {
			score += rarity(f, s.Word)
		}
	}
	return score, true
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
func (s *similarity) differInSign(a, b graph.LayoutID) bool {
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

// scoreUnmatched counts against fields that the larger layout lacks. They are likely only if there
// is much of it still to find.
func scoreUnmatched(large, small *graph.Layout, k graph.Likeness) (score int) {
	const mostIfAllocated, mostIfMixed = 2, 4
	if large.Size != 0 {
		score += 1 - 2*min(k.Unmatched, mostIfAllocated)
	}
	if k.Matches > 0 && len(small.Fields) > 2 {
		score -= min(k.Unmatched, mostIfMixed)
	}
	if small.IsPlain() {
		score += forScalar
	}
	return score
}

// scoreUsers counts against two layouts that their functions treat as two structs. Layout a has more fields.
func (s *similarity) scoreUsers(a, b graph.LayoutID, k graph.Likeness) (score int) {
	const smallShare = 4 // one field in so many
	large, small, users := s.Layout(a), s.Layout(b), s.users[b]
	if looksDifferent := k.Unmatched > 0 || 2*k.Matches <= len(large.Fields); looksDifferent {
		takesBoth := func(f int32) bool { return s.hasInSignature(f, a) && s.hasInSignature(f, b) }
		if slices.ContainsFunc(users[:min(len(users), maxFunctions)], takesBoth) {
			score += forSeparation
		}
		showsLittle := smallShare*len(small.Fields) < len(large.Fields)
		if showsLittle && len(users) >= severalFunctions && k.Anchors == 0 {
			score += forSeparation / 2
		}
	}
	bothAllocated := large.Size != 0 && small.Size != 0
	if bothAllocated && min(len(s.users[a]), len(users)) >= severalFunctions && k.Anchors == 0 {
		score += forSeparation
	}
	return score
}

func (s *similarity) hasInSignature(function int32, id graph.LayoutID) bool {
	points := func(f graph.Formal) bool { return s.LayoutOf(f.Place) == id }
	return slices.ContainsFunc(s.Procedures[function].Ins, points) || slices.ContainsFunc(s.Procedures[function].Outs, points)
}
