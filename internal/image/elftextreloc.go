package image

import (
	"bytes"
	"debug/elf"
)

// pcRelative32 is both R_386_PC32 and R_X86_64_PC32.
const pcRelative32 = 2

// relocateCode applies the dynamic relocations that patch instructions. An x86 library that was
// compiled without -fPIC has one for each use of a symbol. As in an unlinked object, each
// undefined symbol gets an address in an Extern section.
func (f *elfFile) relocateCode(relocations []elfRelocation) {
	if len(relocations) == 0 {
		return
	}
	last := f.Sections[len(f.Sections)-1]
	first := alignUp(last.Addr+last.Size, externRoom)
	symbols, next := f.dynamicSymbols(), first
	externs, copied := map[uint64]uint64{}, map[*Section]bool{}
	for _, rel := range relocations {
		s, ok := symbols.at(rel.symbol)
		if !ok || len(f.Bytes(rel.place)) < 4 {
			f.warn(rel.place, "a relocation is damaged")
			continue
		}
		if s.section == elf.SHN_UNDEF {
			if _, placed := externs[rel.symbol]; !placed {
				externs[rel.symbol], next = next, next+externRoom
				f.addImport(Import{Slot: externs[rel.symbol], Name: f.symbolName(symbols, s)})
			}
			s.value = externs[rel.symbol]
		}
		value := s.value + rel.addend
		if rel.kind == pcRelative32 {
			value -= rel.place
		} else {
			f.addPointer(rel.place, value)
		}
		if section := f.Section(rel.place); !copied[section] {
			section.Data, copied[section] = bytes.Clone(section.Data), true
		}
		le.PutUint32(f.Bytes(rel.place), uint32(value))
	}
	f.addSection("extern", Extern, first, next-first, 0, 0)
}

// patchesCode reports whether a dynamic relocation is one for relocateCode.
func (f *elfFile) patchesCode(rel elfRelocation) bool {
	absolute32 := f.Target.Arch == archX86 && rel.kind == f.processor.relocations.absolute
	relative := (f.Target.Arch == archX86 || f.Target.Arch == archX64) && rel.kind == pcRelative32
	return (absolute32 || relative) && rel.symbol != 0 && f.isCode(rel.place)
}
