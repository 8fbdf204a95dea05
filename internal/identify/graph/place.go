package graph

import (
	"math"

	"github.com/retyper/retyper/internal/constraint"
)

// PlaceID names a place. 0 is none.
type PlaceID int32

// Trait is something that a place may be. The first three are its possible classes.
type Trait uint8

// The traits.
const (
	Pointer Trait = iota
	Integer
	Float
	Signed
	Unsigned
	Character
	Bit  // it is given 0 or 1
	Code // a pointer to a function
	NoTrait

	NumClasses = Float + 1
)

// Traits is a set of traits.
type Traits uint8

// Sets of traits.
const (
	AllClasses Traits = 1<<Pointer | 1<<Integer | 1<<Float
	bothSigns  Traits = 1<<Signed | 1<<Unsigned
)

// Has reports whether the set holds a trait.
func (s Traits) Has(t Trait) bool { return s>>t&1 != 0 }

// Several reports whether the set holds more than one trait.
func (s Traits) Several() bool { return s&(s-1) != 0 }

// The weights of evidence.
const (
	Hint    = 1 // an instruction that is often there for another reason
	Implied = 2 // a bound that the solver brought from elsewhere
	Proof   = 4 // an instruction or a prototype
)

// Flags is a set of facts about a place that need no vote.
type Flags uint8

// The flags.
const (
	Written  Flags = 1 << iota // something stores through it
	Read                       // something loads through it
	Literal                    // it is given a constant string
	Generic                    // a library takes or gives it as void *
	ByValue                    // it is its layout, not a pointer to it
	Declared                   // it has the type of a field of a declared struct
	Counted                    // it is used as more than a truth value
)

// Place is something that has one C type.
type Place struct {
	Layout    LayoutID        // what it points to; use Graph.LayoutOf for the representative
	Size      int32           // 0 if not known
	Name      constraint.Atom // the typedef with the most votes, or 0
	Tags      TagSet
	Clues     Clues
	Votes     [NoTrait]uint16
	NameVotes uint16
	Proven    Traits // the classes that there is proof of
	Flags     Flags
}

// addCounts adds without overflow.
func addCounts(a, b uint16) uint16 { return uint16(min(int(a)+int(b), math.MaxUint16)) }

// Vote counts evidence for a trait.
func (p *Place) Vote(t Trait, weight uint16) {
	p.Votes[t] = addCounts(p.Votes[t], weight)
	if weight >= Proof && t < NumClasses {
		p.Proven |= 1 << t
	}
}

// voteName keeps the majority among typedef names, by the method of Boyer and Moore.
func (p *Place) voteName(name constraint.Atom, weight uint16) {
	switch {
	case name == 0:
	case name == p.Name:
		p.NameVotes = addCounts(p.NameVotes, weight)
	case weight > p.NameVotes:
		p.Name, p.NameVotes = name, weight-p.NameVotes
	default:
		p.NameVotes -= weight
	}
}

// Class is the best supported of Pointer, Integer and Float, or else NoTrait. Proof beats any
// number of weaker votes.
func (p *Place) Class() Trait {
	best, most := NoTrait, 0
	for _, t := range [...]Trait{Float, Pointer, Integer} {
		score := int(p.Votes[t])
		if p.Proven.Has(t) {
			score += math.MaxUint16
		}
		if score > most {
			best, most = t, score
		}
	}
	return best
}

// FirmClass is the class if it is proven, or has a majority of more than hints.
func (p *Place) FirmClass() Trait {
	class := p.Class()
	if class == NoTrait || p.Proven != 0 {
		return class
	}
	all := int(p.Votes[Pointer]) + int(p.Votes[Integer]) + int(p.Votes[Float])
	if p.Votes[class] >= Implied && 2*int(p.Votes[class]) > all {
		return class
	}
	return NoTrait
}

// Sign is the best supported of Signed, Unsigned and Character, or else NoTrait. A 32-bit number
// is signed and a 64-bit one unsigned more often than not, so the opposite takes more evidence.
func (p *Place) Sign() Trait {
	signed, unsigned, character := p.Votes[Signed], p.Votes[Unsigned], p.Votes[Character]
	switch {
	case p.Size == 1 && character > 0 && character >= unsigned:
		return Character
	case signed > unsigned && (p.Size != 8 || signed >= Proof && int(signed) > 2*int(unsigned)):
		return Signed
	case unsigned > signed && (p.Size != 4 || unsigned > Implied):
		return Unsigned
	}
	return NoTrait
}

// IsCode reports whether a place is proven to point to a function.
func (p *Place) IsCode() bool { return p.Votes[Code] >= Proof }

// Clashes reports whether two places are proven to be of different sizes or classes.
func (p *Place) Clashes(q *Place) bool {
	sizesDiffer := p.Size != q.Size && p.Size != 0 && q.Size != 0
	classesDiffer := p.Proven != 0 && q.Proven != 0 && p.Proven&q.Proven == 0
	return sizesDiffer || classesDiffer
}

// NewPlace adds a place.
func (g *Graph) NewPlace(size int32) PlaceID {
	g.places, g.placeSets = append(g.places, Place{Size: size}), append(g.placeSets, 0)
	return PlaceID(len(g.places) - 1)
}

// NumPlaces is more than any PlaceID.
func (g *Graph) NumPlaces() int { return len(g.places) }

// Find returns the representative of a place.
func (g *Graph) Find(id PlaceID) PlaceID { return g.placeSets.find(id) }

// Place returns what is known of a place. The pointer lasts until the next NewPlace.
func (g *Graph) Place(id PlaceID) *Place { return &g.places[g.Find(id)] }

// IsScalar reports whether a place cannot be a pointer.
func (g *Graph) IsScalar(id PlaceID) bool {
	p := g.Place(id)
	provenOther := p.Proven != 0 && !p.Proven.Has(Pointer)
	wrongSize := p.Size != 0 && p.Size != g.Word
	return p.Layout == 0 && (provenOther || wrongSize)
}

// LayoutOf returns the representative of what a place points to, or 0.
func (g *Graph) LayoutOf(id PlaceID) LayoutID { return g.FindLayout(g.Place(id).Layout) }

// Target returns what a place points to. For no pointer, that is an empty layout.
func (g *Graph) Target(id PlaceID) *Layout { return &g.layouts[g.LayoutOf(id)] }

// Pointee is LayoutOf, but it gives the place a layout if it has none.
func (g *Graph) Pointee(id PlaceID) LayoutID {
	p := g.Place(id)
	if p.Layout == 0 {
		p.Layout = g.NewLayout()
	}
	return g.FindLayout(p.Layout)
}

// JoinPlaces makes two places one. If both point somewhere, the caller has merged their layouts.
func (g *Graph) JoinPlaces(a, b PlaceID) {
	a, b = g.Find(a), g.Find(b)
	if a == b {
		return
	}
	g.placeSets[b] = int32(a)
	if g.History != nil {
		g.History.Places.record(b, a, g.Cause)
	}
	x, y := &g.places[a], &g.places[b]
	x.Layout, x.Size = max(x.Layout, y.Layout), max(x.Size, y.Size)
	if common := x.Proven & y.Proven; common != 0 {
		x.Proven = common // any other class came from a cast
	} else {
		x.Proven |= y.Proven
	}
	x.Clues |= y.Clues
	x.Flags, x.Tags = x.Flags|y.Flags, g.joinTags(x.Tags, y.Tags)
	for t := range x.Votes {
		x.Votes[t] = addCounts(x.Votes[t], y.Votes[t])
	}
	x.voteName(y.Name, y.NameVotes)
}
