package profile

import (
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// Atom returns the lattice element that stands for a C type, adding it to l if it is new.
// A struct, union or array has none.
func Atom(l *constraint.Lattice, t *ctype.Type) (constraint.Atom, bool) {
	base, ok := builtinAtom(t.Underlying())
	if !ok {
		return 0, false
	}
	if t.Kind == ctype.Pointer && base == constraint.Pointer || t.Kind == ctype.Typedef && base != constraint.Code || t.Kind == ctype.Enum {
		if name, ok := atomName(l, t); ok {
			a, known := l.Lookup(name)
			if !known {
				a = l.Intern(name)
				if t.Kind == ctype.Typedef {
					base, _ = Atom(l, t.Elem)
				}
				_ = l.Order(a, base) // a new atom cannot make a cycle
			}
			return a, true
		}
	}
	return base, true
}

func builtinAtom(t *ctype.Type) (constraint.Atom, bool) {
	width := constraint.Atom(0)
	for size := t.Size; size > 1; size /= 2 {
		width++
	}
	switch t.Kind {
	case ctype.Pointer:
		if t.Elem.Underlying().Kind == ctype.Func {
			return constraint.Code, true
		}
		return constraint.Pointer, true
	case ctype.Bool:
		return constraint.Bool, true
	case ctype.Char:
		if t.Size == 1 {
			return constraint.Char, true
		}
		return constraint.Num8 + width, width < 4
	case ctype.Float:
		return FloatAtom(int(t.Size)), true
	case ctype.Int, ctype.Enum:
		return [...]constraint.Atom{constraint.Num8, constraint.Int8, constraint.Uint8}[t.Sign] + width, width < 4
	}
	return 0, false
}

// FloatAtom returns the atom of the floats of a size.
func FloatAtom(size int) constraint.Atom {
	switch {
	case size <= 4:
		return constraint.Float
	case size <= 8:
		return constraint.Double
	}
	return constraint.LongDouble
}

// atomName spells a type as one word: a name, then a star for each level of pointer.
func atomName(l *constraint.Lattice, t *ctype.Type) (string, bool) {
	stars := ""
	for ; t.Kind == ctype.Pointer; t = t.Elem {
		stars += "*"
	}
	switch {
	case t.Kind == ctype.Typedef && t.Underlying().Kind != ctype.Void:
		return t.Name + stars, true
	case (t.IsRecord() || t.Kind == ctype.Enum) && t.Name != "":
		return t.Kind.String() + ":" + t.Name + stars, true
	case t.Underlying().Kind == ctype.Void:
		return "void" + stars, len(stars) > 1
	}
	a, ok := builtinAtom(t)
	return l.Name(a) + stars, ok
}

// TypeOf is the inverse of Atom. It returns nil for an atom that names no C type.
func (p *Profile) TypeOf(l *constraint.Lattice, a constraint.Atom) *ctype.Type {
	word := int64(p.Declared().Target.PointerSize)
	name := strings.TrimRight(l.Name(a), "*")
	var t *ctype.Type
	if base, ok := l.Lookup(name); ok && base.Builtin() {
		t = builtinType(base, word)
	} else {
		t = p.Type(strings.Replace(name, ":", " ", 1))
	}
	for range len(l.Name(a)) - len(name) {
		if t != nil {
			t = &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: t}
		}
	}
	return t
}

func builtinType(a constraint.Atom, word int64) *ctype.Type {
	switch {
	case a >= constraint.Num8 && a <= constraint.Uint64:
		i := a - constraint.Num8
		return &ctype.Type{Kind: ctype.Int, Sign: ctype.Sign(i / 4), Size: 1 << (i % 4)}
	case a == constraint.Int, a == constraint.Uint:
		return &ctype.Type{Kind: ctype.Int, Sign: ctype.Signed + ctype.Sign(a-constraint.Int), Size: 4}
	case a == constraint.Char:
		return &ctype.Type{Kind: ctype.Char, Size: 1}
	case a == constraint.Bool:
		return &ctype.Type{Kind: ctype.Bool, Size: 1}
	case a == constraint.Float, a == constraint.Double:
		return &ctype.Type{Kind: ctype.Float, Size: 4 << (a - constraint.Float)}
	case a == constraint.LongDouble:
		return &ctype.Type{Kind: ctype.Float, Size: 8 + word}
	case a == constraint.Void:
		return &ctype.Type{Kind: ctype.Void}
	}
	return nil
}
