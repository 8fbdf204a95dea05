package image

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// loadRaw maps a file with no header, such as firmware, as one section of code.
func (b *builder) loadRaw(arch string, opts Options) error {
	switch {
	case bytes.HasPrefix(b.data, []byte("!<arch>\n")):
		return errors.New("not a binary but an archive: extract its members with ar x")
	case arch == "" && !opts.HasBase:
		return errors.New("not a binary: no ELF, PE or Mach-O header (a raw image needs --arch and --base)")
	case arch == "" || !opts.HasBase:
		return errors.New("no ELF, PE or Mach-O header: a raw image needs both --arch and --base")
	}
	b.Format, b.Target = "raw", target(arch, "none")
	size := uint64(len(b.data))
	if !b.fits(opts.Base, size) {
		return fmt.Errorf("at base %#x the image does not fit the address space of %s", opts.Base, arch)
	}
	b.addSection("raw", Code, opts.Base, size, 0, size)
	if arch == archARM && b.readVectors(opts.Base) {
		return nil
	}
	b.Entry = opts.Base
	if strings.EqualFold(opts.Arch, thumb) {
		b.Entry |= 1
	}
	b.addStart(b.Entry) // an Entry of 0 means none
	return nil
}

// readVectors reads the table that begins a Cortex-M image: a stack address, then the Thumb
// addresses of the reset, NMI, hard fault and other handlers, with zeros for those not in use.
func (b *builder) readVectors(base uint64) bool {
	const maxVectors, required = 512, 3
	r := b.at(base, 4*maxVectors)
	if stack := r.u32(); stack == 0 || stack%4 != 0 {
		return false
	}
	var vectors []Pointer
	for code := ^uint64(0); r.more() && base+r.pos < code; {
		place := base + r.pos
		handler := r.u32()
		if handler&1 == 1 && handler > base+r.pos && b.isCode(handler) {
			vectors, code = append(vectors, Pointer{place, handler}), min(code, handler&^1)
			continue
		}
		// Vendors keep a checksum in the entries that ARM reserves.
		index := (place - base) / 4
		if reserved := index >= 7 && index <= 10; len(vectors) < required || handler != 0 && !reserved {
			break
		}
	}
	if len(vectors) < required {
		return false
	}
	for _, v := range vectors {
		b.addStart(v.Target)
		b.addPointer(v.Addr, v.Target)
	}
	b.Entry = cmp.Or(b.Entry, vectors[0].Target)
	b.relabel("vectors", Metadata, base, vectors[len(vectors)-1].Addr+4-base)
	return true
}
