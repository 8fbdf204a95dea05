package image

import "fmt"

// Limits on what a file may declare. docs/limits.md lists them.
const (
	// MaxFileSize is the size of the largest file that Load accepts.
	MaxFileSize = 2 << 30

	maxSectionSize = 1 << 40 // zero-filled sections cost no memory
	maxSections    = 1 << 18
	maxSegments    = 1 << 12 // also load commands and imported libraries
	maxEntries     = 1 << 25 // symbols, relocations, imports and unwind records together
	maxNameLength  = 1 << 16 // longer names are cut
	maxNameBytes   = 1 << 30
	maxWarnings    = 100
)

// Tables can repeat, overlap and share their strings, so a small file could describe a vast
// image. These limits keep time and memory in proportion to the size of the file.
const (
	entriesPerByte   = 1
	mappedPerByte    = 4
	nameBytesPerByte = 64
	sizeAllowance    = 1 << 16 // added to the size first
)

func errLimit(what string, limit uint64) error {
	return fmt.Errorf("the file exceeds the limit of %d %s", limit, what)
}

// within reports whether loading may go on with n of something.
func (b *builder) within(n, limit uint64, what string) bool {
	if n > limit && b.err == nil {
		b.err = errLimit(what, limit)
	}
	return b.err == nil
}

func (b *builder) inProportion(factor uint64) uint64 {
	return factor * (uint64(len(b.data)) + sizeAllowance)
}

// spend counts one entry of a table, and reports whether loading may go on.
func (b *builder) spend() bool {
	b.entries++
	return b.within(b.entries, min(b.inProportion(entriesPerByte), maxEntries), "table entries for its size")
}

// name returns the string at offset in a string table.
func (b *builder) name(table []byte, offset uint64) string {
	if b.err != nil {
		return ""
	}
	s := untilNUL(span(table, offset, maxNameLength))
	b.nameBytes += uint64(len(s))
	b.within(b.nameBytes, min(b.inProportion(nameBytesPerByte), maxNameBytes), "bytes of names for its size")
	return string(s)
}
