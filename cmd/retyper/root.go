package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/retyper/retyper/internal/suggest"
)

// version is set by the linker in a release.
var version string

// commands lists the subcommands, in the order of the help.
func (a *app) commands() []*cobra.Command {
	return []*cobra.Command{
		a.inferCommand(),
		a.solveCommand(),
		a.explainCommand(),
		a.profileCommand(),
		a.harnessCommand(),
		a.batchCommand(),
		a.workerCommand(),
	}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "retyper",
		Short: "Recover C types from stripped machine code",
		Long: `Retyper recovers C types from stripped machine code: function signatures, structs,
globals and stack variables. "retyper BINARY" is short for "retyper infer BINARY".

Exit status: 0 with a result, 1 with none, 2 for wrong usage.`,
		Example: `  retyper /bin/ls                  print a C header
  retyper /bin/ls -o ls.json       the extension picks the format
  retyper explain /bin/ls main     show the evidence for a signature`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("retyper {{.Version}}\n")
	root.SetFlagErrorFunc(suggestFlag)
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "print no progress, warnings or summary")
	root.AddCommand(a.commands()...)
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	return root
}

func init() {
	cobra.EnableCommandSorting = false
	cobra.MousetrapHelpText = "" // a binary dropped on the program in Explorer is a fair use
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// withCommand puts "infer" before arguments that name no command.
func withCommand(root *cobra.Command, args []string) ([]string, error) {
	if len(args) == 0 {
		root.SetOut(root.ErrOrStderr())
		if err := root.Help(); err != nil {
			return nil, err
		}
		return nil, usagef("name a binary or a command")
	}
	first := args[0]
	forRoot := []string{"-h", "--help", "-v", "--version", cobra.ShellCompRequestCmd, cobra.ShellCompNoDescRequestCmd}
	if c, _, _ := root.Find(args); c != root || slices.Contains(forRoot, first) {
		return args, nil
	}
	if _, err := os.Lstat(first); err != nil && !strings.ContainsAny(first, `-./\`) {
		var names []string
		for _, c := range root.Commands() {
			names = append(names, c.Name())
		}
		if hint := suggest.Hint(first, names); hint != "" {
			return nil, usagef("%q is neither a command nor a file%s", first, hint)
		}
	}
	return append([]string{"infer"}, args...), nil
}

func suggestFlag(c *cobra.Command, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "unknown flag: ")
	if !unknown {
		return err
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	return fmt.Errorf("unknown flag %s%s", name, suggest.Hint(name, names))
}

// operands accepts exactly the arguments that are named.
func operands(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("missing %s", strings.Join(names[len(args):], " and "))
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}
