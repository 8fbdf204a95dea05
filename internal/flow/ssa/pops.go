package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// pops is how many bytes of arguments a call removes from the stack.
func (s *site) pops(callee *model.Function) int64 {
	if knowsPops(callee) {
		return callee.Pops
	}
	return s.guessedPops
}

func knowsPops(callee *model.Function) bool {
	return callee != nil && (!callee.Imported || callee.Known != nil)
}

// guessAllPops must come before tracking, which erases the moves of the stack pointer.
func (b *builder) guessAllPops() {
	if !b.f.Machine.CalleePops {
		return
	}
	for _, block := range b.order {
		for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
			if b.Code[i].Op == ir.Call && !knowsPops(b.sites[b.siteAt[i]].callee) {
				b.sites[b.siteAt[i]].guessedPops = b.guessPops(i, block)
			}
		}
	}
}

// guessPops goes by what the caller next does to the stack pointer.
func (b *builder) guessPops(call, block int32) int64 {
	for i := call + 1; i < b.Blocks[block].End && b.Code[i].Op != ir.Call; i++ {
		by := b.stackMove(i)
		if by == 0 {
			continue
		}
		switch before := &b.Code[i-1]; {
		case by < 0 && !b.isPush(i): // it keeps its stack pointer fixed, so it moves it back down
			return -by
		case by > 0 && (before.Op != ir.Load || b.f.Machine.Volatile.Has(before.Dst)): // add esp, 4 or pop ecx
			return 0
		}
		break
	}
	if b.cleansUpLater(call, block) {
		return 0
	}
	return b.pushedBefore(call, block)
}

// cleansUpLater reports whether the caller removes the arguments of a call along with those of later ones.
//
//	push 1
//	call f
//	push eax
//	call g
//	add esp, 8
func (b *builder) cleansUpLater(call, block int32) bool {
	const farthest = 512 // operations
	var pushed int64
	end := b.Blocks[block].End
	for i := call + 1; i < min(end, call+farthest); i++ {
		if in := &b.Code[i]; in.Op == ir.Call && b.callee(in) != nil {
			pushed -= b.callee(in).Pops
		}
		by := b.stackMove(i)
		if by <= 0 {
			pushed -= by
			continue
		}
		isPop := b.Code[i-1].Op == ir.Load && b.Code[i-1].Addr == b.Code[i].Addr
		isCall := func(in ir.Inst) bool { return in.Op == ir.Call }
		inEpilogue := b.Code[end-1].Op == ir.Return && !slices.ContainsFunc(b.Code[i:min(end, i+farthest)], isCall)
		return by > pushed && !isPop && !inEpilogue
	}
	return false
}

// pushedBefore is how many bytes of arguments are pushed for a call.
func (b *builder) pushedBefore(call, block int32) (bytes int64) {
	for i := call - 1; i >= b.Blocks[block].Start && b.Code[i].Op != ir.Call; i-- {
		by := b.stackMove(i)
		if by != 0 && (!b.isPush(i) || b.savesRegister(i-1, block)) {
			break
		}
		bytes -= by
	}
	return bytes
}

// stackMove is the constant that an operation adds to the stack pointer, or 0.
func (b *builder) stackMove(i int32) int64 {
	switch in := &b.Code[i]; {
	case in.Dst != b.f.Machine.StackPointer || in.B != ir.None:
	case in.Op == ir.Add:
		return in.Imm
	case in.Op == ir.Sub:
		return -in.Imm
	}
	return 0
}

// isPush reports whether a move of the stack pointer is the second half of a push.
func (b *builder) isPush(i int32) bool {
	return i > 0 && b.Code[i-1].Op == ir.Store && b.Code[i-1].Addr == b.Code[i].Addr
}

// savesRegister reports whether a push keeps a register for the caller, not for a callee.
func (b *builder) savesRegister(push, block int32) bool {
	r, start := b.Code[push].C, b.Blocks[block].Start
	inPrologue := block == b.order[1] && push-start < model.MaxStackWords
	mustPreserve := r < ir.Flags && !b.f.Machine.Volatile.Has(r) && b.liveIn[0].Has(r)
	return inPrologue && mustPreserve && !slices.ContainsFunc(b.Code[start:push], func(in ir.Inst) bool { return in.Dst == r })
}

// discardsArgument reports whether a load from a slot only removes the argument of the latest call.
//
//	push 7
//	call f
//	pop ecx
func (b *builder) discardsArgument(load *model.Node) bool {
	popsPush := load.Pushed && b.nodes[load.A].Pushed
	if !popsPush || !b.f.Machine.Volatile.Has(load.Dst) || len(b.f.Calls) == 0 {
		return false
	}
	pushed := b.nodes[load.A].A
	if len(b.p.Machine.IntArgs) > 0 {
		pushed = model.SourceIn(b.nodes, pushed, 0)
	}
	if b.nodes[pushed].Op == model.Entry { // the push only made room, or kept a parameter over the call
		return false
	}
	return slices.ContainsFunc(b.f.Calls[len(b.f.Calls)-1].Args, func(a model.Arg) bool { return a.Loc.OnStack() && a.Value == load.A })
}
