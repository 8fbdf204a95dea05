package batch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"time"

	"github.com/retyper/retyper/internal/memory"
)

const (
	killDelay   = 2 * time.Second // between asking a worker to stop and killing it
	memoryTick  = 10 * time.Millisecond
	maxMessage  = 4096 // bytes kept of what a worker prints
	exitRefusal = 1
)

// ErrMemory is how Supervise ends a worker that takes too much memory.
var ErrMemory = errors.New("exceeded the memory limit")

// Supervise runs in a worker. It calls stop if the process holds more than limit bytes, or when
// stdin closes, which means that the run has ended or this file's time is up.
func Supervise(ctx context.Context, stdin io.Reader, limit int64, stop func(error)) {
	go func() {
		_, _ = io.Copy(io.Discard, stdin) // any end will do
		stop(errors.New("stopped"))
	}()
	if limit == 0 {
		return
	}
	debug.SetMemoryLimit(limit / 10 * 9) // collect garbage before it counts
	go func() {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		for ; ctx.Err() == nil; time.Sleep(memoryTick) {
			if metrics.Read(samples); samples[0].Value.Uint64()-samples[1].Value.Uint64() > uint64(limit) {
				stop(fmt.Errorf("%w of %d MiB", ErrMemory, limit>>20))
			}
		}
	}()
}

// head keeps the start of what is written to it.
type head struct{ data []byte }

func (h *head) Write(p []byte) (int, error) {
	h.data = append(h.data, p[:min(len(p), maxMessage-len(h.data))]...)
	return len(p), nil
}

// analyse runs a worker on one content.
func analyse(ctx context.Context, o Options, c *content) Record {
	if o.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.Timeout)
		defer cancel()
	}
	args := o.Command(c.paths[0], filepath.Join(o.Dir, c.output))
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	var stdout, stderr head
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &stdout, &stderr, killDelay
	start := time.Now()
	stdin, err := cmd.StdinPipe()
	if err == nil {
		cmd.Cancel = stdin.Close
		err = cmd.Run()
	}
	r := Record{Path: c.paths[0], SHA256: c.sha256, Bytes: c.size, Settings: o.Settings,
		Seconds: float64(time.Since(start).Milliseconds()) / 1000}
	var counts Counts
	if err == nil {
		err = json.Unmarshal(stdout.data, &counts)
	}
	firstLine, _, _ := bytes.Cut(stderr.data, []byte("\n"))
	message := strings.TrimPrefix(strings.TrimPrefix(string(firstLine), "retyper: "), r.Path+": ")
	switch {
	case err == nil:
		r.Status, r.Output, r.Counts = OK, c.output, &counts
	case ctx.Err() != nil:
		r.Status, r.Error = TimedOut, fmt.Sprintf("exceeded the time limit of %v", o.Timeout)
	case strings.HasPrefix(message, ErrMemory.Error()), strings.HasPrefix(message, memory.ErrExhausted.Error()):
		r.Status, r.Error = OutOfMemory, message
	case cmd.ProcessState.ExitCode() == exitRefusal:
		r.Status, r.Error = Failed, message
	default:
		r.Status, r.Error = Crashed, strings.TrimSuffix(err.Error()+": "+message, ": ")
	}
	return r
}
