package ftdb

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

const (
	maxNesting = 1000 // types inside one another with no pointer between
	maxBits    = int64(1) << 43
	maxBitSize = 128
)

// reader turns entries into types. The first error sticks, and void stands in for what caused it.
type reader struct {
	abi     *abi.ABI
	program *ctype.Program
	sources map[int]string
	entries map[int]*entry
	plain   map[int]int // from a qualified or forward entry to the one that defines its type
	built   map[int]*ctype.Type
	open    []pointer        // their targets come last, since only they may close a cycle
	foreign map[string][]int // the ids of the types that we cannot express, by class
	depth   int
	err     error
}

type pointer struct {
	*ctype.Type
	to int
}

func newReader(entries []*entry, target ctype.Target) *reader {
	r := &reader{abi: abi.New(target), program: &ctype.Program{Target: target}, sources: map[int]string{},
		entries: map[int]*entry{}, plain: map[int]int{}, built: map[int]*ctype.Type{}, foreign: map[string][]int{}}
	shape := func(e *entry) string { return fmt.Sprint(e.Class, e.Str, e.Size, e.Refs, e.RefNames, e.Identifiers) }
	// Where two records have one shape, the rest of their hashes may still tell them apart.
	label := func(e *entry) string {
		parts := strings.SplitN(e.Hash, ":", 3)
		return shape(e) + parts[len(parts)-1]
	}
	first := map[string]*entry{}
	for _, qualified := range []bool{false, true} {
		for _, e := range entries {
			if r.entries[e.ID] = e; (e.qualifiers() != 0) != qualified {
				continue
			}
			if same := cmp.Or(first[label(e)], first[shape(e)]); qualified && same != nil {
				r.plain[e.ID] = same.ID
				continue
			}
			for _, key := range []string{label(e), shape(e), e.Class + " " + e.Str} {
				first[key] = cmp.Or(first[key], e)
			}
		}
	}
	for _, e := range entries {
		if class, ok := strings.CutSuffix(e.Class, "_forward"); ok && e.Str != "" && first[class+" "+e.Str] != nil {
			r.plain[e.ID] = first[class+" "+e.Str].ID
		}
	}
	return r
}

func (r *reader) fail(format string, args ...any) *ctype.Type {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
	return r.abi.Primitive("void")
}

func (r *reader) warn(format string, args ...any) {
	r.program.Warnings = append(r.program.Warnings, ctype.Warning{Message: fmt.Sprintf(format, args...)})
}

func (r *reader) qualifiers(id int) ctype.Qualifiers {
	if e := r.entries[id]; e != nil {
		return e.qualifiers()
	}
	return 0
}

func (r *reader) build(id int) *ctype.Type {
	if plain, ok := r.plain[id]; ok {
		id = plain
	}
	t, entered := r.built[id]
	switch e := r.entries[id]; {
	case t != nil:
		return t
	case e == nil:
		return r.fail("there is no type with id %d", id)
	case entered:
		return r.fail("type %d contains itself", id)
	case r.depth == maxNesting:
		return r.fail("type %d is nested deeper than the limit of %d", id, maxNesting)
	case e.Size < 0 || e.Size > maxBits:
		return r.fail("the size of type %d is negative or over the limit of %d bits", id, maxBits)
	default:
		r.built[id] = nil
		r.depth++
		t = r.convert(e)
		r.depth--
		r.built[id] = t
		return t
	}
}

func (r *reader) convert(e *entry) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Unknown, Size: e.Size / 8}
	switch e.Class {
	case "builtin":
		name := e.Str
		if name == "bool" {
			name = "_Bool"
		}
		if known := r.abi.Primitive(strings.Fields(name)...); known != nil && known.Size == t.Size {
			return known
		} else if known != nil && known.Kind != ctype.Void {
			t.Kind, t.Sign = known.Kind, known.Sign
		}
	case "record", "record_forward":
		if t.Kind, t.Name = ctype.Struct, e.Str; e.Union != nil && bool(*e.Union) {
			t.Kind = ctype.Union
		}
		if e.Class == "record" && !r.members(t, e) {
			r.warn("record %.80q (type %d) is left opaque: its members do not fit its size or its offsets", e.Str, e.ID)
			t.Fields, t.Nested, t.Size, t.Align = nil, nil, e.Size/8, 0
		}
	case "enum", "enum_forward":
		r.enum(t, e)
	case "pointer", "decayed_pointer", "lv_reference", "rv_reference",
		"typedef", "const_array", "incomplete_array", "variable_array", "function":
		return r.derived(t, e)
	default:
		r.foreign[e.Class] = append(r.foreign[e.Class], e.ID)
	}
	if t.Kind == ctype.Unknown && t.Size == 0 {
		return r.abi.Primitive("void")
	}
	return t
}

// warnOfForeignClasses warns once for each class, since a C++ database has thousands of templates.
func (r *reader) warnOfForeignClasses() {
	for _, class := range slices.Sorted(maps.Keys(r.foreign)) {
		ids := r.foreign[class]
		r.warn("types of the unknown class %.80q keep only their size: type %d and %d more", class, slices.Min(ids), len(ids)-1)
	}
}

func (r *reader) derived(t *ctype.Type, e *entry) *ctype.Type {
	if len(e.Refs) == 0 {
		return r.fail("type %d refers to no type", e.ID)
	}
	t.ElemQual = r.qualifiers(e.Refs[0])
	switch {
	case e.Class == "function":
		return r.signature(e.Refs, e.Variadic != nil && bool(*e.Variadic))
	case e.Class == "typedef":
		t.Kind, t.Name, t.Elem = ctype.Typedef, cmp.Or(e.Name, e.Str), r.build(e.Refs[0])
		t.Size = t.Elem.Size
	case strings.HasSuffix(e.Class, "_array"):
		if t.Kind, t.Elem = ctype.Array, r.build(e.Refs[0]); t.Elem.Size > 0 {
			t.Count = t.Size / t.Elem.Size
		}
	default:
		t.Kind, t.Size = ctype.Pointer, int64(r.abi.Target.PointerSize)
		r.open = append(r.open, pointer{t, e.Refs[0]})
	}
	links := 0
	for u := t; u.Kind == ctype.Typedef || u.Kind == ctype.Array; u = u.Elem {
		if links++; links > maxNesting {
			return r.fail("type %d is nested deeper than the limit of %d", e.ID, maxNesting)
		}
	}
	return t
}

func (r *reader) finishPointers() {
	for ; len(r.open) > 0; r.open = r.open[1:] {
		p := r.open[0]
		*p.Type = *r.abi.Pointer(r.build(p.to), p.ElemQual)
	}
}

func (r *reader) signature(ids []int, variadic bool) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Func, Elem: r.build(ids[0]), ElemQual: r.qualifiers(ids[0]), Variadic: variadic}
	for _, id := range ids[1:] {
		t.Params = append(t.Params, r.parameter(id))
	}
	return t
}

// parameter returns the type that is really passed. CAS writes the type that was declared.
//
//	int sum(unsigned char key[32], va_list ap, int g(int));   // three pointers
func (r *reader) parameter(id int) ctype.Param {
	t, q := r.build(id), r.qualifiers(id)
	switch u := t.Underlying(); u.Kind {
	case ctype.Func:
		return ctype.Param{Type: r.abi.Pointer(t, 0)}
	case ctype.Array:
		for ; t != u; t = t.Elem {
			q |= t.ElemQual
		}
		return ctype.Param{Type: r.abi.Pointer(u.Elem, q|u.ElemQual), Bound: u.Count}
	}
	return ctype.Param{Type: t, Qual: q}
}

func (r *reader) enum(t *ctype.Type, e *entry) {
	t.Kind, t.Name, t.Size = ctype.Enum, e.Str, cmp.Or(t.Size, 4)
	if len(e.Refs) > 0 {
		t.Sign = r.build(e.Refs[0]).Underlying().Sign
	}
	for i, raw := range e.Values {
		digits, negative := strings.CutPrefix(strings.Trim(string(raw), `"`), "-")
		n, err := strconv.ParseUint(digits, 10, 64)
		if err != nil { // an expression in a template
			continue
		}
		if negative {
			n = -n
		}
		name := fmt.Sprintf("%s_%d", cmp.Or(e.Str, "value"), i)
		if i < len(e.Identifiers) {
			name = e.Identifiers[i]
		}
		t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: name, Value: int64(n)})
	}
}
