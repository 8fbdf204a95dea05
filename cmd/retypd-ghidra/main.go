// Retypd-ghidra is the provider that GrammaTech's Ghidra plugin launches. See docs/constraints.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/retyper/retyper/internal/atomicfile"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export/provider"
)

const usage = `Usage: retypd-ghidra --json-in FILE

Solves the constraints that the Retypd plugin for Ghidra wrote to FILE, and
writes the types to FILE.types.json, where the plugin looks for them.

  --json-in FILE    the plugin's constraints
  --function NAME   ignored, as by the Python provider
  -h, --help        print this help
`

// The exit codes, as for retyper.
const (
	exitResult   = 0
	exitNoResult = 1
	exitUsage    = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	say := func(message string) { _, _ = fmt.Fprintln(stderr, "retypd-ghidra:", cname.Terminal(message)) }
	flags := flag.NewFlagSet("retypd-ghidra", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	path := flags.String("json-in", "", "")
	flags.String("function", "", "")
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		_, _ = io.WriteString(stdout, usage)
		return exitResult
	case err != nil:
		say(err.Error() + " (see --help)")
		return exitUsage
	case *path == "" || flags.NArg() > 0:
		say("expected --json-in FILE and no other argument (see --help)")
		return exitUsage
	}
	if err := provide(ctx, *path, say); err != nil {
		say(err.Error())
		return exitNoResult
	}
	return exitResult
}

func provide(ctx context.Context, path string, say func(string)) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	result, err := driver.Parse(ctx, path, data, driver.Options{})
	if err != nil {
		return err
	}
	if err := result.Solve(ctx, driver.Options{}); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, w := range result.Types.Warnings {
		say("warning: " + w.Message)
	}
	return atomicfile.Write(ctx, path+".types.json", func(w io.Writer) error { return provider.Write(w, result.Types, result.Constraints) })
}
