package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export/harness"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile/load"
)

type harnessFlags struct {
	analysis driver.Options
	sources  load.Options
	path     string
}

func (a *app) harnessCommand() *cobra.Command {
	var f harnessFlags
	c := &cobra.Command{
		Use:   "harness INPUT FUNCTION",
		Short: "Write a fuzz harness for one function",
		Long: `Write one C file for libFuzzer or AFL++ that builds a function's arguments from the fuzzer's bytes.
INPUT is a shared object, stripped or not, or anything that "retyper profile" reads.
FUNCTION is a name or, in a binary, an address such as 0x1130; it need not be exported.`,
		Example: `  retyper harness libparse.so 0x1130 -o harness.c
  retyper harness module.ftdb.json parse_packet -o harness.c
  clang -g -O1 -fsanitize=fuzzer,address harness.c -ldl -o harness`,
		Args: operands("INPUT", "FUNCTION"),
		RunE: func(c *cobra.Command, args []string) error { return a.harness(c.Context(), args[0], args[1], &f) },
	}
	flags := c.Flags()
	flags.StringVarP(&f.path, "output", "o", "", "write to `FILE` instead of stdout")
	flags.StringArrayVar(&f.analysis.Profiles, "profile", nil, "use the types and signatures in `FILE` (repeatable)")
	flags.StringVar(&f.analysis.Image.Arch, "arch", "", "`PROCESSOR` to pick from a universal file")
	flags.StringArrayVarP(&f.sources.Include, "include", "I", nil, "for a C input, look for headers in `DIR` (repeatable)")
	flags.StringArrayVarP(&f.sources.Define, "define", "D", nil, "for a C input, define `NAME[=VALUE]` (repeatable)")
	complete(c, "arch", architectures)
	return c
}

func (a *app) harness(ctx context.Context, input, query string, f *harnessFlags) error {
	if err := a.checkOutput(f.path, false, append([]string{input}, f.analysis.Profiles...)...); err != nil {
		return err
	}
	program, library, err := a.declarations(ctx, input, f)
	if err != nil {
		return err
	}
	name := displayName(input)
	function, err := subset.FindFunction(program, query)
	if err != nil {
		return about(name, err)
	}
	options := harness.Options{Source: filepath.Base(name), Library: library, Functions: program.Functions}
	result, err := harness.Generate(program.Target, function, options)
	if err != nil {
		return fmt.Errorf("%s: no harness for %s: %w", name, query, err)
	}
	err = a.writeOutput(ctx, f.path, func(w io.Writer) error {
		_, err := w.Write(result.Source)
		return err
	})
	if err != nil {
		return err
	}
	a.warn(name, subset.Function(program, function).Warnings)
	for _, warning := range result.Warnings {
		a.warnf("%s", warning)
	}
	if function.Source != nil && function.Source.Static {
		a.warnf("%s is static: compile its file with -Dstatic= to link it with the harness", query)
	}
	if function.Type.Variadic {
		a.warnf("%s is variadic: the harness passes only its named parameters", query)
	}
	a.summaryf("%s: a harness for %s, with %s", name, function.Name, count(len(function.Type.Params), "argument"))
	return nil
}

// declarations infers the types of a binary, or reads those of a profile, which has no library.
func (a *app) declarations(ctx context.Context, input string, f *harnessFlags) (*ctype.Program, *harness.Library, error) {
	var data []byte
	if info, err := os.Stat(input); err != nil || !info.IsDir() {
		if data, err = a.readInput(input); err != nil {
			return nil, nil, err
		}
	}
	if image.Recognise(data) {
		r, err := a.analyse(ctx, input, data, f.analysis)
		if err != nil {
			return nil, nil, err
		}
		return asDeclared(r.Types, r.Declared()), &harness.Library{Path: displayName(input), File: data, Image: r.Image}, nil
	}
	f.sources.ReadFile = func(path string) ([]byte, error) {
		if path == input { // stdin can be read only once
			return data, nil
		}
		return a.readInput(path)
	}
	loaded, err := load.Load(append([]string{input}, f.analysis.Profiles...), f.sources)
	if err != nil {
		return nil, nil, err
	}
	p := loaded.Declared()
	for _, w := range p.Warnings {
		a.warnf("%s", w.Message)
	}
	return &ctype.Program{Target: p.Target, Functions: slices.Concat(p.Functions, p.Imports)}, nil, nil
}

// asDeclared gives the functions of a result the very types that the user declared. In the result an
// opaque handle has gained the fields that the code shows, and a harness must not fill those.
func asDeclared(result, declared *ctype.Program) *ctype.Program {
	byName, byAddress := map[string]*ctype.Type{}, map[uint64]*ctype.Type{}
	for _, f := range declared.Functions {
		if f.HasAddress {
			byAddress[f.Address] = f.Type
		} else {
			byName[f.Name] = f.Type
		}
	}
	p := *result
	p.Functions = nil
	for _, f := range result.Functions {
		exact := *f
		exact.Type = cmp.Or(byAddress[f.Address], byName[f.Name], f.Type)
		p.Functions = append(p.Functions, &exact)
	}
	return &p
}
