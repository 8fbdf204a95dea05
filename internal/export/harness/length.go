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
	madeUpName   = regexp.MustCompile(`^(a[0-9]+|arg[0-9]+|field_[0-9a-f]+)?$`)
)

// span is some neighbouring arrays and the places that hold their common length.
type span struct{ arrays, lengths []int }

// spans finds the arrays among a list of parameters or fields, by the lengths beside them.
// It returns the span of each place, or nil.
func (b *builder) spans(places []place) []*span {
	found := make([]*span, len(places))
	free := func(i int) bool { return i >= 0 && i < len(places) && found[i] == nil }
	// A length more often follows its array than precedes it.
	for _, step := range []int{-1, 1} {
		for i, p := range places {
			if !free(i) || !free(i+step) || !b.measures(p, places[i+step], step < 0) {
				continue
			}
			s := &span{arrays: []int{i + step}, lengths: []int{i}}
			// As in memcpy, an output shares the length of the input that follows it.
			if j := i - 2; step < 0 && free(j) && b.isOutput(places[j]) {
				s.arrays = []int{j, j + 1}
			}
			if j := max(i, i+step) + 1; free(j) && b.isInteger(places[j].typ) && capacityName.MatchString(places[j].name) {
				s.lengths = append(s.lengths, j)
			}
			for _, j := range slices.Concat(s.arrays, s.lengths) {
				found[j] = s
			}
		}
	}
	return found
}

// measures reports whether one place seems to hold the length of another.
func (b *builder) measures(length, array place, follows bool) bool {
	elem := b.pointee(array.typ)
	if elem == nil || elem.Kind == ctype.Func || elem.IsRecord() && (elem.Size == 0 || isStream(elem) || isOpenEnded(elem)) {
		return false
	}
	named := lengthName.MatchString(length.name)
	if target := b.pointee(length.typ); target != nil {
		return named && follows && b.isInteger(target) && isScalar(elem)
	}
	if !b.isInteger(length.typ) || length.bits > 0 || b.isDescriptor(length.typ) {
		return false
	}
	if elem.IsRecord() { // more often the object that a function works on than an array
		return named && !sizeName.MatchString(length.name)
	}
	if named || !madeUpName.MatchString(length.name) {
		return named
	}
	return b.typedefIs(length.typ, func(name string) bool { return strings.HasSuffix(name, "size_t") }) ||
		(follows || elem.Kind == ctype.Pointer) && length.typ.Size >= 4
}

func (b *builder) isOutput(p place) bool {
	elem := b.pointee(p.typ)
	return elem != nil && isScalar(elem) && !b.names.Underlying(p.typ).Const && !strings.Contains(p.expr, "->")
}

// pointee returns what a pointer points to, without typedefs, and nil for any other type.
func (b *builder) pointee(t *ctype.Type) *ctype.Type {
	if u := b.names.Underlying(t); u.Kind == ctype.Pointer {
		return b.names.Underlying(u.Elem)
	}
	return nil
}

func (b *builder) isInteger(t *ctype.Type) bool {
	u := b.names.Underlying(t)
	return (u.Kind == ctype.Int || u.Kind == ctype.Unknown) && isWord(u.Size)
}

func (b *builder) isDescriptor(t *ctype.Type) bool {
	const tag = "FileDescriptor"
	return slices.Contains(t.Tags, tag) || slices.Contains(b.names.Underlying(t).Tags, tag)
}

// typedefIs reports whether t goes by a name that passes the test.
func (b *builder) typedefIs(t *ctype.Type, test func(string) bool) bool {
	if b.names.Underlying(t).Kind == ctype.Void { // or a cycle of typedefs
		return false
	}
	for ; t.Kind == ctype.Typedef; t = t.Elem {
		if test(t.Name) {
			return true
		}
	}
	return false
}

func isWord(size int64) bool { return size == 1 || size == 2 || size == 4 || size == 8 }

// isScalar reports whether any bytes make a value of a type that is not a typedef.
func isScalar(t *ctype.Type) bool {
	return slices.Contains([]ctype.Kind{ctype.Void, ctype.Unknown, ctype.Char, ctype.Int, ctype.Float}, t.Kind)
}

// isStream knows FILE by its tag in glibc and musl, on macOS and on Windows.
func isStream(t *ctype.Type) bool {
	return slices.Contains([]string{"_IO_FILE", "__sFILE", "_iobuf"}, t.Name)
}

// isOpenEnded reports whether a record ends in an array of no stated length.
func isOpenEnded(t *ctype.Type) bool {
	if len(t.Fields) == 0 {
		return false
	}
	last := t.Fields[len(t.Fields)-1].Type
	return last.Kind == ctype.Array && last.Count == 0
}
