package constraint

import "strconv"

// Class is a C++ class that the binary describes. Other classes are only named, by a formal's
// Type or by an atom.
type Class struct {
	Name   string
	Bases  []Base
	Tables []Table
}

// Base is a direct base class that is not virtual.
type Base struct {
	Class  int32 // an index into Program.Classes, less than that of the derived class
	Offset int32
}

// Table is a table of virtual functions.
type Table struct {
	Address uint64   // of its first slot
	Offset  int32    // of the pointer to it in an object
	Slots   []uint64 // addresses of procedures; 0 for a pure or an imported function
}

// ClassPrefix begins the name of a class in an atom or a formal's Type: class:Shape* points to one.
const ClassPrefix = "class:"

func (b *Base) attributes() []attribute { return []attribute{{"offset", &b.Offset}} }

func (t *Table) attributes() []attribute {
	return []attribute{{"at", &t.Address}, {"offset", &t.Offset}}
}

func (w *writer) classes() {
	for _, c := range w.Classes {
		w.printf("class %s\n", spell(c.Name))
		for _, b := range c.Bases {
			w.printf("  base %s%s\n", spell(w.Classes[b.Class].Name), formatAttributes(b.attributes()))
		}
		for _, t := range c.Tables {
			w.printf("  vtable slots")
			for _, slot := range t.Slots {
				w.printf(" %#x", slot)
			}
			w.printf(";%s\n", formatAttributes(t.attributes()))
		}
	}
}

// classStatement reads a class line, or a base or vtable line of the latest class.
func (p *parser) classStatement(keyword string, pos int) {
	last := len(p.program.Classes) - 1
	switch {
	case keyword == "class":
		name := p.name()
		if _, taken := p.classes[name]; taken {
			p.failAt(pos, "%s is already the name of a class", spell(name))
		}
		p.classes[name] = int32(last + 1)
		p.program.Classes = append(p.program.Classes, Class{Name: name})
	case last < 0:
		p.failAt(pos, "a %s line must come after a class line", keyword)
	case keyword == "base":
		name := p.name()
		index, known := p.classes[name]
		if !known || int(index) == last {
			p.failAt(pos, "base %s must be declared before the class that derives from it", spell(name))
		}
		b := Base{Class: index}
		p.attributes(b.attributes())
		p.program.Classes[last].Bases = append(p.program.Classes[last].Bases, b)
	default:
		p.program.Classes[last].Tables = append(p.program.Classes[last].Tables, p.table())
	}
}

func (p *parser) table() (t Table) {
	p.skipSpace()
	p.need("slots")
	for p.err == nil && !p.next(";") {
		p.skipSpace()
		pos, digits := p.pos, 0
		for rest := p.rest(); digits < len(rest) && rest[digits] != ';' && rest[digits] > ' '; {
			digits++
		}
		slot, err := strconv.ParseUint(p.rest()[:digits], 0, 64)
		if p.pos += digits; err != nil {
			p.failAt(pos, "expected a semicolon or an address such as 0x1130")
		}
		t.Slots = append(t.Slots, slot)
	}
	p.attributes(t.attributes())
	return t
}
