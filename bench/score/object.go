package main

import (
	"debug/dwarf"
	"debug/elf"
	"debug/pe"
	"fmt"
)

// object is a debug file: its target, its DWARF and its function symbols by address.
type object struct {
	target    target
	dwarf     *dwarf.Data
	symbols   map[uint64][]string
	addresses []byte // .debug_addr, which debug/dwarf does not apply to expressions
}

func openObject(path string) (*object, error) {
	if file, err := elf.Open(path); err == nil {
		defer func() { _ = file.Close() }()
		return readELF(file)
	}
	file, err := pe.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s is neither ELF nor PE: %w", path, err)
	}
	defer func() { _ = file.Close() }()
	return readPE(file)
}

func readELF(file *elf.File) (*object, error) {
	targets := map[elf.Machine]target{
		elf.EM_X86_64: {"x86-64", "linux", 8}, elf.EM_386: {"x86-32", "linux", 4},
		elf.EM_AARCH64: {"arm64", "linux", 8}, elf.EM_ARM: {"arm", "linux", 4},
	}
	o := &object{target: targets[file.Machine], symbols: map[uint64][]string{}}
	symbols, err := file.Symbols()
	if err != nil {
		return nil, err
	}
	for _, symbol := range symbols {
		kind := elf.ST_TYPE(symbol.Info)
		if (kind == elf.STT_FUNC || kind == elf.STT_GNU_IFUNC) && symbol.Section != elf.SHN_UNDEF {
			address := o.codeAddress(symbol.Value)
			o.symbols[address] = append(o.symbols[address], symbol.Name)
		}
	}
	if section := file.Section(".debug_addr"); section != nil {
		if o.addresses, err = section.Data(); err != nil {
			return nil, err
		}
	}
	o.dwarf, err = file.DWARF()
	return o, err
}

func readPE(file *pe.File) (*object, error) {
	o := &object{symbols: map[uint64][]string{}}
	var base uint64
	switch header := file.OptionalHeader.(type) {
	case *pe.OptionalHeader32:
		o.target, base = target{"x86-32", "windows", 4}, uint64(header.ImageBase)
	case *pe.OptionalHeader64:
		o.target, base = target{"x86-64", "windows", 8}, header.ImageBase
	}
	const functionSymbol = 0x20
	for _, symbol := range file.Symbols {
		if symbol.Type == functionSymbol && symbol.SectionNumber > 0 {
			address := base + uint64(file.Sections[symbol.SectionNumber-1].VirtualAddress+symbol.Value)
			o.symbols[address] = append(o.symbols[address], symbol.Name)
		}
	}
	var err error
	o.dwarf, err = file.DWARF()
	return o, err
}

// codeAddress clears the Thumb bit.
func (o *object) codeAddress(address uint64) uint64 {
	if o.target.Arch == "arm" {
		return address &^ 1
	}
	return address
}
