package lower

import (
	"slices"
	"strings"
)

// An exported accessor has no caller to tie it to the other users of its struct. The policy
// here ties them by circumstance: functions on one struct lie together in the file, are named
// alike, and use the same fields.

// The scores of circumstance, and those that candidates need in each round.
const (
	scoreAdjacent     = 4 // less one for each function in between
	scoreWord         = 2 // for each leading word of the names, after the library's own
	scoreSamePosition = 2
	scoreSameFunction = 3
	neighbourhood     = 4
	mostWords         = 3
	minContext        = 3
	maxContext        = scoreAdjacent + mostWords*scoreWord + scoreSamePosition
	scoreLayout       = 6 // at most
	scoreAnchor       = 4
	scoreApart        = 8
	following         = 3 // functions
	maxUsers          = 32
	handlesEach       = 5
)

var similarityRounds = [...]int8{16, 14, 12, 11, 10}

// search is the state of that policy.
type search struct {
	*lowerer
	handles    []handle
	candidates []candidate // the best context first
	users      [][]int32   // by object: the functions whose signatures have it
	pairs      [32]pairs
}

// pairs is a share of the pairs of objects, for one worker at a time.
type pairs struct {
	candidates []int32
	first      map[[2]objectID]int32 // the first candidate for each pair
}

func (l *search) pairsOf(a, b objectID) *pairs {
	const run = 64 // neighbours stay together
	return &l.pairs[int(min(a, b))/run%len(l.pairs)]
}

func (l *lowerer) linkSimilar() {
	s := &search{lowerer: l}
	s.findCandidates()
	for _, least := range similarityRounds {
		if s.startRound(); l.err != nil {
			return
		}
		s.mergeAbove(least)
		l.normalise()
		l.settle()
	}
	l.meetStructs(1)
	l.meetGenerics(2)
	l.settle()
}

// objectsOf returns what the handles of a candidate point to now.
func (l *search) objectsOf(c *candidate) (a, b objectID) {
	return l.findObject(l.handles[c.a].object), l.findObject(l.handles[c.b].object)
}

// startRound scores in parallel the first candidate for each pair of objects. Most of those
// scores still hold when their turn comes.
func (l *search) startRound() {
	l.now++
	l.users = append(l.users, make([][]int32, len(l.objects)-len(l.users))...)
	for i := range l.handles {
		h := &l.handles[i]
		h.object = l.findObject(h.object)
		l.users[h.object] = l.users[h.object][:0]
	}
	for _, h := range l.handles {
		l.users[h.object] = append(l.users[h.object], h.function)
	}
	for i := range l.candidates {
		p := l.pairsOf(l.objectsOf(&l.candidates[i]))
		p.candidates = append(p.candidates, int32(i))
	}
	l.check(l.pool.Each(l.ctx, "lower", len(l.pairs), func(_, share int) {
		p := &l.pairs[share]
		p.first = make(map[[2]objectID]int32, len(p.candidates))
		for _, i := range p.candidates {
			c := &l.candidates[i]
			a, b := l.objectsOf(c)
			if c.repeats = l.repeats(i, a, b); !c.repeats && c.scored != l.views(a, b) {
				l.score(c)
			}
		}
		p.candidates = p.candidates[:0]
	}))
}

// repeats reports whether two objects are one, or an earlier candidate, which has the better
// context, pairs them too.
func (l *search) repeats(i int32, a, b objectID) bool {
	if a == b {
		return true
	}
	pair, first := [2]objectID{min(a, b), max(a, b)}, l.pairsOf(a, b).first
	if at, ok := first[pair]; ok && at < i {
		return true
	}
	first[pair] = i
	return false
}

func (l *search) views(a, b objectID) [2]int32 {
	return [2]int32{l.objects[a].views, l.objects[b].views}
}

func (l *search) score(c *candidate) {
	a, b := l.objectsOf(c)
	score, possible := l.similarity(l.handles[c.a], l.handles[c.b], int(c.context))
	c.score, c.possible, c.scored = int8(score), possible, l.views(a, b)
}

// mergeAbove merges the objects of the candidates with so high a score, and drops those that
// can never have it.
func (l *search) mergeAbove(least int8) {
	kept := l.candidates[:0]
	for i, c := range l.candidates {
		a, b := l.objectsOf(&c)
		if l.merged.changed(a, l.now) || l.merged.changed(b, l.now) {
			c.repeats = l.repeats(int32(i), a, b)
		}
		if c.repeats {
			continue
		}
		if c.scored != l.views(a, b) || c.score >= least {
			l.score(&c)
		}
		if c.score >= least {
			l.merge(a, b)
			l.users[l.findObject(a)] = append(l.users[a], l.users[b]...)
		} else if c.possible {
			kept = append(kept, c)
		}
	}
	l.candidates = kept
}

// similarity scores two handles, and reports whether more evidence could ever make them one.
func (l *search) similarity(f, g handle, context int) (score int, possible bool) {
	a, b, users := l.findObject(f.object), l.findObject(g.object), l.users
	if len(l.objects[a].members) < len(l.objects[b].members) {
		a, b = b, a
	}
	large, small := &l.objects[a], &l.objects[b]
	k := l.compare(a, b, 0)
	if k.conflicts > 0 || k.tooLarge || len(small.members) == 0 || l.contains(a, b) || l.contains(b, a) || l.outgrows(a, b) || l.outgrows(b, a) || small.plain() && small.folded || large.plain() && large.folded {
		return 0, false
	}
	if small.plain() && (f.position != 0 || g.position != 0 || k.matches == 0) || large.plain() || small.members[0].declared != nil && len(small.members) == 1 {
		return 0, true
	}
	if k.anchors == 0 && (small.contained && large.reach() > small.reach()+l.word || large.contained && small.reach() > large.reach()+l.word) {
		return 0, true // its container leaves it no room to grow
	}
	layout := 0
	for _, m := range small.members {
		i, found := large.search(&m)
		if !found {
			continue
		}
		other := &large.members[i]
		x, y := l.objectOf(m.cell), l.objectOf(other.cell)
		if x != y && x != 0 && y != 0 && (l.compare(x, y, 0).conflicts > 0 || l.differInSign(x, y)) {
			return 0, false
		}
		if m.sure() && other.sure() {
			layout += distinction(&m, l.word)
		}
	}
	// Any layout is matched by chance sooner or later, so alone it is never enough.
	score = context + min(layout, scoreLayout) + scoreAnchor*min(k.anchors, 2)
	// Fields that the larger lacks are likely only if there is much of it still to find.
	if large.size != 0 {
		score += 1 - 2*min(k.unmatched, 2)
	}
	if min(k.matches, k.unmatched) > 0 && len(small.members) > 2 {
		score -= min(k.unmatched, 4)
	}
	if k.unmatched > 0 || 2*k.matches <= len(large.members) {
		// Two parameters of one function are of one type only if they look it.
		together := func(user int32) bool { return l.takes(user, a) && l.takes(user, b) }
		if f.function == g.function || slices.ContainsFunc(users[b][:min(len(users[b]), maxUsers)], together) {
			score -= scoreApart
		}
		// A struct that many functions take, and that shows so little of a large one, is another.
		if len(users[b]) >= following && 4*len(small.members) < len(large.members) && k.anchors == 0 {
			score -= scoreApart / 2
		}
	}
	// Each has a constructor, or a family of names, of its own.
	if score >= int(similarityRounds[len(similarityRounds)-1]) && min(len(users[a]), len(users[b])) >= following &&
		(large.size != 0 && small.size != 0 && k.anchors == 0 || k.matches > 1 && l.namedApart(users[a], users[b])) {
		score -= scoreApart
	}
	if small.plain() {
		score -= 2
	}
	return score, true
}

// namedApart reports whether the names of two sets of functions agree further within each
// set than between them, as vector_int_* and vector_long_* do.
func (l *lowerer) namedApart(a, b []int32) bool {
	family := func(functions []int32) (typical string, words int) {
		var names []string
		for _, f := range functions[:min(len(functions), maxUsers)] {
			if name := l.program.Procedures[f].Name; !strings.HasPrefix(name, "sub_") {
				names = append(names, name)
			}
		}
		if slices.Sort(names); len(names) < 2 {
			return "", 0
		}
		return names[len(names)/2], commonWords(names[len(names)/4], names[len(names)*3/4])
	}
	x, m := family(a)
	y, n := family(b)
	return min(m, n) > 0 && commonWords(x, y) < max(m, n)
}

// distinction is how unlikely it is that another struct has a member just like this one.
func distinction(m *member, word int32) int {
	score := 1
	if m.size == word && m.classes() == 0 {
		score = 0
	}
	if m.offset >= 4*word {
		score++
	}
	if m.offset >= 16*word {
		score++
	}
	if m.size != word && m.offset > 0 {
		score++
	}
	return score
}

// differInSign reports whether two pointers are to numbers of plainly different signs.
func (l *lowerer) differInSign(a, b objectID) bool {
	x, y := &l.objects[a], &l.objects[b]
	if !x.plain() || !y.plain() || len(x.members) == 0 || len(y.members) == 0 {
		return false
	}
	p, q := l.cell(x.members[0].cell), l.cell(y.members[0].cell)
	return p.sign() != q.sign() && p.sign() != noClass && q.sign() != noClass && min(p.votes[p.sign()], q.votes[q.sign()]) >= 2*proof
}

// takes reports whether a function has a parameter that points to an object.
func (l *lowerer) takes(function int32, id objectID) bool {
	return slices.ContainsFunc(l.procedures[function].ins, func(f formal) bool { return l.objectOf(f.cell) == id })
}
