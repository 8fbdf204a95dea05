package csource

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// parse reads a preprocessed translation unit.
func (p *parser) parse() {
	p.typedefs["__builtin_va_list"] = vaList(p.abi)
	for p.peek().kind != endOfInput {
		start, types := p.next, len(p.program.Types)
		p.inSystem = p.peek().system
		if err := attempt(p.declaration); err != nil {
			p.warn(err.at, "skipped a declaration: %s", err.message)
			p.forgetTags(types)
			// Resuming no earlier than the mistake keeps the work linear.
			reached := p.next
			for p.next = start; p.next == start || p.next < reached; {
				p.skipDeclaration()
			}
		}
	}
	link.Resize(p.program.Types)
}

// forgetTags drops the tags that only a skipped declaration has mentioned. The first so many types are older.
func (p *parser) forgetTags(older int) {
	kept := slices.DeleteFunc(p.program.Types[older:], func(t *ctype.Type) bool {
		isMention := t.Kind != ctype.Typedef && t.Align == 0
		if isMention {
			delete(p.tags, t.Name)
		}
		return isMention
	})
	p.program.Types = p.program.Types[:older+len(kept)]
}

func (p *parser) declaration() {
	if p.accept(";") || p.staticAssertion() {
		return
	}
	if p.accept("__asm__") || p.accept("asm") {
		p.skipDeclaration()
		return
	}
	if p.dialect == ghidra && p.at("typedef") && p.definesNoName() {
		p.skipDeclaration()
		return
	}
	if p.dialect == ghidra && p.ahead(1).text == "typedef" && p.isImpliedType(p.peek()) { // a bare float10
		p.next++
	}
	at := p.peek().position
	s := p.specifiers()
	for !p.accept(";") {
		d := p.declarator(s)
		if d.name == "" {
			p.fail("expected a name, found %s", describe(p.peek().text))
		}
		// Nothing is kept of a declarator that was misread, as WINAPI is in "int WINAPI f(void);".
		isFunction := s.storage != "typedef" && d.Underlying().Kind == ctype.Func
		hasBody := isFunction && (p.at("{") || d.oldStyle && !p.at(";") && !p.at(","))
		if !hasBody && !slices.Contains([]string{",", ";", "="}, p.peek().text) {
			p.expect(";")
		}
		source := &ctype.Source{Location: at.String(), Units: []string{p.path}, Symbol: d.symbol, Static: s.storage == "static"}
		switch {
		case s.storage == "typedef":
			p.typedef(d)
		case !isFunction:
			source.Defined = s.storage != "extern"
			if p.accept("=") {
				d.Type, source.Defined = p.initializer(d.Type), true
			}
			p.variable(d, source)
		case hasBody:
			p.definition(d, source)
			return
		default:
			p.function(d, source)
		}
		if !p.at(";") {
			p.expect(",")
		}
	}
}

// staticAssertion reads one, if there is one. A failure shows that a layout is not what its author meant.
func (p *parser) staticAssertion() bool {
	at := p.peek().position
	if !p.accept("_Static_assert") && !p.accept("static_assert") {
		return false
	}
	start := p.next
	p.expect("(")
	var v value
	if attempt(func() { v = p.conditional() }) == nil && v.known && v.n == 0 {
		p.warn(at, "a static assertion fails")
	}
	p.next = start
	p.skipToken()
	p.expect(";")
	return true
}

func (p *parser) typedef(d declarator) {
	if t := p.sizedType(d.name); t != nil && d.Underlying().Kind == ctype.Int {
		p.typedefs[d.name] = t
		return
	}
	if old := p.typedefs[d.name]; old != nil {
		if was, is := old.Underlying(), d.Underlying(); was.Kind != is.Kind || was.Size != is.Size {
			p.fail("%s is already a different type", d.name)
		}
		return
	}
	links := 0
	for t := d.Type; t.Kind == ctype.Typedef || t.Kind == ctype.Array; t = t.Elem {
		if links++; links > maxNesting {
			p.fail("typedefs are chained deeper than the limit of %d", maxNesting)
		}
	}
	t := &ctype.Type{Kind: ctype.Typedef, Name: d.name, Elem: d.Type, ElemQual: d.qual, Size: d.Underlying().Size, Align: d.aligned,
		Units: []string{p.path}}
	if d.has("transparent_union") {
		p.transparent[t.Underlying()] = true
	}
	p.typedefs[d.name] = t
	p.claim(t)
	p.program.Types = append(p.program.Types, t)
}

func (p *parser) variable(d declarator, source *ctype.Source) {
	g := p.globals[d.name]
	if g == nil {
		g = &ctype.Global{Name: d.name}
		p.globals[d.name] = g
		p.program.Globals = append(p.program.Globals, g)
	} else if !source.Defined {
		return
	}
	p.claim(g)
	g.Type, g.Const, g.Source = d.Type, p.abi.Pointer(d.Type, d.qual).Const, source
	if d.address != nil {
		g.Address, g.HasAddress = *d.address, true
	}
	p.values[d.name] = value{Type: d.Type}
}

// function records a declaration, which adds to any earlier one.
func (p *parser) function(d declarator, source *ctype.Source) *ctype.Function {
	t := d.Underlying()
	f := p.functions[d.name]
	if isOverload := f != nil && f.HasAddress && d.address != nil && *d.address != f.Address; isOverload && p.dialect != plainC {
		d.name, f = fmt.Sprintf("%s_%x", d.name, *d.address), nil
	}
	if f == nil {
		f = &ctype.Function{Name: d.name, Type: t, Source: source}
		p.functions[d.name] = f
		p.program.Functions = append(p.program.Functions, f)
		p.values[d.name] = value{Type: t}
	}
	p.claim(f)
	if source.Defined || len(f.Type.Params) == 0 {
		link.KeepBounds(t, f.Type)
		f.Type = t
	}
	link.KeepBounds(f.Type, t)
	if source.Defined {
		f.Source.Defined, f.Source.Location = true, source.Location
	}
	if source.Symbol != "" {
		f.Source.Symbol = source.Symbol
	}
	if t.Convention != "" {
		f.Convention = t.Convention
	}
	if d.address != nil {
		f.Address, f.HasAddress = *d.address, true
	}
	f.NoReturn = f.NoReturn || d.has("noreturn")
	if len(f.Source.Attributes) > maxNesting {
		p.fail("it has more attributes than the limit of %d", maxNesting)
	}
	f.Source.Attributes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Source.Attributes, d.names))))
	return f
}

// definition reads a function's body, for its digest and its calls alone.
func (p *parser) definition(d declarator, source *ctype.Source) {
	params := map[string]*ctype.Param{}
	for i, param := range d.Underlying().Params {
		params[param.Name] = &d.Underlying().Params[i]
	}
	for !p.at("{") { // the parameter declarations of K&R C
		for s := p.specifiers(); !p.accept(";"); p.accept(",") {
			param := p.parameter(p.declarator(s))
			if param.Name == "" || params[param.Name] == nil {
				p.fail("%q is not a parameter", param.Name)
			}
			*params[param.Name] = param
		}
	}
	start := p.next
	p.skipToken()
	source.Defined = true
	f := p.function(d, source)
	body := p.tokens[start:p.next]
	digest := sha256.New()
	calls := map[string]bool{}
	for i, t := range body {
		digest.Write([]byte(t.text + "\x00"))
		if t.text == "(" && p.functions[body[i-1].text] != nil && params[body[i-1].text] == nil &&
			body[i-2].text != "." && body[i-2].text != "->" {
			calls[body[i-1].text] = true
		}
	}
	f.Calls = slices.Sorted(maps.Keys(calls))
	f.Source.BodyHash = base64.StdEncoding.EncodeToString(digest.Sum(nil))
}

// initializer passes one, and returns t with the length that it gives to an array that has none.
func (p *parser) initializer(t *ctype.Type) *ctype.Type {
	start := p.next
	if u := t.Underlying(); u.Kind == ctype.Array && u.Count == 0 {
		// An initializer that is too clever leaves the length unknown.
		_ = attempt(func() { t = p.array(u.Elem, u.ElemQual, p.elements(u.Elem.Underlying())) })
	}
	for p.next = start; !p.at(",") && !p.at(";"); {
		p.skipToken()
	}
	return t
}

func (p *parser) elements(elem *ctype.Type) int64 {
	if p.peek().kind == stringLiteral {
		return p.primary().Count
	}
	p.expect("{")
	var index, count int64
	for !p.accept("}") {
		if p.accept("[") {
			if index = p.constant(); p.accept("...") {
				index = p.constant()
			}
			p.expect("]")
		} else if isString := p.peek().kind == stringLiteral; isString && elem.Size == 1 ||
			!isString && !p.at("{") && elem.Kind == ctype.Array || elem.IsRecord() && !p.at("{") {
			p.fail("braces are left out")
		}
		for !p.accept(",") && !p.at("}") {
			p.skipToken()
		}
		index++
		count = max(count, index)
	}
	return count
}

// asmLabel reads the symbol name that may follow a declarator.
func (p *parser) asmLabel() string {
	if !p.accept("__asm__") && !p.accept("asm") {
		return ""
	}
	p.expect("(")
	var symbol strings.Builder
	for p.peek().kind == stringLiteral {
		symbol.WriteString(string(characters(p.take().text)))
	}
	p.expect(")")
	return symbol.String()
}
