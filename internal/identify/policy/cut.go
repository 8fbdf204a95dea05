package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// cut is an offset where a merged layout may really end, as evidence for a guess. The views that
// go past it are long, and the fields after it are the tail.
type cut struct {
	*graph.Layout
	at, word   int32
	head, tail side

	// Counts of views. One demands the tail if it is long, or flows to a long one.
	users, formals              int32 // all, and those of formals
	views, long, ending         int32 // those with fields: all, the long ones, and those that end at the cut
	whole                       int32 // use most of the head and no more
	longWithHead, longOnStack   int32
	longFormals, longBackward   int32
	demanding, demandingFormals int32
	interior                    int32

	// Counts of what bounds a size.
	roomFits, roomSpare  int32 // variables with just room for the head, and with more
	overrun              int32 // variables with no room for what they demand
	sizeFits, sizeLess   int32 // allocations of just the head, and of less
	largerSizes          int32 // the different sizes of larger ones
	coverFits, coverMore int32 // copies, fills and strides of just the head, and of more

	// Counts of the layouts that it has met and conflicts with, by where they first do.
	conflicts, conflictsInHead, conflictsAtCut int32

	clashes      int32 // fields of the tail that overlap or are of several classes
	endsWithLink bool  // the last field of the head points to the layout itself
}

// mostUses returns the accesses of the most used of some fields.
func mostUses(fields []graph.Field) (most int32) {
	for i := range fields {
		most = max(most, int32(fields[i].Typed)+int32(fields[i].Weak))
	}
	return most
}

func allUses(fields []graph.Field) (all int32) {
	for i := range fields {
		all += int32(fields[i].Typed) + int32(fields[i].Weak)
	}
	return all
}

// user is a view of a merged layout.
type user struct {
	graph.View
	layout   graph.LayoutID
	demand   int32 // the furthest end of the views of the same layout that it flows to, its own included
	isFormal bool
}

// cutAt gathers the evidence for one offset.
func (r *run) cutAt(l *graph.Layout, users []user, conflicts []int32, at int32) cut {
	c, split := cut{Layout: l, at: at, word: r.Word}, l.From(at)
	c.head, c.tail = side{Layout: &graph.Layout{Fields: l.Fields[:split]}}, side{Layout: &graph.Layout{Fields: l.Fields[split:]}}
	var sizes []int32
	count := func(n *int32, holds bool) {
		if holds {
			*n++
		}
	}
	for i := range users {
		v := &users[i]
		isLong := v.End > at
		count(&c.formals, v.isFormal)
		count(&c.views, v.End > 0)
		count(&c.long, isLong)
		count(&c.ending, !isLong && v.End > at-r.Word)
		count(&c.longWithHead, isLong && v.Start < at)
		count(&c.longOnStack, isLong && v.Room > 0)
		count(&c.longFormals, isLong && v.isFormal)
		count(&c.roomFits, v.Room >= at && v.Room <= at+r.Word)
		count(&c.roomSpare, v.Room > at+r.Word)
		count(&c.sizeFits, v.Size == at)
		count(&c.sizeLess, v.Size != 0 && v.Size < at)
		count(&c.interior, v.Interior)
		count(&c.users, true)
		count(&c.longBackward, isLong && v.Backward)
		count(&c.coverFits, v.Covered == at)
		count(&c.coverMore, v.Covered > at)
		count(&c.whole, !isLong && v.End > at-r.Word && v.Start < r.Word && 2*int32(v.Fields)*r.Word > at)
		count(&c.demanding, v.demand > at)
		count(&c.demandingFormals, v.demand > at && v.isFormal)
		count(&c.overrun, v.Room >= at && v.demand > v.Room)
		if v.Size > at && len(sizes) < 3 && !slices.Contains(sizes, v.Size) {
			sizes = append(sizes, v.Size)
		}
	}
	for _, offset := range conflicts {
		count(&c.conflicts, true)
		count(&c.conflictsInHead, offset < at)
		count(&c.conflictsAtCut, offset >= at && offset < at+r.Word)
	}
	if n := len(c.head.Fields); n > 0 {
		c.endsWithLink = r.Target(c.head.Fields[n-1].Place) == l
	}
	c.largerSizes = int32(len(sizes))
	for i := range c.tail.Fields {
		f := &c.tail.Fields[i]
		overlaps := i > 0 && c.tail.Fields[i-1].End() > f.Offset && c.tail.Fields[i-1].Sure() && f.Sure()
		count(&c.clashes, overlaps || f.Mixed() || f.Polymorphic)
	}
	return c
}

// cutOffsets returns the offsets where the most views end, among those that a third of the views stay before.
func (r *run) cutOffsets(id graph.LayoutID, users []user) (offsets []int32) {
	l := r.Layout(id)
	const mostOffsets, oneIn = 6, 3
	var ends []int32
	votes := map[int32]int{}
	for i := range users {
		v := &users[i]
		end := (v.End + r.Word - 1) / r.Word * r.Word
		if end > 0 {
			ends = append(ends, end)
		}
		votes[end]++
		votes[v.Size]++
	}
	if len(ends) < 2 || !canSplit(l) || !r.IsRepresentative(id) {
		return nil
	}
	slices.Sort(ends)
	if first := &l.Fields[0]; first.Declared != nil && first.Offset == 0 {
		votes[first.Size] += len(users)
	}
	for _, at := range slices.Sorted(maps.Keys(votes)) {
		before := l.Between(max(at-l.Widest, 0), at)
		straddles := slices.ContainsFunc(before, func(f graph.Field) bool { return f.End() > at && f.Declared != nil })
		hasHead := at > 0 && (len(l.Between(1, at)) > 0 || l.Fields[0].Declared != nil)
		if at >= ends[len(ends)/oneIn] && at < l.Extent() && hasHead && !straddles {
			offsets = append(offsets, at)
		}
	}
	slices.SortStableFunc(offsets, func(a, b int32) int { return cmp.Compare(votes[b], votes[a]) })
	return offsets[:min(len(offsets), mostOffsets)]
}
