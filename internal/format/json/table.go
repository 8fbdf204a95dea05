package json

import (
	"encoding/binary"

	"github.com/retyper/retyper/internal/ctype"
)

// table numbers types in order of first use. Records and enums keep their identity; any other
// type shares the id of one with the same structure.
type table struct {
	types   []*ctype.Type // by id
	ids     map[*ctype.Type]int
	byShape map[string]int
	stack   []frame
	key     []byte
}

type frame struct {
	t    *ctype.Type
	next int // the child to visit: each parameter, then Elem
}

// open marks a type whose children are being numbered.
const open = -1

var void = &ctype.Type{Kind: ctype.Void}

func newTable() *table {
	return &table{ids: map[*ctype.Type]int{}, byShape: map[string]int{}}
}

func orVoid(t *ctype.Type) *ctype.Type {
	if t == nil {
		return void
	}
	return t
}

// id numbers t and the types that it is built from. The fields of a record get their ids when
// the record is written.
func (tb *table) id(t *ctype.Type) int {
	t = orVoid(t)
	if id, ok := tb.ids[t]; ok {
		return id
	}
	tb.enter(t)
	for len(tb.stack) > 0 {
		top := &tb.stack[len(tb.stack)-1]
		u, i := top.t, top.next
		top.next++
		switch {
		case i < len(u.Params):
			tb.enter(orVoid(u.Params[i].Type))
		case i == len(u.Params) && hasElem(u):
			tb.enter(orVoid(u.Elem))
		default:
			tb.stack = tb.stack[:len(tb.stack)-1]
			tb.leave(u)
		}
	}
	return tb.ids[t]
}

func hasElem(t *ctype.Type) bool {
	return t.Kind == ctype.Pointer || t.Kind == ctype.Array || t.Kind == ctype.Func || t.Kind == ctype.Typedef
}

func (tb *table) enter(t *ctype.Type) {
	id, seen := tb.ids[t]
	switch {
	case seen && id != open:
	case seen, t.IsRecord(), t.Kind == ctype.Enum: // a type on a cycle cannot wait for its shape
		tb.add(t)
	default:
		tb.ids[t] = open
		tb.stack = append(tb.stack, frame{t: t})
	}
}

func (tb *table) leave(t *ctype.Type) {
	key := tb.shape(t)
	if tb.ids[t] == open {
		if id, ok := tb.byShape[string(key)]; ok {
			tb.ids[t] = id
			return
		}
		tb.add(t)
	}
	tb.byShape[string(key)] = tb.ids[t]
}

func (tb *table) add(t *ctype.Type) {
	tb.ids[t] = len(tb.types)
	tb.types = append(tb.types, t)
}

// shape encodes all that the format says of t. The result is valid until the next call.
func (tb *table) shape(t *ctype.Type) []byte {
	key := append(tb.key[:0], byte(t.Kind), byte(t.Sign), 0, 0)
	number := func(v int64) { key = binary.AppendVarint(key, v) }
	text := func(s string) { number(int64(len(s))); key = append(key, s...) }
	if t.Const {
		key[2] = 1
	}
	if t.Variadic {
		key[3] = 1
	}
	text(t.Name)
	text(t.Convention)
	number(t.Size)
	number(t.Count)
	if hasElem(t) {
		number(int64(tb.ids[orVoid(t.Elem)]))
	}
	number(int64(len(t.Params)))
	for _, p := range t.Params {
		text(p.Name)
		number(int64(tb.ids[orVoid(p.Type)]))
	}
	for _, tag := range t.Tags {
		text(tag)
	}
	tb.key = key
	return key
}
