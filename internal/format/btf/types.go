package btf

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

type reader struct {
	*debuginfo.Types
	table
	converted []debuginfo.Use // by number, less one
	// Members wait until the end, so that no type is asked for its size while it is being made.
	unfilled []*ctype.Type
	members  []record // of each of those
}

var qualifiers = map[uint64]ctype.Qualifiers{kindConst: ctype.ConstQual, kindVolatile: ctype.VolatileQual, kindRestrict: ctype.RestrictQual}

func (r *reader) name(offset uint64) string { return r.Name(r.text(offset)) }

// use returns the type with a number.
func (r *reader) use(number uint64) debuginfo.Use {
	if number == 0 {
		return debuginfo.Use{Type: r.Void()}
	} else if number > uint64(len(r.records)) {
		debuginfo.Fail("its BTF refers to type %d, but has only %d", number, len(r.records))
	}
	use := &r.converted[number-1]
	if use.Type != nil {
		return *use
	}
	r.Descend()
	defer r.Ascend()
	if record := r.records[number-1]; qualifiers[record.kind] != 0 || record.kind == kindTypeTag {
		*use = r.use(record.operand)
		use.Qual |= qualifiers[record.kind]
	} else {
		use.Type = r.convert(record)
	}
	return *use
}

func (r *reader) convert(record record) *ctype.Type {
	name, size := r.name(record.name), int64(record.operand)
	switch record.kind {
	case kindInt:
		const signed, boolean = 1, 4
		encoding := record.tail.At(3, 1)
		if encoding&boolean != 0 {
			return r.Scalar(name, ctype.Bool, size, ctype.NoSign)
		}
		return r.Scalar(name, ctype.Int, size, signOf(encoding&signed != 0))
	case kindFloat:
		return r.Scalar(name, ctype.Float, size, ctype.NoSign)
	case kindPointer:
		return r.PointerTo(r.use(record.operand))
	case kindArray:
		return r.ArrayOf(r.use(record.tail.At(0, 4)), record.tail.At(8, 4))
	case kindTypedef:
		return r.Typedef(name, r.use(record.operand))
	case kindPrototype:
		return r.prototype(record)
	case kindEnum, kindEnum64:
		return r.enum(name, record)
	case kindStruct, kindUnion, kindForward:
		t := &ctype.Type{Kind: ctype.Struct, Name: name}
		if record.kind == kindUnion || record.kind == kindForward && record.flag {
			t.Kind = ctype.Union
		}
		if record.kind != kindForward {
			t.Size, r.unfilled, r.members = size, append(r.unfilled, t), append(r.members, record)
		}
		return t
	}
	return r.Void()
}

func signOf(signed bool) ctype.Sign {
	if signed {
		return ctype.Signed
	}
	return ctype.Unsigned
}

func (r *reader) enum(name string, record record) *ctype.Type {
	if r.Integer(int64(record.operand), ctype.Signed) == nil {
		record.operand = 4 // it is only declared
	}
	t := &ctype.Type{Kind: ctype.Enum, Name: name, Size: int64(record.operand), Sign: signOf(record.flag)}
	for c := record.tail; len(c) > 0; {
		e := ctype.Enumerator{Name: r.name(c.U32())}
		switch {
		case record.kind == kindEnum64:
			e.Value = int64(c.Uint(8))
		case record.flag:
			e.Value = int64(int32(c.U32()))
		default:
			e.Value = int64(c.U32())
		}
		t.Enumerators = append(t.Enumerators, e)
	}
	return t
}

func (r *reader) prototype(record record) *ctype.Type {
	t := r.Function(r.use(record.operand))
	for c := record.tail; len(c) > 0; {
		if name, number := r.name(c.U32()), c.U32(); number != 0 {
			t.Params = append(t.Params, r.Param(name, r.use(number)))
		} else {
			t.Variadic = true
		}
	}
	if r.Target.Arch == "x86-32" && !t.Variadic { // Linux is built with -mregparm=3
		t.Convention = "regparm3"
	}
	return t
}

func (r *reader) function(record record) *ctype.Function {
	t := r.use(record.operand).Type
	if t.Kind != ctype.Func {
		debuginfo.Fail("its BTF gives a function a type that is no prototype")
	}
	return &ctype.Function{Name: r.name(record.name), Type: t, Convention: t.Convention}
}

func (r *reader) fillRecords() {
	for i := 0; i < len(r.unfilled); i++ {
		t, owner := r.unfilled[i], r.members[i]
		for c := owner.tail; len(c) > 0; {
			name, number, bit := r.name(c.U32()), c.U32(), c.U32()
			use, width := r.use(number), uint64(0)
			if owner.flag {
				bit, width = bit&(1<<24-1), bit>>24
			} else if number != 0 && r.records[number-1].kind == kindInt {
				// The older encoding puts the width in the type.
				if tail := r.records[number-1].tail; int64(tail.At(0, 1)) < 8*use.Type.Size {
					bit, width = bit+tail.At(2, 1), tail.At(0, 1)
				}
			}
			t.Fields = append(t.Fields, r.Field(name, use, bit, width))
		}
	}
	r.Complete(r.unfilled)
}
