package csource

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// declarator is one declared name with its whole type.
type declarator struct {
	*ctype.Type
	name     string // empty in a type name
	qual     ctype.Qualifiers
	symbol   string
	location string // of a parameter, or of a function's result
	oldStyle bool   // a function whose parameters are bare names
	attributes
}

// derivation is one step from a base type towards the declared type.
type derivation struct {
	kind           ctype.Kind       // Pointer, Array or Func
	qual           ctype.Qualifiers // of a pointer
	count          int64
	params         []ctype.Param
	variadic       bool
	narrow         bool // a pointer that is __ptr32
	resultLocation string
}

func (p *parser) declarator(s specifiers) declarator {
	d := declarator{Type: s.base, qual: s.qual, attributes: s.attributes}
	steps := p.derivations(&d)
	if len(steps) > maxNesting {
		p.fail("it is nested deeper than the limit of %d", maxNesting)
	}
	d.symbol = p.asmLabel()
	d.location = cmp.Or(p.location(), d.location)
	p.attributes(&d.attributes)
	p.applyWidth(&d)
	var function *ctype.Type
	convention, usual := p.convention(&d.attributes), p.convention(&attributes{names: []string{p.flags.convention}})
	if convention != "" && d.Underlying().Kind == ctype.Func {
		function = new(*d.Underlying())
		function.Params = slices.Clone(function.Params)
		d.Type = function
	}
	for _, step := range steps {
		switch step.kind {
		case ctype.Pointer:
			d.Type, d.qual = p.abi.Pointer(d.Type, d.qual), step.qual
			if step.narrow && d.Size > 4 {
				d.Type = unknown(4)
			}
		case ctype.Array:
			d.Type, d.qual = p.array(d.Type, d.qual, step.count), 0
		default:
			if d.Kind == ctype.Array && p.dialect == ghidra { // a result in several registers
				d.Type = p.wrapped(d.Type)
			}
			if kind := d.Underlying().Kind; kind == ctype.Func || kind == ctype.Array {
				p.fail("a function cannot return this %s", kind)
			}
			function = &ctype.Type{Kind: ctype.Func, Elem: d.Type, ElemQual: d.qual, Params: step.params, Variadic: step.variadic,
				ResultLocation: step.resultLocation}
			d.Type, d.qual = function, 0
		}
	}
	if function != nil {
		if d.locations != "" {
			setLocations(function, d.locations)
		}
		p.setConvention(function, cmp.Or(convention, usual))
	}
	return d
}

// wrapped returns a struct whose only member has type t.
func (p *parser) wrapped(t *ctype.Type) *ctype.Type {
	record := &ctype.Type{Kind: ctype.Struct}
	p.abi.Layout(record, []abi.Member{{Field: ctype.Field{Name: "value", Type: t}}}, abi.Rules{})
	return record
}

// applyWidth obeys the attributes that replace the base type.
func (p *parser) applyWidth(d *declarator) {
	word := int64(p.abi.Target.PointerSize)
	size := map[string]int64{"QI": 1, "byte": 1, "HI": 2, "SI": 4, "DI": 8, "TI": 16, "word": word, "pointer": word}[d.mode]
	if u := d.Underlying(); size != 0 && u.Kind == ctype.Int {
		d.Type = p.abi.Integer(size, u.Sign)
	}
	if d.vectorSize > 0 {
		d.Type = &ctype.Type{Kind: ctype.Unknown, Size: d.vectorSize, Align: d.vectorSize}
		if arch := p.abi.Target.Arch; arch == "arm" || arch == "arm64" {
			d.Align = min(d.Align, biggestAlignment(p.abi.Target))
		}
	}
}

func (p *parser) array(elem *ctype.Type, q ctype.Qualifiers, count int64) *ctype.Type {
	size := p.sizeOf(elem)
	if count < 0 || count > maxSize/max(size, 1) {
		p.fail("the length %d is negative or takes an array over the limit of %d bytes", count, maxSize)
	}
	return &ctype.Type{Kind: ctype.Array, Elem: elem, ElemQual: q, Count: count, Size: count * size}
}

// sizeOf is the size of a type that must be complete.
func (p *parser) sizeOf(t *ctype.Type) int64 {
	u := t.Underlying()
	if u.Kind == ctype.Void || u.Kind == ctype.Func || u.IsRecord() && u.Align == 0 {
		p.fail("the size of %s %s is not known", u.Kind, u.Name)
	}
	return u.Size
}

// derivations reads a declarator's punctuation, and returns its steps from the base type outwards.
func (p *parser) derivations(d *declarator) []derivation {
	defer p.descend()()
	var pointers, suffixes, inner []derivation
	for p.attributes(&d.attributes); p.atPointer(); {
		p.next++
		step, earlier := derivation{kind: ctype.Pointer}, len(d.names)
		if p.dialect == ghidra && !p.accept("64") && p.accept("32") { // T *32 __((image-base-relative))
			p.addAttribute(&d.attributes, "ptr32")
		}
		for p.attributes(&d.attributes); qualifiers[p.peek().text] != 0 || p.at("_Atomic"); p.attributes(&d.attributes) {
			step.qual |= qualifiers[p.take().text]
		}
		step.narrow = slices.Contains(d.names[earlier:], "ptr32")
		pointers = append(pointers, step)
	}
	if t := p.peek(); t.kind == identifier && keywords[t.text] == 0 && t.text != "__asm__" {
		d.name = p.name()
	} else if p.startsInnerDeclarator() {
		p.expect("(")
		inner = p.derivations(d)
		p.expect(")")
	}
	location := p.location()
	if !p.at("(") {
		d.location, location = cmp.Or(location, d.location), ""
	}
	for {
		if p.at("[") && p.ahead(1).text != "[" {
			suffixes = append(suffixes, p.dimension())
		} else if p.accept("(") {
			step := p.parameters(d)
			step.resultLocation = location
			suffixes = append(suffixes, step)
		} else {
			slices.Reverse(suffixes)
			return slices.Concat(pointers, suffixes, inner)
		}
	}
}

// atPointer also accepts a block, and a decompiler's C++ reference.
func (p *parser) atPointer() bool {
	isReference := p.at("&") || p.at("&&")
	return p.at("*") || p.at("^") || isReference && p.dialect != plainC
}

// startsInnerDeclarator tells "(*f)" from the parameter list of an unnamed function.
func (p *parser) startsInnerDeclarator() bool {
	defer func(start int) { p.next = start }(p.next)
	if !p.accept("(") {
		return false
	}
	for p.annotation(&attributes{}) || p.at("__attribute__") || p.at("__declspec") {
		if p.accept("__attribute__") || p.accept("__declspec") {
			p.skipToken()
		}
	}
	if p.dialect != plainC && p.peek().kind == identifier && p.ahead(1).text == "*" { // a type that nothing defines
		return false
	}
	if p.inParameters == 0 && p.ahead(1).text == ")" && p.isImpliedType(p.peek()) { // a typedef of what the library has too
		return true
	}
	return !p.at(")") && !p.at("...") && !p.startsType(p.peek())
}

func (p *parser) dimension() derivation {
	step := derivation{kind: ctype.Array}
	start := p.next
	p.expect("[")
	for p.at("static") || qualifiers[p.peek().text] != 0 {
		p.next++
	}
	if p.accept("]") {
		return step
	}
	err := attempt(func() { step.count = p.constant(); p.expect("]") })
	if err != nil && p.inParameters == 0 {
		panic(err)
	}
	if err != nil { // a parameter's length may depend on other parameters
		p.next = start
		p.skipToken()
	}
	return step
}

// parameters reads a parameter list after its opening parenthesis.
func (p *parser) parameters(function *declarator) derivation {
	p.inParameters++
	defer func() { p.inParameters-- }()
	step := derivation{kind: ctype.Func}
	for !p.accept(")") {
		if step.params != nil {
			p.expect(",")
		}
		if step.variadic = p.accept("..."); step.variadic {
			p.expect(")")
			break
		}
		if t, after := p.peek(), p.ahead(1).text; p.inParameters == 1 && t.kind == identifier && !p.startsType(t) &&
			(after == "," || after == ")") && (step.params == nil || function.oldStyle) {
			function.oldStyle = true
			step.params = append(step.params, ctype.Param{Name: p.name(), Type: p.abi.Primitive("int")})
			continue
		}
		d := p.declarator(p.specifiers())
		if d.Underlying().Kind == ctype.Void && step.params == nil && p.accept(")") {
			break
		}
		step.params = append(step.params, p.parameter(d))
	}
	// Only a definition may have bare names; in a prototype they are types that we never saw.
	if function.oldStyle && step.params != nil && !p.at("{") && (!p.startsType(p.peek()) || p.at("__attribute__")) {
		p.fail("unknown type %s", describe(step.params[0].Name))
	}
	return step
}

// parameter gives a parameter the type that is really passed.
func (p *parser) parameter(d declarator) ctype.Param {
	param := ctype.Param{Name: d.name, Type: d.Type, Qual: d.qual, Location: d.location}
	switch u := d.Underlying(); {
	case u.Kind == ctype.Void:
		p.fail("a parameter cannot be void")
	case u.Kind == ctype.Array:
		param.Type, param.Qual = p.abi.Pointer(u.Elem, u.ElemQual|d.qual), 0
		param.Bound = u.Count
	case u.Kind == ctype.Func:
		param.Type = p.abi.Pointer(d.Type, 0)
	case p.transparent[u] && len(u.Fields) > 0:
		param.Type = u.Fields[0].Type
	}
	return param
}
