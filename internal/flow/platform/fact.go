package platform

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile"
)

// fact is what is known of a pointer. The zero fact says nothing.
//
// A C variable has one type, so one source of a value is enough to tell it, whatever the others are.
// Only sources that disagree leave it unknown.
type fact struct {
	to       *ctype.Type // it points into this, which is a table or leads to one
	offset   int64
	function *profile.Function // it points to this
	conflict bool
}

func (a fact) isKnown() bool { return a.to != nil || a.function != nil }

func (a fact) join(b fact) fact {
	switch {
	case b == fact{} || a == b:
		return a
	case a == fact{}:
		return b
	}
	return fact{conflict: true}
}

// pointing returns the fact of a pointer to a type, which is empty unless the type leads to a table.
func (t *tracer) pointing(to *ctype.Type) fact {
	if to == nil {
		return fact{}
	}
	a, isCached := t.byType[to]
	if !isCached {
		t.byType[to] = fact{} // a struct may point to itself
		if inner := innermostName(to); t.leadsToTable(inner) {
			a.to = inner
		}
		t.byType[to] = a
	}
	return a
}

// leadsToTable reports whether a type is a table, a pointer such as JNIEnv, or an interface, whose one field is its vtable.
func (t *tracer) leadsToTable(to *ctype.Type) bool {
	u := to.Underlying()
	if len(u.Fields) == 1 {
		u = u.Fields[0].Type
	}
	return t.p.Profile.IsTable(to) || t.pointing(pointee(u)).isKnown()
}

// innermostName takes the typedefs of other named types away, so that aliases give one fact.
func innermostName(t *ctype.Type) *ctype.Type {
	for t.Kind == ctype.Typedef && t.Elem.Name != "" {
		t = t.Elem
	}
	return t
}

// plus moves a pointer. All the elements of an array are its first, so that a cursor keeps one fact.
func (a fact) plus(n int64) fact {
	if a.to == nil {
		return fact{conflict: a.conflict}
	}
	a.offset += n
	if field := a.field(); field != nil && field.Type.Underlying().Kind == ctype.Array {
		a.offset = field.Offset
	}
	return a
}

// field returns the member of a struct that a pointer points into, or nil.
func (a fact) field() *ctype.Field {
	fields := a.to.Underlying().Fields
	i, isExact := slices.BinarySearchFunc(fields, a.offset, func(f ctype.Field, offset int64) int { return int(min(max(f.Offset-offset, -1), 1)) })
	if !isExact {
		i--
	}
	if i < 0 || i >= len(fields) || a.offset >= fields[i].Offset+fields[i].Type.Size {
		return nil
	}
	return &fields[i]
}

// member returns the type of the scalar that a pointer points to, or nil, with its name if it is a field.
func (a fact) member() (t *ctype.Type, name string) {
	if a.to == nil {
		return nil, ""
	}
	if !a.to.Underlying().IsRecord() && a.offset == 0 {
		return a.to, ""
	}
	field := a.field()
	if field == nil || field.Offset != a.offset {
		return nil, ""
	}
	if u := field.Type.Underlying(); u.Kind == ctype.Array {
		return u.Elem, ""
	}
	return field.Type, field.Name
}

// loaded returns the fact of the word that a pointer points to.
func (t *tracer) loaded(from fact) fact {
	member, name := from.member()
	switch {
	case member == nil:
		return fact{conflict: from.conflict}
	case name != "" && profile.Callee(member) != nil:
		return fact{function: t.p.Profile.Slot(from.to, name)}
	}
	return t.pointing(pointee(member))
}
