package image

import (
	"bytes"
	"debug/elf"
	"math/bits"
)

// An unlinked object has no addresses, so it is linked here: code first, then the undefined
// symbols, within reach of a branch, then data, common symbols and a GOT.
const (
	objectBase = 0x100000
	// Each undefined symbol gets room, so that symbol+offset does not land on the next one.
	externRoom, minExternRoom, externSpan = 1 << 12, 1 << 4, 1 << 23
	maxAlignment                          = 1 << 12
)

// linker holds the state of linking one object.
type linker struct {
	*elfFile
	table   elfSymbols
	symbols []elfSymbol       // with their final addresses
	next    uint64            // the first free address
	slots   map[uint64]uint64 // the GOT slot of a symbol, by its index

	uppers    []*site           // MIPS: the upper halves of addresses that wait for a lower half
	distances map[uint64]uint64 // RISC-V: from each auipc to its target
	finally   []func()          // relocations that must follow all others
}

func (f *elfFile) loadObject() {
	l := &linker{elfFile: f, table: f.staticSymbols(), next: objectBase, slots: map[uint64]uint64{}, distances: map[uint64]uint64{}}
	f.Relocatable, f.Entry = true, 0
	for i := uint64(0); i < l.table.count() && f.spend(); i++ {
		s, _ := l.table.at(i)
		l.symbols = append(l.symbols, s)
	}
	l.placeSections(elf.SHF_EXECINSTR)
	l.placeExterns()
	l.placeSections(0)
	l.placeCommons()
	f.GOT = l.reserve(0, f.word())
	f.mapSections()
	f.settleSections()
	l.placeSymbols()
	l.relocate()
	f.addSection(".got", Slots, f.GOT, l.next-f.GOT, 0, 0)
	f.settleSections()
	f.readInitialisers()
	f.readEHFrames()
	f.boundBySymbols()
	for _, s := range f.Sections {
		if named(s.Name, ".ARM.exidx") {
			f.readExidx(s.Addr, s.Size)
		}
	}
}

// boundBySymbols gives each function the range of its symbol, in an object with no unwind table.
// A kernel module is one, and its functions hold code that only the kernel's patches lead to.
func (f *elfFile) boundBySymbols() {
	if len(f.Unwind) > 0 || f.Target.Arch == archARM {
		return
	}
	for _, s := range f.Symbols {
		if s.Func {
			f.addUnwind(Unwind{Start: s.Addr, End: s.Addr + s.Size})
		}
	}
}

func (l *linker) reserve(size, align uint64) uint64 {
	if bits.OnesCount64(align) != 1 {
		align = 1
	}
	addr := alignUp(l.next, min(align, maxAlignment))
	if l.within(size, maxSectionSize, "bytes in a section") {
		l.next = addr + size
	}
	return addr
}

func (l *linker) placeSections(executable elf.SectionFlag) {
	for i := range l.headers {
		if s := &l.headers[i]; s.mapped() && s.flags&elf.SHF_EXECINSTR == executable {
			s.addr = l.reserve(s.size, s.align)
		}
	}
}

func (l *linker) placeExterns() {
	var undefined []*elfSymbol
	for i := 1; i < len(l.symbols); i++ {
		if l.symbols[i].section == elf.SHN_UNDEF {
			undefined = append(undefined, &l.symbols[i])
		}
	}
	room := uint64(externRoom)
	for room > minExternRoom && room*uint64(len(undefined)) > externSpan {
		room /= 2
	}
	start := l.reserve(0, room)
	for _, s := range undefined {
		name := l.symbolName(l.table, *s)
		if name == "_GLOBAL_OFFSET_TABLE_" || name == "_gp_disp" || name == "__gnu_local_gp" {
			s.section = gotSection
			continue
		}
		s.value = l.reserve(room, room)
		l.addImport(Import{Slot: s.value, Name: name})
	}
	l.addSection("extern", Extern, start, l.next-start, 0, 0)
}

// gotSection marks the symbol that stands for the GOT. No file uses this reserved index.
const gotSection = elf.SHN_HIOS

func (l *linker) placeCommons() {
	start := l.next
	for i := range l.symbols {
		if s := &l.symbols[i]; s.section == elf.SHN_COMMON {
			s.value = l.reserve(s.size, s.value)
		}
	}
	l.addSection("common", Data, start, l.next-start, 0, 0)
}

func (l *linker) placeSymbols() {
	extended := l.contents(l.header(elf.SHT_SYMTAB_SHNDX))
	for i := range l.symbols {
		s := &l.symbols[i]
		index := uint64(s.section)
		switch {
		case s.section == gotSection:
			s.value = l.GOT
			continue
		case s.section == elf.SHN_COMMON:
			l.define(l.table, *s, true)
			continue
		case s.section == elf.SHN_XINDEX:
			index = l.reader(extended, 4*uint64(i)).u32()
		case s.section == elf.SHN_UNDEF || s.section >= elf.SHN_LORESERVE:
			continue
		}
		if index < uint64(len(l.headers)) && l.headers[index].mapped() {
			s.value += l.headers[index].addr
			l.define(l.table, *s, true)
		}
	}
}

// slot returns the address of the GOT slot that holds a symbol's address.
func (l *linker) slot(symbol uint64) uint64 {
	if addr, ok := l.slots[symbol]; ok {
		return addr
	}
	addr, s := l.reserve(l.word(), 1), l.symbols[symbol]
	l.slots[symbol] = addr
	if s.section == elf.SHN_UNDEF {
		l.addImport(Import{Slot: addr, Name: l.symbolName(l.table, s)})
	} else {
		l.addPointer(addr, s.value)
	}
	return addr
}

// site is a place to relocate.
type site struct {
	elfRelocation // place is an address
	target        elfSymbol
	bytes         []byte // from the place on, in a copy of the section
	listed        bool   // an address stored here belongs in Pointers
	bigEndian     bool
	thumb         bool // the instruction is two halfwords
}

func (l *linker) relocate() {
	copied := map[*Section]bool{}
	for i := range l.headers {
		table := &l.headers[i]
		if table.kind != elf.SHT_RELA && table.kind != elf.SHT_REL || table.info >= uint64(len(l.headers)) {
			continue
		}
		header := &l.headers[table.info]
		section := l.Section(header.addr)
		if !header.mapped() || header.size == 0 || section == nil || l.err != nil {
			continue
		}
		if !copied[section] {
			section.Data, copied[section] = bytes.Clone(section.Data), true
		}
		// The kernel's tables point into the middle of functions.
		listed := section.Kind != Metadata || isStartTable(section.Name)
		l.eachRelocation(l.contents(table), table.kind == elf.SHT_RELA, func(rel elfRelocation) {
			place := span(section.Data, rel.place, 8)
			rel.place += section.Addr
			switch {
			case rel.kind == 0:
			case place == nil || rel.symbol >= uint64(len(l.symbols)):
				l.warn(section.Addr, "a relocation is damaged")
			case l.symbols[rel.symbol].kind == elf.STT_TLS: // an offset, not an address
			default:
				s := &site{elfRelocation: rel, target: l.symbols[rel.symbol], bytes: place, listed: listed, bigEndian: l.Target.BigEndian}
				if !l.processor.relocate(l, s) {
					l.warn(rel.place, "relocations of type %d are not applied", rel.kind)
				}
			}
		})
	}
	for _, apply := range l.finally {
		apply()
	}
}

// attributes returns a reader over the build attributes that a vendor gives the whole file.
func (f *elfFile) attributes(section elf.SectionType, vendor string) *reader {
	const fileScope = 1
	r := f.reader(f.contents(f.header(section)), 1)
	r = f.reader(r.bytes(r.u32()-4), 0)
	if string(r.cstring()) != vendor || r.u8() != fileScope {
		return &reader{}
	}
	return f.reader(r.bytes(r.u32()-5), 0)
}

// readFloatABI reads from an object's build attributes whether arguments travel in VFP
// registers. The linker, not the compiler, puts that in the ELF header.
func (f *elfFile) readFloatABI() {
	const attributes, vfpArguments, compatibility = elf.SHT_LOPROC + 3, 28, 32
	for r := f.attributes(attributes, "aeabi"); f.Target.Arch == archARM && r.more(); {
		switch tag := r.uleb(); {
		case tag == vfpArguments:
			f.SoftFloat = r.uleb() != 1
		case tag == compatibility:
			r.uleb()
			r.cstring()
		case tag == 4 || tag == 5 || tag > compatibility && tag%2 == 1:
			r.cstring()
		default:
			r.uleb()
		}
	}
}
