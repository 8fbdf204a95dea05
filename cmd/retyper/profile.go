package main

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/suggest"
)

type profileFlags struct {
	load.Options
	path, format, target string
	all, byName          bool
}

func (a *app) profileCommand() *cobra.Command {
	var f profileFlags
	c := &cobra.Command{
		Use:   "profile FILE...",
		Short: "Convert declarations and debug information to C, sdb, FTDB or JSON",
		Long: `Read C headers and sources, compile_commands.json, radare2 sdb files or folders, function/type
databases, Retyper's JSON, and debug information (DWARF, PDB or BTF), and write them as one
profile. Kinds are told by content. "-" reads stdin.`,
		Example: `  retyper profile sdk.h -I include -D SDK_V2 -o sdk.json
  retyper profile compile_commands.json --format ftdb
  retyper profile app-1.0.debug --by-name -o app.h
  retyper profile api.h --target x86-32-windows --format sdb`,
		Args: func(c *cobra.Command, args []string) error { return operands("FILE")(c, args[:min(len(args), 1)]) },
		RunE: func(c *cobra.Command, args []string) error { return a.convert(c, args, &f) },
	}
	flags := c.Flags()
	flags.StringVarP(&f.path, "output", "o", "", "write to `FILE` instead of stdout")
	flags.StringVarP(&f.format, "format", "f", "", "`FORMAT`: c, json, sdb, ftdb (default: by the extension of -o, or c)")
	flags.StringArrayVarP(&f.Include, "include", "I", nil, "look for headers in `DIR` (repeatable)")
	flags.StringArrayVarP(&f.Define, "define", "D", nil, "define `NAME[=VALUE]` (repeatable)")
	flags.StringVar(&f.target, "target", "",
		"`TARGET`: a processor as for --arch, then optionally -linux, -windows or -darwin (default: the files' own, or x86-64)")
	flags.BoolVar(&f.all, "all", false, "keep what system headers declare even if the files do not use it")
	flags.BoolVar(&f.byName, "by-name", false, "leave out the addresses of debug files, for use with another build")
	complete(c, "format", export.ProfileNames())
	return c
}

// choose returns the format that --format names, or else the one that the extension of -o does.
func (f *profileFlags) choose() (export.Format, error) {
	name, known := strings.ToLower(f.format), export.ProfileNames()
	if name == "" {
		name = "c"
		// The first extension counts: types.sdb.txt, module.ftdb.json.
		for _, extension := range slices.Backward(strings.Split(strings.ToLower(filepath.Base(f.path)), ".")[1:]) {
			if slices.Contains(known, extension) {
				name = extension
			}
		}
	}
	if !slices.Contains(known, name) {
		return export.Format{}, usagef("unknown format %q: want c, json, sdb or ftdb%s", f.format, suggest.Hint(name, known))
	}
	return export.ByName(name)
}

func (a *app) convert(c *cobra.Command, paths []string, f *profileFlags) error {
	format, err := f.choose()
	if err != nil {
		return err
	}
	if f.target != "" {
		if f.Target, err = abi.ParseTarget(f.target); err != nil {
			return usageError{err}
		}
	}
	if err := a.checkOutput(f.path, false, paths...); err != nil {
		return err
	}
	f.Verbatim, f.Prune, f.DebugAddresses, f.ReadFile = true, !f.all, !f.byName, a.readInput
	loaded, err := load.Load(paths, f.Options)
	if err != nil {
		return err
	}
	p := loaded.Declared()
	for _, w := range p.Warnings { // all of them: each is a line that the user may want to mend
		a.warnf("%s", w.Message)
	}
	if err := a.writeOutput(c.Context(), f.path, func(w io.Writer) error { return format.Write(w, export.Declarations(p)) }); err != nil {
		return err
	}
	a.summaryf("%s, %s and %s", count(len(p.Functions)+len(p.Imports), "function"), count(len(p.Globals), "global"), count(len(p.Types), "type"))
	return nil
}
