package flow

import (
	"context"
	"slices"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// signer finds parameters, results and arguments from demand.
type signer struct {
	demander
	walker
	passed []demanded // values newly known to be arguments

	ctx  context.Context
	pool parallel.Pool
	crew []*signer // one for each worker
	err  error     // of the first parallel step that failed; later ones are skipped
}

// each calls work for every function of a list, in parallel.
func (s *signer) each(functions []*Function, work func(*signer, *Function)) {
	if s.err == nil {
		s.err = s.pool.Each(s.ctx, "signatures", len(functions), func(worker, i int) { work(s.crew[worker], functions[i]) })
	}
}

// upward is each for all the functions, callees first.
func (s *signer) upward(work func(*signer, *Function)) {
	if s.err == nil {
		s.err = s.p.calleesFirst(s.ctx, s.pool, "signatures", func(worker int, f *Function) { work(s.crew[worker], f) })
	}
}

func (p *Program) findSignatures(ctx context.Context, pool parallel.Pool) error {
	s := &signer{demander: demander{p: p}, ctx: ctx, pool: pool, crew: parallel.PerWorker[signer](pool)}
	for i := range s.crew {
		s.crew[i].demander = demander{p: p, local: true}
	}
	s.each(p.Functions, func(s *signer, f *Function) {
		f.markUses()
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
	s.each(slices.Concat(p.Imports, p.Functions), (*signer).countParams)
	s.upward((*signer).sizeResults)
	for _, f := range p.Imports {
		s.sizeResults(f)
		s.sizeParams(f)
	}
	s.each(p.Functions, (*signer).sizeParams)
	if s.err != nil {
		return s.err
	}
	s.finishMethods()
	s.findPairs()
	s.upward((*signer).findAllocator)
	s.each(p.Functions, func(_ *signer, f *Function) {
		f.replaceZeros()
		f.listActuals()
	})
	return s.err
}

// connect lets demand cross calls and returns.
func (s *signer) connect() {
	for _, f := range s.p.Functions {
		for i := range f.Calls {
			if c := &f.Calls[i]; c.Callee != nil {
				c.Callee.callers = append(c.Callee.callers, caller{f, c})
			}
		}
	}
	s.findUnset()
	s.upward((*signer).supplyCallees)
	for _, f := range s.p.Functions {
		for _, e := range f.entries {
			if f.reentered && f.Nodes[e.Value].Need != 0 {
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
func (s *signer) supplyCallees(f *Function) {
	for i := range f.Calls {
		switch c := &f.Calls[i]; {
		case c.Callee == nil:
		case c.Callee.Known != nil:
			for _, param := range c.Callee.Params {
				f.use(c.In(param.Loc))
			}
		default:
			for _, e := range c.Callee.entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 || n.used {
					f.use(c.In(e.Loc))
				}
			}
		}
	}
	// Such a register may only be the result register, on a path that returns nothing.
	m := s.p.Machine
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if v := find(f.entries, Loc(r)); !f.Nodes[v].used && f.Known == nil {
			f.unset.Add(r)
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil && !c.Callee.reentered {
			for _, e := range c.Callee.entries {
				if n := &c.Callee.Nodes[e.Value]; n.Need != 0 && s.passes(c.Callee, n) {
					s.demandArgument(caller{f, c}, n)
				}
			}
		}
	}
	s.run()
	for _, e := range f.entries {
		n := &f.Nodes[e.Value]
		n.marked = !f.reentered && (n.Need != 0 || n.used)
	}
}

// markArguments marks as used whatever sits in a parameter that the callee reads.
func (s *signer) markArguments() {
	for _, f := range s.p.bottomUp {
		for _, e := range f.entries {
			if n := &f.Nodes[e.Value]; f.Known == nil && !n.marked && (n.Need != 0 || n.used) {
				n.marked = true
				for _, c := range f.callers {
					c.f.use(c.call.In(e.Loc))
				}
			}
		}
	}
}

// guessArguments settles what is passed where the callee does not say.
func (s *signer) guessArguments() {
	s.takeGiven(s.p.Imports)
	s.each(s.p.Functions, func(s *signer, f *Function) {
		for i := range f.Calls {
			if c := &f.Calls[i]; c.open() {
				s.findUnnamed(f, c)
			}
		}
	})
	for _, f := range s.p.Functions {
		for i := range f.Calls {
			if c := &f.Calls[i]; c.open() {
				s.passUnnamed(f, c)
			}
		}
	}
	// What is set up early for a later call is not for the calls on the way.
	s.markPassed()
	s.takeGiven(s.p.Functions)
	s.markPassed()
}

func (s *signer) markPassed() {
	for _, d := range s.passed {
		d.f.use(d.v)
	}
	s.passed = s.passed[:0]
	s.run()
	s.markArguments()
}

// takeGiven gives functions the parameters that their callers set up, whether they read them or not.
func (s *signer) takeGiven(functions []*Function) {
	functions = slices.DeleteFunc(slices.Clone(functions), func(f *Function) bool { return f.Known != nil || f.Imported && s.spell(f) })
	s.each(functions, (*signer).findGiven)
	for _, f := range functions {
		for _, param := range s.locations(arity{}, f.given, func(i int) bool { return f.takesFloat(s, i) }) {
			s.give(f, param.Loc, AnySize)
		}
	}
}

// findGiven counts the arguments that callers set up.
func (s *signer) findGiven(f *Function) {
	if f.Imported && s.calledAsVariadic(f) {
		f.Variadic, f.named, f.given = true, [2]int{1, 0}, arity{ints: 1}
	} else if !f.Variadic && f.Expected == nil {
		f.given = s.arityFromCallers(f)
		if s.findIgnored(f); f.Imported {
			s.capByCallers(f)
		}
	}
}

// takesFloat reports whether an argument travels in a float register, where position decides.
func (f *Function) takesFloat(s *signer, position int) bool {
	m := s.p.Machine
	if f.needOf(Loc(m.FloatArgs[position])) != 0 || f.needOf(Loc(m.IntArgs[position])) != 0 {
		return f.needOf(Loc(m.IntArgs[position])) == 0
	}
	return len(f.callers) > 0 && s.setUp(f.callers[0].f, f.callers[0].call.In(Loc(m.FloatArgs[position]))).deliberate
}

func (f *Function) needOf(l Loc) uint8 {
	if v := find(f.entries, l); v != Undefined {
		return f.Nodes[v].Need
	}
	return 0
}

// maxParamWords bounds a function's stack parameters. Without it, one read far above the stack
// pointer would make a parameter of every word on the way.
const maxParamWords = 1 << 10

// countParams lists a function's parameters: up to the last that it reads or is given.
func (s *signer) countParams(f *Function) {
	m := s.p.Machine
	if f.Known != nil {
		for i := range f.Params {
			f.Params[i].Value = find(f.entries, f.Params[i].Loc)
		}
		return
	}
	a := f.given
	for _, e := range f.entries {
		n := &f.Nodes[e.Value]
		switch {
		case n.Need == 0 && !f.homed(e.Value) || !f.isNamed(m, e.Loc):
		case e.Loc.OnStack() && e.Loc.Offset() >= int64(maxParamWords*m.PointerSize):
		case e.Loc.OnStack():
			a.words = max(a.words, (int(e.Loc.Offset())+max(int(n.Bytes()), 1)+m.PointerSize-1)/m.PointerSize)
		default:
			a = a.atLeast(s.upTo(e.Loc))
		}
	}
	if f.Variadic && !m.VariadicOnStack {
		a.ints, a.words = f.named[0], int(f.restStack)/m.PointerSize
	}
	a.words = min(max(a.words, int(f.pops)/m.PointerSize), maxParamWords)
	// Stack arguments follow full registers, unless they are a struct or an extended float.
	if a.words > 0 && (a.floats < len(m.FloatArgs) || m.Positional) && (m.Positional || m.AlignPairs || !f.takesAggregate(a)) {
		a.ints = len(m.IntArgs)
	}
	f.Params = append(s.privateParams(f), s.locations(arity{}, a, func(i int) bool { return f.takesFloat(s, i) })...)
	for i := range f.Params {
		f.Params[i].Value = find(f.entries, f.Params[i].Loc)
	}
	if f.Convention == "" && s.popsResultPointer(f) || s.echoesResultPointer(f) {
		f.Params[0].Of = -1
	}
	s.groupParams(f, a)
}

// homed reports whether a function spills an argument that it never reads, as unoptimised
// code does with every parameter.
func (f *Function) homed(entry Value) bool {
	if !f.Nodes[entry].used {
		return false
	}
	const prologue = 32
	for i, seen := len(f.entries), 0; i < len(f.Nodes) && seen < prologue; i++ {
		n := &f.Nodes[i]
		if n.Op == Phi {
			continue
		}
		if seen++; n.Op == ir.Copy && n.Dst == ir.None && !n.pushed && f.spilled(n.A) == entry {
			f.Nodes[entry].Need = need(n.Size)
			return true
		}
	}
	return false
}

// spilled looks through the moves that carry a narrow argument to its slot.
func (f *Function) spilled(v Value) Value {
	if n := &f.Nodes[v]; n.Op == ir.Insert {
		v = n.B
	}
	return f.Source(v, 0)
}

// takesAggregate reports whether the stack arguments of a function are too early to be scalars.
func (f *Function) takesAggregate(a arity) bool {
	const mostRegisters = 4
	return a.ints <= mostRegisters && (a.words > 2 || slices.ContainsFunc(f.entries, func(e Arg) bool { return f.Nodes[e.Value].Bytes() > 8 }))
}

// groupParams numbers the parameters. Locations that hold one value get one number.
func (s *signer) groupParams(f *Function, a arity) {
	m := s.p.Machine
	aggregate := len(m.IntArgs) > 0 && a.ints < len(m.IntArgs) && a.floats < len(m.FloatArgs)
	kept, next := f.Params[:0], int32(0)
	var covered Loc // the end of the latest value that is wider than a word
	var skip bool
	for _, param := range f.Params {
		bytes := 0
		if param.Value != Undefined {
			bytes = int(f.Nodes[param.Value].Bytes())
		}
		switch previous := len(kept) - 1; {
		case param.Of < 0:
		case param.Loc.OnStack() && param.Loc < covered, skip && param.Float:
			skip = false
			continue
		case param.Loc.OnStack() && aggregate && previous >= 0 && kept[previous].Loc.OnStack() && bytes <= 8 && covered == 0:
			param.Of = kept[previous].Of
		default:
			param.Of, next = next, next+1
		}
		if param.Loc.OnStack() && bytes > m.PointerSize {
			covered = param.Loc + Loc(bytes)
		}
		skip = param.Float && m.AlignPairs && bytes != 4
		kept = append(kept, param)
	}
	f.Params = kept
}

// sizeParams gives each parameter the width that the function reads, or that callers write.
func (s *signer) sizeParams(f *Function) {
	if f.Known != nil {
		return
	}
	for i := range f.Params {
		param := &f.Params[i]
		if param.Value != Undefined {
			param.Size = int32(f.Nodes[param.Value].Bytes())
		}
		if param.Size == 0 {
			var w width
			for _, c := range f.someCallers() {
				w = w.join(s.widthOf(c.f, c.call.In(param.Loc)))
			}
			param.Size = int32(w.bytes())
		}
	}
}

// listActuals puts the named arguments of each call before the others.
func (f *Function) listActuals() {
	for i := range f.Calls {
		c := &f.Calls[i]
		for j := range c.Passed {
			c.Passed[j].Value = c.In(c.Passed[j].Loc)
		}
		if c.Callee == nil {
			continue
		}
		named := make([]Actual, len(c.Callee.Params), len(c.Callee.Params)+len(c.Passed))
		for j, param := range c.Callee.Params {
			param.Value = c.In(param.Loc)
			named[j].Param = param
		}
		c.Passed = append(named, c.Passed...)
	}
}
