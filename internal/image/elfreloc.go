package image

import (
	"debug/elf"
	"fmt"
)

type elfRelocation struct {
	place, symbol, addend uint64
	kind                  uint32
	explicit              bool // the addend is in the entry (RELA), not at the place (REL)
}

// eachRelocation visits the entries of a REL or RELA table.
func (f *elfFile) eachRelocation(table []byte, explicit bool, visit func(elfRelocation)) {
	word := f.word()
	for r := f.reader(table, 0); r.more() && f.spend(); {
		rel := elfRelocation{place: r.uint(word), explicit: explicit}
		rel.kind, rel.symbol = f.splitInfo(r.uint(word))
		if explicit {
			rel.addend = r.signed(word)
		}
		if !r.short {
			visit(rel)
		}
	}
}

func (f *elfFile) eachDynamicRelocation(visit func(elfRelocation)) {
	f.eachRelocation(f.sizedTable(elf.DT_RELA, elf.DT_RELASZ), true, visit)
	f.eachRelocation(f.sizedTable(elf.DT_REL, elf.DT_RELSZ), false, visit)
	f.eachRelocation(f.sizedTable(elf.DT_JMPREL, elf.DT_PLTRELSZ), f.dynamic[elf.DT_PLTREL] == uint64(elf.DT_RELA), visit)
	f.eachPackedRelocation(f.sizedTable(dtAndroidRela, dtAndroidRelaSize), true, visit)
	f.eachPackedRelocation(f.sizedTable(dtAndroidRel, dtAndroidRelSize), false, visit)
}

// eachPackedRelocation reads Android's format: groups of entries that share some fields.
func (f *elfFile) eachPackedRelocation(table []byte, explicit bool, visit func(elfRelocation)) {
	const sameInfo, sameStep, sameAddend, hasAddend = 1, 2, 4, 8
	r := f.reader(table, 0)
	if string(r.bytes(4)) != "APS2" {
		return
	}
	var step, info uint64
	left, rel := r.sleb(), elfRelocation{place: r.sleb(), explicit: explicit}
	for left > 0 && r.more() {
		size, flags := r.sleb(), r.sleb()
		// Each field is stored either once for the group or once for each entry.
		fields := func(stored uint64) {
			if stored&sameStep != 0 {
				step = r.sleb()
			}
			if stored&sameInfo != 0 {
				info = r.sleb()
			}
			if flags&hasAddend == 0 {
				rel.addend = 0
			} else if stored&sameAddend != 0 {
				rel.addend += r.sleb()
			}
		}
		for fields(flags); size > 0 && left > 0 && f.spend(); size, left = size-1, left-1 {
			if fields(^flags); r.short {
				return
			}
			rel.place = f.wrap(rel.place + step)
			rel.kind, rel.symbol = f.splitInfo(info)
			visit(rel)
		}
	}
}

func (f *elfFile) splitInfo(info uint64) (kind uint32, symbol uint64) {
	if f.word() == 8 {
		return uint32(info), info >> 32
	}
	return uint32(info & 0xff), f.wrap(info) >> 8
}

func (f *elfFile) readRelocations() {
	kinds, symbols, indirect := f.processor.relocations, f.dynamicSymbols(), f.indirectNames()
	var inCode []elfRelocation
	apply := func(rel elfRelocation) {
		if !rel.explicit && rel.kind != kinds.jumpSlot && rel.kind != kinds.globalData {
			rel.addend = f.at(rel.place, f.word()).signed(f.word())
		}
		if f.patchesCode(rel) {
			inCode = append(inCode, rel)
			return
		}
		isRelative := rel.kind == kinds.relative && (rel.symbol == 0 || kinds.relative != kinds.absolute)
		switch {
		case rel.kind == 0:
		case isRelative:
			f.addPointer(rel.place, rel.addend)
		case rel.kind == kinds.indirect:
			resolver := f.wrap(rel.addend)
			name, ok := indirect[resolver]
			if !ok {
				name = fmt.Sprintf("ifunc_%x", resolver)
			}
			f.addStart(resolver)
			f.addImport(Import{Slot: rel.place, Name: name, Resolver: resolver})
		case rel.kind == kinds.absolute, rel.kind == kinds.globalData, rel.kind == kinds.jumpSlot, rel.kind == kinds.copy:
			f.bind(symbols, rel, rel.kind == kinds.copy)
		case f.isCode(rel.place):
			f.warn(rel.place, "relocations of type %d are not applied", rel.kind)
		}
	}
	f.eachDynamicRelocation(apply)
	f.relocateCode(inCode)
	f.readRelr(f.sizedTable(dtRelr, dtRelrSize))
	f.readRelr(f.sizedTable(dtAndroidRelr, dtAndroidRelrSize))
	if len(f.dynamic) > 0 {
		return
	}
	// A static executable relocates its own indirect functions, from a table that no tag names.
	for _, kind := range []elf.SectionType{elf.SHT_RELA, elf.SHT_REL} {
		if s := f.header(kind); s != nil && s.mapped() {
			f.eachRelocation(f.contents(s), kind == elf.SHT_RELA, apply)
		}
	}
}

// indirectNames maps each resolver to the best name of the indirect function that it chooses.
func (f *elfFile) indirectNames() map[uint64]string {
	names := map[uint64]string{}
	for _, t := range []elfSymbols{f.exportedSymbols(), f.staticSymbols()} {
		for i := uint64(1); i < t.count() && f.spend(); i++ {
			if s, _ := t.at(i); s.kind == elf.STT_GNU_IFUNC {
				name := f.symbolName(t, s)
				if old, ok := names[s.value]; name != "" && (!ok || (Symbol{Name: name}).obscurity() < (Symbol{Name: old}).obscurity()) {
					names[s.value] = name
				}
			}
		}
	}
	return names
}

// bind applies a relocation that names a symbol.
func (f *elfFile) bind(t elfSymbols, rel elfRelocation, copied bool) {
	s, ok := t.at(rel.symbol)
	switch {
	case !ok:
		f.warn(rel.place, "a relocation names a symbol that does not exist")
	case copied:
		f.addSymbol(Symbol{Name: f.symbolName(t, s), Addr: rel.place, Size: s.size, Copied: true})
	case rel.symbol == 0 || s.section == elf.SHN_ABS: // a number
	case s.section == elf.SHN_UNDEF || s.kind == elf.STT_GNU_IFUNC:
		f.addImport(Import{Slot: rel.place, Name: f.symbolName(t, s), Addend: int64(rel.addend)})
	default:
		f.addPointer(rel.place, s.value+rel.addend)
	}
}

// readRelr reads packed relative relocations: an address, then bitmaps of the words after it.
func (f *elfFile) readRelr(table []byte) {
	word, next := f.word(), uint64(0)
	for r := f.reader(table, 0); r.more() && f.spend(); {
		entry, words := r.uint(word), 8*word-1
		bitmap := entry >> 1
		if entry&1 == 0 {
			next, bitmap, words = entry, 1, 1
		}
		for place := next; bitmap != 0; place, bitmap = place+word, bitmap>>1 {
			if bitmap&1 != 0 && f.spend() {
				target, _ := f.Uint(place, int(word))
				f.addPointer(place, target)
			}
		}
		next += words * word
	}
}
