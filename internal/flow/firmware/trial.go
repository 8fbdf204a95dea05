package firmware

import (
	"context"
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/discover"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// trial is a search for functions that takes the whole image for code. Many of its finds are data.
type trial struct {
	*model.Program
	traits []traits // by function
	isSure []bool   // by function: it cannot be data
}

// traits are what the code of one function shows.
type traits struct {
	isWhole    bool // all of it decodes, and it returns or goes on to another function
	hasFrame   bool // it makes a frame, and returns with that gone
	usesFloats bool
	stores     []uint64 // the fixed addresses that it writes
}

func newTrial(ctx context.Context, m *image.Image, known *profile.Profile, pool parallel.Pool) (*trial, error) {
	machine, err := lift.For(m)
	if err != nil {
		return nil, err
	}
	t := &trial{Program: &model.Program{Image: m, Machine: machine, Profile: known, ByEntry: map[uint64]*model.Function{}}}
	t.FindAbsolute()
	if err := discover.Functions(ctx, t.Program, pool); err != nil {
		return nil, err
	}
	t.traits = make([]traits, len(t.Functions))
	walkers := parallel.PerWorker[abstract.Walker](pool)
	if err := pool.Each(ctx, "decode", len(t.traits), func(worker, i int) { t.traits[i] = t.traitsOf(t.Functions[i], walkers[worker]) }); err != nil {
		return nil, err
	}
	t.findSure()
	return t, nil
}

func (t *trial) traitsOf(f *model.Function, w *abstract.Walker) (x traits) {
	var grows, returns, isUnbalanced bool
	w.Sample(t.Program, f.Body, func(i int32) {
		in, depth := &f.Body.Code[i], w.StackPointer()
		grows = grows || depth < 0 && depth > -model.MaxReach
		switch {
		case in.Op == ir.Return:
			returns, isUnbalanced = true, isUnbalanced || depth > 0
			x.hasFrame = x.hasFrame || grows && depth == 0
		case in.Op >= ir.FloatOp && in.Op <= ir.ToInt:
			x.usesFloats = true
		case in.Op == ir.Store:
			if at := w.Effective(in); at.Constant() {
				x.stores = append(x.stores, t.Wrap(at.N))
			}
		}
	})
	x.isWhole = f.Body.Undecodable == 0 && returns && !isUnbalanced
	x.hasFrame = x.hasFrame && x.isWhole
	return x
}

// findSure marks the image's own starts, each two functions with frames of which one calls or directly follows
// the other, and all that those call. Data often decodes to a frame, but hardly ever to two that fit together.
func (t *trial) findSure() {
	t.isSure = make([]bool, len(t.Functions))
	var work []*model.Function
	mark := func(f *model.Function) {
		if f != nil && !t.isSure[f.Index] {
			t.isSure[f.Index], work = true, append(work, f)
		}
	}
	for _, entry := range t.Image.Starts {
		mark(t.ByEntry[entry])
	}
	hasFrame := func(f *model.Function) bool { return f != nil && t.traits[f.Index].hasFrame }
	for i, f := range t.Functions {
		if t.Declaration(f.Entry) != nil {
			mark(f)
		}
		if !hasFrame(f) {
			continue
		}
		callsFrame := slices.ContainsFunc(f.Body.Called, func(entry uint64) bool { return entry != f.Entry && hasFrame(t.ByEntry[entry]) })
		if callsFrame {
			mark(f)
		}
		if i > 0 && hasFrame(t.Functions[i-1]) && t.follows(f, t.end(t.Functions[i-1])) {
			mark(f)
			mark(t.Functions[i-1])
		}
	}
	for len(work) > 0 {
		f := work[len(work)-1]
		work = work[:len(work)-1]
		for _, entry := range f.Body.Callees {
			if callee := t.ByEntry[entry]; callee != nil && callee.Body.Undecodable == 0 {
				mark(callee)
			}
		}
	}
}

func (t *trial) end(f *model.Function) uint64 { return t.Address(f) + f.Size }

// follows reports whether only padding can lie between an address and a function.
func (t *trial) follows(f *model.Function, end uint64) bool {
	const mostPadding = 16
	return t.Address(f) < end+mostPadding
}
