package policy

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// RareFields mends a large struct that is seen in pieces which no accepted call connects. Many
// structs have a pointer at offset 8, but few have a short at 0x1a2 and a float at 0x230.
var RareFields = &Policy{
	Name:   "rare-fields",
	Doc:    "Two structs that share many fields which few others have are one, unless their layouts disagree.",
	Passes: guessPass,
	Run:    mergeByRareFields,
}

// fieldKind is what two structs must have in common to share a field.
type fieldKind struct {
	offset, size int32
}

const (
	leastFields = 4  // of a struct that can be told by them
	mostOwners  = 12 // of a field that is rare enough to suggest a pair
	leastBits   = 36 // of information in the shared fields
)

// rarePair is two structs that share a rare field.
type rarePair struct {
	a, b graph.LayoutID
	bits int
}

func mergeByRareFields(r *run) {
	owners, structs := r.ownersOfFields()
	var pairs []rarePair
	for _, list := range owners {
		for i := 0; i < len(list) && len(list) <= mostOwners; i++ {
			for _, a := range list[:i] {
				pairs = append(pairs, rarePair{a: a, b: list[i]})
			}
		}
	}
	slices.SortFunc(pairs, func(p, q rarePair) int { return cmp.Or(cmp.Compare(p.a, q.a), cmp.Compare(p.b, q.b)) })
	pairs = slices.Compact(pairs)
	r.Scan(len(pairs), func(i int) {
		p := &pairs[i]
		for _, f := range r.Layout(p.a).Fields {
			other := r.Layout(p.b)
			if j, found := other.Search(&f); found && isTelling(&f) && isTelling(&other.Fields[j]) {
				p.bits += bits.Len(uint(structs/len(owners[fieldKind{f.Offset, f.Size}]))) - 1
			}
		}
	})
	pairs = slices.DeleteFunc(pairs, func(p rarePair) bool { return p.bits < leastBits })
	sortDescending(r, pairs, func(p rarePair) int { return p.bits })
	for _, p := range pairs {
		// One may have been taken for a prefix of the other. So many fields overrule that.
		a, b := r.FindLayout(p.a), r.FindLayout(p.b)
		if a != b && r.Compare(a, b, 0).Tolerable() && !r.extends(a, b) && !r.extends(b, a) {
			r.Merge(a, b)
		}
	}
}

func isTelling(f *graph.Field) bool { return f.Sure() && f.Declared == nil }

// isWhollyDeclared reports whether a layout is a declared struct and no more. Any long table of
// function pointers would otherwise be taken for that of JNIEnv.
func isWhollyDeclared(l *graph.Layout) bool {
	return l.HasDeclared && slices.ContainsFunc(l.Fields, func(f graph.Field) bool {
		return f.Declared != nil && f.Offset == 0 && f.End() >= l.Extent()
	})
}

// ownersOfFields lists the structs that have each kind of field, in order, and counts all structs.
func (r *run) ownersOfFields() (owners map[fieldKind][]graph.LayoutID, structs int) {
	owners = map[fieldKind][]graph.LayoutID{}
	r.eachLayout(func(id graph.LayoutID) {
		l := r.Layout(id)
		if len(l.Fields) < leastFields || l.OnStack || l.IsArray || l.Widest == 1 || isWhollyDeclared(l) {
			return
		}
		structs++
		for i := range l.Fields {
			if f := &l.Fields[i]; isTelling(f) {
				owners[fieldKind{f.Offset, f.Size}] = append(owners[fieldKind{f.Offset, f.Size}], id)
			}
		}
	})
	return owners, structs
}
