package image

import (
	"debug/elf"
	"math/bits"
)

// The static relocations of each processor. Each function reports whether it knows the type.

// read returns the first size bytes at the site. Those beyond the end of its section are zero.
func (s *site) read(size uint64) uint64 {
	var whole [8]byte
	copy(whole[:], s.bytes)
	return decodeUint(whole[:size], s.bigEndian)
}

func (s *site) write(size, value uint64) {
	for i := range uint64(len(span(s.bytes, 0, size))) {
		if s.bigEndian {
			s.bytes[i] = byte(value >> (8 * (size - 1 - i)))
		} else {
			s.bytes[i] = byte(value >> (8 * i))
		}
	}
}

// store adds the addend to value and writes the sum, which it returns.
func (s *site) store(size, value uint64) uint64 {
	if s.explicit {
		value += s.addend
	} else {
		value += signExtend(s.read(size), 8*size)
	}
	s.write(size, value)
	return value
}

// bitField is width bits of an instruction at shift, which hold the bits of a value at from.
type bitField struct{ shift, width, from uint64 }

func (s *site) instruction() uint64 { return s.firstHalfLow(s.read(4)) }

// firstHalfLow converts between a word of memory and an instruction whose first halfword is its low bits.
func (s *site) firstHalfLow(word uint64) uint64 {
	if s.thumb && s.bigEndian {
		return uint64(bits.RotateLeft32(uint32(word), 16))
	}
	return word
}

func (s *site) get(fields ...bitField) (value uint64) {
	for _, f := range fields {
		value |= s.instruction() >> f.shift & (1<<f.width - 1) << f.from
	}
	return value
}

func (s *site) set(value uint64, fields ...bitField) {
	word := s.instruction()
	for _, f := range fields {
		mask := uint64(1)<<f.width - 1
		word = word&^(mask<<f.shift) | value>>f.from&mask<<f.shift
	}
	s.write(4, s.firstHalfLow(word))
}

func (l *linker) storeAddress(s *site, size uint64) {
	if value := s.store(size, s.target.value); s.listed && s.symbol != 0 && s.target.section != elf.SHN_ABS {
		l.addPointer(s.place, value)
	}
}

func (l *linker) relocateX64(s *site) bool {
	switch to := s.target.value; elf.R_X86_64(s.kind) {
	case elf.R_X86_64_64:
		l.storeAddress(s, 8)
	case elf.R_X86_64_32, elf.R_X86_64_32S:
		l.storeAddress(s, 4)
	case elf.R_X86_64_PC32, elf.R_X86_64_PLT32:
		s.store(4, to-s.place)
	case elf.R_X86_64_PC64:
		s.store(8, to-s.place)
	case elf.R_X86_64_GOTPCREL, elf.R_X86_64_GOTPCRELX, elf.R_X86_64_REX_GOTPCRELX:
		s.store(4, l.slot(s.symbol)-s.place)
	case elf.R_X86_64_GOTPC32:
		s.store(4, l.GOT-s.place)
	case elf.R_X86_64_GOTPC64:
		s.store(8, l.GOT-s.place)
	case elf.R_X86_64_GOTOFF64, elf.R_X86_64_PLTOFF64:
		s.store(8, to-l.GOT)
	case elf.R_X86_64_GOT64:
		s.store(8, l.slot(s.symbol)-l.GOT)
	default:
		return false
	}
	return true
}

func (l *linker) relocateX86(s *site) bool {
	switch to := s.target.value; elf.R_386(s.kind) {
	case elf.R_386_32:
		l.storeAddress(s, 4)
	case elf.R_386_PC32, elf.R_386_PLT32:
		s.store(4, to-s.place)
	case elf.R_386_GOT32, elf.R_386_GOT32X:
		s.store(4, l.slot(s.symbol)-l.GOT)
	case elf.R_386_GOTOFF:
		s.store(4, to-l.GOT)
	case elf.R_386_GOTPC:
		s.store(4, l.GOT-s.place)
	default:
		return false
	}
	return true
}

// arm64Scales is the log of the access size, for relocations that give the low 12 bits.
var arm64Scales = map[elf.R_AARCH64]uint64{
	elf.R_AARCH64_ADD_ABS_LO12_NC: 0, elf.R_AARCH64_LDST8_ABS_LO12_NC: 0, elf.R_AARCH64_LDST16_ABS_LO12_NC: 1,
	elf.R_AARCH64_LDST32_ABS_LO12_NC: 2, elf.R_AARCH64_LDST64_ABS_LO12_NC: 3, elf.R_AARCH64_LDST128_ABS_LO12_NC: 4,
}

func (l *linker) relocateARM64(s *site) bool {
	kind, to := elf.R_AARCH64(s.kind), s.target.value+s.addend
	if scale, ok := arm64Scales[kind]; ok {
		s.set(to&0xfff, bitField{10, 12, scale})
		return true
	}
	adr := []bitField{{29, 2, 0}, {5, 19, 2}}
	switch kind {
	case elf.R_AARCH64_ABS64:
		l.storeAddress(s, 8)
	case elf.R_AARCH64_ABS32:
		l.storeAddress(s, 4)
	case elf.R_AARCH64_PREL64:
		s.store(8, s.target.value-s.place)
	case elf.R_AARCH64_PREL32:
		s.store(4, s.target.value-s.place)
	case elf.R_AARCH64_CALL26, elf.R_AARCH64_JUMP26:
		s.set(to-s.place, bitField{0, 26, 2})
	case elf.R_AARCH64_CONDBR19, elf.R_AARCH64_LD_PREL_LO19:
		s.set(to-s.place, bitField{5, 19, 2})
	case elf.R_AARCH64_TSTBR14:
		s.set(to-s.place, bitField{5, 14, 2})
	case elf.R_AARCH64_ADR_PREL_LO21:
		s.set(to-s.place, adr...)
	case elf.R_AARCH64_ADR_PREL_PG_HI21, elf.R_AARCH64_ADR_PREL_PG_HI21_NC:
		s.set(to>>12-s.place>>12, adr...)
	case elf.R_AARCH64_ADR_GOT_PAGE:
		s.set(l.slot(s.symbol)>>12-s.place>>12, adr...)
	case elf.R_AARCH64_LD64_GOT_LO12_NC:
		s.set(l.slot(s.symbol)&0xfff, bitField{10, 12, 3})
	case elf.R_AARCH64_LD64_GOTPAGE_LO15:
		s.set(l.slot(s.symbol)-l.GOT&^0xfff, bitField{10, 12, 3})
	case elf.R_AARCH64_MOVW_UABS_G0, elf.R_AARCH64_MOVW_UABS_G0_NC, elf.R_AARCH64_MOVW_UABS_G1, elf.R_AARCH64_MOVW_UABS_G1_NC,
		elf.R_AARCH64_MOVW_UABS_G2, elf.R_AARCH64_MOVW_UABS_G2_NC, elf.R_AARCH64_MOVW_UABS_G3:
		s.set(to, bitField{5, 16, 16 * uint64((kind-elf.R_AARCH64_MOVW_UABS_G0)/2)})
		l.Relocatable = false // the address is in no one word
	default:
		return false
	}
	return true
}

// The immediates of ARM instructions. A 32-bit Thumb instruction has its first half in the low bits.
var (
	armBranch      = []bitField{{0, 24, 2}}
	armMove        = []bitField{{0, 12, 0}, {16, 4, 12}}
	thumbMove      = []bitField{{16, 8, 0}, {28, 3, 8}, {10, 1, 11}, {0, 4, 12}}
	thumbBranch    = []bitField{{16, 11, 1}, {0, 10, 12}, {27, 1, 22}, {29, 1, 23}, {10, 1, 24}}
	thumbCondition = []bitField{{16, 11, 1}, {0, 6, 12}, {29, 1, 18}, {27, 1, 19}, {10, 1, 20}}
)

func (l *linker) relocateARM(s *site) bool {
	switch kind, to := elf.R_ARM(s.kind), s.target.value; kind {
	case elf.R_ARM_V4BX:
	case elf.R_ARM_ABS32, elf.R_ARM_TARGET1:
		l.storeAddress(s, 4)
	case elf.R_ARM_REL32:
		s.store(4, to-s.place)
	case elf.R_ARM_GOTOFF:
		s.store(4, to-l.GOT)
	case elf.R_ARM_GOTPC:
		s.store(4, l.GOT-s.place)
	case elf.R_ARM_GOT32:
		s.store(4, l.slot(s.symbol)-l.GOT)
	case elf.R_ARM_GOT_PREL, elf.R_ARM_TARGET2:
		s.store(4, l.slot(s.symbol)-s.place)
	case elf.R_ARM_PREL31:
		s.set(to+s.instruction()-s.place, bitField{0, 31, 0})
	case elf.R_ARM_CALL, elf.R_ARM_JUMP24, elf.R_ARM_PC24, elf.R_ARM_PLT32:
		offset := to&^1 + signExtend(s.get(armBranch...), 26) - s.place
		s.set(offset, armBranch...)
		if kind == elf.R_ARM_CALL && to&1 == 1 {
			s.set(0xfa|offset>>1&1, bitField{24, 8, 0}) // BL becomes BLX
		}
	case elf.R_ARM_THM_PC22, elf.R_ARM_THM_JUMP24:
		place := s.place
		s.thumb = true
		if kind == elf.R_ARM_THM_PC22 && (s.target.section == elf.SHN_UNDEF || s.target.kind == elf.STT_FUNC && to&1 == 0) {
			s.set(0, bitField{28, 1, 0}) // BL becomes BLX
			place &^= 3
		}
		addend := signExtend(flipJ(s.get(thumbBranch...)), 25)
		s.set(flipJ(to&^1+addend-place), thumbBranch...)
	case elf.R_ARM_THM_JUMP19:
		s.thumb = true
		s.set(to&^1+signExtend(s.get(thumbCondition...), 21)-s.place, thumbCondition...)
	case elf.R_ARM_MOVW_ABS_NC, elf.R_ARM_MOVT_ABS, elf.R_ARM_MOVW_PREL_NC, elf.R_ARM_MOVT_PREL:
		l.relocateMove(s, kind-elf.R_ARM_MOVW_ABS_NC, armMove)
	case elf.R_ARM_THM_MOVW_ABS_NC, elf.R_ARM_THM_MOVT_ABS, elf.R_ARM_THM_MOVW_PREL_NC, elf.R_ARM_THM_MOVT_PREL:
		s.thumb = true
		l.relocateMove(s, kind-elf.R_ARM_THM_MOVW_ABS_NC, thumbMove)
	default:
		return false
	}
	return true
}

// flipJ converts between a Thumb branch offset and its encoding, in which bits 22 and 23
// are inverted unless the offset is negative.
func flipJ(offset uint64) uint64 {
	if offset>>24&1 == 0 {
		return offset ^ 3<<22
	}
	return offset
}

// relocateMove fills in MOVW or MOVT. Bit 0 of variant means MOVT, and bit 1 PC-relative.
func (l *linker) relocateMove(s *site, variant elf.R_ARM, fields []bitField) {
	value := s.target.value + signExtend(s.get(fields...), 16)
	if variant&2 != 0 {
		value -= s.place
	} else {
		l.Relocatable = false // the address is in no one word
	}
	s.set(value>>(16*(variant&1)), fields...)
}
