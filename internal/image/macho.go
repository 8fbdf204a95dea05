package image

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

const (
	machoMagic32, machoMagic64   = 0xfeedface, 0xfeedfacf
	machoSwapped32, machoSwapped = 0xcefaedfe, 0xcffaedfe

	machoExecutable = 2
	machoSymbolSize = 16
)

// The load commands that are read, without the bit that marks one as required.
const (
	lcSymtab          = 0x02
	lcUnixThread      = 0x05
	lcDysymtab        = 0x0b
	lcLoadDylib       = 0x0c
	lcLoadWeakDylib   = 0x18
	lcSegment         = 0x19
	lcUUID            = 0x1b
	lcReexportDylib   = 0x1f
	lcLazyLoadDylib   = 0x20
	lcDyldInfo        = 0x22
	lcLoadUpwardDylib = 0x23
	lcFunctionStarts  = 0x26
	lcMain            = 0x28
	lcEncryptionInfo  = 0x2c
	lcExportsTrie     = 0x33
	lcChainedFixups   = 0x34
)

// The types of section that are told apart.
const (
	sectionZeroFill     = 0x01
	sectionPointers     = 0x06
	sectionLazyPointers = 0x07
	sectionStubs        = 0x08
	sectionInitialisers = 0x09
	sectionFinalisers   = 0x0a
	sectionBigZeroFill  = 0x0c
	sectionThreadData   = 0x11
	sectionThreadZero   = 0x12
	sectionThreadSlots  = 0x14
	sectionInitOffsets  = 0x16
)

var machoArchs = map[uint64]string{0x1000007: archX64, 0x100000c: archARM64}

var machoOtherProcessors = map[uint64]string{
	7: "32-bit x86 in Mach-O", 12: "32-bit ARM in Mach-O", 0x200000c: "arm64_32", 18: "PowerPC", 0x1000012: "PowerPC",
}

func errMachOProcessor(name string) error { return errProcessorIn("Mach-O", name, "x86-64 and arm64") }

// machoFile is a Mach-O file being loaded.
type machoFile struct {
	*builder
	base      uint64            // the address of the header
	commands  map[uint64][]byte // the body of the last command of each kind
	segments  []machoSegment
	sections  []machoSection
	libraries []string
	exports   map[string]uint64
}

type machoSegment struct{ addr, offset, fileSize uint64 }

type machoSection struct {
	name                           string
	kind, addr, size, firstPointer uint64
}

func isMachO(header []byte) bool {
	return slices.Contains([]uint64{machoMagic32, machoMagic64, machoSwapped32, machoSwapped}, readerAt(header, 0).u32())
}

// isUniversal tells a universal file from a Java class, which has the same magic number and
// then a version of 45 or more.
func isUniversal(header []byte) bool {
	return len(header) >= 8 && binary.BigEndian.Uint32(header)&^1 == 0xcafebabe && binary.BigEndian.Uint32(header[4:])-1 < 44
}

// bigEndian reads the integer of size bytes at offset, or as much of it as there is.
func bigEndian(data []byte, offset, size uint64) (value uint64) {
	for _, b := range span(data, offset, size) {
		value = value<<8 | uint64(b)
	}
	return value
}

// loadUniversal loads the slice for arch, or the first that is supported.
func (b *builder) loadUniversal(arch string) error {
	word, entrySize := uint64(4), uint64(20)
	if b.data[3]&1 == 1 {
		word, entrySize = 8, 32
	}
	var names []string
	var chosen []byte
	for r, n := readerAt(b.data, 8), bigEndian(b.data, 4, 4); n > 0; n-- {
		entry := r.bytes(entrySize)
		if r.short {
			return errTruncated("list of slices")
		}
		name, ok := machoArchs[bigEndian(entry, 0, 4)]
		if !ok {
			name = processorName(machoOtherProcessors, bigEndian(entry, 0, 4))
		} else if chosen == nil && (arch == "" || arch == name) {
			chosen = entry
		}
		names = append(names, name)
	}
	all := strings.Join(names, ", ")
	switch {
	case chosen == nil && arch != "":
		return fmt.Errorf("the file has no slice for %s that can be read: it holds %s", arch, all)
	case chosen == nil:
		return errMachOProcessor(all)
	case arch == "" && len(names) > 1:
		b.warn(0, "the file holds %s: reading %s; --arch picks another", all, machoArchs[bigEndian(chosen, 0, 4)])
	}
	b.data = span(b.data, bigEndian(chosen, 8, word), bigEndian(chosen, 8+word, word))
	return b.loadMachO()
}

func (b *builder) loadMachO() error {
	f := &machoFile{builder: b, commands: map[uint64][]byte{}, exports: map[string]uint64{}}
	r := readerAt(b.data, 0)
	magic, processor, _, kind, count, size, flags := r.u32(), r.u32(), r.u32(), r.u32(), r.u32(), r.u32(), r.u32()
	arch, ok := machoArchs[processor]
	const object, debug, pie = 1, 10, 0x200000
	switch {
	case r.short:
		return errTruncated("Mach-O header")
	case magic == machoSwapped || magic == machoSwapped32:
		return errBigEndian(processorName(machoOtherProcessors, bigEndian(b.data, 4, 4)))
	case !ok:
		return errMachOProcessor(processorName(machoOtherProcessors, processor))
	case magic != machoMagic64:
		return errors.New("the Mach-O header is damaged")
	case kind == object:
		return errors.New("unlinked Mach-O objects are not supported: link the file first")
	case kind == debug:
		return errDebugOnly
	}
	b.Format, b.Target = "macho", target(arch, "darwin")
	r.skip(4)
	commands := r.bytes(size)
	if r.short {
		return errTruncated("load commands")
	}
	if err := f.readCommands(readerAt(commands, 0), count); err != nil {
		return err
	}
	if len(f.sections) <= 1 && bytes.Contains(span(b.data, 0, 4096), []byte("UPX!")) {
		return errPacked("UPX")
	}
	if readerAt(f.commands[lcEncryptionInfo], 8).u32() != 0 {
		return errors.New("the file's code is encrypted: decrypt it first")
	}
	f.settleSections()
	f.readSymbols()
	f.readExports()
	b.Relocatable = f.readFixups() && (kind != machoExecutable || flags&pie != 0)
	b.BuildID = span(f.commands[lcUUID], 0, 16)
	f.readEntry()
	f.readStarts()
	f.readEHFrames()
	return nil
}

func (f *machoFile) readCommands(r *reader, count uint64) error {
	for ; count > 0 && f.within(count, maxSegments, "load commands"); count-- {
		kind, size := r.u32()&^(1<<31), r.u32()
		body := r.bytes(size - 8)
		if r.short {
			return errors.New("the load commands are damaged")
		}
		f.commands[kind] = body
		switch kind {
		case lcSegment:
			if err := f.readSegment(readerAt(body, 0)); err != nil {
				return err
			}
		case lcLoadDylib, lcLoadWeakDylib, lcReexportDylib, lcLazyLoadDylib, lcLoadUpwardDylib:
			f.libraries = append(f.libraries, path.Base(f.name(body, readerAt(body, 0).u32()-8)))
		}
	}
	return nil
}

func (f *machoFile) readSegment(r *reader) error {
	const write, execute, readOnlyOnceBound = 2, 4, 0x10
	name := string(untilNUL(r.bytes(16)))
	addr, size, offset, fileSize := r.u64(), r.u64(), r.u64(), r.u64()
	_, protection, count, flags := r.u32(), r.u32(), r.u32(), r.u32()
	f.segments = append(f.segments, machoSegment{addr, offset, fileSize})
	if offset == 0 && fileSize > 0 {
		f.base = addr
	}
	if protection&execute != 0 && count == 0 {
		f.addSection(name, Code, addr, size, offset, fileSize)
	}
	if uint64(len(span(f.data, offset, fileSize))) < fileSize && name != "__DWARF" {
		if protection&execute != 0 {
			return errTruncated("code")
		}
		f.warn(0, "the file is truncated: segment %q is incomplete", name)
	}
	writable := protection&write != 0 && flags&readOnlyOnceBound == 0 && name != "__DATA_CONST"
	for ; count > 0 && name != "__DWARF" && f.within(uint64(len(f.sections))+1, maxSections, "sections"); count-- {
		s := machoSection{name: string(untilNUL(r.bytes(16)))}
		r.skip(16)
		s.addr, s.size = r.u64(), r.u64()
		r.skip(16)
		attributes := r.u32()
		s.kind, s.firstPointer = attributes&0xff, r.u32()
		if r.skip(8); r.short {
			return errors.New("the load commands are damaged")
		}
		f.sections = append(f.sections, s)
		// The system maps segments, so a section's own file offset does not count.
		stored := fileSize - min(fileSize, s.addr-addr)
		if s.kind == sectionZeroFill || s.kind == sectionBigZeroFill || s.kind == sectionThreadZero {
			stored = 0
		}
		f.addSection(s.name, s.sectionKind(attributes, writable), s.addr, s.size, offset+s.addr-addr, stored)
	}
	return nil
}

func (s machoSection) sectionKind(attributes uint64, writable bool) SectionKind {
	const instructions = 0x80000400
	switch {
	case s.kind == sectionStubs || s.name == "__stub_helper":
		return Stubs
	case attributes&instructions != 0 || s.name == "__text":
		return Code
	case s.kind == sectionPointers || s.kind == sectionLazyPointers || s.kind == sectionThreadSlots:
		return Slots
	case s.kind == sectionInitialisers || s.kind == sectionFinalisers || s.kind >= sectionThreadData,
		s.name == "__unwind_info" || s.name == "__eh_frame" || s.name == "__gcc_except_tab":
		return Metadata
	case !writable || s.name == "__const":
		return ReadOnly
	}
	return Data
}

// linkedit returns the table whose file offset and count are at a position in a command.
func (f *machoFile) linkedit(command, position, entrySize uint64) []byte {
	r := readerAt(f.commands[command], position)
	offset, size := r.u32(), r.u32()*entrySize
	table := span(f.data, offset, size)
	if uint64(len(table)) < size {
		f.warn(0, "a table for the dynamic linker is cut short")
	}
	return table
}

// plainName drops the underscore that C names get, and a variant such as $INODE64.
func plainName(name string) string {
	name = strings.TrimPrefix(name, "_")
	for _, variant := range []string{"$INODE64", "$UNIX2003", "$DARWIN_EXTSN", "$NOCANCEL", "$1050"} {
		name, _, _ = strings.Cut(name, variant)
	}
	return name
}

func (f *machoFile) readSymbols() {
	const debugging, private, typeMask, inSection, external = 0xe0, 0x10, 0x0e, 0x0e, 1
	names := f.linkedit(lcSymtab, 8, 1)
	for r := readerAt(f.linkedit(lcSymtab, 0, machoSymbolSize), 0); r.more() && f.spend(); {
		offset, kind, _, addr := r.u32(), r.u8(), r.uint(3), r.u64()
		if kind&debugging != 0 || kind&typeMask != inSection {
			continue
		}
		name := f.name(names, offset)
		if kind&external != 0 {
			f.exports[name] = addr
		} else if strings.HasPrefix(name, "l") || strings.HasPrefix(name, "L") || strings.HasPrefix(name, "GCC_except_table") {
			continue // the assembler's labels
		}
		f.addSymbol(Symbol{Name: plainName(name), Addr: addr, Func: f.isCode(addr), Exported: kind&(external|private) == external})
	}
}

func (f *machoFile) readEntry() {
	if main := f.commands[lcMain]; main != nil {
		f.Entry, f.EntryIsMain = f.base+readerAt(main, 0).u64(), true
		return
	}
	counter := map[string]uint64{archX64: 16, archARM64: 32}[f.Target.Arch]
	f.Entry = readerAt(f.commands[lcUnixThread], 8+8*counter).u64()
}

func (f *machoFile) readStarts() {
	var starts []uint64
	addr := f.base
	for r := readerAt(f.linkedit(lcFunctionStarts, 0, 1), 0); r.more() && f.spend(); {
		delta := r.uleb()
		if addr+delta <= addr {
			break
		}
		addr += delta
		starts = append(starts, addr)
		f.addStart(addr)
	}
	f.AllStarts = len(starts) > 0
	f.sortPointers()
	for _, s := range f.sections {
		switch r := f.at(s.addr, s.size); {
		case s.kind == sectionInitialisers || s.kind == sectionFinalisers:
			f.readStartTable(Section{Addr: s.addr, Data: r.data})
		case s.kind == sectionInitOffsets:
			for r.more() && f.spend() {
				f.addStart(f.base + r.u32())
			}
		case s.name == "__unwind_info":
			f.readCompactUnwind(r.data, starts)
		}
	}
}

// readCompactUnwind reads the functions that have landing pads. The linker merges the entries
// of the others, which therefore say less than the list of starts.
func (f *machoFile) readCompactUnwind(table []byte, starts []uint64) {
	const indexEntrySize = 12
	r := readerAt(table, 20)
	index, count := r.u32(), r.u32()
	first, end := readerAt(table, index+8).u32(), readerAt(table, index+(count-1)*indexEntrySize+8).u32()
	for r = readerAt(span(table, first, end-first), 0); count > 0 && r.more() && f.spend(); {
		start, lsda := f.base+r.u32(), f.base+r.u32()
		i, known := slices.BinarySearch(starts, start)
		if !known {
			continue
		}
		u := Unwind{Start: start, End: ^uint64(0), Pads: f.readLSDA(lsda, start)}
		if i+1 < len(starts) {
			u.End = starts[i+1]
		}
		f.addUnwind(u)
	}
}
