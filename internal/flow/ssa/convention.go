package ssa

import (
	"cmp"
	"context"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// One x86-64 file may mix the System V convention with Microsoft's: UEFI built by gcc does, and so
// does any program with an ms_abi function. Two registers tell them apart. System V passes arguments
// in rdi and rsi and lets a function change them. Microsoft's does neither.

// mix is the two conventions that functions of a program may follow.
type mix struct {
	*model.Program
	passing, saving *ir.Machine // what each does with the disputed registers
	disputed        ir.RegSet
	// shown is the convention that each function's own code shows, or nil.
	shown []*ir.Machine
}

// callConventions holds the convention of each indirect call that shows one, by address.
type callConventions map[uint64]*ir.Machine

// findConventions gives each function its Machine.
func findConventions(ctx context.Context, p *model.Program, pool parallel.Pool) (callConventions, error) {
	markGo(p)
	x := newMix(p)
	if x == nil {
		return nil, nil
	}
	uses := make([]registerUse, len(p.Functions))
	err := pool.Each(ctx, "conventions", len(p.Functions), func(_, i int) {
		f := p.Functions[i]
		if x.shown[i] = f.Machine; f.Known == nil && f.Machine == p.Machine {
			uses[i] = x.scan(f, nil)
			x.shown[i] = x.conventionOf(uses[i])
		}
	})
	count := map[*ir.Machine]int{}
	for _, m := range x.shown {
		count[m]++
	}
	own, other := count[p.Machine], count[x.passing]+count[x.saving]-count[p.Machine]
	if err != nil || other == 0 {
		return nil, err
	}
	for _, f := range p.Functions {
		setConvention(f, cmp.Or(x.shown[f.Index], f.Machine))
	}
	indirect, votes := x.readCalls()
	// A few routines in assembly do not put the convention of the whole file in doubt.
	const rare = 10
	thoroughlyMixed := other*rare >= own
	for _, f := range p.BottomUp {
		if x.shown[f.Index] == nil {
			x.guess(f, uses[f.Index], votes[f], other > own, thoroughlyMixed)
		}
	}
	return indirect, nil
}

func setConvention(f *model.Function, m *ir.Machine) {
	if f.Known == nil {
		f.Machine, f.Convention = m, m.Name
	}
}

// newMix returns nil if no two conventions of the machine dispute a register.
func newMix(p *model.Program) *mix {
	for _, other := range p.Machine.Others {
		for _, pair := range [][2]*ir.Machine{{p.Machine, other}, {other, p.Machine}} {
			disputed := ir.SetOf(pair[0].IntArgs...).Minus(pair[1].Volatile)
			if other.ABI != ir.Go && disputed != (ir.RegSet{}) {
				return &mix{p, pair[0], pair[1], disputed, make([]*ir.Machine, len(p.Functions))}
			}
		}
	}
	return nil
}

// registerUse is what a function does with its registers.
type registerUse struct {
	read     ir.RegSet // as they were on entry, other than to store them
	stored   ir.RegSet // as they were on entry
	changed  ir.RegSet
	reloaded ir.RegSet // from memory, anywhere
	popped   ir.RegSet // from the stack, as its last use before a return
	returns  bool
}

// pathState is what a path from the entry has done to the registers.
type pathState struct {
	written ir.RegSet
	fresh   ir.RegSet // written since the latest call
	unread  ir.RegSet // and not read since
	called  bool
}

// scan walks each block once, by the first path that reaches it, and shows each call to visit.
func (x *mix) scan(f *model.Function, visit func(call *ir.Inst, s pathState)) (use registerUse) {
	type step struct {
		block int32
		pathState
	}
	seen := make([]bool, len(f.Body.Blocks))
	for work := []step{{}}; len(work) > 0 && len(seen) > 0; {
		s := work[len(work)-1]
		work = work[:len(work)-1]
		var popped ir.RegSet
		for i := f.Body.Blocks[s.block].Start; i < f.Body.Blocks[s.block].End; i++ {
			in := &f.Body.Code[i]
			operands := ir.SetOf(in.A, in.B)
			if in.Op == ir.Store && int(in.Size) == x.Machine.PointerSize && !s.written.Has(in.C) {
				use.stored.Add(in.C)
			} else {
				operands.Add(in.C)
			}
			use.read, s.unread, popped = use.read.Union(operands.Minus(s.written)), s.unread.Minus(operands), popped.Minus(operands)
			defined := ir.SetOf(in.Dst)
			s.written, s.fresh, s.unread = s.written.Union(defined), s.fresh.Union(defined), s.unread.Union(defined)
			use.changed = use.changed.Union(defined)
			switch in.Op {
			case ir.Load:
				if use.reloaded.Add(in.Dst); in.A == x.Machine.StackPointer {
					popped.Add(in.Dst)
				}
			case ir.Return:
				use.returns, use.popped = true, use.popped.Union(popped)
			case ir.Call:
				// Before a tail call, a reloaded argument looks the same, unless vector registers are saved too.
				if in.Attr&model.TailCall != 0 && use.stored.Intersect(x.savedVectors()) != (ir.RegSet{}) {
					use.popped = use.popped.Union(popped)
				}
				if visit != nil {
					visit(in, s.pathState)
				}
				s.pathState, popped = pathState{written: s.written.Union(x.saving.Volatile), called: true}, ir.RegSet{}
			}
		}
		for _, to := range f.Body.Successors(s.block) {
			if !seen[to] {
				seen[to], work = true, append(work, step{to, s.pathState})
			}
		}
	}
	return use
}

// savedVectors are the other registers that only the saving convention preserves.
func (x *mix) savedVectors() ir.RegSet {
	return x.passing.Volatile.Minus(x.saving.Volatile).Minus(x.disputed)
}

// conventionOf returns the convention that a function's own code shows, or nil.
func (x *mix) conventionOf(use registerUse) *ir.Machine {
	var none ir.RegSet
	readsOtherFirst := use.read.Union(use.stored).Has(x.saving.IntArgs[0])
	restored := use.stored.Intersect(use.reloaded)
	takesArgument := x.disputed.Intersect(use.read).Minus(use.stored) != none
	spillsArgument := x.disputed.Intersect(use.stored).Minus(restored) != none
	destroys := x.disputed.Intersect(use.changed).Minus(use.stored) != none && !readsOtherFirst
	// gcc -Os pushes and pops any register to align the stack, so one such pair is not enough.
	saved := x.disputed.Intersect(use.stored).Intersect(use.popped)
	saves := saved == x.disputed || saved != none && readsOtherFirst
	// A function that saves the argument registers too, such as mcount, follows neither convention.
	savesAll := use.stored.Intersect(use.popped).Has(x.saving.IntArgs[0]) && use.stored.Intersect(use.popped).Has(x.saving.IntResults[0])
	switch {
	case savesAll:
	case takesArgument, use.returns && (destroys || spillsArgument):
		return x.passing
	case saves && x.disputed.Intersect(use.read) == none:
		return x.saving
	}
	return nil
}

// readCalls finds the convention that each call shows by the registers that it sets. For each
// function it counts the direct calls that show the passing convention, less those that show the other.
func (x *mix) readCalls() (callConventions, map[*model.Function]int) {
	indirect, votes := callConventions{}, map[*model.Function]int{}
	first, otherFirst := x.passing.IntArgs[0], x.saving.IntArgs[0]
	for _, f := range x.Functions {
		if f.Machine.ABI == ir.Go {
			continue
		}
		x.scan(f, func(call *ir.Inst, s pathState) {
			// Until the first call, a System V function may hand on its own first argument.
			mayHandOn := !s.called && f.Machine == x.passing && x.Machine == x.passing
			setsOtherFirst := s.fresh.Has(otherFirst) && !s.fresh.Has(first) || s.unread.Has(otherFirst) && x.Machine == x.saving
			var m *ir.Machine
			switch callee := calleeOf(x.Program, call); {
			case s.unread.Has(first) && x.shown[f.Index] == x.passing:
				m = x.passing
				votes[callee]++
			case setsOtherFirst && !mayHandOn:
				m = x.saving
				votes[callee]--
			}
			if m != nil && call.A != ir.None {
				indirect[call.Addr] = m
			}
		})
	}
	return indirect, votes
}

// guess settles a function whose own code fits both conventions.
func (x *mix) guess(f *model.Function, use registerUse, votes int, otherIsUsual, thoroughlyMixed bool) {
	taken := use.read.Union(use.stored)
	spillsDisputed := use.returns && use.stored.Intersect(x.disputed) != ir.RegSet{} // since it was not seen to restore them
	takesShared := taken.Intersect(ir.SetOf(x.saving.IntArgs...)) != ir.RegSet{}
	switch {
	case votes > 0, thoroughlyMixed && (spillsDisputed || x.callsPassing(f)):
		x.shown[f.Index] = x.passing
		setConvention(f, x.passing)
	case votes < 0 && (thoroughlyMixed || takesShared), taken.Has(x.saving.IntArgs[0]) && thoroughlyMixed:
		setConvention(f, x.saving)
	case thoroughlyMixed:
		if otherIsUsual && !f.Addressed && f.Entry != x.Image.Entry {
			setConvention(f, x.Machine.Others[0])
		}
		if takesShared {
			x.Warn(x.Address(f), "the file mixes calling conventions and this function fits both: it is read as %s",
				cmp.Or(f.Convention, "the target's own"))
		}
	}
}

// callsPassing reports whether a function calls one that may change the disputed registers.
func (x *mix) callsPassing(f *model.Function) bool {
	return slices.ContainsFunc(f.Body.Callees, func(entry uint64) bool {
		callee := x.ByEntry[entry]
		return callee != nil && !callee.NoReturn && x.shown[callee.Index] == x.passing
	})
}
