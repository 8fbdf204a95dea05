package csource

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// extent is the size and alignment that a compiler gives a type. Alignment 0 means incomplete.
type extent struct{ size, align int64 }

// extent measures a legal type.
func (w *writer) extent(t *ctype.Type) extent {
	if u := w.Underlying(t); u.IsRecord() {
		return w.extents[u]
	}
	size := t.Size
	switch t.Kind {
	case ctype.Void, ctype.Func:
		return extent{}
	case ctype.Typedef, ctype.Enum:
		return w.extents[w.Canonical(t)]
	case ctype.Array:
		e := w.extent(t.Elem)
		return extent{t.Count * e.size, max(e.align, 1)}
	case ctype.Unknown:
		if !isWord(size) {
			return extent{size, 1}
		}
	}
	if w.target.Arch == "x86-32" && w.target.OS != "windows" {
		return extent{size, min(size, 4)}
	}
	return extent{size, size}
}

// A member is a run of a record's bytes with the text that declares it: a field, a gap, a
// storage unit of bit-fields, or an anonymous struct or union. Offsets count from the start of
// the outermost record.
type member struct {
	offset int64
	extent
	lines []line
	bits  bool // a storage unit, whose lines are several declarations
}

func (m member) end() int64 { return m.offset + m.size }

type line struct {
	offset int64 // noOffset for a closing brace or a comment
	depth  int
	text   string
}

const noOffset = -1

func single(offset int64, e extent, text string) member {
	return member{offset: offset, extent: e, lines: []line{{offset, 0, text}}}
}

// layout arranges one record with its anonymous members.
type layout struct {
	*writer
	used map[string]int // names of fields and gaps

	hasBits, hasPacking bool
}

func (w *writer) record(t *ctype.Type) {
	w.declared[t] = true
	l := &layout{writer: w, used: map[string]int{}}
	l.reserve(t)
	m := l.arrange(t, 0)
	if m.size > 0 { // compilers disagree on the size of an empty record
		w.extents[t] = m.extent
	}
	w.paragraph(true)
	w.declareForward()
	if l.hasBits && l.hasPacking && w.target.OS == "windows" { // MinGW packs bit-fields no other way
		w.printf("#pragma pack(push, 1)\n")
		defer w.printf("#pragma pack(pop)\n")
	}
	unit := "bytes"
	if m.size == 1 {
		unit = "byte"
	}
	facts := fmt.Sprint(m.size, " ", unit)
	if plain := w.plainName(t.Name, t.Suggested); plain != "" {
		facts += ", " + plain
	}
	w.printf("%s { %s\n", w.Spell(t, "", false), comment(facts))
	width := len(strconv.FormatInt(m.size, 16))
	for _, ln := range m.lines[1 : len(m.lines)-1] {
		margin := fmt.Sprintf("/* 0x%0*x */", width, max(ln.offset, 0))
		if ln.offset == noOffset {
			margin = strings.Repeat(" ", len(margin))
		}
		w.printf("    %s %s%s\n", margin, strings.Repeat("    ", ln.depth-1), ln.text)
	}
	w.printf("%s\n", m.lines[len(m.lines)-1].text)
}

func (l *layout) reserve(t *ctype.Type) {
	for i, f := range t.Fields {
		if l.used[l.Field(t, i)] = 1; l.Inline(f.Type) {
			l.reserve(f.Type)
		}
	}
}

func (l *layout) gap(offset, size int64) member {
	base := fmt.Sprintf("gap_%x", offset)
	name := base
	for l.used[name] > 0 {
		l.used[base]++
		name = base + "_" + strconv.Itoa(l.used[base])
	}
	l.used[name] = 1
	return single(offset, extent{size, 1}, fmt.Sprintf("unsigned char %s[%d];", name, size))
}

// arrange lays out a record that starts at base. It grows if its fields overrun its size.
func (l *layout) arrange(t *ctype.Type, base int64) member {
	members := l.members(t, base)
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(a.offset, b.offset) })
	end := base + max(0, min(t.Size, l.MaxObjectSize()-base))
	for _, m := range members {
		end = max(end, m.end())
	}
	if t.Kind == ctype.Union {
		return l.union(members, base, end)
	}
	return l.sequence(members, base, end)
}

// sequence makes a struct of sorted members, with a union wherever some overlap.
func (l *layout) sequence(members []member, start, end int64) member {
	var parts []member
	at := start
	for len(members) > 0 {
		m, n, reach := members[0], 1, members[0].end()
		for ; n < len(members) && members[n].offset < reach; n++ {
			reach = max(reach, members[n].end())
		}
		if m.offset > at {
			parts = append(parts, l.gap(at, m.offset-at))
		}
		if n > 1 {
			m = l.union(members[:n], m.offset, reach)
		}
		parts, members, at = append(parts, m), members[n:], reach
	}
	if end > at {
		parts = append(parts, l.gap(at, end-at))
	}
	return l.enclose("struct", parts, start, end)
}

// union makes a union of members, with a struct round any that is not one field at its start.
func (l *layout) union(members []member, start, end int64) member {
	var parts []member
	reach := start
	for _, m := range members {
		if m.offset > start || m.bits {
			m = l.sequence([]member{m}, start, m.end())
		}
		parts, reach = append(parts, m), max(reach, m.end())
	}
	if end > reach {
		parts = append(parts, l.gap(start, end-start))
	}
	return l.enclose("union", parts, start, end)
}

// enclose puts braces round parts, and packs them if alignment would move or pad any.
func (l *layout) enclose(keyword string, parts []member, start, end int64) member {
	m := single(start, extent{end - start, 1}, keyword+" {")
	packed := false
	for _, p := range parts {
		m.align = max(m.align, p.align)
		packed = packed || (p.offset-start)%p.align != 0
		for _, ln := range p.lines {
			ln.depth++
			m.lines = append(m.lines, ln)
		}
	}
	closing := "};"
	if packed || m.size%m.align != 0 {
		l.hasPacking, m.align, closing = true, 1, "} __attribute__((packed));"
	}
	m.lines = append(m.lines, line{noOffset, 0, closing})
	return m
}
