package driver

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
)

// countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

// A step that is cut short leaves its results incomplete, and no later one may trip over them.
func TestCancellingAtAnyPointGivesThatError(t *testing.T) {
	paths, _ := filepath.Glob("../idioms/testdata/bin/*")
	data, err := os.ReadFile(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	run := func(checks int64) (left int64, err error) {
		ctx := &countdown{Context: t.Context()}
		ctx.left.Store(checks)
		_, err = Infer(ctx, data, Options{Jobs: 1})
		return ctx.left.Load(), err
	}
	const plenty, points = 1 << 40, 100
	left, err := run(plenty)
	if err != nil {
		t.Fatal(err)
	}
	total := plenty - left
	for checks := total - 1; checks >= 0; checks -= 1 + (total-checks)/points*8 { // densest in lowering
		if _, err := run(checks); !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled at check %d of %d, it gave %v", checks, total, err)
		}
	}
}
