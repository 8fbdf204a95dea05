package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/memory"
)

func (a *app) inferCommand() *cobra.Command {
	var analysis analysisFlags
	var out outputFlags
	c := &cobra.Command{
		Use:   "infer BINARY",
		Short: "Recover the types of a binary",
		Long:  `Recover the function signatures, structs and globals of a binary. "-" reads stdin.`,
		Example: `  retyper infer /bin/ls
  retyper infer /bin/ls -o ls.json
  retyper infer libz.so.1 --function inflate
  retyper infer libz.so.1 --type struct_1
  retyper infer app --profile vendor.h
  retyper infer firmware.bin --arch arm --base 0x8000000`,
		Args: operands("BINARY"),
		RunE: func(c *cobra.Command, args []string) error {
			return a.report(c.Context(), args[0], &analysis, &out, true)
		},
	}
	out.bind(c, true)
	analysis.bindBinary(c)
	analysis.bind(c)
	return c
}

// infer analyses a binary. An error names the file.
func (a *app) infer(ctx context.Context, path string, opts driver.Options) (*driver.Result, error) {
	data, err := a.readInput(path)
	if err != nil {
		return nil, err
	}
	return a.analyse(ctx, path, data, opts)
}

// analyse runs the driver on what a file holds, and shows its progress. An error names the file.
func (a *app) analyse(ctx context.Context, path string, data []byte, opts driver.Options) (*driver.Result, error) {
	defer a.showProgress()()
	defer memory.Watch(func(err error) { a.cancel(about(displayName(path), err)) })()
	opts.Progress = a.progress
	opts.Foresee = func(need int64) {
		const modest = 256 << 20 // not worth asking the system about
		if need > modest && need > memory.Available() {
			a.warnf("%s: a program of this size needs about %s of memory, and only %s is available",
				displayName(path), memory.Size(need), memory.Size(memory.Available()))
		}
	}
	r, err := driver.Infer(ctx, data, opts)
	if err != nil {
		return nil, about(displayName(path), err)
	}
	return r, nil
}

// report analyses a binary or a file of constraints, and writes the result.
func (a *app) report(ctx context.Context, path string, analysis *analysisFlags, out *outputFlags, isBinary bool) error {
	format, err := out.choose(isBinary)
	if err != nil {
		return err
	}
	if err := a.checkOutput(out.path, format.Binary, append([]string{path}, analysis.Profiles...)...); err != nil {
		return err
	}
	run := a.solve
	if isBinary {
		run = a.infer
	}
	analysis.DropSchemes, analysis.DropConstraints = !format.NeedsSolver, !format.NeedsSolver
	r, err := run(ctx, path, analysis.Options)
	if err != nil {
		return err
	}
	view := export.Whole(r, filepath.Base(displayName(path)))
	view.Imports = out.imports
	if out.function != "" {
		err = view.SelectFunction(out.function)
	} else if out.theType != "" {
		err = view.SelectType(out.theType)
	}
	if err != nil {
		return about(displayName(path), err)
	}
	return a.finish(ctx, path, out.path, view, analysis.stats, func(w io.Writer) error {
		err := format.Write(w, view)
		if _, ofOutput := errors.AsType[*fs.PathError](err); err != nil && !ofOutput {
			return about(displayName(path), err) // the format cannot describe this input
		}
		return err
	})
}

// finish writes the output, then warnings, statistics and the summary.
func (a *app) finish(ctx context.Context, input, path string, view *export.View, stats bool, write func(io.Writer) error) error {
	start := time.Now()
	if err := a.writeOutput(ctx, path, write); err != nil {
		return err
	}
	a.warn(displayName(input), view.Part.Warnings)
	if stats {
		for _, p := range view.Phases {
			a.printPhase(p)
		}
		a.printPhase(driver.Phase{Name: "write", Time: time.Since(start)})
	}
	if !a.quiet { // counting structs takes a walk over all types
		if hint := importsHint(view.UnknownImports()); hint != "" {
			a.line("", "retyper: ", displayName(input)+": "+hint)
		}
		a.summaryf("%s: %s, %s, %s", displayName(input), count(len(view.Types.Functions), "function"),
			count(countStructs(view.Types), "struct"), count(len(view.Types.Globals), "global"))
	}
	return nil
}

// importsHint says what to pass if many imports have no prototype, and is empty otherwise.
func importsHint(u driver.UnknownImports) string {
	const least, oneIn = 10, 10
	if len(u.Names) < least || len(u.Names)*oneIn < u.Total {
		return ""
	}
	which := "such as " + listSome(u.Names)
	if len(u.Libraries) > 0 {
		which = "from " + listSome(u.Libraries)
	}
	return fmt.Sprintf("%d of %d imports have no prototype, %s; pass their headers or debug files with --profile FILE",
		len(u.Names), u.Total, which)
}

// listSome joins the first few of some names that come from the input.
func listSome(names []string) string {
	const most = 4
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, fmt.Sprintf("%.60s", name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

func (a *app) printPhase(p driver.Phase) {
	text := fmt.Sprintf("%-12s %8.3fs", p.Name, p.Time.Seconds())
	if p.Unit != "" {
		text += fmt.Sprintf(" %10d %s", p.Count, p.Unit)
	}
	a.line("", "", text)
}

// countStructs counts the structs and unions with fields that the program's own code uses.
func countStructs(p *ctype.Program) (n int) {
	for _, t := range cname.Reachable(&ctype.Program{Functions: p.Functions, Globals: p.Globals, Types: p.Types}) {
		if len(t.Fields) > 0 {
			n++
		}
	}
	return n
}
