package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// conditions are in the order of the low four bits of jcc, setcc and cmovcc.
var conditions = [16]ir.Cond{
	ir.Other, ir.Other, ir.Below, ir.AboveEqual, ir.Equal, ir.NotEqual, ir.BelowEqual, ir.Above,
	ir.Negative, ir.NotNegative, ir.Other, ir.Other, ir.Less, ir.GreaterEqual, ir.LessEqual, ir.Greater,
}

// oneByte lifts an opcode of the first table, and reports whether it is an instruction.
func (x *inst) oneByte() bool {
	switch op := x.opcode; {
	case op < 0x40 && op&7 < 6:
		x.arithmeticRow()
	case op&0xf0 == 0x40:
		x.step(x.inOpcode(x.size), op&8 != 0)
	case op&0xf8 == 0x50:
		x.push(x.inOpcode(x.word).reg)
	case op&0xf8 == 0x58:
		x.pop(x.inOpcode(x.slot()))
	case op&0xf0 == 0x70:
		x.Branch(conditions[op&15], x.target())
	case op&0xf8 == 0x90:
		x.exchange(x.inOpcode(x.size), accumulator(x.size))
	case op&0xf8 == 0xb0:
		x.set(x.inOpcode(1), x.imm)
	case op&0xf8 == 0xb8:
		x.set(x.inOpcode(x.size), x.imm)
	case op&0xf8 == 0xd8:
		x.x87()
	default:
		return x.single()
	}
	return true
}

// single lifts the common opcodes that do not come in rows.
func (x *inst) single() bool {
	size := x.sizeByOpcode()
	switch x.opcode {
	case 0x63: // movsxd; arpl in 32-bit code
		if x.size == 8 {
			x.extendRM(ir.Signed, 4)
		} else if x.word == 8 {
			x.move(x.regField(x.size), x.rmField(x.size))
		}
	case 0x68, 0x6a:
		x.push(x.Const(x.slot(), none, x.imm))
	case 0x69, 0x6b:
		x.multiply(x.read(x.rmField(size)), emit.Imm(x.imm))
	case 0x80, 0x81, 0x82, 0x83:
		x.arithmetic(x.digit(), x.rmField(size), emit.Imm(x.imm))
	case 0x84, 0x85:
		if p := x.regField(size); p == x.rmField(size) {
			x.flagsOf(size, x.read(p))
		} else {
			x.test(x.rmField(size), emit.Reg(x.read(p)))
		}
	case 0x86, 0x87:
		x.exchange(x.rmField(size), x.regField(size))
	case 0x88, 0x89:
		x.move(x.rmField(size), x.regField(size))
	case 0x8a, 0x8b:
		x.move(x.regField(size), x.rmField(size))
	case 0x8d:
		x.lea()
		return x.isMem
	case 0x8f:
		x.pop(x.rmField(x.slot()))
		return x.digit() == 0
	case 0x98: // cbw, cwde, cdqe
		p := accumulator(x.size)
		x.write(p, x.Extend(ir.Signed, p.size, p.size/2, whole(p), rax))
	case 0x99: // cwd, cdq, cqo
		p := place{reg: rdx, size: size}
		x.write(p, x.WithSign(ir.Shr, ir.Signed, size, whole(p), rax, emit.Imm(8*int64(size)-1)))
	case 0xa0, 0xa1:
		x.move(accumulator(size), x.rmField(size))
	case 0xa2, 0xa3:
		x.move(x.rmField(size), accumulator(size))
	case 0xa4, 0xa5, 0xa6, 0xa7, 0xaa, 0xab, 0xac, 0xad, 0xae, 0xaf:
		x.stringOp(size)
	case 0xa8, 0xa9:
		x.test(accumulator(size), emit.Imm(x.imm))
	case 0xc0, 0xc1:
		x.shift(x.rmField(size), emit.Imm(x.imm&63))
	case 0xd0, 0xd1:
		x.shift(x.rmField(size), emit.Imm(1))
	case 0xd2, 0xd3:
		x.shift(x.rmField(size), emit.Reg(x.Copy(1, none, rcx)))
	case 0xc2, 0xc3, 0xca, 0xcb, 0xcf:
		x.Emit(ir.Inst{Op: ir.Return, Imm: x.imm & 0xffff})
	case 0xc6, 0xc7:
		return x.moveImmediate(size)
	case 0xc9: // leave
		x.Copy(x.word, rsp, rbp)
		x.pop(place{reg: rbp, size: x.word})
	case 0xe8:
		x.call()
	case 0xe9, 0xeb:
		x.Emit(ir.Inst{Op: ir.Jump, Imm: int64(x.target())})
	case 0xf6, 0xf7:
		x.unary(x.rmField(size))
	case 0xfe, 0xff:
		return x.groupFF(size)
	default:
		x.rare()
	}
	return true
}

// rare lifts the one-byte opcodes that compilers seldom use. Those not listed change no register
// that is tracked.
func (x *inst) rare() {
	switch x.opcode {
	case 0x06, 0x0e, 0x16, 0x1e, 0x9c: // push a segment or the flags
		x.push(x.Clobber(x.slot(), none, none, none))
	case 0x07, 0x17, 0x1f: // pop a segment
		x.moveStack(int64(x.slot()))
	case 0x9d: // popf
		x.moveStack(int64(x.slot()))
		x.forgetFlags()
	case 0x27, 0x2f, 0x37, 0x3f, 0x9f, 0xd4, 0xd5: // decimal adjustments, lahf
		x.forget(accumulator(2))
	case 0x60: // pusha
		x.moveStack(-8 * int64(x.slot()))
	case 0x61: // popa
		x.moveStack(8 * int64(x.slot()))
		x.Forget(4, rax, rcx, rdx, rbx, rbp, rsi, rdi)
	case 0x6c, 0x6d: // ins
		x.Clobber(x.word, rdi, rdi, none)
	case 0x6e, 0x6f: // outs
		x.Clobber(x.word, rsi, rsi, none)
	case 0x8c: // mov from a segment
		if x.isMem {
			x.size = 2
		}
		x.forget(x.rmField(x.size))
	case 0x9a: // far call
		x.Emit(ir.Inst{Op: ir.Call, A: x.Clobber(x.word, none, none, none)})
	case 0x9e: // sahf
		x.Clobber(2, ir.Flags, rax, none)
	case 0xc4, 0xc5: // les, lds
		x.move(x.regField(x.size), x.rmField(x.size))
	case 0xc8: // enter
		x.push(rbp)
		x.Copy(x.word, rbp, rsp)
		x.moveStack(-(x.imm & 0xffff))
	case 0xcc, 0xea, 0xf1, 0xf4: // int3, far jump, int1, hlt
		x.Emit(ir.Inst{Op: ir.Trap})
	case 0xcd:
		const fastFail, linux = 0x29, 0x80
		switch vector := uint8(x.imm); {
		case vector == fastFail || vector == 3:
			x.Emit(ir.Inst{Op: ir.Trap})
		case vector == linux && x.word == 4:
			x.Emit(ir.SystemCall(4, rax, rax))
		default:
			x.Clobber(4, rax, rax, none)
		}
	case 0xd7: // xlat
		index := x.Extend(ir.Unsigned, x.word, 1, none, rax)
		x.write(accumulator(1), x.Load(1, none, emit.Mem{Base: rbx, Index: index, Scale: 1}))
	case 0xe0, 0xe1, 0xe2: // loop
		x.Binary(ir.Add, x.word, rcx, rcx, emit.Imm(-1))
		x.BranchOn(ir.Compare, x.word, rcx, 0, ir.NotEqual, x.target())
	case 0xe3: // jrcxz
		x.BranchOn(ir.Compare, x.word, rcx, 0, ir.Equal, x.target())
	case 0xe4, 0xe5, 0xec, 0xed: // in
		x.forget(accumulator(x.sizeByOpcode()))
	case 0xf8, 0xf9: // clc, stc
		x.forgetFlags()
	}
}

func (x *inst) moveImmediate(size uint8) bool {
	switch {
	case x.digit() == 0:
		x.set(x.rmField(size), x.imm)
	case x.modRM != 0xf8:
		return false
	case x.opcode == 0xc7: // xbegin
		x.Clobber(4, rax, rax, none)
		x.forgetFlags()
		x.Branch(ir.Other, x.target())
	}
	return true
}

func (x *inst) groupFF(size uint8) bool {
	digit := x.digit()
	switch {
	case digit < 2:
		x.step(x.rmField(size), digit == 1)
	case size == 1 || digit == 7:
		return false
	case digit < 4:
		x.Emit(ir.Inst{Op: ir.Call, A: x.read(x.rmField(x.word))})
	case digit < 6:
		x.Emit(ir.Inst{Op: ir.Jump, A: x.read(x.rmField(x.word))})
	default:
		x.push(x.read(x.rmField(x.slot())))
	}
	return true
}

// call recognises the two ways in which 32-bit code reads the program counter.
func (x *inst) call() {
	if x.word == 4 {
		code := x.memory(x.target())
		switch {
		case x.imm == 0 && len(code) > 0 && code[0]&0xf8 == 0x58: // call next; pop r
			x.Address(4, gpr(code[0]&7), x.next)
			x.next++
			return
		case len(code) >= 4 && code[0] == 0x8b && code[1]&0xc7 == 4 && code[2] == 0x24 && code[3] == 0xc3: // mov r, [esp]; ret
			x.Address(4, gpr(code[1]>>3), x.next)
			return
		}
	}
	x.Emit(ir.Inst{Op: ir.Call, Imm: int64(x.target())})
}

func (x *inst) lea() {
	p, m := x.regField(x.size), x.mem
	switch {
	case x.relative:
		x.write(p, x.Address(p.size, whole(p), uint64(m.Disp)))
	case m.Base == none && m.Index == none:
		x.set(p, m.Disp)
	case m.Base == p.reg && m.Index == none && m.Disp == 0 && p.size == x.word: // padding
	default:
		x.write(p, x.Lea(p.size, whole(p), m))
	}
}

func (x *inst) exchange(p, q place) {
	if p == q {
		return
	}
	old := x.read(p)
	if old == p.reg {
		old = x.Copy(p.size, none, old)
	}
	x.move(p, q)
	x.write(q, old)
}

// stringOp lifts movs, cmps, stos, lods and scas.
func (x *inst) stringOp(size uint8) {
	repeated := x.prefix >= prefixF3
	from, to := emit.Mem{Base: rsi, Attr: ir.Wide | x.mem.Attr}, emit.Mem{Base: rdi, Attr: ir.Wide}
	moved := ir.SetOf(rdi)
	switch x.opcode &^ 1 {
	case 0xa4:
		x.Store(size, to, x.Load(size, none, from))
		moved.Add(rsi)
	case 0xa6:
		x.Compare(size, x.Load(size, none, from), emit.Reg(x.Load(size, none, to)))
		moved.Add(rsi)
	case 0xaa:
		x.Store(size, to, rax)
	case 0xac:
		x.write(accumulator(size), x.Load(size, none, from))
		moved = ir.SetOf(rsi)
	case 0xae:
		x.Compare(size, rax, emit.Reg(x.Load(size, none, to)))
	}
	for r := rsi; r <= rdi; r++ {
		switch {
		case !moved.Has(r):
		case repeated:
			x.Clobber(x.word, r, r, rcx)
		default:
			x.Binary(ir.Add, x.word, r, r, emit.Imm(int64(size)))
		}
	}
	if repeated {
		x.Clobber(x.word, rcx, rcx, none)
	}
}
