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
			if kind == uint64(dynamicKindsOf[f.Target.Arch].relative) {
				f.addPointer(f.base+place, f.base+addend)
			}
		}
	}
}

// readExceptions reads .pdata.
func (f *peFile) readExceptions() {
	for r := readerAt(f.directory(pe.IMAGE_DIRECTORY_ENTRY_EXCEPTION), 0); r.more() && f.spend(); {
		switch start := f.base + r.u32(); f.Target.Arch {
		case archX64:
			f.addUnwind(f.unwindX64(start, f.base+r.u32(), r.u32()))
		case archARM64:
			f.addUnwind(f.unwindARM64(start, r.u32()))
		}
	}
}

func (f *peFile) unwindX64(start, end, info uint64) Unwind {
	const handlers, chained = 3, 4
	r := readerAt(f.from(info), 0)
	flags, prologue, codes := r.u8()>>3, r.u8(), r.u8()
	// gcc gives a cold part its parent's frame, set up by a prologue of no length.
	u := Unwind{Start: start, End: end, Fragment: info&1 != 0 || flags&chained != 0 || prologue == 0 && codes > 0}
	if info&1 == 0 && flags&handlers != 0 {
		u.Pads = f.handlerPads(u, f.base+info+4+2*alignUp(codes, 2)+4)
	}
	return u
}

// handlerPads reads the data of an exception handler. Which handler it is cannot be told from
// the tables, so the data is tried as gcc's LSDA and as the scope table of C's __try.
func (f *peFile) handlerPads(u Unwind, addr uint64) (pads []LandingPad) {
	r := readerAt(f.Bytes(addr), 0)
	if count := r.u32(); count&0xff == encodingOmitted && count > 0xffff {
		pads = f.readLSDA(addr, u.Start)
	} else {
		for ; count > 0 && r.more() && f.spend(); count-- {
			from, to, _, pad := r.u32(), r.u32(), r.u32(), r.u32()
			if f.base+from < u.Start || f.base+from >= u.End {
				return nil
			}
			if pad != 0 {
				pads = append(pads, LandingPad{f.base + from, f.base + to, f.base + pad})
			}
		}
	}
	for _, p := range pads {
		if p.Pad < u.Start || p.Pad >= u.End {
			return nil
		}
	}
	return pads
}

func (f *peFile) unwindARM64(start, info uint64) Unwind {
	const full, packedFragment = 0, 2
	length := info >> 2 & 0x7ff
	if info&3 == full {
		length = readerAt(f.from(info), 0).u32() & 0x3ffff
	}
	return Unwind{Start: start, End: start + 4*length, Fragment: info&3 == packedFragment}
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

// readGuardTable reads Control Flow Guard's list of the functions whose address is taken.
func (f *peFile) readGuardTable() {
	word := f.word()
	config := f.from(f.directories[pe.IMAGE_DIRECTORY_ENTRY_LOAD_CONFIG].rva)
	r := readerAt(span(config, 0, readerAt(config, 0).u32()), 32+12*word)
	table, count, flags := r.uint(word), r.uint(word), r.u32()
	extra := flags >> 28
	for list := f.at(table, count*(4+extra)); !r.short && list.more() && f.spend(); list.skip(extra) {
		f.addStart(f.base + list.u32())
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
