package lower

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// fill gives the struct of a layout its fields.
func (l *lowerer) fill(id graph.LayoutID) {
	if id = l.FindLayout(id); l.states[id] != declared {
		return
	}
	l.states[id] = filling
	l.nesting++
	t, layout := l.targets[id], l.Layout(id)
	t.Size = int64(max(layout.Size, layout.AtLeast))
	if layout.IsArray {
		t.Size = int64(layout.Stride)
	}
	var end, align int64 = 0, 1
	for members := l.members(id, false); len(members) > 0; {
		m, covered := members[0], 1
		if offset := int64(m.Offset); offset >= end {
			field := ctype.Field{Name: hexName("field_", offset), Offset: offset, Type: l.memberType(m, 0)}
			if field.Type.Size > 0 {
				align = max(align, l.alignment(field.Type, offset))
				field.Type, covered = l.withElements(field.Type, members, layout, t.Size)
				t.Fields, end = append(t.Fields, field), offset+field.Type.Size
			}
		}
		members = members[covered:]
	}
	if t.Size < end {
		t.Size = (end + align - 1) / align * align
	}
	l.finishClass(id)
	l.nesting--
	l.states[id] = finished
}

// alignment is that of a field's type, unless its offset shows the struct to be packed.
func (l *lowerer) alignment(t *ctype.Type, offset int64) int64 {
	natural := t.Size & -t.Size
	if isLongDouble := t.Kind == ctype.Float && t.Size > 8; !isLongDouble {
		natural = min(natural, int64(l.Word))
	}
	if offset%natural != 0 {
		return 1
	}
	return natural
}

func (l *lowerer) memberType(m member, depth int) *ctype.Type {
	switch {
	case m.Declared != nil:
		return m.Declared
	case m.embedded != 0:
		return l.targets[m.embedded]
	}
	t := l.fieldValue(m, m.Place, graph.NoTrait, depth)
	if t.Kind == ctype.Bool && m.isBuffer { // code stores a 0 or a 1 in most buffers
		t = l.scalar(scalarKey{kind: ctype.Int, size: 1, sign: ctype.Unsigned})
	}
	isLongDouble := t.Kind == ctype.Float && m.Size > 8 // an access leaves out its padding
	if t.Size != int64(m.Size) && !isLongDouble {
		t = l.scalar(scalarKey{kind: ctype.Unknown, size: m.Size})
	}
	if len(m.alternatives) > 0 {
		return l.union(m, t.Size, depth)
	}
	return t
}

// fieldValue is the type of one of the places of a member, as the given class if there is one.
func (l *lowerer) fieldValue(m member, id graph.PlaceID, class graph.Trait, depth int) *ctype.Type {
	p := l.Place(id)
	if class == graph.NoTrait && p.Flags&graph.ByValue != 0 {
		return l.value(id, depth)
	}
	if class == graph.NoTrait {
		class = l.classOf(id)
	}
	if m.Polymorphic && class == graph.Pointer && !l.Target(id).IsEmpty() && !l.nameFits(id, class) {
		return l.pointerTo(l.void, false, 0)
	}
	return l.typeOfClass(id, class, p.Tags, depth)
}

// InlineArrays has to guess the length, unless the constraints give it.
//
//	s->counts[i]++;
var InlineArrays = &policy.Policy{
	Name:  "inline-arrays",
	Doc:   "An indexed field is an array that runs up to the next field that cannot be one of its elements.",
	Stage: policy.Lower,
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
	if !hasOwnIndex || m.Count == 1 || !l.uses(InlineArrays) {
		return first, 1
	}
	element, stride, covered := first, max(int64(m.Stride), first.Size), 1
	if stride > first.Size {
		element, covered = l.elementStruct(first, members, stride)
	}
	end := int64(members[covered-1].End())
	for ; covered < len(members); covered++ {
		next := members[covered]
		if !l.isElement(m, next, stride) || int64(next.Offset) > end+stride {
			size = int64(next.Offset)
			break
		}
		end = int64(next.End())
	}
	count := (max(size, end) - int64(m.Offset)) / stride
	switch {
	case count > 1 || size == 0:
		return arrayOf(element, max(count, 1)), covered
	case element.Size > size-int64(m.Offset):
		return first, covered
	}
	return element, covered
}

// elementStruct makes a struct of the members within one stride of the first, as for s->points[i].y.
func (l *lowerer) elementStruct(first *ctype.Type, members []member, stride int64) (t *ctype.Type, covered int) {
	t = &ctype.Type{Kind: ctype.Struct, Name: l.recordName("struct"), Size: stride, Fields: []ctype.Field{{Name: "field_0", Type: first}}}
	start := members[0].Offset
	for covered = 1; covered < len(members) && int64(members[covered].End()-start) <= stride; covered++ {
		offset := int64(members[covered].Offset - start)
		if field := l.memberType(members[covered], 1); offset+field.Size <= stride {
			t.Fields = append(t.Fields, ctype.Field{Name: hexName("field_", offset), Offset: offset, Type: field})
		}
	}
	return t, covered
}

// isElement reports whether a later member can be an element of the array that begins with another.
func (l *lowerer) isElement(first, next member, stride int64) bool {
	isAligned := next.Size == first.Size && int64(next.Offset-first.Offset)%stride == 0
	if !isAligned || next.Place == 0 || first.Place == 0 || l.Place(next.Place).Clashes(l.Place(first.Place)) {
		return false
	}
	hasUsesOfItsOwn := next.Stride == 0 && next.Size > 1 && next.Typed > 0
	return !hasUsesOfItsOwn || l.Find(next.Place) == l.Find(first.Place)
}
