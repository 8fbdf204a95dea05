package gtirb

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/gtirb"
)

// typeTable adds C types to a module's table. The UUID of a new entry depends on its content,
// or on its name and layout, so equal types share one and a second run adds nothing.
type typeTable struct {
	names    *cname.Names
	seed     gtirb.UUID
	entries  map[gtirb.UUID]gtirb.Variant
	titles   map[gtirb.UUID]string
	existing map[string]gtirb.UUID // the structs and aliases that the input has, by name and layout
	named    map[*ctype.Type]gtirb.UUID
	pending  []*ctype.Type // named types that have a UUID and no entry yet
}

func newTypeTable(r *gtirb.Reader, names *cname.Names) *typeTable {
	t := &typeTable{names: names, seed: r.UUID, entries: gtirb.Types.Read(r), titles: gtirb.TypeNames.Read(r),
		existing: map[string]gtirb.UUID{}, named: map[*ctype.Type]gtirb.UUID{}}
	for _, id := range gtirb.SortedKeys(t.entries) {
		switch entry, name := t.entries[id], gtirb.TypeName(id, t.titles); entry.Index {
		case gtirb.AliasType:
			t.existing[name] = id
		case gtirb.StructType:
			var offsets []uint64
			for _, field := range entry.Value.(gtirb.List)[1].(gtirb.List) {
				offsets = append(offsets, field.(gtirb.List)[0].(uint64))
			}
			t.existing[layout(name, entry.Value.(gtirb.List)[0].(uint64), offsets)] = id
		}
	}
	return t
}

func layout(name string, size uint64, offsets []uint64) string {
	slices.Sort(offsets)
	return fmt.Sprintln(name, size, slices.Compact(offsets))
}

func (t *typeTable) add(c *ctype.Type) gtirb.UUID { return t.addLegal(t.names.Legal(c, nil)) }

func (t *typeTable) addLegal(c *ctype.Type) gtirb.UUID {
	if c.IsRecord() || c.Kind == ctype.Typedef || c.Kind == ctype.Enum {
		return t.addNamed(t.names.Canonical(c))
	}
	entry := t.entry(c)
	id := derive(t.seed, "type", entry)
	t.entries[id] = entry
	return id
}

func (t *typeTable) addNamed(c *ctype.Type) gtirb.UUID {
	if id, ok := t.named[c]; ok {
		return id
	}
	key := func(name string) string {
		if !c.IsRecord() {
			return name
		}
		var offsets []uint64
		for _, f := range c.Fields {
			offsets = append(offsets, uint64(f.Offset))
		}
		return layout(name, uint64(c.Size), offsets)
	}
	name := t.names.Type(c)
	id := cmp.Or(t.existing[key(name)], t.existing[key(c.Name)])
	if id == (gtirb.UUID{}) {
		id = derive(t.seed, c.Kind, key(name))
		t.titles[id], t.pending = name, append(t.pending, c)
	}
	t.named[c] = id
	return id
}

func variant(index uint64, value any) gtirb.Variant { return gtirb.Variant{Index: index, Value: value} }

func (t *typeTable) entry(c *ctype.Type) gtirb.Variant {
	size, filler := uint64(c.Size), gtirb.List{uint64(0)}
	switch c.Kind {
	case ctype.Void:
		return variant(gtirb.VoidType, filler)
	case ctype.Bool, ctype.Int:
		if c.Kind == ctype.Bool && size == 1 {
			return variant(gtirb.BoolType, filler)
		} else if c.Kind == ctype.Bool || c.Sign == ctype.Unsigned {
			return variant(gtirb.IntType, gtirb.List{int64(0), size})
		}
		return variant(gtirb.IntType, gtirb.List{int64(1), size})
	case ctype.Char:
		return variant(gtirb.CharType, size)
	case ctype.Float:
		return variant(gtirb.FloatType, size)
	case ctype.Pointer:
		return variant(gtirb.PointerType, t.addLegal(c.Elem))
	case ctype.Array:
		return variant(gtirb.ArrayType, gtirb.List{t.addLegal(c.Elem), uint64(c.Count)})
	case ctype.Func:
		params := gtirb.List{}
		for _, p := range c.Params {
			params = append(params, t.addLegal(p.Type))
		}
		return variant(gtirb.FunctionType, gtirb.List{t.addLegal(c.Elem), params})
	case ctype.Struct, ctype.Union:
		fields := gtirb.List{}
		for i, f := range c.Fields {
			// Bit-fields become the unit that stores them.
			if f.BitSize == 0 || i == 0 || f.Offset >= c.Fields[i-1].Offset+c.Fields[i-1].Type.Size {
				fields = append(fields, gtirb.List{uint64(f.Offset), t.add(f.Type)})
			}
		}
		return variant(gtirb.StructType, gtirb.List{size, fields})
	case ctype.Enum:
		return variant(gtirb.AliasType, t.add(&ctype.Type{Kind: ctype.Int, Sign: c.Sign, Size: c.Size}))
	case ctype.Typedef:
		return variant(gtirb.AliasType, t.add(c.Elem))
	}
	return variant(gtirb.UnknownType, size)
}

func (t *typeTable) write(tables map[string]gtirb.AuxData) {
	for i := 0; i < len(t.pending); i++ {
		t.entries[t.named[t.pending[i]]] = t.entry(t.pending[i])
	}
	gtirb.Types.Write(tables, t.entries)
	gtirb.TypeNames.Write(tables, t.titles)
}
