// Package retyper recovers C types from stripped machine code with the Retypd algorithm.
//
// [Infer] analyses a binary and [Solve] takes constraints from any other front end. Both give a
// [Result], which can be written in any of the [Formats] or walked through its [Function] and
// [Type] values. The same input always gives the same result, and analysed code is never run.
package retyper

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/solve/saturate"
)

// Options adjusts an analysis. A nil *Options means the defaults.
type Options struct {
	// Jobs is the number of threads to use; 0 means one per core.
	Jobs int
	// Profiles are the paths of files that declare known types and signatures.
	Profiles []string
	// Arch picks a slice of a universal file or names the processor of a raw image:
	// x86-64, x86-32, arm64, arm, thumb, armeb, mips, mipsel, riscv32 or riscv64.
	Arch string
	// Base, if not nil, is the address of a raw image's first byte. Otherwise that is worked out.
	Base *uint64
	// Policies chooses the heuristics. It is a list, separated by commas, of "default", "paper",
	// "+NAME" and "-NAME", which apply in turn to the default set. [Policies] lists the names.
	Policies string
	// PlainNames turns off the suggested names and the enums that strings name.
	PlainNames bool
	// MinConfidence is "medium" or "high" to get a plainer type in place of each that is less sure.
	MinConfidence string
}

func (o *Options) internal() driver.Options {
	if o == nil {
		return driver.Options{}
	}
	opts := driver.Options{Jobs: o.Jobs, Profiles: o.Profiles, Policies: o.Policies, PlainNames: o.PlainNames,
		MinConfidence: o.MinConfidence, Image: image.Options{Arch: o.Arch}}
	if o.Base != nil {
		opts.Image.Base, opts.Image.HasBase = *o.Base, true
	}
	return opts
}

// Result holds recovered types. It is immutable and safe for concurrent use.
type Result struct {
	view  *export.View
	names func() *cname.Names
}

func newResult(r *driver.Result, err error) (*Result, error) {
	if err != nil {
		return nil, err
	}
	return &Result{export.Whole(r, ""), sync.OnceValue(func() *cname.Names { return cname.Assign(r.Types) })}, nil
}

// Infer recovers the types of a binary, given the content of its file. The result refers to
// those bytes, which must not change while it is in use.
func Infer(ctx context.Context, binary []byte, opts *Options) (*Result, error) {
	return newResult(driver.Infer(ctx, binary, opts.internal()))
}

// constraintsName stands for a file name in syntax errors.
const constraintsName = "constraints"

// Solve recovers types from constraint text or from the Ghidra provider's JSON.
func Solve(ctx context.Context, constraints []byte, opts *Options) (*Result, error) {
	r, err := driver.Parse(ctx, constraintsName, constraints, opts.internal())
	if err != nil {
		return nil, err
	}
	return newResult(r, r.Solve(ctx, opts.internal()))
}

// Entails reports whether a query, such as "a.load ⊑ b", follows from constraints by the
// deduction rules of the paper.
func Entails(ctx context.Context, constraints []byte, query string) (bool, error) {
	r, err := driver.Parse(ctx, constraintsName, constraints, driver.Options{})
	if err != nil {
		return false, err
	}
	return saturate.Entails(ctx, r.Constraints, query)
}

// Policies lists the names of the heuristics that [Options] can switch on and off. They belong to
// the inference, which improves, so a later release may have other policies.
func Policies() (names []string) {
	for _, p := range driver.Policies {
		names = append(names, p.Name)
	}
	return names
}

// Formats lists the names that [Result.Write] accepts, such as "c" and "json".
func Formats() []string { return export.Names(true) }

// Write writes the result in one of the [Formats]. Some formats need a result of [Infer].
func (r *Result) Write(w io.Writer, format string) error {
	f, err := export.ByName(format)
	if err != nil {
		return err
	}
	return f.Write(w, r.view)
}

// Warnings describes the problems that cost part of the result.
func (r *Result) Warnings() []string {
	var warnings []string
	for _, w := range r.view.Types.Warnings {
		if w.Address != 0 {
			w.Message = fmt.Sprintf("%#x: %s", w.Address, w.Message)
		}
		warnings = append(warnings, w.Message)
	}
	return warnings
}
