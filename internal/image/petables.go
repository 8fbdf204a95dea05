package image

import "debug/pe"

// labelTables marks the tables that a linker put among the data. It comes last, because
// reading stops at the end of a section.
func (f *peFile) labelTables() {
	for _, index := range []int{
		pe.IMAGE_DIRECTORY_ENTRY_EXPORT, pe.IMAGE_DIRECTORY_ENTRY_IMPORT, pe.IMAGE_DIRECTORY_ENTRY_EXCEPTION,
		pe.IMAGE_DIRECTORY_ENTRY_DEBUG, pe.IMAGE_DIRECTORY_ENTRY_LOAD_CONFIG, pe.IMAGE_DIRECTORY_ENTRY_DELAY_IMPORT,
	} {
		addr := f.base + f.directories[index].rva
		if s := f.Section(addr); s != nil && (s.Kind == ReadOnly || s.Kind == Data) {
			f.relabel("tables", Metadata, addr, uint64(len(f.directory(index))))
		}
	}
	for _, table := range f.tables {
		f.relabel(table.Name, table.Kind, table.Addr, table.Size)
	}
}

func (f *peFile) readRelocations() {
	const index = pe.IMAGE_DIRECTORY_ENTRY_BASERELOC
	widths := [16]int{3: 4, 10: 8} // HIGHLOW and DIR64
	r := readerAt(f.directory(index), 0)
	for r.more() {
		page, size := r.u32(), r.u32()
		if size == 0 {
			return
		}
		for block := readerAt(r.bytes(size-8), 0); block.more() && f.spend(); {
			entry := block.u16()
			place, width := f.base+page+entry&0xfff, widths[entry>>12]
			if target, ok := f.Uint(place, width); ok && width > 0 {
				f.addPointer(place, target)
			}
		}
	}
	if r.short || r.pos < f.directories[index].size {
		f.Relocatable = false
		f.warn(0, "the base relocations are damaged")
	}
}

// readELFRelocations reads the table that a UEFI program converted from ELF applies to itself.
func (f *peFile) readELFRelocations() {
	for _, s := range f.Sections {
		for r := readerAt(s.Data, 0); s.Name == ".rela" && r.more() && f.spend(); {
			place, kind, addend := r.u64(), r.u64(), r.u64()
			if kind == uint64(elfProcessors[f.Target.Arch].relocations.relative) {
				f.addPointer(f.base+place, f.base+addend)
			}
		}
	}
}

// readCallbacks reads the functions that run when a thread starts or ends.
func (f *peFile) readCallbacks() {
	word := f.word()
	list := readerAt(f.from(f.directories[pe.IMAGE_DIRECTORY_ENTRY_TLS].rva), 3*word).uint(word)
	for r := readerAt(f.Bytes(list), 0); list != 0 && r.more() && f.spend(); {
		callback := r.uint(word)
		if callback == 0 {
			return
		}
		f.addStart(callback)
	}
}

// readBuildID takes the GUID and age that tie the file to its PDB.
func (f *peFile) readBuildID() {
	const codeView = 2
	for r := readerAt(f.directory(pe.IMAGE_DIRECTORY_ENTRY_DEBUG), 0); r.more(); {
		r.skip(12)
		kind, _, _, offset := r.u32(), r.u32(), r.u32(), r.u32()
		if record := readerAt(f.data, offset); kind == codeView && string(record.bytes(4)) == "RSDS" {
			f.BuildID = record.bytes(20)
			return
		}
	}
}
