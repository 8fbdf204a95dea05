// Package parallel runs independent pieces of work on a bounded number of goroutines.
// Each goroutine has a worker number, so that it can keep its own buffers.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/retyper/retyper/internal/graph"
)

// Pool says how a stage may run. The zero Pool uses every processor and reports nothing.
type Pool struct {
	Jobs     int
	Progress func(phase string, done, total int) // may be called from any goroutine
}

// Workers is the number of goroutines that the pool uses.
func (p Pool) Workers() int {
	if p.Jobs > 0 {
		return min(p.Jobs, 4*runtime.NumCPU())
	}
	return runtime.GOMAXPROCS(0)
}

// Fixed settles the number of workers. The runtime's own may change in the middle of a stage.
func (p Pool) Fixed() Pool { return Pool{p.Workers(), p.Progress} }

// Silent reports that a phase has begun, and returns a pool that reports no more. It suits a
// phase of many short steps, whose counts would each start again.
func (p Pool) Silent(phase string) Pool {
	p.report(phase, 0, 0)
	return Pool{Jobs: p.Jobs}
}

// PerWorker returns a zero T for each worker. No two share a cache line.
func PerWorker[T any](p Pool) []*T {
	type padded struct {
		value T
		_     [128]byte
	}
	all := make([]*T, p.Workers())
	for i := range all {
		all[i] = &new(padded).value
	}
	return all
}

// Each calls work for 0..n-1.
func (p Pool) Each(ctx context.Context, phase string, n int, work func(worker, i int)) error {
	// Neighbours share cache lines, so a worker takes a run of them.
	const runsEach = 256
	run := 1 + n/(runsEach*p.Workers())
	var next atomic.Int64
	return p.run(ctx, min(n, p.Workers()), func(worker int) {
		for end := int(next.Add(int64(run))); end-run < n && ctx.Err() == nil; end = int(next.Add(int64(run))) {
			for i := end - run; i < min(end, n) && ctx.Err() == nil; i++ {
				work(worker, i)
				p.report(phase, i, n)
			}
		}
	}, func() { next.Store(int64(n)) })
}

// InOrder calls work for each node of an acyclic graph, after it has for all nodes that lead to it.
func (p Pool) InOrder(ctx context.Context, phase string, g *graph.Graph, work func(worker int, node int32)) error {
	n, workers := g.Len(), min(g.Len(), p.Workers())
	waiting, ready := make([]int32, n), []int32{}
	for node := range int32(n) {
		for _, to := range g.From(node) {
			waiting[to]++
		}
	}
	for node := int32(n) - 1; node >= 0; node-- {
		if waiting[node] == 0 {
			ready = append(ready, node)
		}
	}
	var lock sync.Mutex
	wake, done := sync.NewCond(&lock), 0
	// next records that some nodes are finished, and waits for more. While many are ready it takes
	// several, because passing the lock between cores costs as much as a small node.
	next := func(finished []int32) (nodes []int32, count int) {
		lock.Lock()
		defer lock.Unlock()
		done += len(finished)
		for _, node := range finished {
			for _, to := range g.From(node) {
				if waiting[to]--; waiting[to] == 0 {
					ready = append(ready, to)
				}
			}
		}
		if ctx.Err() != nil {
			done = n
		}
		if len(ready) > 1 || done >= n {
			wake.Broadcast()
		}
		for len(ready) == 0 && done < n {
			wake.Wait()
		}
		if done >= n {
			return nil, n
		}
		const most, plenty = 16, 8
		rest := len(ready) - min(1+len(ready)/(plenty*workers), most)
		nodes, ready = append(finished[:0], ready[rest:]...), ready[:rest]
		return nodes, done
	}
	return p.run(ctx, workers, func(worker int) {
		for nodes, count := next(nil); len(nodes) > 0; nodes, count = next(nodes) {
			for i := 0; i < len(nodes) && ctx.Err() == nil; i++ {
				p.report(phase, count+i, n)
				work(worker, nodes[i])
			}
		}
	}, func() {
		lock.Lock()
		defer lock.Unlock()
		done = n
		wake.Broadcast()
	})
}

// run waits for the workers. If one panics, it calls stop and returns the panic as an error.
func (p Pool) run(ctx context.Context, workers int, loop func(worker int), stop func()) error {
	var group sync.WaitGroup
	var failure atomic.Pointer[error]
	guarded := func(worker int) {
		if err := Try(func() { loop(worker) }); err != nil {
			failure.Store(&err)
			stop()
		}
	}
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { guarded(worker) })
	}
	guarded(0)
	group.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return ctx.Err()
}

func (p Pool) report(phase string, done, total int) {
	const every = 64
	if p.Progress != nil && done%every == 0 {
		p.Progress(phase, done, total)
	}
}

// Try turns a panic into an error, so that one bad function does not cost the rest.
func Try(work func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error in %s: %v", culprit(), cause)
		}
	}()
	work()
	return nil
}

// culprit names the function that is panicking.
func culprit() string {
	var callers [16]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])])
	for {
		frame, more := frames.Next()
		if !more || len(frame.Function) < 8 || frame.Function[:8] != "runtime." {
			return fmt.Sprintf("%s:%d", frame.Function, frame.Line)
		}
	}
}
