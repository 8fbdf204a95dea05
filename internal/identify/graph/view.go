package graph

import (
	"cmp"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/sketch"
)

// View is what one procedure shows of the layout behind one of its sketch nodes. Merges do not
// change it, so a merged layout can be judged by its views, and taken apart again.
type View struct {
	Place      PlaceID // before any merge
	Procedure  int32
	Start, End int32 // of the bytes that it uses; End is 0 if it uses none
	Size       int32 // of its allocation, or 0
	Room       int32 // that it has as a stack variable or a global, or 0
	Covered    int32 // by a block copy or a fill, or the size of an element; or 0
	Fields     uint16
	Typed      uint16 // of the fields: those whose size is sure
	Widest     uint8
	Interior   bool // it points into another struct
	Backward   bool // it uses what lies before it
	Indexed    bool
}

// ViewsOf returns the view of each of a procedure's sketch nodes, in the memory of buffer.
func (g *Graph) ViewsOf(procedure int32, buffer []View) []View {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	views := slices.Grow(buffer[:0], len(proc.Nodes))[:len(proc.Nodes)]
	for n := range views {
		views[n] = View{Place: own.PlaceOf(sketch.NodeID(n)), Procedure: procedure}
	}
	use := func(v *View, start, end int32) {
		if v.End == 0 || start < v.Start {
			v.Start = start
		}
		v.End = max(v.End, end)
	}
	for i := range proc.Fields {
		f := &proc.Fields[i]
		v := &views[f.Base]
		v.Indexed = v.Indexed || f.Stride != 0
		if v.Backward = v.Backward || f.Offset < 0; f.Offset < 0 || f.Offset > maxOffset || f.Size > MaxSize {
			continue
		}
		use(v, f.Offset, f.Offset+max(f.Size, 1))
		v.Fields, v.Typed = addCounts(v.Fields, 1), addCounts(v.Typed, min(f.Typed, 1))
		v.Widest = max(v.Widest, uint8(min(f.Size, math.MaxUint8)))
	}
	for _, o := range proc.Offsets {
		if o.Stride > 1 && o.Offset == 0 {
			views[o.From].Covered = o.Stride
		}
		views[o.From].Backward = views[o.From].Backward || o.Offset < 0
		isPointer := o.Class == sketch.Pointer || g.Place(own.PlaceOf(o.To)).Layout != 0
		if views[o.From].Indexed = views[o.From].Indexed || o.Stride != 0; isPointer && o.Offset > 0 && o.Offset < maxOffset {
			use(&views[o.From], o.Offset, o.Offset+1)
			views[o.To].Interior = true
		}
	}
	for _, e := range proc.Extents {
		if !e.AtLeast && e.Stride == 0 {
			views[e.Node].Size = e.Size
		} else {
			views[e.Node].Covered = cmp.Or(e.Size, e.Stride)
		}
	}
	for _, v := range proc.Locals {
		if v.Address {
			views[v.Node].Room = v.Size
		}
	}
	for _, use := range proc.Globals {
		if global := &g.Sketches.Globals[use.Global]; global.Storage {
			views[use.Node].Room = int32(min(global.Size, MaxSize))
		}
	}
	return views
}

// IsBlank reports whether a view shows nothing at all.
func (v *View) IsBlank() bool {
	return v.End == 0 && v.Size == 0 && v.Room == 0 && v.Covered == 0 && !v.Interior
}

// Reload gives the fields and parts of a procedure's views to other layouts, which target returns
// for each sketch node, or else 0. It leaves out those that start before an offset.
func (g *Graph) Reload(procedure int32, target func(sketch.NodeID) (id LayoutID, start int32)) {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	for i := range proc.Fields {
		from := &proc.Fields[i]
		if id, start := target(from.Base); id != 0 && from.Offset >= start {
			if f, ok := g.newField(proc, from, own.PlaceOf(from.Node)); ok {
				if class := g.Place(f.Place).FirmClass(); class != NoTrait {
					f.Tally[class] = 1
				}
				g.AddField(id, f)
			}
		}
	}
	for _, o := range proc.Offsets {
		if id, start := target(o.From); id != 0 && o.Offset >= max(start, 1) && g.LayoutOf(own.PlaceOf(o.To)) != 0 {
			g.AddPart(id, Part{o.Offset, o.Stride, g.LayoutOf(own.PlaceOf(o.To))})
		}
	}
}

// Detach returns a new place with the evidence of another, that points to some other layout.
func (g *Graph) Detach(id PlaceID, to LayoutID) PlaceID {
	detached := g.NewPlace(0)
	g.places[detached] = *g.Place(id)
	g.places[detached].Layout = to
	return detached
}
