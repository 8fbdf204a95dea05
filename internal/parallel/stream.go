package parallel

import (
	"context"
	"sync"
)

// Stream calls produce for 0..n-1 in parallel, and consume for each in that order, one at a time.
// No worker waits for its turn: whichever completes a run of items consumes it. An item is used
// again once it is consumed, so produce gets either a zero T or the buffers of an earlier one.
func Stream[T any](ctx context.Context, p Pool, phase string, n int, produce, consume func(i int, item *T)) error {
	var lock sync.Mutex
	var spare []*T
	items, next := make([]*T, n+1), 0
	take := func() *T {
		lock.Lock()
		defer lock.Unlock()
		if len(spare) == 0 {
			return new(T)
		}
		item := spare[len(spare)-1]
		spare = spare[:len(spare)-1]
		return item
	}
	return p.Each(ctx, phase, n, func(_, i int) {
		item := take()
		produce(i, item)
		lock.Lock()
		// The slot of next is empty while it is consumed, which keeps other workers out.
		for items[i] = item; items[next] != nil && ctx.Err() == nil; next++ {
			i, item = next, items[next]
			items[i] = nil
			lock.Unlock()
			consume(i, item)
			lock.Lock()
			spare = append(spare, item)
		}
		lock.Unlock()
	})
}

// Split cuts 0..n-1 into runs that each weigh at least so much, apart from the last. It returns
// where they start, and then n. The cuts do not depend on the number of workers.
func Split(n, least int, weight func(i int) int) (starts []int) {
	sum := least
	for i := range n {
		if sum >= least {
			starts, sum = append(starts, i), 0
		}
		sum += weight(i)
	}
	return append(starts, n)
}
