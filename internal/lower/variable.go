package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// element returns the type of a variable, or of its elements if it is indexed.
func (e *emitter) element(id objectID) (t *ctype.Type, indexed bool) {
	o := e.object(id)
	if t = e.target(id, 0); t.Kind == ctype.Struct {
		e.fill(id)
	}
	strided := slices.ContainsFunc(o.members, func(m member) bool { return m.stride != 0 })
	return t, o.folded || !t.Underlying().IsRecord() && (strided || len(o.members) > 1 && o.extent() >= 2*int32(t.Size) || int64(o.atLeast) >= 2*t.Size)
}

// bytes is the type of so many bytes of which nothing is known.
func (e *emitter) bytes(n int64) *ctype.Type {
	if n <= 8 && n&(n-1) == 0 {
		return e.scalarType(scalarKey{kind: ctype.Int, size: int32(max(n, 1))})
	}
	return e.array(e.scalarType(scalarKey{kind: ctype.Int, size: 1, sign: ctype.Unsigned}), n)
}

// stackVariables is the policy for a slot that is a union and nothing more: it holds one
// variable after another.
func (e *emitter) stackVariables(id objectID, room int64) (types []*ctype.Type) {
	t := e.stackVariable(id, room)
	if t.Kind != ctype.Union || !e.object(id).plain() {
		return []*ctype.Type{t}
	}
	for _, f := range t.Fields {
		types = append(types, f.Type)
	}
	return types
}

// stackVariable is the type of a variable that has room for at most so many bytes. An array
// takes all the room.
func (e *emitter) stackVariable(id objectID, room int64) *ctype.Type {
	t, indexed := e.element(id)
	switch {
	case t.Size == 0, t.Size >= 2*room:
		return e.bytes(room)
	case !indexed || room < 2*t.Size:
		return t
	case room > 16 && room%16 == 8 && t.Size <= 8: // a stack protector leaves a gap before it
		room -= 8
	}
	return e.array(t, room/t.Size)
}

// maxPadding is the most zeros that alignment puts after a global.
const maxPadding = 32

// staticVariable is the type of a global. Its initial value shows how far it goes: an array
// ends where the padding starts.
func (e *emitter) staticVariable(id objectID, g constraint.Global) *ctype.Type {
	t, indexed := e.element(id)
	room := g.Size
	if !g.Exact && g.Filled > 0 && room-g.Filled < maxPadding+t.Size {
		unit := t.Size
		if t.Kind == ctype.Char {
			g.Filled++ // the end of the string
		} else if unit == 0 {
			unit = max(min(int64(g.Address&-g.Address), int64(e.word)), 1) // address 0 has no lowest bit
		}
		room = min(room, (g.Filled+unit-1)/unit*unit)
	}
	switch more := g.Filled > t.Size || g.Exact && room >= 2*t.Size; {
	case t.Size == 0, t.Size >= 2*g.Size:
		return e.bytes(room)
	case !indexed && more && t.Kind == ctype.Pointer:
		return &ctype.Type{Kind: ctype.Struct, Name: e.recordName("struct"), Size: room, Fields: []ctype.Field{{Name: "field_0", Type: t}}}
	case !indexed && (!more || t.Underlying().IsRecord() && room%t.Size != 0), room < 2*t.Size && t.Kind != ctype.Char:
		return t
	}
	return e.array(t, room/t.Size)
}
