package dwarf

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/image"
)

// symbol is a function or a global for the symbol table.
type symbol struct {
	name          string
	kind          elf.SymType
	address, size uint64
}

// section is a section header with its name and contents.
type section struct {
	elf.Section64
	name string
	data []byte
}

const buildIDSection = ".note.gnu.build-id"

// unwindSections keep their contents. Gdb takes them from the debug file alone after symbol-file,
// and needs them to find the frame base.
var unwindSections = map[string]elf.SectionType{
	".eh_frame": elf.SHT_PROGBITS, ".ARM.extab": elf.SHT_PROGBITS, ".ARM.exidx": elf.SHT_LOPROC + 1,
}

// writeELF lays out the file. It repeats the sections of the binary without their contents, since
// debuggers match those by name and address to relocate the symbols.
func (u *unit) writeELF(w io.Writer, original []byte) error {
	const ownSections = 8
	if len(u.image.Sections) >= int(elf.SHN_LORESERVE)-ownSections {
		return fmt.Errorf("a debug file cannot have more than %d sections", int(elf.SHN_LORESERVE))
	}
	sections := []section{{}}
	for _, s := range u.image.Sections {
		sections = append(sections, placeholder(s))
	}
	add := func(name string, kind elf.SectionType, data []byte) *section {
		sections = append(sections, section{elf.Section64{Type: uint32(kind), Addralign: 1}, name, data})
		return &sections[len(sections)-1]
	}
	if id := u.image.BuildID; len(id) > 0 {
		i := slices.IndexFunc(sections, func(s section) bool { return s.name == buildIDSection })
		if i < 0 {
			i = len(sections)
			add(buildIDSection, elf.SHT_NOTE, nil)
		}
		sections[i].Type, sections[i].Addralign, sections[i].data = uint32(elf.SHT_NOTE), 4, u.buildIDNote(id)
	}
	add(".debug_info", elf.SHT_PROGBITS, u.info)
	add(".debug_abbrev", elf.SHT_PROGBITS, u.abbrevs)
	if len(u.locations) > 0 {
		add(".debug_loc", elf.SHT_PROGBITS, u.locations)
	}
	if len(u.lines) > 0 {
		add(".debug_line", elf.SHT_PROGBITS, u.lines)
	}
	symbols, names := u.symbolTable()
	table := add(".symtab", elf.SHT_SYMTAB, symbols)
	table.Link, table.Info = uint32(len(sections)), 1 // its names come next; all but the first symbol are global
	table.Entsize, table.Addralign = uint64(len(symbols)/(len(u.symbols)+1)), uint64(u.addressSize)
	add(".strtab", elf.SHT_STRTAB, names)
	sectionNames := add(".shstrtab", elf.SHT_STRTAB, nil)
	for i, s := range sections {
		sections[i].Name = uint32(len(sectionNames.data))
		sectionNames.data = append(append(sectionNames.data, s.name...), 0)
	}

	file := make([]byte, binary.Size(elf.Header64{}))
	var headers []byte
	for i, s := range sections {
		if s.Type != uint32(elf.SHT_NOBITS) {
			s.Size = uint64(len(s.data))
		}
		if i > 0 {
			s.Off = uint64(len(file))
		}
		file, headers = pad(append(file, s.data...), 8), u.appendSectionHeader(headers, s.Section64)
	}
	copy(file, u.fileHeader(original, len(file), len(sections), len(headers)/len(sections)))
	_, err := w.Write(append(file, headers...))
	return err
}

func pad(b []byte, alignment int) []byte { return append(b, make([]byte, -len(b)&(alignment-1))...) }

func placeholder(s image.Section) section {
	flags := elf.SHF_ALLOC
	switch s.Kind {
	case image.Code, image.Stubs:
		flags |= elf.SHF_EXECINSTR
	case image.Data, image.Slots:
		flags |= elf.SHF_WRITE
	}
	header := elf.Section64{Type: uint32(elf.SHT_NOBITS), Flags: uint64(flags), Addr: s.Addr, Size: s.Size, Addralign: 1}
	name := strings.ReplaceAll(s.Name, "\x00", "")
	if kind, ok := unwindSections[name]; ok {
		header.Type = uint32(kind)
		return section{header, name, s.Data}
	}
	if strings.Contains(name, "debug") { // a reader would take it for ours
		name = ".section"
	}
	return section{header, name, nil}
}

func (u *unit) buildIDNote(id []byte) []byte {
	const owner, gnuBuildID = "GNU\x00", 3
	note := u.appendStruct(nil, [...]uint32{uint32(len(owner)), uint32(len(id)), gnuBuildID})
	return pad(append(append(note, owner...), id...), 4)
}

// appendStruct appends one of the fixed-size structs of debug/elf, which cannot fail.
func (u *unit) appendStruct(b []byte, value any) []byte {
	b, _ = binary.Append(b, u.order, value)
	return b
}

func (u *unit) symbolTable() (table, names []byte) {
	write := func(s elf.Sym64) {
		if u.addressSize == 8 {
			table = u.appendStruct(table, s)
		} else {
			table = u.appendStruct(table, elf.Sym32{Name: s.Name, Value: uint32(s.Value), Size: uint32(s.Size), Info: s.Info, Shndx: s.Shndx})
		}
	}
	write(elf.Sym64{})
	names = []byte{0}
	sections := u.image.Sections
	for _, s := range u.symbols {
		// The null section makes the index of the one after the address that of the one with it.
		index := sort.Search(len(sections), func(i int) bool { return sections[i].Addr > s.address })
		write(elf.Sym64{Name: uint32(len(names)), Info: elf.ST_INFO(elf.STB_GLOBAL, s.kind), Shndx: uint16(index), Value: s.address, Size: s.size})
		names = append(append(names, s.name...), 0)
	}
	return table, names
}

func (u *unit) appendSectionHeader(b []byte, s elf.Section64) []byte {
	if u.addressSize == 8 {
		return u.appendStruct(b, s)
	}
	return u.appendStruct(b, elf.Section32{Name: s.Name, Type: s.Type, Flags: uint32(s.Flags), Addr: uint32(s.Addr),
		Off: uint32(s.Off), Size: uint32(s.Size), Link: s.Link, Info: s.Info, Addralign: uint32(s.Addralign), Entsize: uint32(s.Entsize)})
}

// fileHeader is that of the original, with our sections and no segments.
func (u *unit) fileHeader(original []byte, offset, count, size int) []byte {
	// The image was loaded from these bytes, so they hold a whole header.
	if u.addressSize == 8 {
		var h elf.Header64
		_ = binary.Read(bytes.NewReader(original), u.order, &h)
		h.Ident = u.identity(h.Ident, elf.ELFCLASS64)
		h.Ehsize, h.Phoff, h.Phnum = uint16(binary.Size(h)), 0, 0
		h.Shoff, h.Shnum, h.Shentsize, h.Shstrndx = uint64(offset), uint16(count), uint16(size), uint16(count-1)
		return u.appendStruct(nil, h)
	}
	var h elf.Header32
	_ = binary.Read(bytes.NewReader(original), u.order, &h)
	h.Ident = u.identity(h.Ident, elf.ELFCLASS32)
	h.Ehsize, h.Phoff, h.Phnum = uint16(binary.Size(h)), 0, 0
	h.Shoff, h.Shnum, h.Shentsize, h.Shstrndx = uint32(offset), uint16(count), uint16(size), uint16(count-1)
	return u.appendStruct(nil, h)
}

// identity corrects the first bytes of a header. Linux and our loader ignore the class, the byte
// order and the version, so a binary may lie about them. Debuggers believe them.
func (u *unit) identity(original [elf.EI_NIDENT]byte, class elf.Class) [elf.EI_NIDENT]byte {
	original[elf.EI_CLASS], original[elf.EI_DATA], original[elf.EI_VERSION] = byte(class), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)
	if u.image.Target.BigEndian {
		original[elf.EI_DATA] = byte(elf.ELFDATA2MSB)
	}
	return original
}
