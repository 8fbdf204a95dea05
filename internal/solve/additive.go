package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// sum is ADD(x, y; z) or SUB(x, y; z).
type sum struct {
	x, y, z  int32
	subtract bool
	kind     sketch.SumKind
}

// maxSumRounds bounds the passes over the additive constraints. Each pass runs both ways, so
// it settles a whole chain of them.
const maxSumRounds = 8

// solveSums applies the rules of figure 13 until none is left that fits.
func (s *system) solveSums() {
	open := s.queue[:0]
	for i := range s.sums {
		open = append(open, int32(i))
	}
	for round, before := 0, -1; round < maxSumRounds && len(open) != before; round++ {
		before = len(open)
		for range 2 {
			open = slices.DeleteFunc(open, func(i int32) bool { return s.applySum(&s.sums[i]) })
			slices.Reverse(open)
		}
	}
	// Whichever operand of an addition turns out to be the pointer is written through if the result
	// is. An open subtraction is nearly always a length, which may well be added to another pointer.
	for _, i := range open {
		if c := s.sums[i]; !c.subtract {
			s.loose = append(s.loose, edge{from: c.x, to: c.z}, edge{from: c.y, to: c.z})
		}
	}
	s.queue = open
}

// classOf says whether a node's shape is a pointer or an integer.
func (s *system) classOf(n int32) sketch.Class {
	switch *s.flagsOf(s.nodes[n].view) & (isPointer | isInteger) {
	case isPointer:
		return sketch.Pointer
	case isInteger:
		return sketch.Integer
	}
	return sketch.Undecided
}

// applySum reports whether enough is known of a constraint to apply it.
func (s *system) applySum(c *sum) bool {
	x, y, z := s.classOf(c.x), s.classOf(c.y), s.classOf(c.z)
	c.kind = sketch.ClassifySum(x, y, z, c.subtract)
	switch c.kind {
	case sketch.Integers:
		s.assume(c.x, constraint.Num)
		s.assume(c.y, constraint.Num)
		s.assume(c.z, constraint.Num)
		if x != sketch.Pointer && y != sketch.Pointer && z != sketch.Pointer {
			s.subtype(c.x, c.z, 0, true)
			s.subtype(c.y, c.z, 0, true)
		}
	case sketch.Difference:
		s.assume(c.x, constraint.Pointer)
		s.assume(c.y, constraint.Pointer)
		s.assume(c.z, constraint.Num)
	case sketch.LeftPointer:
		s.offset(c.x, c.y, c.z)
	case sketch.RightPointer:
		s.offset(c.y, c.x, c.z)
	}
	return c.kind != sketch.OpenSum
}

func (s *system) offset(pointer, index, result int32) {
	s.assume(pointer, constraint.Pointer)
	s.assume(index, constraint.Num)
	s.subtype(pointer, result, 0, true)
}

// assume makes a node a pointer or an integer, unless it is already known to be either.
func (s *system) assume(n int32, a constraint.Atom) {
	if *s.flagsOf(s.nodes[n].view)&(isPointer|isInteger) == 0 {
		s.constrain(n, 0, s.upper[a], a)
	}
}
