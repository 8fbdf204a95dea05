package image

import (
	"debug/elf"
	"errors"
	"slices"
)

var elfMIPS = elfProcessor{
	machine:  elf.EM_MIPS,
	entryCFA: cfaRule{29, 0},
	// R_MIPS_REL32 is relative if it has no symbol. The GOT has no relocations: see readMIPSGOT.
	relocations: dynamicKinds{absolute: uint32(elf.R_MIPS_REL32), relative: uint32(elf.R_MIPS_REL32), copy: 126, jumpSlot: 127, indirect: 128},
	thread:      threadKinds{module: uint32(elf.R_MIPS_TLS_DTPMOD32), offset: uint32(elf.R_MIPS_TLS_TPREL32)},
	threadBlock: func(_, _, _ uint64) uint64 { return ^uint64(mipsThreadBias) + 1 },
	moduleBias:  0x8000,
	relocate:    (*linker).relocateMIPS,
	pltHeader:   32,
	pltEntry:    16,
	readFlags:   (*elfFile).readMIPSFlags,
	readOwn:     (*elfFile).readMIPSTables,
}

// The thread pointer and $gp point into the middle of their data, so that a signed offset reaches 64 KB.
const mipsThreadBias, mipsGOTBias = 0x7000, 0x7ff0

// Kinds of section that debug/elf lacks.
const (
	shtMIPSRegInfo   elf.SectionType = 0x70000006
	shtGNUAttributes elf.SectionType = 0x6ffffff5
)

var errMIPS64 = errProcessor("MIPS with 64-bit registers")

func (f *elfFile) readMIPSFlags(flags uint64) error {
	const (
		n32                  = 0x20
		abiMask, o32         = 0xf000, 0x1000
		levelShift, release6 = 28, 9
		mips16, microMIPS    = 0x04000000, 0x02000000
	)
	switch abi := flags & abiMask; {
	case flags&n32 != 0, abi != 0 && abi != o32:
		return errMIPS64
	case flags>>levelShift >= release6:
		return errors.New("unsupported processor MIPS release 6, whose instructions differ from those of releases 1 to 5")
	}
	f.HasCompactCode = flags&(mips16|microMIPS) != 0
	// The single-precision use of odd registers came with MIPS32, and the ABI flags say whether a file has it.
	const mips32, oddSingles, flagsOffset = 5, 1, 16
	f.PairedFloats = flags>>levelShift < mips32
	if abi := f.mipsABIFlags(); abi != nil {
		f.PairedFloats = f.reader(abi, flagsOffset).u32()&oddSingles == 0
	}
	f.SoftFloat = f.isMIPSSoftFloat()
	return nil
}

// isMIPSSoftFloat goes by the ABI flags, or else by the older build attributes.
func (f *elfFile) isMIPSSoftFloat() bool {
	const soft, fpABIOffset, fpABITag = 3, 7, 4
	if abi := f.mipsABIFlags(); abi != nil {
		return f.reader(abi, fpABIOffset).u8() == soft
	}
	r := f.attributes(shtGNUAttributes, "gnu")
	return r.uleb() == fpABITag && r.uleb() == soft
}

// importsSoftFloat reports whether a file calls the helpers that hard-float code has instructions for.
// An old file has no other sign of its ABI.
func (f *elfFile) importsSoftFloat() bool {
	helpers := []string{"__adddf3", "__muldf3", "__divdf3", "__addsf3", "__mulsf3", "__divsf3", "__floatsidf", "__fixdfsi"}
	return slices.ContainsFunc(f.Imports, func(i Import) bool { return slices.Contains(helpers, i.Name) })
}

func (f *elfFile) readMIPSTables() {
	if f.GlobalPointer = f.recordedGP(); f.dynamic[elf.DT_PLTGOT] != 0 {
		f.GlobalPointer = f.wrap(f.dynamic[elf.DT_PLTGOT] + mipsGOTBias)
		f.readMIPSGOT()
	} else if len(f.headers) == 0 && f.GlobalPointer != 0 {
		f.labelStaticMIPSGOT()
	}
	f.GOT, f.SoftFloat = f.GlobalPointer, f.SoftFloat || f.importsSoftFloat()
}

// segmentOrSection returns a table that a linked file has as both, and an object only as a section.
func (f *elfFile) segmentOrSection(segment elf.ProgType, section elf.SectionType) []byte {
	if s := f.segment(segment); s.fileSize > 0 {
		return span(f.data, s.offset, s.fileSize)
	}
	return f.contents(f.header(section))
}

func (f *elfFile) mipsABIFlags() []byte {
	return f.segmentOrSection(elf.PT_MIPS_ABIFLAGS, elf.SHT_MIPS_ABIFLAGS)
}

// recordedGP is the value of $gp that the file was linked for, or 0.
func (f *elfFile) recordedGP() uint64 {
	const gpOffset = 20
	return f.reader(f.segmentOrSection(elf.PT_MIPS_REGINFO, shtMIPSRegInfo), gpOffset).u32()
}

// readMIPSGOT reads the relocations that the GOT implies. After two words for the loader come the
// local slots, which hold addresses or the 64 KB pages near them. Then each dynamic symbol from
// DT_MIPS_GOTSYM on has a slot.
func (f *elfFile) readMIPSGOT() {
	const word, moduleMark = 4, 1 << 31
	got, locals := f.dynamic[elf.DT_PLTGOT], f.dynamic[elf.DT_MIPS_LOCAL_GOTNO]
	r := f.at(got, word*locals)
	r.skip(word)
	for r.more() && f.spend() {
		place := got + r.pos
		if target := r.u32(); place != got+word || target&moduleMark == 0 {
			f.addPointer(place, target)
		}
	}
	symbols, place := f.exportedSymbols(), got+word*locals
	var stubs []uint64
	for i := f.dynamic[elf.DT_MIPS_GOTSYM]; i < symbols.count() && f.spend(); i, place = i+1, place+word {
		f.bind(symbols, elfRelocation{place: place, symbol: i}, false)
		if s, _ := symbols.at(i); s.section == elf.SHN_UNDEF && s.kind == elf.STT_FUNC && f.isCode(s.value) {
			stubs = append(stubs, s.value)
		}
	}
	if len(f.headers) > 0 {
		return
	}
	f.labelTable(".got", Slots, got, place-got)
	const stubSize = 16
	for _, stub := range stubs { // an undefined function's value is the stub that binds it
		f.labelTable(".MIPS.stubs", Stubs, stub, stubSize)
	}
}

// labelStaticMIPSGOT finds the GOT of a static program that has no section headers. It begins where
// $gp says, with the loader's two words, and goes on for as long as its words can be addresses.
func (f *elfFile) labelStaticMIPSGOT() {
	const word, page, moduleMark = 4, 1 << 16, 1 << 31
	got := f.GlobalPointer - mipsGOTBias
	r := f.at(got, page)
	if r.u32() != 0 || r.u32() != moduleMark {
		return
	}
	end := r.pos
	for r.more() && f.spend() {
		target := r.u32()
		if target == 0 { // an undefined weak symbol
			continue
		}
		if f.Section(target) == nil && f.Section(target-1) == nil && target%page != 0 {
			break
		}
		end = r.pos
		f.addPointer(got+end-word, target)
	}
	f.labelTable(".got", Slots, got, end)
}

// mipsHalf rounds the upper half of an address, because the lower is signed.
const mipsHalf = 1 << 15

// The immediates of MIPS instructions.
var mipsImmediate, mipsJump = bitField{0, 16, 0}, bitField{0, 26, 2}

func (l *linker) relocateMIPS(s *site) bool {
	to, low := s.target.value, signExtend(s.get(mipsImmediate), 16)
	l.GlobalPointer = l.GOT
	switch elf.R_MIPS(s.kind) {
	case elf.R_MIPS_JALR: // a hint
	case elf.R_MIPS_32:
		l.storeAddress(s, 4)
	case elf.R_MIPS_PC32:
		s.store(4, to-s.place)
	case elf.R_MIPS_GPREL32:
		s.store(4, to+l.recordedGP()-l.GOT)
	case elf.R_MIPS_26:
		s.set(to+s.get(mipsJump), mipsJump)
	case elf.R_MIPS_PC16:
		s.set(to+low<<2-s.place, bitField{0, 16, 2})
	case elf.R_MIPS_GPREL16, elf.R_MIPS_LITERAL:
		offset := to + low + l.recordedGP() - l.GOT
		s.set(offset, mipsImmediate)
		return offset == signExtend(offset, 16)
	case elf.R_MIPS_CALL16, elf.R_MIPS_CALL_LO16, elf.R_MIPS_GOT_LO16:
		s.set(l.slot(s.symbol)-l.GOT, mipsImmediate)
	case elf.R_MIPS_CALL_HI16, elf.R_MIPS_GOT_HI16: // for a GOT of over 64 KB
		s.set((l.slot(s.symbol)-l.GOT+mipsHalf)>>16, mipsImmediate)
	case elf.R_MIPS_GOT16:
		if s.target.bind != elf.STB_LOCAL {
			s.set(l.slot(s.symbol)-l.GOT, mipsImmediate)
			break
		}
		fallthrough
	case elf.R_MIPS_HI16: // the rest of its addend is in the R_MIPS_LO16 that follows
		l.uppers = append(l.uppers, s)
	case elf.R_MIPS_LO16:
		l.relocateMIPSPair(s, to, low)
	default:
		return false
	}
	return true
}

// relocateMIPSPair fills in the lower half of an address, and the upper halves that wait for it.
func (l *linker) relocateMIPSPair(lower *site, to, addend uint64) {
	isDistance := l.symbolName(l.table, lower.target) == "_gp_disp"
	if isDistance { // from the lui before it to $gp
		to = l.GOT - lower.place + 4
	}
	for _, s := range l.uppers {
		value := s.target.value
		if isDistance {
			value = l.GOT - s.place
		}
		upper := l.wrap(value+s.get(mipsImmediate)<<16+addend+mipsHalf) >> 16
		if elf.R_MIPS(s.kind) == elf.R_MIPS_GOT16 {
			s.set(l.pageSlot(upper<<16)-l.GOT, mipsImmediate)
			continue
		}
		s.set(upper, mipsImmediate)
		l.Relocatable = l.Relocatable && isDistance // the address is in no one word
	}
	l.uppers = l.uppers[:0]
	lower.set(to+addend, mipsImmediate)
}

// pageSlot returns the address of a GOT slot that holds the address of a page.
func (l *linker) pageSlot(page uint64) uint64 {
	key := ^page // apart from the indexes of symbols
	if _, ok := l.slots[key]; !ok {
		l.slots[key] = l.reserve(l.word(), 1)
		l.addPointer(l.slots[key], page)
	}
	return l.slots[key]
}
