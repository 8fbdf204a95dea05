package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/solve/saturate"
)

func (a *app) solveCommand() *cobra.Command {
	var analysis analysisFlags
	var out outputFlags
	var query string
	c := &cobra.Command{
		Use:   "solve FILE",
		Short: "Solve type constraints from any front end",
		Long:  `Solve a file of constraint text, or of the Ghidra provider's JSON. "-" reads stdin.`,
		Example: `  retyper infer /bin/ls -o ls.constraints && retyper solve ls.constraints
  retyper solve ls.constraints --format schemes
  echo 'x <= y' | retyper solve - --entails 'x <= y'`,
		Args: operands("FILE"),
		RunE: func(c *cobra.Command, args []string) error {
			if !c.Flags().Changed("entails") {
				return a.report(c.Context(), args[0], &analysis, &out, false)
			}
			if out != (outputFlags{path: out.path}) {
				return usagef("--entails prints true or false: it takes no --format, --function, --type or --imports")
			}
			return a.entails(c.Context(), args[0], query, out.path, analysis.Options)
		},
	}
	out.bind(c, false)
	analysis.bind(c)
	c.Flags().StringVar(&query, "entails", "", "print true or false: whether `CONSTRAINT` follows from the file")
	complete(c, "entails", nil)
	return c
}

// solve solves a file of constraints, and shows its progress. An error names the file.
func (a *app) solve(ctx context.Context, path string, opts driver.Options) (*driver.Result, error) {
	text, err := a.readText(path)
	if err != nil {
		return nil, err
	}
	defer a.showProgress()()
	opts.Progress = a.progress
	r, err := driver.Parse(ctx, displayName(path), text, opts)
	if err != nil {
		return nil, err
	}
	if err := r.Solve(ctx, opts); err != nil {
		return nil, about(displayName(path), err)
	}
	return r, nil
}

func (a *app) entails(ctx context.Context, path, query, outPath string, opts driver.Options) error {
	if _, err := constraint.ParseQuery(query); err != nil {
		return usagef("--entails: %w", err)
	}
	if err := a.checkOutput(outPath, false, path); err != nil {
		return err
	}
	text, err := a.readText(path)
	if err != nil {
		return err
	}
	r, err := driver.Parse(ctx, displayName(path), text, opts)
	if err != nil {
		return err
	}
	holds, err := saturate.Entails(ctx, r.Constraints, query)
	if err != nil {
		return about(displayName(path), err)
	}
	err = a.writeOutput(ctx, outPath, func(w io.Writer) error {
		_, err := fmt.Fprintln(w, holds)
		return err
	})
	if err == nil {
		a.summaryf("%s: answered", displayName(path))
	}
	return err
}
