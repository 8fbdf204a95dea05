package image

import (
	"bytes"
	"debug/pe"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// peFile is a PE file being loaded. An RVA is an address less the image base.
type peFile struct {
	*builder
	base        uint64
	directories [16]struct{ rva, size uint64 }
	sections    []uint64  // the address of each section, in the file's order
	symbols     []byte    // the COFF symbol table
	strings     []byte    // and its strings
	tables      []Section // ranges to relabel
}

const (
	peHeaderPointer = 0x3c
	coffSymbolSize  = 18
)

var peArchs = map[uint64]string{
	pe.IMAGE_FILE_MACHINE_AMD64: archX64, pe.IMAGE_FILE_MACHINE_I386: archX86, pe.IMAGE_FILE_MACHINE_ARM64: archARM64,
}

var peOtherProcessors = map[uint64]string{
	pe.IMAGE_FILE_MACHINE_ARM: "32-bit ARM on Windows", pe.IMAGE_FILE_MACHINE_ARMNT: "32-bit ARM on Windows",
	pe.IMAGE_FILE_MACHINE_THUMB: "32-bit ARM on Windows", pe.IMAGE_FILE_MACHINE_IA64: "Itanium",
	pe.IMAGE_FILE_MACHINE_EBC: "EFI byte code", pe.IMAGE_FILE_MACHINE_R4000: "MIPS", pe.IMAGE_FILE_MACHINE_POWERPC: "PowerPC",
	pe.IMAGE_FILE_MACHINE_RISCV32: "RISC-V", pe.IMAGE_FILE_MACHINE_RISCV64: "RISC-V", pe.IMAGE_FILE_MACHINE_LOONGARCH64: "LoongArch",
}

// packerSections maps the section names that packers leave to the packer.
var packerSections = map[string]string{
	"UPX0": "UPX", "UPX1": "UPX", ".aspack": "ASPack", ".MPRESS1": "MPRESS", ".petite": "Petite",
	".nsp0": "NsPack", ".Upack": "Upack", ".themida": "Themida", ".winlice": "WinLicense",
}

// isPE needs only the DOS header. Text that begins with MZ gives an offset far too large.
func isPE(header []byte) bool {
	return bytes.HasPrefix(header, []byte("MZ")) && readerAt(header, peHeaderPointer).u32() < 1<<24
}

func (b *builder) loadPE() error {
	f := &peFile{builder: b}
	b.Format = "pe"
	if err := f.readHeaders(); err != nil {
		return err
	}
	const ilOnly = 1
	if readerAt(f.directory(pe.IMAGE_DIRECTORY_ENTRY_COM_DESCRIPTOR), 16).u32()&ilOnly != 0 {
		return errors.New("the file is a .NET assembly, which holds byte code and no machine code")
	}
	f.readRelocations()
	f.readLoadConfig()
	f.readImports()
	f.readDelayImports()
	f.readExports()
	f.readSymbols()
	f.readELFRelocations()
	f.readExceptions()
	f.readEHFrames()
	f.readCallbacks()
	f.readThreadStorage()
	f.readBuildID()
	f.skipLinkThunks()
	f.readCodeMap()
	f.labelTables()
	return nil
}

func (f *peFile) readHeaders() error {
	r := readerAt(f.data, peHeaderPointer)
	r.pos = r.u32()
	signature, machine, sections := r.bytes(4), r.u16(), r.u16()
	r.skip(4)
	symbolsAt, symbols, optionalSize, flags := r.u32(), r.u32(), r.u16(), r.u16()
	arch, ok := peArchs[machine]
	switch {
	case r.short:
		return errTruncated("PE header")
	case string(signature) != "PE\x00\x00":
		return errors.New("not a binary that is supported: a DOS or 16-bit Windows program, with no PE header")
	case !ok:
		return errProcessorIn("PE", processorName(peOtherProcessors, machine), "x86-64, x86-32 and arm64")
	}
	f.Target = target(arch, "windows")
	if symbolsAt != 0 {
		f.symbols = span(f.data, symbolsAt, symbols*coffSymbolSize)
		f.strings = span(f.data, symbolsAt+symbols*coffSymbolSize, MaxFileSize)
	}

	optional, word := r.pos, f.word()
	field := func(offset, size uint64) uint64 {
		r.pos = optional + offset
		return r.uint(size)
	}
	magic, entry := field(0, 2), field(16, 4)
	f.base = field(32-word, word)
	f.Base, f.Subsystem = f.base, subsystem(field(68, 2))
	alignment, dllFlags, directories := field(32, 4), field(70, 2), field(76+4*word, 4)
	for i := range min(directories, uint64(len(f.directories))) {
		f.directories[i].rva, f.directories[i].size = r.u32(), r.u32()
	}
	if r.short {
		return errTruncated("PE header")
	}
	if magic != 0x100*word/4+0xb {
		return errors.New("the PE header is damaged: its word size is not that of its processor")
	}
	f.Relocatable = flags&pe.IMAGE_FILE_RELOCS_STRIPPED == 0 && (f.directories[pe.IMAGE_DIRECTORY_ENTRY_BASERELOC].size > 0 ||
		word == 8 && dllFlags&pe.IMAGE_DLLCHARACTERISTICS_DYNAMIC_BASE != 0)
	if entry != 0 && flags&pe.IMAGE_FILE_DLL != 0 {
		f.LibraryEntry = f.base + entry
		f.addStart(f.LibraryEntry)
	} else if entry != 0 {
		f.Entry = f.base + entry
	}
	return f.mapSections(readerAt(f.data, optional+optionalSize), sections, alignment, entry)
}

func subsystem(number uint64) Subsystem {
	switch {
	case number == pe.IMAGE_SUBSYSTEM_NATIVE:
		return Native
	case number >= pe.IMAGE_SUBSYSTEM_EFI_APPLICATION && number <= pe.IMAGE_SUBSYSTEM_EFI_ROM:
		return UEFI
	}
	return ""
}

func (f *peFile) mapSections(r *reader, count, alignment, entry uint64) error {
	const page, sector = 0x1000, 0x200
	headers := uint64(len(f.data))
	for range count {
		name := f.sectionName(r.bytes(8))
		size, rva, fileSize, offset := r.u32(), r.u32(), r.u32(), r.u32()
		r.skip(12)
		flags := r.u32()
		if r.short {
			return errTruncated("section table")
		}
		if packer, ok := packerSections[name]; ok {
			return errPacked(packer)
		}
		if size == 0 {
			size = fileSize
		}
		if offset == 0 {
			fileSize = 0
		} else if alignment >= page { // Windows reads whole sectors
			offset, fileSize = offset&^(sector-1), fileSize+offset%sector
		}
		kind := peSectionKind(name, flags)
		if entry != 0 && entry-rva < size {
			kind = Code
		}
		if kind == Code && fileSize > 0 && offset >= uint64(len(f.data)) {
			return errTruncated("code")
		}
		if kind == Code && fileSize == 0 && size > page && name != ".textbss" {
			f.warn(f.base+rva, "code section %q is empty in the file, which may be packed", name)
		}
		f.sections, headers = append(f.sections, f.base+rva), min(headers, rva)
		if !strings.HasPrefix(name, ".debug") {
			f.addSection(name, kind, f.base+rva, size, offset, fileSize)
		}
	}
	// Code takes the address of the headers, and small files keep tables and even code in them.
	kind := Metadata
	if entry != 0 && entry < headers {
		kind = Code
	}
	f.addSection("headers", kind, f.base, headers, 0, headers)
	f.settleSections()
	return nil
}

// sectionName follows a name such as /4 into the string table.
func (f *peFile) sectionName(field []byte) string {
	name := string(untilNUL(field))
	if digits, ok := strings.CutPrefix(name, "/"); ok {
		if offset, err := strconv.ParseUint(digits, 10, 32); err == nil && offset < uint64(len(f.strings)) {
			return f.name(f.strings, offset)
		}
	}
	return name
}

func peSectionKind(name string, flags uint64) SectionKind {
	tables := []string{
		".idata", ".edata", ".pdata", ".xdata", ".reloc", ".rsrc", ".tls", ".CRT",
		".eh_frame", ".eh_fram", ".buildid", ".rela", ".dynamic",
	}
	switch {
	case flags&(pe.IMAGE_SCN_MEM_EXECUTE|pe.IMAGE_SCN_CNT_CODE) != 0:
		return Code
	case slices.Contains(tables, name):
		return Metadata
	case flags&pe.IMAGE_SCN_MEM_WRITE == 0:
		return ReadOnly
	}
	return Data
}

// from returns the bytes from an RVA to the end of its section. An RVA of 0 means none.
func (f *peFile) from(rva uint64) []byte {
	if rva == 0 {
		return nil
	}
	return f.Bytes(f.base + rva)
}

// directory returns a data directory's bytes.
func (f *peFile) directory(index int) []byte {
	return span(f.from(f.directories[index].rva), 0, f.directories[index].size)
}
