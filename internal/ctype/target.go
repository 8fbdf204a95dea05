package ctype

import "encoding/binary"

// Target is a processor and an operating system.
type Target struct {
	Arch        string // x86-64, x86-32, arm64, arm, mips, riscv32 or riscv64
	OS          string // linux, windows, darwin, ...
	PointerSize int
	BigEndian   bool
}

// processors gives each pair of an architecture and a byte order one name, as compilers' triples do.
var processors = []struct {
	name string
	Target
}{
	{"x86-64", Target{Arch: "x86-64", PointerSize: 8}},
	{"x86-32", Target{Arch: "x86-32", PointerSize: 4}},
	{"arm64", Target{Arch: "arm64", PointerSize: 8}},
	{"arm", Target{Arch: "arm", PointerSize: 4}},
	{"armeb", Target{Arch: "arm", PointerSize: 4, BigEndian: true}},
	{"mips", Target{Arch: "mips", PointerSize: 4, BigEndian: true}},
	{"mipsel", Target{Arch: "mips", PointerSize: 4}},
	{"riscv32", Target{Arch: "riscv32", PointerSize: 4}},
	{"riscv64", Target{Arch: "riscv64", PointerSize: 8}},
}

// Processors lists the names that TargetNamed knows.
func Processors() (names []string) {
	for _, p := range processors {
		names = append(names, p.name)
	}
	return names
}

// TargetNamed returns the target of a processor such as mipsel, with no operating system.
func TargetNamed(processor string) (Target, bool) {
	for _, p := range processors {
		if p.name == processor {
			return p.Target, true
		}
	}
	return Target{}, false
}

// Processor names the architecture with its byte order. It is the inverse of TargetNamed.
func (t Target) Processor() string {
	for _, p := range processors {
		if p.Arch == t.Arch && p.BigEndian == t.BigEndian {
			return p.name
		}
	}
	return t.Arch
}

// ByteOrder reads, writes and appends integers.
type ByteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

// ByteOrder is that of the target's data.
func (t Target) ByteOrder() ByteOrder {
	if t.BigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}
