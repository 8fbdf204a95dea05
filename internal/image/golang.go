package image

import (
	"bytes"
	"strings"
)

// Go's runtime walks the stack with a table of every function, so stripping leaves their bounds and
// names. debug/gosym reads that table too, but nothing bounds the memory that it takes for the names.

// GoCode is the part of an image that Go's compiler made.
type GoCode struct {
	Start, End  uint64
	RegisterABI bool // arguments and results travel in registers
}

// goLayout describes one version of the table. Its header is 8 bytes and then words, the first of
// which counts the functions.
type goLayout struct {
	names, functions uint64 // the words that hold their offsets; 0 in the oldest version, which has none
	relative         bool   // entries have 4 bytes, and count from the start of the code
}

var goLayouts = map[uint32]goLayout{
	0xfffffffb: {},            // Go 1.2
	0xfffffffa: {2, 6, false}, // 1.16
	0xfffffff0: {3, 7, true},  // 1.18
	0xfffffff1: {3, 7, true},  // 1.20
}

// readGo adds the functions of a Go program.
func (b *builder) readGo() {
	if !b.isGo() {
		return
	}
	b.sortPointers()
	const mostCandidates = 16
	candidates := 0
	for _, s := range b.Sections {
		for at := uint64(0); s.Kind != Code && at+8 <= uint64(len(s.Data)) && candidates < mostCandidates; at += 4 {
			layout, ok := goLayout{}, false
			if header := s.Data[at:]; header[1]&header[2] == 0xff && header[4]|header[5] == 0 && uint64(header[7]) == b.word() {
				layout, ok = goLayouts[b.Target.ByteOrder().Uint32(header)]
			}
			if !ok {
				continue
			}
			if candidates++; b.readGoTable(s.Addr+at, layout) {
				return
			}
		}
	}
	b.warn(0, "this is Go, but its function table cannot be read: its functions are read as C, so their signatures are wrong")
}

// isGo looks for the section of the table, or else for the build information at the start of data.
func (b *builder) isGo() bool {
	const near = 1 << 16
	for _, s := range b.Sections {
		named := strings.HasSuffix(s.Name, "gopclntab")
		if named || s.Kind == Data && bytes.Contains(s.Data[:min(len(s.Data), near)], []byte("\xff Go buildinf:")) {
			return true
		}
	}
	return false
}

// readGoTable reports false, and adds nothing, unless the table's functions lie in order in the code.
func (b *builder) readGoTable(table uint64, layout goLayout) bool {
	word := b.word()
	number := b.relocated
	count, names, records, list := number(table+8, word), table, table, table+8+word
	if layout.functions != 0 {
		names, records = table+number(table+8+layout.names*word, word), table+number(table+8+layout.functions*word, word)
		list = records
	}
	size, text := word, uint64(0)
	if layout.relative {
		size, text = 4, b.goText(table)
	}
	entry := func(i uint64) uint64 { return text + number(list+2*i*size, size) }
	if count == 0 || count >= uint64(len(b.Bytes(list)))/(2*size) {
		return false
	}
	for i := range count {
		if !b.isCode(entry(i)) || entry(i+1) < entry(i) {
			return false
		}
	}
	b.Go = &GoCode{Start: entry(0), End: entry(count)}
	// The linker may drop spillArgs from a RISC-V program, which has had the convention since before Go 1.20.
	const go120 = 0xfffffff1
	b.Go.RegisterABI = b.Target.Arch == "riscv64" && number(table, 4) == go120
	for i := uint64(0); i < count && b.spend(); i++ {
		record := records + number(list+(2*i+1)*size, size)
		name := b.name(b.Bytes(names), number(record+size, 4))
		b.addSymbol(Symbol{Name: name, Addr: entry(i), Size: entry(i+1) - entry(i), Func: true})
		b.addUnwind(Unwind{Start: entry(i), End: entry(i + 1)})
		// Before the register convention reached a processor, its runtime had no such function.
		b.Go.RegisterABI = b.Go.RegisterABI || name == "runtime.spillArgs"
	}
	return true
}

// goText returns the address from which the table's entries count. The runtime keeps it in its
// module data, which begins with pointers to the table and to its names.
func (b *builder) goText(table uint64) uint64 {
	const namesWord, textWord = 3, 22
	word := b.word()
	pointer := func(addr uint64) uint64 { return b.relocated(addr, word) }
	names := table + pointer(table+8+namesWord*word)
	for _, s := range b.Sections {
		for at := s.Addr; s.Kind == Data && at < s.Addr+uint64(len(s.Data)); at += word {
			if pointer(at) == table && pointer(at+word) == names {
				return pointer(at + textWord*word)
			}
		}
	}
	return 0
}

// relocated reads a number, which may be an address that the loader fills in. It is 0 where nothing is mapped.
func (b *builder) relocated(addr, size uint64) uint64 {
	if target, ok := b.PointerAt(addr); ok && size == b.word() {
		return target
	}
	n, _ := b.Uint(addr, int(size))
	return n
}
