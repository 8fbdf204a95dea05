package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/retyper/retyper/internal/driver"
	typesjson "github.com/retyper/retyper/internal/format/json"
)

// givenName is a name that was scored.
type givenName struct {
	of, evidence string // such as "field" and "assertion"
	want, have   string
	right        bool
}

// nameEvidence prints the figures for names, and then the counts for each kind of evidence.
func nameEvidence(w io.Writer, args []string) error {
	flags := flag.NewFlagSet("names", flag.ExitOnError)
	only, list := flags.String("only", "", "names to score"), flags.Bool("list", false, "print every name too")
	if err := flags.Parse(args); err != nil || flags.NArg() != 1 {
		return errors.New(usage)
	}
	binaries, err := corpusBinaries(flags.Arg(0), *only)
	if err != nil {
		return err
	}
	shown := []string{"name_p", "name_r", "fname_p", "fname_r"}
	printRow(w, "", shown, func(column string) string { return column })
	var rows []map[string]float64
	kinds := map[string]mean{}
	for _, binary := range binaries {
		c, err := inferAndCompare(binary)
		if err != nil {
			return fmt.Errorf("%s: %w", binary, err)
		}
		program, figures := filepath.Base(filepath.Dir(binary)), c.figures()
		rows = append(rows, figures)
		printRow(w, program, shown, func(column string) string { return format(column, figures) })
		for _, n := range c.names {
			kind, right := fmt.Sprintf("%-10s %-26s", n.of, cmp.Or(n.evidence, "(plain name)")), 0.0
			if n.right {
				right = 1
			}
			if kinds[kind] = (mean{kinds[kind].sum + right, kinds[kind].count + 1}); *list {
				_, _ = fmt.Fprintf(w, "\t%s\t%s\t%s\t%s\t%s\t%v\n", program, n.of, n.evidence, n.want, n.have, n.right)
			}
		}
	}
	means := average(rows)
	printRow(w, "mean", shown, func(column string) string { return format(column, means) })
	_, _ = fmt.Fprintf(w, "\n%-10s %-26s %6s %6s\n", "of", "evidence", "given", "right")
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		m := kinds[kind]
		_, _ = fmt.Fprintf(w, "%s %6.0f %6.0f %4.0f%%\n", kind, m.count, m.sum, 100*m.sum/m.count)
	}
	return nil
}

// inferAndCompare scores the JSON that the command would print for a binary of the corpus.
func inferAndCompare(binary string) (*comparison, error) {
	data, err := os.ReadFile(binary)
	if err != nil {
		return nil, err
	}
	truth, err := readTruth(filepath.Join(filepath.Dir(binary), "debug"))
	if err != nil {
		return nil, err
	}
	inferred, err := driver.Infer(context.Background(), data, driver.Options{})
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	if err := typesjson.Write(&text, inferred.Types); err != nil {
		return nil, err
	}
	got, err := parseResult(text.Bytes())
	if err != nil {
		return nil, err
	}
	return compareAll(truth, got), nil
}
