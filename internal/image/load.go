package image

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/gtirb"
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

	supported = "x86-64, x86-32, arm64, arm, 32-bit MIPS and RISC-V"
	thumb     = "thumb" // arm, starting in Thumb state
)

// archSpellings maps what a user may write to a name of ctype.Processors.
var archSpellings = map[string]string{
	archX64: archX64, "x86_64": archX64, "amd64": archX64,
	archX86: archX86, "x86": archX86, "i386": archX86,
	archARM64: archARM64, "aarch64": archARM64,
	archARM: archARM, thumb: archARM, "armeb": "armeb",
	"mips": "mips", "mipseb": "mips", "mipsel": "mipsel",
	"riscv32": "riscv32", "rv32": "riscv32", "riscv64": "riscv64", "rv64": "riscv64",
}

// Load parses an executable file. The image shares memory with data, which it never changes.
// An error is one line and does not name the file.
func Load(data []byte, opts Options) (*Image, error) {
	arch, known := archSpellings[strings.ToLower(opts.Arch)]
	b := newBuilder(data)
	var err error
	switch {
	case opts.Arch != "" && !known:
		err = errProcessor(fmt.Sprintf("%q", opts.Arch))
	case len(data) == 0:
		err = errors.New("the file is empty")
	case uint64(len(data)) > MaxFileSize:
		err = errLimit("bytes", MaxFileSize)
	case !Recognise(data):
		err = b.loadRaw(arch, opts)
	case opts.HasBase:
		err = errors.New("a base address is only for raw images, and this file gives its own addresses")
	case bytes.HasPrefix(data, []byte(elfMagic)):
		err = b.loadELF()
	case gtirb.Recognise(data):
		err = b.loadGTIRB()
	case isPE(data):
		err = b.loadPE()
	case isUniversal(data):
		err = b.loadUniversal(arch)
	default:
		err = b.loadMachO()
	}
	if err == nil && b.err == nil {
		b.readGo()
		b.readThreadDescriptors()
	}
	if b.err != nil { // a limit comes first: it can cause other errors
		return nil, b.err
	}
	if err != nil {
		return nil, err
	}
	if known && arch != b.Target.Processor() {
		return nil, fmt.Errorf("the file is for %s, not %s", b.Target.Processor(), arch)
	}
	return b.finish()
}

// Recognise reports whether a file that begins with header looks like an executable format.
// The first 64 bytes are enough.
func Recognise(header []byte) bool {
	return bytes.HasPrefix(header, []byte(elfMagic)) || isPE(header) || isMachO(header) || isUniversal(header) ||
		gtirb.Recognise(header)
}

func target(processor, os string) ctype.Target {
	t, _ := ctype.TargetNamed(processor)
	t.OS = os
	return t
}

var errDebugOnly = errors.New("the file holds only debug information, and no code")

func errTruncated(part string) error {
	return fmt.Errorf("the file is truncated: it ends before the end of its %s", part)
}

func errProcessor(name string) error {
	return fmt.Errorf("unsupported processor %s (supported: %s)", name, supported)
}

// errProcessorIn is errProcessor for a format in which only some of the processors are read.
func errProcessorIn(format, name, supported string) error {
	return fmt.Errorf("unsupported processor %s (supported in %s files: %s)", name, format, supported)
}

func errBigEndian(name string) error {
	return fmt.Errorf("big-endian files of this format are not supported: this one is for processor %s", name)
}

func errPacked(packer string) error {
	return fmt.Errorf("the file is packed with %s: unpack it first", packer)
}

// processorName looks a processor up in a format's table of those that are not supported.
func processorName(names map[uint64]string, number uint64) string {
	if name, ok := names[number]; ok {
		return name
	}
	return fmt.Sprintf("number %#x", number)
}
