package debuginfo

import (
	"bytes"
	"debug/elf"
	"debug/macho"
	"debug/pe"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Object is an ELF, PE or Mach-O file, seen as a holder of debug information. Unlike package image,
// it accepts a file with no code. The standard library's parsers have no limits, so it uses its own.
type Object struct {
	Target   ctype.Target
	Order    Order
	BuildID  []byte
	Unlinked bool // its addresses are not final

	budget       *Budget
	sections     []section
	size         uint64 // of the file
	decompressed uint64 // bytes so far
}

type section struct {
	name                    string // as ELF has it, such as .debug_info
	data                    Cursor
	kind, flags, link, info uint64 // ELF only
}

const machO64Magic = "\xcf\xfa\xed\xfe"

// IsObject reports whether data looks like a file that Open reads.
func IsObject(data []byte) bool {
	return bytes.HasPrefix(data, []byte(elf.ELFMAG)) || bytes.HasPrefix(data, []byte(machO64Magic)) || isPE(data)
}

func peHeader(file Cursor) Cursor { return file.From(file.At(0x3c, 4)) }

func isPE(file Cursor) bool {
	return bytes.HasPrefix(file, []byte("MZ")) && bytes.HasPrefix(peHeader(file), []byte("PE\x00\x00"))
}

// Open reads the section table of a file, and grants the budget for its size.
func Open(data []byte, budget *Budget) *Object {
	o := &Object{budget: budget, size: uint64(len(data))}
	budget.Allow(len(data))
	switch {
	case bytes.HasPrefix(data, []byte(elf.ELFMAG)):
		o.readELF(data)
	case isPE(data):
		o.readPE(data)
	case bytes.HasPrefix(data, []byte(machO64Magic)):
		o.readMachO(data)
	default:
		Fail("it is not an ELF, PE or Mach-O file")
	}
	return o
}

// Has reports whether a section of that name has content.
func (o *Object) Has(name string) bool { return o.find(name) >= 0 }

func (o *Object) find(name string) int {
	const inGroup = uint64(elf.SHF_GROUP) // an unlinked object has such a section for each type unit
	for i, s := range o.sections {
		if len(s.data) > 0 && s.flags&inGroup == 0 && (s.name == name || s.name == ".z"+name[1:]) {
			return i
		}
	}
	return -1
}

// Section returns the content of a section, decompressed and relocated, or nil.
func (o *Object) Section(name string) Cursor {
	i := o.find(name)
	if i < 0 {
		return nil
	}
	data := o.decompress(o.sections[i])
	if o.Unlinked {
		data = o.relocate(i, data)
	}
	return data
}

// PEArch names the processor with a COFF machine number. It is empty for one that is not supported.
func PEArch(machine uint64) string {
	return map[uint64]string{
		pe.IMAGE_FILE_MACHINE_AMD64: "x86-64", pe.IMAGE_FILE_MACHINE_I386: "x86-32", pe.IMAGE_FILE_MACHINE_ARM64: "arm64",
	}[machine]
}

func (o *Object) readPE(file Cursor) {
	const symbolSize, sectionSize, fileHeaderSize = 18, 40, 24
	header := peHeader(file)
	o.Target = Target(PEArch(header.At(4, 2)), "windows")
	names := file.From(header.At(12, 4) + symbolSize*header.At(16, 4))
	optional := header.Span(fileHeaderSize, header.At(20, 2))
	debugDirectory := optional.From(80 + 4*uint64(o.Target.PointerSize) + 8*pe.IMAGE_DIRECTORY_ENTRY_DEBUG)
	directoryAt, directorySize := debugDirectory.U32(), debugDirectory.U32()
	var directory Cursor
	for table := header.Span(fileHeaderSize+uint64(len(optional)), sectionSize*header.At(6, 2)); len(table) > 0; {
		h := table.Take(sectionSize)
		s := section{name: string(h.Span(0, 8).TextAt(0)), data: file.Span(h.At(20, 4), min(h.At(8, 4), h.At(16, 4)))}
		if offset, err := strconv.ParseUint(strings.TrimPrefix(s.name, "/"), 10, 32); err == nil {
			s.name = o.budget.Name(names.TextAt(offset))
		}
		if within := directoryAt - h.At(12, 4); within < uint64(len(s.data)) {
			directory = s.data.Span(within, directorySize)
		}
		o.sections = append(o.sections, s)
	}
	const entrySize, guidAndAge = 28, 20
	for len(directory) > 0 {
		if record := file.From(directory.Take(entrySize).At(24, 4)); string(record.Take(4)) == "RSDS" {
			o.BuildID = record.Take(guidAndAge)
		}
	}
}

func (o *Object) readMachO(file Cursor) {
	const headerSize, segmentSize, sectionSize, uuidCommand = 32, 72, 80, 0x1b
	o.Target = Target(map[macho.Cpu]string{macho.CpuAmd64: "x86-64", macho.CpuArm64: "arm64"}[macho.Cpu(file.At(4, 4))], "darwin")
	o.Unlinked = macho.Type(file.At(12, 4)) == macho.TypeObj
	for commands := file.Span(headerSize, file.At(20, 4)); len(commands) > 0; {
		switch command := commands.Take(max(commands.At(4, 4), 8)); command.At(0, 4) {
		case uuidCommand:
			o.BuildID = command.Span(8, 16)
		case uint64(macho.LoadCmdSegment64):
			for table := command.From(segmentSize); len(table) > 0; {
				h := table.Take(sectionSize)
				name := "." + strings.TrimPrefix(string(h.Span(0, 16).TextAt(0)), "__")
				if name == ".debug_str_offs" { // names are cut at 16 bytes
					name += "ets"
				}
				o.sections = append(o.sections, section{name: name, data: file.Span(h.At(48, 4), h.At(40, 8))})
			}
		}
	}
}
