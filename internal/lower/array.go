package lower

import (
	"cmp"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// InlineArrays has to guess the length, unless a loop, a call or the constraints give it.
//
//	s->counts[i]++;
var InlineArrays = &policy.Policy{
	Name:  "inline-arrays",
	Doc:   "An indexed field is an array that runs up to the next field that cannot be one of its elements.",
	Stage: policy.Lower,
}

// leastBytes is how much of an array a loop or a call has been seen to cover.
func (m *member) leastBytes() int64 {
	if m.Shape == nil {
		return int64(m.covered)
	}
	return int64(max(m.covered, m.Shape.Bytes))
}

// withElements turns the type of the first member into an array if it is one. It returns how many
// members that covers. Size is that of the struct, or 0.
func (l *lowerer) withElements(first *ctype.Type, members []member, layout *graph.Layout, size int64) (t *ctype.Type, covered int) {
	m := members[0]
	if m.Count > 1 {
		return arrayOf(first, min(int64(m.Count), graph.MaxSize/first.Size+1)), 1
	}
	// In an array of structs, the index of the whole applies to every field.
	hasOwnIndex := m.Stride != 0 && (!layout.IsArray || m.Stride > 1 && m.Stride < layout.Stride)
	if !hasOwnIndex && int64(m.covered) >= 2*first.Size {
		m.Stride, m.Shape, hasOwnIndex = m.Size, nil, true
	}
	if !hasOwnIndex || m.Count == 1 || !l.uses(InlineArrays) {
		return first, 1
	}
	element, stride, covered := first, max(int64(m.Stride), first.Size), 1
	if stride > first.Size {
		element, covered = l.elementStruct(first, members, stride)
	}
	if layout.IsArray && m.Shape != nil { // a loop counts the structs
		m.Shape = &graph.Shape{Row: m.Shape.Row}
	}
	end, known := int64(members[covered-1].End()), int64(m.Offset)+m.leastBytes()
	isLast := size == 0 && !layout.IsArray
	for ; covered < len(members); covered++ {
		next := members[covered]
		isInside := int64(next.End()) <= known && (next.Size <= m.Size || stride > first.Size || !next.Sure())
		if !isInside && (!l.isElement(m, next, stride) || int64(next.Offset) > end+stride) {
			size, isLast = int64(next.Offset), false
			break
		}
		end = int64(next.End())
	}
	if m.leastBytes() > 0 && (size == 0 || known < size) && m.covered == 0 {
		size, isLast = known, false
	}
	count := (max(size, end, min(known, cmp.Or(size, known))) - int64(m.Offset)) / stride
	switch {
	case isLast && count <= 1 && m.Offset > 0 && !layout.OnStack && !layout.Contained:
		return arrayOf(l.row(element, &m), 0), covered // a flexible array member
	case count > 1 || size == 0:
		return l.rows(element, &m, max(count, 1)), covered
	case element.Size > size-int64(m.Offset):
		return first, covered
	}
	return element, covered
}

// TwoDimensions cannot tell a[y][x] from a[y*20 + x], and need not.
var TwoDimensions = &policy.Policy{
	Name:  "two-dimensions",
	Doc:   "An array that is indexed at two scales at once is an array of rows.",
	Stage: policy.Lower,
}

// row returns the type of one row of the array that a member lies in, or else its element.
func (l *lowerer) row(element *ctype.Type, m *member) *ctype.Type {
	const shortest = 3 // two indexes often just pick one of a pair
	if m == nil || m.Shape == nil || element.Size == 0 || !l.uses(TwoDimensions) {
		return element
	}
	if bytes := int64(m.Shape.Row); bytes%element.Size == 0 && bytes >= shortest*element.Size {
		return arrayOf(element, bytes/element.Size)
	}
	return element
}

// rows returns an array with room for so many elements, in whole rows if it has several.
func (l *lowerer) rows(element *ctype.Type, m *member, count int64) *ctype.Type {
	if row := l.row(element, m); row != element && count >= 2*row.Count {
		return arrayOf(row, count/row.Count)
	}
	return arrayOf(element, count)
}

// elementStruct makes a struct of the members within one stride of the first, as for s->points[i].y.
func (l *lowerer) elementStruct(first *ctype.Type, members []member, stride int64) (t *ctype.Type, covered int) {
	t = &ctype.Type{Kind: ctype.Struct, Name: l.recordName("struct"), Size: stride}
	t.Fields = []ctype.Field{{Name: "field_0", Type: first, Confidence: ctype.Low}}
	start := members[0].Offset
	for covered = 1; covered < len(members) && int64(members[covered].End()-start) <= stride; covered++ {
		offset := int64(members[covered].Offset - start)
		if field := l.memberType(members[covered], 1); offset+field.Size <= stride {
			t.Fields = append(t.Fields, ctype.Field{Name: hexName("field_", offset), Offset: offset, Type: field, Confidence: ctype.Low})
		}
	}
	return t, covered
}

// isElement reports whether a later member can be an element of the array that begins with another.
func (l *lowerer) isElement(first, next member, stride int64) bool {
	if first.Size == 1 && stride == 1 && (next.isBytes || !next.Sure() && next.Offset%next.Size != 0) {
		return true // it is part of a copy
	}
	isAligned := next.Size == first.Size && int64(next.Offset-first.Offset)%stride == 0
	if !isAligned || next.Place == 0 || first.Place == 0 || l.Place(next.Place).Clashes(l.Place(first.Place)) {
		return false
	}
	hasUsesOfItsOwn := next.Stride == 0 && next.Size > 1 && next.Typed > 0
	return !hasUsesOfItsOwn || l.Find(next.Place) == l.Find(first.Place)
}
