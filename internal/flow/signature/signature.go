// Package signature finds the parameters and results of each function, and the arguments of each
// call. It also places the declared signatures of a profile.
//
//   - Demand is how many bytes of a value some use needs (Node.Need). It flows from uses to
//     definitions, across calls and returns. A location that is demanded on entry is a parameter.
//   - Intent is how a value came to be in a register. Compilers leave no dead code, so a value
//     with no other use was put there for a call or a return.
//   - A call is open if its callee does not account for all its arguments: it is indirect or variadic.
//
// DeclareImports runs before discovery, DeclareFunctions after it, and Find after ssa.
package signature

import (
	"context"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// finder finds parameters, results and arguments from demand.
type finder struct {
	demander
	walker
	passed []demanded // values newly known to be arguments

	ctx     context.Context
	pool    parallel.Pool
	workers []*finder // each has its own work list
	err     error     // of the first parallel step that failed; later ones are skipped
}

// each calls work for every function of a list, in parallel.
func (s *finder) each(functions []*model.Function, work func(*finder, *model.Function)) {
	if s.err == nil {
		s.err = s.pool.Each(s.ctx, "signatures", len(functions), func(worker, i int) { work(s.workers[worker], functions[i]) })
	}
}

// upward is each for all the functions, callees first.
func (s *finder) upward(work func(*finder, *model.Function)) {
	if s.err == nil {
		s.err = s.p.CalleesFirst(s.ctx, s.pool, "signatures", func(worker int, f *model.Function) { work(s.workers[worker], f) })
	}
}

// Find gives every function its Params and Results, and every call its Passed.
func Find(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	s := &finder{demander: demander{p: p}, ctx: ctx, pool: pool, workers: parallel.PerWorker[finder](pool)}
	for i := range s.workers {
		s.workers[i].demander = demander{p: p, local: true}
	}
	s.findFloatHelpers()
	s.each(p.Functions, func(s *finder, f *model.Function) {
		markUses(f)
		limitToSpilled(f)
		s.start(f)
	})
	s.findYields()
	s.connect()
	s.markArguments()
	s.findStaticMain()
	s.expectCallbacks()
	s.guessArguments()
	if s.err != nil {
		return s.err
	}
	s.findMethods()
	s.guessAllResults()
	s.findInts()
	s.each(slices.Concat(p.Imports, p.Functions), (*finder).countParams)
	s.upward((*finder).sizeResults)
	for _, f := range p.Imports {
		s.sizeResults(f)
		s.sizeParams(f)
	}
	s.each(p.Functions, (*finder).sizeParams)
	s.upward((*finder).widenForwarded)
	if s.err != nil {
		return s.err
	}
	s.finishMethods()
	s.findPairs()
	s.upward((*finder).findAllocator)
	s.each(p.Functions, (*finder).findPacked)
	s.each(p.Functions, func(_ *finder, f *model.Function) {
		replaceZeros(f)
		listActuals(f)
		dropHelperCode(f)
	})
	return s.err
}

// guessArguments settles what is passed where the callee does not say.
func (s *finder) guessArguments() {
	s.takeGiven(s.p.Imports)
	s.each(s.p.Functions, func(s *finder, f *model.Function) {
		for i := range f.Calls {
			if c := &f.Calls[i]; isOpen(c) {
				s.findUnnamed(f, c)
			}
		}
	})
	for _, f := range s.p.Functions {
		for i := range f.Calls {
			if c := &f.Calls[i]; isOpen(c) {
				s.passUnnamed(f, c)
			}
		}
	}
	// What is set up early for a later call is not for the calls on the way.
	s.markPassed()
	s.takeGiven(s.p.Functions)
	s.markPassed()
}

func (s *finder) markPassed() {
	for _, d := range s.passed {
		d.f.Use(d.v)
	}
	s.passed = s.passed[:0]
	s.run()
	s.markArguments()
}

// listActuals puts the named arguments of each call before the others.
func listActuals(f *model.Function) {
	for i := range f.Calls {
		c := &f.Calls[i]
		for j := range c.Passed {
			c.Passed[j].Value = c.In(c.Passed[j].Loc)
		}
		if c.Callee == nil {
			continue
		}
		named := make([]model.Actual, len(c.Callee.Params), len(c.Callee.Params)+len(c.Passed))
		for j, param := range c.Callee.Params {
			param.Value = c.In(param.Loc)
			named[j].Param = param
		}
		c.Passed = append(named, c.Passed...)
	}
}

// replaceZeros makes each listed use a use of a constant.
func replaceZeros(f *model.Function) {
	for _, v := range f.Zeros.Nodes {
		if n := &f.Nodes[v]; n.Op == ir.Store {
			n.C = model.Zero
		} else {
			n.A = model.Zero
		}
	}
	for _, i := range f.Zeros.Operands {
		f.PhiOperands[i] = model.Zero
	}
	for _, a := range f.Zeros.Args {
		a.Value = model.Zero
	}
	f.Zeros = model.Zeros{}
}
