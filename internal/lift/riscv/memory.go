package riscv

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) memoryAccess() {
	if x.kind == push || x.kind == pop {
		x.pushOrPop()
		return
	}
	at := emit.Mem{Base: x.source(x.rs1), Disp: x.imm}
	if x.rd >= f0 || x.rs2 >= f0 {
		at.Attr = ir.Float
	}
	switch x.kind {
	case load:
		if x.sign == ir.NoSign {
			x.Load(x.size, x.rd, at)
		} else {
			x.LoadExtended(x.sign, x.word, x.size, x.rd, at)
		}
	case store:
		x.Store(x.size, at, x.read(x.rs2))
	case storeConditional:
		x.Store(x.size, at, x.read(x.rs2))
		x.Forget(4, x.rd) // whether it failed
	case atomic:
		old, value := x.Load(x.size, none, at), x.read(x.rs2)
		if x.op != ir.Copy {
			value = x.Binary(x.op, x.size, none, old, emit.Reg(value))
		}
		if x.Store(x.size, at, value); x.rd != none {
			x.Copy(x.size, x.rd, old)
		}
	}
}

// saved returns the nth of the s registers.
func saved(n ir.Reg) ir.Reg {
	if n < 2 {
		return s0 + n
	}
	return s2 + n - 2
}

// The list of a push or a pop is in rs1. The shortest has only ra, and the longest adds both s10 and s11.
const shortestList, longestList = 4, 15

// savedCount is how many s registers a push or a pop moves.
func savedCount(d decoded) ir.Reg {
	if d.rs1 == longestList {
		return 12
	}
	return d.rs1 - shortestList
}

// frameChange is what a push or a pop adds to the stack pointer.
func (l lifter) frameChange(d decoded) int64 {
	const align = 16
	size := (int64(savedCount(d)+1)*int64(l.word)+align-1)/align*align + d.imm
	if d.kind == push {
		return -size
	}
	return size
}

// pushOrPop moves the registers of the list, which lie at the top of the frame with ra lowest.
func (x *inst) pushOrPop() {
	change, count := x.frameChange(x.decoded), savedCount(x.decoded)
	at := emit.Mem{Base: sp, Disp: max(change, 0) - int64(count+1)*int64(x.word)}
	for n, r := ir.Reg(0), ra; n <= count; n, r, at = n+1, saved(n), at.Plus(int64(x.word)) {
		if x.kind == push {
			x.Store(x.word, at, r)
		} else {
			x.Load(x.word, r, at)
		}
	}
	if x.Binary(ir.Add, x.word, sp, sp, emit.Imm(change)); x.count != 0 {
		x.Const(x.word, a0, 0)
	}
	if x.op == ir.Return {
		x.Emit(ir.Inst{Op: ir.Return})
	}
}
