package image

import (
	"debug/elf"
	"slices"
)

// The system loads a file by its program headers alone. This file decides whether the section
// headers agree with them, and otherwise rebuilds the sections.

// checkSegments refuses a file that lacks a part without which it cannot run.
func (f *elfFile) checkSegments() error {
	for i := range f.headers {
		if s := &f.headers[i]; s.name == ".text" && s.kind == elf.SHT_NOBITS && f.loaded(s.addr) == nil {
			return errDebugOnly
		}
	}
	for _, s := range f.segments {
		held := uint64(len(span(f.data, s.offset, s.fileSize)))
		if s.kind != elf.PT_LOAD || held == s.fileSize {
			continue
		}
		if dynamic := f.segment(elf.PT_DYNAMIC); dynamic.kind == elf.PT_DYNAMIC && f.loaded(dynamic.addr) == nil {
			return errTruncated("segments")
		}
		if s.flags&elf.PF_X != 0 && held == 0 {
			return errTruncated("code")
		}
	}
	return nil
}

// headersAgree reports whether the section headers describe what the system would map.
func (f *elfFile) headersAgree() bool {
	var described, executable uint64
	entry := f.Entry == 0 || f.loaded(f.Entry) == nil
	for i := range f.headers {
		s := &f.headers[i]
		if !s.mapped() || s.size == 0 {
			continue
		}
		segment := f.segmentAt(s.addr)
		if segment == nil || s.name == "" || s.size > segment.size-(s.addr-segment.addr) {
			return false
		}
		code := s.flags&elf.SHF_EXECINSTR != 0
		if s.kind == elf.SHT_NOBITS && code || s.kind != elf.SHT_NOBITS && s.offset-segment.offset != s.addr-segment.addr {
			return false
		}
		if segment.flags&elf.PF_X != 0 && (code || segment.offset == 0) {
			described += s.size
		}
		entry = entry || code && f.Entry-s.addr < s.size
	}
	for _, s := range f.segments {
		if s.kind == elf.PT_LOAD && s.flags&elf.PF_X != 0 {
			executable += s.fileSize
		}
	}
	hasCode := slices.ContainsFunc(f.headers, func(s elfSection) bool { return s.mapped() && s.flags&elf.SHF_EXECINSTR != 0 })
	const padding = 4096
	return entry && (hasCode || executable == 0) && described+padding >= executable/4
}

func (f *elfFile) mapSegments() {
	for _, s := range f.segments {
		if s.kind != elf.PT_LOAD || s.size == 0 {
			continue
		}
		name, kind := ".rodata", ReadOnly
		if s.flags&elf.PF_X != 0 || f.Entry != 0 && f.Entry-s.addr < s.size {
			name, kind = ".text", Code
		} else if s.flags&elf.PF_W != 0 {
			name, kind = ".data", Data
		}
		if section, ok := f.newSection(name, kind, s.addr, s.size, s.offset, s.fileSize); ok {
			at := f.cut(s.addr, s.size) // a later mapping replaces an earlier one
			f.Sections = slices.Insert(f.Sections, at, section)
		}
	}
	f.settleSections()
	if s := f.segment(elf.PT_GNU_RELRO); f.Section(s.addr) != nil && f.Section(s.addr).Kind == Data {
		f.relabel(".data.rel.ro", ReadOnly, s.addr, s.size)
	}
	for _, s := range f.segments {
		switch s.kind {
		case elf.PT_PHDR, elf.PT_INTERP, elf.PT_NOTE, elf.PT_DYNAMIC, elf.PT_TLS, elf.PT_GNU_EH_FRAME, elf.PT_ARM_EXIDX:
			f.labelTable(s.kind.String(), Metadata, s.addr, s.fileSize)
		}
	}
	f.labelDynamicTables()
}

// labelTable relabels a range that the file says is a table, unless the program starts in it.
func (f *elfFile) labelTable(name string, kind SectionKind, addr, size uint64) {
	if addr != 0 && f.Entry-addr >= size {
		f.relabel(name, kind, addr, size)
	}
}

func (f *elfFile) labelDynamicTables() {
	for _, table := range []struct {
		name      string
		tag, size elf.DynTag
	}{
		{".dynstr", elf.DT_STRTAB, elf.DT_STRSZ}, {".rela.dyn", elf.DT_RELA, elf.DT_RELASZ},
		{".rel.dyn", elf.DT_REL, elf.DT_RELSZ}, {".relr.dyn", dtRelr, dtRelrSize},
		{".rel.plt", elf.DT_JMPREL, elf.DT_PLTRELSZ}, {".preinit_array", elf.DT_PREINIT_ARRAY, elf.DT_PREINIT_ARRAYSZ},
		{".init_array", elf.DT_INIT_ARRAY, elf.DT_INIT_ARRAYSZ}, {".fini_array", elf.DT_FINI_ARRAY, elf.DT_FINI_ARRAYSZ},
	} {
		f.labelTable(table.name, Metadata, f.dynamic[table.tag], f.dynamic[table.size])
	}
	f.labelTable(".dynsym", Metadata, f.dynamic[elf.DT_SYMTAB], uint64(len(f.exportedSymbols().entries)))

	kinds := f.processor.relocations
	var global, jump []uint64
	f.eachDynamicRelocation(func(rel elfRelocation) {
		switch rel.kind {
		case 0:
		case kinds.globalData:
			global = append(global, rel.place)
		case kinds.jumpSlot:
			jump = append(jump, rel.place)
		}
	})
	for _, slots := range [][]uint64{global, jump} {
		if len(slots) > 0 {
			f.labelTable(".got", Slots, slices.Min(slots), slices.Max(slots)+f.word()-slices.Min(slots))
		}
	}
	if len(jump) > 0 {
		const reserved = 3 // words for the dynamic linker
		f.labelTable(".got", Slots, f.dynamic[elf.DT_PLTGOT], reserved*f.word())
		f.labelPLT(slices.Min(jump), uint64(len(jump)))
	}
}

// labelPLT finds the PLT from the first lazy slot, which points into it until it is bound.
func (f *elfFile) labelPLT(slot, count uint64) {
	r := f.at(slot, 2*f.word())
	first, second := r.uint(f.word()), r.uint(f.word())
	switch p := f.processor; {
	case first == 0 || !f.isCode(first):
	case p.pltEntry != 0:
		f.labelTable(".plt", Stubs, first&^1, p.pltHeader+p.pltEntry*count)
	case first%16 == 6 || second == first+16: // each slot points to its own entry
		f.labelTable(".plt", Stubs, first&^15-16, 16+16*count)
	}
}

// findEHFrame labels the unwind table that PT_GNU_EH_FRAME leads to.
func (f *elfFile) findEHFrame() {
	header := f.segment(elf.PT_GNU_EH_FRAME)
	r := f.at(header.addr, header.size)
	version, encoding := r.u8(), r.u8()
	r.skip(2)
	addr := f.encoded(r, header.addr, encoding)
	if r.short || version != 1 {
		return
	}
	size := uint64(0)
	for records := f.reader(f.loaded(addr), 0); ; size = records.pos {
		length := records.u32()
		if records.skip(length); length == 0 || records.short {
			break
		}
	}
	f.labelTable(".eh_frame", Metadata, addr, size)
}

// trimCode separates code from the constants that share its segment. The GNU linkers put
// every function between .init and .fini; the known functions show whether this one did.
func (f *elfFile) trimCode() {
	first, last := f.dynamic[elf.DT_INIT]&^1, f.dynamic[elf.DT_FINI]&^1
	outside := func(addr uint64) bool { return f.isCode(addr) && (addr < first || addr&^1 > last) }
	segment := f.segmentAt(first)
	if first == 0 || last <= first || segment == nil || segment != f.segmentAt(last) || segment.offset != 0 ||
		f.Entry != 0 && outside(f.Entry) || slices.ContainsFunc(f.Starts, outside) ||
		slices.ContainsFunc(f.Symbols, func(s Symbol) bool { return s.Func && outside(s.Addr) }) ||
		slices.ContainsFunc(f.Unwind, func(u Unwind) bool { return outside(u.Start) }) {
		return
	}
	f.relabel("headers", Metadata, segment.addr, first-segment.addr)
	// Where .fini ends is not recorded. It does nothing, so it goes with the constants.
	if s := f.Section(last); s != nil && s.Kind == Code {
		f.relabel(".rodata", ReadOnly, last, s.Addr+s.Size-last)
	}
}
