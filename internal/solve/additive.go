package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// sum is ADD(x, y; z) or SUB(x, y; z).
type sum struct {
	x, y, z  int32
	subtract bool
}

// maxSumRounds bounds the passes over the additive constraints. Each pass runs both ways, so
// it settles a whole chain of them.
const maxSumRounds = 8

// solveSums applies the rules of figure 13 until none is left that fits.
func (s *system) solveSums() {
	for round, before := 0, -1; round < maxSumRounds && len(s.sums) != before; round++ {
		before = len(s.sums)
		for range 2 {
			s.sums = slices.DeleteFunc(s.sums, s.applySum)
			slices.Reverse(s.sums)
		}
	}
	// Whichever operand turns out to be the pointer is written through if the result is.
	for _, c := range s.sums {
		if s.loose = append(s.loose, edge{from: c.x, to: c.z}); !c.subtract {
			s.loose = append(s.loose, edge{from: c.y, to: c.z})
		}
	}
}

// applySum reports whether enough is known of a constraint to apply it.
func (s *system) applySum(c sum) bool {
	// A shape that is both pointer and integer says nothing.
	kind := func(n int32) flags { return *s.flagsOf(s.nodes[n].view) & (isPointer | isInteger) }
	x, y, z := kind(c.x), kind(c.y), kind(c.z)
	switch {
	case x == isInteger && (y == isInteger || c.subtract), z == isInteger && (!c.subtract || y == isInteger):
		s.assume(c.x, constraint.Num)
		s.assume(c.y, constraint.Num)
		s.assume(c.z, constraint.Num)
		if x|y|z == isInteger {
			s.subtype(c.x, c.z, 0, true)
			s.subtype(c.y, c.z, 0, true)
		}
	case c.subtract && (y == isPointer || x == isPointer && z == isInteger):
		s.assume(c.x, constraint.Pointer)
		s.assume(c.y, constraint.Pointer)
		s.assume(c.z, constraint.Num)
	case x == isPointer && y == isPointer:
		return false
	case x == isPointer && (!c.subtract || y == isInteger), z == isPointer && (c.subtract || y == isInteger):
		s.offset(c.x, c.y, c.z)
	case !c.subtract && (y == isPointer || z == isPointer && x == isInteger):
		s.offset(c.y, c.x, c.z)
	default:
		return false
	}
	return true
}

func (s *system) offset(pointer, index, result int32) {
	s.assume(pointer, constraint.Pointer)
	s.assume(index, constraint.Num)
	s.subtype(pointer, result, 0, true)
}

func (s *system) assume(n int32, a constraint.Atom) {
	if *s.flagsOf(s.nodes[n].view)&(isPointer|isInteger) == 0 {
		s.constrain(n, 0, s.upper[a], a)
	}
}
