package image

import (
	"bytes"
	"debug/elf"
)

// elfRISCV takes the relocations that depend on the size of a word.
func elfRISCV(absolute, module, offset elf.R_RISCV) *elfProcessor {
	const indirect, descriptor = 58, 12
	return &elfProcessor{
		machine:  elf.EM_RISCV,
		entryCFA: cfaRule{2, 0},
		relocations: dynamicKinds{absolute: uint32(absolute), copy: uint32(elf.R_RISCV_COPY), jumpSlot: uint32(elf.R_RISCV_JUMP_SLOT),
			relative: uint32(elf.R_RISCV_RELATIVE), indirect: indirect},
		thread:      threadKinds{uint32(module), uint32(offset), descriptor},
		threadBlock: func(_, _, _ uint64) uint64 { return 0 },
		moduleBias:  0x800,
		relocate:    (*linker).relocateRISCV,
		pltHeader:   32,
		pltEntry:    16,
		readFlags:   (*elfFile).readRISCVFlags,
		readOwn:     (*elfFile).readRISCVGlobalPointer,
	}
}

func (f *elfFile) readRISCVFlags(flags uint64) error {
	const floatMask, single, embedded = 0x6, 0x2, 0x8
	f.SoftFloat, f.SingleFloat, f.FewRegisters = flags&floatMask == 0, flags&floatMask == single, flags&embedded != 0
	const attributes = 0x70000003 // the type of both the segment and the section, which list the extensions
	f.HasPushPop = bytes.Contains(f.segmentOrSection(attributes, attributes), []byte("_zcmp"))
	return nil
}

// readRISCVGlobalPointer looks for the linker's symbol. Without it, the startup code shows the value.
func (f *elfFile) readRISCVGlobalPointer() {
	for _, t := range []elfSymbols{f.exportedSymbols(), f.staticSymbols()} {
		for i := uint64(1); i < t.count() && f.spend(); i++ {
			if s, _ := t.at(i); s.kind == elf.STT_NOTYPE && f.symbolName(t, s) == "__global_pointer$" {
				f.GlobalPointer = s.value
			}
		}
	}
}

// The immediates of RISC-V instructions.
var (
	riscvUpper       = bitField{12, 20, 12}
	riscvLoad        = []bitField{{20, 12, 0}}
	riscvStore       = []bitField{{7, 5, 0}, {25, 7, 5}}
	riscvBranch      = []bitField{{8, 4, 1}, {25, 6, 5}, {7, 1, 11}, {31, 1, 12}}
	riscvJump        = []bitField{{21, 10, 1}, {20, 1, 11}, {12, 8, 12}, {31, 1, 20}}
	riscvShortBranch = []bitField{{3, 2, 1}, {10, 2, 3}, {2, 1, 5}, {5, 2, 6}, {12, 1, 8}}
	riscvShortJump   = []bitField{{3, 3, 1}, {11, 1, 4}, {2, 1, 5}, {7, 1, 6}, {6, 1, 7}, {9, 2, 8}, {8, 1, 10}, {12, 1, 11}}
)

func (l *linker) relocateRISCV(s *site) bool {
	const half = 1 << 11 // the lower part of an address is signed, so the upper is rounded
	switch kind, to := elf.R_RISCV(s.kind), s.target.value+s.addend; kind {
	case elf.R_RISCV_RELAX, elf.R_RISCV_ALIGN: // the code is right without them
	case elf.R_RISCV_32:
		l.storeAddress(s, 4)
	case elf.R_RISCV_64:
		l.storeAddress(s, 8)
	case elf.R_RISCV_32_PCREL:
		s.store(4, s.target.value-s.place)
	case elf.R_RISCV_BRANCH:
		s.set(to-s.place, riscvBranch...)
	case elf.R_RISCV_JAL:
		s.set(to-s.place, riscvJump...)
	case elf.R_RISCV_RVC_BRANCH:
		s.set(to-s.place, riscvShortBranch...)
	case elf.R_RISCV_RVC_JUMP:
		s.set(to-s.place, riscvShortJump...)
	case elf.R_RISCV_CALL, elf.R_RISCV_CALL_PLT:
		s.set(to-s.place+half, riscvUpper)
		s.bytes = span(s.bytes, 4, 4)
		s.set(to-s.place, riscvLoad...)
	case elf.R_RISCV_HI20:
		s.set(to+half, riscvUpper)
		l.Relocatable = false // the address is in no one word
	case elf.R_RISCV_LO12_I:
		s.set(to, riscvLoad...)
	case elf.R_RISCV_LO12_S:
		s.set(to, riscvStore...)
	case elf.R_RISCV_PCREL_HI20, elf.R_RISCV_GOT_HI20:
		if kind == elf.R_RISCV_GOT_HI20 {
			to = l.slot(s.symbol)
		}
		s.set(to-s.place+half, riscvUpper)
		l.distances[s.place] = to - s.place
	// The symbol of these is the auipc with the upper part, whose relocation may come later.
	case elf.R_RISCV_PCREL_LO12_I:
		l.finally = append(l.finally, func() { s.set(l.distances[s.target.value], riscvLoad...) })
	case elf.R_RISCV_PCREL_LO12_S:
		l.finally = append(l.finally, func() { s.set(l.distances[s.target.value], riscvStore...) })
	default:
		return s.relocateRISCVDistance(to)
	}
	return true
}

// relocateRISCVDistance applies one term of a distance between two labels. The assembler cannot
// work it out, because the linker may shorten the code between them.
func (s *site) relocateRISCVDistance(to uint64) bool {
	add := func(size, n uint64) { s.write(size, s.read(size)+n) }
	switch kind := elf.R_RISCV(s.kind); {
	case kind >= elf.R_RISCV_ADD8 && kind <= elf.R_RISCV_ADD64:
		add(1<<(kind-elf.R_RISCV_ADD8), to)
	case kind >= elf.R_RISCV_SUB8 && kind <= elf.R_RISCV_SUB64:
		add(1<<(kind-elf.R_RISCV_SUB8), -to)
	case kind >= elf.R_RISCV_SET8 && kind <= elf.R_RISCV_SET32:
		s.write(1<<(kind-elf.R_RISCV_SET8), to)
	case kind == elf.R_RISCV_SET6:
		s.set(to, bitField{0, 6, 0})
	case kind == elf.R_RISCV_SUB6:
		s.set(s.read(1)-to, bitField{0, 6, 0})
	default:
		return false
	}
	return true
}
