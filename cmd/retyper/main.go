// Retyper recovers C types from stripped machine code. See docs/cli.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/memory"
)

// The exit codes.
const (
	exitResult   = 0 // a result, perhaps with warnings
	exitNoResult = 1
	exitUsage    = 2
)

// grace is how long a cancelled command has to tidy up before the process exits without it.
const grace = 300 * time.Millisecond

// app is what the commands share: the standard streams and the flags of the root.
type app struct {
	stdin  io.Reader
	stdout io.Writer
	*console
	cancel context.CancelCauseFunc // ends the command with an error
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	signal.Ignore(syscall.SIGPIPE) // a write then fails, and run ends quietly
	memory.Pace()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

// run runs a command line and returns its exit code.
func run(parent context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, cancel := context.WithCancelCause(parent)
	defer cancel(nil)
	a := &app{stdin: stdin, stdout: stdout, console: newConsole(stderr), cancel: cancel}
	done := make(chan error, 1)
	go func() { done <- a.execute(ctx, args) }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(grace): // it may be stuck in a read
			err = ctx.Err()
		}
	}
	switch {
	case err == nil, isClosedPipe(err):
		return exitResult
	case parent.Err() != nil:
		err = errors.New("interrupted")
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	}
	a.fail(err)
	if errors.As(err, &usageError{}) {
		return exitUsage
	}
	return exitNoResult
}

// execute treats every error that comes before a command starts as one of usage.
func (a *app) execute(ctx context.Context, args []string) error {
	root := a.rootCommand()
	started := false
	for _, c := range root.Commands() {
		if work := c.RunE; work != nil {
			c.RunE = func(c *cobra.Command, args []string) error {
				started = true
				return work(c, args)
			}
		}
	}
	args, err := withCommand(root, args)
	if err != nil {
		return err
	}
	root.SetArgs(args)
	c, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		return usagef("%w (see '%s --help')", err, c.CommandPath())
	}
	return err
}
