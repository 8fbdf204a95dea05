package main

import (
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
)

var architectures = []string{"x86-64", "x86-32", "arm64", "arm", "thumb", "armeb", "mips", "mipsel", "riscv32", "riscv64"}

// analysisFlags say how to analyse an input.
type analysisFlags struct {
	driver.Options
	stats bool
}

// bind adds the flags that apply to any input.
func (f *analysisFlags) bind(c *cobra.Command) {
	c.Flags().VarP(parsed("N", f.setThreads), "jobs", "j", "threads to use (default: one per core)")
	c.Flags().BoolVar(&f.stats, "stats", false, "print the time and counts of each phase")
	f.bindPolicies(c)
	f.bindNames(c)
	f.bindConfidence(c)
}

func (f *analysisFlags) bindNames(c *cobra.Command) {
	set := func(style string) error {
		if f.PlainNames = style == "plain"; !f.PlainNames && style != "suggested" {
			return errors.New("want suggested or plain")
		}
		return nil
	}
	c.Flags().Var(parsed("STYLE", set), "names", "suggested (the default), or plain for only sub_1190, struct_3 and the like")
	complete(c, "names", []string{"suggested", "plain"})
}

func (f *analysisFlags) bindConfidence(c *cobra.Command) {
	set := func(level string) error {
		if f.MinConfidence = level; ctype.ParseConfidence(level) == ctype.Unstated {
			return errors.New("want low, medium or high")
		}
		return nil
	}
	c.Flags().Var(parsed("LEVEL", set), "min-confidence", "medium or high, for void * or a plain integer in place of a less sure type")
	complete(c, "min-confidence", []string{"low", "medium", "high"})
}

// bindBinary adds the flags that apply to a binary.
func (f *analysisFlags) bindBinary(c *cobra.Command) {
	c.Flags().StringArrayVar(&f.Profiles, "profile", nil, "use the types and signatures in `FILE`, or in builtin:NAME (repeatable)")
	c.Flags().StringVar(&f.Image.Arch, "arch", "",
		"`PROCESSOR` of a raw image or universal file: "+strings.Join(architectures, ", "))
	c.Flags().Var(parsed("ADDRESS", f.setBase), "base", "address of a raw image's first byte, such as 0x8000 (default: worked out)")
	complete(c, "arch", architectures)
}

func (f *analysisFlags) setJobs(text string) (err error) {
	const maxJobs = 4096
	if f.Jobs, err = strconv.Atoi(text); err != nil || f.Jobs < 0 || f.Jobs > maxJobs {
		return fmt.Errorf("want a number from 1 to %d, or 0 for one per core", maxJobs)
	}
	return nil
}

// setThreads holds the whole process to the number, the garbage collector included.
func (f *analysisFlags) setThreads(text string) error {
	err := f.setJobs(text)
	if err == nil && f.Jobs > 0 && f.Jobs < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(f.Jobs)
	}
	return err
}

func (f *analysisFlags) setBase(text string) (err error) {
	radix := 10 // a leading zero does not mean octal
	digits, hex := strings.CutPrefix(strings.ToLower(text), "0x")
	if hex {
		radix = 16
	}
	if f.Image.Base, err = strconv.ParseUint(digits, radix, 64); err != nil {
		return errors.New("want an address such as 0x8000")
	}
	f.Image.HasBase = true
	return nil
}

// outputFlags say what to write, and where.
type outputFlags struct {
	path, format      string
	function, theType string
	imports           bool
}

func (f *outputFlags) bind(c *cobra.Command, haveImage bool) {
	formats := export.Names(haveImage)
	c.Flags().StringVarP(&f.path, "output", "o", "", "write to `FILE` instead of stdout")
	c.Flags().StringVarP(&f.format, "format", "f", "",
		"`FORMAT`: "+strings.Join(formats, ", ")+" (default: by the extension of -o, or c)")
	c.Flags().StringVar(&f.function, "function", "", "only the function with this `NAME` or 0xADDRESS, and its types")
	c.Flags().StringVar(&f.theType, "type", "", "only the type with this `NAME`, and the functions that use it")
	c.Flags().BoolVar(&f.imports, "imports", false, "declare imported functions in a C header too")
	complete(c, "format", formats)
	complete(c, "function", nil)
	complete(c, "type", nil)
}

// choose returns the format to write.
func (f *outputFlags) choose(haveImage bool) (export.Format, error) {
	format, err := export.ForPath(f.path), error(nil)
	if f.format != "" {
		format, err = export.ByName(f.format)
	}
	switch {
	case err != nil:
		return format, usageError{err}
	case format.NeedsImage && !haveImage:
		return format, usagef("the %s format needs a binary", format.Name)
	case f.function != "" && f.theType != "":
		return format, usagef("--function and --type exclude each other")
	}
	return format, nil
}

func complete(c *cobra.Command, flag string, words []string) {
	// It fails only for a flag that does not exist.
	_ = c.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// parsedValue is a flag that a function checks and stores.
type parsedValue struct {
	placeholder string
	set         func(string) error
}

func parsed(placeholder string, set func(string) error) *parsedValue {
	return &parsedValue{placeholder, set}
}

func (v *parsedValue) Set(text string) error { return v.set(text) }
func (v *parsedValue) Type() string          { return v.placeholder }
func (v *parsedValue) String() string        { return "" }
