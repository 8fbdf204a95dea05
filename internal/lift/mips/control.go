package mips

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// transfer lifts a jump or a branch with its delay slot.
func (x *inst) transfer(slot decoded) {
	to := ir.Inst{Op: ir.Jump, Imm: int64(x.target(x.Addr))}
	if x.links {
		to.Op = ir.Call
	}
	switch x.kind {
	case jump:
		if x.match == jalx {
			to.Imm |= 1
		}
		x.delaySlot(slot)
		x.finish(to)
	case jumpRegister:
		x.jumpRegister(to.Op, slot)
	case branchOnFloat:
		x.branch(to, x.condition(), none, slot)
	default:
		x.branch(to, x.rs(), x.ifUsed('t', x.rt()), slot)
	}
}

// delaySlot lifts the instruction in a delay slot, and returns the registers that it sets.
func (x *inst) delaySlot(slot decoded) (written ir.RegSet) {
	own, first := x.decoded, len(x.Out)
	x.decoded, x.Addr = slot, x.Addr+word
	x.lift()
	x.decoded, x.Addr = own, x.Addr-word
	for _, in := range x.Out[first:] {
		written.Add(in.Dst)
	}
	written.Remove(none)
	return written
}

// finish emits the transfer itself, unless the delay slot has already ended the path.
func (x *inst) finish(in ir.Inst) {
	if n := len(x.Out); n == 0 || x.Out[n-1].Addr != x.Addr+word || x.Out[n-1].Op < ir.Return {
		x.Emit(in)
	}
}

// afterSlot lifts a delay slot, and returns registers with the values that a and b had before it.
//
//	beqz v0, done
//	li   v0, 1      // the branch still tests the old v0
func (x *inst) afterSlot(slot decoded, a, b ir.Reg) (ir.Reg, ir.Reg) {
	first := len(x.Out)
	written := x.delaySlot(slot)
	if !written.Has(a) && !written.Has(b) {
		return a, b
	}
	x.Out = x.Out[:first]
	if written.Has(a) {
		a = x.Copy(word, none, a)
	}
	if written.Has(b) {
		b = x.Copy(word, none, b)
	}
	x.delaySlot(slot)
	return a, b
}

func (x *inst) jumpRegister(op ir.Op, slot decoded) {
	if op == ir.Jump && x.rs() == ra {
		x.delaySlot(slot)
		x.finish(ir.Inst{Op: ir.Return})
		return
	}
	target, _ := x.afterSlot(slot, x.read(x.rs()), none)
	x.finish(ir.Inst{Op: op, A: target})
}

// branch goes to a target if the instruction's condition holds between a and b.
func (x *inst) branch(to ir.Inst, a, b ir.Reg, slot decoded) {
	next := x.Addr + 2*word
	isConstant := a == b
	holdsOfEquals := x.cond == ir.Equal || x.cond == ir.NotNegative || x.cond == ir.LessEqual
	if a == none {
		a, b = b, a
	}
	switch {
	case x.links && isConstant && (!holdsOfEquals || uint64(to.Imm) == next): // it only reads the program counter
		x.Address(word, ra, next)
		x.delaySlot(slot)
	case isConstant && holdsOfEquals:
		x.delaySlot(slot)
		x.finish(to)
	case isConstant && x.likely:
	case isConstant:
		x.delaySlot(slot)
	case x.likely:
		x.Compare(word, a, emit.Reg(b))
		x.Branch(x.cond.Not(), next)
		x.delaySlot(slot)
		x.finish(to)
	case slot.kind == trap || slot.kind == resume:
		x.delaySlot(slot)
	default:
		a, b = x.afterSlot(slot, a, b)
		if x.Compare(word, a, emit.Reg(b)); x.links {
			x.Branch(x.cond.Not(), next)
			x.Emit(to)
		} else {
			x.Branch(x.cond, uint64(to.Imm))
		}
	}
}
