package csource

import (
	"cmp"
	"math"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// tagged reads what follows struct, union or enum up to any body, and returns the type meant.
// An enum or record is complete once it has an alignment.
func (p *parser) tagged(kind ctype.Kind, a *attributes) *ctype.Type {
	p.attributes(a)
	if p.at("{") || p.at(":") {
		return &ctype.Type{Kind: kind}
	}
	name := p.name()
	if p.resolve != nil {
		return p.resolve(kind, name)
	}
	for start := p.next; p.dialect != plainC && p.annotation(a); { // struct name __packed {
		if !p.at("{") && !p.at(":") && !p.at(";") {
			p.next = start
			break
		}
	}
	t := p.tags[name]
	switch {
	case t == nil:
		t = p.newTag(kind, name)
	case p.dialect != plainC && t.IsRecord() && kind != ctype.Enum && t.Align == 0:
		t.Kind = kind // a pointer to it came first
	case t.Kind != kind:
		p.fail("%s is already the tag of this %s", name, t.Kind)
	case p.at("{") && (t.Align != 0 || p.defining[t]):
		p.fail("%s %s is already defined", kind, name)
	}
	p.claim(t)
	return t
}

func (p *parser) newTag(kind ctype.Kind, name string) *ctype.Type {
	t := &ctype.Type{Kind: kind, Name: name}
	p.tags[name] = t
	p.program.Types = append(p.program.Types, t)
	return t
}

func (p *parser) record(kind ctype.Kind) (t *ctype.Type, defines bool) {
	var a attributes
	t = p.tagged(kind, &a)
	var members []abi.Member
	if p.ahead(1).kind == identifier {
		members = p.baseClasses()
	}
	open := p.peek()
	if !p.accept("{") {
		return t, false
	}
	p.defining[t] = true
	defer delete(p.defining, t)
	var nested []ctype.Nested
	fields := len(members)
	var total int64
	for !p.accept("}") {
		if p.accept(";") || p.staticAssertion() {
			continue
		}
		s := p.specifiers()
		if s.defines {
			nested = append(nested, ctype.Nested{Before: fields, Type: s.base})
		}
		for _, m := range p.members(s) {
			members = append(members, m)
			fields += int(bit(!m.IsBitField || m.BitSize > 0))
			if total += m.Type.Size; total > maxSize {
				p.fail("the %s is larger than the limit of %d bytes", kind, maxSize)
			}
		}
	}
	p.attributes(&a)
	rules := abi.Rules{Packed: a.has("packed"), Pack: int64(open.pack), Aligned: a.aligned, BitFields: p.flags.bitFields}
	if a.has("gcc_struct") {
		rules.BitFields = "gcc_struct"
	} else if a.has("ms_struct") || open.msStruct {
		rules.BitFields = "ms_struct"
	}
	if p.dialect == plainC {
		p.abi.Layout(t, members, rules)
	} else {
		p.layOutExport(t, members, rules)
	}
	if len(t.Fields) != fields {
		nested = nil // padding is gone, so their places are wrong
	}
	t.Nested, t.Units = nested, []string{p.path}
	if a.has("transparent_union") {
		p.transparent[t] = true
	}
	return t, true
}

// members reads the declarators of one member declaration.
func (p *parser) members(s specifiers) []abi.Member {
	member := func(d declarator) abi.Member {
		if size := p.sizeOf(d.Type); d.Kind == ctype.Typedef {
			d.Size = size // its target may have been completed since
		}
		return abi.Member{Field: ctype.Field{Name: d.name, Type: d.Type, Qual: d.qual}, Packed: d.has("packed"), Aligned: d.aligned}
	}
	if p.accept(";") {
		// Microsoft's C also embeds a record that has a tag or is named by a typedef.
		if s.base.Underlying().IsRecord() && (s.base.Name == "" || p.embedsTagged()) {
			return []abi.Member{member(declarator{Type: s.base, qual: s.qual, attributes: s.attributes})}
		}
		return nil
	}
	var members []abi.Member
	for {
		d := p.declarator(s)
		width := int64(-1)
		if p.accept(":") {
			if u := d.Underlying(); u.Kind == ctype.Unknown && p.abi.Integer(u.Size, ctype.Unsigned) != nil { // _DWORD flag : 1
				d.Type = p.abi.Integer(u.Size, ctype.Unsigned)
			}
			if width = p.constant(); width < 0 || width > 8*d.Underlying().Size || !isInteger(d.Underlying()) {
				p.fail("a bit-field of this type cannot be %d bits wide", width)
			}
			p.attributes(&d.attributes)
		} else if d.name == "" {
			p.fail("expected a name, found %s", describe(p.peek().text))
		}
		m := member(d)
		m.IsBitField, m.BitSize = width >= 0, int(max(width, 0))
		if d.has("padding") {
			m.Name = paddingName
		}
		members = append(members, m)
		if p.accept(";") || p.at("}") {
			return members
		}
		p.expect(",")
	}
}

func (p *parser) embedsTagged() bool { return p.windows || p.flags.embedTagged || p.dialect != plainC }

func (p *parser) enum() (t *ctype.Type, defines bool) {
	var a attributes
	t = p.tagged(ctype.Enum, &a)
	var base *ctype.Type
	if p.at(":") && p.startsType(p.ahead(1)) {
		p.next++
		if base = p.specifiers().base.Underlying(); base.Kind == ctype.Unknown {
			base = cmp.Or(p.abi.Integer(base.Size, ctype.Unsigned), base)
		}
		if !isInteger(base) {
			p.fail("an enum cannot be based on this %s", base.Kind)
		}
	}
	if !p.accept("{") {
		if t.Size == 0 && base != nil {
			t.Size = base.Size
		} else if t.Size == 0 {
			t.Size = 4
		}
		return t, false
	}
	var enumerators []ctype.Enumerator
	var n, least, most int64
	for ; !p.accept("}"); n++ {
		var name string
		if p.dialect != plainC && p.peek().kind == number { // a decompiler allows any name
			name = "_" + p.take().text
		} else {
			name = p.name()
		}
		if p.attributes(&attributes{}); p.accept("=") {
			n = p.constant()
		}
		enumerators = append(enumerators, ctype.Enumerator{Name: name, Value: n})
		least, most = min(least, n), max(most, n)
		p.values[name] = value{Type: p.holding(min(n, math.MinInt32), n, 4), n: n, known: true}
		if !p.at("}") {
			p.expect(",")
		}
	}
	if p.attributes(&a); base == nil {
		base = p.holding(least, most, 4-3*bit(a.has("packed") || p.flags.shortEnums))
	}
	t.Enumerators, t.Size, t.Align, t.Sign = enumerators, base.Size, base.Align, base.Sign
	t.Units = []string{p.path}
	if t.Name == "" {
		p.claim(t)
		p.program.Types = append(p.program.Types, t)
	}
	return t, true
}

// holding returns the smallest integer type of at least size bytes that holds a range.
func (p *parser) holding(least, most, size int64) *ctype.Type {
	sign := ctype.Signed
	if least >= 0 {
		sign = ctype.Unsigned
	}
	for wrap(least, size, sign) != least || wrap(most, size, sign) != most {
		size *= 2
	}
	return p.abi.Integer(size, sign)
}
