// Package constraint is the language of the paper's section 3.1: type variables, field labels,
// subtype constraints and the lattice of type constants, with their text syntax.
//
// A derived type variable is a base variable followed by labels, such as p.load.σ4@8.
// A label is a capability: the variable can be loaded from, called, or has a field.
package constraint

import (
	"cmp"
	"fmt"
	"strconv"
)

// LabelKind is a row of the paper's table 1.
type LabelKind uint8

// Store and In are contravariant; the rest are covariant.
const (
	Load LabelKind = iota + 1
	Store
	In
	Out
	Field
)

// Counts of a Field label other than a number of elements.
const (
	NoBound  = -1 // an array of unknown length
	NullTerm = -2 // an array that ends with a zero
)

// Label is a field label.
type Label struct {
	Kind   LabelKind
	Size   int32 // Field: bytes
	Offset int32 // Field: bytes. In, Out: the index, from 0
	Count  int32 // Field: 0 for a single value, else elements, NoBound or NullTerm
}

// Contravariant reports whether a ⊑ b gives b.l ⊑ a.l.
func (l Label) Contravariant() bool { return l.Kind == Store || l.Kind == In }

// Compare orders labels by kind, then by place.
func (l Label) Compare(m Label) int {
	return cmp.Or(cmp.Compare(l.Kind, m.Kind), cmp.Compare(l.Offset, m.Offset),
		cmp.Compare(l.Size, m.Size), cmp.Compare(l.Count, m.Count))
}

func (l Label) String() string {
	switch l.Kind {
	case Load:
		return "load"
	case Store:
		return "store"
	case In:
		return "in_" + strconv.Itoa(int(l.Offset))
	case Out:
		if l.Offset == 0 {
			return "out"
		}
		return fmt.Sprintf("out_%d", l.Offset)
	}
	field := fmt.Sprintf("σ%d@%d", l.Size, l.Offset)
	switch l.Count {
	case 0:
		return field
	case NoBound:
		return field + "*[nobound]"
	case NullTerm:
		return field + "*[nullterm]"
	}
	return fmt.Sprintf("%s*[%d]", field, l.Count)
}

// Path is a derived type variable by name, as text spells it.
type Path struct {
	Base   string
	Labels []Label
}

// Relation is Left ⊑ Right by name.
type Relation struct{ Left, Right Path }
