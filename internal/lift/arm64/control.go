package arm64

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) target(low, width uint8) uint64 { return x.Addr + uint64(4*x.signed(low, width)) }

// control lifts branches, exceptions and system instructions.
func (x *inst) control() bool {
	switch {
	case x.is(0xfc000000, 0x14000000):
		x.Emit(ir.Inst{Op: ir.Jump, Imm: int64(x.target(0, 26))})
	case x.is(0xfc000000, 0x94000000):
		x.Emit(ir.Inst{Op: ir.Call, Imm: int64(x.target(0, 26))})
	case x.is(0xff00000e, 0x5400000e): // b.al
		x.Emit(ir.Inst{Op: ir.Jump, Imm: int64(x.target(5, 19))})
	case x.is(0xff000000, 0x54000000):
		x.Branch(x.cond(0), x.target(5, 19))
	case x.is(0x7e000000, 0x34000000): // cbz, cbnz
		x.BranchOn(ir.Compare, x.size(), x.read(x.size(), rd), 0, emit.Conditions[x.bits(24, 1)], x.target(5, 19))
	case x.is(0x7e000000, 0x36000000):
		x.testBit()
	case x.is(0xfe1f0000, 0xd61f0000):
		x.branchToRegister()
	case x.is(0xffffffff, 0xd4000001): // svc 0
		x.Emit(ir.SystemCall(8, x0, none))
	case x.is(0xffe00000, 0xd4000000): // svc, hvc, smc
		x.Forget(8, x0)
	case x.is(0xff000000, 0xd4000000): // brk, hlt
		x.Emit(ir.Inst{Op: ir.Trap})
	case x.is(0xffffffe0, 0xd53bd040): // mrs from tpidr_el0
		x.Load(8, x.reg(rd), emit.Mem{Attr: ir.Thread})
	case x.is(0xffe00000, 0xd5200000): // mrs, sysl
		x.Forget(8, x.reg(rd))
	case x.is(0xffffffe0, 0xd51b4200): // msr to nzcv
		x.Clobber(4, ir.Flags, x.reg(rd), none)
	case x.is(0xfff00000, 0xd5100000), x.is(0xfff80000, 0xd5080000): // msr, sys
		x.Clobber(8, none, x.reg(rd), none)
	case x.is(0xfff80000, 0xd5000000): // hints, among them pac and bti, and barriers
	default:
		return false
	}
	return true
}

// testBit lifts tbz and tbnz. On the top bit they are signed comparisons with zero.
func (x *inst) testBit() {
	size, set := x.size(), x.bits(24, 1)
	r, target := x.read(size, rd), x.target(5, 14)
	if n := x.bits(19, 5); n == 31 {
		x.BranchOn(ir.Compare, size, r, 0, [2]ir.Cond{ir.NotNegative, ir.Negative}[set], target)
	} else {
		x.BranchOn(ir.Test, size, r, 1<<(32*x.bits(31, 1)+n), emit.Conditions[set], target)
	}
}

// branchToRegister lifts br, blr and ret, with or without authentication.
func (x *inst) branchToRegister() {
	switch x.bits(21, 3) {
	case 0:
		x.Emit(ir.Inst{Op: ir.Jump, A: x.read(8, rn)})
	case 1:
		x.Emit(ir.Inst{Op: ir.Call, A: x.read(8, rn)})
	default:
		x.Emit(ir.Inst{Op: ir.Return})
	}
}
