package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/driver"
)

// bindPolicies adds --policies to a command whose Args and RunE are set. With the value "help"
// the command needs no operand, and lists the policies instead.
func (f *analysisFlags) bindPolicies(c *cobra.Command) {
	wantsList := false
	set := func(list string) error {
		if list == "help" {
			wantsList = true
			return nil
		}
		f.Policies = strings.TrimPrefix(f.Policies+","+list, ",")
		_, err := driver.Policies.Select(f.Policies)
		return err
	}
	c.Flags().Var(parsed("LIST", set), "policies", `heuristics to use: default, paper, +NAME, -NAME; "help" lists them`)
	words := []string{"default", "paper", "help"}
	for _, p := range driver.Policies {
		words = append(words, "+"+p.Name, "-"+p.Name)
	}
	complete(c, "policies", words)

	checkOperands, run := c.Args, c.RunE
	c.Args = func(c *cobra.Command, args []string) error {
		if wantsList {
			return nil
		}
		return checkOperands(c, args)
	}
	c.RunE = func(c *cobra.Command, args []string) error {
		if wantsList {
			return listPolicies(c.OutOrStdout())
		}
		return run(c, args)
	}
}

func listPolicies(w io.Writer) error {
	var text strings.Builder
	text.WriteString("--policies takes a list such as paper,+arrays or -similar-layouts. It starts from the default set.\n")
	for _, p := range driver.Policies {
		sets := "default"
		if p.PaperOnly {
			sets = "paper (" + p.Paper + ")"
		} else if p.Paper != "" {
			sets += ", paper (" + p.Paper + ")"
		}
		fmt.Fprintf(&text, "\n%-22s%-10s%s\n  %s\n", p.Name, p.Stage, sets, p.Doc)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
