package parallel

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/retyper/retyper/internal/graph"
)

var four = Pool{Jobs: 4}

func TestEachCallsEveryNumberOnce(t *testing.T) {
	for _, n := range []int{0, 1, 3, 1024, 5003} {
		calls := make([]atomic.Int32, n)
		if err := four.Each(t.Context(), "", n, func(_, i int) { calls[i].Add(1) }); err != nil {
			t.Fatal(err)
		}
		for i := range calls {
			if got := calls[i].Load(); got != 1 {
				t.Fatalf("%d of %d was called %d times", i, n, got)
			}
		}
	}
}

func TestInOrderWaitsForPredecessors(t *testing.T) {
	const n = 3000
	random := rand.New(rand.NewPCG(1, 2))
	var edges []graph.Edge
	for range n {
		if a, b := random.Int32N(n), random.Int32N(n); a != b {
			edges = append(edges, graph.Edge{From: min(a, b), To: max(a, b)})
		}
	}
	var clock atomic.Int32
	began, ended := make([]int32, n), make([]int32, n)
	err := four.InOrder(t.Context(), "", graph.New(n, edges), func(_ int, node int32) {
		began[node] = clock.Add(1)
		runtime.Gosched()
		ended[node] = clock.Add(1)
	})
	if err != nil || clock.Load() != 2*n || slices.Contains(ended, 0) {
		t.Fatalf("%d of %d nodes ran: %v", clock.Load()/2, n, err)
	}
	for _, e := range edges {
		if ended[e.From] > began[e.To] {
			t.Errorf("%d began before %d had ended", e.To, e.From)
		}
	}
}

func TestStreamConsumesInOrder(t *testing.T) {
	const n = 2000
	var got []int
	err := Stream(t.Context(), four, "", n, func(i int, item *int) {
		for range i % 3 {
			runtime.Gosched()
		}
		*item = i * i
	}, func(i int, item *int) {
		if runtime.Gosched(); i != len(got) || *item != i*i {
			t.Errorf("call %d consumed item %d, which holds %d", len(got), i, *item)
		}
		got = append(got, i)
	})
	if err != nil || len(got) != n {
		t.Errorf("consumed %d of %d: %v", len(got), n, err)
	}
}

func TestWorkStopsAtAPanicOrACancellation(t *testing.T) {
	const n = 10_000
	var chain []graph.Edge
	for i := range int32(n - 1) {
		chain = append(chain, graph.Edge{From: i, To: i + 1})
	}
	for name, run := range map[string]func(context.Context, func(i int)) error{
		"Each": func(ctx context.Context, work func(int)) error {
			return Pool{Jobs: 1}.Each(ctx, "", n, func(_, i int) { work(i) })
		},
		"InOrder": func(ctx context.Context, work func(int)) error {
			return four.InOrder(ctx, "", graph.New(n, chain), func(_ int, i int32) { work(int(i)) })
		},
		"Stream": func(ctx context.Context, work func(int)) error {
			return Stream(ctx, four, "", n, func(int, *int) {}, func(i int, _ *int) { work(i) })
		},
	} {
		last := 0
		stopAtFive := func(stop func()) func(int) {
			return func(i int) {
				if last = i; i == 5 {
					stop()
				}
			}
		}
		if err := run(t.Context(), stopAtFive(func() { panic("broken") })); err == nil || !strings.Contains(err.Error(), "broken") || last != 5 {
			t.Errorf("%s went on to %d after a panic, and gave %v", name, last, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		if err := run(ctx, stopAtFive(cancel)); !errors.Is(err, context.Canceled) || last != 5 {
			t.Errorf("%s went on to %d once cancelled, and gave %v", name, last, err)
		}
		cancel()
	}
}

func TestSplit(t *testing.T) {
	weights := []int{2, 2, 9, 1, 1, 1, 1, 3}
	if got, want := Split(len(weights), 4, func(i int) int { return weights[i] }), []int{0, 2, 3, 7, 8}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := Split(0, 4, nil); !slices.Equal(got, []int{0}) {
		t.Errorf("nothing is cut into %v", got)
	}
}
