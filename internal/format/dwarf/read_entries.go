package dwarf

import (
	"debug/dwarf"
	"iter"
	"sort"

	"github.com/retyper/retyper/internal/format/debuginfo"
)

// The reader decodes entries itself: debug/dwarf has no limits, and allocates every attribute of every entry.

type cursor = debuginfo.Cursor

// source is the DWARF of one file.
type source struct {
	*debuginfo.Budget
	order                                          debuginfo.Order
	strings, lineStrings, stringOffsets, addresses cursor
	locations, locationLists, ranges, rangeLists   cursor

	units      []*sourceUnit // those of .debug_info, by offset
	typeUnits  []*sourceUnit // those of .debug_types
	signatures map[uint64]reference
	abbrevs    cursor
	tables     map[uint64]map[uint64]*abbreviation // by offset, then by code
	alt        *source                             // what dwz moved to a file that several programs share
}

// sourceUnit is a unit that is being read.
type sourceUnit struct {
	*source
	data                             cursor // from the start of its header
	start, first                     uint64 // of the header in the section; of the first entry in data
	version, offsetSize, addressSize uint64
	table                            map[uint64]*abbreviation

	base, stringsBase, addressesBase, locationsBase, rangesBase uint64
}

// reference is the place of an entry. The zero value is none.
type reference struct {
	unit   *sourceUnit
	offset uint64
}

type abbreviation struct {
	tag         dwarf.Tag
	hasChildren bool
	fields      []field
}

// field is an attribute as it is encoded. One that is absent has form 0.
type field struct {
	name   dwarf.Attr
	form   uint64
	number uint64
	bytes  cursor
}

// entry is a debugging information entry. One that ends a list of children has tag 0.
type entry struct {
	reference
	abbreviation
	end uint64 // of its attributes
}

func newSource(o *debuginfo.Object, budget *debuginfo.Budget) *source {
	s := &source{Budget: budget, order: o.Order, signatures: map[uint64]reference{}, tables: map[uint64]map[uint64]*abbreviation{},
		abbrevs: o.Section(".debug_abbrev"), strings: o.Section(".debug_str"), lineStrings: o.Section(".debug_line_str"),
		stringOffsets: o.Section(".debug_str_offsets"), addresses: o.Section(".debug_addr"),
		ranges: o.Section(".debug_ranges"), rangeLists: o.Section(".debug_rnglists")}
	if o.Target.Arch == "x86-32" { // only there do locations tell conventions apart
		s.locations, s.locationLists = o.Section(".debug_loc"), o.Section(".debug_loclists")
	}
	s.units, s.typeUnits = s.readUnits(o.Section(".debug_info"), false), s.readUnits(o.Section(".debug_types"), true)
	return s
}

func (s *source) readUnits(section cursor, ofTypes bool) (units []*sourceUnit) {
	const is64Bit = 0xffffffff
	const typeUnit, skeletonUnit, splitUnit = 2, 4, 5
	for rest := section; len(rest) > 0; {
		s.Node()
		u := &sourceUnit{source: s, start: uint64(len(section) - len(rest)), offsetSize: 4}
		whole := rest
		length := s.order.Uint(&rest, 4)
		if length == is64Bit {
			u.offsetSize, length = 8, s.order.Uint(&rest, 8)
		}
		if length > uint64(len(rest)) {
			debuginfo.Fail("its DWARF is truncated")
		} else if length == 0 {
			continue
		}
		header := rest.Take(length)
		u.data, u.version = whole[:len(whole)-len(rest)], s.order.Uint(&header, 2)
		var kind, table uint64
		switch u.version {
		case 2, 3, 4:
			table, u.addressSize = s.order.Uint(&header, u.offsetSize), header.U8()
		case 5:
			kind, u.addressSize, table = header.U8(), header.U8(), s.order.Uint(&header, u.offsetSize)
		default:
			debuginfo.Fail("DWARF version %d is not supported", u.version)
		}
		if u.addressSize != 4 && u.addressSize != 8 {
			debuginfo.Fail("its DWARF has addresses of %d bytes", u.addressSize)
		}
		if ofTypes || kind == typeUnit {
			signature := s.order.Uint(&header, 8)
			s.signatures[signature] = reference{u, s.order.Uint(&header, u.offsetSize)}
		} else if kind == skeletonUnit || kind == splitUnit {
			header.Take(8)
		}
		u.first, u.table = uint64(len(u.data)-len(header)), s.abbreviations(table)
		root := u.root()
		u.stringsBase, u.addressesBase = root.number(dwarf.AttrStrOffsetsBase), root.number(dwarf.AttrAddrBase)
		u.locationsBase, u.rangesBase = root.number(dwarf.AttrLoclistsBase), root.number(dwarf.AttrRnglistsBase)
		u.base = root.address(dwarf.AttrLowpc)
		units = append(units, u)
	}
	return units
}

func (u *sourceUnit) root() entry { return reference{u, u.first}.entry() }

func (s *source) abbreviations(offset uint64) map[uint64]*abbreviation {
	if s.tables[offset] != nil {
		return s.tables[offset]
	}
	table := map[uint64]*abbreviation{}
	c := s.abbrevs.From(offset)
	for code := c.ULEB(); code != 0; code = c.ULEB() {
		s.Node()
		a := &abbreviation{tag: dwarf.Tag(c.ULEB()), hasChildren: c.U8() != 0}
		for name, form := c.ULEB(), c.ULEB(); form != 0; name, form = c.ULEB(), c.ULEB() {
			s.Node()
			f := field{name: dwarf.Attr(name), form: form}
			if form == formImplicitConst {
				f.number = uint64(c.SLEB())
			}
			a.fields = append(a.fields, f)
		}
		table[code] = a
	}
	s.tables[offset] = table
	return table
}

// entry decodes the entry that r refers to.
func (r reference) entry() entry { return r.decode(nil) }

// decode is entry with a buffer for the attributes.
func (r reference) decode(buffer []field) entry {
	u := r.unit
	if u == nil {
		return entry{}
	}
	c := u.data.From(r.offset)
	e := entry{reference: r}
	if code := c.ULEB(); code != 0 {
		a := u.table[code]
		if a == nil {
			debuginfo.Fail("its DWARF is damaged: an entry has the unknown abbreviation %d", code)
		}
		e.abbreviation = abbreviation{a.tag, a.hasChildren, append(buffer[:0], a.fields...)}
		for i := range e.fields {
			u.readField(&c, &e.fields[i])
		}
	}
	u.Spend(1 + len(e.fields))
	e.end = uint64(len(u.data) - len(c))
	return e
}

// children yields the entries directly under e.
func (e entry) children() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for at := e.end; e.hasChildren; {
			child := reference{e.unit, at}.entry()
			if child.tag == 0 || !yield(child) {
				return
			}
			at = child.next()
		}
	}
}

// next is the offset of what follows e and all that is under it.
func (e entry) next() uint64 {
	if sibling := e.target(dwarf.AttrSibling); sibling.unit == e.unit && sibling.offset >= e.end {
		return sibling.offset
	}
	var buffer []field
	for depth := 0; ; e = (reference{e.unit, e.end}).decode(buffer) {
		if e.hasChildren {
			depth++
		} else if e.tag == 0 {
			depth--
		}
		if depth <= 0 {
			return e.end
		}
		if buffer == nil {
			buffer = make([]field, 0, 16)
		}
	}
}

// at returns the entry at an offset of .debug_info.
func (s *source) at(offset uint64) reference {
	i := sort.Search(len(s.units), func(i int) bool { return s.units[i].start > offset }) - 1
	if i < 0 {
		debuginfo.Fail("its DWARF is damaged: a reference leads to no unit")
	}
	return reference{s.units[i], offset - s.units[i].start}
}
