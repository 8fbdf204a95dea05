package graph

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// Clues is a set of the kinds of evidence that a place has. Votes say how much there is; clues say
// where it came from, which is what a guess weighs.
type Clues uint32

// The clues. Each one of a signed number is followed by that of an unsigned one.
const (
	SignedUse Clues = 1 << iota // by an instruction
	UnsignedUse
	SignedHint
	UnsignedHint
	SignedImport // by a prototype
	UnsignedImport
	SignedAbove // in its upper bound
	UnsignedAbove
	SignedBelow // in its lower bound
	UnsignedBelow
	SignedNear // of a place that it meets
	UnsignedNear

	Negative      // it is given or compared with a small negative number
	NegativeBound // a value that flows to it, or that it flows to, is
	CharacterUse
	CharacterHint
	Arithmetic
	NumberHint
	Masked
	SmallConstant
	LargeConstant
	DeclaredBool // a prototype or a constraint says so

	IsParameter
	IsResult
	IsStored  // in a field
	IsPointee // it is all that some pointer points to

	// These are of a pointer, and of its pointee.
	Text        // it is used as a char *
	Untyped     // a library takes or gives it as void *
	BesideCount // it is a parameter, and the next one is a number

	OfPointer = Text | Untyped | BesideCount
)

// Pair returns two clues that follow each other, as a number from 0 to 3.
func (c Clues) Pair(first Clues) int { return int(c / first & 3) }

// Has reports whether a set holds any of some clues.
func (c Clues) Has(any Clues) bool { return c&any != 0 }

// signClues returns one of a pair of clues for each sign among some traits.
func signClues(t Traits, signed Clues) (c Clues) {
	if t.Has(Signed) {
		c |= signed
	}
	if t.Has(Unsigned) {
		c |= signed << 1
	}
	return c
}

// atomClues are those of the atoms that say more than their traits do.
var atomClues = map[constraint.Atom]Clues{constraint.Negative: Negative, constraint.String: Text, constraint.Literal: Text,
	constraint.Small: SmallConstant, constraint.Large: LargeConstant, constraint.Mask: Masked, constraint.Bool: DeclaredBool}

// cluesOf returns the clues that one instruction or prototype gives.
func cluesOf(e *sketch.Evidence, m *Meaning) Clues {
	sign, character, number := SignedUse, CharacterUse, Arithmetic
	switch {
	case m.Clues != 0:
		return m.Clues
	case e.Weight == sketch.Hint:
		sign, character, number = SignedHint, CharacterHint, NumberHint
	case e.Weight == sketch.FromImport && e.Atom == constraint.Pointer:
		return Untyped
	case e.Weight == sketch.FromImport:
		sign = SignedImport
	}
	switch {
	case m.Traits.Has(Character):
		return character
	case m.Traits == 1<<Integer:
		return number
	}
	return signClues(m.Traits, sign)
}

// boundClues returns the clues of a bound.
func boundClues(m *Meaning, signed Clues) Clues {
	c := signClues(m.Traits, signed) | m.Clues&Text
	if m.Clues.Has(Negative) {
		c |= NegativeBound
	}
	return c
}

// Meet gives each of two places a clue to the sign that the other's own evidence shows.
func (g *Graph) Meet(a, b PlaceID) {
	x, y := g.Place(a), g.Place(b)
	if x == y || x.Clashes(y) {
		return
	}
	own := func(c Clues) Clues { return Clues(c.Pair(SignedUse)|c.Pair(SignedImport)) * SignedNear }
	x.Clues, y.Clues = x.Clues|own(y.Clues), y.Clues|own(x.Clues)
}
