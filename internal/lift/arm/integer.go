package arm

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// lift lifts the current instruction. Only a direct branch heeds its condition.
func (x *inst) lift() {
	switch k := x.kind; {
	case k == nop:
	case k == compare:
		x.compare()
	case k < floatOp:
		x.integer()
	case k < load:
		x.float()
	case k < supervisor:
		x.transfer()
	default:
		x.control()
	}
}

// value returns a register that holds the value of r.
func (x *inst) value(r ir.Reg) ir.Reg {
	if r == pc {
		return x.Address(4, none, uint64(x.pcValue()))
	}
	return r
}

func (x *inst) read(f field) ir.Reg { return x.value(x.reg(f)) }

// writable is r as a destination: a value for pc goes to a temporary.
func writable(r ir.Reg) ir.Reg {
	if r == pc {
		return none
	}
	return r
}

func (x *inst) dst(f field) ir.Reg { return writable(x.reg(f)) }

// operand2 is the immediate, or rm after its shift. A shifted value goes to dst.
func (x *inst) operand2(dst ir.Reg) emit.Operand {
	if !x.has(rm) {
		return emit.Imm(x.imm())
	}
	r, kind, count := x.read(rm), uint8(x.fields[shiftKind]), emit.Imm(int64(x.shiftBy()))
	switch {
	case x.has(rr):
		count = emit.Reg(x.read(rr))
	case kind == 0 && count.Imm == 0:
		return emit.Reg(r)
	}
	return emit.Reg(x.Shift(kind, 4, dst, r, count))
}

func (x *inst) not(dst ir.Reg, b emit.Operand) emit.Operand {
	if b.Reg == none {
		return emit.Imm(^b.Imm)
	}
	return emit.Reg(x.Binary(ir.Xor, 4, dst, b.Reg, emit.Imm(-1)))
}

// assign sets dst to b, unless it was computed there.
func (x *inst) assign(dst ir.Reg, b emit.Operand) ir.Reg {
	if b.Reg != none && b.Reg == dst {
		return dst
	}
	return x.Move(4, dst, b)
}

func (x *inst) compare() {
	a, b := x.read(rn), x.operand2(none)
	switch {
	case x.op != ir.Add:
		x.Binary(x.op, 4, ir.Flags, a, b)
	case b.Reg == none:
		x.Compare(4, a, emit.Imm(-b.Imm))
	default:
		x.Compare(4, x.Binary(ir.Add, 4, none, a, b), emit.Imm(0))
	}
}

// integer lifts an instruction that computes rd.
func (x *inst) integer() {
	if x.leaves() && (x.kind == move && x.reg(rm) == lr || x.is(setsFlags) && x.reg(rn) == lr) {
		x.Emit(ir.Inst{Op: ir.Return})
		return
	}
	result := x.compute(x.dst(rd))
	switch {
	case x.leaves():
		x.Emit(ir.Inst{Op: ir.Jump, A: result})
	case x.is(setsFlags):
		x.Compare(4, result, emit.Imm(0))
	}
}

// takeFlags reports whether the instruction sets the flags, and leaves that to the caller.
func (x *inst) takeFlags() bool {
	sets := x.is(setsFlags)
	x.fields[setsFlags] = 0
	return sets
}

func (x *inst) compute(dst ir.Reg) ir.Reg {
	switch x.kind {
	case arithmetic, reverse, withCarry, inverted:
		return x.arithmetic(dst)
	case move:
		return x.assign(dst, x.operand2(dst))
	case moveNot:
		return x.assign(dst, x.not(dst, x.operand2(none)))
	case negate:
		return x.Negate(4, dst, x.read(rm))
	case moveTop:
		dst = x.read(rd)
		x.InsertBits(4, dst, emit.Imm(x.imm()), 16, 16)
	case shift:
		a := x.read(rn)
		if x.n == 0 && !x.has(rm) && x.takeFlags() {
			// Thumb tests a bit by shifting it to the top, which says nothing about sign.
			x.Binary(ir.Test, 4, ir.Flags, a, emit.Imm(0xffffffff>>x.fields[immediate]))
		}
		return x.Shift(x.n, 4, dst, a, x.operand2(none))
	case multiply:
		return x.multiply(dst)
	case multiplyLong:
		return x.multiplyLong(dst)
	case divide:
		return x.WithSign(ir.Div, x.sign, 4, dst, x.read(rn), emit.Reg(x.read(rm)))
	case extend:
		b := x.operand2(none).Reg
		if !x.has(rn) {
			return x.Extend(x.sign, 4, x.n, dst, b)
		}
		return x.Binary(ir.Add, 4, dst, x.read(rn), emit.Reg(x.Extend(x.sign, 4, x.n, none, b)))
	case extractBits:
		return x.ExtractBits(x.sign, 4, dst, x.read(rn), uint8(x.fields[shiftCount]), uint8(x.imm()))
	case insertBits:
		x.InsertBits(4, x.read(rd), emit.Reg(x.read(rn)), uint8(x.fields[shiftCount]), uint8(max(x.imm(), 1)))
	case mix:
		a, b := x.read(rn), x.read(rm)
		if a == none {
			a, b = b, a
		} else if x.has(ra) {
			a, b = x.Mix(4, none, a, b), x.read(ra)
		}
		return x.Mix(4, dst, a, b)
	case readSystem:
		if x.has(ra) {
			x.Forget(4, x.dst(ra))
		}
		x.Forget(4, dst)
	case readThread:
		x.Load(4, dst, emit.Mem{Attr: ir.Thread})
	case coprocessor:
		x.Clobber(4, x.dst(rn), x.read(rn), none)
	}
	return dst
}

func (x *inst) arithmetic(dst ir.Reg) ir.Reg {
	op, b := x.op, x.operand2(none)
	if x.reg(rn) == pc && b.Reg == none && x.kind == arithmetic && (op == ir.Add || op == ir.Sub) { // adr
		if op == ir.Sub {
			b.Imm = -b.Imm
		}
		return x.Address(4, dst, uint64(x.pcValue()&^3+uint32(b.Imm)))
	}
	a := x.read(rn)
	switch x.kind {
	case reverse:
		a, b = x.InReg(4, b), emit.Reg(a)
	case inverted:
		b = x.not(none, b)
	case withCarry:
		return x.withCarry(dst, a, b)
	}
	if op == ir.Sub && x.takeFlags() {
		x.Compare(4, a, b)
	}
	switch {
	case b == emit.Imm(0) && op != ir.And: // subs r4, r0, #0 is a move that sets the flags
		return x.Copy(4, dst, a)
	case b.Reg == none && op == ir.And:
		return x.Mask(4, dst, a, b.Imm)
	case b.Reg == a && (op == ir.Sub || op == ir.Xor):
		return x.Const(4, dst, 0)
	}
	return x.Binary(op, 4, dst, a, b)
}

func (x *inst) withCarry(dst, a ir.Reg, b emit.Operand) ir.Reg {
	if x.op == ir.Sub && a == b.Reg { // a mask from the carry alone
		return x.Negate(4, dst, x.Set(ir.Below, 4, none))
	}
	carry := x.Set(ir.AboveEqual, 4, none)
	if x.op == ir.Sub && x.takeFlags() {
		x.Compare(4, a, b)
	}
	return x.Mix(4, dst, x.Binary(x.op, 4, none, a, b), carry)
}

func (x *inst) multiply(dst ir.Reg) ir.Reg {
	a, b := x.read(rn), x.read(rm)
	if x.sign == ir.Signed { // of halfwords
		a, b = x.Extend(x.sign, 4, 2, none, a), x.Extend(x.sign, 4, 2, none, b)
	}
	if !x.has(ra) {
		return x.Binary(ir.Mul, 4, dst, a, emit.Reg(b))
	}
	product := x.Binary(ir.Mul, 4, none, a, emit.Reg(b))
	return x.Binary(x.op, 4, dst, x.read(ra), emit.Reg(product))
}

// multiplyLong puts the low half of a product in ra and the high half in dst.
func (x *inst) multiplyLong(dst ir.Reg) ir.Reg {
	a, b := x.read(rn), emit.Reg(x.read(rm))
	low := x.Binary(ir.Mul, 4, none, a, b)
	if x.op == ir.Add {
		high := x.WithSign(ir.Div, x.sign, 4, none, a, b)
		x.Binary(ir.Add, 4, x.dst(ra), x.read(ra), emit.Reg(low))
		return x.Mix(4, dst, x.read(rd), high)
	}
	dst = x.WithSign(ir.Div, x.sign, 4, dst, a, b)
	x.Copy(4, x.dst(ra), low)
	return dst
}

func (x *inst) control() {
	switch x.kind {
	case branch:
		x.branch()
	case call:
		if x.has(rm) {
			x.Emit(ir.Inst{Op: ir.Call, A: x.read(rm)})
		} else {
			x.Emit(ir.Inst{Op: ir.Call, Imm: int64(x.target())})
		}
	case compareBranch:
		x.BranchOn(ir.Compare, 4, x.reg(rn), 0, emit.Conditions[x.n], x.target())
	case tableBranch:
		entry := x.LoadExtended(ir.Unsigned, 4, x.n, none, emit.Mem{Base: x.read(rn), Index: x.read(rm), Scale: x.n})
		offset := x.Binary(ir.Shl, 4, none, entry, emit.Imm(1))
		x.Emit(ir.Inst{Op: ir.Jump, A: x.Binary(ir.Add, 4, none, x.Address(4, none, x.next), emit.Reg(offset))})
	case supervisor:
		x.Emit(ir.SystemCall(4, r0, none))
	default:
		x.Emit(ir.Inst{Op: ir.Trap})
	}
}

func (x *inst) branch() {
	switch r := x.reg(rm); {
	case r == lr:
		x.Emit(ir.Inst{Op: ir.Return})
	case r == pc: // how a Thumb stub enters A32 code
		x.Emit(ir.Inst{Op: ir.Jump, Imm: int64(x.pcValue() &^ 3)})
	case r != none:
		x.Emit(ir.Inst{Op: ir.Jump, A: r})
	case x.cond() == always:
		x.Emit(ir.Inst{Op: ir.Jump, Imm: int64(x.target())})
	default:
		x.Branch(emit.Conditions[x.cond()], x.target())
	}
}
