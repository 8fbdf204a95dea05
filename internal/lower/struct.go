package lower

import (
	"cmp"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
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
	for members := l.weighMembers(id, l.members(id, false)); len(members) > 0; {
		m, covered := members[0], 1
		if offset := int64(m.Offset); offset >= end {
			if fields, n := l.bitFields(layout, members); n > 0 {
				covered, align = n, max(align, fields[0].Type.Size)
				t.Fields, end = append(t.Fields, fields...), offset+fields[0].Type.Size
			} else if field := l.field(id, &m); field.Type.Size > 0 {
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

// field returns a member as a field, with the confidence in it.
func (l *lowerer) field(id graph.LayoutID, m *member) ctype.Field {
	outer := l.margin
	defer func() { l.margin = outer }()
	l.margin = max(cmp.Or(m.odds, settled), 0)
	f := ctype.Field{Name: hexName("field_", int64(m.Offset)), Offset: int64(m.Offset), Type: l.memberType(*m, 0), Confidence: ctype.High}
	if m.Declared == nil {
		f.Confidence = l.confidence(guess.Subject{Layout: int32(id), Offset: m.Offset, Size: m.Size}, m.Place, outcome{Type: f.Type, role: ofField, field: m})
	}
	return f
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
	case m.isBytes:
		return arrayOf(l.scalar(scalarKey{kind: ctype.Int, size: 1, sign: ctype.Unsigned}), int64(m.Size))
	case m.isFlags:
		return l.scalar(scalarKey{kind: ctype.Int, size: m.Size, sign: ctype.Unsigned})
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

// addDerivedStructs lists the structs that functions cast a base to, which no signature need reach.
// One that a single function shows a single field of is not worth a name.
func (l *lowerer) addDerivedStructs(out *ctype.Program) {
	for id := range graph.LayoutID(l.NumLayouts()) {
		layout := l.Layout(id)
		if layout.Base != 0 && l.IsRepresentative(id) && !layout.OnStack && l.forms[id].isRecord && len(layout.Fields)+int(layout.Views) > 1 {
			out.Types = append(out.Types, l.record(id))
		}
	}
}
