// Package emit helps a lifter to write down the operations of one instruction.
//
// A method that takes a destination returns it, and takes a fresh temporary when given ir.None.
package emit

import "github.com/retyper/retyper/internal/ir"

// Buffer collects operations.
type Buffer struct {
	Out   []ir.Inst
	Addr  uint64 // of the instruction being lifted
	temps uint8
}

// Operand is a register or, when Reg is ir.None, a constant.
type Operand struct {
	Reg ir.Reg
	Imm int64
}

// Reg returns a register as an operand.
func Reg(r ir.Reg) Operand { return Operand{Reg: r} }

// Imm returns a constant as an operand.
func Imm(value int64) Operand { return Operand{Imm: value} }

// Mem is the address Base + Index*Scale + Disp.
type Mem struct {
	Disp        int64
	Base, Index ir.Reg
	Scale       uint8
	Attr        ir.Attr
}

// Plus returns the address n bytes further on.
func (m Mem) Plus(n int64) Mem {
	m.Disp += n
	return m
}

// With returns the address with further attributes for its access.
func (m Mem) With(attr ir.Attr) Mem {
	m.Attr |= attr
	return m
}

// SignExtend returns the low size bytes of value as a signed number.
func SignExtend(value int64, size uint8) int64 {
	shift := 64 - 8*min(size, 8)
	return value << shift >> shift
}

// Temp returns a temporary. They are handed out in rotation, so a long instruction may use any
// number as long as each is short-lived.
func (b *Buffer) Temp() ir.Reg {
	t := ir.Temp + ir.Reg(b.temps)
	if b.temps++; t == ir.NumRegs-1 {
		b.temps = 0
	}
	return t
}

// Emit appends an operation.
func (b *Buffer) Emit(in ir.Inst) {
	in.Addr = b.Addr
	b.Out = append(b.Out, in)
}

// Define appends an operation that has a result.
func (b *Buffer) Define(in ir.Inst) ir.Reg {
	if in.Dst == ir.None {
		in.Dst = b.Temp()
	}
	b.Emit(in)
	return in.Dst
}

// Const sets dst to the low size bytes of value.
func (b *Buffer) Const(size uint8, dst ir.Reg, value int64) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Const, Size: size, Dst: dst, Imm: SignExtend(value, size)})
}

// Address sets dst to an address that comes from the program counter.
func (b *Buffer) Address(size uint8, dst ir.Reg, addr uint64) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Address, Size: size, Dst: dst, Imm: int64(addr)})
}

// Copy sets dst to src.
func (b *Buffer) Copy(size uint8, dst, src ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Copy, Size: size, Dst: dst, A: src})
}

// CopyFloat is Copy for an opcode that is meant for floats.
func (b *Buffer) CopyFloat(size uint8, dst, src ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Copy, Size: size, Dst: dst, A: src, Attr: ir.Float})
}

// Move sets dst to an operand.
func (b *Buffer) Move(size uint8, dst ir.Reg, src Operand) ir.Reg {
	if src.Reg == ir.None {
		return b.Const(size, dst, src.Imm)
	}
	return b.Copy(size, dst, src.Reg)
}

// InReg returns a register that holds an operand.
func (b *Buffer) InReg(size uint8, src Operand) ir.Reg {
	if src.Reg == ir.None {
		return b.Const(size, ir.None, src.Imm)
	}
	return src.Reg
}

// Load sets dst to the size bytes at m.
func (b *Buffer) Load(size uint8, dst ir.Reg, m Mem) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Load, Size: size, Dst: dst, A: m.Base, B: m.Index, Scale: m.Scale, Imm: m.Disp, Attr: m.Attr})
}

// Store sets the size bytes at m to src.
func (b *Buffer) Store(size uint8, m Mem, src ir.Reg) {
	b.Emit(ir.Inst{Op: ir.Store, Size: size, C: src, A: m.Base, B: m.Index, Scale: m.Scale, Imm: m.Disp, Attr: m.Attr})
}

// Lea sets dst to the address m.
func (b *Buffer) Lea(size uint8, dst ir.Reg, m Mem) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Lea, Size: size, Dst: dst, A: m.Base, B: m.Index, Scale: m.Scale, Imm: m.Disp})
}

// Binary sets dst to x op y.
func (b *Buffer) Binary(op ir.Op, size uint8, dst, x ir.Reg, y Operand) ir.Reg {
	return b.WithSign(op, ir.NoSign, size, dst, x, y)
}

// WithSign is Binary for an operation that depends on sign.
func (b *Buffer) WithSign(op ir.Op, sign ir.Sign, size uint8, dst, x ir.Reg, y Operand) ir.Reg {
	return b.Define(ir.Inst{Op: op, Sign: sign, Size: size, Dst: dst, A: x, B: y.Reg, Imm: SignExtend(y.Imm, size)})
}

// Negate sets dst to -x.
func (b *Buffer) Negate(size uint8, dst, x ir.Reg) ir.Reg {
	return b.Binary(ir.Sub, size, dst, b.Const(size, ir.None, 0), Reg(x))
}

// Mix sets dst to some integer function of x and, unless it is ir.None, y.
func (b *Buffer) Mix(size uint8, dst, x, y ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Mix, Size: size, Dst: dst, A: x, B: y})
}

// Compare sets the flags from x and y.
func (b *Buffer) Compare(size uint8, x ir.Reg, y Operand) {
	b.Binary(ir.Compare, size, ir.Flags, x, y)
}

// CompareFloat sets the flags from the floats x and y; y is ir.None for zero.
func (b *Buffer) CompareFloat(size uint8, x, y ir.Reg) {
	b.Emit(ir.Inst{Op: ir.Compare, Size: size, Dst: ir.Flags, A: x, B: y, Attr: ir.Float})
}

// Extend sets dst to the low from bytes of src, extended.
func (b *Buffer) Extend(sign ir.Sign, size, from uint8, dst, src ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Extend, Sign: sign, Size: size, From: from, Dst: dst, A: src})
}

// Insert replaces the low from bytes of dst with src.
func (b *Buffer) Insert(size, from uint8, dst, src ir.Reg) {
	b.Emit(ir.Inst{Op: ir.Insert, Size: size, From: from, Dst: dst, A: dst, B: src})
}

// Pack sets dst to the low halves of low and high.
func (b *Buffer) Pack(size uint8, dst, low, high ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Pack, Size: size, Dst: dst, A: low, B: high})
}

// Element returns a register whose low bytes are those of the 8-byte lane from offset on.
func (b *Buffer) Element(lane ir.Reg, offset uint8) ir.Reg {
	if offset == 0 {
		return lane
	}
	return b.Binary(ir.Shr, 8, ir.None, lane, Imm(8*int64(offset)))
}

// SetElement replaces the size bytes at offset in an 8-byte lane with src.
func (b *Buffer) SetElement(lane ir.Reg, offset, size uint8, src ir.Reg) {
	switch {
	case size == 8:
		b.Copy(8, lane, src)
	case offset == 0:
		b.Insert(8, size, lane, src)
	case size == 4:
		b.Pack(8, lane, lane, src)
	default:
		b.Clobber(8, lane, lane, b.Copy(size, ir.None, src))
	}
}

// CopyPair copies two 8-byte lanes at once: either source may be either destination.
func (b *Buffer) CopyPair(dstLow, dstHigh, low, high ir.Reg) {
	if high == dstLow && low != dstLow {
		high = b.Copy(8, ir.None, high)
	}
	if low != dstLow {
		b.Copy(8, dstLow, low)
	}
	if high != dstHigh {
		b.Copy(8, dstHigh, high)
	}
}

// Set sets dst to whether cond holds.
func (b *Buffer) Set(cond ir.Cond, size uint8, dst ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Set, Cond: cond, Size: size, Dst: dst})
}

// Select sets dst to x if cond holds, else to y.
func (b *Buffer) Select(cond ir.Cond, size uint8, dst, x, y ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Select, Cond: cond, Size: size, Dst: dst, A: x, B: y})
}

// FloatOp sets dst to floating-point arithmetic on up to three registers.
func (b *Buffer) FloatOp(size uint8, dst, x, y, z ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.FloatOp, Size: size, Dst: dst, A: x, B: y, C: z})
}

// ToFloat converts an integer to a float.
func (b *Buffer) ToFloat(sign ir.Sign, size, from uint8, dst, src ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.ToFloat, Sign: sign, Size: size, From: from, Dst: dst, A: src})
}

// Resize converts a float to a float of another size.
func (b *Buffer) Resize(size, from uint8, dst, src ir.Reg) ir.Reg {
	if size == from {
		return b.CopyFloat(size, dst, src)
	}
	return b.Define(ir.Inst{Op: ir.ToFloat, Attr: ir.Float, Size: size, From: from, Dst: dst, A: src})
}

// ToInt converts a float to an integer.
func (b *Buffer) ToInt(sign ir.Sign, size, from uint8, dst, src ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.ToInt, Sign: sign, Size: size, From: from, Dst: dst, A: src})
}

// Clobber sets dst to something unknown, computed from x and y unless they are ir.None.
func (b *Buffer) Clobber(size uint8, dst, x, y ir.Reg) ir.Reg {
	return b.Define(ir.Inst{Op: ir.Clobber, Size: size, Dst: dst, A: x, B: y})
}

// SinglesOp sets dst to arithmetic on lanes that each hold two floats.
func (b *Buffer) SinglesOp(dst, x, y ir.Reg) {
	b.Emit(ir.Inst{Op: ir.Clobber, Size: 8, From: 4, Dst: dst, A: x, B: y})
}

// IntsOp sets dst to arithmetic on lanes that each hold two 32-bit integers.
func (b *Buffer) IntsOp(dst, x, y ir.Reg) {
	b.Emit(ir.Inst{Op: ir.Clobber, Size: 8, Attr: ir.Wide, Dst: dst, A: x, B: y})
}

// Forget sets registers to something unknown.
func (b *Buffer) Forget(size uint8, regs ...ir.Reg) {
	for _, r := range regs {
		b.Clobber(size, r, ir.None, ir.None)
	}
}

// Branch goes to target if cond holds of the flags.
func (b *Buffer) Branch(cond ir.Cond, target uint64) {
	b.Emit(ir.Inst{Op: ir.Branch, Cond: cond, Imm: int64(target)})
}

// BranchOn goes to target if cond holds of a Compare or Test of x with y. The flags are kept.
func (b *Buffer) BranchOn(op ir.Op, size uint8, x ir.Reg, y int64, cond ir.Cond, target uint64) {
	flags := b.Binary(op, size, ir.None, x, Imm(y))
	b.Emit(ir.Inst{Op: ir.Branch, Cond: cond, A: flags, Imm: int64(target)})
}

// Finish returns the operations, with a Nop if none was added to the first start.
func (b *Buffer) Finish(start int) []ir.Inst {
	if len(b.Out) == start {
		b.Emit(ir.Inst{Op: ir.Nop})
	}
	return b.Out
}
