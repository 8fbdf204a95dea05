package graph

import (
	"cmp"
	"slices"
)

// Targets lists the distinct layouts that some places point to, largest first. It also counts the
// places of whose target nothing is known.
func (g *Graph) Targets(places []PlaceID) (layouts []LayoutID, blank int) {
	for _, id := range places {
		if l := g.LayoutOf(id); g.layouts[l].IsBlank() {
			blank++
		} else if len(layouts) == 0 || layouts[len(layouts)-1] != l {
			layouts = append(layouts, l)
		}
	}
	return g.Distinct(layouts), blank
}

// Distinct reduces a list of layouts to their representatives, largest first.
func (g *Graph) Distinct(layouts []LayoutID) []LayoutID {
	for i, id := range layouts {
		layouts[i] = g.FindLayout(id)
	}
	slices.SortFunc(layouts, func(a, b LayoutID) int {
		return cmp.Or(cmp.Compare(len(g.layouts[b].Fields), len(g.layouts[a].Fields)), cmp.Compare(a, b))
	})
	return slices.Compact(layouts)
}

// Shares of agreeing views, in percent.
const (
	Unanimous = 100
	NearlyAll = 90
)

// Consensus finds the layout that most views of some distinct layouts agree with. It returns one
// that has it, and the share of the views that agree, in percent.
func (g *Graph) Consensus(layouts []LayoutID) (seed LayoutID, share int) {
	switch len(layouts) {
	case 0:
		return 0, Unanimous
	case 1:
		return layouts[0], Unanimous
	}
	mostViewed := slices.MaxFunc(layouts, func(a, b LayoutID) int { return cmp.Compare(g.layouts[a].Views, g.layouts[b].Views) })
	largest, typical := layouts[0], layouts[len(layouts)/3]
	for _, id := range slices.Compact([]LayoutID{largest, mostViewed, typical}) {
		if agreeing := g.agreeing(id, layouts); agreeing > share {
			seed, share = id, agreeing
		}
		if share >= NearlyAll {
			break
		}
	}
	return seed, share
}

// votingWeight counts a layout's views, and a little for its size. Both are capped, so that no
// single layout outvotes all the others.
func (l *Layout) votingWeight() int {
	const mostViews, mostFields, fieldsPerVote = 64, 8, 3
	return 1 + int(min(l.Views, mostViews)) + min(len(l.Fields), mostFields)/fieldsPerVote
}

// agreeing merges each layout that fits into a copy of the seed, and returns the share that did.
func (g *Graph) agreeing(seed LayoutID, layouts []LayoutID) (share int) {
	whole := g.layouts[seed]
	whole.Fields = append(g.scratch[:0], whole.Fields...)
	total, agreed := 0, 0
	for _, id := range layouts {
		view := &g.layouts[id]
		total += view.votingWeight()
		if id == seed {
			agreed += view.votingWeight()
		} else if g.compare(&whole, view, 0).Tolerable() {
			agreed += view.votingWeight()
			whole.overlay(view)
		}
	}
	g.scratch = whole.Fields
	return Unanimous * agreed / total
}

// overlay adds the fields of a view to a layout that is not in the graph.
func (l *Layout) overlay(view *Layout) {
	l.Size = max(l.Size, view.Size)
	for _, f := range view.Fields {
		if l.IsArray {
			f.Offset = Modulo(f.Offset, l.Stride)
		}
		if i, found := l.Search(&f); found {
			l.Fields[i].addAccesses(&f)
		} else if len(l.Fields) < MaxFields {
			l.Place(i, f)
		}
	}
}
