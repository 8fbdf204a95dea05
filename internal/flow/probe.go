package flow

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// probe is a kind of stack probe: a function that touches each page of a large frame, and that
// changes no register of its caller.
type probe uint8

const (
	noProbe   probe = iota
	touches         // the caller then moves the stack pointer itself
	allocates       // it moves the stack pointer
)

// findProbe recognises a stack probe by what it does: it is short, takes a size in the register
// for that, and goes down from the stack pointer a page at a time.
func (b *builder) findProbe() probe {
	const longest, page = 40, 1 << 12
	m := b.p.Machine
	if m.ProbeSize == ir.None || b.instructions > longest || !b.liveIn[0].Has(m.ProbeSize) {
		return noProbe
	}
	if len(b.sites) > 0 { // it may round the size up for another
		if callee := b.sites[0].callee; callee != nil && slices.ContainsFunc(b.code, func(in ir.Inst) bool { return in.Attr&tail != 0 }) {
			return callee.probe
		}
		return noProbe
	}
	var steps, loops, reads, moves bool
	for _, in := range b.code {
		sum := (in.Op == ir.Add || in.Op == ir.Sub || in.Op == ir.Lea) && in.B == ir.None
		steps = steps || sum && (in.Imm == page || in.Imm == -page) && in.Dst != m.StackPointer
		loops = loops || (in.Op == ir.Branch || in.Op == ir.Jump) && uint64(in.Imm) < in.Addr
		reads = reads || in.A == m.StackPointer && in.Dst != m.StackPointer && in.Op != ir.Load && in.Op != ir.Store
		moves = moves || in.Dst == m.StackPointer && (!sum || in.A != m.StackPointer)
	}
	switch {
	case !steps || !loops || !reads:
		return noProbe
	case moves:
		return allocates
	}
	return touches
}

// inlineProbe replaces a call to a stack probe with its effect.
func (b *builder) inlineProbe(in *ir.Inst) {
	callee, m := b.callee(in), b.p.Machine
	if callee == nil {
		return
	}
	switch callee.probe {
	case touches:
		*in = ir.Inst{Addr: in.Addr}
	case allocates:
		*in = ir.Inst{Addr: in.Addr, Op: ir.Sub, Size: uint8(m.PointerSize), Dst: m.StackPointer, A: m.StackPointer, B: m.ProbeSize}
	}
}

// importedProbe tells a probe whose code is in a library.
func (p *Program) importedProbe(name string) probe {
	switch {
	case !slices.Contains([]string{"chkstk", "alloca_probe", "chkstk_darwin"}, strings.TrimLeft(name, "_")):
		return noProbe
	case p.Machine.CalleePops:
		return allocates
	}
	return touches
}
