// Package provider writes the result file that GrammaTech's Ghidra plugin expects of its provider.
//
// The plugin's Java side knows few type strings and throws on any other. It has no void, arrays,
// unions or typedefs, and takes a nested struct for 8 bytes, so every struct is written flat.
package provider

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

const (
	unknown  = "char1_t[0]" // Ghidra's undefined1
	noResult = "None"       // leaves the return type alone
)

// Past these limits a struct's further bytes stay undefined in Ghidra.
const (
	maxElements = 256     // of one array
	maxMembers  = 1 << 14 // visited to flatten one struct
)

type structEntry struct {
	Type   string  `json:"type"`
	Name   string  `json:"name"`
	Fields []field `json:"fields"`
}

type field struct {
	Name   string `json:"name"`
	Type   string `json:"type"`
	Offset int64  `json:"offset"`
}

type functionEntry struct {
	Type   string  `json:"type"`
	Name   string  `json:"name"`
	Params []param `json:"params"`
	Ret    string  `json:"ret"`
}

type param struct {
	Index int    `json:"index"`
	Type  string `json:"type"`
}

type writer struct {
	*cname.Names
	taken      map[string]bool // structs and functions share one name space
	structs    map[*ctype.Type]string
	pending    []*ctype.Type // structs that are named and not yet written
	signatures map[string]string
	callbacks  []any
}

// Write writes an entry for each function of p that has a parameter or a result, after those for
// the types that they use. It leaves to Ghidra the parameters that source does not mention.
func Write(out io.Writer, p *ctype.Program, source *constraint.Program) error {
	w := &writer{Names: cname.Assign(p), taken: map[string]bool{}, structs: map[*ctype.Type]string{}, signatures: map[string]string{}}
	for _, f := range slices.Concat(p.Functions, p.Imports) {
		w.taken[f.Name] = true
	}
	var functions []any
	mentioned := mentionedParams(source)
	for _, f := range p.Functions {
		// The plugin finds a function by the name that it sent, so that name is not made safe.
		entry := w.function(f.Name, w.resolve(f.Type))
		entry.Params = slices.DeleteFunc(entry.Params, func(p param) bool { return !mentioned[formal{f.Name, p.Index}] })
		if len(entry.Params) > 0 || entry.Ret != noResult {
			functions = append(functions, entry)
		}
	}
	entries := []any{}
	for i := 0; i < len(w.pending); i++ {
		flat := flattener{writer: w, fields: []field{}, names: map[string]bool{}}
		flat.record(w.pending[i], "", 0)
		entries = append(entries, structEntry{"struct", w.structs[w.pending[i]], flat.fields})
	}
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	return encoder.Encode(append(append(entries, w.callbacks...), functions...))
}

type formal struct {
	function string
	index    int
}

// mentionedParams finds each f.in_N, in f itself or in a caller.
func mentionedParams(p *constraint.Program) map[formal]bool {
	mentioned := map[formal]bool{}
	for _, proc := range p.Procedures {
		for _, t := range proc.Terms {
			if t.Label.Kind != constraint.In || proc.Terms[t.Parent].Parent != constraint.NoTerm {
				continue
			}
			switch v := proc.Vars[t.Var]; v.Kind {
			case constraint.Self:
				mentioned[formal{proc.Name, int(t.Label.Offset)}] = true
			case constraint.Instance:
				mentioned[formal{p.Procedures[v.Ref].Name, int(t.Label.Offset)}] = true
			}
		}
	}
	return mentioned
}

func unique(taken map[string]bool, name string) string {
	for taken[name] {
		name += "_"
	}
	taken[name] = true
	return name
}

func (w *writer) function(name string, t *ctype.Type) functionEntry {
	entry := functionEntry{Type: "function", Name: name, Params: []param{}, Ret: noResult}
	for i, p := range t.Params {
		entry.Params = append(entry.Params, param{i, w.value(p.Type)})
	}
	if ret := w.value(t.Elem); ret != unknown && !isGuess(t.Elem) {
		entry.Ret = ret
	}
	return entry
}

// isGuess reports whether t is void *. The plugin's constraints show a pointer only by its
// fields, so that is what lowering makes of a value with no evidence.
func isGuess(t *ctype.Type) bool { return t.Kind == ctype.Pointer && t.Elem.Kind == ctype.Void }

// resolve returns a legal type that has no typedef anywhere in it.
func (w *writer) resolve(t *ctype.Type) *ctype.Type {
	return w.Legal(t, func(t *ctype.Type) bool { return t.Kind != ctype.Typedef })
}

// value spells a resolved type as that of a parameter, a result or a field.
func (w *writer) value(t *ctype.Type) string {
	switch size := t.Size; {
	case t.Kind == ctype.Pointer && !isGuess(t):
		return w.pointee(t.Elem) + "*"
	case size != 1 && size != 2 && size != 4 && size != 8:
		return unknown
	case t.Kind == ctype.Float && size >= 4:
		return fmt.Sprintf("float%d_t", size)
	case t.Kind == ctype.Bool && size == 1:
		return "bool"
	case t.Kind == ctype.Bool && size == 4:
		return "bool4_t"
	case t.Kind == ctype.Char && size == 1:
		return "char"
	case t.Kind == ctype.Char:
		return fmt.Sprintf("char%d_t", size)
	case t.Kind == ctype.Bool, t.Kind == ctype.Int && t.Sign == ctype.Unsigned:
		return fmt.Sprintf("uint%d_t", 8*size)
	case t.Kind == ctype.Int, t.Kind == ctype.Enum:
		return fmt.Sprintf("int%d_t", 8*size)
	}
	return fmt.Sprintf("char1_t[%d]", t.Size)
}

func (w *writer) pointee(t *ctype.Type) string {
	switch {
	case t.Kind == ctype.Array:
		return w.pointee(t.Elem)
	case t.Kind == ctype.Func:
		return "function_" + w.callback(t)
	case !t.IsRecord():
		return w.value(t)
	case len(t.Fields) == 0:
		return unknown
	}
	if _, ok := w.structs[t]; !ok {
		w.structs[t], w.pending = unique(w.taken, w.Type(t)), append(w.pending, t)
	}
	return "struct " + w.structs[t]
}

// callback returns the name of the entry for a function type.
func (w *writer) callback(t *ctype.Type) string {
	entry := w.function("", t)
	if entry.Ret == noResult { // there is no type of Ghidra's own to keep
		entry.Ret = unknown
	}
	key := fmt.Sprint(entry)
	if _, ok := w.signatures[key]; !ok {
		entry.Name = unique(w.taken, fmt.Sprint("callback_", len(w.callbacks)))
		w.signatures[key], w.callbacks = entry.Name, append(w.callbacks, entry)
	}
	return w.signatures[key]
}

// flattener lists the scalars of a record by offset, leaving out any that overlaps an earlier one.
type flattener struct {
	*writer
	fields  []field
	names   map[string]bool
	end     int64
	visited int
}

func (f *flattener) record(t *ctype.Type, prefix string, base int64) {
	order := make([]int, len(t.Fields))
	for i := range order {
		order[i] = i
	}
	// Of a union, the widest member says most, and a pointer more than a number.
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := t.Fields[i], t.Fields[j]
		return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(b.Type.Size, a.Type.Size), cmp.Compare(b.Type.Kind, a.Type.Kind))
	})
	for _, i := range order {
		f.member(f.resolve(t.Fields[i].Type), prefix+f.Field(t, i), base+t.Fields[i].Offset)
	}
}

func (f *flattener) member(t *ctype.Type, name string, offset int64) {
	if f.visited++; f.visited > maxMembers || len(name) > cname.MaxLength {
		return
	}
	switch {
	case f.Inline(t):
		f.record(t, name, offset)
	case t.IsRecord():
		f.record(t, name+"_", offset)
	case t.Kind == ctype.Array:
		for i := range min(max(t.Count, 1), maxElements) {
			f.member(t.Elem, fmt.Sprint(name, "_", i), offset+i*t.Elem.Size)
		}
	case offset >= f.end && offset <= math.MaxInt32 && f.value(t) != unknown: // Ghidra has no larger offsets
		f.fields, f.end = append(f.fields, field{unique(f.names, name), f.value(t), offset}), offset+t.Size
	}
}
