// Package image loads executable files into one model: bytes, relocations, imports and hints
// about where functions start. It never reads debug information.
//
// Addresses are link-time virtual addresses. On ARM, the address of Thumb code has bit 0 set,
// and on MIPS that of MIPS16 and microMIPS code.
package image

import (
	"sort"

	"github.com/retyper/retyper/internal/ctype"
)

// Image is a loaded file. It is immutable and safe for concurrent use.
type Image struct {
	Target ctype.Target
	Format string // elf, pe, macho, gtirb or raw
	// Relocatable means that every address in code is PC-relative or listed in Pointers,
	// so any other constant is a number.
	Relocatable  bool
	Entry        uint64         // where a program starts; 0 for a library
	EntryIsMain  bool           // the loader calls it as C's main
	Static       bool           // ELF: a program that loads no library, and so has its own copy of the C library
	LibraryEntry uint64         // PE: what the loader calls in a DLL, or 0
	Base         uint64         // PE: the address of the headers, which is the module's handle
	GOT          uint64         // the base that position-independent code addresses data from, or 0
	Cookie       uint64         // PE: the address of MSVC's security cookie, or 0
	Thread       *ThreadStorage // nil if there are no thread-local variables
	Subsystem    Subsystem      // PE: empty for an ordinary program or DLL
	BuildID      []byte
	Go           *GoCode // nil unless it is a Go program

	// Vectors is the table of a Cortex-M: the top of the stack, then each handler or 0. It is nil if there is none.
	Vectors []uint64

	// Needed holds the file names of the libraries that an ELF file asks for. Other formats name one with each Import.
	Needed []string

	// GlobalPointer is the value of the register through which MIPS and RISC-V code reaches its data,
	// or 0 if the file does not give it.
	GlobalPointer    uint64
	SoftFloat        bool // floating-point arguments travel in integer registers
	SingleFloat      bool // RISC-V: doubles do, and floats do not
	FewRegisters     bool // RISC-V: it follows the ABI of RV32E, which has 16 registers
	HasPushPop       bool // RISC-V: it uses the Zcmp extension
	LittleEndianCode bool // big-endian ARM: only the data is big-endian (BE8)
	PairedFloats     bool // MIPS: odd float registers hold only the high words of doubles
	HasCompactCode   bool // MIPS: some of its code is MIPS16 or microMIPS

	Sections []Section // by address, disjoint
	Symbols  []Symbol  // defined functions and objects, by address; the best name of an address first
	Imports  []Import  // by slot
	Pointers []Pointer // by address
	Unwind   []Unwind  // by start
	Starts   []uint64  // other known function starts: initialisers, finalisers, a list of starts
	// AllStarts means that the linker lists every function in Starts.
	AllStarts bool
	// Hints are probable function starts whose instruction set the file does not give, so bit 0
	// is clear even for Thumb code. They come from .ARM.exidx, where the linker merges the
	// entries of neighbouring functions: a hint says nothing of where its function ends.
	Hints []uint64
	// Extents are the entries of .ARM.exidx that point to handler data, which are never merged.
	Extents  []Extent
	Funclets []Funclet // by address
	Warnings []ctype.Warning
}

// Subsystem is what a PE file runs under.
type Subsystem string

// The subsystems that call an entry point in a way of their own.
const (
	Native Subsystem = "native" // the kernel, or only ntdll
	UEFI   Subsystem = "uefi"
)

// SectionKind says what a section holds.
type SectionKind uint8

// The kinds of section.
const (
	Code     SectionKind = iota
	Stubs                // code that only jumps to imports, such as the PLT
	ReadOnly             // data that the program cannot write, once relocated
	Data                 // writable data
	Slots                // addresses that the loader fills in, such as the GOT
	Metadata             // headers and tables for the loader or unwinder: no variables
	// Extern stands for the undefined symbols of an unlinked object. It has no bytes: the Slot
	// of an Import here is the address of the symbol itself, which code calls or reads directly.
	// A Thumb tail call cannot change state, so its target is the Slot with bit 0 set.
	Extern
)

// Section is a range of mapped memory.
type Section struct {
	Name       string
	Kind       SectionKind
	Addr, Size uint64
	Data       []byte // shorter than Size where the rest is zero-filled
}

// Symbol names a function or an object that the file defines.
type Symbol struct {
	Name       string
	Addr, Size uint64 // Size is 0 if not known
	Func       bool
	Exported   bool
	Copied     bool // an object of a library, which the loader copies here
}

// Import is a word that the loader sets to the address of a symbol of another file.
// A GNU indirect function counts as one, because its address is chosen at load time.
type Import struct {
	Slot    uint64
	Name    string // without a version or the platform's decoration
	Library string // where the format says
	Addend  int64
	// Resolver is the function of this file that chooses the address of an indirect function, or 0.
	Resolver uint64
}

// Pointer is a relocated word, in data or in code, that holds an address within this file.
// A slot that is bound to one of the file's own symbols is a Pointer, not an Import.
type Pointer struct{ Addr, Target uint64 }

// Unwind is the extent of a function, or of a part of one, according to an unwind table.
type Unwind struct {
	Start, End uint64
	// Fragment means that the table shows a frame already set up at Start, so that this is
	// a cold or chained part of another function. Not every fragment can be told this way.
	Fragment bool
	// Continues means that it is a fragment into which the range before it can run. MSVC starts
	// a new range wherever a function saves or restores more registers.
	Continues bool
	Catches   bool // a funclet catches exceptions here, and the function then goes on
	Pads      []LandingPad
}

// Extent is the code of one function, with its landing pads, in an instruction set that is not known.
type Extent struct{ Start, End uint64 }

// Funclet is a part of a function that Windows calls while it unwinds: a catch block, a cleanup,
// a filter or a __finally block. It works in the frame of that function.
type Funclet struct {
	Addr    uint64
	Finally bool // the function also calls it, on the way out of a __try
}

// LandingPad is code that the unwinder enters when a call in [Start, End) throws.
type LandingPad struct{ Start, End, Pad uint64 }

// Section returns the section that holds addr, or nil.
func (m *Image) Section(addr uint64) *Section {
	i := sort.Search(len(m.Sections), func(i int) bool { return m.Sections[i].Addr > addr }) - 1
	if i < 0 || addr-m.Sections[i].Addr >= m.Sections[i].Size {
		return nil
	}
	return &m.Sections[i]
}

// Bytes returns the initialised bytes from addr to the end of its section.
func (m *Image) Bytes(addr uint64) []byte {
	s := m.Section(addr)
	if s == nil || addr-s.Addr >= uint64(len(s.Data)) {
		return nil
	}
	return s.Data[addr-s.Addr:]
}

// Uint reads an integer of up to 8 bytes as the file stores it, unrelocated.
func (m *Image) Uint(addr uint64, size int) (value uint64, ok bool) {
	b := m.Bytes(addr)
	if len(b) < size {
		return 0, false
	}
	return decodeUint(b[:size], m.Target.BigEndian), true
}

// ImportAt returns the import whose slot is at addr, or nil.
func (m *Image) ImportAt(addr uint64) *Import {
	i := sort.Search(len(m.Imports), func(i int) bool { return m.Imports[i].Slot >= addr })
	if i == len(m.Imports) || m.Imports[i].Slot != addr {
		return nil
	}
	return &m.Imports[i]
}

// PointerAt returns the target of the relocated word at addr.
func (m *Image) PointerAt(addr uint64) (target uint64, ok bool) {
	i := sort.Search(len(m.Pointers), func(i int) bool { return m.Pointers[i].Addr >= addr })
	if i == len(m.Pointers) || m.Pointers[i].Addr != addr {
		return 0, false
	}
	return m.Pointers[i].Target, true
}

// SymbolAt returns the best name of an address, or nil.
func (m *Image) SymbolAt(addr uint64) *Symbol {
	i := sort.Search(len(m.Symbols), func(i int) bool { return m.Symbols[i].Addr >= addr })
	if i < len(m.Symbols) && m.Symbols[i].Addr == addr {
		return &m.Symbols[i]
	}
	return nil
}

// HoldsData reports whether an address lies in data, constant or not.
func (m *Image) HoldsData(addr uint64) bool {
	s := m.Section(addr)
	return s != nil && (s.Kind == Data || s.Kind == ReadOnly)
}

// UnwindOver returns the unwind range that holds addr, or nil.
func (m *Image) UnwindOver(addr uint64) *Unwind {
	i := sort.Search(len(m.Unwind), func(i int) bool { return m.Unwind[i].Start > addr }) - 1
	if i < 0 || addr >= m.Unwind[i].End {
		return nil
	}
	return &m.Unwind[i]
}

// UnwindAt returns the unwind range that starts at addr, or nil.
func (m *Image) UnwindAt(addr uint64) *Unwind {
	if u := m.UnwindOver(addr); u != nil && u.Start == addr {
		return u
	}
	return nil
}
