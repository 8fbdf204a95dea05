package ssa

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// findProbe recognises a stack probe by what it does: it is short, takes a size in the register
// for that, and goes down from the stack pointer a page at a time.
func (b *builder) findProbe() model.Probe {
	const longest, page = 40, 1 << 12
	m := b.p.Machine
	if m.ProbeSize == ir.None || b.Instructions > longest || !b.liveIn[0].Has(m.ProbeSize) {
		return model.NoProbe
	}
	if len(b.sites) > 0 { // it may round the size up for another
		if callee := b.sites[0].callee; callee != nil && slices.ContainsFunc(b.Code, func(in ir.Inst) bool { return in.Attr&model.TailCall != 0 }) {
			return callee.Probe
		}
		return model.NoProbe
	}
	var steps, loops, reads, moves bool
	for _, in := range b.Code {
		sum := (in.Op == ir.Add || in.Op == ir.Sub || in.Op == ir.Lea) && in.B == ir.None
		steps = steps || sum && (in.Imm == page || in.Imm == -page) && in.Dst != m.StackPointer
		loops = loops || (in.Op == ir.Branch || in.Op == ir.Jump) && uint64(in.Imm) < in.Addr
		reads = reads || in.A == m.StackPointer && in.Dst != m.StackPointer && in.Op != ir.Load && in.Op != ir.Store
		moves = moves || in.Dst == m.StackPointer && (!sum || in.A != m.StackPointer)
	}
	switch {
	case !steps || !loops || !reads:
		return model.NoProbe
	case moves:
		return model.Allocates
	}
	return model.Touches
}

// inlineProbe replaces a call to a stack probe with its effect.
func (b *builder) inlineProbe(in *ir.Inst) {
	callee, m := b.callee(in), b.p.Machine
	if callee == nil {
		return
	}
	switch callee.Probe {
	case model.Touches:
		*in = ir.Inst{Addr: in.Addr}
	case model.Allocates:
		*in = ir.Inst{Addr: in.Addr, Op: ir.Sub, Size: uint8(m.PointerSize), Dst: m.StackPointer, A: m.StackPointer, B: m.ProbeSize}
	}
}

// importedProbe tells a probe whose code is in a library.
func importedProbe(p *model.Program, name string) model.Probe {
	switch {
	case !slices.Contains([]string{"chkstk", "alloca_probe", "chkstk_darwin"}, strings.TrimLeft(name, "_")):
		return model.NoProbe
	case p.Machine.CalleePops:
		return model.Allocates
	}
	return model.Touches
}
