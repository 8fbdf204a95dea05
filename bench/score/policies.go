package main

import (
	"errors"
	"flag"
	"fmt"
	"io"

	"github.com/retyper/retyper/internal/driver"
)

// worthColumns are the figures that a policy is judged by.
var worthColumns = []string{"arity", "class", "exact", "const_r", "layout_p", "layout", "identity", "stray", "globals"}

// policies prints what each policy is worth: the mean with it, less the mean without it. It runs
// Retyper in this process, so that each binary is disassembled once and not once for each policy.
func policies(w io.Writer, args []string) error {
	flags := flag.NewFlagSet("policies", flag.ExitOnError)
	only := flags.String("only", "", "names to score")
	if err := flags.Parse(args); err != nil || flags.NArg() < 1 {
		return errors.New(usage)
	}
	binaries, err := corpusBinaries(flags.Arg(0), *only)
	if err != nil {
		return err
	}
	names := flags.Args()[1:]
	for _, p := range driver.Policies {
		if flags.NArg() == 1 && !p.PaperOnly {
			names = append(names, p.Name)
		}
	}
	lists := []string{"default"}
	for _, name := range names {
		lists = append(lists, "-"+name)
	}
	rows := make([][]map[string]float64, len(lists)) // by list, then by binary
	for _, binary := range binaries {
		figures, err := scoreLists(binary, lists)
		if err != nil {
			return fmt.Errorf("%s: %w", binary, err)
		}
		for i := range lists {
			rows[i] = append(rows[i], figures[i])
		}
	}
	printWorth(w, names, rows)
	return nil
}

// scoreLists scores one binary with each list of policies.
func scoreLists(binary string, lists []string) (figures []map[string]float64, err error) {
	p, err := loadProgram(binary)
	if err != nil {
		return nil, err
	}
	for _, list := range lists {
		t, err := p.try(driver.Variant{Policies: list})
		if err != nil {
			return nil, err
		}
		row, _ := compare(p.truth, t.got)
		figures = append(figures, row)
	}
	return figures, nil
}

func printWorth(w io.Writer, names []string, rows [][]map[string]float64) {
	const nameWidth = 21
	row := func(name string, cell func(column string) string) {
		printRow(w, fmt.Sprintf("%-*s", nameWidth, name), worthColumns, cell)
	}
	with := average(rows[0])
	row("", func(column string) string { return column })
	row("default", func(column string) string { return format(column, with) })
	for i, name := range names {
		without := average(rows[i+1])
		row(name, func(column string) string { return fmt.Sprintf("%+.2f", with[column]-without[column]) })
	}
}
