package image

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// ErrNoBase is the error for a raw image that lacks only its base address.
var ErrNoBase = errors.New("a raw image needs --base")

// loadRaw maps a file with no header, such as firmware, as code.
func (b *builder) loadRaw(arch string, opts Options) error {
	switch {
	case bytes.HasPrefix(b.data, []byte("!<arch>\n")):
		return errors.New("not a binary but an archive: extract its members with ar x")
	case isHex(b.data) && opts.HasBase:
		return errors.New("a base address is only for raw images, and this file gives its own addresses")
	case isHex(b.data):
		return b.loadHex(arch, opts)
	case arch == "" && !opts.HasBase:
		return errors.New("not a binary: no ELF, PE or Mach-O header (a raw image needs --arch)")
	case arch == "":
		return errors.New("no ELF, PE or Mach-O header: a raw image needs --arch")
	case !opts.HasBase:
		return ErrNoBase
	}
	b.Format, b.Target = "raw", target(arch, "none")
	size := uint64(len(b.data))
	if !b.fits(opts.Base, size) {
		return fmt.Errorf("at base %#x the image does not fit the address space of %s", opts.Base, arch)
	}
	b.addSection("raw", Code, opts.Base, size, 0, size)
	b.findRawEntry(opts.Base, opts)
	return nil
}

// findRawEntry starts the image at the handlers of its vector tables, or else at an address.
func (b *builder) findRawEntry(entry uint64, opts Options) {
	if b.Target.Arch == archARM {
		var tables []uint64
		for _, s := range b.Sections[:min(len(b.Sections), maxSegments)] {
			if addr, vectors := b.FindVectors(s.Addr); vectors != nil {
				tables = append(tables, addr)
			}
		}
		for _, addr := range tables {
			b.readVectors(addr)
		}
	}
	if b.Vectors != nil {
		return
	}
	b.Entry = entry
	if strings.EqualFold(opts.Arch, thumb) {
		b.Entry |= 1
	}
	b.addStart(b.Entry) // an Entry of 0 means none
}

// IsFirmware reports whether a program runs with no loader, so that it may use memory which the file does not describe.
func (m *Image) IsFirmware() bool {
	isProgram := m.Entry != 0 || len(m.Starts) > 0 && m.Starts[0] == 0
	return m.Format == "raw" || m.Format == "elf" && isProgram && len(m.Needed)+len(m.Imports) == 0 && m.Thread == nil && m.Go == nil
}
