package image

import "debug/elf"

// elfProcessor is what one processor's supplement adds to the ELF format.
type elfProcessor struct {
	machine  elf.Machine
	entryCFA cfaRule // the rule at a function's first instruction, in DWARF's register numbers
	// The numbers of its dynamic relocations. Zero is R_*_NONE, and stands for one that it lacks.
	relocations dynamicKinds
	thread      threadKinds
	// threadBlock is where a program's thread-local variables begin, from the thread pointer.
	threadBlock func(size, align, word uint64) uint64
	// moduleBias is what __tls_get_addr adds to the offset that it is given.
	moduleBias uint64
	// relocate applies a relocation of an unlinked object, and reports whether it knows the type.
	relocate func(*linker, *site) bool
	// The sizes of the PLT's first entry and of each later one: the smallest that the ABI allows, so
	// that no function is taken for a stub. They are zero where each lazy slot points to its own entry.
	pltHeader, pltEntry uint64

	readFlags func(f *elfFile, flags uint64) error // those of the ELF header; may be nil
	readOwn   func(f *elfFile)                     // the tables that only it has; may be nil
}

// dynamicKinds numbers the relocations that matter to us. The rest concern thread-local storage.
type dynamicKinds struct{ absolute, copy, globalData, jumpSlot, relative, indirect uint32 }

// threadKinds numbers the relocations of the three dynamic access models.
type threadKinds struct{ module, offset, descriptor uint32 }

// elfProcessors is by ctype.Target.Arch.
var elfProcessors = map[string]*elfProcessor{
	archX64: {
		machine: elf.EM_X86_64, entryCFA: cfaRule{7, 8}, relocate: (*linker).relocateX64,
		relocations: dynamicKinds{1, 5, 6, 7, 8, 37}, thread: threadKinds{16, 18, 36}, threadBlock: endsAtPointer,
	},
	archX86: {
		machine: elf.EM_386, entryCFA: cfaRule{4, 4}, relocate: (*linker).relocateX86,
		relocations: dynamicKinds{1, 5, 6, 7, 8, 42}, thread: threadKinds{35, 14, 41}, threadBlock: endsAtPointer,
	},
	archARM64: {
		machine: elf.EM_AARCH64, entryCFA: cfaRule{31, 0}, relocate: (*linker).relocateARM64, pltHeader: 32, pltEntry: 16,
		relocations: dynamicKinds{257, 1024, 1025, 1026, 1027, 1032}, thread: threadKinds{1028, 1030, 1031}, threadBlock: followsTwoWords,
	},
	archARM: {
		machine: elf.EM_ARM, entryCFA: cfaRule{13, 0}, relocate: (*linker).relocateARM, pltHeader: 20, pltEntry: 12,
		relocations: dynamicKinds{2, 20, 21, 22, 23, 160}, thread: threadKinds{17, 19, 13}, threadBlock: followsTwoWords,
		readFlags: (*elfFile).readARMFlags,
	},
	"mips":    &elfMIPS,
	"riscv32": elfRISCV(elf.R_RISCV_32, elf.R_RISCV_TLS_DTPMOD32, elf.R_RISCV_TLS_TPREL32),
	"riscv64": elfRISCV(elf.R_RISCV_64, elf.R_RISCV_TLS_DTPMOD64, elf.R_RISCV_TLS_TPREL64),
}

func endsAtPointer(size, align, _ uint64) uint64   { return -((size + align - 1) / align * align) }
func followsTwoWords(_, align, word uint64) uint64 { return max(2*word, align) }

// elfArch returns the architecture of a machine, or "". The class decides only where one machine
// has two word sizes, because Linux does not read it elsewhere.
func elfArch(machine elf.Machine, class elf.Class) string {
	switch {
	case machine == elf.EM_RISCV && class == elf.ELFCLASS32:
		return "riscv32"
	case machine == elf.EM_RISCV:
		return "riscv64"
	}
	for arch, p := range elfProcessors {
		if p.machine == machine {
			return arch
		}
	}
	return ""
}

func (f *elfFile) readARMFlags(flags uint64) error {
	const hardFloat, be8 = 0x400, 0x800000
	f.SoftFloat, f.LittleEndianCode = flags&hardFloat == 0, flags&be8 != 0
	return nil
}
