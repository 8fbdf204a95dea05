package image

import (
	"cmp"
	"debug/elf"
	"debug/pe"
	"slices"
	"strings"
)

// ThreadStorage describes the thread-local variables. They have no address in the file, so they are
// given made-up ones beyond its end. Code that reaches one can then be read as if it used a global.
type ThreadStorage struct {
	// Own holds the file's variables, and Imported a cell for each that it takes from another file.
	// Neither is among the image's Sections.
	Own, Imported Section
	Symbols       []Symbol // by address

	Pointer uint64 // ELF: what the thread pointer holds; otherwise 0
	// Offsets holds the GOT slots that the loader sets to a variable's distance from Pointer.
	Offsets map[uint64]int64
	// Indexes maps the argument of __tls_get_addr to its result.
	Indexes map[uint64]uint64
	// Descriptors maps each descriptor to its variable. Code calls the first word of a descriptor to
	// get that variable's distance from Pointer, or its address if there is no Pointer.
	Descriptors map[uint64]uint64
}

// Holds reports whether an address is that of a thread-local variable. The storage may be nil.
func (t *ThreadStorage) Holds(addr uint64) bool {
	return t != nil && (addr-t.Own.Addr < t.Own.Size || addr-t.Imported.Addr < t.Imported.Size)
}

// OffsetIn returns the entry of Offsets for a slot. The storage may be nil.
func (t *ThreadStorage) OffsetIn(slot uint64) (offset int64, ok bool) {
	if t != nil {
		offset, ok = t.Offsets[slot]
	}
	return offset, ok
}

const (
	threadGap          = 1 << 16 // before each of the two blocks
	importedCell       = 1 << 10 // the size of an imported variable is not known
	maxThreadImports   = 1 << 10
	maxThreadBlockSize = 1 << 26
)

// newThreadStorage reports false if there is no room for it in the address space.
func (b *builder) newThreadStorage(size uint64) bool {
	if len(b.Sections) == 0 {
		return false
	}
	last := b.Sections[len(b.Sections)-1]
	own := (last.Addr+last.Size)/threadGap*threadGap + 2*threadGap
	if size > maxThreadBlockSize || own < last.Addr || !b.fits(own, size+2*threadGap+maxThreadImports*importedCell) {
		b.warn(0, "thread-local variables are not read: there is no room for their %d bytes", size)
		return false
	}
	b.Thread = &ThreadStorage{
		Own:      Section{Name: "thread-local", Kind: Data, Addr: own, Size: size},
		Imported: Section{Name: "imported thread-local", Kind: Data, Addr: (own+size)/threadGap*threadGap + 2*threadGap},
		Offsets:  map[uint64]int64{}, Indexes: map[uint64]uint64{}, Descriptors: map[uint64]uint64{},
	}
	return true
}

func (f *elfFile) readThreadStorage() {
	kinds := f.processor.thread
	var relocations []elfRelocation
	f.eachDynamicRelocation(func(rel elfRelocation) {
		if rel.kind != 0 && (rel.kind == kinds.module || rel.kind == kinds.offset || rel.kind == kinds.descriptor) {
			relocations = append(relocations, rel)
		}
	})
	segment := f.segment(elf.PT_TLS)
	if segment.size == 0 && relocations == nil || !f.newThreadStorage(segment.size) {
		return
	}
	t, word, align := f.Thread, f.word(), min(max(segment.align, 1), threadGap/2)
	t.Pointer = t.Own.Addr - f.processor.threadBlock(segment.size, align, word)
	f.readThreadSymbols()
	symbols, cells := f.dynamicSymbols(), map[uint64]uint64{}
	for _, rel := range relocations {
		variable, ok := f.threadVariable(symbols, rel.symbol, cells)
		if !ok {
			continue
		}
		addend := func(at uint64) uint64 {
			if rel.explicit {
				return rel.addend
			}
			return f.at(at, word).signed(word)
		}
		switch rel.kind {
		case kinds.offset:
			t.Offsets[rel.place] = int64(variable + addend(rel.place) - t.Pointer)
		case kinds.descriptor:
			t.Descriptors[rel.place] = variable + addend(rel.place+word)
		case kinds.module: // the next word is the offset, which the linker fills in if there is no symbol
			if t.Indexes[rel.place] = variable; rel.symbol == 0 {
				t.Indexes[rel.place] += f.at(rel.place+word, word).signed(word) + f.processor.moduleBias
			}
		}
	}
	slices.SortStableFunc(t.Symbols, func(x, y Symbol) int { return cmp.Compare(x.Addr, y.Addr) })
}

func (f *elfFile) readThreadSymbols() {
	t := f.Thread
	for _, table := range []elfSymbols{f.exportedSymbols(), f.staticSymbols()} {
		for i := uint64(1); i < table.count() && f.spend(); i++ {
			if s, _ := table.at(i); s.kind == elf.STT_TLS && s.section != elf.SHN_UNDEF && s.value < t.Own.Size {
				t.Symbols = append(t.Symbols, Symbol{Name: f.symbolName(table, s), Addr: t.Own.Addr + s.value, Size: s.size})
			}
		}
	}
}

// threadVariable returns the address for a relocation's symbol. Cells has those of imports, by symbol.
func (f *elfFile) threadVariable(symbols elfSymbols, index uint64, cells map[uint64]uint64) (addr uint64, ok bool) {
	t := f.Thread
	s, ok := symbols.at(index)
	switch {
	case index == 0:
		return t.Own.Addr, true
	case !ok || s.section != elf.SHN_UNDEF:
		return t.Own.Addr + s.value, ok
	case cells[index] == 0 && len(cells) < maxThreadImports:
		cells[index] = t.Imported.Addr + t.Imported.Size
		t.Imported.Size += importedCell
		t.Symbols = append(t.Symbols, Symbol{Name: f.symbolName(symbols, s), Addr: cells[index]})
	}
	return cells[index], cells[index] != 0
}

// readThreadStorage reads the size of the block from the template that the loader copies.
func (f *peFile) readThreadStorage() {
	word, rva := f.word(), f.directories[pe.IMAGE_DIRECTORY_ENTRY_TLS].rva
	r := readerAt(f.from(rva), 0)
	start, end := r.uint(word), r.uint(word)
	r.skip(2 * word)
	if zeros := r.u32(); rva != 0 && !r.short && end > start {
		f.newThreadStorage(end - start + zeros)
	}
}

// readThreadDescriptors reads those of Mach-O: a function, a key, and the variable's offset.
func (b *builder) readThreadDescriptors() {
	var start, end uint64
	for _, s := range b.Sections {
		if strings.HasSuffix(s.Name, "__thread_data") || strings.HasSuffix(s.Name, "__thread_bss") {
			start, end = cmp.Or(start, s.Addr), s.Addr+s.Size
		}
	}
	if end <= start || !b.newThreadStorage(end-start) {
		return
	}
	t, word := b.Thread, b.word()
	for _, i := range b.Imports {
		if strings.TrimLeft(i.Name, "_") == "tlv_bootstrap" {
			t.Descriptors[i.Slot] = t.Own.Addr + b.at(i.Slot+2*word, 4).u32()
		}
	}
	// The symbol of a variable is on its descriptor.
	b.Symbols = slices.DeleteFunc(b.Symbols, func(s Symbol) bool {
		variable, ok := t.Descriptors[s.Addr]
		if ok {
			t.Symbols = append(t.Symbols, Symbol{Name: s.Name, Addr: variable})
		}
		return ok
	})
	slices.SortStableFunc(t.Symbols, func(x, y Symbol) int { return cmp.Or(cmp.Compare(x.Addr, y.Addr), cmp.Compare(x.Name, y.Name)) })
}
