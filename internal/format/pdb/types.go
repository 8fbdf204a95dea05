package pdb

import (
	"cmp"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

// The CodeView type records.
const (
	lfVtableShape    = 0x000a
	lfModifier       = 0x1001
	lfPointer        = 0x1002
	lfProcedure      = 0x1008
	lfMemberFunction = 0x1009
	lfBitField       = 0x1205
	lfArray          = 0x1503
	lfClass          = 0x1504
	lfStruct         = 0x1505
	lfUnion          = 0x1506
	lfEnum           = 0x1507
	lfInterface      = 0x1519
	lfClass2         = 0x1608
	lfStruct2        = 0x1609
	lfUnion2         = 0x160a
)

// firstRecord is the type index of the first record. Lower ones stand for built-in types.
const firstRecord = 0x1000

type record struct {
	kind uint64
	body cursor
}

// typeTable is the TPI stream, and what has been made of it.
type typeTable struct {
	records     []record
	definitions map[string]uint64 // the first definition of each tagged type
	ambiguous   map[string]bool   // those that another source file defines with another size
	converted   map[uint64]debuginfo.Use
	// Members wait until the end, so that no type is asked for its size while it is being made.
	unfilled   []*ctype.Type
	fieldLists []uint64 // of each of those
}

// typeRecords splits a TPI or IPI stream.
func (r *reader) typeRecords(stream cursor) (all []record) {
	for kind, body := range records(stream.From(stream.At(4, 4))) {
		r.Node()
		all = append(all, record{kind, body})
	}
	return all
}

func recordIn(all []record, index uint64) record {
	if index -= firstRecord; index < uint64(len(all)) {
		return all[index]
	}
	return record{}
}

func (t *typeTable) recordAt(index uint64) record { return recordIn(t.records, index) }

// tagged is the head of a struct, class, union or enum.
type tagged struct {
	kind         ctype.Kind
	name, key    string // the key ties a forward reference to its definition
	size, fields uint64 // an enum's size is the index of its integer type
	isForward    bool
}

func (r *reader) tagged(index uint64) (t tagged, ok bool) {
	const forward, hasUniqueName = 0x80, 0x200
	record := r.recordAt(index)
	c, flags := record.body.From(4), record.body.At(2, 2)
	t.kind = ctype.Struct
	switch record.kind {
	case lfClass, lfStruct, lfInterface:
		t.fields, _, t.size = c.U32(), c.Take(8), number(&c)
	case lfClass2, lfStruct2:
		flags, t.fields, _, _, t.size = record.body.At(0, 4), c.U32(), c.Take(8), number(&c), number(&c)
	case lfUnion:
		t.kind, t.fields, t.size = ctype.Union, c.U32(), number(&c)
	case lfUnion2:
		t.kind, flags, t.fields, _, t.size = ctype.Union, record.body.At(0, 4), c.U32(), number(&c), number(&c)
	case lfEnum:
		t.kind, t.size, t.fields = ctype.Enum, c.U32(), c.U32()
	default:
		return t, false
	}
	t.name, t.isForward = r.Name(c.Text()), flags&forward != 0
	if t.key = t.name; flags&hasUniqueName != 0 {
		t.key = r.Name(c.Text())
	}
	return t, true
}

func (r *reader) readTypeTable(tpi cursor) {
	r.typeTable = typeTable{records: r.typeRecords(tpi), definitions: map[string]uint64{}, ambiguous: map[string]bool{},
		converted: map[uint64]debuginfo.Use{}}
	sizes := map[string]uint64{}
	for i := range uint64(len(r.records)) {
		t, ok := r.tagged(firstRecord + i)
		switch {
		case !ok || t.isForward:
		case r.definitions[t.key] == 0:
			r.definitions[t.key], sizes[t.key] = firstRecord+i, t.size
		case sizes[t.key] != t.size:
			r.ambiguous[t.key] = true
		}
	}
}

// use returns the type with an index.
func (r *reader) use(index uint64) debuginfo.Use {
	use, ok := r.converted[index]
	if ok {
		return use
	}
	r.Descend()
	defer r.Ascend()
	switch record := r.recordAt(index); record.kind {
	case lfModifier:
		use = r.use(record.body.U32())
		flags := record.body.U16()
		use.Qual |= qualifierIf(flags&1, ctype.ConstQual) | qualifierIf(flags&2, ctype.VolatileQual)
	case lfBitField:
		use = r.use(record.body.U32())
	case lfPointer:
		use = r.pointer(record.body.U32(), record.body.U32())
	default:
		use.Type = r.convert(index, record)
	}
	r.converted[index] = use
	return use
}

func qualifierIf(bit uint64, q ctype.Qualifiers) ctype.Qualifiers {
	if bit == 0 {
		return 0
	}
	return q
}

func (r *reader) pointer(to, attributes uint64) debuginfo.Use {
	const toDataMember, toMemberFunction = 2, 3
	const isVolatile, isConst, isRestrict = 1 << 9, 1 << 10, 1 << 12
	qual := qualifierIf(attributes&isVolatile, ctype.VolatileQual) | qualifierIf(attributes&isConst, ctype.ConstQual) |
		qualifierIf(attributes&isRestrict, ctype.RestrictQual)
	mode, size := attributes>>5&7, int64(attributes>>13&63)
	if mode == toDataMember || mode == toMemberFunction || size != 0 && size != int64(r.Target.PointerSize) {
		return debuginfo.Use{Type: r.Unknown(size), Qual: qual}
	}
	return debuginfo.Use{Type: r.PointerTo(r.use(to)), Qual: qual}
}

func (r *reader) convert(index uint64, record record) *ctype.Type {
	if index < firstRecord {
		return r.builtin(index)
	} else if head, ok := r.tagged(index); ok {
		return r.define(head)
	}
	switch c := record.body; record.kind {
	case lfProcedure, lfMemberFunction:
		t, _ := r.signature(index, nil)
		return t
	case lfVtableShape: // what a vfptr points to
		return r.PointerTo(debuginfo.Use{Type: r.Void()})
	case lfArray:
		of, _, size := r.use(c.U32()), c.U32(), r.Size(number(&c))
		if of.Type.Size == 0 {
			of.Type = r.Unknown(1)
		}
		return r.ArrayOf(of, uint64(size/of.Type.Size))
	}
	return r.Void()
}

// define converts a tagged type. The linker merges forward references by name, so one that could
// mean several definitions is left opaque.
func (r *reader) define(head tagged) *ctype.Type {
	if index := r.definitions[head.key]; head.isForward && index != 0 && !r.ambiguous[head.key] {
		return r.use(index).Type
	}
	r.Node()
	t := &ctype.Type{Kind: head.kind, Name: head.name}
	if last := head.name[strings.LastIndexByte(head.name, ':')+1:]; isMadeUp(last) && !head.isForward {
		t.Name = ""
	}
	switch {
	case head.kind == ctype.Enum:
		base := r.use(head.size).Type.Underlying()
		base = cmp.Or(r.Integer(base.Size, base.Sign), r.Primitive("int"))
		t.Size, t.Sign = base.Size, base.Sign
		r.readFields(t, head.fields)
	case !head.isForward:
		t.Size, r.unfilled, r.fieldLists = r.Size(head.size), append(r.unfilled, t), append(r.fieldLists, head.fields)
	}
	return t
}

// isMadeUp reports whether a name is one that compilers give to a type that has none.
func isMadeUp(name string) bool {
	return strings.HasPrefix(name, "<unnamed") || strings.HasPrefix(name, "<anonymous") || strings.HasPrefix(name, "__unnamed")
}

// builtins are the scalars, by the low byte of their index. Those with two names are typedefs in C.
var builtins = map[uint64][2]string{
	0x08: {"long", "HRESULT"}, 0x10: {"signed char"}, 0x11: {"short"}, 0x12: {"long"}, 0x13: {"long long"}, 0x14: {"__int128"},
	0x20: {"unsigned char"}, 0x21: {"unsigned short"}, 0x22: {"unsigned long"}, 0x23: {"unsigned long long"}, 0x24: {"unsigned __int128"},
	0x30: {"_Bool"}, 0x31: {"unsigned short"}, 0x32: {"unsigned int"}, 0x33: {"unsigned long long"},
	0x40: {"float"}, 0x41: {"double"}, 0x42: {"long double"}, 0x43: {"_Float128"}, 0x46: {"_Float16"},
	0x68: {"signed char"}, 0x69: {"unsigned char"}, 0x70: {"char"}, 0x71: {"unsigned short", "wchar_t"},
	0x72: {"short"}, 0x73: {"unsigned short"}, 0x74: {"int"}, 0x75: {"unsigned int"}, 0x76: {"long long"}, 0x77: {"unsigned long long"},
	0x78: {"__int128"}, 0x79: {"unsigned __int128"},
	0x7a: {"unsigned short", "char16_t"}, 0x7b: {"unsigned int", "char32_t"}, 0x7c: {"unsigned char", "char8_t"},
}

// builtin decodes a type index whose low byte is a scalar, and whose next digit may make a pointer to it.
func (r *reader) builtin(index uint64) *ctype.Type {
	if index>>8 != 0 {
		return r.PointerTo(r.use(index & 0xff))
	}
	names := builtins[index]
	return r.Typedef(names[1], debuginfo.Use{Type: r.Primitive(cmp.Or(names[0], "void"))})
}
