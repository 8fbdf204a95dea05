package static

import (
	"cmp"
	"slices"
)

// A linker puts the program's own objects together, and then what it takes from each archive.
// It keeps the functions of an object in order, and GNU ld mostly keeps the objects in order too.

// near is how many functions away a pair still says something of a function's place.
const near = 12

// neighbours returns the library's functions that the nearest pairs on either side have, or none.
func (m *matcher) neighbours(own int32) (before, after int32) {
	before, after = none, none
	for i := own - 1; i >= max(own-near, 0) && before == none; i-- {
		before = m.match[i]
	}
	for i := own + 1; i <= own+near && int(i) < len(m.match) && after == none; i++ {
		after = m.match[i]
	}
	return before, after
}

// adjacent counts the sides on which a function has the neighbour that one of the library has.
func (m *matcher) adjacent(own, theirs int32) (sides int) {
	for _, step := range [...]int32{-1, 1} {
		if next := own + step; next >= 0 && int(next) < len(m.program) && m.match[next] != none && m.match[next] == theirs+step {
			sides++
		}
	}
	return sides
}

// rank sorts the options of a function, the best first. Its place decides between those of like code.
func (m *matcher) rank(own int32, options []option) {
	const inOrder, eachSide, widest = 0.06, 0.04, 200
	if len(options) == 0 {
		return
	}
	before, after := m.neighbours(own)
	for i := range options {
		o := &options[i]
		o.rank = o.ratio() + eachSide*float32(m.adjacent(own, o.theirs))
		if before != none && before < o.theirs && o.theirs < after && after-before <= widest {
			o.rank += inOrder
		}
	}
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(b.rank, a.rank) })
}

// isAmongLibrary reports whether the library calls a function, shares a private function with it,
// lies close on both sides of it, or has on one side what lies near theirs, which may be none.
func (m *matcher) isAmongLibrary(own, theirs int32) bool {
	isPrivate := func(callee int32) bool { return m.match[callee] != none && m.library[m.match[callee]].kind&global == 0 }
	if len(m.matchedCallers[own]) > 0 || slices.ContainsFunc(m.program[own].callees, isPrivate) {
		return true
	}
	const sameArea = 2 * near
	before, after := m.neighbours(own)
	followsOn := before != none && theirs > before && theirs-before <= sameArea
	if leadsOn := after > theirs && after-theirs <= sameArea; theirs != none && (followsOn || leadsOn) {
		return true
	}
	end := min(int(own)+1+near, len(m.match))
	isLast := end == len(m.match)
	return slices.Contains(m.isLibrary[max(own-near, 0):own], true) && (isLast || slices.Contains(m.isLibrary[own+1:end], true))
}
