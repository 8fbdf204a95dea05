package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/retyper/retyper/internal/batch"
	"github.com/retyper/retyper/internal/export"
)

// workerName is the hidden command that analyses one file of a batch.
const workerName = "batch-worker"

type batchFlags struct {
	batch.Options
	analysis analysisFlags
	format   string
	memory   int64
}

func (a *app) batchCommand() *cobra.Command {
	f := batchFlags{memory: 8 << 30}
	c := &cobra.Command{
		Use:   "batch PATH... -o DIR",
		Short: "Analyse every binary under some folders",
		Long: `Analyse every binary under some folders, each in a process of its own. Identical files are
analysed once, and a run that was killed resumes. DIR/summary.jsonl has a line for each binary.`,
		Example: `  retyper batch rootfs -o types
  retyper batch rootfs -o types --format c --timeout 1m --memory 2G
  retyper batch rootfs -o types --shard 3/16`,
		RunE: func(c *cobra.Command, args []string) error {
			f.Paths = args
			return a.batch(c.Context(), &f)
		},
	}
	flags := c.Flags()
	flags.StringVarP(&f.Dir, "output", "o", "", "write the results and the summary in `DIR`")
	flags.StringVarP(&f.format, "format", "f", "json", "`FORMAT`: "+strings.Join(export.Names(true), ", "))
	flags.StringArrayVar(&f.analysis.Profiles, "profile", nil, "use the types and signatures in `FILE` (repeatable)")
	flags.VarP(parsed("N", f.analysis.setJobs), "jobs", "j", "files at a time (default: one per core)")
	flags.DurationVar(&f.Timeout, "timeout", 10*time.Minute, "time limit for each file; 0 for none")
	flags.Var(parsed("SIZE", f.setMemory), "memory", "memory limit for each file; 0 for none (default 8G)")
	flags.Var(parsed("I/N", func(text string) (err error) {
		f.Shard, err = batch.ParseShard(text)
		return err
	}), "shard", "do only part I of N, counting from 1")
	f.analysis.bindNames(c)
	complete(c, "format", export.Names(true))
	return c
}

var sizeSyntax = regexp.MustCompile(`^(?i:(\d{1,6})([MGT])(?:i?B)?|0)$`)

func (f *batchFlags) setMemory(text string) error {
	m := sizeSyntax.FindStringSubmatch(text)
	if m == nil {
		return errors.New("want a size such as 512M or 4G")
	}
	n, _ := strconv.ParseInt(m[1], 10, 64) // 0 if absent
	f.memory = n << (20 + 10*strings.Index("MGT", strings.ToUpper(m[2])))
	return nil
}

func (a *app) batch(ctx context.Context, f *batchFlags) error {
	format, err := export.ByName(f.format)
	switch {
	case err != nil:
		return usageError{err}
	case len(f.Paths) == 0 || f.Dir == "":
		return usagef("batch needs at least one PATH and -o DIR")
	case f.Timeout < 0:
		return usagef("--timeout is negative")
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	worker := []string{self, workerName, "--format=" + format.Name, fmt.Sprint("--memory=", f.memory)}
	settings := fmt.Appendln(nil, buildVersion(), format.Name)
	if level := f.analysis.MinConfidence; level != "" {
		worker, settings = append(worker, "--min-confidence="+level), fmt.Appendln(settings, "confidence", level)
	}
	if f.analysis.PlainNames {
		worker, settings = append(worker, "--names=plain"), fmt.Appendln(settings, "plain names")
	}
	for _, path := range f.analysis.Profiles {
		data, err := os.ReadFile(path)
		if err != nil {
			return about(path, err)
		}
		worker, settings = append(worker, "--profile="+path), fmt.Appendln(settings, sha256.Sum256(data))
	}
	o := f.Options
	o.Extension, o.Jobs = format.Extensions[0], cmp.Or(f.analysis.Jobs, runtime.GOMAXPROCS(0))
	o.Settings = fmt.Sprintf("%.4x", sha256.Sum256(settings))
	o.Command = func(input, output string) []string {
		return append(worker[:len(worker):len(worker)], "--", input, output)
	}
	o.Progress = func(done, total int) { a.progress("analysing", done, total) }

	a.progress("scanning", 0, 0)
	stop := a.showProgress()
	outcome, err := batch.Run(ctx, o)
	stop()
	if e, ok := err.(*fs.PathError); ok {
		return about(e.Path, e)
	} else if err != nil {
		return err
	}
	return a.summariseBatch(outcome, o.SummaryPath())
}

func (a *app) summariseBatch(outcome *batch.Outcome, summary string) error {
	failed, duplicates := 0, 0
	for _, r := range outcome.Records {
		if r.SameAs != "" {
			duplicates++
		}
		if r.Status != batch.OK {
			if failed++; failed <= maxWarnings {
				a.warnf("%s: %s", r.Path, r.Error)
			}
		}
	}
	if failed > 0 && failed == len(outcome.Records) {
		return fmt.Errorf("%s: no binary gave a result", summary)
	}
	a.summaryf("%s: %d ok, %d failed (%s, %d done earlier), %s skipped", summary, len(outcome.Records)-failed,
		failed, count(duplicates, "duplicate"), outcome.Reused, count(outcome.Skipped, "other file"))
	return nil
}

func (a *app) workerCommand() *cobra.Command {
	var f batchFlags
	c := &cobra.Command{
		Use:    workerName + " BINARY OUTPUT",
		Hidden: true,
		Args:   operands("BINARY", "OUTPUT"),
		RunE: func(c *cobra.Command, args []string) error {
			batch.Supervise(c.Context(), a.stdin, f.memory, a.cancel)
			return a.work(c.Context(), &f, args[0], args[1])
		},
	}
	c.Flags().StringVar(&f.format, "format", "", "")
	c.Flags().Int64Var(&f.memory, "memory", 0, "")
	c.Flags().StringArrayVar(&f.analysis.Profiles, "profile", nil, "")
	f.analysis.bindNames(c)
	return c
}

func (a *app) work(ctx context.Context, f *batchFlags, input, path string) error {
	format, err := export.ByName(f.format)
	if err != nil {
		return err
	}
	if input == standard { // a file of that name
		input = "./" + input
	}
	f.analysis.Jobs = 1 // the other cores have other files
	f.analysis.DropSchemes, f.analysis.DropConstraints = !format.NeedsSolver, !format.NeedsSolver
	r, err := a.infer(ctx, input, f.analysis.Options)
	if err != nil {
		return err
	}
	err = a.writeOutput(ctx, path, func(w io.Writer) error { return format.Write(w, export.Whole(r, filepath.Base(input))) })
	if err != nil {
		return err
	}
	p := r.Types
	return json.NewEncoder(a.stdout).Encode(batch.Counts{Arch: p.Target.Arch, Instructions: r.Instructions,
		Functions: len(p.Functions), Structs: countStructs(p), Globals: len(p.Globals), Warnings: len(p.Warnings)})
}
