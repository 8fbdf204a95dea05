package image

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

const elfMagic = "\x7fELF"

// elfFile is an ELF file being loaded. Only the constants of debug/elf are used: its parser
// refuses files that run, and copies sections.
type elfFile struct {
	*builder
	processor *elfProcessor
	kind      elf.Type
	segments  []elfSegment
	headers   []elfSection // empty if they are absent or cannot be trusted
	damage    error        // why the section headers were set aside
	dynamic   map[elf.DynTag]uint64
}

type elfSegment struct {
	kind                                elf.ProgType
	flags                               elf.ProgFlag
	offset, addr, fileSize, size, align uint64
}

type elfSection struct {
	name                                  string
	kind                                  elf.SectionType
	flags                                 elf.SectionFlag
	addr, offset, size, link, info, align uint64
}

func (b *builder) loadELF() error {
	f := &elfFile{builder: b}
	b.Format = "elf"
	if err := f.readHeaders(); err != nil {
		return err
	}
	switch {
	case f.kind == elf.ET_REL && f.damage != nil:
		return f.damage
	case f.kind == elf.ET_REL:
		f.readFloatABI()
		f.loadObject()
		return nil
	case f.kind != elf.ET_EXEC && f.kind != elf.ET_DYN:
		return fmt.Errorf("not a program, library or object: the ELF type is %v", f.kind)
	case len(f.headers) == 0 && bytes.Contains(span(b.data, 0, 1024), []byte("UPX!")):
		// UPX puts its mark straight after the program headers, and writes no section headers.
		return errPacked("UPX")
	}
	if err := f.checkSegments(); err != nil {
		return err
	}
	f.loadLinked()
	return nil
}

func (f *elfFile) loadLinked() {
	f.Relocatable = f.kind == elf.ET_DYN
	f.readDynamic()
	_, needsLibrary := f.dynamic[elf.DT_NEEDED]
	f.Static = f.Entry != 0 && !needsLibrary
	if len(f.headers) > 0 && !f.headersAgree() {
		f.headers, f.damage = nil, errors.New("the section headers disagree with the program headers")
	}
	if f.damage != nil {
		f.warn(0, "%v; using the program headers alone", f.damage)
	}
	if len(f.headers) > 0 {
		f.mapSections()
		f.settleSections()
	} else {
		f.mapSegments()
	}
	if !slices.ContainsFunc(f.Sections, func(s Section) bool { return s.Name == ".eh_frame" }) {
		f.findEHFrame()
	}
	f.readBuildID()
	f.readSymbols()
	f.readRelocations()
	f.readThreadStorage()
	f.readGOT()
	if readOwn := f.processor.readOwn; readOwn != nil {
		readOwn(f)
	}
	f.readInitialisers()
	f.readEHFrames()
	if index := f.segment(elf.PT_ARM_EXIDX); f.Target.Arch == archARM {
		f.readExidx(index.addr, index.size)
	}
	if len(f.headers) == 0 {
		f.trimCode()
	} else {
		f.readFirmwareStarts()
	}
}

// readFirmwareStarts reads the entry points of a program that runs without an operating system.
func (f *elfFile) readFirmwareStarts() {
	if f.Entry == 0 {
		f.addStart(0) // it counts if there is code at that address
	}
	first := slices.IndexFunc(f.Sections, func(s Section) bool { return s.Kind == Code || s.Kind == ReadOnly })
	if f.Target.Arch == archARM && f.kind == elf.ET_EXEC && first >= 0 {
		f.readVectors(f.Sections[first].Addr)
	}
}

// readTarget finds the processor and the byte order. Linux ignores the order that a file states,
// so that counts only if it gives a processor which has it.
func (f *elfFile) readTarget(class elf.Class, order elf.Data, machine elf.Machine) error {
	swapped := machine>>8 | machine<<8
	arch, bigEndian := elfArch(machine, class), false
	if arch == "" && order == elf.ELFDATA2MSB {
		machine, arch, bigEndian = swapped, elfArch(swapped, class), true
	}
	if arch == "" {
		return errProcessor(machineName(machine))
	}
	for _, name := range ctype.Processors() {
		if t, _ := ctype.TargetNamed(name); t.Arch == arch && t.BigEndian == bigEndian {
			f.Target, f.Target.OS, f.processor = t, "linux", elfProcessors[arch]
			return nil
		}
	}
	return errProcessor("big-endian " + arch)
}

func (f *elfFile) readHeaders() error {
	const machineOffset = elf.EI_NIDENT + 2
	r := readerAt(f.data, elf.EI_CLASS)
	class, order := elf.Class(r.u8()), elf.Data(r.u8())
	r.pos = machineOffset
	machine := elf.Machine(r.u16())
	if r.short {
		return errTruncated("ELF header")
	}
	if err := f.readTarget(class, order, machine); err != nil {
		return err
	}
	r = f.reader(f.data, elf.EI_NIDENT)
	f.kind = elf.Type(r.u16())
	word := f.word()
	if class == elf.ELFCLASS32 && word == 8 && f.reader(f.data, 54).u16() != 56 {
		return errProcessor(f.Target.Arch + " with 32-bit pointers")
	}
	if class == elf.ELFCLASS64 && f.processor.machine == elf.EM_MIPS {
		return errMIPS64
	}
	r.skip(6) // the machine and the version
	f.Entry = r.uint(word)
	segmentsAt, sectionsAt, flags := r.uint(word), r.uint(word), r.u32()
	r.skip(4)
	segments, sectionSize, sections, names := r.u16(), r.u16(), r.u16(), r.u16()
	if r.short {
		return errTruncated("ELF header")
	}
	if sectionsAt != 0 {
		f.damage = f.readSectionHeaders(sectionsAt, sectionSize, sections, names)
	}
	if err := f.readSegments(segmentsAt, segments); err != nil || f.processor.readFlags == nil {
		return err
	}
	return f.processor.readFlags(f, flags)
}

func machineName(m elf.Machine) string {
	if name, ok := strings.CutPrefix(m.String(), "EM_"); ok && !strings.Contains(name, "+") {
		return name
	}
	return fmt.Sprintf("number %d", uint16(m))
}

func (f *elfFile) readSegments(offset, count uint64) error {
	r, word := f.reader(f.data, offset), f.word()
	if count > maxSegments {
		return errLimit("segments", maxSegments)
	}
	for range count {
		s := elfSegment{kind: elf.ProgType(r.u32())}
		if word == 8 {
			s.flags = elf.ProgFlag(r.u32())
		}
		s.offset, s.addr = r.uint(word), r.uint(word)
		r.skip(word)
		s.fileSize, s.size = r.uint(word), r.uint(word)
		if word == 4 {
			s.flags = elf.ProgFlag(r.u32())
		}
		s.align = r.uint(word)
		if r.short {
			return errTruncated("program headers")
		}
		f.segments = append(f.segments, s)
	}
	return nil
}

func (f *elfFile) readSectionHeaders(offset, entrySize, count, names uint64) error {
	r, word := f.reader(f.data, offset), f.word()
	if entrySize != 16+6*word {
		return errors.New("the section headers are damaged")
	}
	next := func() (s elfSection, name uint64) {
		name, s.kind, s.flags = r.u32(), elf.SectionType(r.u32()), elf.SectionFlag(r.uint(word))
		s.addr, s.offset, s.size = r.uint(word), r.uint(word), r.uint(word)
		s.link, s.info, s.align = r.u32(), r.u32(), r.uint(word)
		r.skip(word)
		return s, name
	}
	// Numbers that do not fit the ELF header are in the first section header.
	first, _ := next()
	if count == 0 {
		count = first.size
	}
	if names == uint64(elf.SHN_XINDEX) {
		names = first.link
	}
	if count > maxSections {
		return errLimit("sections", maxSections)
	}
	if r.short || uint64(len(span(f.data, offset, count*entrySize))) < count*entrySize {
		return errTruncated("section headers")
	}
	if names >= count {
		return errors.New("the section headers are damaged")
	}
	r.pos = offset + names*entrySize
	table, _ := next()
	r.pos = offset
	for range count {
		s, name := next()
		s.name = f.name(f.contents(&table), name)
		f.headers = append(f.headers, s)
	}
	return nil
}

func (f *elfFile) contents(s *elfSection) []byte {
	if s == nil || s.kind == elf.SHT_NOBITS {
		return nil
	}
	return span(f.data, s.offset, s.size)
}

// header returns the first section of a kind, or nil.
func (f *elfFile) header(kind elf.SectionType) *elfSection {
	for i := range f.headers {
		if f.headers[i].kind == kind {
			return &f.headers[i]
		}
	}
	return nil
}

// segment returns the first segment of a kind, or an empty one.
func (f *elfFile) segment(kind elf.ProgType) elfSegment {
	for _, s := range f.segments {
		if s.kind == kind {
			return s
		}
	}
	return elfSegment{}
}

// segmentAt returns the segment that maps addr, or nil.
func (f *elfFile) segmentAt(addr uint64) *elfSegment {
	for i := len(f.segments) - 1; i >= 0; i-- { // a later mapping replaces an earlier one
		if s := &f.segments[i]; s.kind == elf.PT_LOAD && addr-s.addr < s.size {
			return s
		}
	}
	return nil
}

// loaded returns the file's bytes from addr to the end of their segment.
func (f *elfFile) loaded(addr uint64) []byte {
	s := f.segmentAt(addr)
	if s == nil {
		return nil
	}
	return span(span(f.data, s.offset, s.fileSize), addr-s.addr, s.fileSize)
}

// mapped reports whether a section takes up addresses of its own.
func (s *elfSection) mapped() bool {
	return s.flags&elf.SHF_ALLOC != 0 && (s.flags&elf.SHF_TLS == 0 || s.kind != elf.SHT_NOBITS)
}

func (f *elfFile) mapSections() {
	for i := range f.headers {
		if s := &f.headers[i]; s.mapped() {
			fileSize := s.size
			if s.kind == elf.SHT_NOBITS {
				fileSize = 0
			}
			f.addSection(s.name, s.sectionKind(), s.addr, s.size, s.offset, fileSize)
		}
	}
}

// kernelTables are the sections of a Linux module that only the kernel reads.
var kernelTables = []string{
	".modinfo", "__versions", "__ksymtab", "__ksymtab_gpl", "__ksymtab_strings", "__kcrctab", "__kcrctab_gpl",
	"__mcount_loc", "__patchable_function_entries", "__bug_table", "__jump_table", "__ex_table",
	".altinstructions", ".parainstructions", ".smp_locks", ".orc_unwind", ".orc_unwind_ip", ".orc_header",
	".return_sites", ".retpoline_sites", ".call_sites", ".static_call_sites", ".ibt_endbr_seal",
}

func (s *elfSection) sectionKind() SectionKind {
	switch {
	case s.flags&elf.SHF_EXECINSTR != 0 && named(s.name, ".plt", ".iplt", ".MIPS.stubs"):
		return Stubs
	case s.flags&elf.SHF_EXECINSTR != 0:
		return Code
	case named(s.name, ".got", ".igot"):
		return Slots
	case s.kind != elf.SHT_PROGBITS && s.kind != elf.SHT_NOBITS, s.flags&elf.SHF_TLS != 0,
		named(s.name, ".interp", ".eh_frame", ".eh_frame_hdr", ".gcc_except_table", ".ARM.extab", ".sframe",
			".ctors", ".dtors", ".init_array", ".fini_array", ".tm_clone_table", ".stapsdt", ".rld_map", ".relro_padding"),
		named(s.name, kernelTables...):
		return Metadata
	case s.flags&elf.SHF_WRITE == 0, named(s.name, ".data.rel.ro", ".bss.rel.ro"):
		return ReadOnly
	}
	return Data
}

// named reports whether name is one of the families, such as .plt for .plt and .plt.got.
func named(name string, families ...string) bool {
	for _, family := range families {
		if rest, ok := strings.CutPrefix(name, family); ok && (rest == "" || rest[0] == '.') {
			return true
		}
	}
	return false
}

func (f *elfFile) readBuildID() {
	const buildIDNote = 3
	for _, s := range f.segments {
		if s.kind != elf.PT_NOTE {
			continue
		}
		for r := f.reader(span(f.data, s.offset, s.fileSize), 0); r.more() && f.spend(); {
			nameSize, size, kind := r.u32(), r.u32(), r.u32()
			name, value := r.bytes(alignUp(nameSize, 4)), r.bytes(size)
			r.skip(-size & 3)
			if kind == buildIDNote && string(name) == "GNU\x00" {
				f.BuildID = value
				return
			}
		}
	}
}

// alignUp rounds n up to a multiple of align, a power of two.
func alignUp(n, align uint64) uint64 { return (n + align - 1) &^ (align - 1) }

// readExidx takes hints from ARM's index of unwind entries.
func (f *elfFile) readExidx(addr, size uint64) {
	const cannotUnwind, inline = 1, 1 << 31
	var previous uint64
	var hasHandlerData bool
	for r := f.at(addr, size); r.more() && f.spend(); {
		place := addr + r.pos
		start := f.wrap(place + signExtend(r.u32(), 31))
		if start&1 != 0 {
			f.addStart(start)
		}
		start &^= 1
		f.Hints = append(f.Hints, start)
		if hasHandlerData && start > previous {
			f.Extents = append(f.Extents, Extent{previous, start})
		}
		content := r.u32()
		previous, hasHandlerData = start, content != cannotUnwind && content&inline == 0
	}
}
