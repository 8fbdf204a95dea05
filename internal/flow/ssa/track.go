package ssa

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// tracker follows the stack pointer and constant addresses through a function. It rewrites
// the code to name them, and lists how the frame is used.
type tracker struct {
	regs     abstract.Registers
	states   []state // by block
	bindings []abstract.Binding

	accesses []access
	escapes  []escape
	pushed   []access // the stores since the latest call
	// stackAt is the stack pointer at each operation that still reads it, by position.
	stackAt map[int32]int64
}

type state struct {
	first, count   int32 // in tracker.bindings
	reached, dirty bool
}

// access is a load or store at a fixed place in the frame.
type access struct {
	offset int64
	at     int32 // in Body.Code
	size   uint8
	store  bool
	value  abstract.Value // what is stored
	guard  bool           // it stores a stack protector
}

// escape is an address in the frame that goes where the tracker cannot follow it.
type escape struct {
	offset int64
	model.Reach
	passed bool  // it is an argument of a call
	store  int32 // the position of the store that lets it out, plus one; or 0
	merged bool  // it meets another value where paths join, as a cursor does
}

func (b *builder) track() {
	b.states, b.bindings = graph.Zeroed(b.states, len(b.Blocks)), b.bindings[:0]
	b.accesses, b.escapes = b.accesses[:0], b.escapes[:0]
	b.stackAt = map[int32]int64{}
	b.regs.Enter(b.p, b.f.Entry)
	for r := range b.stored.Union(b.liveIn[0].Intersect(b.args)).All {
		if !b.regs.Known.Has(r) && r < ir.Flags {
			b.regs.Set(r, abstract.Value{Kind: abstract.EntryValue, N: int64(r)})
		}
	}
	b.flowTo(0)
	for changed := true; changed; {
		changed = false
		b.spend(len(b.Code))
		for _, block := range b.order {
			if s := &b.states[block]; s.dirty {
				s.dirty, changed = false, true
				b.run(block, false)
				for _, to := range b.Successors(block) {
					b.flowTo(to)
				}
			}
		}
	}
	for i, block := range b.order {
		if preds := b.preds.From(block); len(preds) != 1 || preds[0] != b.order[i-1] {
			b.pushed = b.pushed[:0]
		}
		b.run(block, true)
		for _, to := range b.Successors(block) {
			b.escapeAtMerge(to)
		}
	}
}

func (b *builder) bound(block int32) []abstract.Binding {
	s := &b.states[block]
	return b.bindings[s.first : s.first+s.count]
}

// flowTo meets the current state with that of a block. The stack pointer keeps the value that
// arrives first: a second one comes from a path that cannot run.
func (b *builder) flowTo(block int32) {
	s, sp := &b.states[block], b.f.Machine.StackPointer
	if !s.reached {
		*s = state{first: int32(len(b.bindings)), reached: true, dirty: true}
		for r := range b.regs.Known.All {
			if a := b.regs.Values[r]; a.Kind <= abstract.EntryValue && (r == sp || b.liveIn[block].Has(r)) {
				b.bindings = append(b.bindings, abstract.Binding{Reg: r, Value: a})
				s.count++
			}
		}
		return
	}
	kept := slices.DeleteFunc(b.bound(block), func(x abstract.Binding) bool { return x.Reg != sp && b.regs.Get(x.Reg) != x.Value })
	if len(kept) < int(s.count) {
		s.count, s.dirty = int32(len(kept)), true
	}
}

func (b *builder) escapeAtMerge(block int32) {
	for r := range b.regs.Known.Intersect(b.liveIn[block]).All {
		binds := func(x abstract.Binding) bool { return x.Reg == r }
		if a := b.regs.Values[r]; a.Kind == abstract.FrameAddr && !slices.ContainsFunc(b.bound(block), binds) {
			b.escapes = append(b.escapes, escape{offset: a.N, merged: true})
		}
	}
}

func (b *builder) escape(offset int64, r model.Reach) {
	b.escapes = append(b.escapes, escape{offset: offset, Reach: r})
}

// run steps through a block. The final run records and rewrites.
func (b *builder) run(block int32, final bool) {
	b.regs.Restore(b.bound(block))
	var threadLocal ir.Reg
	for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
		switch in := &b.Code[i]; {
		case in.Op == ir.Call:
			b.trackCall(i, final)
		case final:
			b.rewrite(i, in.C == threadLocal)
			if in.Attr&ir.Thread != 0 {
				threadLocal = in.Dst
			} else if in.Dst == threadLocal && in.Op != ir.Xor { // MSVC mixes the frame's address into it
				threadLocal = ir.None
			}
		default:
			b.regs.Step(in)
		}
	}
}

func (b *builder) trackCall(i int32, final bool) {
	in, s, m := &b.Code[i], &b.sites[b.siteAt[i]], b.sites[b.siteAt[i]].machine
	callee := s.callee
	if target := b.regs.Get(in.B); final && in.B != ir.None {
		if !target.Constant() && target.Kind != abstract.ImportAddr { // discovery saw only one of several targets
			in.A, callee = in.B, nil
		}
		in.B = ir.None
	}
	if target := b.regs.Get(in.A); target.Kind == abstract.ImportAddr {
		callee = b.p.ImportAt(uint64(target.N)).Imported
	}
	if final {
		s.callee, s.stack = callee, b.regs.StackPointer()+int64(m.Shadow)
		if in.Attr&model.TailCall != 0 {
			s.stack += int64(m.ReturnAddress)
		}
		b.recordCall(s)
	}
	// A caller that knows its callee keeps values in the registers that it leaves alone.
	kept := b.regs.Known.Minus(s.clobbers)
	b.regs.Call(s.pops(callee))
	b.regs.Known = kept
}

// recordCall notes which stack slots may be arguments, and which frame addresses are passed.
func (b *builder) recordCall(s *site) {
	word := int64(b.f.Machine.PointerSize)
	pushedAt := func(offset int64) *access {
		for i := len(b.pushed) - 1; i >= max(0, len(b.pushed)-2*model.MaxStackWords); i-- {
			if a := &b.pushed[i]; a.offset <= offset && offset < a.offset+int64(a.size) {
				return a
			}
		}
		return nil
	}
	settled := s.callee != nil && (s.callee.Built || s.callee.Known != nil)
	if settled {
		s.words = min((s.callee.StackBytes+word-1)/word, model.MaxStackWords)
	}
	for s.words < model.MaxStackWords && (s.callee == nil || s.callee.Known == nil || s.callee.Variadic) {
		a := pushedAt(s.stack + s.words*word)
		savesRegister := a != nil && a.value.Kind == abstract.EntryValue && !b.f.Machine.Args().Has(ir.Reg(a.value.N))
		if a == nil || a.guard || savesRegister || b.isGlobalPointer(a.value) {
			break
		}
		s.words++
	}
	in := func(l model.Loc) abstract.Value {
		if !l.OnStack() {
			return b.regs.Get(ir.Reg(l))
		} else if a := pushedAt(s.stack + l.Offset()); a != nil {
			return a.value
		}
		return abstract.Value{}
	}
	pass := func(l model.Loc) {
		a := in(l)
		if a.Kind != abstract.FrameAddr {
			return
		}
		var r model.Reach
		if settled {
			r = s.callee.ReachAt(l, func(l model.Loc) (int64, bool) { return in(l).N, in(l).Kind == abstract.Number })
		}
		// Where arguments go in registers, the lowest slot of the frame is as likely a variable.
		if l.OnStack() && (len(s.machine.IntArgs) == 0 || settled && l.Offset() < s.callee.StackBytes) {
			b.markPassed(pushedAt(s.stack + l.Offset()))
		}
		b.escapes = append(b.escapes, escape{offset: a.N, Reach: r, passed: true})
	}
	for r := range s.args.Intersect(s.machine.Args().Union(ir.SetOf(s.machine.SavedArgs...))).All {
		if !settled || s.callee.Variadic || s.callee.Reads.Has(r) || s.machine.Volatile.Has(r) && s.callee.Known == nil {
			pass(model.Loc(r))
		}
	}
	for i := range s.words {
		pass(model.Stack(i * word))
	}
	b.pushed = b.pushed[:0]
}

func (b *builder) isGlobalPointer(v abstract.Value) bool {
	return v.Kind == abstract.Address && v.N != 0 && uint64(v.N) == b.p.GlobalPointer
}

// markPassed notes that a recent store of a frame address was for a call.
func (b *builder) markPassed(store *access) {
	recent := b.escapes[max(0, len(b.escapes)-2*model.MaxStackWords):]
	for i := range recent {
		recent[i].passed = recent[i].passed || recent[i].store == store.at+1
	}
}

// rewrite applies an operation, records what it does to the frame, and folds it if it
// computes an address.
func (b *builder) rewrite(i int32, storesGuard bool) {
	in, regs := &b.Code[i], &b.regs
	x, y, stored := regs.Get(in.A), regs.Get(in.B), regs.Get(in.C)
	memory := in.Op == ir.Load || in.Op == ir.Store
	var at abstract.Value
	if memory {
		at = regs.Effective(in)
	}
	if in.Op == ir.Load && b.isGlobalGuard(x, at) {
		in.Attr |= ir.Thread // where other targets keep it
	}
	result := regs.Step(in)
	if stored.Kind == abstract.FrameAddr {
		b.escapes = append(b.escapes, escape{offset: stored.N, store: i + 1})
	}
	switch {
	case at.Kind == abstract.FrameAddr && in.B == ir.None:
		at.N = b.slotOf(at.N, in.Size)
		a := access{offset: at.N, at: i, size: in.Size, store: in.Op == ir.Store, value: stored}
		if a.store {
			a.guard, b.pushed = storesGuard, append(b.pushed, a)
		}
		b.accesses = append(b.accesses, a)
		if in.Imm, in.Attr = at.N, in.Attr|model.InFrame; in.A == b.f.Machine.StackPointer {
			in.A = ir.None
		}
	case result.Kind == abstract.FrameAddr && in.Dst == b.f.Machine.StackPointer:
		*in = ir.Inst{Addr: in.Addr, Attr: model.InFrame}
	case result.Kind == abstract.FrameAddr:
		in.Op, in.Imm = model.Frame, result.N
	case in.Op == ir.Compare || in.Op == ir.Sub || in.Op == ir.Xor:
	case x.Kind == abstract.FrameAddr || y.Kind == abstract.FrameAddr:
		if y.Kind == abstract.FrameAddr {
			x = y
		}
		if memory || in.Op == ir.Lea {
			x.N += in.Imm
		}
		b.escape(x.N, model.Reach{Array: in.Op != ir.Select})
	case in.Op == ir.Copy:
	case result.Kind == abstract.Address:
		in.Op, in.Imm = ir.Address, result.N
	case result.Kind == abstract.ImportAddr:
		in.Op, in.Imm = model.Imported, result.N
	case result.Kind == abstract.Number && (in.Op == ir.Load || in.Op == ir.Or || b.addsLowerPart(in, x)):
		in.Op, in.Imm = ir.Const, result.N
	}
	if sp := b.f.Machine.StackPointer; in.A == sp || in.B == sp || in.C == sp {
		b.stackAt[i] = regs.StackPointer()
	}
}

// slotOf returns where the slot of an access starts. A narrow big-endian argument lies at the end of its word.
func (b *builder) slotOf(offset int64, size uint8) int64 {
	word := int64(b.f.Machine.PointerSize)
	if end := offset + int64(size); b.f.Machine.BigEndian && offset >= 0 && int64(size) < word && end%word == 0 {
		return end - word
	}
	return offset
}

// isGlobalGuard reports whether a load with a base and an address reads a stack protector that is a global.
func (b *builder) isGlobalGuard(base, at abstract.Value) bool {
	m := b.p.Image
	if base.Kind == abstract.ImportAddr {
		return strings.HasSuffix(m.ImportAt(uint64(base.N)).Name, "_stack_chk_guard")
	}
	return m.Cookie != 0 && at.Constant() && b.p.Wrap(at.N) == m.Cookie
}
