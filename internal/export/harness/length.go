package harness

import (
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

var (
	lengthName   = regexp.MustCompile(`(?i)(len|length|size|sz|count|cnt|bytes|nmemb|nitems|argc)$|^_*(n|nb)$|^(n_|num|nr_|len_|avail_)`)
	sizeName     = regexp.MustCompile(`(?i)(len|length|size|sz|bytes)$`) // perhaps in bytes, so no count of records
	capacityName = regexp.MustCompile(`(?i)(cap|capacity|alloc|allocated)$`)
)

// minGuessedLength is the size of the narrowest integer that is taken for a length without a name.
const minGuessedLength = 4

// span is some neighbouring arrays and the places that hold their common length.
// The first of lengths measures the last of arrays; the others go along with them.
type span struct{ arrays, lengths []int }

// spans finds the arrays among a list of parameters or fields, by the lengths beside them.
// It returns the span of each place, or nil.
func (c classifier) spans(places []place) []*span {
	found := make([]*span, len(places))
	free := func(i int) bool { return i >= 0 && i < len(places) && found[i] == nil }
	// A length more often follows its array than precedes it, and an array with a bound needs none.
	for _, pass := range []struct {
		step    int // from the length to the array
		bounded bool
	}{{-1, false}, {1, false}, {-1, true}} {
		for length := range places {
			array := length + pass.step
			if !free(length) || !free(array) || pass.bounded != (places[array].bound > 0) {
				continue
			}
			if !c.measures(places, length, array) {
				continue
			}
			s := &span{arrays: []int{array}, lengths: []int{length}}
			// As in memcpy, an output shares the length of the input that follows it.
			if output := length - 2; array < length && free(output) && c.isOutput(places[output]) {
				s.arrays = []int{output, array}
			}
			if next := max(length, array) + 1; free(next) && c.isCapacity(places[next]) {
				s.lengths = append(s.lengths, next)
			}
			for _, i := range slices.Concat(s.arrays, s.lengths) {
				found[i] = s
			}
		}
	}
	return found
}

// measures reports whether one place seems to hold the length of its neighbour.
func (c classifier) measures(places []place, at, array int) bool {
	length, elem, follows := places[at], c.pointee(places[array].typ), at > array
	if elem == nil || !mayBeArray(elem) {
		return false
	}
	if c.pointee(length.typ) != nil {
		return follows && isScalar(elem) && c.pointsToLength(places, at)
	}
	if !c.isInteger(length.typ) || length.bits > 0 || c.isDescriptor(length.typ) {
		return false
	}
	named := lengthName.MatchString(length.name)
	if elem.IsRecord() { // more often the object that a function works on than an array
		return named && !sizeName.MatchString(length.name)
	}
	if named || !madeUpName.MatchString(length.name) {
		return named
	}
	isSize := c.typedefIs(length.typ, func(name string) bool { return strings.HasSuffix(name, "size_t") })
	return isSize || (follows || elem.Kind == ctype.Pointer) && length.typ.Size >= minGuessedLength
}

// pointsToLength reports whether a pointer seems to lead to the length of the buffer before it.
//
//	int uncompress(unsigned char *a1, unsigned long *a2, const unsigned char *a3, unsigned long a4);
func (c classifier) pointsToLength(places []place, at int) bool {
	p, target := places[at], c.pointee(places[at].typ)
	if !c.isInteger(target) || p.bound > 1 {
		return false
	}
	if !madeUpName.MatchString(p.name) {
		return lengthName.MatchString(p.name)
	}
	followsBytes := c.pointee(places[at-1].typ).Size <= 1
	isArray := at+1 < len(places) && c.measures(places, at+1, at)
	return followsBytes && target.Size >= minGuessedLength && c.isOutput(p) && !isArray
}

// mayBeArray reports whether a pointer to t can lead to several of them.
func mayBeArray(t *ctype.Type) bool {
	if t.IsRecord() {
		return t.Size > 0 && !isStream(t) && !isOpenEnded(t)
	}
	return t.Kind != ctype.Func
}

// isOutput reports whether a place is a parameter through which any amount may be written.
func (c classifier) isOutput(p place) bool {
	elem := c.pointee(p.typ)
	if elem == nil || p.depth != "0" || p.bound > 0 {
		return false
	}
	return isScalar(elem) && !c.names.Underlying(p.typ).Const
}

func (c classifier) isCapacity(p place) bool {
	return c.isInteger(p.typ) && capacityName.MatchString(p.name)
}
