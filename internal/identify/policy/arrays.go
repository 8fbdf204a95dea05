package policy

import (
	"slices"

	numbers "github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Arrays stops a loop's offsets from becoming endless fields.
//
//	for (; n--; p++) sum += p[0].x + p[1].x;
var Arrays = &Policy{
	Name: "arrays",
	Doc:  "A pointer that is indexed or stepped points to an array, if its fields agree when laid over each other.",
}

// foldArray moves the fields and parts of a representative into its first element, if it is an array.
func (r *run) foldArray(id graph.LayoutID) {
	stride, l := r.strideOf(id), r.Layout(id)
	l.IsArray = false
	if stride == 0 || l.IsBase || l.Handle != nil {
		return
	}
	if !r.repeatsWith(l, stride) {
		l.Stride = 0
		r.uniteElements(id, 0)
		return
	}
	stride = r.rolledStride(l, stride)
	l.Stride, l.IsArray = stride, true
	fields := l.Fields
	if n := len(fields); n > 0 && (fields[0].Offset < 0 || fields[n-1].Offset >= stride || l.Widest > stride) {
		l.Fields, l.Widest = nil, 0
		for _, f := range fields {
			f.Offset = graph.Modulo(f.Offset, stride)
			if f.End() <= stride {
				r.AddField(id, f)
			}
		}
	}
	r.uniteElements(id, stride)
}

// strideOf is the size of the element, if the evidence says that a layout is one of an array.
// An index that applies only to a later field is that of an array inside the struct.
func (r *run) strideOf(id graph.LayoutID) int32 {
	l := r.Layout(id)
	stride := l.Stride
	size, oneSize, allIndexed := int32(0), true, len(l.Fields) > 0
	for i := range l.Fields {
		f := &l.Fields[i]
		if f.Offset < f.Stride {
			stride = graph.CommonStride(stride, f.Stride)
		}
		if f.Typed > 0 || size == 0 {
			oneSize, size = oneSize && (size == 0 || size == f.Size), f.Size
		}
		allIndexed = allIndexed && f.Stride != 0
	}
	for _, p := range l.Parts {
		if r.FindLayout(p.Layout) == id { // p++
			stride = graph.CommonStride(graph.CommonStride(stride, p.Stride), max(p.Offset, -p.Offset))
		} else if p.Offset < p.Stride {
			stride = graph.CommonStride(stride, p.Stride)
		}
	}
	if stride == 0 && allIndexed && oneSize && l.Fields[0].Offset <= 2*l.Fields[0].Stride && l.Fields[0].Count == 0 {
		stride = l.Fields[0].Stride // p[i+1]
	}
	if stride == 1 && oneSize && (l.IsPlain() || allIndexed) { // the index was in bytes
		return max(size, 1)
	}
	return stride
}

const (
	fitsPerMisfit = 16
	// Code seldom names more neighbours of an element than this, whereas a struct has many fields.
	maxNeighbours = 8
)

// repeatsWith reports whether the fields of a layout agree when they are taken modulo a stride.
func (r *run) repeatsWith(l *graph.Layout, stride int32) bool {
	if l.Size%stride != 0 {
		return false
	}
	var element graph.Layout
	misfits, fits, neighbours := 0, 0, 0
	for _, f := range l.Fields {
		row := f.Offset - graph.Modulo(f.Offset, stride)
		f.Offset -= row
		isWholeNumber := f.Declared == nil && f.Tally[graph.Pointer] == 0 && f.Size == stride
		if row > 0 && f.Stride == 0 && f.Sure() && !isWholeNumber {
			neighbours++
		}
		fit, weight := r.Fit(&element, &f, f.Offset), int(min(f.Typed, 2))
		differs := fit == graph.Conflict || fit >= graph.Match && !r.mayPointAlike(&element, &f)
		if f.End() > stride || row != 0 && differs {
			misfits += weight
			continue
		}
		fits += weight
		if fit < graph.Match {
			element.Place(element.From(f.Offset+1), f)
		}
	}
	isTable := misfits == 0 && stride > r.Word && neighbours > 2*len(element.Fields)
	return misfits*fitsPerMisfit <= fits && (neighbours <= maxNeighbours || isTable)
}

// mayPointAlike reports whether a field can point to what the field at its offset in a layout does.
func (r *run) mayPointAlike(l *graph.Layout, f *graph.Field) bool {
	to := r.LayoutOf(f.Place)
	return slices.ContainsFunc(l.Between(f.Offset, f.Offset+1), func(other graph.Field) bool {
		theirs := r.LayoutOf(other.Place)
		return to == 0 || theirs == 0 || r.Compare(to, theirs, 0).Tolerable()
	})
}

// UnrolledLoops applies to floats and to numbers of one or two bytes. Wider integers side by side
// are more often a struct.
//
//	for (i = 0; i < n; i += 2) sum += a[i] + a[i+1];
var UnrolledLoops = &Policy{
	Name: "unrolled-loops",
	Doc:  "An array whose element is only a run of equal numbers is an array of those numbers.",
}

// rolledStride returns the size of one such number, or else the stride itself.
func (r *run) rolledStride(l *graph.Layout, stride int32) int32 {
	if l.HasDeclared || !r.uses(UnrolledLoops) {
		return stride
	}
	var size, spacing int32
	hasFirst := false
	for i := range l.Fields {
		f := &l.Fields[i]
		if f.Typed == 0 {
			continue
		}
		if size != 0 && f.Size != size || f.Size > 2 && f.Classes() != 1<<graph.Float {
			return stride
		}
		size, spacing, hasFirst = f.Size, numbers.GCD(spacing, f.Offset), hasFirst || f.Offset%stride == 0
	}
	if size == 0 || size > 2 && !hasFirst || stride%size != 0 || spacing%size != 0 {
		return stride
	}
	if len(l.Parts) > 0 && size > 1 {
		return stride
	}
	return size
}

// uniteElements merges an array with the parts that are its own elements. With no stride, that is
// only a part at an unknown distance, whose bytes are then indexed.
func (r *run) uniteElements(id graph.LayoutID, stride int32) {
	l := r.Layout(id)
	parts := l.Parts
	l.Parts = nil
	var elements []graph.LayoutID
	for _, p := range parts {
		if stride != 0 {
			p.Offset = graph.Modulo(p.Offset, stride)
		}
		if p.Offset == 0 && (stride != 0 || p.Stride == 1) {
			elements = append(elements, p.Layout)
		} else {
			r.PutPart(id, p)
		}
	}
	for _, element := range elements {
		if fields := r.Layout(element).Fields; stride == 0 && r.FindLayout(element) != r.FindLayout(id) {
			for i := range fields {
				if fields[i].Size == 1 {
					fields[i].Stride = 1
				}
			}
		}
		r.unite(id, element)
	}
}
