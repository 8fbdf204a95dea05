package graph

import (
	"cmp"
	"slices"
)

// AddField adds a field to a layout, or its accesses and values to the field that has its place.
func (g *Graph) AddField(id LayoutID, f Field) {
	id = g.FindLayout(id)
	l := &g.layouts[id]
	if f.Stride != 0 || l.Stride != 0 || len(l.Parts) > 0 {
		g.MarkChanged(id)
	}
	if g.addField(l, f) {
		g.MarkUnsettled(id)
	}
}

// addField reports whether the field is left unsettled.
func (g *Graph) addField(l *Layout, f Field) bool {
	l.HasDeclared = l.HasDeclared || f.Declared != nil
	i, found := l.Search(&f)
	switch {
	case found:
		known := &l.Fields[i]
		known.addAccesses(&f)
		known.addValues(f.Values)
		if f.Place != 0 && g.Find(f.Place) != g.Find(known.Place) {
			known.Values, known.Unsettled = append(known.Values, f.Place), true
		}
	case len(l.Fields) < MaxFields:
		l.Place(i, f)
	default:
		return false
	}
	return l.Fields[i].Unsettled
}

// AddPart says that another layout begins inside a layout.
func (g *Graph) AddPart(id LayoutID, p Part) {
	if id == 0 || p.Layout == 0 { // every place that is no pointer shares that layout
		return
	}
	id = g.FindLayout(id)
	g.MarkChanged(id)
	g.PutPart(id, p)
}

// PutPart is AddPart for a part that the layout had before, which is no change.
func (g *Graph) PutPart(id LayoutID, p Part) {
	l := g.Layout(id)
	i, _ := slices.BinarySearchFunc(l.Parts, p.Offset, func(q Part, offset int32) int { return cmp.Compare(q.Offset, offset) })
	for j := i; j < len(l.Parts) && l.Parts[j].Offset == p.Offset; j++ {
		if g.FindLayout(l.Parts[j].Layout) == g.FindLayout(p.Layout) {
			l.Parts[j].Stride = CommonStride(l.Parts[j].Stride, p.Stride)
			return
		}
	}
	if len(l.Parts) < MaxFields {
		l.Parts = slices.Insert(l.Parts, i, p)
	}
}

// AddStride says that a layout is one of an array.
func (g *Graph) AddStride(id LayoutID, stride int32) {
	l := g.Layout(id)
	l.Stride = CommonStride(l.Stride, stride)
	g.MarkChanged(g.FindLayout(id))
}

// BeginsWith reports whether one layout is known to begin with another, which it therefore is not.
func (g *Graph) BeginsWith(outer, inner LayoutID) bool {
	for _, p := range g.Layout(outer).Parts {
		if p.Offset > 0 {
			break
		}
		if p.Offset == 0 && p.Stride == 0 && g.FindLayout(p.Layout) == inner {
			return true
		}
	}
	return false
}

// Merge makes two layouts one, whether they agree or not, unless they have different names.
func (g *Graph) Merge(a, b LayoutID) {
	a, b = g.FindLayout(a), g.FindLayout(b)
	if a == b || g.layouts[a].HasOtherName(&g.layouts[b]) {
		return
	}
	if len(g.layouts[a].Fields)+len(g.layouts[a].Parts) < len(g.layouts[b].Fields)+len(g.layouts[b].Parts) {
		a, b = b, a
	}
	x, y := &g.layouts[a], g.layouts[b]
	g.layoutSets[b], g.layouts[b] = int32(a), Layout{}
	if g.History != nil {
		g.History.Layouts.record(b, a, g.Cause)
		g.History.Steps = append(g.History.Steps, Step{b, a, g.Cause, g.Site})
	}
	x.OnStack = (x.OnStack || y.OnStack) && (x.OnStack || x.IsEmpty()) && (y.OnStack || y.IsEmpty())
	x.Views += y.Views
	if !x.IsEmpty() && !y.IsEmpty() {
		x.Views++
	}
	x.Supply.Add(y.Supply, max(x.Reach(), y.Reach()))
	x.Base = cmp.Or(x.Base, y.Base)
	x.IsBase, x.Handle = x.IsBase || y.IsBase, cmp.Or(x.Handle, y.Handle)
	x.Class, x.Calls = max(x.Class, y.Class), x.Calls+y.Calls
	x.Size, x.AtLeast, x.Stride = max(x.Size, y.Size), max(x.AtLeast, y.AtLeast), CommonStride(x.Stride, y.Stride)
	x.Contained, x.Passed, x.Scalars = x.Contained || y.Contained, x.Passed || y.Passed, x.Scalars || y.Scalars
	if x.Stride != 0 || len(x.Parts) > 0 {
		g.MarkChanged(a)
	}
	for _, f := range y.Fields {
		g.AddField(a, f)
	}
	for _, p := range y.Parts {
		g.AddPart(a, p)
	}
}

// MarkChanged lists a representative among those whose strides or parts need another look.
func (g *Graph) MarkChanged(id LayoutID) {
	if l := &g.layouts[id]; !l.changed {
		l.changed, g.changed = true, append(g.changed, id)
	}
}

// VisitChanged empties that list, and reports whether it held anything. What visit changes is listed anew.
func (g *Graph) VisitChanged(visit func(LayoutID)) bool {
	list := g.changed
	g.changed = nil
	for _, id := range list {
		g.layouts[id].changed = false
		if g.IsRepresentative(id) {
			visit(id)
		}
	}
	return len(list) > 0
}

// MarkUnsettled lists a representative among those whose fields have new values.
func (g *Graph) MarkUnsettled(id LayoutID) {
	if l := &g.layouts[id]; !l.unsettled {
		l.unsettled, g.unsettled = true, append(g.unsettled, id)
	}
}

// IsUnsettled reports whether a representative is marked as having fields with new values.
func (g *Graph) IsUnsettled(id LayoutID) bool { return g.layouts[id].unsettled }

// TakeUnsettled empties that list. Each layout keeps its mark until Settled is called.
func (g *Graph) TakeUnsettled() []LayoutID {
	list := slices.DeleteFunc(g.unsettled, func(id LayoutID) bool { return !g.IsRepresentative(id) })
	g.unsettled = nil
	return list
}

// Settled removes the mark of a layout that TakeUnsettled has returned.
func (g *Graph) Settled(id LayoutID) { g.layouts[id].unsettled = false }

// PlacesOf returns the distinct places of a field, its own first, in the memory of buffer.
func (g *Graph) PlacesOf(f *Field, buffer []PlaceID) []PlaceID {
	own := g.Find(f.Place)
	places := append(buffer[:0], own)
	for _, v := range f.Values {
		if id := g.Find(v); id != own {
			places = append(places, id)
		}
	}
	slices.Sort(places[1:])
	return slices.Compact(places)
}
