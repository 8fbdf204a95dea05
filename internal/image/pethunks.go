package image

import "bytes"

// skipLinkThunks undoes incremental linking. The linker then begins the code with a table of jumps,
// one for each function, and every reference goes through it:
//
//	cc cc cc cc cc    int3
//	e9 16 5b 01 00    jmp SSL_new
//	e9 81 3b 02 00    jmp SSL_free
//
// The table becomes a section of stubs. Names, starts and pointers in data move to the functions.
func (f *peFile) skipLinkThunks() {
	const jump, thunkSize, fewest = 0xe9, 5, 8
	padding := bytes.Repeat([]byte{0xcc}, thunkSize)
	targets := map[uint64]uint64{}
	for _, s := range f.Sections {
		if s.Kind != Code || !bytes.HasPrefix(s.Data, padding) {
			continue
		}
		end := uint64(thunkSize)
		for r := readerAt(s.Data, end); r.u8() == jump && f.spend(); end = r.pos {
			target := f.wrap(r.signed(4) + s.Addr + end + thunkSize)
			if r.short || !f.isCode(target) {
				break
			}
			targets[s.Addr+end] = target
		}
		if len(targets) < fewest {
			return
		}
		f.tables = append(f.tables, Section{Name: "thunks", Kind: Stubs, Addr: s.Addr, Size: end})
		break
	}
	f.redirect(targets)
}

// redirect replaces each address that is a key of targets.
func (f *peFile) redirect(targets map[uint64]uint64) {
	move := func(addr *uint64) {
		if target, ok := targets[*addr]; ok {
			*addr = target
		}
	}
	move(&f.Entry)
	move(&f.LibraryEntry)
	for i := range f.Symbols {
		move(&f.Symbols[i].Addr)
	}
	for i := range f.Pointers {
		if p := &f.Pointers[i]; !f.isCode(p.Addr) { // an instruction keeps its operand
			move(&p.Target)
		}
	}
	for _, target := range targets {
		f.addStart(target)
	}
}
