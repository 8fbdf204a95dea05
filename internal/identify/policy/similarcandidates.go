package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// signaturePointer is a parameter or a result that may point to a struct.
type signaturePointer struct {
	layout   graph.LayoutID // when the step began
	function int32
	position int32 // of the parameter; a result counts as the first
}

// candidate is two pointers that SimilarLayouts may give one type.
type candidate struct {
	a, b     int32    // in similarity.pointers
	scoredAt [2]int32 // the views of the layouts when it was weighed
	odds     guess.Odds
	context
}

// context is what the functions of some candidates say, at best.
type context struct {
	pairs                              int32
	nearness                           uint8 // by address: neighbourhood for adjacent ones, and one less for each in between
	words                              uint8 // that their names begin with
	samePosition, firsts, sameFunction bool
}

func (c *context) add(other context) {
	c.pairs, c.nearness, c.words = c.pairs+other.pairs, max(c.nearness, other.nearness), max(c.words, other.words)
	c.samePosition, c.firsts, c.sameFunction = c.samePosition || other.samePosition, c.firsts || other.firsts, c.sameFunction || other.sameFunction
}

func newCandidate(a, b int32, c context) candidate {
	return candidate{a: a, b: b, context: c, scoredAt: [2]int32{-1}}
}

const (
	neighbourhood  = 4 // functions, by address or by name
	pointersToScan = 5 // of each function
)

// findPointers returns where the pointers of each procedure start.
func (s *similarity) findPointers() (starts []int32) {
	for i, own := range s.Procedures {
		first := len(s.pointers)
		add := func(f graph.Formal, position int) {
			isWide := s.Target(f.Place).Widest > 1 && s.Place(f.Place).Flags&graph.ByValue == 0
			if isWide && len(s.pointers)-first < pointersToScan {
				s.pointers = append(s.pointers, signaturePointer{s.LayoutOf(f.Place), int32(i), int32(position)})
			}
		}
		for j, f := range own.Ins {
			add(f, j)
		}
		for _, f := range own.Outs {
			add(f, 0)
		}
		starts = append(starts, int32(first))
	}
	return append(starts, int32(len(s.pointers)))
}

func (s *similarity) nameOf(function int32) (name string, ok bool) {
	name = s.Sketches.Procedures[function].Name
	return name, !strings.HasPrefix(name, "sub_")
}

// findCandidates pairs the pointers of functions that are near by address or by name.
func (s *similarity) findCandidates() {
	starts := s.findPointers()
	var byAddress, byName []int32
	for i := range int32(len(s.Procedures)) {
		if proc := &s.Sketches.Procedures[i]; proc.Kind == constraint.Defined && proc.Declared && starts[i+1] > starts[i] {
			byAddress = append(byAddress, i)
			if _, named := s.nameOf(i); named {
				byName = append(byName, i)
			}
		}
	}
	slices.SortFunc(byName, func(a, b int32) int { return cmp.Compare(s.Sketches.Procedures[a].Name, s.Sketches.Procedures[b].Name) })
	near := graph.Collect(s.Graph, len(byAddress), func(found []candidate, i int) []candidate {
		for _, g := range byAddress[i:min(i+neighbourhood+1, len(byAddress))] {
			found = s.appendPairs(found, byAddress[i], g, starts)
		}
		return found
	})
	alike := graph.Collect(s.Graph, len(byName), func(found []candidate, i int) []candidate {
		for _, g := range byName[i+1 : min(i+neighbourhood+1, len(byName))] {
			if f := byName[i]; max(f-g, g-f) > neighbourhood {
				found = s.appendPairs(found, f, g, starts)
			}
		}
		return found
	})
	s.candidates = slices.Concat(near, alike, s.anchored())
}

func (s *similarity) appendPairs(found []candidate, f, g int32, starts []int32) []candidate {
	const mostWords = 5
	c := context{pairs: 1, sameFunction: f == g}
	if name, named := s.nameOf(f); f != g {
		c.nearness = uint8(max(0, neighbourhood+1-max(f-g, g-f)))
		if other, _ := s.nameOf(g); named {
			c.words = uint8(min(commonWords(name, other), mostWords))
		}
	}
	isClose := c.sameFunction || int(c.nearness)+2*int(max(c.words, 1)-1) >= neighbourhood-1
	for a := starts[f]; a < starts[f+1]; a++ {
		for b := starts[g]; b < starts[g+1]; b++ {
			p, q := s.pointers[a], s.pointers[b]
			c.samePosition, c.firsts = p.position == q.position, p.position == 0 && q.position == 0
			if (f != g || a < b) && (isClose || c.samePosition && c.nearness+c.words > 0) && p.layout != q.layout {
				found = append(found, newCandidate(a, b, c))
			}
		}
	}
	return found
}

// anchored pairs pointers, anywhere in the program, whose layouts have a pointer to the same
// struct at the same offset.
func (s *similarity) anchored() (candidates []candidate) {
	first, seen := map[embedding]int32{}, make([]bool, s.NumLayouts())
	for i, p := range s.pointers {
		if seen[p.layout] {
			continue
		}
		seen[p.layout] = true
		for _, f := range s.Layout(p.layout).Fields {
			anchor := embedding{s.LayoutOf(f.Place), f.Offset}
			if s.Layout(anchor.inner).IsPlain() {
				continue
			}
			if other, ok := first[anchor]; ok {
				candidates = append(candidates, newCandidate(other, int32(i), context{}))
			} else {
				first[anchor] = int32(i)
			}
		}
	}
	return candidates
}

// commonWords counts the words that two names begin with.
func commonWords(a, b string) (words int) {
	for i := 1; i <= min(len(a), len(b)) && a[i-1] == b[i-1]; i++ {
		if endsWord(a, i) && endsWord(b, i) {
			words++
		}
	}
	return words
}

// endsWord reports whether a word of a name ends before index i: at an underscore or a capital.
func endsWord(name string, i int) bool {
	if i == len(name) {
		return true
	}
	isCapital := name[i] >= 'A' && name[i] <= 'Z'
	return name[i] == '_' && name[i-1] != '_' || isCapital && name[i-1] >= 'a'
}
