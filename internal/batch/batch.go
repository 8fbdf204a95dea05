// Package batch analyses every binary under some paths, each in a process of its own.
//
// Identical files are analysed once. A summary with one JSON record a file doubles as the
// journal from which a killed run resumes. docs/batch.md describes both.
package batch

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/retyper/retyper/internal/atomicfile"
)

// Options describes a run.
type Options struct {
	Paths     []string // files and folders
	Dir       string   // for the results and the summary
	Extension string   // of a result's file name
	Shard     Shard
	Jobs      int // files at a time; at least 1
	Timeout   time.Duration
	// Settings is a fingerprint of all that affects a result besides the binary. A result made
	// with other settings is made again.
	Settings string
	// Command gives the command line of a worker. The worker writes output, prints its Counts as
	// JSON, and stops when its stdin closes. If it fails, its stderr says why.
	Command  func(input, output string) []string
	Progress func(done, total int) // may be nil
}

// Outcome is what a run did.
type Outcome struct {
	Records []Record // by path
	Skipped int      // files that are not binaries, in all shards together
	Reused  int      // results that an earlier run had made
}

// Run analyses the binaries of one shard. A file that fails is a Record, not an error.
func Run(ctx context.Context, o Options) (*Outcome, error) {
	for _, path := range o.Paths {
		if _, err := os.Stat(path); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(o.Dir, 0o777); err != nil {
		return nil, err
	}
	found, err := scan(ctx, o)
	if err != nil {
		return nil, err
	}
	earlier, err := earlierResults(o)
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{Skipped: found.skipped}
	var pending []*content
	for _, c := range found.contents {
		if r, ok := earlier[c.output]; ok {
			c.record = r
			outcome.Reused++
		} else {
			pending = append(pending, c)
		}
	}
	if err := analyseAll(ctx, o, pending); err != nil {
		return nil, err
	}
	outcome.Records = found.records()
	return outcome, writeSummary(ctx, o, outcome.Records)
}

// analyseAll fills in the record of each content, and notes it in the journal.
func analyseAll(ctx context.Context, o Options, pending []*content) error {
	removeAbandoned(o.Dir, pending)
	journal, err := openJournal(o)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// The largest go first, so that no core is left to finish one alone.
	slices.SortStableFunc(pending, func(a, b *content) int { return int(b.size>>10 - a.size>>10) })
	queue := make(chan *content, len(pending))
	for _, c := range pending {
		queue <- c
	}
	close(queue)
	var workers sync.WaitGroup
	var mu sync.Mutex
	done := 0
	for range o.Jobs {
		workers.Go(func() {
			for c := range queue {
				if c.record = analyse(ctx, o, c); ctx.Err() != nil {
					return
				}
				mu.Lock()
				if err := writeRecords(journal, c.record); err != nil {
					cancel(err)
				}
				if done++; o.Progress != nil {
					o.Progress(done, len(pending))
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	return errors.Join(context.Cause(ctx), journal.Close())
}

// removeAbandoned removes the temporary files of killed workers, but not those of other shards.
func removeAbandoned(dir string, pending []*content) {
	ours := map[string]bool{}
	for _, c := range pending {
		ours[c.output] = true
	}
	entries, _ := os.ReadDir(dir) // a leftover does no harm
	for _, e := range entries {
		if target, ok := atomicfile.Abandoned(e.Name()); ok && ours[target] {
			_ = os.Remove(filepath.Join(dir, e.Name()))
		}
	}
}
