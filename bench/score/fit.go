package main

import (
	"context"
	"errors"
	"flag"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/parallel"
)

// sharedSource maps a program to another that it shares much of its source with.
var sharedSource = map[string]string{"tcsd": "tspi", "crypto": "ssl", "assuan": "gpgerror"}

// kinOf is the same for all builds of one source: lua for x64-lua and arm-lua.
func kinOf(name string) string {
	_, source, _ := strings.Cut(name, "-")
	if other, ok := sharedSource[source]; ok {
		return other
	}
	return source
}

// corpus is programs to fit weights to.
type corpus struct {
	programs []*program
	kins     []string    // sorted
	answers  []*training // by program: its guesses, with their true answers
}

func loadCorpus(dir, only string) (*corpus, error) {
	binaries, err := corpusBinaries(dir, only)
	if err != nil {
		return nil, err
	}
	c := &corpus{answers: make([]*training, len(binaries))}
	for _, binary := range binaries {
		p, err := loadProgram(binary)
		if err != nil {
			return nil, errors.Join(errors.New(binary), err)
		}
		c.programs, c.kins = append(c.programs, p), append(c.kins, kinOf(filepath.Base(filepath.Dir(binary))))
	}
	slices.Sort(c.kins)
	c.kins = slices.Compact(c.kins)
	return c, nil
}

func (c *corpus) kin(program int) int { return slices.Index(c.kins, kinOf(c.programs[program].name)) }

func inParallel(n int, work func(i int) error) error {
	errs := make([]error, n)
	err := parallel.Pool{}.Fixed().Each(context.Background(), "", n, func(_, i int) { errs[i] = work(i) })
	return errors.Join(err, errors.Join(errs...))
}

// observe runs each program with the weights of its fold, a kin's number modulo theirs,
// , and keeps its guesses. It returns the figures of each.
func (c *corpus) observe(weights []guess.Weights) ([]map[string]float64, error) {
	figures := make([]map[string]float64, len(c.programs))
	return figures, inParallel(len(c.programs), func(i int) error {
		t, training, err := c.programs[i].observe(weights[c.kin(i)%len(weights)])
		if err == nil {
			c.answers[i] = training
			figures[i], _ = compare(t.truth, t.got)
		}
		return err
	})
}

// fit returns weights for the guesses of all folds but one. That may be -1, for none.
func (c *corpus) fit(leftOut, folds int) guess.Weights {
	features, observations := map[string][]guess.Scale{}, map[string][]observation{}
	for i, l := range c.answers {
		if c.kin(i)%folds == leftOut {
			continue
		}
		maps.Copy(features, l.features)
		for question := range l.features {
			observations[question] = append(observations[question], l.observations(question, uint8(c.kin(i)))...)
		}
	}
	weights := guess.Weights{}
	for question := range features {
		weights[question] = fitQuestion(features[question], observations[question])
	}
	return weights
}

// Each answer changes the questions that follow it, so the weights are fitted in rounds. The early
// rounds leave out a few kins at a time, which is quicker, and the last leaves out one.
const (
	earlyRounds = 2
	earlyFolds  = 7
)

// crossValidate starts from no weights at all. It returns the figures of each program with weights
// that were fitted to the answers of other kins.
func (c *corpus) crossValidate() ([]map[string]float64, error) {
	weights := []guess.Weights{{}}
	for _, folds := range append(slices.Repeat([]int{earlyFolds}, earlyRounds), len(c.kins)) {
		if _, err := c.observe(weights); err != nil {
			return nil, err
		}
		weights = make([]guess.Weights, folds)
		if err := inParallel(folds, func(fold int) error { weights[fold] = c.fit(fold, folds); return nil }); err != nil {
			return nil, err
		}
	}
	return c.observe(weights)
}

// fit prints the cross-validated figures, and writes weights that are fitted to the whole corpus.
func fit(w io.Writer, args []string) error {
	flags := flag.NewFlagSet("fit", flag.ExitOnError)
	only := flags.String("only", "", "names to fit to")
	if err := flags.Parse(args); err != nil || flags.NArg() != 2 {
		return errors.New(usage)
	}
	c, err := loadCorpus(flags.Arg(0), *only)
	if err != nil {
		return err
	}
	figures, err := c.crossValidate()
	if err != nil {
		return err
	}
	c.printFigures(w, figures)
	return os.WriteFile(flags.Arg(1), []byte(c.fit(-1, 1).String()), 0o644)
}

// groupOf is x64 for x64-lua, and msvc for all of Microsoft's targets.
func groupOf(name string) string {
	group, _, _ := strings.Cut(name, "-")
	if strings.HasPrefix(group, "msvc") {
		return "msvc"
	}
	return group
}

// printFigures prints a row for each program, then the means of each group and of all.
func (c *corpus) printFigures(w io.Writer, figures []map[string]float64) {
	row := func(name string, figures map[string]float64) {
		printRow(w, name, columns, func(column string) string { return format(column, figures) })
	}
	printRow(w, "", columns, func(column string) string { return column })
	groups := map[string][]map[string]float64{}
	for i, p := range c.programs {
		row(p.name, figures[i])
		groups[groupOf(p.name)] = append(groups[groupOf(p.name)], figures[i])
	}
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		row(group, average(groups[group]))
	}
	row("mean", average(figures))
}
