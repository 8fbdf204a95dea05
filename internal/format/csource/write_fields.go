package csource

import (
	"fmt"
	"math/bits"
	"sort"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// members declares the fields of a record that starts at base.
func (l *layout) members(t *ctype.Type, base int64) []member {
	var members []member
	for i := 0; i < len(t.Fields); {
		f := t.Fields[i]
		var m member
		count := 1
		switch {
		case f.Offset < 0 || f.Offset > l.MaxObjectSize():
		case l.Inline(f.Type):
			if m = l.arrange(f.Type, base+f.Offset); m.size == 0 {
				m = member{}
			}
		case f.BitSize > 0:
			m, count = l.bitFields(t, i, base)
		default:
			m = l.field(t, i, base)
		}
		if m.align == 0 || m.end() > l.MaxObjectSize() {
			text := comment(fmt.Sprintf("C cannot place %s at offset %d", l.Field(t, i), f.Offset))
			m = member{offset: base, extent: extent{0, 1}, lines: []line{{noOffset, 0, text}}}
		}
		members, i = append(members, m), i+count
	}
	return members
}

func (l *layout) field(t *ctype.Type, i int, base int64) member {
	f, name := t.Fields[i], l.Field(t, i)
	typ, note := l.legal(f.Type), ""
	if u := l.Underlying(typ); u != typ && u.Kind == ctype.Array && l.legal(u).Count == 0 {
		typ = l.legal(u) // a typedef of an incomplete array cannot be a field
	}
	if l.extent(typ).align == 0 {
		note = comment("incomplete: " + l.Spell(typ, "", false))
		typ = l.legal(&ctype.Type{Kind: ctype.Array, Size: f.Type.Size})
	}
	if typ.Kind == ctype.Array && typ.Count == 0 {
		// Only the last field may have no count. Any other takes the room that it has.
		flexible := t.Kind == ctype.Struct && !l.Inline(t) && i == len(t.Fields)-1 && f.Offset == t.Size && t.Size > 0
		typ.Count = room(t, i) / max(l.extent(typ.Elem).size, 1)
		if !flexible && note == "" {
			note = comment("count unknown")
		}
		if !flexible && typ.Count == 0 {
			text := statement(l.Spell(l.mention(typ.Elem), name+"[0]", false), cname.Tags(f.Type), note)
			return single(base+f.Offset, l.extent(typ), text)
		}
	}
	l.plainName(f.Name, f.Suggested)
	text := l.Spell(l.mention(typ), name, false)
	if f.Qual&ctype.VolatileQual != 0 {
		text = l.spellVolatile(typ, name)
	}
	return single(base+f.Offset, l.extent(typ), statement(text, cname.Tags(f.Type), l.Selection(t, i), note, l.guess(f.Confidence)))
}

// spellVolatile declares a volatile field. For a pointer, that is the pointer and not its pointee.
func (l *layout) spellVolatile(t *ctype.Type, name string) string {
	element := t
	for element.Kind == ctype.Array {
		element = element.Elem
	}
	if element.Kind == ctype.Pointer {
		return l.Spell(t, "volatile "+name, false)
	}
	return "volatile " + l.Spell(t, name, false)
}

// room is the distance from field i to the next field or to the end of the record.
func room(t *ctype.Type, i int) int64 {
	offset, end := t.Fields[i].Offset, t.Size
	next := sort.Search(len(t.Fields), func(j int) bool { return t.Fields[j].Offset > offset })
	if t.Kind == ctype.Struct && next < len(t.Fields) {
		end = t.Fields[next].Offset
	}
	return max(end-offset, 0)
}

// slot is the place of a bit-field: a storage unit, whose size is that of typ, and a bit in it.
type slot struct {
	offset, size, bit int64
	typ               *ctype.Type
}

// slot places a bit-field. If its own type cannot hold it there, the smallest integer that can
// takes its place. The size is 0 if none can.
func (l *layout) slot(t *ctype.Type, f ctype.Field) slot {
	typ, bit, width := l.legal(f.Type), int64(f.BitOffset), int64(f.BitSize)
	u := l.Underlying(typ)
	integer := u.Kind == ctype.Int || u.Kind == ctype.Char || u.Kind == ctype.Enum || u.Kind == ctype.Bool && width == 1
	if size := l.extent(typ).size; integer && isWord(size) && bit+width <= 8*size && f.Offset+size <= t.Size {
		return slot{f.Offset, size, bit, typ}
	}
	size := int64(1) << bits.Len64(uint64((bit%8+width-1)/8))
	if !isWord(size) {
		return slot{}
	}
	typ = unsigned(size)
	if u.Kind == ctype.Int {
		typ.Sign = u.Sign
	}
	offset := f.Offset + bit/8
	shift := min(max(offset+size-t.Size, 0), offset, (8*size-bit%8-width)/8) // to stay inside the record
	return slot{offset - shift, size, bit%8 + 8*shift, typ}
}

// bitFields declares the bit-fields from field i on that share a storage unit, and counts them.
// It fills the whole unit, which makes the System V and Microsoft layouts agree.
func (l *layout) bitFields(t *ctype.Type, i int, base int64) (m member, count int) {
	unit := l.slot(t, t.Fields[i])
	if unit.size == 0 {
		return member{}, 1
	}
	m = member{offset: base + unit.offset, extent: l.extent(unit.typ), bits: true}
	l.hasBits = true
	var used int64
	skipTo := func(bit int64) {
		if bit > used {
			m.lines = append(m.lines, line{m.offset, 0, fmt.Sprintf("%s : %d;", l.Spell(unsigned(unit.size), "", false), bit-used)})
		}
	}
	for ; i+count < len(t.Fields) && t.Fields[i+count].BitSize > 0; count++ {
		f := t.Fields[i+count]
		s := l.slot(t, f)
		if s.offset != unit.offset || s.size != unit.size || s.bit < used {
			break
		}
		skipTo(s.bit)
		text := fmt.Sprintf("%s : %d", l.Spell(s.typ, l.Field(t, i+count), false), f.BitSize)
		m.lines = append(m.lines, line{m.offset, 0, statement(text, cname.Tags(f.Type), l.guess(f.Confidence))})
		used = s.bit + int64(f.BitSize)
	}
	skipTo(8 * unit.size)
	return m, max(count, 1)
}
