package policy

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// split is the state of taking long views out of their bases.
type split struct {
	*run
	ends    map[graph.LayoutID]*cut
	derived map[graph.PlaceID]graph.LayoutID // by each view that is long, or whose callee's is
	actuals map[graph.PlaceID]actualCounts   // by formal
	views   []graph.View
}

type actualCounts struct{ all, long int32 }

func (s *split) newDerived(base graph.LayoutID) graph.LayoutID {
	id := s.NewLayout()
	s.AddPart(id, graph.Part{Layout: base})
	s.Layout(id).Base = base
	return id
}

// reloadLongViews gives each long view of a procedure a layout of its own.
func (s *split) reloadLongViews(procedure int32) {
	s.views = s.ViewsOf(procedure, s.views)
	anyLong := false
	for i := range s.views {
		v := &s.views[i]
		if base := s.LayoutOf(v.Place); s.ends[base] != nil && max(v.End, v.Size) > s.ends[base].at && !v.Backward {
			id := s.newDerived(base)
			s.derived[v.Place], s.Layout(id).Size, s.Layout(id).OnStack, anyLong = id, v.Size, v.Room > 0, true
		}
	}
	if anyLong {
		s.Reload(procedure, func(n sketch.NodeID) (graph.LayoutID, int32) {
			id := s.derived[s.views[n].Place]
			if id == 0 {
				return 0, 0
			}
			return id, s.ends[s.LayoutOf(s.views[n].Place)].at
		})
	}
}

func (s *split) countActuals() {
	s.actuals = map[graph.PlaceID]actualCounts{}
	for _, list := range [][]graph.Binding{s.done, s.Bindings} {
		for _, b := range list {
			if b.Kind != graph.Call || s.ends[s.LayoutOf(b.Formal)] == nil {
				continue
			}
			counts := actualCounts{all: int32(len(b.Actuals))}
			for _, a := range b.Actuals {
				if s.derived[a] != 0 {
					counts.long++
				}
			}
			s.actuals[b.Formal] = counts
		}
	}
}

// deriveFormals carries derived layouts from callees to their arguments, and then decides which of
// a procedure's own formals have one.
func (s *split) deriveFormals(procedure int32) {
	own := &s.Procedures[procedure]
	s.eachFlow(procedure, true, func(from, to graph.PlaceID) {
		base, use := s.LayoutOf(from), s.derived[to]
		switch _, isFormal := s.actuals[to]; {
		case s.ends[base] == nil:
			return
		case s.Target(to).Base == base:
			use = s.LayoutOf(to)
		case s.LayoutOf(to) != base || isFormal || use == 0:
			return
		}
		if s.derived[from] == 0 {
			s.derived[from] = use
		} else {
			s.unite(s.derived[from], use)
		}
	})
	for _, formals := range [][]graph.Formal{own.Ins, own.Outs} {
		for i := range formals {
			if f := &formals[i]; s.derived[f.Place] != 0 && !s.isDowncast(f.Place) {
				s.Layout(s.derived[f.Place]).Passed = true
				f.Place = s.Detach(f.Place, s.derived[f.Place])
			}
		}
	}
}

// isDowncast reports whether a formal with a long view is declared as the base all the same. In a
// large family most are, unless all their callers know better.
func (s *split) isDowncast(formal graph.PlaceID) bool {
	actuals := s.actuals[formal]
	isKnownDerived := actuals.all > 0 && actuals.long == actuals.all
	return s.ends[s.LayoutOf(formal)].isFamily() && !isKnownDerived
}

// splitAt ends some layouts at their cuts, and gives their long views structs that begin with them.
func (r *run) splitAt(ends map[graph.LayoutID]*cut) {
	s := &split{run: r, ends: ends, derived: map[graph.PlaceID]graph.LayoutID{}}
	for _, id := range slices.Sorted(maps.Keys(ends)) {
		if ends[id].isLink() {
			r.returnTail(id, ends[id].at)
		}
		r.truncate(id, ends[id].at)
	}
	for _, i := range r.Sketches.Order {
		s.reloadLongViews(i)
	}
	s.countActuals()
	for _, i := range r.Sketches.Order {
		s.deriveFormals(i)
	}
	r.update()
}

// returnTail gives the fields after a link to the structs that contain it.
func (r *run) returnTail(link graph.LayoutID, end int32) {
	for _, p := range slices.Clone(r.Layout(link).Parts) {
		if p.Offset >= 0 || p.Stride != 0 || r.FindLayout(p.Layout) == link {
			continue
		}
		for _, f := range slices.Clone(r.Layout(link).Between(end, graph.MaxSize)) {
			f = f.Unweighted()
			if f.Offset -= p.Offset; r.Fit(r.Layout(p.Layout), &f, f.Offset) != graph.Conflict {
				r.AddField(p.Layout, f)
			}
		}
	}
}

// truncate makes a layout a base of some size.
func (r *run) truncate(id graph.LayoutID, size int32) {
	l := r.Layout(id)
	l.Fields = slices.DeleteFunc(slices.Clone(l.Fields), func(f graph.Field) bool { return f.End() > size })
	l.Parts = slices.DeleteFunc(l.Parts, func(p graph.Part) bool { return p.Offset >= size || p.Offset == 0 && r.Layout(p.Layout).Reach() > size })
	l.Size, l.AtLeast, l.IsBase, l.Passed = size, 0, true, true
	l.HasDeclared = slices.ContainsFunc(l.Fields, func(f graph.Field) bool { return f.Declared != nil })
}
