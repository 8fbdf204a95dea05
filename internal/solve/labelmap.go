package solve

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"
)

// labelMap is an immutable map from labels to states: a big-endian Patricia tree. A union shares
// every subtree that it does not change. So a function that adds one field to a context struct of
// thousands costs a path of the tree, not a copy of it.
type labelMap struct {
	prefix      key // the key of a leaf; otherwise the bits above branch that all its keys have
	branch      key // the one bit that tells left from right; 0 in a leaf
	left, right *labelMap
	to          ref // of a leaf
	size        int
}

// noLabels is the empty map. It is never part of another.
var noLabels = &labelMap{}

func highestBit(k key) key { return 1 << (bits.Len64(uint64(k)) - 1) }

func (k key) above(bit key) key { return k &^ (bit<<1 - 1) }

func fork(branch key, left, right *labelMap) *labelMap {
	return &labelMap{prefix: left.prefix.above(branch), branch: branch, left: left, right: right, size: left.size + right.size}
}

// newLabelMap makes a map of arcs that are sorted by key.
func newLabelMap(arcs []stateArc) *labelMap {
	switch len(arcs) {
	case 0:
		return noLabels
	case 1:
		return &labelMap{prefix: arcs[0].key, to: arcs[0].to, size: 1}
	}
	branch := highestBit(arcs[0].key ^ arcs[len(arcs)-1].key)
	middle := sort.Search(len(arcs), func(i int) bool { return arcs[i].key&branch != 0 })
	return fork(branch, newLabelMap(arcs[:middle]), newLabelMap(arcs[middle:]))
}

func (m *labelMap) get(k key) ref {
	for m.branch != 0 {
		if k&m.branch == 0 {
			m = m.left
		} else {
			m = m.right
		}
	}
	if m.prefix != k {
		return ref{}
	}
	return m.to
}

// appendTo lists the arcs of a map in order.
func (m *labelMap) appendTo(arcs []stateArc) []stateArc {
	switch {
	case m == noLabels:
		return arcs
	case m.branch == 0:
		return append(arcs, stateArc{m.prefix, m.to})
	}
	return m.right.appendTo(m.left.appendTo(arcs))
}

// seenFrom returns the labels of a pointer that lies pos bytes past the origin.
func (m *labelMap) seenFrom(pos int32) *labelMap {
	if pos == 0 {
		return m
	}
	return newLabelMap(m.arcsFrom(pos, nil))
}

// arcsFrom lists those labels in order, in the memory of a buffer.
func (m *labelMap) arcsFrom(pos int32, buffer []stateArc) []stateArc {
	arcs := m.appendTo(buffer[:0])
	if pos == 0 {
		return arcs
	}
	for i := range arcs {
		a := &arcs[i]
		a.key, a.to.pos = a.key.shift(-pos), a.to.pos+carried(a.key, pos)
	}
	slices.SortFunc(arcs, func(a, b stateArc) int { return cmp.Compare(a.key, b.key) }) // an offset may wrap round
	return arcs
}

// union returns the labels of both maps. For a label that both have, pick chooses the state.
func (m *labelMap) union(other *labelMap, pick func(mine, theirs ref) ref) *labelMap {
	switch {
	case m == other || other == noLabels:
		return m
	case m == noLabels:
		return other
	case m.branch == other.branch && m.prefix == other.prefix:
		return m.unionAligned(other, pick)
	case m.spans(other) && other.prefix&m.branch == 0:
		return m.with(m.left.union(other, pick), m.right)
	case m.spans(other):
		return m.with(m.left, m.right.union(other, pick))
	case other.spans(m) && m.prefix&other.branch == 0:
		return other.with(m.union(other.left, pick), other.right)
	case other.spans(m):
		return other.with(other.left, m.union(other.right, pick))
	}
	branch := highestBit(m.prefix ^ other.prefix)
	if m.prefix&branch != 0 {
		m, other = other, m
	}
	return fork(branch, m, other)
}

// unionAligned is union for two trees that cover the same range of keys.
func (m *labelMap) unionAligned(other *labelMap, pick func(mine, theirs ref) ref) *labelMap {
	if m.branch == 0 {
		switch to := pick(m.to, other.to); to {
		case m.to:
			return m
		case other.to:
			return other
		default:
			return &labelMap{prefix: m.prefix, to: to, size: 1}
		}
	}
	left, right := m.left.union(other.left, pick), m.right.union(other.right, pick)
	if left == other.left && right == other.right {
		return other
	}
	return m.with(left, right)
}

// spans reports whether all the keys of another tree belong on one side of this one.
func (m *labelMap) spans(other *labelMap) bool {
	return m.branch > other.branch && other.prefix.above(m.branch) == m.prefix
}

func (m *labelMap) with(left, right *labelMap) *labelMap {
	if left == m.left && right == m.right {
		return m
	}
	return fork(m.branch, left, right)
}
