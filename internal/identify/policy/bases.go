package policy

import (
	"slices"
	"sync"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Bases mends what no single merge shows. Once hundreds of views are one layout, it can be seen
// that nearly all of them stop at one offset.
//
//	struct object { long count; struct type *type; };
//	struct tuple  { struct object head; long size; };
//	struct real   { struct object head; double value; };
var Bases = &Policy{
	Name:   "bases",
	Doc:    "A struct whose views mostly stop at one offset ends there, and those that go on are structs that begin with it.",
	Passes: genericPass,
	Run:    splitBases,
}

func splitBases(r *run) {
	const levels = 2 // a base may have a base
	users, conflicts := r.findUsers(), r.firstConflicts()
	for range levels {
		ends := r.findEnds(users, conflicts)
		users = slices.DeleteFunc(users, func(u user) bool { return ends[u.layout] == nil || u.End > ends[u.layout].at })
		if len(ends) > 0 {
			r.splitAt(ends)
		}
	}
}

// canSplit leaves out what a declaration or an index has settled.
func canSplit(l *graph.Layout) bool {
	return len(l.Fields) > 1 && l.Views > 0 && !l.IsNamed() && !l.IsArray && !l.IsPlain()
}

// oddsOfCut are about five to one, because a false cut hides the fields of a whole struct.
const oddsOfCut = 160

// findUsers returns the views of the layouts that may be split, by layout.
func (r *run) findUsers() []user {
	isOpen := make([]bool, r.NumLayouts())
	r.Scan(len(isOpen), func(id int) {
		l := r.Layout(graph.LayoutID(id))
		isOpen[id] = r.IsRepresentative(graph.LayoutID(id)) && canSplit(l) && r.baseOf(l) == 0
	})
	buffers := sync.Pool{New: func() any { return new([]graph.View) }}
	users := graph.Collect(r.Graph, len(r.Procedures), func(list []user, i int) []user {
		formals := len(r.Sketches.Procedures[i].Parameters) + len(r.Sketches.Procedures[i].Results)
		views := buffers.Get().(*[]graph.View)
		defer buffers.Put(views)
		*views = r.ViewsOf(int32(i), *views)
		for n := range *views {
			v, isFormal := &(*views)[n], n <= formals
			if (isFormal || !v.IsBlank()) && isOpen[r.LayoutOf(v.Place)] {
				list = append(list, user{*v, r.LayoutOf(v.Place), v.End, isFormal})
			}
		}
		return list
	})
	r.findDemands(users)
	sortDescending(r, users, func(u user) int { return -int(u.layout) })
	return users
}

// findEnds returns the likeliest cut of each layout that has a likely one.
func (r *run) findEnds(users []user, conflicts map[graph.LayoutID][]int32) map[graph.LayoutID]*cut {
	question, ends := cutQuestion.In(r.Guesses), map[graph.LayoutID]*cut{}
	for len(users) > 0 {
		id, n := users[0].layout, 1
		for n < len(users) && users[n].layout == id {
			n++
		}
		best := guess.Odds(oddsOfCut)
		r.Layout(id).CutLevel = 0
		for _, at := range r.cutOffsets(id, users[:n]) {
			c := r.cutAt(r.Layout(id), users[:n], conflicts[id], at)
			if odds := c.weigh(question, id); odds > best {
				best, ends[id] = odds, &c
			}
		}
		users = users[n:]
	}
	return ends
}

func (r *run) findDemands(users []user) {
	demands := make([]int32, r.NumPlaces())
	for i := range users {
		demands[users[i].Place] = users[i].End
	}
	for _, i := range r.Sketches.Order {
		r.eachFlow(i, true, func(from, to graph.PlaceID) {
			if demands[to] > demands[from] && r.LayoutOf(from) == r.LayoutOf(to) {
				demands[from] = demands[to]
			}
		})
	}
	for i := range users {
		users[i].demand = demands[users[i].Place]
	}
}

// firstConflicts lists, for each layout, where it first conflicts with each of those that it has met and stays apart from.
func (r *run) firstConflicts() map[graph.LayoutID][]int32 {
	offsets, seen := map[graph.LayoutID][]int32{}, map[[2]graph.LayoutID]bool{}
	for _, k := range r.Apart {
		a, b := r.LayoutOf(k.A), r.LayoutOf(k.B)
		if a == 0 || b == 0 || a == b || seen[[2]graph.LayoutID{min(a, b), max(a, b)}] {
			continue
		}
		seen[[2]graph.LayoutID{min(a, b), max(a, b)}] = true
		fields := r.Layout(b).Fields
		for i := range min(len(fields), sampledFields) {
			if f := &fields[i]; r.Fit(r.Layout(a), f, f.Offset) == graph.Conflict {
				offsets[a], offsets[b] = append(offsets[a], f.Offset), append(offsets[b], f.Offset)
				break
			}
		}
	}
	return offsets
}
