package constraint

import (
	"fmt"
	"slices"
	"strings"
)

// Atom is a type constant: an element of the auxiliary lattice Λ.
type Atom int32

// The atoms that every lattice begins with. NumN is an integer of either sign.
const (
	Num Atom = iota
	Num8
	Num16
	Num32
	Num64
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Int
	Uint
	Char
	Bool
	Float
	Double
	LongDouble
	Void
	Pointer // to anything
	Code    // a pointer to a function
	String  // char *
	// Written is an upper bound on a pointer that is written through. Like any upper bound it
	// flows from a use back to where the pointer came from, and no other way.
	Written
	Read // likewise for a pointer that is read through
	// Constants are not typed values, but they hint at a type.
	Bit      // 0 or 1
	Negative // a small negative number
	Literal  // a string that cannot be written
	Small    // a constant from 2 to 255
	Large    // any greater constant
	Mask     // some of its bits are tested or changed
	builtinAtoms
)

var builtinNames = [builtinAtoms]string{"num", "num8", "num16", "num32", "num64",
	"int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "int", "uint",
	"char", "bool", "float", "double", "float80", "void", "ptr", "code", "char*",
	"$written", "$read", "$bit", "$negative", "$literal", "$small", "$large", "$mask"}

// Lattice is a partial order of atoms. Its joins and meets are sets of atoms, so a bound such
// as int ∧ #FileDescriptor needs no element of its own, and a contradiction stays visible.
//
// An atom named #X is a tag. Any other atom that is not built in names a C type: a typedef
// such as size_t, or a pointer such as FILE* or struct:stat*.
type Lattice struct {
	names   []string
	parents [][]Atom
	byName  map[string]Atom
}

func unordered() *Lattice {
	l := &Lattice{byName: map[string]Atom{}}
	for _, name := range builtinNames {
		l.Intern(name)
	}
	return l
}

// NewLattice returns the built-in atoms in their usual order.
func NewLattice() *Lattice {
	l := unordered()
	for i := range Atom(4) {
		l.parents[Num8+i] = []Atom{Num}
		l.parents[Int8+i] = []Atom{Num8 + i}
		l.parents[Uint8+i] = []Atom{Num8 + i}
	}
	for a, parent := range map[Atom]Atom{Int: Int32, Uint: Uint32, Char: Num8, Bool: Num8, Code: Pointer, String: Pointer} {
		l.parents[a] = []Atom{parent}
	}
	return l
}

// NewProviderLattice returns the built-in atoms in the order of the Ghidra provider, where
// signed lies below unsigned and int has no fixed width.
func NewProviderLattice() *Lattice {
	l := unordered()
	for i := range Atom(4) {
		l.parents[Int8+i] = []Atom{Int, Uint8 + i}
		l.parents[Uint8+i] = []Atom{Uint}
	}
	l.parents[Int], l.parents[Char] = []Atom{Uint}, []Atom{Int8}
	return l
}

// Len is the number of atoms.
func (l *Lattice) Len() int { return len(l.names) }

// Name spells an atom.
func (l *Lattice) Name(a Atom) string { return l.names[a] }

// Builtin reports whether every lattice has the atom.
func (a Atom) Builtin() bool { return a < builtinAtoms }

// IsTag reports whether a is a purpose such as #FileDescriptor.
func (l *Lattice) IsTag(a Atom) bool { return strings.HasPrefix(l.names[a], "#") }

// Lookup finds an atom by name.
func (l *Lattice) Lookup(name string) (Atom, bool) {
	a, ok := l.byName[name]
	return a, ok
}

// Intern returns the atom of that name, adding it if there is none.
func (l *Lattice) Intern(name string) Atom {
	a, ok := l.byName[name]
	if !ok {
		a = Atom(len(l.names))
		l.names, l.parents, l.byName[name] = append(l.names, name), append(l.parents, nil), a
	}
	return a
}

// Parents returns the atoms declared directly above a.
func (l *Lattice) Parents(a Atom) []Atom { return l.parents[a] }

// Order declares sub <: super. It refuses an order that would make a cycle.
func (l *Lattice) Order(sub, super Atom) error {
	if l.Below(super, sub) {
		return fmt.Errorf("%s cannot be a subtype of %s, which is a subtype of it", l.names[sub], l.names[super])
	}
	if !slices.Contains(l.parents[sub], super) {
		l.parents[sub] = append(l.parents[sub], super)
	}
	return nil
}

// Above returns a and every atom above it, nearest first.
func (l *Lattice) Above(a Atom) []Atom {
	above := []Atom{a}
	for i := 0; i < len(above); i++ {
		for _, parent := range l.parents[above[i]] {
			if !slices.Contains(above, parent) {
				above = append(above, parent)
			}
		}
	}
	return above
}

// Strongest returns the atoms of an upper or a lower bound that the others do not imply.
func (l *Lattice) Strongest(bound []Atom, upper bool) []Atom {
	return slices.DeleteFunc(slices.Clone(bound), func(a Atom) bool {
		return slices.ContainsFunc(bound, func(other Atom) bool {
			if upper {
				return other != a && l.Below(other, a)
			}
			return other != a && l.Below(a, other)
		})
	})
}

// Below reports whether a <: b.
func (l *Lattice) Below(a, b Atom) bool { return slices.Contains(l.Above(a), b) }
