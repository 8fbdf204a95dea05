package static

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// revise corrects the pairs that were made before all the evidence was in. It ends the matcher's work.
func (m *matcher) revise() {
	revised := slices.Clone(m.match)
	taken := map[int32]bool{}
	for own, theirs := range m.match {
		if theirs == none {
			continue
		}
		better := m.wrapperOf(int32(own), theirs)
		if better == none {
			better = m.betterThan(int32(own), theirs)
		}
		if better != none && !taken[better] {
			revised[own], taken[better] = better, true
		}
	}
	m.match = revised
}

// betterThan returns a free function of the library that fits clearly better than the pair, or none.
// Two wrappers look alike until it is known which function each calls.
func (m *matcher) betterThan(own, theirs int32) int32 {
	const clearly = 0.08
	best, least := int32(none), m.compare(own, theirs).ratio()+clearly
	if least >= 1 {
		return none
	}
	for _, other := range m.candidates(own, false) {
		if ratio := m.compare(own, other).ratio(); ratio > least {
			best, least = other, ratio
		}
	}
	return best
}

// tailCallShape is what a jump to another function adds to a shape.
var tailCallShape = shapeOf(&ir.Inst{Op: ir.Call}, ir.None) + shapeOf(&ir.Inst{Op: ir.Return}, ir.None)

// wrapperOf returns the function that goes on into theirs, if the program's has the code of both, or else none.
// Where nothing else calls strcasecmp_l, it looks like the rest of strcasecmp.
func (m *matcher) wrapperOf(own, theirs int32) int32 {
	const tailCallSize, slack = 2, 3
	ours, callee, callers := &m.program[own], &m.library[theirs], m.libraryCallers[theirs]
	if ours.shape == callee.shape {
		return none
	}
	for _, caller := range callers[:min(len(callers), rare)] {
		wrapper := &m.library[caller]
		// The constants that a wrapper passes fold some operations away, and then only the size is left to go by.
		excess := wrapper.size + callee.size - tailCallSize - ours.size
		isAsLong := wrapper.size > tailCallSize+slack && excess >= 0 && excess <= slack && wrapper.size < callee.size
		hasItsFeatures := !slices.ContainsFunc(wrapper.features, func(f feature) bool { return !slices.Contains(ours.features, f) })
		if m.owner[caller] == none && (wrapper.shape+callee.shape-tailCallShape == ours.shape || isAsLong && hasItsFeatures) {
			return caller
		}
	}
	return none
}
