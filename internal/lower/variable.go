package lower

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// element returns the type of the variable that a layout describes, or of its elements if it is indexed.
func (l *lowerer) element(id graph.LayoutID) (t *ctype.Type, indexed bool) {
	layout := l.Layout(id)
	if scalar := l.forms[id].scalar; scalar != nil && !l.uses(PlainPointers) { // that policy is about pointers only
		t = l.memberType(*scalar, 1)
	} else if t = l.target(id, 0); t.Kind == ctype.Struct {
		l.fill(id)
	}
	if layout.IsArray || t.Underlying().IsRecord() {
		return t, layout.IsArray
	}
	hasIndex := slices.ContainsFunc(layout.Fields, func(f graph.Field) bool { return f.Stride != 0 })
	hasSecond := len(layout.Fields) > 1 && int64(layout.Extent()) >= 2*t.Size || int64(layout.AtLeast) >= 2*t.Size
	return t, hasIndex || hasSecond
}

// bytes is the type of so many bytes of which nothing is known.
func (l *lowerer) bytes(n int64) *ctype.Type {
	if n <= 8 && n&(n-1) == 0 {
		return l.scalar(scalarKey{kind: ctype.Int, size: int32(max(n, 1))})
	}
	return arrayOf(l.scalar(scalarKey{kind: ctype.Int, size: 1, sign: ctype.Unsigned}), n)
}

// ReusedSlots holds because compilers give one slot to variables whose lives do not overlap.
var ReusedSlots = &policy.Policy{
	Name:  "reused-slots",
	Doc:   "A stack slot that is a union and nothing more is one variable for each of its members.",
	Stage: policy.Lower,
}

// stackVariables returns the types of what a slot holds, given the room that it has.
func (l *lowerer) stackVariables(id graph.LayoutID, room int64) (types []*ctype.Type) {
	t := l.stackVariable(id, room)
	if t.Kind != ctype.Union || !l.Layout(id).IsPlain() || !l.uses(ReusedSlots) {
		return []*ctype.Type{t}
	}
	for _, f := range t.Fields {
		types = append(types, f.Type)
	}
	return types
}

// StackBuffers undoes the cut that a pointer into the middle of a buffer makes in the frame.
//
//	char b[40]; b[0] = '>'; b[1] = ' '; recv(s, b + 2, 30, 0);
var StackBuffers = &policy.Policy{
	Name:  "stack-buffers",
	Doc:   "A long array of bytes on the stack that is not aligned is the rest of the array of bytes before it.",
	Stage: policy.Lower,
}

func (l *lowerer) continuesBuffer(first, next *ctype.Local) bool {
	const alignedFrom, alignment = 16, 4 // compilers align an array of so many bytes at least so much
	isBytes := func(v *ctype.Local) bool { return v.Type.Kind == ctype.Array && v.Type.Elem.Size == 1 }
	touches := first.Offset+first.Type.Size == next.Offset
	return isBytes(first) && isBytes(next) && touches && next.Type.Size >= alignedFrom && next.Offset%alignment != 0 && l.uses(StackBuffers)
}

// stackVariable gives an array all the room.
func (l *lowerer) stackVariable(id graph.LayoutID, room int64) *ctype.Type {
	const stackAlignment, canary = 16, 8
	t, indexed := l.element(id)
	switch {
	case t.Size == 0 || t.Size >= 2*room:
		return l.bytes(room)
	case !indexed || room < 2*t.Size:
		return t
	case room > stackAlignment && room%stackAlignment == canary && t.Size <= canary: // a stack protector leaves a gap before it
		room -= canary
	}
	return l.rows(t, l.forms[id].scalar, room/t.Size)
}

func (l *lowerer) global(i int) *ctype.Global {
	g := l.Sketches.Globals[i]
	out := &ctype.Global{Name: g.Name, Address: g.Address, HasAddress: g.Address != 0, Const: g.ReadOnly, ThreadLocal: g.ThreadLocal}
	l.margin = settled
	switch known := l.Profile.Global(g.Name); {
	case !g.Storage:
		out.Type = l.value(l.Globals[i], 0)
	case g.Address == 0 && strings.HasPrefix(g.Name, "&"): // it is imported
		return nil
	// A pack says nothing of a variable that the binary defines, for that may be the pack's own library.
	case known != nil && (l.userGlobals[g.Name] || known.Type.Size == g.Size && l.Profile.IsOfSystem(g.Name)):
		out.Type, out.Confidence = known.Type, cmp.Or(known.Confidence, ctype.High)
	case g.Device:
		out.Type = l.device(l.LayoutOf(l.Globals[i]), g)
	default:
		out.Type = l.staticVariable(l.LayoutOf(l.Globals[i]), g)
	}
	out.Literal = g.Storage && g.Name == hexName("str_", int64(g.Address))
	if out.Literal {
		out.Confidence = ctype.High
	} else if out.Confidence == 0 {
		about := guess.Subject{Other: int32(i + 1)}
		out.Confidence = l.confidence(about, l.Globals[i], outcome{Type: out.Type, role: ofGlobal, view: graph.View{End: int32(min(out.Type.Size, graph.MaxSize))}, use: resultUse{read: int32(guess.Flags(g.Exact))}})
	}
	return out
}

func (l *lowerer) staticVariable(id graph.LayoutID, g constraint.Global) *ctype.Type {
	t, indexed := l.element(id)
	room, filled := l.initialisedRoom(g, t)
	isMergedStruct := t.Kind == ctype.Struct && l.Layout(id).Views > 0 && l.states[id] == finished && !l.Layout(id).IsNamed()
	holdsMore := filled > t.Size || g.Exact && room >= 2*t.Size
	switch {
	case t.Size == 0 || t.Size >= 2*g.Size:
		return l.bytes(room)
	case isMergedStruct && t.Size > g.Size:
		return l.beginning(t, g.Size)
	case !indexed && holdsMore && t.Kind == ctype.Pointer: // more likely a struct than an array
		return &ctype.Type{Kind: ctype.Struct, Name: l.recordName("struct"), Size: room, Fields: []ctype.Field{{Name: "field_0", Type: t}}}
	case !indexed && (!holdsMore || t.Underlying().IsRecord() && room%t.Size != 0):
		return t
	case room < 2*t.Size && t.Kind != ctype.Char:
		return t
	}
	return l.rows(t, l.forms[id].scalar, room/t.Size)
}

// beginning returns a struct of the fields of another that fit in some bytes. It is for a global
// that a merge has made longer than the room before the next one.
func (l *lowerer) beginning(whole *ctype.Type, size int64) *ctype.Type {
	key := beginningKey{whole, size}
	if l.beginnings[key] == nil {
		fields := slices.DeleteFunc(slices.Clone(whole.Fields), func(f ctype.Field) bool { return f.Offset+f.Type.Size > size })
		l.beginnings[key] = &ctype.Type{Kind: ctype.Struct, Name: l.recordName("struct"), Size: size, Fields: fields}
	}
	return l.beginnings[key]
}

type beginningKey struct {
	whole *ctype.Type
	size  int64
}

// InitialValues tells a table from the padding after it.
var InitialValues = &policy.Policy{
	Name:  "initial-values",
	Doc:   "A global of unknown size ends with the last element that does not start as zero.",
	Stage: policy.Lower,
}

// maxPadding is the most zeros that alignment puts after a global.
const maxPadding = 32

// initialisedRoom returns the bytes that a global of some element type covers, and how many of
// them its initial value shows.
func (l *lowerer) initialisedRoom(g constraint.Global, element *ctype.Type) (room, filled int64) {
	if !l.uses(InitialValues) {
		return g.Size, 0
	}
	if g.Exact || g.Filled == 0 || g.Size-g.Filled >= maxPadding+element.Size {
		return g.Size, g.Filled
	}
	unit, filled := element.Size, g.Filled
	if element.Kind == ctype.Char {
		filled++ // the end of the string
	} else if unit == 0 {
		unit = max(min(int64(g.Address&-g.Address), int64(l.Word)), 1) // address 0 has no lowest bit
	}
	return min(g.Size, (filled+unit-1)/unit*unit), filled
}
