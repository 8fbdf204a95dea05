package image

import (
	"debug/elf"
	"path"
	"strings"
)

// Tags that debug/elf lacks.
const (
	dtRelrSize elf.DynTag = 35
	dtRelr     elf.DynTag = 36

	dtAndroidRel      elf.DynTag = 0x6000000f
	dtAndroidRelSize  elf.DynTag = 0x60000010
	dtAndroidRela     elf.DynTag = 0x60000011
	dtAndroidRelaSize elf.DynTag = 0x60000012
	dtAndroidRelr     elf.DynTag = 0x6fffe000
	dtAndroidRelrSize elf.DynTag = 0x6fffe001
)

// readDynamic reads the dynamic segment. It, not the section headers, is what the system obeys.
func (f *elfFile) readDynamic() {
	f.dynamic = map[elf.DynTag]uint64{}
	s := f.segment(elf.PT_DYNAMIC)
	if s.kind != elf.PT_DYNAMIC {
		return
	}
	var needed []uint64
	for r, n := f.reader(f.loaded(s.addr), 0), uint64(0); f.within(n, maxSections, "dynamic tags"); n++ {
		tag, value := elf.DynTag(r.uint(f.word())), r.uint(f.word())
		if r.short {
			f.warn(s.addr, "the dynamic segment is cut short")
		}
		if r.short || tag == elf.DT_NULL {
			break
		}
		if f.dynamic[tag] = value; tag == elf.DT_NEEDED && len(needed) < maxSegments {
			needed = append(needed, value)
		}
	}
	for _, name := range needed {
		f.Needed = append(f.Needed, path.Base(f.name(f.table(elf.DT_STRTAB), name)))
	}
}

// table returns the bytes from the address that a dynamic tag gives to the end of their segment.
func (f *elfFile) table(tag elf.DynTag) []byte {
	if addr, ok := f.dynamic[tag]; ok {
		return f.loaded(addr)
	}
	return nil
}

func (f *elfFile) sizedTable(tag, sizeTag elf.DynTag) []byte {
	table := span(f.table(tag), 0, f.dynamic[sizeTag])
	if uint64(len(table)) < f.dynamic[sizeTag] {
		f.warn(f.dynamic[tag], "a relocation table is cut short")
	}
	return table
}

type elfSymbol struct {
	name, value, size uint64
	kind              elf.SymType
	bind              elf.SymBind
	visibility        elf.SymVis
	section           elf.SectionIndex
}

type elfSymbols struct {
	*builder
	entries, names []byte
}

func (t elfSymbols) entrySize() uint64 { return 8 + 2*t.word() }
func (t elfSymbols) count() uint64     { return uint64(len(t.entries)) / t.entrySize() }

func (t elfSymbols) at(index uint64) (s elfSymbol, ok bool) {
	r := t.reader(t.entries, index*t.entrySize())
	s.name = r.u32()
	if t.word() == 4 {
		s.value, s.size = r.u32(), r.u32()
	}
	info := uint8(r.u8())
	s.kind, s.bind = elf.ST_TYPE(info), elf.ST_BIND(info)
	other := uint8(r.u8())
	s.visibility, s.section = elf.ST_VISIBILITY(other), elf.SectionIndex(r.u16())
	if t.word() == 8 {
		s.value, s.size = r.u64(), r.u64()
	}
	const compactCode = 0x80 // MIPS16 or microMIPS
	if other&compactCode != 0 && s.kind == elf.STT_FUNC && t.Target.Arch == "mips" {
		s.value |= 1
	}
	return s, !r.short
}

// symbolName returns a symbol's name without its version.
func (f *elfFile) symbolName(t elfSymbols, s elfSymbol) string {
	name, _, _ := strings.Cut(f.name(t.names, s.name), "@")
	return name
}

// dynamicSymbols runs on past the true end of the table, which no tag gives.
func (f *elfFile) dynamicSymbols() elfSymbols {
	return elfSymbols{f.builder, f.table(elf.DT_SYMTAB), f.table(elf.DT_STRTAB)}
}

// dynamicSymbolCount finds the end of the dynamic symbols from a hash table. Only MIPS states it.
func (f *elfFile) dynamicSymbolCount() uint64 {
	if count, ok := f.dynamic[elf.DT_MIPS_SYMTABNO]; ok && f.processor.machine == elf.EM_MIPS {
		return count
	}
	if hash := f.table(elf.DT_HASH); hash != nil {
		return f.reader(hash, 4).u32()
	}
	r := f.reader(f.table(elf.DT_GNU_HASH), 0)
	buckets, first, bloom := r.u32(), r.u32(), r.u32()
	r.skip(4 + bloom*f.word())
	last := uint64(0)
	for ; buckets > 0 && r.more(); buckets-- {
		last = max(last, r.u32())
	}
	if last < first {
		return first
	}
	for r.skip(4 * (last - first)); r.more() && r.u32()&1 == 0; {
		last++
	}
	return last + 1
}

func (f *elfFile) staticSymbols() elfSymbols {
	t := elfSymbols{builder: f.builder}
	if s := f.header(elf.SHT_SYMTAB); s != nil && s.link < uint64(len(f.headers)) {
		t.entries, t.names = f.contents(s), f.contents(&f.headers[s.link])
	}
	return t
}

// exportedSymbols is the dynamic symbol table, cut to its length.
func (f *elfFile) exportedSymbols() elfSymbols {
	t := f.dynamicSymbols()
	t.entries = span(t.entries, 0, f.dynamicSymbolCount()*t.entrySize())
	return t
}

func (f *elfFile) readSymbols() {
	for n, t := range []elfSymbols{f.exportedSymbols(), f.staticSymbols()} {
		for i := uint64(1); i < t.count() && f.spend(); i++ {
			if s, _ := t.at(i); s.section != elf.SHN_UNDEF && s.section != elf.SHN_ABS {
				f.define(t, s, n == 0)
			}
		}
	}
}

// define records a defined symbol, if it names a function or an object.
func (f *elfFile) define(t elfSymbols, s elfSymbol, visible bool) {
	// Assembly often leaves the type out. On ARM such a symbol does not tell Thumb from A32.
	untyped := s.kind == elf.STT_NOTYPE && s.size > 0 && f.Target.Arch != archARM
	switch {
	case s.kind == elf.STT_GNU_IFUNC: // the name is not that of the resolver, which lies here
		f.addStart(s.value)
	case s.kind == elf.STT_FUNC || s.kind == elf.STT_OBJECT || untyped:
		f.addSymbol(Symbol{
			Name: f.symbolName(t, s), Addr: s.value, Size: s.size,
			Func:     s.kind == elf.STT_FUNC || untyped && f.isCode(s.value),
			Exported: visible && s.bind != elf.STB_LOCAL && s.visibility != elf.STV_HIDDEN,
		})
	}
}

// readGOT finds the base of the GOT and, in a file with a fixed address, the slots that the
// linker filled in and left without a relocation.
func (f *elfFile) readGOT() {
	f.GOT = f.dynamic[elf.DT_PLTGOT]
	for _, s := range f.Sections {
		if s.Kind != Slots {
			continue
		}
		if f.dynamic[elf.DT_PLTGOT] == 0 && (f.GOT == 0 || s.Name == ".got.plt") {
			f.GOT = s.Addr
		}
		for r := f.reader(s.Data, 0); !f.Relocatable && r.more() && f.spend(); {
			place := s.Addr + r.pos
			if target := r.uint(f.word()); target != 0 && f.Section(target) != nil {
				f.addPointer(place, target)
			}
		}
	}
}

func (f *elfFile) readInitialisers() {
	for _, tag := range []elf.DynTag{elf.DT_INIT, elf.DT_FINI} {
		if addr, ok := f.dynamic[tag]; ok {
			f.addStart(addr)
		}
	}
	f.sortPointers()
	for _, s := range f.Sections {
		if isStartTable(s.Name) {
			f.readStartTable(s)
		}
	}
}

func isStartTable(name string) bool {
	return named(name, ".init_array", ".fini_array", ".preinit_array", ".ctors", ".dtors")
}

// readStartTable reads an array of function pointers. Pointers must be in order.
func (b *builder) readStartTable(s Section) {
	for r := b.reader(s.Data, 0); r.more() && b.spend(); {
		place := s.Addr + r.pos
		start := r.uint(b.word())
		if target, ok := b.PointerAt(place); ok {
			start = target
		}
		if start != 0 {
			b.addStart(start)
		}
	}
}
