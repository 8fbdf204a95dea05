package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// declare gives a cell a C type that a profile declares.
func (l *lowerer) declare(id cellID, m *meaning, weight uint16) {
	if l.apply(id, m, weight); m.to != nil && !l.scalar(l.cell(id)) {
		l.pointsTo(l.pointee(id), m.to, weight, 0)
	}
}

// meaningOfType is meaningOf with the name of a typedef, which need not be in the lattice.
func (l *lowerer) meaningOfType(t *ctype.Type) meaning {
	m := meaningOf(t)
	if t.Kind != ctype.Typedef && t.Kind != ctype.Enum {
		return m
	}
	l.lock.Lock()
	defer l.lock.Unlock()
	var known bool
	if m.name, known = l.names[t]; !known {
		m.name, l.types = constraint.Atom(len(l.types)), append(l.types, t)
		l.names[t] = m.name
	}
	return m
}

// pointsTo gives an object a declared type.
func (l *lowerer) pointsTo(o objectID, t *ctype.Type, weight uint16, depth int) {
	for t.Underlying().Kind == ctype.Array {
		t = t.Underlying().Elem
	}
	u := t.Underlying()
	if u.IsRecord() {
		l.insert(o, member{size: int32(min(max(u.Size, 1), 1<<24)), declared: t, strong: 1})
		return
	}
	element := member{size: int32(u.Size), cell: l.newCell(int32(u.Size)), strong: 1}
	if u.Kind == ctype.Char {
		element.stride = element.size
	}
	m := l.meaningOfType(t)
	if l.apply(element.cell, &m, weight); m.to != nil && depth < deepest {
		l.pointsTo(l.pointee(element.cell), m.to, weight, depth+1)
	}
	if class := l.cell(element.cell).class(); class != noClass {
		element.tally[class] = 1
	}
	if element.size > 0 {
		l.insert(o, element)
	}
}

// spreadDeclarations gives the values that are loaded from the fields of a declared struct,
// and the pointers to those fields, the types of the fields. It reports whether any was new.
func (l *lowerer) spreadDeclarations() (changed bool) {
	for id := range objectID(len(l.objects)) {
		if !l.objects[id].declares {
			continue
		}
		for _, whole := range slices.Clone(l.objects[id].members) {
			if whole.declared == nil {
				continue
			}
			o := l.object(id)
			members, parts := slices.Clone(o.members[o.from(whole.offset):o.from(whole.end())]), slices.Clone(o.parts)
			for _, m := range members {
				if t := fieldAt(whole.declared, int64(m.offset-whole.offset), int64(m.size)); t != nil && m.cell != 0 && l.cell(m.cell).flags&pinned == 0 {
					meaning := l.meaningOfType(t)
					meaning.flags, changed = pinned, true
					l.declare(m.cell, &meaning, proof)
				}
			}
			for _, p := range parts {
				t := fieldAt(whole.declared, int64(p.offset-whole.offset), 0)
				if inner := l.object(p.object); t != nil && p.offset > whole.offset && !inner.pinned && inner != l.object(id) && (t.Underlying().IsRecord() || inner.plain()) {
					inner.pinned, changed = true, true
					l.pointsTo(p.object, t, bound, 0)
				}
			}
		}
	}
	return changed
}

// fieldAt returns the scalar of a size at an offset in a type or, for size 0, the outermost
// field that starts there. The members of a union are all as likely, so it gives none.
func fieldAt(t *ctype.Type, offset, size int64) *ctype.Type {
	for outermost := true; offset >= 0; outermost = false {
		switch u := t.Underlying(); {
		case offset == 0 && !outermost && (size == 0 || size == u.Size && !u.IsRecord() && u.Kind != ctype.Array):
			return t
		case u.Kind == ctype.Array && u.Elem.Size > 0:
			t, offset = u.Elem, offset%u.Elem.Size
		case u.Kind == ctype.Struct:
			i := slices.IndexFunc(u.Fields, func(f ctype.Field) bool { return f.Offset <= offset && offset < f.Offset+f.Type.Size && f.BitSize == 0 })
			if i < 0 {
				return nil
			}
			t, offset = u.Fields[i].Type, offset-u.Fields[i].Offset
		default:
			return nil
		}
	}
	return nil
}
