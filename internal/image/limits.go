package image

import "fmt"

// Limits on what a file may declare. docs/inputs.md lists them.
const (
	// MaxFileSize is the size of the largest file that Load accepts.
	MaxFileSize = 2 << 30

	maxSectionSize = 1 << 40 // zero-filled sections cost no memory
	maxSections    = 1 << 20 // also segments and load commands
	maxEntries     = 1 << 24 // symbols, relocations, imports and unwind records, each
	maxNameLength  = 1 << 16 // longer names are cut
	maxNameBytes   = 1 << 30 // all names together: many entries can share one long string
	maxWarnings    = 100
)

func errLimit(what string, limit uint64) error {
	return fmt.Errorf("the file exceeds the limit of %d %s", limit, what)
}
