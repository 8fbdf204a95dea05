package graph

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/sketch"
)

// Shape is what is known of a field beyond its size. It never changes, so fields may share it.
type Shape struct {
	Bits       []BitField // in order; they may overlap
	Bytes, Row int32      // of the array that it lies in, and of one row; either may be 0
}

// BitField is a run of the bits of a field, counted from its lowest.
type BitField struct {
	First, Width int32
	Written      bool // the bits are replaced, and not only read
	Signed       bool
}

// maxBitFields is more than a field has, unless they overlap.
const maxBitFields = 64

func shapeOf(s *sketch.Shape, size int32) *Shape {
	if s.Width > 0 && s.First >= 0 && int64(s.First)+int64(s.Width) <= 8*int64(size) {
		return &Shape{Bits: []BitField{{s.First, s.Width, s.Written, s.Signed}}}
	}
	return &Shape{Bytes: min(max(s.Bytes, 0), MaxSize), Row: min(max(s.Row, 0), MaxSize)}
}

// and returns what two shapes say together. Either may be nil.
func (s *Shape) and(other *Shape) *Shape {
	if s == nil || other == nil || s == other {
		return cmp.Or(s, other)
	}
	both := &Shape{Bits: slices.Clone(s.Bits), Bytes: max(s.Bytes, other.Bytes), Row: CommonStride(s.Row, other.Row)}
	for _, b := range other.Bits {
		i, found := slices.BinarySearchFunc(both.Bits, b, func(x, y BitField) int {
			return cmp.Or(cmp.Compare(x.First, y.First), cmp.Compare(x.Width, y.Width))
		})
		if found {
			known := &both.Bits[i]
			known.Written, known.Signed = known.Written || b.Written, known.Signed || b.Signed
		} else if len(both.Bits) < maxBitFields {
			both.Bits = slices.Insert(both.Bits, i, b)
		}
	}
	return both
}

// HasBits reports whether any run of bits is known. The shape may be nil.
func (s *Shape) HasBits() bool { return s != nil && len(s.Bits) > 0 }

// ReplacesBits reports whether some run of bits is replaced on its own. The shape may be nil.
func (s *Shape) ReplacesBits() bool {
	return s != nil && slices.ContainsFunc(s.Bits, func(b BitField) bool { return b.Written })
}
