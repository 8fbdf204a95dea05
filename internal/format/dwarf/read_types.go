package dwarf

import (
	"cmp"
	"debug/dwarf"
	"encoding/binary"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

var qualifierTags = map[dwarf.Tag]ctype.Qualifiers{dwarf.TagConstType: ctype.ConstQual, dwarf.TagVolatileType: ctype.VolatileQual,
	dwarf.TagRestrictType: ctype.RestrictQual, dwarf.TagAtomicType: 0}

func isRecord(tag dwarf.Tag) bool {
	return tag == dwarf.TagStructType || tag == dwarf.TagClassType || tag == dwarf.TagUnionType
}

// typeOf returns the type of an entry such as a member or a pointer.
func (r *reader) typeOf(e entry) debuginfo.Use { return r.use(e.target(dwarf.AttrType), "") }

// use converts the type at a place. The alias is the typedef that it stands in, if any.
func (r *reader) use(at reference, alias string) debuginfo.Use {
	use, ok := r.converted[at]
	if ok {
		return use
	}
	r.Descend()
	defer r.Ascend()
	e := at.entry()
	if qual, ok := qualifierTags[e.tag]; ok {
		use = r.typeOf(e)
		use.Qual |= qual
	} else if e.has(dwarf.AttrSignature) {
		use = r.use(e.target(dwarf.AttrSignature), alias)
	} else {
		use.Type = r.convert(e, alias)
	}
	r.converted[at] = use
	return use
}

func (r *reader) convert(e entry, alias string) *ctype.Type {
	word := int64(r.Target.PointerSize)
	switch e.tag {
	case dwarf.TagBaseType:
		return r.scalar(e)
	case dwarf.TagPointerType, dwarf.TagReferenceType, dwarf.TagRvalueReferenceType:
		return r.PointerTo(r.typeOf(e))
	case dwarf.TagTypedef:
		name := r.qualifiedName(e)
		return r.Typedef(name, r.use(e.target(dwarf.AttrType), name))
	case dwarf.TagArrayType:
		return r.array(e)
	case dwarf.TagSubroutineType:
		return r.signature(e, e)
	case dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType, dwarf.TagEnumerationType:
		return r.tagged(e, alias)
	case dwarf.TagPtrToMemberType:
		if r.typeOf(e).Type.Underlying().Kind == ctype.Func { // a pointer and an adjustment of this
			return r.memberFunctionPointer()
		}
		return r.Integer(word, ctype.Signed)
	case dwarf.TagUnspecifiedType:
		if strings.Contains(e.text(dwarf.AttrName), "nullptr") {
			return r.PointerTo(debuginfo.Use{Type: r.Void()})
		}
	}
	return r.Unknown(r.sizeOf(e))
}

func (r *reader) memberFunctionPointer() *ctype.Type {
	t := &ctype.Type{Kind: ctype.Struct}
	r.Layout(t, []abi.Member{
		{Field: ctype.Field{Name: "function", Type: r.PointerTo(debuginfo.Use{Type: r.Void()})}},
		{Field: ctype.Field{Name: "adjustment", Type: r.Integer(int64(r.Target.PointerSize), ctype.Signed)}},
	}, abi.Rules{})
	return t
}

func (r *reader) sizeOf(e entry) int64 {
	size, _ := e.constant(dwarf.AttrByteSize)
	return r.Size(size)
}

func (r *reader) qualifiedName(e entry) string {
	name := e.text(dwarf.AttrName)
	if scope := r.scopes[cmp.Or(e.target(dwarf.AttrSpecification), e.reference)]; name != "" && scope != "" {
		return r.Name([]byte(scope + name))
	}
	return name
}

func (r *reader) scalar(e entry) *ctype.Type {
	const boolean, complexFloat, float, signed, signedChar = 2, 3, 4, 5, 6
	name, size := e.text(dwarf.AttrName), r.sizeOf(e)
	switch e.number(dwarf.AttrEncoding) {
	case boolean:
		return r.Scalar(name, ctype.Bool, size, ctype.NoSign)
	case complexFloat:
		if part := r.Scalar("", ctype.Float, size/2, ctype.NoSign); part.Kind == ctype.Float {
			return abi.Complex(part)
		}
		return r.Unknown(size)
	case float:
		return r.Scalar(name, ctype.Float, size, ctype.NoSign)
	case signed, signedChar:
		return r.Scalar(name, ctype.Int, size, ctype.Signed)
	}
	return r.Scalar(name, ctype.Int, size, ctype.Unsigned)
}

func (r *reader) array(e entry) *ctype.Type {
	const gnuVector = 0x2107
	var counts []uint64
	for child := range e.children() {
		count, _ := child.constant(dwarf.AttrCount)
		if last, ok := child.constant(dwarf.AttrUpperBound); ok {
			count = last + 1
		}
		if child.tag == dwarf.TagSubrangeType {
			counts = append(counts, count)
		}
	}
	if counts == nil {
		counts = []uint64{0}
	}
	use := r.typeOf(e)
	for i := len(counts) - 1; i >= 0; i-- {
		use = debuginfo.Use{Type: r.ArrayOf(use, counts[i])}
	}
	if e.flag(gnuVector) {
		return r.Unknown(use.Type.Size)
	}
	return use.Type
}

// tagged converts a record or an enum. Each unit repeats those of its headers, so one that has the
// name, line, size and members of an earlier one is that one.
func (r *reader) tagged(e entry, alias string) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Struct, Name: r.qualifiedName(e), Size: r.sizeOf(e)}
	switch e.tag {
	case dwarf.TagUnionType:
		t.Kind = ctype.Union
	case dwarf.TagEnumerationType:
		t.Kind = ctype.Enum
	}
	if t.Name != "" || alias != "" || t.Kind == ctype.Enum {
		key := append([]byte{byte(t.Kind)}, t.Name+"\x00"...)
		if t.Name == "" {
			key = append(key, alias...)
		}
		key = binary.AppendUvarint(binary.AppendVarint(key, t.Size), e.number(dwarf.AttrDeclLine))
		for child := range e.children() {
			if child.tag == dwarf.TagMember || child.tag == dwarf.TagEnumerator {
				key = append(append(key, child.text(dwarf.AttrName)...), 0)
				key = binary.AppendUvarint(key, child.number(dwarf.AttrDataMemberLoc)+child.number(dwarf.AttrConstValue))
			}
		}
		if earlier := r.tags[string(key)]; earlier != nil {
			return earlier
		}
		r.tags[string(key)] = t
	}
	r.Node()
	if t.Kind == ctype.Enum {
		r.fillEnum(t, e)
	} else if !e.flag(dwarf.AttrDeclaration) {
		r.unfilled, r.definitions[t] = append(r.unfilled, t), e.reference
	}
	return t
}

func (r *reader) fillEnum(t *ctype.Type, e entry) {
	if t.Sign = r.typeOf(e).Type.Underlying().Sign; r.Integer(t.Size, t.Sign) == nil {
		t.Size = 4 // it is only declared
	}
	for child := range e.children() {
		if child.tag == dwarf.TagEnumerator {
			r.Node()
			name, value := child.text(dwarf.AttrName), int64(child.number(dwarf.AttrConstValue))
			t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: name, Value: value})
		}
	}
}

// fillRecords reads members. They wait until now so that no type is asked for its size while it is being made.
func (r *reader) fillRecords() {
	const maxAlignment = 1 << 28
	for i := 0; i < len(r.unfilled); i++ {
		t := r.unfilled[i]
		e := r.definitions[t].entry()
		if align := e.number(dwarf.AttrAlignment); align <= maxAlignment && align&(align-1) == 0 {
			t.Align = int64(align)
		}
		for child := range e.children() {
			if isData(child) {
				t.Fields = append(t.Fields, r.member(child))
			}
		}
	}
	r.Complete(r.unfilled)
}

// isData reports whether a child of a record takes a fixed place in it.
func isData(e entry) bool {
	isStatic, isVirtual := e.flag(dwarf.AttrDeclaration), e.flag(dwarf.AttrVirtuality)
	return e.tag == dwarf.TagMember && !isStatic || e.tag == dwarf.TagInheritance && !isVirtual
}

func (r *reader) member(e entry) ctype.Field {
	name, use, width := e.text(dwarf.AttrName), r.typeOf(e), e.number(dwarf.AttrBitSize)
	if e.tag == dwarf.TagInheritance {
		name = "base"
	}
	location := e.field(dwarf.AttrDataMemberLoc)
	if location.bytes.U8() == readPlusConstant {
		location.number = location.bytes.ULEB()
	}
	bit := 8*location.number + e.number(dwarf.AttrDataBitOffset)
	// Before DWARF 4, bits count from the top of the storage unit.
	if r.Target.BigEndian {
		bit += e.number(dwarf.AttrBitOffset)
	} else if e.has(dwarf.AttrBitOffset) {
		bit += uint64(8*cmp.Or(r.sizeOf(e), use.Type.Size)) - e.number(dwarf.AttrBitOffset) - width
	}
	return r.Field(name, use, bit, width)
}

// isPassedByReference reports whether t is a C++ class that cannot be copied byte by byte.
// Clang says so. For GCC it shows in a vtable, a destructor or a copy constructor.
func (r *reader) isPassedByReference(t *ctype.Type) bool {
	const byReference = 4
	t = t.Underlying()
	answer, known := r.byReference[t]
	if known || r.definitions[t].unit == nil {
		return answer
	}
	r.Descend()
	defer r.Ascend()
	e := r.definitions[t].entry()
	if e.has(dwarf.AttrCalling) {
		return e.number(dwarf.AttrCalling) == byReference
	}
	className, _, _ := strings.Cut(e.text(dwarf.AttrName), "<")
	for child := range e.children() {
		isUserWritten := child.tag == dwarf.TagSubprogram && !child.flag(dwarf.AttrArtificial) && child.number(dwarf.AttrDefaulted) != 1
		switch name := child.text(dwarf.AttrName); {
		case child.flag(dwarf.AttrVirtuality):
			answer = true
		case isData(child):
			answer = answer || r.isPassedByReference(r.typeOf(child).Type)
		case isUserWritten && !child.flag(dwarf.AttrDeleted):
			answer = answer || strings.HasPrefix(name, "~") || name == className && r.copies(child, t)
		}
	}
	r.byReference[t] = answer
	return answer
}

// copies reports whether a constructor takes a reference to its own class.
func (r *reader) copies(constructor entry, class *ctype.Type) bool {
	for param := range constructor.children() {
		if param.tag == dwarf.TagFormalParameter && !param.flag(dwarf.AttrArtificial) {
			t := param.target(dwarf.AttrType).entry()
			isReference := t.tag == dwarf.TagReferenceType || t.tag == dwarf.TagRvalueReferenceType
			return isReference && r.typeOf(t).Type.Underlying() == class
		}
	}
	return false
}
