// Package archive is the form in which built-in profiles are embedded. One declaration can be
// decoded without touching the rest, so a large profile costs nothing until it is used.
// Archives are made by go generate and never come from users.
//
// An archive starts with two little-endian 32-bit counts, of types and of entries, then the
// offset of each. Entries are sorted by key. Everything else is varints; a type is its index
// plus one, and a string is its length and its bytes.
//
// A Library reads several archives, its layers, as one. Layers share types by name:
//
//   - A layer lists the types that it defines. The first layer to list a name owns it.
//   - It borrows the others, as zlib borrows size_t. Its own copy serves only if no layer lists the name.
//   - A portable layer suits every target: its sizes and offsets are computed as it is decoded.
package archive

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// The first byte of an entry's key; the name follows.
const (
	functionKey = "f"
	globalKey   = "g"
	typeKey     = "t"
	borrowedKey = "b"
)

type record []byte

func (r *record) ints(values ...int64) {
	for _, v := range values {
		*r = binary.AppendVarint(*r, v)
	}
}

func (r *record) string(s string) {
	r.ints(int64(len(s)))
	*r = append(*r, s...)
}

func flag(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

type writer struct {
	types   []record
	ids     map[*ctype.Type]int64
	shapes  map[string]int64 // types with no identity share a record
	pending []*ctype.Type
}

// Write encodes what inference uses of p. Of two declarations with one name, the first is found.
// It lists every named type but the borrowed ones.
func Write(p *ctype.Program, borrowed map[*ctype.Type]bool) []byte {
	w := writer{ids: map[*ctype.Type]int64{}, shapes: map[string]int64{}}
	entries := map[string]record{}
	add := func(key string, t *ctype.Type, noReturnOrConst bool, convention string) {
		if entries[key] == nil {
			var r record
			r.string(key)
			r.ints(w.id(t), flag(noReturnOrConst))
			r.string(convention)
			entries[key] = r
		}
	}
	for _, f := range p.Functions {
		add(functionKey+f.Name, f.Type, f.NoReturn, f.Convention)
	}
	for _, g := range p.Globals {
		add(globalKey+g.Name, g.Type, g.Const, "")
	}
	for _, t := range link.Reached(p) {
		if t.Name != "" && borrowed[t] {
			add(borrowedKey+link.Name(t), t, false, "")
		} else if t.Name != "" {
			add(typeKey+link.Name(t), t, false, "")
		}
	}
	for ; len(w.pending) > 0; w.pending = w.pending[1:] {
		r := w.encode(w.pending[0])
		w.types[w.ids[w.pending[0]]-1] = r
	}

	records := w.types
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		records = append(records, entries[key])
	}
	out := binary.LittleEndian.AppendUint32(nil, uint32(len(w.types)))
	out = binary.LittleEndian.AppendUint32(out, uint32(len(entries)))
	offset := len(out) + 4*len(records)
	for _, r := range records {
		out = binary.LittleEndian.AppendUint32(out, uint32(offset))
		offset += len(r)
	}
	return append(out, slices.Concat(records...)...)
}

func (w *writer) id(t *ctype.Type) int64 {
	if t == nil || w.ids[t] != 0 {
		return w.ids[t]
	}
	if t.Name != "" || t.IsRecord() {
		w.types, w.pending = append(w.types, nil), append(w.pending, t)
		w.ids[t] = int64(len(w.types))
		return w.ids[t]
	}
	r := w.encode(t)
	if w.shapes[string(r)] == 0 {
		w.types = append(w.types, r)
		w.shapes[string(r)] = int64(len(w.types))
	}
	w.ids[t] = w.shapes[string(r)]
	return w.ids[t]
}

func (w *writer) encode(t *ctype.Type) record {
	var r record
	r.string(t.Name)
	r.ints(int64(t.Kind), t.Size, int64(len(t.Fields)))
	r.ints(int64(t.Sign), flag(t.Const), flag(t.Variadic), t.Count, t.Align)
	r.string(t.Spelling)
	r.string(t.Convention)
	r.ints(w.id(t.Elem))
	for _, f := range t.Fields {
		r.string(f.Name)
		r.ints(f.Offset, int64(f.BitOffset), int64(f.BitSize), w.id(f.Type))
	}
	r.ints(int64(len(t.Params)))
	for _, p := range t.Params {
		r.string(p.Name)
		r.ints(w.id(p.Type))
	}
	r.ints(int64(len(t.Enumerators)))
	for _, e := range t.Enumerators {
		r.string(e.Name)
		r.ints(e.Value)
	}
	return r
}
