package graph

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// maxOffset bounds the offset of a field, so that sums of offsets do not overflow.
const maxOffset = 1 << 28

// loadFields gives the layouts of a procedure their fields. It touches no other procedure's.
func (g *Graph) loadFields(procedure int) {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	values := g.valuesByField(proc, own)
	var shapes map[int32]*Shape // by field
	for i, s := range proc.Shapes {
		if shapes == nil {
			shapes = map[int32]*Shape{}
		}
		shapes[s.Field] = shapes[s.Field].and(shapeOf(&proc.Shapes[i], proc.Fields[s.Field].Size))
	}
	for i := range proc.Fields {
		from := &proc.Fields[i]
		f, ok := g.newField(proc, from, own.PlaceOf(from.Node))
		if !ok {
			continue
		}
		f.Shape = shapes[int32(i)]
		f.addValues(values[i])
		g.tally(&f)
		base := &g.places[own.PlaceOf(from.Base)]
		if from.Kind != sketch.Member {
			base.Vote(Pointer, Proof)
		}
		g.addField(&g.layouts[base.Layout], f)
	}
	for _, e := range proc.Extents {
		switch l := &g.layouts[g.places[own.PlaceOf(e.Node)].Layout]; {
		case e.AtLeast:
			l.AtLeast = max(l.AtLeast, e.Size)
		case e.Stride != 0:
			l.Stride = CommonStride(l.Stride, e.Stride)
		default:
			l.Size = max(l.Size, e.Size)
		}
	}
}

// valuesByField lists the values of each field, all in one allocation.
func (g *Graph) valuesByField(proc *sketch.Procedure, own *Procedure) [][]PlaceID {
	counts, lists := make([]int32, len(proc.Fields)), make([][]PlaceID, len(proc.Fields))
	for _, v := range proc.Values {
		counts[v.Field]++
	}
	room := make([]PlaceID, len(proc.Values))
	for i, n := range counts {
		lists[i], room = room[:0:n], room[n:]
	}
	for _, v := range proc.Values {
		if !g.isLane(proc, v) {
			lists[v.Field] = append(lists[v.Field], own.PlaceOf(v.Node))
		}
	}
	return lists
}

// isLane reports whether a value may be one word of a block copy, and not a field's value at all.
func (g *Graph) isLane(proc *sketch.Procedure, v sketch.Value) bool {
	return v.Moved && proc.Fields[v.Field].Size >= g.Word
}

func (g *Graph) newField(proc *sketch.Procedure, from *sketch.Field, place PlaceID) (f Field, ok bool) {
	f = Field{Offset: from.Offset, Size: from.Size, Stride: from.Stride, Place: place, Typed: from.Typed, Weak: from.Weak}
	if f.Size == 0 { // the pointee is used whole, and only its bounds show how large it is
		n := proc.Nodes[from.Node]
		f.Size = cmp.Or(g.OfUpper(n.Upper).Size, g.OfLower(n.Lower).Size, g.Word)
		g.places[place].Size = f.Size
	}
	if from.Kind == sketch.Member && f.Size == g.Word { // a struct travels in whole words, whatever its fields are
		f.Typed, f.Weak = 0, addCounts(f.Typed, f.Weak)
	}
	if from.Count != 0 {
		f.Stride, f.Count = f.Size, max(from.Count, 0)
	}
	if from.Count == constraint.NullTerm {
		g.places[place].Vote(Character, Proof)
	}
	return f, f.Size > 0 && f.Size <= MaxSize && f.Offset >= -maxOffset && f.Offset <= maxOffset
}

// tally counts the classes of a new field's values.
func (g *Graph) tally(f *Field) {
	add := func(class Trait, weight uint16) { f.Tally[class] = addCounts(f.Tally[class], weight) }
	for _, v := range f.Values {
		switch p := &g.places[v]; {
		case p.Proven == 1<<Integer|1<<Float: // one load serves both members of a union
			add(Integer, Proof)
			add(Float, Proof)
		case p.Proven != 0:
			add(p.Class(), Proof)
		case p.FirmClass() != NoTrait:
			add(p.Class(), Hint)
		}
	}
	own := &g.places[f.Place]
	for class := range NumClasses {
		if f.Tally[class] == 0 && (class == own.FirmClass() || own.Proven.Has(class)) {
			f.Tally[class] = 1
		}
	}
}

// markLoaded lists a freshly loaded layout for the policies that have to look at it.
func (g *Graph) markLoaded(id LayoutID) {
	l := &g.layouts[id]
	if l.Stride != 0 || slices.ContainsFunc(l.Fields, func(f Field) bool { return f.Stride != 0 }) {
		g.MarkChanged(id)
	}
	if slices.ContainsFunc(l.Fields, func(f Field) bool { return f.Unsettled }) {
		g.MarkUnsettled(id)
	}
}
