package cxx

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/cxx/msvc"
	"github.com/retyper/retyper/internal/image"
)

// In Microsoft's ABI the word before a vtable points to a locator. That gives the offset of the
// table's pointer, and leads to a list of the class and all its bases, in preorder. Each entry
// has a type descriptor, which holds a name. The links take four bytes: in a 64-bit image they
// count from its base.

const microsoftTable = "??_7"

// The offsets of the fields that matter.
const (
	locatorOffset, locatorHierarchy, locatorSelf = 4, 16, 20
	hierarchyCount, hierarchyList                = 8, 12
	entryBelow, entryOffset, entryVirtual        = 4, 8, 12
)

// describesMicrosoftClass looks for the name in the type descriptor of a class or a struct.
func describesMicrosoftClass(m *image.Image) bool {
	return m.Target.OS == "windows" && slices.ContainsFunc(m.Sections, func(s image.Section) bool {
		isData := s.Kind == image.Data || s.Kind == image.ReadOnly
		return isData && (bytes.Contains(s.Data, []byte("\x00.?AV")) || bytes.Contains(s.Data, []byte("\x00.?AU")))
	})
}

// locator reads the description of one class.
type locator struct {
	*reader
	origin uint64 // of links
}

func (l locator) field(addr uint64) int32 {
	n, _ := l.Uint(addr, 4)
	return int32(n)
}

func (l locator) link(addr uint64) uint64 { return l.origin + uint64(uint32(l.field(addr))) }

func (r *reader) findMicrosoftTables() {
	for _, p := range r.pointers {
		l := locator{reader: r}
		if version := l.field(p.Target); int64(version) != int64(r.word/8) {
			continue
		} else if version == 1 {
			l.origin = p.Target - uint64(uint32(l.field(p.Target+locatorSelf)))
		}
		hierarchy, offset := l.link(p.Target+locatorHierarchy), l.field(p.Target+locatorOffset)
		count := l.field(hierarchy + hierarchyCount)
		if count <= 0 || count > maxBases || offset < 0 || offset >= maxOffset {
			continue
		}
		table := constraint.Table{Address: p.Addr + r.word, Offset: offset, Slots: r.slots(p.Addr + r.word)}
		for len(table.Slots) > 0 && table.Slots[len(table.Slots)-1] == 0 { // padding
			table.Slots = table.Slots[:len(table.Slots)-1]
		}
		if len(table.Slots) == 0 {
			continue
		}
		class := l.describe(l.link(hierarchy+hierarchyList), count)
		if class == None || len(r.classes[class].Tables) >= maxBases {
			continue
		}
		c := &r.classes[class]
		c.Tables = append(c.Tables, table)
		slices.SortStableFunc(c.Tables, func(a, b constraint.Table) int { return cmp.Compare(a.Offset, b.Offset) })
		name := microsoftTable + r.mangled[class] + "6B@"
		r.symbols = append(r.symbols, image.Symbol{Name: name, Addr: table.Address, Size: uint64(len(table.Slots)) * r.word})
	}
}

// describe returns the class of the first of a list of entries. The rest are its bases.
func (l locator) describe(list uint64, count int32) int32 {
	own := l.link(list)
	descriptor := l.link(own)
	if class, seen := l.described[descriptor]; seen {
		return class
	}
	l.described[descriptor] = None
	data := l.Bytes(descriptor + 2*l.word)
	text, _, _ := bytes.Cut(data[:min(len(data), maxMangled)], []byte{0})
	const prefix = len(".?AV")
	if len(text) <= prefix+len("@@") || !bytes.HasPrefix(text, []byte(".?A")) || !bytes.HasSuffix(text, []byte("@@")) {
		return None
	}
	var bases []constraint.Base
	for i := int32(1); i < count; {
		at := list + 4*uint64(i)
		entry := l.link(at)
		entries := 1 + min(max(l.field(entry+entryBelow), 0), count-i-1)
		base, offset := l.describe(at, entries), l.field(entry+entryOffset)-l.field(own+entryOffset)
		if base != None && l.field(entry+entryVirtual) == l.field(own+entryVirtual) && offset >= 0 && offset < maxOffset {
			bases = append(bases, constraint.Base{Class: base, Offset: offset})
		}
		i += entries
	}
	mangled := string(text[prefix:])
	l.described[descriptor] = l.add(cmp.Or(msvc.ClassName(string(text)), mangled), mangled, descriptor, bases)
	return l.described[descriptor]
}
