package riscv

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) control() {
	switch x.kind {
	case trap:
		x.Emit(ir.Inst{Op: ir.Trap})
	case breakpoint:
		const semihostingMark = 0x01f01013 // slli zero, zero, 31
		if x.decode(x.Addr-4).bits == semihostingMark {
			x.Forget(x.word, a0)
		} else {
			x.Emit(ir.Inst{Op: ir.Trap})
		}
	case system:
		x.Emit(ir.SystemCall(x.word, a0, a7))
	case resume:
		x.Emit(ir.Inst{Op: ir.Return})
	case addUpperToPC:
		x.addUpperToPC()
	case jump:
		x.transfer(x.rd, ir.Inst{Imm: int64(x.relative(x.imm))})
	case jumpRegister:
		x.jumpRegister()
	case branch:
		x.branch()
	}
}

// addUpperToPC lifts auipc. With a jalr after it, the two are one call or jump.
func (x *inst) addUpperToPC() {
	if second := x.decode(x.next); second.pattern != nil && second.kind == jumpRegister && second.rs1 == x.rd && x.rd != none {
		x.next = second.next
		x.transfer(second.rd, ir.Inst{Imm: int64(x.relative(x.imm + second.imm))})
	} else if x.rd != none {
		x.Address(x.word, x.rd, x.relative(x.imm))
	}
}

// transfer emits a call if link is a register that returns go through. A PLT entry links to t1, and jumps.
func (x *inst) transfer(link ir.Reg, to ir.Inst) {
	if to.Op = ir.Jump; link == ra || link == t0 {
		to.Op = ir.Call
	}
	x.Emit(to)
}

func (x *inst) jumpRegister() {
	switch isPlain := x.rd == none && x.imm == 0; {
	case isPlain && x.rs1 == ra:
		x.Emit(ir.Inst{Op: ir.Return})
	case isPlain && x.rs1 == t0:
		x.Emit(ir.Inst{Op: ir.Return, A: t0})
	case x.rs1 == none: // a linker's shortest way to an undefined weak function
		x.transfer(x.rd, ir.Inst{A: x.Const(x.word, none, x.imm)})
	case x.imm != 0:
		x.transfer(x.rd, ir.Inst{A: x.Binary(ir.Add, x.word, none, x.read(x.rs1), emit.Imm(x.imm))})
	default:
		x.transfer(x.rd, ir.Inst{A: x.read(x.rs1)})
	}
}

func (x *inst) branch() {
	a, b, cond := x.rs1, x.rs2, x.cond
	if a == none {
		a, b, cond = b, a, cond.Swapped()
	}
	switch {
	case b == none && cond == ir.Less:
		cond = ir.Negative
	case b == none && cond == ir.GreaterEqual:
		cond = ir.NotNegative
	}
	x.Compare(x.word, x.read(a), emit.Reg(x.source(b)))
	x.Branch(cond, x.relative(x.imm))
}
