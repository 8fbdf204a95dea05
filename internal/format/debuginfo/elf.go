package debuginfo

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"io"
	"slices"
	"strings"
)

// Limits on the decompressed sections of one file.
const (
	maxDecompressed = 2 << 30
	maxRatio        = 64 // to the size of the file
	ratioAllowance  = 1 << 20
)

// elfKind is what the header of an ELF file says of its processor.
type elfKind struct {
	machine elf.Machine
	class   elf.Class
	order   elf.Data
}

var elfProcessors = map[elfKind]string{
	{elf.EM_X86_64, elf.ELFCLASS64, elf.ELFDATA2LSB}:  "x86-64",
	{elf.EM_386, elf.ELFCLASS32, elf.ELFDATA2LSB}:     "x86-32",
	{elf.EM_AARCH64, elf.ELFCLASS64, elf.ELFDATA2LSB}: "arm64",
	{elf.EM_ARM, elf.ELFCLASS32, elf.ELFDATA2LSB}:     "arm",
	{elf.EM_ARM, elf.ELFCLASS32, elf.ELFDATA2MSB}:     "armeb",
	{elf.EM_MIPS, elf.ELFCLASS32, elf.ELFDATA2MSB}:    "mips",
	{elf.EM_MIPS, elf.ELFCLASS32, elf.ELFDATA2LSB}:    "mipsel",
	{elf.EM_RISCV, elf.ELFCLASS32, elf.ELFDATA2LSB}:   "riscv32",
	{elf.EM_RISCV, elf.ELFCLASS64, elf.ELFDATA2LSB}:   "riscv64",
}

func (o *Object) word() uint64 { return uint64(o.Target.PointerSize) }

func (o *Object) readELF(file Cursor) {
	class, order := elf.Class(file.At(elf.EI_CLASS, 1)), elf.Data(file.At(elf.EI_DATA, 1))
	o.Order.big = order == elf.ELFDATA2MSB
	o.Target = Target(elfProcessors[elfKind{elf.Machine(o.Order.At(file, 18, 2)), class, order}], "linux")
	o.Unlinked = elf.Type(o.Order.At(file, 16, 2)) == elf.ET_REL
	word := o.word()
	table, headerSize := file.From(o.Order.At(file, 24+2*word, word)), 16+6*word
	count, namesIndex := o.Order.At(file, 36+3*word, 2), o.Order.At(file, 38+3*word, 2)
	if count == 0 && len(table) < len(file) { // the first header holds what does not fit
		count = o.Order.At(table, 8+3*word, word)
	}
	if elf.SectionIndex(namesIndex) == elf.SHN_XINDEX {
		namesIndex = o.Order.At(table, 8+4*word, 4)
	}
	if count > uint64(len(table))/headerSize {
		Fail("the file is truncated: it ends before the end of its section table")
	}
	var nameOffsets []uint64
	for range count {
		h := table.Take(headerSize)
		name, kind, flags, _ := o.Order.Uint(&h, 4), o.Order.Uint(&h, 4), o.Order.Uint(&h, word), o.Order.Uint(&h, word)
		s := section{kind: kind, flags: flags, data: file.Span(o.Order.Uint(&h, word), o.Order.Uint(&h, word)), link: o.Order.Uint(&h, 4), info: o.Order.Uint(&h, 4)}
		if elf.SectionType(kind) == elf.SHT_NOBITS {
			s.data = nil
		}
		o.sections, nameOffsets = append(o.sections, s), append(nameOffsets, name)
	}
	for i, offset := range nameOffsets {
		o.sections[i].name = o.budget.Name(o.numbered(namesIndex).TextAt(offset))
		if elf.SectionType(o.sections[i].kind) == elf.SHT_NOTE {
			o.readNotes(o.sections[i].data)
		}
	}
}

func (o *Object) numbered(index uint64) Cursor {
	if index >= uint64(len(o.sections)) {
		return nil
	}
	return o.sections[index].data
}

func (o *Object) readNotes(notes Cursor) {
	const gnuBuildID = 3
	for len(notes) > 0 {
		o.budget.Spend(1)
		ownerSize, size, kind := o.Order.Uint(&notes, 4), o.Order.Uint(&notes, 4), o.Order.Uint(&notes, 4)
		owner, value := notes.Take((ownerSize+3)&^3), notes.Take((size+3)&^3)
		if kind == gnuBuildID && string(owner) == "GNU\x00" {
			o.BuildID = value.Take(size)
		}
	}
}

func (o *Object) decompress(s section) Cursor {
	header := elf.Chdr64{Type: uint32(elf.COMPRESS_ZLIB)}
	stream := s.data
	switch {
	case elf.SectionFlag(s.flags)&elf.SHF_COMPRESSED != 0:
		h := stream.Take(3 * o.word())
		header.Type, header.Size = uint32(o.Order.At(h, 0, 4)), o.Order.At(h, o.word(), o.word())
	case strings.HasPrefix(s.name, ".z") && len(stream) >= 12:
		header.Size = binary.BigEndian.Uint64(stream.Take(12)[len("ZLIB"):])
	default:
		return s.data
	}
	limit := min(maxDecompressed, maxRatio*o.size+ratioAllowance)
	if header.Size > limit-o.decompressed {
		Fail("it decompresses to more than the limit of %d bytes", limit)
	}
	o.decompressed += header.Size
	data := make([]byte, header.Size)
	file, err := elf.NewFile(bytes.NewReader(wrap(header, stream)))
	if err == nil {
		_, err = io.ReadFull(file.Sections[1].Open(), data)
	}
	if err != nil {
		Fail("%s cannot be decompressed: %v", s.name, err)
	}
	return data
}

// wrap makes an ELF file of one compressed section, since only debug/elf reaches the standard library's zstd.
func wrap(compression elf.Chdr64, stream []byte) []byte {
	const headerSize = 64 // of the file, and of a section
	header := elf.Header64{Version: 1, Shoff: headerSize, Shentsize: headerSize, Shnum: 2}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	only := elf.Section64{Type: uint32(elf.SHT_PROGBITS), Flags: uint64(elf.SHF_COMPRESSED), Off: 3 * headerSize,
		Size: uint64(binary.Size(compression) + len(stream))}
	var file []byte
	for _, part := range []any{header, elf.Section64{}, only, compression} {
		file, _ = binary.Append(file, binary.LittleEndian, part) // these have fixed sizes
	}
	return append(file, stream...)
}

// absoluteRelocations gives the width of those that tie debug sections to each other.
var absoluteRelocations = map[string]map[uint64]uint64{
	"x86-64":  {uint64(elf.R_X86_64_64): 8, uint64(elf.R_X86_64_32): 4},
	"x86-32":  {uint64(elf.R_386_32): 4},
	"arm64":   {uint64(elf.R_AARCH64_ABS64): 8, uint64(elf.R_AARCH64_ABS32): 4},
	"arm":     {uint64(elf.R_ARM_ABS32): 4},
	"mips":    {uint64(elf.R_MIPS_32): 4},
	"riscv32": {uint64(elf.R_RISCV_32): 4},
	"riscv64": {uint64(elf.R_RISCV_64): 8, uint64(elf.R_RISCV_32): 4},
}

// relocate applies the relocations of a section of an unlinked object, such as a kernel module.
func (o *Object) relocate(index int, data Cursor) Cursor {
	data = slices.Clone(data)
	word, symbols := o.word(), o.symbolTable().data
	typeBits := 8 + 6*(word-4)
	for _, s := range o.sections {
		kind := elf.SectionType(s.kind)
		if s.info != uint64(index) || kind != elf.SHT_REL && kind != elf.SHT_RELA {
			continue
		}
		for table := s.data; len(table) > 0; {
			o.budget.Spend(1)
			offset, info := o.Order.Uint(&table, word), o.Order.Uint(&table, word)
			place := data.Span(offset, absoluteRelocations[o.Target.Arch][info&(1<<typeBits-1)])
			addend := o.Order.At(place, 0, 8)
			if kind == elf.SHT_RELA {
				addend = o.Order.Uint(&table, word)
			}
			value := o.Order.At(symbols, (info>>typeBits)*(8+2*word)+word, word) + addend
			for i := range place {
				place[i] = byte(value >> (8 * i))
			}
			if o.Order.big {
				slices.Reverse(place)
			}
		}
	}
	return data
}

func (o *Object) symbolTable() section {
	for _, s := range o.sections {
		if elf.SectionType(s.kind) == elf.SHT_SYMTAB {
			return s
		}
	}
	return section{}
}

// Symbol is a function or variable that an ELF file defines.
type Symbol struct {
	Name     string
	Address  uint64
	Exported bool
}

// Symbols returns those of the symbol table.
func (o *Object) Symbols() (symbols []Symbol) {
	s, word := o.symbolTable(), o.word()
	infoAt := map[uint64]uint64{4: 12, 8: 4}[word]
	for table := s.data; len(table) > 0; {
		entry := table.Take(8 + 2*word)
		info, isDefined := uint8(o.Order.At(entry, infoAt, 1)), o.Order.At(entry, infoAt+2, 2) != 0
		kind := elf.ST_TYPE(info)
		if !isDefined || kind != elf.STT_FUNC && kind != elf.STT_OBJECT {
			continue
		}
		symbol := Symbol{o.budget.Name(o.numbered(s.link).TextAt(o.Order.At(entry, 0, 4))), o.Order.At(entry, word, word), elf.ST_BIND(info) != elf.STB_LOCAL}
		if kind == elf.STT_FUNC && o.Target.Arch == "arm" {
			symbol.Address &^= 1 // the Thumb bit
		}
		symbols = append(symbols, symbol)
	}
	return symbols
}
