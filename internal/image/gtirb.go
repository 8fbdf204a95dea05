package image

import (
	"cmp"
	"debug/elf"
	"debug/pe"
	"errors"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/format/gtirb"
)

// irFile is a GTIRB module being loaded. A disassembler leaves the binary's own tables in their
// sections, and they say things that its IR omits, so the readers of ELF and PE run on them too.
type irFile struct {
	*builder
	module  *gtirb.Reader
	blocks  map[gtirb.UUID]gtirb.Placed
	symbols map[gtirb.UUID]*gtirb.Symbol
	elf     elfFile // has a segment for each table of an ELF binary
}

var (
	irArchs           = map[gtirb.ISA]string{gtirb.X64: archX64, gtirb.IA32: archX86, gtirb.ARM64: archARM64, gtirb.ARM: archARM}
	irSystems         = map[gtirb.FileFormat]string{gtirb.ELF: "linux", gtirb.PE: "windows", gtirb.MachO: "darwin"}
	irOtherProcessors = map[uint64]string{
		uint64(gtirb.PPC32): "PowerPC", uint64(gtirb.PPC64): "PowerPC", uint64(gtirb.MIPS32): "MIPS", uint64(gtirb.MIPS64): "MIPS",
	}
)

func (b *builder) loadGTIRB() error {
	m, others, err := gtirb.Parse(b.data)
	if err != nil {
		return err
	}
	f := &irFile{b, &gtirb.Reader{Module: m}, m.Blocks(), m.SymbolsByUUID(), elfFile{builder: b}}
	kinds := gtirb.BinaryType.Read(f.module)
	arch, ok := irArchs[m.ISA]
	switch {
	case !ok:
		return errProcessorIn("GTIRB", processorName(irOtherProcessors, uint64(m.ISA)), "x86-64, x86-32, arm64 and arm")
	case m.BigEndian:
		return errBigEndian(arch)
	case slices.Contains(kinds, "REL"):
		return errors.New("the GTIRB module is of an unlinked object, whose code lacks its addresses: give the object itself")
	case others > 0:
		b.warn(0, "only the first of the file's %d modules is analysed", others+1)
	}
	b.Format, b.Target = "gtirb", target(arch, cmp.Or(irSystems[m.Format], "none"))
	b.Relocatable, f.elf.processor = slices.Contains(kinds, "DYN"), elfProcessors[arch]
	f.mapIntervals()
	f.settleSections()
	if m.Format == gtirb.PE {
		defer f.readPETables().labelTables()
	} else {
		f.readELFTables()
	}
	f.readEHFrames()
	f.readExpressions()
	f.readFunctionsAndSymbols()
	if entry, ok := f.blocks[m.Entry]; ok {
		b.Entry = f.address(entry)
	}
	for _, problem := range f.module.Problems {
		b.warn(0, "%v", problem)
	}
	return nil
}

// address is that of a block, with bit 0 set for Thumb code.
func (f *irFile) address(b gtirb.Placed) uint64 {
	if b.Thumb && f.Target.Arch == archARM {
		return b.Address | 1
	}
	return b.Address
}

// cieStart follows the length of the first record of .eh_frame.
const cieStart = "\x00\x00\x00\x00\x01z"

func (f *irFile) mapIntervals() {
	properties := gtirb.SectionProperties.Read(f.module)
	for _, s := range f.module.Sections {
		// A long name in a PE file is an offset into a table that ddisasm does not keep.
		if strings.HasPrefix(s.Name, "/") && len(s.Intervals) > 0 && string(span(s.Intervals[0].Contents, 4, 6)) == cieStart {
			s.Name = ".eh_frame"
		}
		kind := f.sectionKind(s, properties[s.UUID])
		for _, in := range s.Intervals {
			stored := uint64(len(in.Contents))
			switch {
			case s.Name == ".ARM.attributes":
				f.elf.headers = []elfSection{{kind: elf.SHT_LOPROC + 3, offset: in.FileOffset, size: stored}}
			case s.Flags&gtirb.Loaded == 0 || s.Flags&(gtirb.ThreadLocal|gtirb.Initialized) == gtirb.ThreadLocal:
			case !in.HasAddress:
				f.warn(0, "bytes of section %.64q have no address and are ignored", s.Name)
			case f.within(uint64(len(f.Sections))+1, maxSections, "byte intervals"):
				f.addSection(s.Name, kind, in.Address, in.Size, in.FileOffset, stored)
				if kind == Metadata && f.within(uint64(len(f.elf.segments))+1, maxSegments, "byte intervals of loader tables") {
					f.elf.segments = append(f.elf.segments,
						elfSegment{kind: elf.PT_LOAD, offset: in.FileOffset, addr: in.Address, fileSize: stored, size: in.Size})
				}
			}
		}
	}
}

func (f *irFile) sectionKind(s gtirb.Section, properties gtirb.List) SectionKind {
	header, peFlags := elfSection{name: s.Name, kind: elf.SHT_PROGBITS}, uint64(0)
	if s.Flags&gtirb.Writable != 0 {
		header.flags, peFlags = elf.SHF_WRITE, pe.IMAGE_SCN_MEM_WRITE
	}
	if s.Flags&gtirb.Executable != 0 {
		header.flags, peFlags = header.flags|elf.SHF_EXECINSTR, peFlags|pe.IMAGE_SCN_MEM_EXECUTE
	}
	switch {
	case named(s.Name, "__stubs", "__stub_helper"):
		return Stubs
	case named(s.Name, "imports", "__got", "__la_symbol_ptr"):
		return Slots
	case f.module.Format == gtirb.PE:
		return peSectionKind(s.Name, peFlags)
	case properties != nil && f.module.Format == gtirb.ELF:
		header.kind = elf.SectionType(properties[0].(uint64))
	case named(s.Name, ".dynamic", ".dynsym", ".dynstr", ".rel", ".rela", ".relr", ".note", ".hash", ".gnu", ".ARM.exidx"):
		return Metadata
	}
	if s.Flags&gtirb.ThreadLocal != 0 {
		header.flags |= elf.SHF_TLS
	}
	return header.sectionKind()
}

func (f *irFile) readELFTables() {
	for _, s := range f.Sections {
		if s.Name == ".dynamic" {
			f.elf.segments = append(f.elf.segments, elfSegment{kind: elf.PT_DYNAMIC, addr: s.Addr})
		} else if s.Name == ".ARM.exidx" && f.Target.Arch == archARM {
			f.elf.readExidx(s.Addr, s.Size)
		}
	}
	f.SoftFloat = f.Target.Arch == archARM && f.elf.headers != nil // unless the attributes say otherwise
	f.elf.readFloatABI()
	f.elf.readDynamic()
	f.elf.readRelocations()
	f.elf.readGOT()
	f.elf.readInitialisers()
}

func (f *irFile) readPETables() *peFile {
	file := &peFile{builder: f.builder, base: f.module.Base}
	for i, item := range gtirb.PEDirectories.Read(f.module) {
		if d := item.(gtirb.List); i < len(file.directories) {
			file.directories[i].rva, file.directories[i].size = d[1].(uint64)-file.base, d[2].(uint64)
		}
	}
	// ddisasm drops the base relocations, and has a symbolic expression for each.
	f.Relocatable = f.Relocatable || file.directories[pe.IMAGE_DIRECTORY_ENTRY_BASERELOC].size > 0
	file.readImports()
	file.readDelayImports()
	for _, item := range gtirb.PEImports.Read(f.module) {
		entry := item.(gtirb.List)
		f.addImport(Import{Slot: entry[0].(uint64), Name: undecorate(entry[2].(string)), Library: entry[3].(string)})
	}
	file.readExceptions()
	file.readCallbacks()
	return file
}

// locate returns the address of a symbol, or false if another file defines it.
func (f *irFile) locate(s *gtirb.Symbol) (addr uint64, ok bool) {
	block, ok := f.blocks[s.Referent]
	switch {
	case !ok:
		return s.Value, s.HasValue
	case s.AtEnd:
		return block.Address + block.Size, true
	}
	return f.address(block), true
}

// name returns a symbol's name without what a linker or ddisasm added to it.
func (f *irFile) name(s *gtirb.Symbol) string {
	name := s.Name[:min(len(s.Name), maxNameLength)]
	f.nameBytes += uint64(len(name))
	f.within(f.nameBytes, min(f.inProportion(nameBytesPerByte), maxNameBytes), "bytes of names for its size")
	name, _, _ = strings.Cut(name, "_disambig_")
	if f.module.Format == gtirb.PE {
		return undecorate(name)
	}
	name, _, _ = strings.Cut(name, "@")
	return name
}

// readExpressions takes pointers and imports from the symbolic expressions that fill a word.
func (f *irFile) readExpressions() {
	sizes := gtirb.ExpressionSizes.Read(f.module)
	for _, section := range f.module.Sections {
		for _, in := range section.Intervals {
			for _, e := range in.Expressions {
				place, symbol := in.Address+e.Offset, f.symbols[e.Symbol]
				size, sized := sizes[gtirb.Offset{Element: in.UUID, Displacement: e.Offset}]
				s := f.Section(place)
				if s == nil || symbol == nil || !in.HasAddress || sized && size != f.word() || !f.spend() {
					continue
				}
				inData := section.Flags&gtirb.Executable == 0 && (s.Kind != Metadata || isStartTable(s.Name) || s.Name == ".idata")
				addr, defined := f.locate(symbol)
				addr = f.wrap(addr + uint64(e.Addend))
				// In code, most expressions are relative to something. An absolute one shows in the bytes.
				if stored, _ := f.Uint(place, int(f.word())); defined && (inData || stored == addr && addr != 0 && s.Kind != Metadata) {
					f.addPointer(place, addr)
				} else if !defined && inData {
					f.addImport(Import{Slot: place, Name: f.name(symbol), Addend: e.Addend})
				}
			}
		}
	}
}

func (f *irFile) readFunctionsAndSymbols() {
	f.finishUnwind()
	entries := map[gtirb.UUID]bool{}
	for _, function := range f.module.Functions(f.blocks) {
		entries[function.Entry.UUID] = true
		// Where the compiler left an unwind record, it knows better than a disassembler.
		addr := f.address(function.Entry)
		i := sort.Search(len(f.Unwind), func(i int) bool { return f.Unwind[i].Start > addr }) - 1
		if i < 0 || addr >= f.Unwind[i].End {
			f.addStart(addr)
		}
	}
	info, tables, forwarding := gtirb.SymbolInfo.Read(f.module), gtirb.SymbolTables.Read(f.module), gtirb.Forwarding.Read(f.module)
	exported := map[any]bool{}
	for _, id := range gtirb.PEExports.Read(f.module) {
		exported[id] = true
	}
	for _, s := range f.module.Symbols {
		block, placed := f.blocks[s.Referent]
		if !placed || s.AtEnd || gtirb.IsLabel(s.Name) || !f.spend() {
			continue
		}
		symbol := Symbol{Name: f.name(&s), Addr: f.address(block), Func: block.Code, Exported: exported[s.UUID]}
		wanted := !block.Code || entries[block.UUID] || symbol.Exported
		if elf := info[s.UUID]; elf == nil && f.module.Format != gtirb.PE {
			symbol.Exported = true // nothing says that it is not
		} else if elf != nil {
			symbol.Size = elf[0].(uint64)
			wanted = elf[1] == "FUNC" && block.Code || elf[1] == "OBJECT" && !block.Code || elf[1] == "NOTYPE" && symbol.Size > 0
			dynamic := slices.ContainsFunc(tables[s.UUID], func(table any) bool { return table.(gtirb.List)[0] == ".dynsym" })
			symbol.Exported = (dynamic || len(tables) == 0) && elf[2] != "LOCAL" && elf[3] != "HIDDEN"
		}
		// What forwards is a stub, a slot, or the copy of a library's object.
		if to := f.symbols[forwarding[s.UUID]]; to != nil {
			symbol.Name, symbol.Copied = f.name(to), true
			wanted = wanted && !block.Code && symbol.Size > 0
		}
		if wanted {
			f.addSymbol(symbol)
		}
	}
}
