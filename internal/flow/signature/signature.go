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
	workers []*finder // one for each worker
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
	s.each(p.Functions, func(s *finder, f *model.Function) {
		markUses(f)
		limitToSpilled(f)
		s.start(f)
	})
	s.findYields()
	s.connect()
	s.markArguments()
	s.expectCallbacks()
	s.guessArguments()
	if s.err != nil {
		return s.err
	}
	s.findMethods()
	s.guessAllResults()
	s.each(slices.Concat(p.Imports, p.Functions), (*finder).countParams)
	s.upward((*finder).sizeResults)
	for _, f := range p.Imports {
		s.sizeResults(f)
		s.sizeParams(f)
	}
	s.each(p.Functions, (*finder).sizeParams)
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
	})
	return s.err
}

// connect lets demand cross calls and returns.
func (s *finder) connect() {
	for _, f := range s.p.Functions {
		for i := range f.Calls {
			if c := &f.Calls[i]; c.Callee != nil {
				c.Callee.Callers = append(c.Callee.Callers, model.Caller{From: f, Call: c})
			}
		}
	}
	s.findUnset()
	s.upward((*finder).supplyCallees)
	for _, f := range s.p.Functions {
		for _, e := range f.Entries {
			if f.Reentered && f.Nodes[e.Value].Need != 0 {
				s.work = append(s.work, demanded{f, e.Value})
			}
		}
		for i := range f.Calls {
			for _, r := range f.Calls[i].Results {
				if f.Nodes[r.Value].Need != 0 {
					s.work = append(s.work, demanded{f, r.Value})
				}
			}
		}
	}
	s.run()
}

// supplyCallees marks and demands what the callees of a function read. That carries most of both
// up the call graph in parallel, and leaves only recursion and results to the work list.
func (s *finder) supplyCallees(f *model.Function) {
	for i := range f.Calls {
		switch c := &f.Calls[i]; {
		case c.Callee == nil:
		case c.Callee.Known != nil:
			for _, param := range c.Callee.Params {
				f.Use(c.In(param.Loc))
			}
		default:
			for _, e := range c.Callee.Entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 || n.Used {
					f.Use(c.In(e.Loc))
				}
			}
		}
	}
	// Such a register may only be the result register, on a path that returns nothing.
	m := f.Machine
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if v := model.Find(f.Entries, model.Loc(r)); !f.Nodes[v].Used && f.Known == nil {
			f.Unset.Add(r)
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil && !c.Callee.Reentered {
			for _, e := range c.Callee.Entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 && s.passes(c.Callee, n) {
					s.demandArgument(model.Caller{From: f, Call: c}, n)
				}
			}
		}
	}
	s.run()
	for _, e := range f.Entries {
		n := &f.Nodes[e.Value]
		n.Marked = !f.Reentered && (n.Need != 0 || n.Used)
	}
}

// markArguments marks as used whatever sits in a parameter that the callee reads.
func (s *finder) markArguments() {
	for _, f := range s.p.BottomUp {
		for _, e := range f.Entries {
			if n := &f.Nodes[e.Value]; f.Known == nil && !n.Marked && (n.Need != 0 || n.Used) {
				n.Marked = true
				for _, c := range f.Callers {
					c.From.Use(c.Call.In(e.Loc))
				}
			}
		}
	}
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

// takeGiven gives functions the parameters that their callers set up, whether they read them or not.
func (s *finder) takeGiven(functions []*model.Function) {
	functions = slices.DeleteFunc(slices.Clone(functions), func(f *model.Function) bool { return f.Known != nil || f.Imported && s.spell(f) })
	s.each(functions, (*finder).findGiven)
	for _, f := range functions {
		for _, param := range locations(f.Machine, model.Arity{}, f.Given, func(i int) bool { return s.takesFloat(f, i) }) {
			s.give(f, param.Loc, model.AnySize)
		}
	}
}

// findGiven counts the arguments that callers set up.
func (s *finder) findGiven(f *model.Function) {
	if f.Imported && s.calledAsVariadic(f) {
		f.Variadic, f.Named, f.Given = true, [2]int{1, 0}, model.Arity{Ints: 1}
	} else if !f.Variadic && f.Expected == nil && f.Machine.ABI != ir.Go {
		f.Given = s.arityFromCallers(f)
		if s.findIgnored(f); f.Imported {
			s.capByCallers(f)
		}
	}
}

// takesFloat reports whether an argument travels in a float register, where position decides.
func (s *finder) takesFloat(f *model.Function, position int) bool {
	m := f.Machine
	if needAt(f, model.Loc(m.FloatArgs[position])) != 0 || needAt(f, model.Loc(m.IntArgs[position])) != 0 {
		return needAt(f, model.Loc(m.IntArgs[position])) == 0
	}
	return len(f.Callers) > 0 && s.setUp(f.Callers[0].From, f.Callers[0].Call.In(model.Loc(m.FloatArgs[position]))).deliberate
}

func needAt(f *model.Function, l model.Loc) uint8 {
	if v := model.Find(f.Entries, l); v != model.Undefined {
		return f.Nodes[v].Need
	}
	return 0
}

// maxParamWords bounds a function's stack parameters. Without it, one read far above the stack
// pointer would make a parameter of every word on the way.
const maxParamWords = 1 << 10

// countParams lists a function's parameters: up to the last that it reads or is given.
func (s *finder) countParams(f *model.Function) {
	m := f.Machine
	if f.Known != nil {
		for i := range f.Params {
			f.Params[i].Value = model.Find(f.Entries, f.Params[i].Loc)
		}
		return
	}
	if s.isProcessStart(f) {
		return
	}
	a := f.Given
	if hasFreeRegister(f) {
		a.Words = 0
	}
	for _, e := range f.Entries {
		n := &f.Nodes[e.Value]
		switch {
		case n.Need == 0 && !homed(f, e.Value) || !isNamed(f, e.Loc):
		case e.Loc.OnStack() && e.Loc.Offset() >= int64(maxParamWords*m.PointerSize):
		case e.Loc.OnStack():
			a.Words = max(a.Words, (int(e.Loc.Offset())+max(int(n.Bytes()), 1)+m.PointerSize-1)/m.PointerSize)
		default:
			a = a.AtLeast(upTo(f.Machine, e.Loc))
		}
	}
	if f.Variadic && !m.VariadicOnStack {
		a.Ints, a.Words = f.Named[0], int(f.RestStack)/m.PointerSize
	}
	a.Words = min(max(a.Words, int(f.Pops)/m.PointerSize), maxParamWords)
	// Stack arguments follow full registers, unless they are a struct or an extended float.
	if a.Words > 0 && (a.Floats < len(m.FloatArgs) || m.Positional) && (m.Positional || m.AlignPairs || !takesAggregate(f, a)) && !m.SpillArea {
		a.Ints = len(m.IntArgs)
	}
	f.Params = append(s.privateParams(f, a.Words), locations(f.Machine, model.Arity{}, a, func(i int) bool { return s.takesFloat(f, i) })...)
	for i := range f.Params {
		f.Params[i].Value = model.Find(f.Entries, f.Params[i].Loc)
	}
	if f.Convention == "" && s.popsResultPointer(f) || s.echoesResultPointer(f) {
		f.Params[0].Of = -1
	}
	s.groupParams(f, a)
}

// homed reports whether a function spills an argument that it never reads, as unoptimised
// code does with every parameter.
func homed(f *model.Function, entry model.Value) bool {
	spill := spillOf(f, entry)
	if spill != nil {
		f.Nodes[entry].Need = model.NeedFor(spill.Size)
	}
	return spill != nil
}

// spillOf returns the store by which the prologue puts an argument in its slot, or nil.
func spillOf(f *model.Function, entry model.Value) *model.Node {
	if !f.Nodes[entry].Used {
		return nil
	}
	if f.Machine.SpillArea {
		return spillInCallersArea(f, entry)
	}
	const prologue = 32
	for i, seen := len(f.Entries), 0; i < len(f.Nodes) && seen < prologue; i++ {
		n := &f.Nodes[i]
		if n.Op == model.Phi {
			continue
		}
		if seen++; n.Op == ir.Copy && n.Dst == ir.None && !n.Pushed && spilledValue(f, n.A) == entry {
			return n
		}
	}
	return nil
}

// spilledValue looks through the moves that carry a narrow argument to its slot.
func spilledValue(f *model.Function, v model.Value) model.Value {
	if n := &f.Nodes[v]; n.Op == ir.Insert {
		v = n.B
	}
	return f.Source(v, 0)
}

// takesAggregate reports whether the stack arguments of a function are too early to be scalars.
func takesAggregate(f *model.Function, a model.Arity) bool {
	const mostRegisters = 4
	takesExtended := slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return f.Nodes[e.Value].Bytes() > 8 })
	return takesExtended || a.Ints <= mostRegisters && a.Words > 2
}

// groupParams numbers the parameters. Locations that hold one value get one number.
func (s *finder) groupParams(f *model.Function, a model.Arity) {
	m := f.Machine
	aggregate := len(m.IntArgs) > 0 && !m.SpillArea && a.Ints < len(m.IntArgs) && a.Floats < len(m.FloatArgs)
	structs := structsByValue(f, a.Words)
	kept, next := f.Params[:0], int32(0)
	var covered model.Loc // the end of the latest value that is wider than a word
	var skip bool
	for _, param := range f.Params {
		bytes := 0
		if param.Value != model.Undefined {
			bytes = int(f.Nodes[param.Value].Bytes())
		}
		switch previous := len(kept) - 1; {
		case param.Of < 0:
		case param.Loc.OnStack() && param.Loc < covered, skip && param.Float:
			skip = false
			continue
		case param.Loc.OnStack() && previous >= 0 && continuesStruct(structs, int(param.Loc.Offset())/m.PointerSize):
			param.Of, param.Offset = kept[previous].Of, kept[previous].Offset+int32(param.Loc-kept[previous].Loc)
		case param.Loc.OnStack() && aggregate && previous >= 0 && kept[previous].Loc.OnStack() && bytes <= 8 && covered == 0:
			param.Of, param.Offset = kept[previous].Of, kept[previous].Offset+int32(m.PointerSize)
		default:
			param.Of, next = next, next+1
		}
		if param.Loc.OnStack() && bytes > m.PointerSize {
			covered = param.Loc + model.Loc(bytes)
		}
		skip = param.Float && m.AlignPairs && bytes != 4
		kept = append(kept, param)
	}
	f.Params = kept
}

// sizeParams gives each parameter the width that the function reads, or that callers write.
func (s *finder) sizeParams(f *model.Function) {
	if f.Known != nil {
		return
	}
	for i := range f.Params {
		param := &f.Params[i]
		if param.Value != model.Undefined {
			param.Size = int32(f.Nodes[param.Value].Bytes())
		}
		if param.Size == 0 {
			var w width
			for _, c := range someCallers(f) {
				w = w.join(s.widthOf(c.From, c.Call.In(param.Loc)))
			}
			param.Size = int32(w.bytes())
		}
	}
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
