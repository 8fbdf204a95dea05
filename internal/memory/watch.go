package memory

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"time"
)

// ErrExhausted is why Watch stops the work.
var ErrExhausted = errors.New("out of memory")

// Shares of the ceiling, in percent. The collector keeps the heap under the first. Once the live
// heap is over the second, it could do so only by running all the time.
const (
	collectAt = 85
	giveUpAt  = 75
)

// Available is how many bytes of live heap the process can have.
func Available() int64 { return ceiling(os.DirFS("/"), readHeap().mapped) / 100 * giveUpAt }

// Watch makes the collector work harder as memory gets short, and calls stop before the system
// would kill the process. It watches until the function that it returns is called.
func Watch(stop func(error)) (done func()) {
	const interval = 50 * time.Millisecond
	ticker, finished := time.NewTicker(interval), make(chan struct{})
	own := debug.SetMemoryLimit(-1) // from GOMEMLIMIT, or a batch
	go func() {
		defer debug.SetMemoryLimit(own)
		defer ticker.Stop()
		for limit, before := own, (heap{}); ; {
			select {
			case <-finished:
				return
			case <-ticker.C:
			}
			h := readHeap()
			if h == before {
				continue
			}
			before = h
			most := ceiling(os.DirFS("/"), h.mapped) // other programs come and go
			if h.live > most/100*giveUpAt {
				stop(fmt.Errorf("%w: the analysis needs more than the %s that this process can have", ErrExhausted, Size(most)))
				return
			}
			// Setting the limit stops every thread, so it is left alone while there is plenty.
			if wanted := min(own, most/100*collectAt); wanted != limit && h.mapped > min(wanted, limit)/2 {
				limit = wanted
				debug.SetMemoryLimit(limit)
			}
		}
	}()
	return func() { close(finished) }
}

// Size spells a number of bytes.
func Size(bytes int64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
}
