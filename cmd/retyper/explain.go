package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/export"
)

func (a *app) explainCommand() *cobra.Command {
	var analysis analysisFlags
	var path string
	c := &cobra.Command{
		Use:   "explain BINARY FUNCTION",
		Short: "Show the evidence behind a function's signature",
		Long: `Show the instructions and calls behind each part of a function's signature.
FUNCTION is a name, or an address within the function such as 0x401000.`,
		Example: `  retyper explain /bin/ls main
  retyper explain libz.so.1 0x3a40`,
		Args: operands("BINARY", "FUNCTION"),
		RunE: func(c *cobra.Command, args []string) error {
			binary, function := args[0], args[1]
			if err := a.checkOutput(path, false, append([]string{binary}, analysis.Profiles...)...); err != nil {
				return err
			}
			analysis.DropSchemes = true
			r, err := a.infer(c.Context(), binary, analysis.Options)
			if err != nil {
				return err
			}
			view := export.Whole(r, "")
			if err := view.SelectFunction(function); err != nil {
				return about(displayName(binary), err)
			}
			return a.finish(c.Context(), binary, path, view, analysis.stats,
				func(w io.Writer) error { return r.Explain(w, view.Function) })
		},
	}
	c.Flags().StringVarP(&path, "output", "o", "", "write to `FILE` instead of stdout")
	analysis.bindBinary(c)
	analysis.bind(c)
	return c
}
