package ftdb

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// maxHash is the longest hash that is quoted inside another; a longer one is digested.
const maxHash = 200

// use is a type with its qualifiers: what an entry stands for.
type use struct {
	*ctype.Type
	qual ctype.Qualifiers
}

// table builds the list of types. Entries with equal hashes are one entry.
type table struct {
	abi      *abi.ABI
	entries  []*entry
	origins  []*ctype.Type // of each entry
	ids      map[use]int
	byHash   map[string]int
	labels   map[*ctype.Type]string // what tells each named type from all others in a hash
	repeats  map[string]int
	unfilled []int // named types get their references later, which cuts cycles
}

func digest(parts ...any) string {
	sum := sha256.Sum256(fmt.Appendln(nil, parts...))
	return base64.StdEncoding.EncodeToString(sum[:])
}

func (b *table) id(t *ctype.Type, q ctype.Qualifiers) int {
	if id, ok := b.ids[use{t, q}]; ok && id >= 0 {
		return id
	} else if ok { // a cycle with no name in it
		return b.id(b.abi.Primitive("void"), 0)
	}
	b.ids[use{t, q}] = -1
	e := b.describe(t, q)
	id, ok := b.byHash[e.Hash]
	if !ok {
		id = len(b.entries)
		e.ID, b.byHash[e.Hash] = id, id
		b.entries, b.origins = append(b.entries, e), append(b.origins, t)
		if e.Class == "record" || e.Class == "typedef" {
			b.unfilled = append(b.unfilled, id)
		}
	}
	b.ids[use{t, q}] = id
	return id
}

func (b *table) describe(t *ctype.Type, q ctype.Qualifiers) *entry {
	e := &entry{Str: t.Name, Size: 8 * t.Size, Qualifiers: spellQualifiers(q), Refs: []int{}}
	var letter, label string
	switch t.Kind {
	case ctype.Struct, ctype.Union:
		letter, label, e.Class, e.Union = "R", b.label(t), "record", new(flag(t.Kind == ctype.Union))
		if len(t.Fields) == 0 && t.Size == 0 && t.Align == 0 {
			letter, e.Class = "RF", "record_forward"
		}
	case ctype.Enum:
		letter, label, e.Class = "EF", b.label(t), "enum_forward"
		if len(t.Enumerators) > 0 {
			letter, e.Class, e.Refs = "E", "enum", []int{b.id(&ctype.Type{Kind: ctype.Int, Size: t.Size, Sign: t.Sign}, 0)}
		}
		for _, constant := range t.Enumerators {
			e.Values = append(e.Values, json.RawMessage(strconv.FormatInt(constant.Value, 10)))
			e.Identifiers = append(e.Identifiers, constant.Name)
		}
	case ctype.Typedef:
		letter, label, e.Class, e.Name = "T", b.label(t), "typedef", t.Name
	case ctype.Pointer:
		letter, e.Class, e.Str, e.Refs = "P", "pointer", "*", []int{b.id(t.Elem, pointeeQualifiers(t))}
	case ctype.Array:
		letter, e.Class, e.Str, e.Refs = "CA", "const_array", "[N]", []int{b.id(t.Elem, t.ElemQual|q)}
		if e.Qualifiers = ""; t.Count == 0 {
			letter, e.Class, e.Str = "IA", "incomplete_array", "[]"
		}
	case ctype.Func:
		letter, e.Class, e.Str, e.Refs, e.Variadic = "F", "function", "()", b.signature(t), new(flag(t.Variadic))
		if t.Variadic {
			letter = "FV"
		}
	default:
		if e.Str = b.builtinName(t); e.Str == "" {
			return b.describe(b.bytes(t.Size), q)
		}
		letter, label, e.Class = "B", e.Str, "builtin"
	}
	if label == "" {
		for _, ref := range e.Refs {
			label += b.entries[ref].Hash
			if len(label) > maxHash {
				label = digest(label)
			}
		}
	}
	e.Hash = fmt.Sprintf("%s:%s:%s:%d;", letter, e.Qualifiers, label, e.Size)
	return e
}

// pointeeQualifiers adds const where only the pointer says so, as in an inferred type.
func pointeeQualifiers(pointer *ctype.Type) ctype.Qualifiers {
	q := pointer.ElemQual
	for t := pointer.Elem; t.Kind == ctype.Typedef || t.Kind == ctype.Array; t = t.Elem {
		q |= t.ElemQual
	}
	if pointer.Const && q&ctype.ConstQual == 0 {
		return pointer.ElemQual | ctype.ConstQual
	}
	return pointer.ElemQual
}

func (b *table) signature(t *ctype.Type) []int {
	ids := []int{b.id(t.Elem, t.ElemQual)}
	for _, p := range t.Params {
		ids = append(ids, b.id(asDeclared(p), p.Qual))
	}
	return ids
}

// asDeclared gives a parameter such as key[32] its array type back, which is how CAS writes it.
func asDeclared(p ctype.Param) *ctype.Type {
	isPlainPointer := p.Type.Kind == ctype.Pointer && p.Qual == 0
	if p.Bound == 0 || !isPlainPointer {
		return p.Type
	}
	elem := p.Type.Elem
	if elem.Size == 0 || p.Bound > maxBits/8/elem.Size {
		return p.Type
	}
	return &ctype.Type{Kind: ctype.Array, Elem: elem, ElemQual: pointeeQualifiers(p.Type), Count: p.Bound, Size: p.Bound * elem.Size}
}

func (b *table) label(t *ctype.Type) string {
	if b.labels[t] == "" {
		label := t.Name
		if label == "" {
			members := []any{t.Kind, t.Enumerators}
			for _, f := range t.Fields {
				members = append(members, f.Name, f.Offset)
			}
			label = digest(members...)
		}
		// Typedefs have a name space of their own.
		key := fmt.Sprint(t.Kind == ctype.Typedef, label)
		for b.repeats[key]++; b.repeats[key] > 1; b.repeats[key]++ {
			label = fmt.Sprintf("%s#%d", label, b.repeats[key])
			key = fmt.Sprint(t.Kind == ctype.Typedef, label)
		}
		b.labels[t] = label
	}
	return b.labels[t]
}

// builtinName is empty if the target has no scalar of that kind and size.
func (b *table) builtinName(t *ctype.Type) string {
	if t.Spelling != "" {
		return t.Spelling
	}
	for _, name := range []string{"void", "_Bool", "char", "float", "double", "long double"} {
		if p := b.abi.Primitive(name); p.Kind == t.Kind && p.Size == t.Size {
			return name
		}
	}
	sign := t.Sign
	if t.Kind != ctype.Int {
		sign = ctype.Unsigned
	}
	if integer := b.abi.Integer(t.Size, sign); integer != nil {
		return integer.Spelling
	}
	return ""
}

func (b *table) bytes(size int64) *ctype.Type {
	return &ctype.Type{Kind: ctype.Array, Elem: b.abi.Primitive("unsigned char"), Count: size, Size: size}
}

// finish gives records and typedefs their references.
func (b *table) finish() {
	for ; len(b.unfilled) > 0; b.unfilled = b.unfilled[1:] {
		e, t := b.entries[b.unfilled[0]], b.origins[b.unfilled[0]]
		if t.Kind == ctype.Typedef {
			e.Refs = []int{b.id(t.Elem, t.ElemQual)}
		} else {
			b.members(e, t)
		}
	}
}

func (b *table) members(e *entry, t *ctype.Type) {
	e.Decls, e.BitFields, e.RefNames, e.MemberOffsets = []int{}, map[int]int{}, []string{}, []int64{}
	add := func(name string, member *ctype.Type, q ctype.Qualifiers) {
		e.Refs, e.RefNames = append(e.Refs, b.id(member, q)), append(e.RefNames, name)
	}
	declare := func(inner *ctype.Type) {
		name := "__!recorddecl__"
		switch {
		case inner.Kind == ctype.Enum && inner.Name == "":
			name = "__!anonenum__"
		case inner.Kind == ctype.Enum:
			name = "__!enumdecl__"
		case inner.Name == "":
			name = anonymousRecord
		}
		e.Decls = append(e.Decls, len(e.Refs))
		add(name, inner, 0)
	}
	// A record that no compiler laid out keeps its layout, even for a reader that ignores
	// offsets, by having its gaps as members.
	var end int64
	padTo := func(offset int64) {
		if offset > end && t.Align == 0 {
			if t.Kind == ctype.Union {
				end = 0
			}
			add(fmt.Sprintf("%s%x", gapPrefix, end), b.bytes(offset-end), 0)
			e.MemberOffsets = append(e.MemberOffsets, 8*end)
		}
	}
	nested := t.Nested
	for i, f := range t.Fields {
		padTo(f.Offset)
		anonymous := f.Name == "" && f.Type.IsRecord() && f.Type.Name == ""
		for ; len(nested) > 0 && nested[0].Before <= i; nested = nested[1:] {
			if !anonymous || nested[0].Type != f.Type {
				declare(nested[0].Type)
			}
		}
		switch {
		case anonymous:
			declare(f.Type)
		case f.BitSize > 0:
			e.BitFields[len(e.Refs)] = f.BitSize
			add(cmp.Or(f.Name, unnamedBits), f.Type, f.Qual)
		default:
			add(cmp.Or(f.Name, fmt.Sprintf("field_%x", f.Offset)), f.Type, f.Qual)
		}
		e.MemberOffsets = append(e.MemberOffsets, 8*f.Offset+int64(f.BitOffset))
		end = max(end, f.Offset+f.Type.Size)
	}
	padTo(t.Size)
	for _, n := range nested {
		declare(n.Type)
	}
}
