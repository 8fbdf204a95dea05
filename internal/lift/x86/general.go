package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// general lifts an opcode of the later tables if it is no vector operation, and reports that.
func (x *inst) general() bool {
	switch {
	case x.table == table0F && !x.vex:
		return x.twoByte()
	case x.table == table0F38 && x.opcode >= 0xf0:
		if x.vex {
			x.bitManipulation()
		} else {
			x.threeByte()
		}
	case x.table == table0F3A && x.opcode == 0xf0: // rorx
		x.Mix(x.size, gpr(x.reg), x.read(x.rmField(x.size)), none)
	default:
		return false
	}
	return true
}

func (x *inst) twoByte() bool {
	switch op := x.opcode; {
	case op&0xf0 == 0x80:
		x.Branch(conditions[op&15], x.target())
	case op&0xf0 == 0x40:
		p := x.regField(x.size)
		x.write(p, x.Select(conditions[op&15], p.size, whole(p), x.read(x.rmField(p.size)), p.reg))
	case op&0xf0 == 0x90:
		x.write(x.rmField(1), x.Set(conditions[op&15], 1, none))
	case op&0xf8 == 0x18: // hints: nop, prefetch, endbr. So is rdssp, unless shadow stacks are on.
	case op&0xf8 == 0xc8: // bswap
		r := x.inOpcode(x.size).reg
		x.Mix(x.size, r, r, none)
	case op&0xe0 == 0xa0, op == 0xc0, op == 0xc1, op == 0xc3, op == 0xc7:
		x.twoByteInteger()
	case op < 0x10, op&0xf8 == 0x20, op&0xf0 == 0x30, op == 0xff:
		x.system()
	default:
		return false
	}
	return true
}

func (x *inst) twoByteInteger() {
	reg, rm := x.regField(x.size), x.rmField(x.size)
	switch op := x.opcode; op {
	case 0xa3, 0xab, 0xb3, 0xbb:
		x.bitTest(rm, reg.reg, op != 0xa3)
	case 0xba:
		x.bitTest(rm, none, x.digit() != 4)
	case 0xa4, 0xa5, 0xac, 0xad: // shld, shrd
		other := reg.reg
		if op&1 != 0 {
			other = x.Mix(x.size, none, other, x.Copy(1, none, rcx))
		}
		x.flagsOf(x.size, x.write(rm, x.Mix(x.size, whole(rm), x.read(rm), other)))
	case 0xaf:
		x.multiply(reg.reg, emit.Reg(x.read(rm)))
	case 0xb0, 0xb1: // cmpxchg
		size := x.sizeByOpcode()
		old := x.read(x.rmField(size))
		if !x.isMem {
			old = x.Copy(size, none, old)
		}
		x.Compare(size, rax, emit.Reg(old))
		x.move(x.rmField(size), x.regField(size))
		x.write(accumulator(size), old)
	case 0xb2, 0xb4, 0xb5: // lss, lfs, lgs
		x.move(reg, rm)
	case 0xb6, 0xb7, 0xbe, 0xbf:
		x.extendRM(emit.SignOf(op&8 != 0), 1+op&1)
	case 0xb8, 0xbc, 0xbd: // popcnt, bsf, bsr, tzcnt, lzcnt
		value := x.read(rm)
		x.flagsOf(x.size, value)
		x.write(reg, x.Mix(x.size, whole(reg), value, none))
	case 0xc0, 0xc1: // xadd
		size := x.sizeByOpcode()
		reg, rm = x.regField(size), x.rmField(size)
		old := x.read(rm)
		if !x.isMem {
			old = x.Copy(size, none, old)
		}
		x.flagsOf(size, x.write(rm, x.Binary(ir.Add, size, none, old, emit.Reg(x.read(reg)))))
		x.write(reg, old)
	case 0xc3: // movnti
		x.move(rm, reg)
	case 0xc7:
		x.groupC7()
	default:
		x.system()
	}
}

// bitTest lifts bt, bts, btr and btc. The bit's number is in a register, or else the immediate.
func (x *inst) bitTest(p place, bit ir.Reg, changes bool) {
	value, mask := x.read(p), emit.Imm(1<<(x.imm&(8*int64(p.size)-1)))
	if bit != none {
		count := emit.Reg(x.Copy(min(p.size, 4), none, bit))
		mask = emit.Reg(x.Binary(ir.Shl, p.size, none, x.Const(p.size, none, 1), count))
	}
	x.Binary(ir.Test, p.size, ir.Flags, value, mask)
	if changes {
		x.write(p, x.Binary(ir.Xor, p.size, whole(p), value, mask))
	}
}

func (x *inst) groupC7() {
	switch {
	case x.isMem && x.digit() == 1: // cmpxchg8b, cmpxchg16b
		size := max(x.size, 4)
		m := x.mem.With(ir.Wide)
		low, high := x.Load(size, none, m), x.Load(size, none, m.Plus(int64(size)))
		x.Store(size, m, rbx)
		x.Store(size, m.Plus(int64(size)), rcx)
		x.Clobber(size, ir.Flags, rax, rdx)
		x.Copy(size, rax, low)
		x.Copy(size, rdx, high)
	case !x.isMem: // rdrand, rdseed, rdpid
		x.forget(x.rmField(x.size))
		x.forgetFlags()
	}
}

// system lifts the instructions that talk to the processor or the kernel. Those not listed change
// no register that is tracked.
func (x *inst) system() {
	switch x.opcode {
	case 0x00: // sldt, str
		if !x.isMem && x.digit() < 2 {
			x.forget(x.rmField(x.size))
		}
	case 0x01:
		switch x.modRM {
		case 0xd0, 0xee: // xgetbv, rdpkru
			x.Forget(4, rax, rdx)
		case 0xf9: // rdtscp
			x.Forget(4, rax, rdx, rcx)
		case 0xd6: // xtest
			x.forgetFlags()
		}
	case 0x02, 0x03: // lar, lsl
		x.forget(x.regField(x.size))
	case 0x05, 0x34: // syscall, sysenter
		x.Emit(ir.SystemCall(x.word, rax, rax))
		if x.word == 8 {
			x.Forget(8, rcx, r11)
		}
	case 0x07, 0x35: // sysret, sysexit
		x.Emit(ir.Inst{Op: ir.Return})
	case 0x0b, 0xb9, 0xff: // ud2, ud1, ud0
		x.Emit(ir.Inst{Op: ir.Trap})
	case 0x20, 0x21: // mov from a control or debug register
		x.forget(x.rmField(x.word))
	case 0x31, 0x32, 0x33: // rdtsc, rdmsr, rdpmc
		x.Forget(4, rax, rdx)
	case 0xa0, 0xa8: // push fs, gs
		x.push(x.Clobber(x.slot(), none, none, none))
	case 0xa1, 0xa9:
		x.moveStack(int64(x.slot()))
	case 0xa2: // cpuid; most leaves ignore ecx, so it is often not set
		x.Clobber(4, rax, rax, none)
		x.Forget(4, rbx, rcx, rdx)
	case 0xae:
		switch {
		case x.isMem && x.digit() == 2: // ldmxcsr
			x.read(x.rmField(4))
		case x.isMem && x.digit() == 3: // stmxcsr
			x.forget(x.rmField(4))
		case !x.isMem && x.prefix == prefixF3 && x.digit() < 2: // rdfsbase, rdgsbase
			x.forget(x.rmField(x.size))
		}
	}
}

func (x *inst) threeByte() {
	reg, rm := x.regField(x.size), x.rmField(x.size)
	switch {
	case x.opcode <= 0xf1 && x.prefix == prefixF2: // crc32
		x.Mix(max(x.size, 4), reg.reg, reg.reg, x.read(x.rmField(x.sizeByOpcode())))
	case x.opcode == 0xf0: // movbe
		x.write(reg, x.Mix(x.size, whole(reg), x.read(rm), none))
	case x.opcode == 0xf1:
		x.write(rm, x.Mix(x.size, none, reg.reg, none))
	case x.opcode == 0xf6 && x.prefix != noPrefix: // adcx, adox
		size := max(x.size, 4)
		x.flagsOf(size, x.Mix(size, reg.reg, reg.reg, x.read(x.rmField(size))))
	}
}

// bitManipulation lifts BMI1 and BMI2.
func (x *inst) bitManipulation() {
	size, dst, other := x.size, gpr(x.reg), gpr(x.vvvv)
	value := x.read(x.rmField(size))
	switch {
	case x.opcode == 0xf2: // andn
		inverse := x.Binary(ir.Xor, size, none, other, emit.Imm(-1))
		x.flagsOf(size, x.Binary(ir.And, size, dst, value, emit.Reg(inverse)))
	case x.opcode == 0xf3: // blsr, blsmsk, blsi
		x.flagsOf(size, x.Mix(size, other, value, none))
	case x.opcode == 0xf6: // mulx
		low := x.Binary(ir.Mul, size, none, rdx, emit.Reg(value))
		x.WithSign(ir.Div, ir.Unsigned, size, dst, rdx, emit.Reg(value))
		if other != dst {
			x.Copy(size, other, low)
		}
	case x.prefix == noPrefix: // bzhi, bextr
		x.flagsOf(size, x.Mix(size, dst, value, x.Copy(4, none, other)))
	case x.opcode == 0xf7 && x.prefix == prefix66: // shlx
		x.Binary(ir.Shl, size, dst, value, emit.Reg(x.Copy(4, none, other)))
	case x.opcode == 0xf7: // sarx, shrx
		x.WithSign(ir.Shr, emit.SignOf(x.prefix == prefixF3), size, dst, value, emit.Reg(x.Copy(4, none, other)))
	default: // pdep, pext
		x.Mix(size, dst, other, value)
	}
}
