package static

import (
	"cmp"
	"slices"
)

// index finds the functions of a library by what they have.
type index struct {
	name           string
	library        []pattern
	libraryCallers [][]int32
	byShape        map[uint32][]int32
	byName         map[string][]int32
	byFeature      map[feature][]int32 // only for rare features

	featureBits []float32 // by feature
	calleeBits  []float32 // by function
	oneOfBits   [mostCallees + 1]float32
}

// rare is the most functions that may have a feature which leads to them.
const rare = 24

func newIndex(l *Library) *index {
	const features = 1 << 16
	x := &index{name: l.Name, library: l.patterns, libraryCallers: callersOf(l.patterns), byShape: map[uint32][]int32{}, byName: map[string][]int32{},
		byFeature: map[feature][]int32{}, featureBits: make([]float32, features), calleeBits: make([]float32, l.Len())}
	// A small archive says little of what is rare in programs at large.
	const fewest = 1000
	n, counts := max(l.Len(), fewest), make([]int, features)
	for i, p := range l.patterns {
		x.byShape[p.shape], x.byName[p.name] = append(x.byShape[p.shape], int32(i)), append(x.byName[p.name], int32(i))
		x.calleeBits[i] = information(len(x.libraryCallers[i]), n)
		for _, f := range p.features {
			counts[f]++
		}
	}
	for i, p := range l.patterns {
		for _, f := range p.features {
			if counts[f] <= rare {
				x.byFeature[f] = append(x.byFeature[f], int32(i))
			}
		}
	}
	// What no function has is as often an accident of the build as a sign of another function.
	unseen := information(1, n) / 2
	for f, count := range counts {
		if x.featureBits[f] = unseen; count > 0 {
			x.featureBits[f] = information(count*n/l.Len(), n) + 1
		}
	}
	for count := range x.oneOfBits {
		x.oneOfBits[count] = information(count, n)
	}
	return x
}

// mostCandidates bounds each source of candidates, which keeps the search linear.
const mostCandidates = 64

// candidates lists the functions of the library that one of the program might be.
func (m *matcher) candidates(own int32, sameShape bool) (list []int32) {
	p := &m.program[own]
	for _, name := range m.symbols[own] {
		list = append(list, m.byName[name][:min(len(m.byName[name]), mostCandidates)]...)
	}
	if m.symbols[own] == nil {
		list = m.related(own)
		if alike := m.byShape[p.shape]; len(alike) <= 4*mostCandidates {
			list = append(list, alike...)
		}
		if !sameShape {
			list = append(list, m.mostSimilar(own)...)
		}
	}
	list = slices.DeleteFunc(list, func(theirs int32) bool {
		return m.owner[theirs] != none || sameShape && m.library[theirs].shape != p.shape
	})
	slices.Sort(list)
	return slices.Compact(list)
}

// related lists the functions of the library that the pairs among a function's callers, callees and neighbours lead to.
func (m *matcher) related(own int32) (list []int32) {
	for _, caller := range m.matchedCallers[own] {
		list = append(list, m.library[m.match[caller]].callees...)
	}
	for _, callee := range m.program[own].callees {
		if theirs := m.match[callee]; theirs != none && len(m.libraryCallers[theirs]) <= rare {
			list = append(list, m.libraryCallers[theirs]...)
		}
	}
	if own > 0 && m.match[own-1] != none && int(m.match[own-1])+1 < len(m.library) {
		list = append(list, m.match[own-1]+1)
	}
	if int(own)+1 < len(m.program) && m.match[own+1] > 0 {
		list = append(list, m.match[own+1]-1)
	}
	return list
}

// mostSimilar lists the few functions that share the most information with one in their rare features.
func (m *matcher) mostSimilar(own int32) []int32 {
	const most = 8
	if m.similar[own] != nil {
		return m.similar[own]
	}
	bits, list := map[int32]float32{}, []int32{}
	for _, f := range m.program[own].features {
		for _, theirs := range m.byFeature[f] {
			if bits[theirs] == 0 {
				list = append(list, theirs)
			}
			bits[theirs] += m.featureBits[f]
		}
	}
	slices.SortFunc(list, func(a, b int32) int { return cmp.Or(cmp.Compare(bits[b], bits[a]), cmp.Compare(a, b)) })
	m.similar[own] = list[:min(len(list), most):min(len(list), most)]
	return m.similar[own]
}
