package gtirb

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// Limits on a type table. docs/gtirb.md lists them.
const (
	maxTypeDepth = 100     // of pointers, arrays, aliases, functions and embedded structs
	maxTypeParts = 1 << 16 // of one type written out, with structs by name
	maxTypeSize  = 1 << 40
)

// TypeName is the name of a struct or an alias. One is made up if the file gives none.
func TypeName(id UUID, names map[UUID]string) string {
	if names[id] != "" {
		return names[id]
	}
	return fmt.Sprintf("type_%x", id[:6])
}

// Declarations returns the prototypes of a module. That of a stub which forwards to a function
// of another file is an import. A function is named only if it has a symbol.
func Declarations(m *Module, target ctype.Target) (*ctype.Program, error) {
	r, p := &Reader{Module: m}, &ctype.Program{Target: target}
	prototypes := Prototypes.Read(r)
	if len(prototypes) == 0 {
		return p, errors.Join(r.Problems...)
	}
	c := &converter{table: Types.Read(r), names: TypeNames.Read(r), word: int64(target.PointerSize),
		types: map[UUID]*ctype.Type{}, parts: map[*ctype.Type]int{}, heights: map[*ctype.Type]int{}}
	blocks, symbols, forwarding := m.Blocks(), m.SymbolsByUUID(), Forwarding.Read(r)
	functions := r.Functions(blocks)
	if len(r.Problems) > 0 {
		return nil, r.Problems[0]
	}
	for _, function := range functions {
		id, ok := prototypes[function.UUID]
		if !ok {
			continue
		}
		f := &ctype.Function{Name: fmt.Sprintf("sub_%x", function.Entry.Address), Type: c.convert(id, 0).Underlying()}
		if f.Type.Kind != ctype.Func {
			c.fail("gives the function at %#x a type that is not a function", function.Entry.Address)
		}
		if to := symbols[forwarding[function.Symbol]]; to != nil {
			f.Name, p.Imports = to.Name, append(p.Imports, f)
			continue
		}
		if s := symbols[function.Symbol]; s != nil && !IsLabel(s.Name) {
			f.Name = s.Name
		}
		f.Address, f.HasAddress, f.Thumb = function.Entry.Address, true, function.Entry.Thumb
		p.Functions = append(p.Functions, f)
	}
	if c.finish(); c.err != nil {
		return nil, c.err
	}
	return p, nil
}

// converter makes C types of the entries of a type table. It keeps the first error.
type converter struct {
	table   map[UUID]Variant
	names   map[UUID]string
	word    int64
	types   map[UUID]*ctype.Type
	structs []UUID // their fields are converted last, so only they can close a cycle
	parts   map[*ctype.Type]int
	heights map[*ctype.Type]int
	err     error
}

func (c *converter) fail(format string, args ...any) *ctype.Type {
	if c.err == nil {
		c.err = fmt.Errorf("the GTIRB type table "+format, args...)
	}
	return &ctype.Type{}
}

func (c *converter) size(value any) int64 {
	if value.(uint64) > maxTypeSize {
		c.fail("exceeds the limit of %d for a size, count or offset", uint64(maxTypeSize))
		return 0
	}
	return int64(value.(uint64))
}

func (c *converter) tooDeep(depth int) bool {
	if depth > maxTypeDepth {
		c.fail("has a type that contains itself, or exceeds the limit of %d levels", maxTypeDepth)
	}
	return c.err != nil
}

func (c *converter) convert(id UUID, depth int) *ctype.Type {
	entry, ok := c.table[id]
	switch {
	case c.types[id] != nil:
		return c.types[id]
	case !ok || c.tooDeep(depth):
		return c.fail("lacks the type %x", id)
	}
	t, parts := &ctype.Type{}, 1
	part := func(id any) *ctype.Type {
		t := c.convert(id.(UUID), depth+1)
		parts += c.parts[t]
		return t
	}
	switch list, _ := entry.Value.(List); entry.Index {
	case UnknownType:
		t.Kind, t.Size = ctype.Unknown, c.size(entry.Value)
	case BoolType:
		t.Kind, t.Size = ctype.Bool, 1
	case IntType:
		if t.Kind, t.Sign, t.Size = ctype.Int, ctype.Signed, c.size(list[1]); list[0] == int64(0) {
			t.Sign = ctype.Unsigned
		}
	case CharType:
		t.Kind, t.Size = ctype.Char, c.size(entry.Value)
	case FloatType:
		t.Kind, t.Size = ctype.Float, c.size(entry.Value)
	case FunctionType:
		t.Kind, t.Elem = ctype.Func, part(list[0])
		for _, param := range list[1].(List) {
			t.Params = append(t.Params, ctype.Param{Type: part(param)})
		}
	case PointerType:
		t.Kind, t.Size, t.Elem = ctype.Pointer, c.word, part(entry.Value)
	case ArrayType:
		t.Kind, t.Count, t.Elem = ctype.Array, c.size(list[1]), part(list[0])
		if t.Size = t.Count * t.Elem.Size; t.Count > maxTypeSize/max(t.Elem.Size, 1) {
			return c.fail("exceeds the limit of %d bytes in an array", uint64(maxTypeSize))
		}
	case StructType:
		t.Kind, t.Name, t.Size = ctype.Struct, TypeName(id, c.names), c.size(list[0])
		c.structs = append(c.structs, id)
	case AliasType:
		t.Kind, t.Name, t.Elem = ctype.Typedef, TypeName(id, c.names), part(entry.Value)
		t.Size = t.Elem.Size
	}
	if parts > maxTypeParts {
		return c.fail("exceeds the limit of %d parts in a type", maxTypeParts)
	}
	c.types[id], c.parts[t] = t, parts
	return t
}

// finish gives the structs their fields. Several fields, all at offset 0, make a union.
func (c *converter) finish() {
	for i := 0; i < len(c.structs) && c.err == nil; i++ {
		t := c.types[c.structs[i]]
		for _, item := range c.table[c.structs[i]].Value.(List)[1].(List) {
			f := ctype.Field{Offset: c.size(item.(List)[0]), Type: c.convert(item.(List)[1].(UUID), 0)}
			if f.Name = fmt.Sprintf("field_%x", f.Offset); f.Offset+f.Type.Size > t.Size {
				c.fail("has a field that lies outside its struct %.64q", t.Name)
			}
			t.Fields = append(t.Fields, f)
		}
		slices.SortStableFunc(t.Fields, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
		if n := len(t.Fields); n > 1 && t.Fields[n-1].Offset == 0 {
			t.Kind = ctype.Union
			for i := range t.Fields {
				t.Fields[i].Name = fmt.Sprint("member_", i)
			}
		}
	}
	for _, id := range c.structs {
		c.height(c.types[id], 0)
	}
}

// height counts the levels of what t embeds, to refuse a struct that contains itself.
func (c *converter) height(t *ctype.Type, depth int) int {
	height, known := c.heights[t]
	if c.tooDeep(depth+height) || known {
		return height
	}
	if t.Kind == ctype.Array || t.Kind == ctype.Typedef {
		height = c.height(t.Elem, depth+1) + 1
	}
	for _, f := range t.Fields {
		height = max(height, c.height(f.Type, depth+1)+1)
	}
	c.heights[t] = height
	return height
}
