package lower

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
)

// An exported accessor has no caller to tie it to the other users of its struct. The policy
// here ties them by circumstance: functions on one struct lie together in the file, are named
// alike, and use the same fields.

// handle is a pointer in a signature.
type handle struct {
	cell     cellID
	object   objectID // when the search began
	function int32
	position int // of the parameter; a result counts as the first
}

// candidate is two pointers that may have one type.
type candidate struct {
	a, b    handle
	context int // how much their functions suggest it
	score   int
	scored  [2]int32 // how many views the objects had then
}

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

var similarityRounds = [...]int{16, 14, 12, 11, 10}

func (l *lowerer) linkSimilar() {
	handles, found := l.findCandidates()
	var byContext [maxContext + 1][]*candidate
	for i := range found {
		c := &found[i]
		c.scored[0], byContext[maxContext-c.context] = -1, append(byContext[maxContext-c.context], c)
	}
	candidates := slices.Concat(byContext[:]...)
	for _, least := range similarityRounds {
		users, seen := l.findUsers(handles), map[[2]objectID]bool{}
		candidates = slices.DeleteFunc(candidates, func(c *candidate) bool {
			a, b := l.objectOf(c.a.cell), l.objectOf(c.b.cell)
			pair := [2]objectID{min(a, b), max(a, b)}
			if a == b || seen[pair] { // an earlier one has the better context
				return true
			}
			seen[pair] = true
			if state := [2]int32{l.objects[a].views, l.objects[b].views}; state != c.scored || c.score >= least {
				var possible bool
				if c.score, possible = l.similarity(*c, users); !possible {
					return true
				}
				c.scored = state
			}
			if c.score >= least {
				l.merge(a, b)
				users[l.findObject(a)] = append(users[a], users[b]...)
			}
			return c.score >= least
		})
		l.normalise()
		l.settle()
	}
	l.meetStructs(1)
	l.meetGenerics(2)
	l.settle()
}

// findCandidates pairs the pointers of functions that are near by address or by name.
func (l *lowerer) findCandidates() (handles [][]handle, candidates []candidate) {
	handles = make([][]handle, len(l.procedures))
	var byAddress, byName []int32
	for i, proc := range l.program.Procedures {
		own := &l.procedures[i]
		for j, f := range slices.Concat(own.ins, own.outs) {
			if o := l.object(l.objectOf(f.cell)); len(o.members) > 0 && o.widest > 1 && len(handles[i]) < handlesEach && l.cell(f.cell).flags&byValue == 0 {
				if j >= len(own.ins) {
					j = 0
				}
				handles[i] = append(handles[i], handle{f.cell, l.objectOf(f.cell), int32(i), j})
			}
		}
		if proc.Kind == constraint.Defined && proc.Declared && len(handles[i]) > 0 {
			if byAddress = append(byAddress, int32(i)); !strings.HasPrefix(proc.Name, "sub_") {
				byName = append(byName, int32(i))
			}
		}
	}
	name := func(i int32) string { return l.program.Procedures[i].Name }
	slices.SortFunc(byName, func(a, b int32) int { return cmp.Compare(name(a), name(b)) })
	pair := func(f, g int32) {
		context := max(0, scoreAdjacent+1-int(max(f-g, g-f)))
		if f == g {
			context = scoreSameFunction
		} else if !strings.HasPrefix(name(f), "sub_") {
			context += scoreWord * min(max(commonWords(name(f), name(g))-1, 0), mostWords)
		}
		for i, a := range handles[f] {
			for j, b := range handles[g] {
				c := candidate{a: a, b: b, context: context}
				if a.position == b.position {
					c.context += scoreSamePosition
				}
				if (f != g || i < j) && c.context >= minContext && a.object != b.object {
					candidates = append(candidates, c)
				}
			}
		}
	}
	for i, f := range byAddress {
		for _, g := range byAddress[i:min(i+neighbourhood+1, len(byAddress))] {
			pair(f, g)
		}
	}
	for i, f := range byName {
		for _, g := range byName[i+1 : min(i+neighbourhood+1, len(byName))] {
			if max(f-g, g-f) > neighbourhood {
				pair(f, g)
			}
		}
	}
	candidates = append(candidates, l.anchored(handles)...)
	return handles, candidates
}

// anchored pairs pointers, anywhere in the program, whose objects have a pointer to the same
// struct at the same offset.
func (l *lowerer) anchored(handles [][]handle) (candidates []candidate) {
	type anchor struct {
		offset int32
		to     objectID
	}
	first, seen := map[anchor]handle{}, map[objectID]bool{}
	for _, list := range handles {
		for _, h := range list {
			id := l.objectOf(h.cell)
			if seen[id] {
				continue
			}
			seen[id] = true
			for _, m := range l.objects[id].members {
				if to := l.objectOf(m.cell); !l.objects[to].plain() {
					if other, ok := first[anchor{m.offset, to}]; ok {
						candidates = append(candidates, candidate{a: other, b: h})
					} else {
						first[anchor{m.offset, to}] = h
					}
				}
			}
		}
	}
	return candidates
}

// commonWords counts the words that two names begin with. A word ends at an underscore or
// before a capital.
func commonWords(a, b string) (words int) {
	ends := func(s string, i int) bool {
		return i == len(s) || s[i] == '_' && s[i-1] != '_' || s[i] >= 'A' && s[i] <= 'Z' && s[i-1] >= 'a'
	}
	for i := 1; i <= min(len(a), len(b)) && a[i-1] == b[i-1]; i++ {
		if ends(a, i) && ends(b, i) {
			words++
		}
	}
	return words
}

// findUsers lists the functions whose signatures have each object.
func (l *lowerer) findUsers(handles [][]handle) map[objectID][]int32 {
	users := map[objectID][]int32{}
	for _, list := range handles {
		for _, h := range list {
			users[l.objectOf(h.cell)] = append(users[l.objectOf(h.cell)], h.function)
		}
	}
	return users
}

// similarity scores a candidate, and reports whether more evidence could ever make it.
func (l *lowerer) similarity(c candidate, users map[objectID][]int32) (score int, possible bool) {
	a, b := l.objectOf(c.a.cell), l.objectOf(c.b.cell)
	if len(l.objects[a].members) < len(l.objects[b].members) {
		a, b, c.a, c.b = b, a, c.b, c.a
	}
	large, small := &l.objects[a], &l.objects[b]
	k := l.compare(a, b, 0)
	if k.conflicts > 0 || k.tooLarge || len(small.members) == 0 || l.contains(a, b) || l.contains(b, a) || l.outgrows(a, b) || l.outgrows(b, a) || small.plain() && small.folded || large.plain() && large.folded {
		return 0, false
	}
	if small.plain() && (c.b.position != 0 || c.a.position != 0 || k.matches == 0) || large.plain() || small.members[0].declared != nil && len(small.members) == 1 {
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
	score = c.context + min(layout, scoreLayout) + scoreAnchor*min(k.anchors, 2)
	// Fields that the larger lacks are likely only if there is much of it still to find.
	if large.size != 0 {
		score += 1 - 2*min(k.unmatched, 2)
	}
	if min(k.matches, k.unmatched) > 0 && len(small.members) > 2 {
		score -= min(k.unmatched, 4)
	}
	if k.unmatched > 0 || 2*k.matches <= len(large.members) {
		// Two parameters of one function are of one type only if they look it.
		together := func(f int32) bool { return l.takes(f, a) && l.takes(f, b) }
		if c.a.function == c.b.function || slices.ContainsFunc(users[b][:min(len(users[b]), maxUsers)], together) {
			score -= scoreApart
		}
		// A struct that many functions take, and that shows so little of a large one, is another.
		if len(users[b]) >= following && 4*len(small.members) < len(large.members) && k.anchors == 0 {
			score -= scoreApart / 2
		}
	}
	// Each has a constructor, or a family of names, of its own.
	if score >= similarityRounds[len(similarityRounds)-1] && min(len(users[a]), len(users[b])) >= following &&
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
