package graph

import (
	"math"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// LayoutID names a layout. 0 is none, and stays empty.
type LayoutID int32

// Layout is what pointers point to.
type Layout struct {
	Fields []Field // by offset, then size; they may overlap
	Parts  []Part  // by offset

	Class   ClassID     // 0 unless it is a C++ class
	Handle  *ctype.Type // nil unless it is a struct that the user declares without its fields
	Base    LayoutID    // the base that it was split from, or 0
	Size    int32       // of its allocation, or 0
	AtLeast int32       // bytes that some call covers
	Stride  int32       // it may be one of an array of this stride, or 0
	Widest  int32       // the size of its widest field
	Views   int32       // the views that it was merged from, less one
	Calls   int32       // the calls that pass it
	Supply  Supply

	CutLevel uint8 // the level of the odds that it really ends earlier, plus one; 0 if nobody asked

	IsArray     bool // its fields are those of one element, and lie within the stride
	IsBase      bool // it is the header of a family of structs, and Size is where that ends
	OnStack     bool // it is a stack variable, and so far nothing else
	HasDeclared bool // one of its fields is a declared struct
	Scalars     bool // a prototype or a caller shows that it holds scalars
	InDeclared  bool // it has the type of a field of a declared struct
	Contained   bool // it begins somewhere inside another
	Passed      bool // it crosses a call

	changed, unsettled bool // it is in the graph's list of that name
}

// Part is a layout that begins inside another.
type Part struct {
	Offset, Stride int32
	Layout         LayoutID
}

// MaxFields bounds one layout. Only an array that is used by constant index has more.
const MaxFields = 1 << 12

// IsEmpty reports whether nothing is known to lie in a layout.
func (l *Layout) IsEmpty() bool { return len(l.Fields) == 0 && len(l.Parts) == 0 && !l.IsNamed() }

// IsNamed reports whether a layout is a class or a handle.
func (l *Layout) IsNamed() bool { return l.Class != 0 || l.Handle != nil }

// IsBlank reports whether not even its size is known.
func (l *Layout) IsBlank() bool { return l.IsEmpty() && l.Size == 0 }

// From returns the index of the first field at or after an offset.
func (l *Layout) From(offset int32) int {
	low, high := 0, len(l.Fields)
	for low < high {
		if middle := (low + high) / 2; l.Fields[middle].Offset < offset {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// Between returns the fields that start in a range of offsets.
func (l *Layout) Between(start, end int32) []Field {
	first := l.From(start)
	return l.Fields[first:max(first, l.From(end))]
}

// Search finds the field with the offset, size and declared type of f, or where it would go.
func (l *Layout) Search(f *Field) (index int, found bool) {
	i := l.From(f.Offset)
	for ; i < len(l.Fields) && l.Fields[i].Offset == f.Offset && l.Fields[i].Size <= f.Size; i++ {
		if l.Fields[i].Size == f.Size && l.Fields[i].Declared == f.Declared {
			return i, true
		}
	}
	return i, false
}

// Place puts a field at an index that Search or From has given.
func (l *Layout) Place(index int, f Field) {
	l.Fields, l.Widest = slices.Insert(l.Fields, index, f), max(l.Widest, f.Size)
}

// Extent is where the last field that is surely there ends.
func (l *Layout) Extent() int32 {
	for i := len(l.Fields) - 1; i >= 0; i-- {
		if f := &l.Fields[i]; f.Typed > 0 || f.Size > 1 {
			return f.End()
		}
	}
	return 0
}

// Reach is the size of a layout, as far as it is known.
func (l *Layout) Reach() int32 {
	if n := len(l.Parts); n > 0 && l.Size == 0 && l.Parts[n-1].Stride == 0 {
		return max(l.Extent(), l.Parts[n-1].Offset)
	}
	return max(l.Extent(), l.Size)
}

// TextStart is how far into a string its first access may lie, as in s[2].
const TextStart = 4

// IsPlain reports whether a layout is no struct: it is empty, a scalar, or an array of scalars.
func (l *Layout) IsPlain() bool {
	if l.IsNamed() || l.HasDeclared || l.IsBase {
		return false
	}
	if n := len(l.Fields); n > 0 {
		if l.Fields[0].Shape.ReplacesBits() && l.Fields[0].Stride == 0 && !l.IsArray {
			return false
		}
		if l.Widest == 1 && l.Fields[0].Offset < TextStart {
			return true
		}
		if l.Fields[0].Offset != 0 || l.Fields[n-1].Offset != 0 {
			return false
		}
	}
	return !slices.ContainsFunc(l.Parts, func(p Part) bool { return p.Offset != 0 && p.Stride == 0 })
}

// HasOtherName reports whether two layouts are different classes or handles. Those never merge.
func (l *Layout) HasOtherName(other *Layout) bool {
	return l.IsNamed() && other.IsNamed() && (l.Class != other.Class || l.Handle != other.Handle)
}

// NewLayout adds an empty layout.
func (g *Graph) NewLayout() LayoutID {
	g.layouts, g.layoutSets = append(g.layouts, Layout{}), append(g.layoutSets, 0)
	return LayoutID(len(g.layouts) - 1)
}

// NumLayouts is more than any LayoutID. A layout that was merged into another is empty.
func (g *Graph) NumLayouts() int { return len(g.layouts) }

// FindLayout returns the representative of a layout.
func (g *Graph) FindLayout(id LayoutID) LayoutID { return g.layoutSets.find(id) }

// IsRepresentative reports whether a layout has not been merged into another.
func (g *Graph) IsRepresentative(id LayoutID) bool { return g.layoutSets.isRoot(id) }

// Layout returns what is known of a layout. The pointer lasts until the next NewLayout.
func (g *Graph) Layout(id LayoutID) *Layout { return &g.layouts[g.FindLayout(id)] }

// Supply sums up the objects that reach the pointers to a layout, by any number of calls.
type Supply struct {
	Room     int32 // the least room that one of them has, or 0
	Bounded  uint8 // those whose room is known: stack variables and globals
	Interior uint8 // those that lie inside another struct
}

// Add counts the objects of another supply too. A room that cannot hold so many bytes was measured
// wrongly, as when a pointer to a field splits a stack variable in two.
func (s *Supply) Add(other Supply, needed int32) {
	add := func(a, b uint8) uint8 { return uint8(min(int(a)+int(b), math.MaxUint8)) }
	s.Bounded, s.Interior = add(s.Bounded, other.Bounded), add(s.Interior, other.Interior)
	if s.Room < max(needed, 1) || other.Room >= max(needed, 1) && other.Room < s.Room {
		s.Room = other.Room
	}
}
