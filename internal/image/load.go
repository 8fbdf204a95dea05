package image

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
)

// Options says what a file cannot say for itself.
type Options struct {
	// Arch picks a slice of a universal file, or names the processor of a raw image.
	Arch string
	// Base is the address of a raw image's first byte, if HasBase is set.
	Base    uint64
	HasBase bool
}

// The processors, as ctype.Target spells them.
const (
	archX64   = "x86-64"
	archX86   = "x86-32"
	archARM64 = "arm64"
	archARM   = "arm"

	supported = "x86-64, x86-32, arm64 and arm"
)

// Load parses an executable file. The image shares memory with data, which it never changes.
// An error is one line and does not name the file.
func Load(data []byte, opts Options) (*Image, error) {
	if len(data) == 0 {
		return nil, errors.New("the file is empty")
	}
	if !Recognise(data) {
		return nil, errors.New("not a binary: no ELF, PE or Mach-O header")
	}
	b := newBuilder(data)
	if err := b.loadELF(); err != nil {
		return nil, err
	}
	if opts.Arch != "" && opts.Arch != b.Target.Arch {
		return nil, fmt.Errorf("the file is for %s, not %s", b.Target.Arch, opts.Arch)
	}
	return b.finish()
}

// Recognise reports whether a file that begins with header looks like an executable format.
func Recognise(header []byte) bool {
	return bytes.HasPrefix(header, []byte(elfMagic))
}

func target(arch, os string) ctype.Target {
	if arch == archX64 || arch == archARM64 {
		return ctype.Target{Arch: arch, OS: os, PointerSize: 8}
	}
	return ctype.Target{Arch: arch, OS: os, PointerSize: 4}
}

func errTruncated(part string) error {
	return fmt.Errorf("the file is truncated: it ends before the end of its %s", part)
}

func errProcessor(name string) error {
	return fmt.Errorf("unsupported processor %s (supported: %s)", name, supported)
}

func errPacked(packer string) error {
	return fmt.Errorf("the file is packed with %s: unpack it first", packer)
}
