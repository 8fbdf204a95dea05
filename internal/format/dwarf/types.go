package dwarf

import (
	"debug/dwarf"
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// The encodings of base types.
const (
	encodingBoolean      = 0x02
	encodingFloat        = 0x04
	encodingSigned       = 0x05
	encodingSignedChar   = 0x06
	encodingUnsigned     = 0x07
	encodingUnsignedChar = 0x08
)

var byteType = &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: 1}

// objectType returns the entry for the type of a variable or a field, which cannot be void.
func (u *unit) objectType(t *ctype.Type) typeID {
	t = u.Legal(t, nil)
	if kind := u.Underlying(t).Kind; kind == ctype.Void || kind == ctype.Func {
		t = byteType
	}
	return u.typeOf(t)
}

// typeOf returns the entry for a type that Legal returned. The entries themselves come last in
// the unit, so that no chain of named types is followed by recursion.
func (u *unit) typeOf(t *ctype.Type) typeID {
	if t == nil {
		return void
	}
	switch t.Kind {
	case ctype.Void:
		return void
	case ctype.Struct, ctype.Union, ctype.Enum, ctype.Typedef:
		t = u.Canonical(t)
		if _, ok := u.named[t]; !ok {
			u.named[t] = u.later(func() { u.definition(t) })
		}
		return u.named[t]
	case ctype.Pointer:
		target := u.typeOf(t.Elem)
		if t.Const && u.Underlying(t.Elem).Kind != ctype.Func {
			target = u.modified(dwarf.TagConstType, target)
		}
		return u.modified(dwarf.TagPointerType, target)
	case ctype.Array:
		return u.array(u.typeOf(t.Elem), t.Count)
	case ctype.Func:
		return u.subroutine(t)
	}
	name := u.Spell(t, "", false)
	return u.shared(name, func() { u.scalar(name, t) })
}

func (u *unit) later(write func()) typeID {
	u.types = append(u.types, write)
	return typeID(len(u.types) - 1)
}

// shared returns the one entry for all types with the same key.
func (u *unit) shared(key string, write func()) typeID {
	if _, ok := u.derived[key]; !ok {
		u.derived[key] = u.later(write)
	}
	return u.derived[key]
}

// modified returns the entry for a pointer to target, or for target made const.
func (u *unit) modified(tag dwarf.Tag, target typeID) typeID {
	var size any
	if tag == dwarf.TagPointerType {
		size = uint64(u.machine.PointerSize)
	}
	return u.shared(fmt.Sprint(tag, target), func() {
		u.leaf(tag, attribute{dwarf.AttrByteSize, size}, attribute{dwarf.AttrType, target})
	})
}

func (u *unit) array(element typeID, count int64) typeID {
	return u.shared(fmt.Sprintf("%d[%d]", element, count), func() {
		var last any
		if count > 0 {
			last = uint64(count - 1)
		}
		u.open(dwarf.TagArrayType, attribute{dwarf.AttrType, element})
		u.leaf(dwarf.TagSubrangeType, attribute{dwarf.AttrUpperBound, last})
		u.close()
	})
}

func (u *unit) subroutine(t *ctype.Type) typeID {
	result, params := u.typeOf(t.Elem), make([]typeID, len(t.Params))
	for i, p := range t.Params {
		params[i] = u.typeOf(p.Type)
	}
	return u.shared(fmt.Sprint(result, params, t.Variadic), func() {
		u.open(dwarf.TagSubroutineType, attribute{dwarf.AttrPrototyped, true}, attribute{dwarf.AttrType, result})
		for _, p := range params {
			u.leaf(dwarf.TagFormalParameter, attribute{dwarf.AttrType, p})
		}
		if t.Variadic {
			u.leaf(dwarf.TagUnspecifiedParameters)
		}
		u.close()
	})
}

func (u *unit) scalar(name string, t *ctype.Type) {
	var encoding uint64
	switch {
	case t.Kind == ctype.Unknown:
		u.leaf(dwarf.TagTypedef, attribute{dwarf.AttrName, name}, attribute{dwarf.AttrType, u.integer(t.Size, ctype.Unsigned)})
		return
	case t.Kind == ctype.Float:
		encoding = encodingFloat
	case t.Size > 1 && t.Kind == ctype.Int && t.Sign != ctype.Unsigned:
		encoding = encodingSigned
	case t.Size > 1:
		encoding = encodingUnsigned
	case t.Kind == ctype.Bool:
		encoding = encodingBoolean
	case t.Kind == ctype.Int && t.Sign == ctype.Unsigned,
		t.Kind == ctype.Char && abi.New(u.image.Target).UnsignedChar():
		encoding = encodingUnsignedChar
	default:
		encoding = encodingSignedChar
	}
	u.leaf(dwarf.TagBaseType, attribute{dwarf.AttrName, name}, attribute{dwarf.AttrByteSize, uint64(t.Size)},
		attribute{dwarf.AttrEncoding, encoding})
}

// integer returns the entry for an integer of that size, or for as many bytes if there is none.
func (u *unit) integer(size int64, sign ctype.Sign) typeID {
	if size != 1 && size != 2 && size != 4 && size != 8 {
		return u.array(u.typeOf(byteType), size)
	}
	return u.typeOf(&ctype.Type{Kind: ctype.Int, Sign: sign, Size: size})
}

// definition writes the entry of a type that has a name.
func (u *unit) definition(t *ctype.Type) {
	name := attribute{dwarf.AttrName, u.Type(t)}
	switch {
	case t.IsRecord():
		u.record(t, u.Type(t))
	case t.Kind == ctype.Typedef:
		target := void
		if u.Underlying(t).Kind != ctype.Void { // which a cycle of typedefs is too
			target = u.typeOf(u.Legal(t.Elem, nil))
		}
		u.leaf(dwarf.TagTypedef, name, attribute{dwarf.AttrType, target})
	case cname.IsPlainEnum(t), t.Recovered && len(t.Enumerators) > 0:
		u.open(dwarf.TagEnumerationType, name, attribute{dwarf.AttrByteSize, uint64(t.Size)})
		for i, e := range t.Enumerators {
			u.leaf(dwarf.TagEnumerator, attribute{dwarf.AttrName, u.Enumerator(t, i)}, attribute{dwarf.AttrConstValue, e.Value})
		}
		u.close()
	default:
		u.leaf(dwarf.TagTypedef, name, attribute{dwarf.AttrType, u.integer(t.Size, ctype.Signed)})
	}
}

func (u *unit) record(t *ctype.Type, id string) {
	tag, name := dwarf.TagStructType, attribute{dwarf.AttrName, id}
	if t.Kind == ctype.Union {
		tag = dwarf.TagUnionType
	}
	if u.Inline(t) {
		name.value = nil
	}
	if len(t.Fields) == 0 && t.Size <= 0 {
		u.leaf(tag, name, attribute{dwarf.AttrDeclaration, true})
		return
	}
	u.open(tag, name, attribute{dwarf.AttrByteSize, uint64(max(t.Size, 0))})
	for i, f := range t.Fields {
		attributes := []attribute{{dwarf.AttrName, u.Field(t, i)}, {dwarf.AttrType, u.objectType(f.Type)}}
		switch {
		case f.Offset < 0:
			continue
		case f.BitSize > 0:
			attributes = append(attributes, attribute{dwarf.AttrBitSize, uint64(f.BitSize)},
				attribute{dwarf.AttrDataBitOffset, uint64(8*f.Offset) + uint64(f.BitOffset)})
		default:
			attributes = append(attributes, attribute{dwarf.AttrDataMemberLoc, uint64(f.Offset)})
		}
		u.leaf(dwarf.TagMember, attributes...)
	}
	u.close()
}
