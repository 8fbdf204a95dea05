package discover

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// byBehaviour recognises a helper by what its code does that no function may.
func (hs *helpers) byBehaviour(entry uint64, depth int) *helper {
	m := hs.p.Machine
	if h := hs.switchAt(entry); h != notHelper {
		return h
	}
	t := tracer{helpers: hs, depth: depth}
	if !t.run(entry) {
		return hs.probeAt(entry)
	}
	switch {
	case t.jumpsTo != ir.None:
		return &helper{kind: dispatcher, target: t.jumpsTo, opaque: true}
	case t.retpoline && t.returns:
		return &helper{kind: returner, opaque: true}
	case t.retpoline:
		return notHelper
	case t.checked != ir.None:
		return t.cookieCheck()
	case t.ownLink:
		return &helper{kind: inlined, code: t.code, opaque: true}
	case t.returns && len(t.code) == 0:
		return &helper{kind: empty}
	case t.returns && t.calls == 0 && t.regs.StackPointer() != 0 && m.ABI != ir.O32:
		// It builds or removes a part of its caller's frame, as __SEH_prolog4 does. On MIPS it
		// is an epilogue, to which gcc leaves dead jumps when it fills delay slots.
		return &helper{kind: inlined, code: t.code, pushes: true, opaque: true}
	case t.returns && t.calls > 0 && t.keepsArguments():
		h := noEffect(m)
		return &h
	case hs.outlines && t.isOutlined(entry):
		return &helper{kind: inlined, code: t.code, tail: !t.returns, opaque: t.loadsTo+t.storesTo > 0 || t.breaksConvention}
	}
	return notHelper
}

// cookieCheck is the effect of code that compares a register with the security cookie and returns
// if they match. The other way out ends the program.
func (t *tracer) cookieCheck() *helper {
	m := t.p.Machine
	if !t.returns || t.stores > 0 || t.calls > 0 {
		return notHelper
	}
	h := &helper{kind: inlined, opaque: true, code: []ir.Inst{{Op: ir.Clobber, Size: uint8(m.PointerSize), Dst: t.checked}}}
	if popped := t.regs.StackPointer(); popped != 0 {
		h.code = append(h.code, moveStack(m, popped))
	}
	return h
}

// keepsArguments reports whether every argument register has its first value again, as after mcount.
// Arm's helpers that compare floats keep them too, but they leave a result in the flags.
func (t *tracer) keepsArguments() bool {
	args := t.p.Machine.IntArgs
	compares := slices.ContainsFunc(t.code, func(in ir.Inst) bool { return in.Op == ir.Compare })
	return len(args) > 0 && !compares && !slices.ContainsFunc(args, func(r ir.Reg) bool { return t.regs.Get(r) != entryValue(r) })
}

// outliningTargets lists the processors for which compilers move repeated runs of instructions
// into functions, each with the register that any function may read because the system owns it.
var outliningTargets = map[string]string{"arm64": "x18"}

// outlinedPrefix begins the name that clang gives to such a run.
const outlinedPrefix = "OUTLINED_FUNCTION_"

// isOutlined reports whether the code makes sense only as a part of its callers.
//
//	mov x1, x22    // x22 is no argument
//	mov x2, x21    // and x2 is no result
//	ret
func (t *tracer) isOutlined(entry uint64) bool {
	if !t.returns && t.regs.StackPointer() != 0 {
		return false
	}
	if s := t.p.Image.SymbolAt(entry); s != nil {
		return strings.HasPrefix(s.Name, outlinedPrefix)
	}
	switch isLeaf := t.calls == 0 && !t.written.Has(t.p.Machine.StackPointer); {
	case t.breaksConvention:
		return true
	case !isLeaf: // around its calls it keeps only the return address
		return t.saved == ir.SetOf(t.p.Machine.Link) && t.storesTo > 0
	case t.returns:
		m := t.p.Machine
		return t.loadsTo+t.storesTo > 0 || t.unread.Minus(ir.SetOf(m.IntResults...)) != ir.RegSet{}
	}
	// A wrapper that reads its stack arguments has few, and moves them by a few words at most.
	const mostArguments, farthestMove = 256, 64
	if t.storesTo > mostArguments {
		return true
	}
	return (t.loadsTo > 0) != (t.storesTo > 0) || t.loadsTo > t.storesTo+farthestMove
}
