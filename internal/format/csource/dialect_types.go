package csource

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
)

// sizedByName matches Ghidra's types of which only the size is known.
var sizedByName = regexp.MustCompile(`^(?:undefined|unkbyte|unkuint|unkint|unkfloat|float)([1-9][0-9]?)$`)

// unknownSizes are the other such types. They leave a value free to be a number or a pointer.
var unknownSizes = map[string]int64{"undefined": 1, "_BYTE": 1, "_UNKNOWN": 1, "_WORD": 2, "_DWORD": 4, "_QWORD": 8, "_TBYTE": 10,
	"_OWORD": 16, "__m64": 8, "__m128": 16, "__m128i": 16, "__m128d": 16, "__m256": 32, "__m256i": 32, "__m256d": 32,
	"int24_t": 3, "uint24_t": 3, "int48_t": 6, "uint48_t": 6, "int80_t": 10}

// impliedPrimitives are names that decompilers use and do not always define.
var impliedPrimitives = map[string]string{
	"_BOOL1": "_Bool", "_BOOL2": "short", "_BOOL4": "int", "_BOOL8": "long long", "_LONGLONG": "__int128",
	"byte": "unsigned char", "sbyte": "signed char", "uchar": "unsigned char", "schar": "signed char", "dwfenc": "unsigned char",
	"word": "unsigned short", "sword": "short", "ushort": "unsigned short", "dword": "unsigned", "sdword": "int", "uint": "unsigned",
	"qword": "unsigned long long", "sqword": "long long", "ulong": "unsigned long", "longlong": "long long",
	"ulonglong": "unsigned long long", "longdouble": "long double", "float10": "long double",
	"code": "void", "BADSPACEBASE": "void", "string": "char", "unicode": "unsigned short", "ImageBaseOffset32": "unsigned",
	"wchar16": "unsigned short", "wchar32": "unsigned", "char16_t": "unsigned short", "char32_t": "unsigned",
	"int8_t": "signed char", "int16_t": "short", "int32_t": "int", "int64_t": "long long", "int128_t": "__int128",
	"uint8_t": "unsigned char", "uint16_t": "unsigned short", "uint32_t": "unsigned", "uint64_t": "unsigned long long",
	"uint128_t": "unsigned __int128",
}

func unknown(size int64) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Unknown, Size: size}
	if size&(size-1) != 0 {
		t.Align = 1
	}
	return t
}

// sizedType returns the real meaning of a name that an export defines, if at all, as some nearby integer.
func (p *parser) sizedType(name string) *ctype.Type {
	if p.dialect == plainC {
		return nil
	} else if size := unknownSizes[name]; size != 0 {
		return unknown(size)
	} else if p.dialect != ghidra || impliedPrimitives[name] != "" {
		return nil
	} else if name == "GUID" {
		return &ctype.Type{Kind: ctype.Unknown, Size: 16, Align: 4}
	}
	if match := sizedByName.FindStringSubmatch(name); match != nil {
		size, _ := strconv.ParseInt(match[1], 10, 64) // the pattern admits only numbers
		return unknown(size)
	}
	return nil
}

// impliedType returns the type that a decompiler means by a name that is no typedef, or nil.
func (p *parser) impliedType(t token) *ctype.Type {
	if p.dialect == plainC || t.kind != identifier || keywords[t.text] != 0 {
		return nil
	} else if tagged := p.tags[t.text]; tagged != nil {
		return tagged
	}
	implied, ok := p.implied[t.text]
	if !ok {
		implied = p.imply(t.text)
		p.implied[t.text] = implied
	}
	return implied
}

func (p *parser) imply(name string) *ctype.Type {
	if t := p.sizedType(name); t != nil {
		return t
	}
	word := p.abi.Target.PointerSize
	switch name {
	case "pointer", "pointer" + strconv.Itoa(8*word):
		return p.abi.Pointer(p.abi.Primitive("void"), 0)
	case "pointer32":
		return unknown(4)
	case "pointer64":
		return unknown(8)
	case "wchar_t":
		return &ctype.Type{Kind: ctype.Typedef, Name: name, Elem: p.abi.WideChar(), Size: p.abi.WideChar().Size}
	}
	if t := p.library(name); t != nil {
		return t
	} else if words := impliedPrimitives[name]; words != "" {
		return p.abi.Primitive(strings.Fields(words)...)
	}
	return p.library("struct " + name)
}

// namedType reads a name that stands where a decompiler's type must. One that nothing defines is
// taken for an opaque struct if only a pointer to it is needed.
func (p *parser) namedType() *ctype.Type {
	t := p.peek()
	if implied := p.impliedType(t); implied != nil {
		return implied
	}
	after := p.ahead(1).text
	if after == "const" {
		after = p.ahead(2).text
	}
	if p.dialect == plainC || t.kind != identifier || after != "*" && after != "&" {
		return nil
	}
	return p.newTag(ctype.Struct, t.text)
}

// definesNoName reports whether the typedef that stands here is one of Ghidra's whose name is no identifier:
//
//	typedef bool _Bool;
//	typedef T *T *32 __((image-base-relative));
func (p *parser) definesNoName() bool {
	const longest = 8
	for i := 2; i < longest && p.ahead(i-1).text != ";"; i++ {
		if word := p.ahead(i).text; word == "__" || word == "_Bool" && p.ahead(i+1).text == ";" {
			return true
		}
	}
	return false
}

// leadingArray reads the dimensions that Ghidra puts before a name, if any:
//
//	char[4] name;
//	undefined (*) [16] f(void);
func (p *parser) leadingArray(t *ctype.Type) *ctype.Type {
	stars, open := 0, 0
	if p.at("(") {
		open = 1
	}
	for stars < maxNesting && p.ahead(open+stars).text == "*" {
		stars++
	}
	length := stars + 2*open
	if p.ahead(length).text != "[" || open > 0 && p.ahead(length-1).text != ")" {
		return t
	}
	p.next += length
	pointers := func() {
		for range stars {
			t = p.abi.Pointer(t, 0)
		}
	}
	if open == 0 {
		pointers()
	}
	var counts []int64
	for p.at("[") && len(counts) < maxNesting {
		counts = append(counts, p.dimension().count)
	}
	for _, count := range slices.Backward(counts) {
		t = p.array(t, 0, count)
	}
	if open > 0 {
		pointers()
	}
	return t
}

// baseClasses reads IDA's "struct D : A, B". A base is a member, unless it is empty.
func (p *parser) baseClasses() (members []abi.Member) {
	if p.dialect == plainC || !p.at(":") {
		return nil
	}
	for p.accept(":") || p.accept(",") {
		for p.accept("public") || p.accept("protected") || p.accept("private") {
		}
		base := p.specifiers().base
		if p.sizeOf(base); !isEmptyClass(base.Underlying()) {
			name := "base"
			if len(members) > 0 {
				name += strconv.Itoa(len(members) + 1)
			}
			members = append(members, abi.Member{Field: ctype.Field{Name: name, Type: base.Underlying()}})
		}
	}
	return members
}

// isEmptyClass also knows IDA's way of giving an empty class its one byte.
func isEmptyClass(t *ctype.Type) bool {
	return link.Opaque(t) || t.Size == 1 && len(t.Fields) == 1 && t.Fields[0].Name == "gap0"
}

// offsetInName matches the default names of members, which give their offsets in hexadecimal.
var offsetInName = regexp.MustCompile(`^(?:field[0-9]*_0x|field_|gap_?)([0-9a-fA-F]{1,8})$`)

func offsetsMatchNames(t *ctype.Type) bool {
	return !slices.ContainsFunc(t.Fields, func(f ctype.Field) bool {
		match := offsetInName.FindStringSubmatch(f.Name)
		if match == nil {
			return false
		}
		offset, _ := strconv.ParseInt(match[1], 16, 64) // the pattern admits only numbers
		return offset != f.Offset
	})
}

// paddingName marks a member that Binary Ninja calls __padding, until it has taken up its room.
const paddingName = "<padding>"

// layOutExport lays out a decompiler's record. Ghidra does not say that one is packed, but it lists
// every byte, and names such as field1_0x1 show where members are.
func (p *parser) layOutExport(t *ctype.Type, members []abi.Member, rules abi.Rules) {
	p.abi.Layout(t, members, rules)
	if !offsetsMatchNames(t) {
		packed := *t
		if rules.Packed = true; p.dialect == ghidra {
			p.abi.Layout(&packed, members, rules)
		}
		if offsetsMatchNames(&packed) {
			*t = packed
		}
	}
	t.Fields = slices.DeleteFunc(t.Fields, func(f ctype.Field) bool { return f.Name == paddingName })
	if p.dialect == ida && t.Size == 0 && len(t.Fields) == 0 { // an empty class takes a byte
		t.Size = 1
	}
}
