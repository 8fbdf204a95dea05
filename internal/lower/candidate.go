package lower

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// handle is a pointer in a signature.
type handle struct {
	object   objectID // when the round began
	function int32
	position int32 // of the parameter; a result counts as the first
}

// candidate is two pointers that may have one type.
type candidate struct {
	a, b              int32    // in search.handles
	scored            [2]int32 // how many views the objects had when it was scored; -1 before that
	context, score    int8     // context is how much their functions suggest it
	possible, repeats bool
}

var unscored = [2]int32{-1}

// findHandles returns where the handles of each procedure start.
func (l *search) findHandles() (starts []int32) {
	for i, own := range l.procedures {
		first := len(l.handles)
		add := func(f formal, position int) {
			if o := l.object(l.objectOf(f.cell)); len(o.members) > 0 && o.widest > 1 && len(l.handles)-first < handlesEach && l.cell(f.cell).flags&byValue == 0 {
				l.handles = append(l.handles, handle{l.objectOf(f.cell), int32(i), int32(position)})
			}
		}
		for j, f := range own.ins {
			add(f, j)
		}
		for _, f := range own.outs {
			add(f, 0)
		}
		starts = append(starts, int32(first))
	}
	return append(starts, int32(len(l.handles)))
}

// findCandidates pairs the pointers of functions that are near by address or by name.
func (l *search) findCandidates() {
	starts := l.findHandles()
	var byAddress, byName []int32
	for i, proc := range l.program.Procedures {
		if proc.Kind == constraint.Defined && proc.Declared && starts[i+1] > starts[i] {
			if byAddress = append(byAddress, int32(i)); !strings.HasPrefix(proc.Name, "sub_") {
				byName = append(byName, int32(i))
			}
		}
	}
	name := func(i int32) string { return l.program.Procedures[i].Name }
	slices.SortFunc(byName, func(a, b int32) int { return cmp.Compare(name(a), name(b)) })
	pair := func(found []candidate, f, g int32) []candidate {
		context := max(0, scoreAdjacent+1-int(max(f-g, g-f)))
		if f == g {
			context = scoreSameFunction
		} else if !strings.HasPrefix(name(f), "sub_") {
			context += scoreWord * min(max(commonWords(name(f), name(g))-1, 0), mostWords)
		}
		for a := starts[f]; a < starts[f+1]; a++ {
			for b := starts[g]; b < starts[g+1]; b++ {
				c := candidate{a: a, b: b, scored: unscored, context: int8(context)}
				if l.handles[a].position == l.handles[b].position {
					c.context += scoreSamePosition
				}
				if (f != g || a < b) && c.context >= minContext && l.handles[a].object != l.handles[b].object {
					found = graph.Push(found, c)
				}
			}
		}
		return found
	}
	near := collect(l.lowerer, len(byAddress), func(found []candidate, i int) []candidate {
		for _, g := range byAddress[i:min(i+neighbourhood+1, len(byAddress))] {
			found = pair(found, byAddress[i], g)
		}
		return found
	})
	alike := collect(l.lowerer, len(byName), func(found []candidate, i int) []candidate {
		for _, g := range byName[i+1 : min(i+neighbourhood+1, len(byName))] {
			if f := byName[i]; max(f-g, g-f) > neighbourhood {
				found = pair(found, f, g)
			}
		}
		return found
	})
	l.candidates = bestFirst(near, alike, l.anchored())
}

// bestFirst is a stable sort by context.
func bestFirst(lists ...[]candidate) []candidate {
	var ends [maxContext + 2]int // at first, how many have each context
	for _, list := range lists {
		for _, c := range list {
			ends[c.context]++
		}
	}
	for context := maxContext; context >= 0; context-- {
		ends[context] += ends[context+1]
	}
	sorted := make([]candidate, ends[0])
	for _, list := range lists {
		for _, c := range list {
			sorted[ends[c.context+1]] = c
			ends[c.context+1]++
		}
	}
	return sorted
}

// anchored pairs pointers, anywhere in the program, whose objects have a pointer to the same
// struct at the same offset.
func (l *search) anchored() (candidates []candidate) {
	type anchor struct {
		offset int32
		to     objectID
	}
	first, seen := map[anchor]int32{}, make([]bool, len(l.objects))
	for i, h := range l.handles {
		if seen[h.object] {
			continue
		}
		seen[h.object] = true
		for _, m := range l.objects[h.object].members {
			if to := l.objectOf(m.cell); !l.objects[to].plain() {
				if other, ok := first[anchor{m.offset, to}]; ok {
					candidates = append(candidates, candidate{a: other, b: int32(i), scored: unscored})
				} else {
					first[anchor{m.offset, to}] = int32(i)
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
