// Package debuginfo holds what the readers of DWARF, PDB and BTF share: their result, their limits,
// the sections of the object files that carry them, and the checks on the types that they build.
//
// A reader gives up by calling Fail, which unwinds to Catch at its entry point.
package debuginfo

import (
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
)

// File is the declarations that a file of debug information holds.
type File struct {
	// Program has the file's own addresses. Functions that it only declares are its Imports.
	Program *ctype.Program
	BuildID []byte // as image.Image has it; nil if there is none
	// Relative means that addresses count from the image base, which the file does not give.
	Relative bool
	// Aliases are the exported names of each address, under which another build may have it.
	Aliases map[uint64][]string
}

// Limits. docs/limits.md lists them.
const (
	// MaxDepth bounds types that are built on one another, and scopes within scopes.
	MaxDepth = 256
	// MaxSize bounds the bytes of a type.
	MaxSize = int64(1) << 40
	// MaxName is where a name is cut.
	MaxName = 4096

	stepsPerByte = 64 // records can refer to each other, so a small file could describe a vast program
	baseSteps    = 1 << 20
	bytesPerStep = 8   // of a name
	stepsPerNode = 128 // a type, member, parameter or declaration, which takes memory
)

type failure struct{ error }

// Fail stops a reader with an error.
func Fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

// Catch, when deferred, stores the error of Fail.
func Catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case failure:
		*err = r.error
	default:
		panic(r)
	}
}

// Budget keeps a reader's time and memory in proportion to its input.
type Budget struct {
	spent, allowed int64
	depth          int
}

// Allow grants the steps for size bytes of input.
func (b *Budget) Allow(size int) { b.allowed += stepsPerByte * int64(size) }

// Spend counts steps, and fails if there are none left.
func (b *Budget) Spend(steps int) {
	if b.spent += int64(steps); b.spent > baseSteps+b.allowed {
		Fail("reading it takes more than the limit of %d steps for its size", baseSteps+b.allowed)
	}
}

// Node counts one type, member, parameter or declaration.
func (b *Budget) Node() { b.Spend(stepsPerNode) }

// Name counts and copies a name.
func (b *Budget) Name(text []byte) string {
	b.Spend(len(text) / bytesPerStep)
	return string(text[:min(len(text), MaxName)])
}

// Descend guards a recursive rule, which must call Ascend when it is done.
func (b *Budget) Descend() {
	if b.depth++; b.depth > MaxDepth {
		Fail("a type contains itself, or is nested deeper than the limit of %d", MaxDepth)
	}
}

// Ascend undoes Descend.
func (b *Budget) Ascend() { b.depth-- }

// Target returns the target with a processor's name, as ctype spells it.
func Target(processor, os string) ctype.Target {
	t, ok := ctype.TargetNamed(processor)
	if !ok {
		Fail("it describes a processor, a word size or a byte order that is not supported")
	}
	t.OS = os
	return t
}

// Warn adds a warning that says how many things were left out, unless none were.
func (f *File) Warn(count int, what string) {
	if count > 0 {
		f.Program.Warnings = append(f.Program.Warnings, ctype.Warning{Message: fmt.Sprintf("skipped %s: %d", what, count)})
	}
}
