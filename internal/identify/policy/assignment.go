package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// StructAssignment is for a copy that the compiler has turned into moves of whole words.
//
//	*out = *in;
var StructAssignment = &Policy{
	Name:   "struct-assignment",
	Doc:    "If words are copied from one struct to the same offsets of another that shows nothing else, they have one type.",
	Passes: rounds,
	Run:    uniteAssignedStructs,
}

// structCopy is two pointers, one of whose second word is copied to that of the other.
type structCopy struct{ from, to graph.PlaceID }

func uniteAssignedStructs(r *run) {
	if r.pass == round1 {
		r.copies = graph.Collect(r.Graph, len(r.Sketches.Order), func(list []structCopy, i int) []structCopy {
			return r.appendCopies(list, r.Sketches.Order[i])
		})
	}
	r.copies = slices.DeleteFunc(r.copies, func(c structCopy) bool {
		a, b := r.LayoutOf(c.from), r.LayoutOf(c.to)
		x, y := r.Layout(a), r.Layout(b)
		sameFields := x.Reach() == y.Reach() && r.Compare(a, b, 0).Unmatched == 0
		return (sameFields || r.isCopyOf(x, y) || r.isCopyOf(y, x)) && r.unite(a, b)
	})
}

// appendCopies looks for the second word, because the first alone could be any one field.
func (r *run) appendCopies(list []structCopy, procedure int32) []structCopy {
	proc, own := &r.Sketches.Procedures[procedure], &r.Procedures[procedure]
	for _, v := range proc.Values {
		if v.Source == 0 {
			continue
		}
		from, to := &proc.Fields[v.Source-1], &proc.Fields[v.Field]
		if from.Offset == r.Word && to.Offset == r.Word && from.Base != to.Base {
			list = append(list, structCopy{own.PlaceOf(from.Base), own.PlaceOf(to.Base)})
		}
	}
	return list
}

// isCopyOf reports whether all that is known of x is a copy that just covers y.
func (r *run) isCopyOf(x, y *graph.Layout) bool {
	if len(x.Fields) < 2 || x.Fields[0].Offset != 0 || x.HasDeclared || x.Calls > 0 {
		return false
	}
	hasNarrowField := slices.ContainsFunc(x.Fields, func(f graph.Field) bool { return f.Typed > 0 && f.Size < r.Word })
	excess := x.Reach() - y.Reach()
	return !hasNarrowField && excess >= 0 && excess < 2*r.Word
}

// ComparedPointers also follows the words of block copies.
//
//	for (p = begin; p != end; p++)
var ComparedPointers = &Policy{
	Name:   "compared-pointers",
	Doc:    "A pointer of which nothing is known takes the type of one that it is compared with.",
	Passes: weakPass,
	Run:    joinComparedPointers,
}

func joinComparedPointers(r *run) {
	const steps = 2 // a comparison has a node of its own between its operands
	for range steps {
		for _, k := range r.Weak {
			oneIsKnown := r.Target(k.A).IsEmpty() != r.Target(k.B).IsEmpty()
			if oneIsKnown && (r.Place(k.A).Flags|r.Place(k.B).Flags)&graph.Generic == 0 {
				r.join(k.A, k.B)
			}
		}
		r.update()
	}
}
