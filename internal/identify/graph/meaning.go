package graph

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/sketch"
)

// Meaning is what an atom, a bound or a declared type says of a place.
type Meaning struct {
	Traits   Traits
	Flags    Flags
	Clues    Clues
	Size     int32
	Name     constraint.Atom // a typedef, for Graph.TypeNamed
	Tags     TagSet
	Pointee  *ctype.Type // if it names one that is data
	Function *ctype.Type // if it names one that is a function
}

// TagSet is a set of purposes such as #FileDescriptor. The zero set is empty.
type TagSet int32

// meanings may be used by several workers at once. The numbers of tag sets depend on which worker
// came first: never let them decide anything.
type meanings struct {
	ofAtom           []Meaning
	ofLower, ofUpper []atomic.Pointer[Meaning] // by bound

	types []*ctype.Type                   // by atom; then the typedefs outside the lattice
	names map[*ctype.Type]constraint.Atom // the inverse of types

	tagLock   sync.Mutex
	tagSets   [][]constraint.Atom
	tagIndex  map[string]TagSet
	tagUnions map[[2]TagSet]TagSet
}

// OfAtom returns what an atom says.
func (m *meanings) OfAtom(a constraint.Atom) *Meaning { return &m.ofAtom[a] }

// TypeNamed returns the C type that an atom or a Meaning's Name stands for, or nil.
func (m *meanings) TypeNamed(a constraint.Atom) *ctype.Type { return m.types[a] }

// TagsIn lists a set of tags.
func (m *meanings) TagsIn(set TagSet) []constraint.Atom {
	m.tagLock.Lock()
	defer m.tagLock.Unlock()
	return m.tagSets[set]
}

func (m *meanings) internTags(tags []constraint.Atom) TagSet {
	slices.Sort(tags)
	tags = slices.Compact(tags)
	key := fmt.Sprint(tags)
	set, ok := m.tagIndex[key]
	if !ok {
		set = TagSet(len(m.tagSets))
		m.tagSets, m.tagIndex[key] = append(m.tagSets, tags), set
	}
	return set
}

func (m *meanings) joinTags(a, b TagSet) TagSet {
	if a == 0 || b == 0 || a == b {
		return max(a, b)
	}
	return m.uniteTags(a, b)
}

func (m *meanings) uniteTags(a, b TagSet) TagSet {
	m.tagLock.Lock()
	defer m.tagLock.Unlock()
	set, ok := m.tagUnions[[2]TagSet{a, b}]
	if !ok {
		set = m.internTags(slices.Concat(m.tagSets[a], m.tagSets[b]))
		m.tagUnions[[2]TagSet{a, b}] = set
	}
	return set
}

// builtinMeanings are those of the atoms that name no C type.
var builtinMeanings = map[constraint.Atom]Meaning{
	constraint.Num:      {Traits: 1 << Integer},
	constraint.Pointer:  {Traits: 1 << Pointer},
	constraint.Code:     {Traits: 1<<Pointer | 1<<Code},
	constraint.Written:  {Flags: Written},
	constraint.Read:     {Flags: Read},
	constraint.Literal:  {Flags: Literal},
	constraint.Bit:      {Traits: 1 << Bit},
	constraint.Small:    {Traits: 1 << Integer},
	constraint.Large:    {Traits: 1 << Integer},
	constraint.Negative: {Traits: 1 << Signed},
}

func (g *Graph) findMeanings() {
	lattice := g.Sketches.Lattice
	g.tagIndex, g.tagUnions, g.names = map[string]TagSet{}, map[[2]TagSet]TagSet{}, map[*ctype.Type]constraint.Atom{}
	g.ofLower, g.ofUpper = make([]atomic.Pointer[Meaning], len(g.Sketches.Bounds)), make([]atomic.Pointer[Meaning], len(g.Sketches.Bounds))
	g.internTags(nil)
	intHasNoWidth := lattice.Below(constraint.Int32, constraint.Int) // as in the provider's lattice
	for a := range constraint.Atom(lattice.Len()) {
		m, isBuiltin := builtinMeanings[a]
		var t *ctype.Type
		if lattice.IsTag(a) {
			m.Tags = g.internTags([]constraint.Atom{a})
		} else if t = g.Profile.TypeOf(lattice, a); t != nil {
			m = MeaningOf(t)
			if isNamed(t) {
				m.Name, g.names[t] = a, a
			}
		} else if parents := lattice.Parents(a); !isBuiltin && len(parents) > 0 && parents[0] < a {
			m = g.ofAtom[parents[0]]
		}
		m.Clues = atomClues[a]
		if intHasNoWidth && (a == constraint.Int || a == constraint.Uint) {
			m.Size = 0
		}
		if lattice.Below(constraint.Pointer, a) { // an integer type that may carry a pointer
			m.Traits &^= 1 << Integer
		}
		g.ofAtom, g.types = append(g.ofAtom, m), append(g.types, t)
	}
}

func isNamed(t *ctype.Type) bool { return t.Kind == ctype.Typedef || t.Kind == ctype.Enum }

// MeaningOf returns what a C type says, apart from its name.
func MeaningOf(t *ctype.Type) Meaning {
	t = t.Underlying()
	m := Meaning{Size: int32(t.Size)}
	switch t.Kind {
	case ctype.Pointer:
		m.Traits, m.Size = 1<<Pointer, 0
		switch t.Elem.Underlying().Kind {
		case ctype.Func:
			m.Traits, m.Function = m.Traits|1<<Code, t.Elem
		case ctype.Void:
		default:
			m.Pointee = t.Elem
		}
	case ctype.Float:
		m.Traits = 1 << Float
	case ctype.Char:
		m.Traits = 1<<Integer | 1<<Character
	case ctype.Bool:
		m.Traits = 1<<Integer | 1<<Bit
	case ctype.Int, ctype.Enum:
		m.Traits = 1<<Integer | [...]Traits{ctype.Signed: 1 << Signed, ctype.Unsigned: 1 << Unsigned}[t.Sign]
	}
	return m
}

// OfType is MeaningOf with the name of a typedef, which need not be in the lattice.
func (g *Graph) OfType(t *ctype.Type) Meaning {
	m := MeaningOf(t)
	if !isNamed(t) {
		return m
	}
	var known bool
	if m.Name, known = g.names[t]; !known {
		m.Name, g.types = constraint.Atom(len(g.types)), append(g.types, t)
		g.names[t] = m.Name
	}
	return m
}

// OfUpper returns what an upper bound says.
func (g *Graph) OfUpper(b sketch.Bound) *Meaning { return g.ofBound(&g.ofUpper[b], b, true) }

// OfLower returns what a lower bound says.
func (g *Graph) OfLower(b sketch.Bound) *Meaning { return g.ofBound(&g.ofLower[b], b, false) }

func (g *Graph) ofBound(cache *atomic.Pointer[Meaning], b sketch.Bound, upper bool) *Meaning {
	if m := cache.Load(); m != nil {
		return m
	}
	atoms := g.Sketches.Bounds[b]
	if upper {
		atoms = g.Sketches.Lattice.Strongest(atoms, true)
	}
	m := new(Meaning)
	var names []constraint.Atom
	for _, a := range atoms {
		if m.Clues |= g.ofAtom[a].Clues; a == constraint.Negative { // a mere hint where it arises, and less than that elsewhere
			continue
		}
		x := g.ofAtom[a]
		m.Traits, m.Flags, m.Size, m.Tags = m.Traits|x.Traits, m.Flags|x.Flags, max(m.Size, x.Size), g.joinTags(m.Tags, x.Tags)
		if x.Name != 0 {
			names = append(names, a)
		}
	}
	if len(names) == 1 || len(names) > 1 && !upper {
		m.Name = g.commonName(names)
	}
	cache.Store(m)
	return m
}

// commonName is the nearest typedef above all of several, as HGDIOBJ is above HPEN and HBRUSH.
func (g *Graph) commonName(names []constraint.Atom) constraint.Atom {
	lattice := g.Sketches.Lattice
	for _, a := range lattice.Above(names[0]) {
		coversAll := !slices.ContainsFunc(names, func(b constraint.Atom) bool { return !lattice.Below(b, a) })
		if g.ofAtom[a].Name != 0 && coversAll {
			return a
		}
	}
	return 0
}

// Apply counts a meaning as evidence of a place.
func (g *Graph) Apply(id PlaceID, m *Meaning, weight uint16) {
	p, traits := g.Place(id), m.Traits
	if (traits & AllClasses).Several() { // the bounds came through a union or a cast
		return
	}
	if traits&bothSigns == bothSigns {
		traits &^= bothSigns
	}
	if p.Size == 0 && weight != Hint {
		p.Size = m.Size
	}
	if wrongSize := m.Size != 0 && p.Size != 0 && m.Size != p.Size; wrongSize && weight < Proof {
		return
	}
	for t := Trait(0); traits>>t != 0; t++ {
		if traits.Has(t) {
			p.Vote(t, weight)
		}
	}
	p.Flags, p.Tags = p.Flags|m.Flags, g.joinTags(p.Tags, m.Tags)
	p.voteName(m.Name, weight)
}
