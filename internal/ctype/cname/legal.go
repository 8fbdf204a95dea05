package cname

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// A type graph may be deep, cyclic or exponentially larger as text. Past these limits, which
// apply to one declaration, a pointer is spelt void * and an array as bytes.
const (
	maxDerivations = 32 // pointers, arrays and functions inside one another
	maxSignatures  = 64 // function types
)

var (
	void     = &ctype.Type{Kind: ctype.Void}
	byteType = &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: 1}
)

// MaxObjectSize is the size of the largest array or record that compilers accept for the target.
func (n *Names) MaxObjectSize() int64 {
	if n.target.PointerSize == 4 {
		return 1<<31 - 1
	}
	return 1 << 48
}

// Legal returns the nearest type to t that C can spell: a small tree whose leaves are scalars
// and named types, with no array of void, no function that returns an array, and the like.
// Scalars that the target lacks become Unknown.
//
// If defined is not nil, it says which records and typedefs the compiler has seen so far. Other
// typedefs are replaced by their targets, and arrays of other records by bytes.
func (n *Names) Legal(t *ctype.Type, defined func(*ctype.Type) bool) *ctype.Type {
	if defined == nil {
		defined = func(t *ctype.Type) bool { return !t.IsRecord() || len(t.Fields) > 0 || t.Size > 0 }
	}
	l := legaliser{Names: n, defined: defined}
	return l.legal(t)
}

type legaliser struct {
	*Names
	defined    func(*ctype.Type) bool
	path       []*ctype.Type
	signatures int
}

func (l *legaliser) legal(t *ctype.Type) *ctype.Type {
	if t == nil {
		return void
	}
	switch t.Kind {
	case ctype.Typedef:
		if l.defined(t) {
			return t
		}
		return l.legal(l.Underlying(t))
	case ctype.Void, ctype.Struct, ctype.Union, ctype.Enum:
		return t
	case ctype.Pointer, ctype.Array, ctype.Func:
		return l.derived(t)
	}
	switch {
	case t.Size <= 0 || t.Size > l.MaxObjectSize():
		return void
	case l.scalar(t) == "":
		return &ctype.Type{Kind: ctype.Unknown, Size: t.Size, Tags: t.Tags}
	}
	return t
}

func (l *legaliser) derived(t *ctype.Type) *ctype.Type {
	cut := len(l.path) >= maxDerivations || slices.Contains(l.path, t)
	l.path = append(l.path, t)
	defer func() { l.path = l.path[:len(l.path)-1] }()
	c := *t
	switch t.Kind {
	case ctype.Pointer:
		c.Size, c.Elem = int64(l.target.PointerSize), void
		if !cut {
			c.Elem = l.legal(t.Elem)
		}
	case ctype.Array:
		c.Elem = nil
		if !cut {
			c.Elem = l.element(t.Elem)
		}
		if c.Elem == nil {
			c.Elem, c.Count = byteType, t.Size
		}
		stride := max(l.sizeOf(c.Elem), 1)
		if c.Count < 0 || c.Count > l.MaxObjectSize()/stride {
			c.Count = 0
		}
		c.Size = c.Count * stride
	default:
		if l.signatures++; cut || l.signatures > maxSignatures {
			return void
		}
		c.Elem = l.result(t.Elem)
		c.Params = slices.Clone(t.Params)
		for i, p := range t.Params {
			if c.Params[i].Type = l.legal(p.Type); l.isVoid(c.Params[i].Type) {
				c.Params[i].Type = &ctype.Type{Kind: ctype.Unknown, Size: int64(l.target.PointerSize)}
			}
		}
	}
	return &c
}

func (l *legaliser) isVoid(t *ctype.Type) bool {
	switch u := l.Underlying(t); u.Kind {
	case ctype.Unknown, ctype.Bool, ctype.Char, ctype.Int, ctype.Float:
		return u.Size <= 0 || u.Size > l.MaxObjectSize()
	default:
		return u.Kind == ctype.Void
	}
}

// sizeOf is the size of a legal type, or a little more.
func (l *legaliser) sizeOf(t *ctype.Type) int64 {
	t = l.Underlying(t)
	if t.Kind == ctype.Pointer {
		return int64(l.target.PointerSize)
	}
	return t.Size
}

// element returns t as the element of an array, or nil if it is incomplete.
func (l *legaliser) element(t *ctype.Type) *ctype.Type {
	t = l.legal(t)
	u := l.Underlying(t)
	switch {
	case l.isVoid(t), u.Kind == ctype.Func, u.IsRecord() && !l.defined(u):
		return nil
	case u.Kind != ctype.Array:
		return t
	}
	if u != t { // a typedef, which may hide an array of unknown count
		u = l.legal(u)
	}
	if u.Count > 0 {
		return t
	}
	return &ctype.Type{Kind: ctype.Array, Elem: u.Elem, Count: 1, Size: l.sizeOf(u.Elem)}
}

// result returns t as the result of a function, which can be neither an array nor a function.
func (l *legaliser) result(t *ctype.Type) *ctype.Type {
	if t != nil {
		switch u := l.Underlying(t); u.Kind {
		case ctype.Array:
			t = &ctype.Type{Kind: ctype.Unknown, Size: u.Size}
		case ctype.Func:
			t = &ctype.Type{Kind: ctype.Pointer, Elem: t}
		}
	}
	return l.legal(t)
}
