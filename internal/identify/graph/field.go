package graph

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
)

// Field is a member of a layout, or a whole struct that a library declares.
type Field struct {
	Offset, Size int32
	Stride       int32 // not 0 if it is indexed
	Count        int32 // its elements, if the constraints give their number
	Place        PlaceID
	Declared     *ctype.Type // instead of a place
	Shape        *Shape      // or nil

	// Values are loaded from it or stored in it, and are not yet one with Place. They are joined
	// only once the layout has most of its views, because only then does it show whether they agree.
	Values []PlaceID

	Typed, Weak uint16             // accesses, as in sketch.Field
	Tally       [NumClasses]uint16 // evidence for each class
	Unsettled   bool               // it has values that no policy has looked at
	Polymorphic bool               // its values point to layouts that disagree
}

// End is the offset just past the field.
func (f *Field) End() int32 { return f.Offset + f.Size }

// minorityShare is the least share, as one in so many, of a class that is not a stray cast.
const minorityShare = 6

// Classes is the set of classes that a fair share of the accesses have.
func (f *Field) Classes() (set Traits) {
	most := int(max(f.Tally[Pointer], f.Tally[Integer], f.Tally[Float]))
	for class, n := range f.Tally {
		if n > 0 && int(n)*minorityShare >= most {
			set |= 1 << class
		}
	}
	return set
}

// Mixed reports whether the field is used as several classes, as a union is.
func (f *Field) Mixed() bool { return f.Classes().Several() }

// Sure reports whether the size of the field can be trusted.
func (f *Field) Sure() bool { return f.Typed > 0 || f.Tally[Pointer] > 0 || f.Tally[Float] > 0 }

// addAccesses counts the accesses of another field as this one's.
func (f *Field) addAccesses(other *Field) {
	f.Typed, f.Weak = addCounts(f.Typed, other.Typed), addCounts(f.Weak, other.Weak)
	f.Stride, f.Count = CommonStride(f.Stride, other.Stride), max(f.Count, other.Count)
	for class, n := range other.Tally {
		f.Tally[class] = addCounts(f.Tally[class], n)
	}
	f.Polymorphic, f.Shape = f.Polymorphic || other.Polymorphic, f.Shape.and(other.Shape)
}

// addValues takes over a list of values. The shorter list is the one that is copied.
func (f *Field) addValues(values []PlaceID) {
	if len(values) == 0 {
		return
	}
	if len(values) > len(f.Values) {
		f.Values, values = values, f.Values
	}
	f.Values, f.Unsettled = append(f.Values, values...), true
}

// Unweighted returns the field as one access with no values. It is for adding the field to another
// layout, where its evidence must not count again.
func (f Field) Unweighted() Field {
	classes := f.Classes()
	f.Values, f.Unsettled, f.Typed, f.Weak, f.Tally = nil, false, min(f.Typed, 1), min(f.Weak, 1), [NumClasses]uint16{}
	for class := range NumClasses {
		if classes.Has(class) {
			f.Tally[class] = 1
		}
	}
	return f
}

// CommonStride is the stride that explains two. An index of unknown scale gives stride 1,
// which any other outweighs.
func CommonStride(a, b int32) int32 {
	if a == 1 && b > 1 || b == 1 && a > 1 {
		return max(a, b)
	}
	return graph.GCD(a, b)
}

// Modulo is the offset within an element of an array.
func Modulo(offset, stride int32) int32 { return (offset%stride + stride) % stride }
