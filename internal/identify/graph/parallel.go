package graph

import (
	"cmp"
	"slices"
)

// The order of merges decides the result, so they happen on one thread. What only reads the graph
// runs on all.

const (
	partsPerWorker = 16  // so that the workers finish together
	worthWaking    = 256 // items; fewer are done by the caller
)

// inParts calls work for consecutive parts of 0..n-1.
func (g *Graph) inParts(n int, work func(part, start, end int)) {
	if n < worthWaking {
		work(0, 0, n)
		return
	}
	parts := partsPerWorker * g.pool.Workers()
	g.Each(parts, func(i int) { work(i, n*i/parts, n*(i+1)/parts) })
}

// Each calls work for a few large tasks, in parallel.
func (g *Graph) Each(n int, work func(i int)) {
	g.err = cmp.Or(g.err, g.pool.Each(g.ctx, "identify", n, func(_, i int) { work(i) }))
}

// Scan calls work for 0..n-1, in parallel. The work must not merge or add anything.
func (g *Graph) Scan(n int, work func(i int)) {
	g.inParts(n, func(_, start, end int) {
		for i := start; i < end; i++ {
			work(i)
		}
	})
}

// Collect scans 0..n-1, and returns in order all that find appends.
func Collect[T any](g *Graph, n int, find func(found []T, i int) []T) []T {
	parts := make([][]T, partsPerWorker*g.pool.Workers())
	g.inParts(n, func(part, start, end int) {
		var found []T
		for i := start; i < end; i++ {
			found = find(found, i)
		}
		parts[part] = found
	})
	return slices.Concat(parts...)
}
