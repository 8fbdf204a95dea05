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

var elfArchs = map[elf.Machine]string{elf.EM_X86_64: "x86-64", elf.EM_386: "x86-32", elf.EM_AARCH64: "arm64", elf.EM_ARM: "arm"}

func (o *Object) word() uint64 { return uint64(o.Target.PointerSize) }

func (o *Object) readELF(file Cursor) {
	o.Target = Target(elfArchs[elf.Machine(file.At(18, 2))], "linux")
	o.Unlinked = elf.Type(file.At(16, 2)) == elf.ET_REL
	word := o.word()
	if file.At(elf.EI_CLASS, 1) != word/4 || elf.Data(file.At(elf.EI_DATA, 1)) != elf.ELFDATA2LSB {
		Fail("its word size or byte order is not supported")
	}
	table, headerSize := file.From(file.At(24+2*word, word)), 16+6*word
	count, namesIndex := file.At(36+3*word, 2), file.At(38+3*word, 2)
	if count == 0 && len(table) < len(file) { // the first header holds what does not fit
		count = table.At(8+3*word, word)
	}
	if elf.SectionIndex(namesIndex) == elf.SHN_XINDEX {
		namesIndex = table.At(8+4*word, 4)
	}
	if count > uint64(len(table))/headerSize {
		Fail("the file is truncated: it ends before the end of its section table")
	}
	var nameOffsets []uint64
	for range count {
		h := table.Take(headerSize)
		name, kind, flags, _ := h.U32(), h.U32(), h.Uint(word), h.Uint(word)
		s := section{kind: kind, flags: flags, data: file.Span(h.Uint(word), h.Uint(word)), link: h.U32(), info: h.U32()}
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
		ownerSize, size, kind := notes.U32(), notes.U32(), notes.U32()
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
		header.Type, header.Size = uint32(h.At(0, 4)), h.At(o.word(), o.word())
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
	"x86-64": {uint64(elf.R_X86_64_64): 8, uint64(elf.R_X86_64_32): 4},
	"x86-32": {uint64(elf.R_386_32): 4},
	"arm64":  {uint64(elf.R_AARCH64_ABS64): 8, uint64(elf.R_AARCH64_ABS32): 4},
	"arm":    {uint64(elf.R_ARM_ABS32): 4},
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
			offset, info := table.Uint(word), table.Uint(word)
			place := data.Span(offset, absoluteRelocations[o.Target.Arch][info&(1<<typeBits-1)])
			addend := place.At(0, 8)
			if kind == elf.SHT_RELA {
				addend = table.Uint(word)
			}
			value := symbols.At((info>>typeBits)*(8+2*word)+word, word) + addend
			for i := range place {
				place[i] = byte(value >> (8 * i))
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
		info, isDefined := uint8(entry.At(infoAt, 1)), entry.At(infoAt+2, 2) != 0
		kind := elf.ST_TYPE(info)
		if !isDefined || kind != elf.STT_FUNC && kind != elf.STT_OBJECT {
			continue
		}
		symbol := Symbol{o.budget.Name(o.numbered(s.link).TextAt(entry.At(0, 4))), entry.At(word, word), elf.ST_BIND(info) != elf.STB_LOCAL}
		if kind == elf.STT_FUNC && o.Target.Arch == "arm" {
			symbol.Address &^= 1 // the Thumb bit
		}
		symbols = append(symbols, symbol)
	}
	return symbols
}
