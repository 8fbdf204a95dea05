package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// helperOf returns the helper that a call goes to, or notHelper.
func (d *decoder) helperOf(call *ir.Inst) *helper {
	var to model.Destination
	switch target := d.regs.Get(call.A); {
	case d.expansions >= maxExpansions:
		return notHelper
	case call.A == ir.None:
		to = d.p.Resolve(uint64(call.Imm))
	case target.Kind == abstract.ImportAddr:
		to = d.p.ImportAt(uint64(target.N))
	case target.Kind == abstract.Address:
		to = d.p.Resolve(uint64(target.N))
	default:
		return notHelper
	}
	h := d.helpers.at(to)
	isTail := call.Attr&model.TailCall != 0
	switch {
	case h.kind == ordinary, h.kind == returner && !isTail:
		return notHelper
	case isTail && d.helpers.isUnrolledLoop(to.Entry):
		return notHelper
	case h.kind == empty && (isTail || !d.beforePrologue()):
		return notHelper
	case to.Entry != model.Nowhere && !d.helpers.isUnrolledLoop(to.Entry):
		d.Called, d.Callees = append(d.Called, to.Entry), append(d.Callees, to.Entry)
	}
	d.expansions++
	return h
}

// maxExpansions bounds the helpers that one instruction expands to, since they may call each other.
const maxExpansions = 8

// beforePrologue reports whether the latest operation is the first of the function to do anything.
func (d *decoder) beforePrologue() bool {
	const landingMarks = 2 // such as endbr64
	before := d.Code[:len(d.Code)-1]
	return len(before) <= landingMarks && !slices.ContainsFunc(before, func(in ir.Inst) bool { return in.Op != ir.Nop })
}

// expandCall replaces the call at a position, if it goes to a helper, and reports whether it did.
func (d *decoder) expandCall(i int) bool {
	call, m := d.Code[i], d.p.Machine
	if d.isRetpoline(&call) {
		jump := []ir.Inst{moveStack(m, -int64(m.ReturnAddress)), {Op: ir.Jump, Imm: call.Imm}}
		d.Code = slices.Replace(d.Code, i, i+1, placedAt(call.Addr, jump)...)
		return true
	}
	if d.isFarJump(&call) {
		d.Code[i] = ir.Inst{Addr: call.Addr, Op: ir.Jump, Imm: call.Imm}
		return true
	}
	h := d.helperOf(&call)
	if h.kind == switcher {
		_, next, _ := m.Lift(nil, call.Addr)
		d.Code = slices.Replace(d.Code, i, i+1, placedAt(call.Addr, h.table.jump(m, next))...)
		return true
	}
	if h.kind == dispatcher {
		d.Code[i].A, d.Code[i].Imm = h.target, 0
	}
	if h.kind != inlined && h.kind != empty {
		return false
	}
	code := slices.Concat([]ir.Inst{{}}, h.code)
	if word := int64(m.ReturnAddress); h.pushes && word > 0 {
		push := []ir.Inst{
			{Op: ir.Clobber, Size: uint8(word), Dst: ir.Temp},
			{Op: ir.Store, Size: uint8(word), A: m.StackPointer, Imm: -word, C: ir.Temp},
			moveStack(m, -word),
		}
		code = slices.Concat(push, h.code, []ir.Inst{moveStack(m, word)})
	}
	d.Code = slices.Replace(d.Code, i, i+1, placedAt(call.Addr, code)...)
	return true
}

// placedAt gives the address of a call site to the calls in a helper's code, and to the operations
// that come from no instruction.
func placedAt(site uint64, code []ir.Inst) []ir.Inst {
	for i := range code {
		if code[i].Addr == 0 || code[i].Op == ir.Call {
			code[i].Addr = site
		}
	}
	return code
}

// expandJump emits the effect of a jump to an inlined helper, which then returns for the function.
func (d *decoder) expandJump(site uint64, h *helper) {
	code, first := placedAt(site, slices.Clone(h.code)), len(d.Code)
	if !h.tail {
		d.Code = append(append(d.Code, code...), ir.Inst{Addr: site, Op: ir.Return})
		d.interpret(first, 0)
		return
	}
	if d.Code = append(d.Code, code[:len(code)-1]...); d.interpret(first, 0) {
		d.leave(code[len(code)-1], true)
	}
}
