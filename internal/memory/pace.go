// Package memory sets how often a process collects garbage, and notices when its memory runs out.
// Both concern the whole process, so only the commands use it, and never the library.
package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The garbage that may build up between two collections. Go's default is as much as is live. But
// a small program has memory to spare and gains time from more, and a huge one has none to spare.
const (
	mostPercent  = 300
	leastPercent = 30
	usualGarbage = 200 << 20 // bytes
)

// Pace adjusts the collector after each collection from now on, unless the user has set GOGC.
func Pace() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
}

func adjust(struct{}) {
	debug.SetGCPercent(garbagePercent(readHeap().live))
	runtime.AddCleanup(new(*byte), adjust, struct{}{}) // the next collection frees it
}

func garbagePercent(live int64) int {
	return int(min(max(100*usualGarbage/max(live, 1), leastPercent), mostPercent))
}

// heap is the memory of the Go runtime, in bytes.
type heap struct {
	live   int64 // at the latest collection
	mapped int64
}

func readHeap() heap {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/total:bytes"}}
	metrics.Read(samples)
	return heap{live: int64(samples[0].Value.Uint64()), mapped: int64(samples[1].Value.Uint64())}
}
