package batch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/retyper/retyper/internal/atomicfile"
	"github.com/retyper/retyper/internal/textfile"
)

// The values of Record.Status.
const (
	OK          = "ok"
	Failed      = "error" // the file was refused, with a reason
	Crashed     = "crash"
	TimedOut    = "timeout"
	OutOfMemory = "memory"
)

// Counts measures a result.
type Counts struct {
	Arch         string `json:"arch"`
	Instructions int    `json:"instructions"`
	Functions    int    `json:"functions"`
	Structs      int    `json:"structs"`
	Globals      int    `json:"globals"`
	Warnings     int    `json:"warnings"`
}

// Record is one line of the summary.
type Record struct {
	Path   string `json:"path"`
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
	Output string `json:"output,omitempty"`
	SameAs string `json:"same_as,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	Bytes  int64  `json:"bytes,omitempty"`
	*Counts
	Settings string  `json:"settings,omitempty"`
	Seconds  float64 `json:"seconds"`
}

var summaryName = regexp.MustCompile(`^summary(-\d+-of-\d+)?\.jsonl$`)

// SummaryPath is where a run writes its summary. Each shard has its own.
func (o Options) SummaryPath() string {
	if o.Shard.Count == 0 {
		return filepath.Join(o.Dir, "summary.jsonl")
	}
	return filepath.Join(o.Dir, fmt.Sprintf("summary-%d-of-%d.jsonl", o.Shard.Index, o.Shard.Count))
}

// earlierResults finds, by output, the good results that runs with the same settings left,
// however they were sharded.
func earlierResults(o Options) (map[string]Record, error) {
	entries, err := os.ReadDir(o.Dir)
	if err != nil {
		return nil, err
	}
	present, stale := map[string]bool{}, map[string]bool{}
	results := map[string]Record{}
	for _, e := range entries {
		if present[e.Name()] = true; !summaryName.MatchString(e.Name()) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(o.Dir, e.Name()))
		if err != nil {
			return nil, err
		}
		for output, r := range parseSummary(data) {
			// If two summaries disagree, either may have made the file.
			results[output], stale[output] = r, stale[output] || r.Settings != o.Settings
		}
	}
	for output := range results {
		if !present[output] || stale[output] {
			delete(results, output)
		}
	}
	return results, nil
}

// parseSummary returns the last good record of each output. It ignores a line that a kill cut short.
func parseSummary(data []byte) map[string]Record {
	results := map[string]Record{}
	for line := range bytes.Lines(data) {
		var r Record
		if json.Unmarshal(line, &r) == nil && r.Status == OK && r.SameAs == "" {
			results[r.Output] = r
		}
	}
	return results
}

// openJournal opens the summary to add records at the start of a line.
func openJournal(o Options) (*os.File, error) {
	old, _ := os.ReadFile(o.SummaryPath()) // there may be none
	f, err := os.OpenFile(o.SummaryPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil && len(old) > 0 && old[len(old)-1] != '\n' {
		if _, err := f.WriteString("\n"); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return f, err
}

func writeRecords(w io.Writer, records ...Record) error {
	for _, r := range records {
		line, err := json.Marshal(r)
		if err == nil {
			_, err = w.Write(append(textfile.EscapeJSON(line), '\n'))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func writeSummary(ctx context.Context, o Options, records []Record) error {
	return atomicfile.Write(ctx, o.SummaryPath(), func(w io.Writer) error { return writeRecords(w, records...) })
}
