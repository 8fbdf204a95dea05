package msvc

import (
	"fmt"
	"strings"
)

var builtins = map[string]string{
	"X": "void", "C": "signed char", "D": "char", "E": "unsigned char", "F": "short", "G": "unsigned short", "H": "int",
	"I": "unsigned int", "J": "long", "K": "unsigned long", "M": "float", "N": "double", "O": "long double",
	"_J": "long long", "_K": "unsigned long long", "_L": "__int128", "_M": "unsigned __int128", "_N": "bool",
	"_Q": "char8_t", "_S": "char16_t", "_U": "char32_t", "_W": "wchar_t", "_P": "auto", "_T": "decltype(auto)",
}

func named(kind Kind, name string) *Type { return &Type{Kind: kind, Name: name, left: name} }

func (p *parser) typ() *Type {
	defer p.nest()()
	switch {
	case p.eat("$$C"):
		return p.qualifiedType()
	case p.eat("$$T"):
		return named(Builtin, "std::nullptr_t")
	case p.eat("$$Q"):
		return p.pointer("&&", "")
	case p.eat("$$A6"):
		return p.asType(p.functionType(false))
	case p.eat("$$A8@@"):
		return p.asType(p.functionType(true))
	case p.eat("W4"):
		return named(Enum, p.typeName())
	}
	code := string(p.next())
	switch code {
	case "T", "U", "V":
		return named(Class, p.typeName())
	case "A":
		return p.pointer("&", "")
	case "P", "Q", "R", "S":
		return p.pointer("*", qualifierText[code[0]-'P'])
	case "Y":
		return p.array()
	case "?": // a placeholder, such as <auto>
		t := named(Other, p.className())
		p.expect("@")
		return t
	case "_":
		code += string(p.next())
	}
	if builtins[code] == "" {
		p.fail()
	}
	return named(Builtin, builtins[code])
}

var qualifierText = [...]string{"", " const", " volatile", " const volatile"}

// qualifiers reads const and volatile, and whether they are those of a member of a class.
func (p *parser) qualifiers() (text string, member bool) {
	switch c := p.next(); {
	case c >= 'A' && c <= 'D':
		return qualifierText[c-'A'], false
	case c >= 'Q' && c <= 'T':
		return qualifierText[c-'Q'], true
	}
	p.fail()
	return "", false
}

func (p *parser) qualifiedType() *Type {
	text, _ := p.qualifiers()
	return qualify(p.typ(), text)
}

func qualify(t *Type, text string) *Type {
	for word := range strings.FieldsSeq(text) {
		if !strings.HasSuffix(t.left, " "+word) && !strings.HasSuffix(t.left, " const volatile") {
			t.left += " " + word
		}
		t.Const = t.Const || word == "const"
	}
	return t
}

// pointerAttributes reads __ptr64, which is not worth spelling, __restrict and __unaligned.
func (p *parser) pointerAttributes() (restrict, unaligned string) {
	p.eat("E")
	if p.eat("I") {
		restrict = " __restrict"
	}
	if p.eat("F") {
		unaligned = " __unaligned"
	}
	return restrict, unaligned
}

// pointer reads what a pointer or a reference points to. Own are the pointer's own qualifiers.
func (p *parser) pointer(symbol, own string) *Type {
	t := &Type{Kind: Pointer, Const: strings.Contains(own, "const")}
	switch {
	case p.eat("6"):
		t.Elem = p.asType(p.functionType(false))
	case p.eat("8"):
		t.Kind, symbol = Other, " "+p.typeName()+"::"+symbol
		t.Elem = p.asType(p.functionType(true))
	default:
		restrict, unaligned := p.pointerAttributes()
		text, member := p.qualifiers()
		if member {
			t.Kind, symbol = Other, " "+p.typeName()+"::"+symbol
		}
		t.Elem, own = qualify(p.typ(), text+unaligned), own+restrict
	}
	t.left, t.right = t.Elem.left, t.Elem.right
	if t.grouped = t.right != ""; t.grouped && !t.Elem.grouped {
		t.left, t.right, symbol = t.left+" (", ")"+t.right, strings.TrimSpace(symbol)
	}
	t.left = p.bounded(t.left + symbol + own)
	return t
}

func (p *parser) array() *Type {
	var bounds string
	for rank := p.number(); rank > 0 && !p.failed; rank-- {
		if n := p.number(); n == 0 {
			bounds += "[]"
		} else {
			bounds += fmt.Sprintf("[%d]", n)
		}
	}
	element := p.typ()
	return &Type{left: element.left, right: p.bounded(bounds + element.right)}
}

func (p *parser) asType(f *Function) *Type {
	if f.Result == nil {
		return &Type{right: p.parameterText(f)}
	}
	return &Type{left: f.Result.left, right: p.bounded(p.parameterText(f) + f.Result.right)}
}

func (p *parser) functionType(hasThis bool) *Function {
	f := &Function{HasThis: hasThis}
	if hasThis {
		restrict, unaligned := p.pointerAttributes()
		var reference string
		if p.eat("G") {
			reference = " &"
		} else if p.eat("H") {
			reference = " &&"
		}
		text, _ := p.qualifiers()
		f.Const, f.suffix = strings.Contains(text, "const"), text+restrict+unaligned+reference
	}
	f.Convention = p.convention()
	if p.eat("?") {
		f.Result = p.qualifiedType()
	} else if !p.eat("@") {
		f.Result = p.typ()
	}
	p.parameters(f)
	if p.eat("_E") {
		f.suffix += " noexcept"
	} else {
		p.expect("Z")
	}
	return f
}

// conventions have two letters each, from A on.
var conventions = [...]string{"cdecl", "pascal", "thiscall", "stdcall", "fastcall", "", "clrcall", "eabi", "vectorcall"}

func (p *parser) convention() string {
	if i := int(p.next()-'A') / 2; i < len(conventions) {
		return conventions[i]
	}
	p.fail()
	return ""
}

// parameters reads X for none, or else a list that ends in @, or in Z for an ellipsis.
func (p *parser) parameters(f *Function) {
	if p.eat("X") {
		return
	}
	for p.until("@") {
		if f.Variadic = p.eat("Z"); f.Variadic {
			return
		}
		if i, ok := p.digit(); ok && i < len(p.types) {
			f.Params = append(f.Params, p.types[i])
			continue
		} else if ok {
			p.fail()
		}
		before := len(p.rest)
		t := p.typ()
		if len(p.types) < maxReferences && before-len(p.rest) > 1 { // one letter is as short as a digit
			p.types = append(p.types, t)
		}
		f.Params = append(f.Params, t)
	}
}

func (p *parser) parameterText(f *Function) string {
	var list string
	for _, t := range f.Params {
		if list = p.bounded(list + ", " + t.String()); p.failed {
			return ""
		}
	}
	if f.Variadic {
		list += ", ..."
	}
	return "(" + strings.TrimPrefix(list, ", ") + ")" + f.suffix
}
