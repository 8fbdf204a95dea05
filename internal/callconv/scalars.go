package callconv

import (
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// scalar is a member that is neither a record nor an array, at its offset in the outermost value.
type scalar struct {
	*ctype.Type
	offset   int64
	bitField bool
	inUnion  bool
}

// maxVisits bounds the walk through a type, which a hostile profile can make cyclic or exponential.
// No ABI looks inside a value of over 64 bytes.
const maxVisits = 1 << 10

// scalarsOf flattens a small value. A record whose fields are not known counts as a scalar itself.
func scalarsOf(t *ctype.Type) (list []scalar) {
	visits := 0
	var walk func(s scalar)
	walk = func(s scalar) {
		visits++
		switch s.Type = s.Underlying(); {
		case s.Size <= 0 || visits > maxVisits:
		case s.Kind == ctype.Array:
			step := max(s.Elem.Size, 1)
			for at := int64(0); at < s.Size && visits <= maxVisits; at += step {
				walk(scalar{Type: s.Elem, offset: s.offset + at, inUnion: s.inUnion})
			}
		case s.IsRecord() && len(s.Fields) > 0:
			for _, f := range s.Fields {
				walk(scalar{f.Type, s.offset + f.Offset, f.BitSize > 0, s.inUnion || s.Kind == ctype.Union})
			}
		default:
			list = append(list, s)
		}
	}
	walk(scalar{Type: t})
	return list
}

// maxAlign is the largest alignment that any ABI here gives an argument.
const maxAlign = 16

// alignOf is the alignment of a type. One that was not read from C source has that of its members.
func alignOf(t *ctype.Type) int64 {
	if t.Align > 0 {
		return min(t.Align, maxAlign)
	}
	align := int64(1)
	for _, s := range scalarsOf(t) {
		if !s.IsRecord() {
			align = max(align, s.Size&-s.Size)
		}
	}
	return min(align, maxAlign)
}

// homogeneous recognises what Arm's standards call a homogeneous floating-point aggregate: one to
// four floats of one size and nothing else. A lone float counts. It returns the size of each, or 0.
func homogeneous(t *ctype.Type) (each int64) {
	const most = 4
	if t.Size > most*maxAlign {
		return 0
	}
	offsets := map[int64]bool{} // the members of a union share them
	for _, s := range scalarsOf(t) {
		if s.Kind != ctype.Float || each != 0 && s.Size != each {
			return 0
		}
		each, offsets[s.offset] = s.Size, true
	}
	if len(offsets) > most || int64(len(offsets))*each != t.Size {
		return 0
	}
	return each
}

func isComplex(t *ctype.Type) bool { return strings.HasPrefix(t.Spelling, "_Complex") }

// isRegisterSize reports whether one move carries a value of this size.
func isRegisterSize(size int64) bool { return size == 1 || size == 2 || size == 4 || size == 8 }
