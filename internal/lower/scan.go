package lower

import "slices"

// The order of merges decides the result, so they happen on one thread. What only reads the graph
// runs on all.

// scanParts is how many parts each worker gets, so that they finish together.
const scanParts = 16

// inParts calls work for consecutive parts of 0..n-1, in parallel if n is large enough to pay for
// waking the workers. The work must not change the graph.
func (l *lowerer) inParts(n int, work func(part, start, end int)) {
	const few = 256
	if n < few {
		work(0, 0, n)
		return
	}
	parts := scanParts * l.pool.Workers()
	l.check(l.pool.Each(l.ctx, "lower", parts, func(_, i int) { work(i, n*i/parts, n*(i+1)/parts) }))
}

// scan calls work for 0..n-1, in parts.
func (l *lowerer) scan(n int, work func(i int)) {
	l.inParts(n, func(_, start, end int) {
		for i := start; i < end; i++ {
			work(i)
		}
	})
}

// collect scans 0..n-1, and returns in order all that find appends.
func collect[T any](l *lowerer, n int, find func(found []T, i int) []T) []T {
	parts := make([][]T, scanParts*l.pool.Workers())
	l.inParts(n, func(part, start, end int) {
		var found []T
		for i := start; i < end; i++ {
			found = find(found, i)
		}
		parts[part] = found
	})
	return slices.Concat(parts...)
}
