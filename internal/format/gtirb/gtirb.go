// Package gtirb reads and writes GTIRB, GrammaTech's intermediate representation of binaries.
//
// A file is a short header and one protocol buffer. A module holds sections; a section holds
// byte intervals; a block is a run of code or data in an interval; a symbolic expression says
// that some bytes stand for the address of a symbol. All else, functions and types included, is
// in AuxData tables, which have an encoding of their own.
//
// The model has only what Retyper uses. Rewrite changes a file without going through it.
package gtirb

import (
	"bytes"
	"regexp"
)

const (
	magic      = "GTIRB\x00\x00"
	headerSize = len(magic) + 1
	// Version 3 differs from 4 only in the attributes of symbolic expressions, which are not read.
	oldestVersion, version = 3, 4
)

// Recognise reports whether data begins like a GTIRB file.
func Recognise(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// UUID identifies a node, a function or a type. The zero value stands for none.
type UUID [16]byte

// ISA is an instruction set.
type ISA uint64

// The instruction sets.
const (
	IA32   ISA = 1
	PPC32  ISA = 2
	X64    ISA = 3
	ARM    ISA = 4
	PPC64  ISA = 6
	ARM64  ISA = 7
	MIPS32 ISA = 8
	MIPS64 ISA = 9
)

// FileFormat is the format of the binary that a module was made from.
type FileFormat uint64

// The formats that Retyper knows.
const (
	ELF   FileFormat = 2
	PE    FileFormat = 3
	MachO FileFormat = 7
	Raw   FileFormat = 8
)

// Flags is a set of properties of a section. Bit N stands for the value N of the file's enum.
type Flags uint8

// The properties.
const (
	Readable Flags = 2 << iota
	Writable
	Executable
	Loaded
	Initialized
	ThreadLocal
)

// Module is one binary.
type Module struct {
	UUID      UUID
	Name      string
	Base      uint64 // the preferred address
	Format    FileFormat
	ISA       ISA
	BigEndian bool
	Entry     UUID // a code block
	Sections  []Section
	Symbols   []Symbol
	Proxies   []UUID // blocks that stand for what another file defines
	Tables    map[string]AuxData
}

// Section is a named set of intervals.
type Section struct {
	UUID      UUID
	Name      string
	Flags     Flags
	Intervals []Interval
}

// Interval is a run of bytes.
type Interval struct {
	UUID          UUID
	HasAddress    bool
	Address, Size uint64
	Contents      []byte // shorter than Size where the rest is zero-filled
	FileOffset    uint64 // where Parse found Contents
	Blocks        []Block
	Expressions   []Expression
}

// Block is code or data at an offset in an interval.
type Block struct {
	UUID         UUID
	Offset, Size uint64
	Code, Thumb  bool
}

// Expression says that the bytes at an offset in an interval stand for a symbol plus a constant.
// Differences of two symbols are not kept.
type Expression struct {
	Offset uint64
	Symbol UUID
	Addend int64
}

// Symbol names a block, a proxy, a number or nothing.
type Symbol struct {
	UUID     UUID
	Name     string
	Referent UUID
	AtEnd    bool // it names the end of its block
	HasValue bool
	Value    uint64
}

// Placed is a block and its address.
type Placed struct {
	Block
	Address uint64
}

// Blocks returns the blocks that have an address.
func (m *Module) Blocks() map[UUID]Placed {
	blocks := map[UUID]Placed{}
	for _, s := range m.Sections {
		for _, in := range s.Intervals {
			for _, b := range in.Blocks {
				if in.HasAddress {
					blocks[b.UUID] = Placed{b, in.Address + b.Offset}
				}
			}
		}
	}
	return blocks
}

// SymbolsByUUID indexes the symbols.
func (m *Module) SymbolsByUUID() map[UUID]*Symbol {
	symbols := make(map[UUID]*Symbol, len(m.Symbols))
	for i := range m.Symbols {
		symbols[m.Symbols[i].UUID] = &m.Symbols[i]
	}
	return symbols
}

var label = regexp.MustCompile(`^(\.L|\$|(FUN|sub|data|str)_[0-9a-f]+$|__EntryPoint$|$)`)

// IsLabel reports whether a symbol's name is one that a tool made up for a nameless place.
func IsLabel(name string) bool { return label.MatchString(name) }
