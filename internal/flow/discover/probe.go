package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// probeHelper is the effect of a stack probe: a function that touches each page of a large frame,
// and changes no register. Some also move the stack pointer, and the rest leave that to the caller.
func probeHelper(m *ir.Machine, allocates bool) helper {
	h := noEffect(m)
	if allocates {
		h.code = []ir.Inst{{Op: ir.Sub, Size: uint8(m.PointerSize), Dst: m.StackPointer, A: m.StackPointer, B: m.ProbeSize}}
	}
	return h
}

// probeAt recognises a stack probe: it is short, takes a size in the register for that, and goes
// down from the stack pointer a page at a time.
func (hs *helpers) probeAt(entry uint64) *helper {
	const page = 1 << 12
	m := hs.p.Machine
	var steps, loops, readsStack, allocates bool
	for _, in := range hs.leafTaking(entry, m.ProbeSize) {
		addsConstant := (in.Op == ir.Add || in.Op == ir.Sub || in.Op == ir.Lea) && in.B == ir.None
		isAccess := in.Op == ir.Load || in.Op == ir.Store
		switch {
		case in.Op == ir.Branch, in.Op == ir.Jump:
			loops = loops || uint64(in.Imm) < in.Addr
		case in.Dst == m.StackPointer:
			allocates = allocates || !addsConstant || in.A != m.StackPointer
		case addsConstant && max(in.Imm, -in.Imm) == page:
			steps = true
		case in.A == m.StackPointer && !isAccess:
			readsStack = true
		}
	}
	if !steps || !loops || !readsStack {
		return notHelper
	}
	h := probeHelper(m, allocates)
	return &h
}

// leafTaking returns the operations on all paths of a short function that makes no call and reads
// a register before it writes it, or nil for any other function.
func (hs *helpers) leafTaking(entry uint64, r ir.Reg) (code []ir.Inst) {
	const longest, soon = 64, 12 // instructions in all, and before it reads the register
	var seen []uint64
	reads := false
	for work := []uint64{entry}; len(work) > 0 && r != ir.None; {
		addr := work[len(work)-1]
		if work = work[:len(work)-1]; slices.Contains(seen, addr) {
			continue
		}
		lifted, next, ok := hs.p.Machine.Lift(code, addr)
		if seen = append(seen, addr); !ok || len(seen) > longest || len(seen) > soon && !reads {
			return nil
		}
		for _, in := range lifted[len(code):] {
			reads = reads || ir.SetOf(in.A, in.B, in.C).Has(r)
			if in.Op == ir.Call || in.Dst == r && !reads {
				return nil
			}
			if in.Op == ir.Branch || in.Op == ir.Jump && in.A == ir.None {
				work = append(work, uint64(in.Imm))
			}
		}
		if code = lifted; code[len(code)-1].Op < ir.Jump || code[len(code)-1].Op == ir.Branch {
			work = append(work, next)
		}
	}
	return code
}
