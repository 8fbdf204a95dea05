// Package ssa lays out the frame of each function and puts its code in SSA form.
//
//   - A site is a call, with the registers that it may read and change.
//   - An access is a load or a store at a fixed frame offset.
//   - An escape is a frame address that goes where we cannot follow it.
//   - An object is a stack variable whose address escapes. It stays in memory.
//   - A slot is any other stack variable. It is renamed like a register.
//
// Build is the way in, and builder.build lists the steps. Callees are built before their
// callers, in parallel: a builder writes only to its own function, and of another function it
// reads only the declaration and the Summary.
package ssa

import (
	"context"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/parallel"
)

// Build puts every function in SSA form.
func Build(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	conventions, err := findConventions(ctx, p, pool.Silent("conventions"))
	if err != nil {
		return err
	}
	builders, failures := parallel.PerWorker[builder](pool), make([]error, len(p.Functions))
	err = p.CalleesFirst(ctx, pool, "ssa", func(worker int, f *model.Function) {
		b := builders[worker]
		b.conventions = conventions
		failures[f.Index] = b.try(p, f)
	})
	for i, failure := range failures {
		if failure != nil {
			p.Warn(p.Address(p.Functions[i]), "function skipped: %v", failure)
		}
	}
	return err
}

// try builds a function, and leaves it empty if that fails.
func (b *builder) try(p *model.Program, f *model.Function) error {
	f.Spare = spareBody(f)
	err := parallel.Try(func() { b.build(p, f) })
	if err != nil {
		if b.steps < 0 {
			err = errTangled
		}
		*b = builder{}
		forget(f)
	}
	f.Body = nil
	return err
}

func forget(f *model.Function) {
	f.Nodes, f.Calls, f.Exits, f.Objects, f.Entries, f.Zeros = make([]model.Node, 1), nil, nil, nil, nil, model.Zeros{}
	f.Regions = nil
}
