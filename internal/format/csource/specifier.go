package csource

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// specifiers is the part of a declaration that all its declarators share.
type specifiers struct {
	base    *ctype.Type
	qual    ctype.Qualifiers
	storage string
	defines bool // base is a struct, union or enum with its body
	attributes
}

type wordClass uint8

const (
	storageWord wordClass = iota + 1
	ignoredWord
	primitiveWord
	otherWord
)

var keywords = map[string]wordClass{
	"typedef": storageWord, "extern": storageWord, "static": storageWord,
	"auto": ignoredWord, "register": ignoredWord, "inline": ignoredWord, "_Thread_local": ignoredWord,
	"void": primitiveWord, "char": primitiveWord, "short": primitiveWord, "int": primitiveWord,
	"long": primitiveWord, "float": primitiveWord, "double": primitiveWord, "signed": primitiveWord,
	"unsigned": primitiveWord, "_Bool": primitiveWord, "__int128": primitiveWord,
	"const": otherWord, "volatile": otherWord, "restrict": otherWord, "struct": otherWord, "union": otherWord,
	"enum": otherWord, "_Complex": otherWord, "_Atomic": otherWord, "_Noreturn": otherWord, "_Alignas": otherWord,
	"__typeof__": otherWord, "typeof": otherWord, "__attribute__": otherWord, "__declspec": otherWord,
	"_BitInt": otherWord,
}

var qualifiers = map[string]ctype.Qualifiers{"const": ctype.ConstQual, "restrict": ctype.RestrictQual, "volatile": ctype.VolatileQual}

// These name primitives for newer compilers, and headers make them typedefs for older ones.
var softKeywords = map[string]string{"bool": "_Bool", "_Float16": "_Float16", "_Float32": "float",
	"_Float64": "double", "_Float32x": "double", "_Float64x": "long double", "_Float128": "_Float128"}

func (p *parser) startsType(t token) bool {
	return !p.inCondition && (keywords[t.text] != 0 || p.typedefs[t.text] != nil || softKeywords[t.text] != "" ||
		p.resolve != nil && t.kind == identifier || p.isImpliedType(t))
}

// isImpliedType reports whether a decompiler means a type by a name, and not a variable of the same name.
func (p *parser) isImpliedType(t token) bool {
	return p.values[t.text].Type == nil && p.impliedType(t) != nil
}

func (p *parser) specifiers() specifiers {
	defer p.descend()()
	var s specifiers
	var words []string
	var isComplex, isAtomic bool
	for {
		p.attributes(&s.attributes)
		word := p.peek().text
		untyped := s.base == nil && words == nil
		switch class := keywords[word]; {
		case class == storageWord:
			s.storage = word
		case class == ignoredWord:
		case class == primitiveWord:
			words = append(words, word)
		case qualifiers[word] != 0:
			s.qual |= qualifiers[word]
		case word == "_Complex":
			isComplex = true
		case word == "_Noreturn":
			s.names = append(s.names, "noreturn")
		case word == "_Atomic" && p.ahead(1).text != "(":
			isAtomic = true
		case word == "_BitInt":
			p.next++
			words = append(words, p.bitInt()...)
			if !slices.Contains(words, "unsigned") {
				words = append(words, "signed")
			}
			continue
		case class == otherWord && untyped:
			isAtomic = isAtomic || word == "_Atomic"
			s.base, s.defines = p.compoundSpecifier()
			continue
		case untyped && p.typedefs[word] != nil:
			s.base = p.typedefs[word]
		case untyped && softKeywords[word] != "":
			words = strings.Fields(softKeywords[word])
		case untyped && p.resolve != nil && p.peek().kind == identifier:
			s.base = p.resolve(ctype.Typedef, word)
		case untyped && p.namedType() != nil:
			s.base = p.namedType()
		default:
			if isComplex && untyped {
				words = []string{"double"}
			}
			s.base = p.baseType(s.base, words)
			if p.dialect == ghidra {
				s.base = p.leadingArray(s.base)
			}
			if isComplex {
				s.base = abi.Complex(s.base.Underlying())
			}
			// An atomic object that fits a register pair is aligned to its size.
			if size := s.base.Size; isAtomic && size <= 16 && size&(size-1) == 0 && size > p.abi.AlignOf(s.base) {
				s.aligned = max(s.aligned, min(size, biggestAlignment(p.abi.Target)))
			}
			return s
		}
		p.next++
	}
}

func (p *parser) baseType(named *ctype.Type, words []string) *ctype.Type {
	switch t := p.peek(); {
	case named != nil && words != nil:
		p.fail("%s follows another type", words[0])
	case named != nil:
		return named
	case words == nil && t.kind == identifier:
		p.fail("unknown type %s", describe(t.text))
	case words == nil:
		p.fail("expected a type, found %s", describe(t.text))
	}
	t := p.abi.Primitive(words...)
	if t != nil && t.Spelling == "long double" && p.flags.visualC {
		t = p.abi.Primitive("double")
	}
	if t == nil {
		p.fail("%s is not a type", describe(strings.Join(words, " ")))
	}
	return t
}

// compoundSpecifier reads a record, an enum, typeof(...) or _Atomic(...).
func (p *parser) compoundSpecifier() (t *ctype.Type, defines bool) {
	switch p.take().text {
	case "struct":
		return p.record(ctype.Struct)
	case "union":
		return p.record(ctype.Union)
	case "enum":
		return p.enum()
	}
	p.expect("(")
	if p.startsType(p.peek()) {
		t = p.typeName()
	} else {
		t = p.conditional().Type
	}
	p.expect(")")
	return t, false
}

func (p *parser) typeName() *ctype.Type { return p.declarator(p.specifiers()).Type }

// attributes is the sum of the GNU, Microsoft and C23 attributes on a declaration.
type attributes struct {
	names               []string
	aligned, vectorSize int64
	mode, locations     string
	address             *uint64
}

func (a *attributes) has(name string) bool { return slices.Contains(a.names, name) }

// attributes reads any that stand here into a.
func (p *parser) attributes(a *attributes) {
	for {
		switch {
		case p.accept("__attribute__"):
			p.expect("(")
			p.expect("(")
			p.attributeList(a, ")")
			p.expect(")")
		case p.accept("__declspec"):
			p.expect("(")
			p.attributeList(a, ")")
		case p.at("[") && p.ahead(1).text == "[":
			p.next += 2
			p.attributeList(a, "]")
			p.expect("]")
		case p.accept("_Alignas"), p.ahead(1).text == "(" && p.accept("alignas"):
			p.expect("(")
			if p.startsType(p.peek()) {
				a.aligned = max(a.aligned, p.abi.AlignOf(p.typeName()))
			} else {
				a.aligned = max(a.aligned, p.powerOfTwo())
			}
			p.expect(")")
		case !p.annotation(a):
			return
		}
	}
}

func (p *parser) addAttribute(a *attributes, name string) {
	if len(a.names) > maxNesting {
		p.fail("it has more attributes than the limit of %d", maxNesting)
	}
	if name != "" {
		a.names = append(slices.Clip(a.names), name)
	}
}

func (p *parser) attributeList(a *attributes, closer string) {
	for !p.accept(closer) {
		if p.accept(",") || p.accept(":") {
			continue
		}
		name := strings.ToLower(strings.Trim(p.name(), "_"))
		if p.at(":") { // a namespace
			continue
		}
		p.addAttribute(a, name)
		if !p.accept("(") {
			if name == "aligned" {
				a.aligned = max(a.aligned, biggestAlignment(p.abi.Target))
			}
			continue
		}
		switch name {
		case "aligned", "align":
			a.aligned = max(a.aligned, p.powerOfTwo())
		case "vector_size":
			a.vectorSize = p.powerOfTwo()
		case "mode":
			a.mode = strings.Trim(p.name(), "_")
		case "locations":
			a.locations = strings.Trim(p.take().text, `"`)
		case "regparm":
			p.addAttribute(a, fmt.Sprint("regparm", p.constant()))
		case "address":
			a.address = new(uint64(p.constant()))
		}
		for !p.accept(")") {
			p.skipToken()
		}
	}
}

func (p *parser) powerOfTwo() int64 {
	n := p.constant()
	if n < 0 || n > maxAlignment || n&(n-1) != 0 {
		p.fail("%d is not a power of two within the limit of %d", n, maxAlignment)
	}
	return n
}
