package policy

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// Families finds a header before any other merge can put fields after it.
//
//	struct object { long count; struct type *type; };
//	struct tuple  { struct object head; long size; };
//	struct real   { struct object head; double value; };
//	void release(struct object *o);    // is given dozens of such structs
var Families = &Policy{
	Name:   "families",
	Doc:    "If the many arguments of a function agree on a much used header and diverge after it, the header is a struct that ends there.",
	Passes: firstPass,
	Run:    findFamilies,
}

const (
	leastViews        = 24 // of the arguments
	leastDivergent    = 8  // views that disagree with the majority after the header
	headerShare       = 35 // percent of all the views' fields
	dissentShare      = 12 // percent of the views that have a field, which makes it no common one
	commonShare       = 10 // percent of all views, which makes a field a common one
	leastCommonFields = 2  // in a header
)

// family is a binding whose actuals share a header of some size.
type family struct {
	graph.Binding
	size int32
}

func findFamilies(r *run) {
	families := graph.Collect(r.Graph, len(r.Bindings), func(list []family, i int) []family {
		b := r.Bindings[i]
		if b.Kind != graph.Call || len(b.Actuals) < leastViews || r.IsScalar(b.Formal) {
			return list
		}
		if own := r.Target(b.Formal); own.IsNamed() || own.HasDeclared {
			return list
		}
		views, _ := r.Targets(b.Actuals)
		views = slices.DeleteFunc(views, func(id graph.LayoutID) bool {
			l := r.Layout(id)
			return l.OnStack || l.IsNamed() || l.HasDeclared || l.Widest <= 1
		})
		if size := r.headerSize(views); size > 0 && r.Target(b.Formal).Reach() <= size {
			list = append(list, family{b, size})
		}
		return list
	})
	// One function's arguments may agree a little further by chance, so the shortest header counts.
	sortDescending(r, families, func(f family) int { return -int(f.size) })
	for _, f := range families {
		if f.size == families[0].size || !r.beginsWithBase(f) {
			r.makeBase(f.Binding, f.size)
		}
	}
}

// beginsWithBase reports whether some actuals of a family belong to one that was found earlier.
func (r *run) beginsWithBase(f family) bool {
	isBase := func(p graph.Part) bool { return p.Offset == 0 && r.Layout(p.Layout).IsBase }
	return slices.ContainsFunc(f.Actuals, func(a graph.PlaceID) bool {
		return r.Target(a).IsBase || slices.ContainsFunc(r.Target(a).Parts, isBase)
	})
}

// fieldForm is a size and a class that some views give an offset.
type fieldForm struct {
	size  int32
	class graph.Traits
}

// headerSize returns where some views stop agreeing, or 0 if they are no family.
func (r *run) headerSize(views []graph.LayoutID) int32 {
	if len(views) < leastViews {
		return 0
	}
	forms := map[int32]map[fieldForm]int{}
	for _, id := range views {
		for _, f := range r.Layout(id).Fields {
			if f.Typed == 0 || f.Offset < 0 {
				continue
			}
			if forms[f.Offset] == nil {
				forms[f.Offset] = map[fieldForm]int{}
			}
			forms[f.Offset][fieldForm{f.Size, f.Classes()}]++
		}
	}
	var size int32
	var inHeader, commonFields, all, divergent int
	for _, offset := range slices.Sorted(maps.Keys(forms)) {
		total, dissent := countDissent(forms[offset])
		all += total
		switch diverges := 100*dissent >= dissentShare*total && dissent > 1; {
		case size != 0:
			divergent += dissent
		case diverges && offset == 0:
			return 0
		case diverges:
			size, divergent = offset, dissent
		default:
			inHeader += total
			if 100*total >= commonShare*len(views) {
				commonFields++
			}
		}
	}
	if divergent < leastDivergent || 100*inHeader < headerShare*all || commonFields < leastCommonFields {
		return 0
	}
	return size
}

// countDissent counts the views of one offset, and those that conflict with its commonest form.
func countDissent(forms map[fieldForm]int) (total, dissent int) {
	most := 0
	for form, n := range forms {
		total += n
		agreeing := 0
		for other, m := range forms {
			if other.size == form.size && (other.class == 0 || other.class&form.class != 0) {
				agreeing += m
			}
		}
		most = max(most, agreeing)
	}
	return total, total - most
}

// makeBase gives a formal a size. Its actuals are then either that struct, or begin with it.
func (r *run) makeBase(b graph.Binding, size int32) {
	base := r.Pointee(b.Formal)
	l := r.Layout(base)
	l.Size, l.IsBase, l.Passed = size, true, true
	for _, a := range b.Actuals {
		view := r.Target(a)
		if view.OnStack || view.IsEmpty() || r.LayoutOf(a) == r.FindLayout(base) {
			continue
		}
		if view.Reach() <= size {
			r.join(b.Formal, a)
		} else if r.Compare(base, r.LayoutOf(a), 0).Conflicts == 0 {
			r.AddPart(r.LayoutOf(a), graph.Part{Layout: base})
		}
	}
}

// Downcasts comes after all merges, because until then the derived fields belong with the parameter.
//
//	long length(struct object *o) { return is_tuple(o) ? ((struct tuple *)o)->size : -1; }
var Downcasts = &Policy{
	Name:   "downcasts",
	Doc:    "A parameter that is given the base of a family has that type, even if its function reads past the base.",
	Passes: finalPass,
	Run:    undoDowncasts,
}

// maxDowncasts is how many calls deep a base is followed.
const maxDowncasts = 3

func undoDowncasts(r *run) {
	for range maxDowncasts {
		downcasts := graph.Collect(r.Graph, len(r.done), func(list []graph.Link, i int) []graph.Link {
			b := &r.done[i]
			if own := r.Target(b.Formal); own.IsEmpty() || own.OnStack || own.IsNamed() {
				return list
			}
			j, size := -1, r.Target(b.Formal).Reach()
			for k, a := range b.Actuals {
				if l := r.Target(a); l.IsBase && (l.Size < size || j < 0 && !r.Target(b.Formal).IsBase) {
					j, size = k, l.Size
				}
			}
			if j < 0 || r.Compare(r.LayoutOf(b.Actuals[j]), r.LayoutOf(b.Formal), 0).Conflicts > 0 {
				return list
			}
			return append(list, graph.Link{A: b.Formal, B: b.Actuals[j]})
		})
		if len(downcasts) == 0 {
			return
		}
		for _, link := range downcasts {
			r.Place(link.A).Layout = r.LayoutOf(link.B)
		}
	}
}

// baseOf returns the shortest base that a layout begins with, or 0.
func (r *run) baseOf(l *graph.Layout) (base graph.LayoutID) {
	for _, p := range l.Parts {
		if inner := r.Layout(p.Layout); p.Offset == 0 && inner.IsBase && inner != l && (base == 0 || inner.Size < r.Layout(base).Size) {
			base = r.FindLayout(p.Layout)
		}
	}
	return base
}
