package archive

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
)

// VaListParam names the typedef that stands, in a portable layer, for whatever the target passes as a va_list.
const VaListParam = "va_list parameter"

func (l *Library) vaListParam() *ctype.Type {
	layer, id, _ := l.find(functionKey + "vprintf")
	return l.decode(layer, id).Params[1].Type
}

// head reads the start of a type, with the target's size if it is a scalar.
func (l *Library) head(layer *Layer, id int64) head {
	h := layer.head(id)
	if !layer.Portable {
		return h
	}
	if h.Kind == ctype.Pointer {
		h.Size = int64(l.abi.Target.PointerSize)
	} else if primitive := l.abi.Primitive(h.Spelling); h.Spelling != "" && primitive != nil {
		h.Size, h.Align = primitive.Size, primitive.Align
	}
	h.Convention = l.convention(layer, h.Convention)
	return h
}

// convention drops the convention of a portable layer's function on all targets but 32-bit Windows.
func (l *Library) convention(layer *Layer, name string) string {
	if t := l.abi.Target; layer.Portable && (t.Arch != "x86-32" || t.OS != "windows") {
		return ""
	}
	return name
}

// size gives a type its size, after the types that it holds.
func (l *Library) size(t *ctype.Type) {
	portable, isUnsized := l.unsized[t]
	if !isUnsized {
		return
	}
	delete(l.unsized, t)
	switch {
	case t.Kind == ctype.Typedef: // its target may be another layer's
		l.size(t.Elem)
		t.Size = t.Elem.Size
	case portable && t.Kind == ctype.Array:
		l.size(t.Elem)
		t.Size = t.Count * t.Elem.Size
	case portable && t.IsRecord():
		for _, f := range t.Fields {
			l.size(f.Type)
		}
		LayOut(l.abi, t)
	}
}

// LayOut places the fields of a record as the target does without attributes.
// A record that holds an opaque one becomes opaque itself.
func LayOut(a *abi.ABI, record *ctype.Type) {
	if link.Opaque(record) || slices.ContainsFunc(record.Fields, func(f ctype.Field) bool { return isIncomplete(f.Type) }) {
		record.Fields, record.Size, record.Align = nil, 0, 0
		return
	}
	members := make([]abi.Member, len(record.Fields))
	for i, f := range record.Fields {
		members[i] = abi.Member{Field: f, IsBitField: f.BitSize > 0}
	}
	a.Layout(record, members, abi.Rules{})
}

// isIncomplete reports whether t is an opaque record or an array of them.
func isIncomplete(t *ctype.Type) bool {
	for t.Kind == ctype.Typedef || t.Kind == ctype.Array {
		t = t.Elem
	}
	return link.Opaque(t)
}
