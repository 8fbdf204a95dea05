package x86

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// vector lifts MMX, SSE, AVX and AVX-512.
func (x *inst) vector() {
	op := x.opcode
	switch {
	case x.table == table0F && x.vex && (op&0xf0 == 0x40 || op&0xf0 == 0x90):
		x.maskRegisters()
	case x.table == table0F && (op < 0x60 || op == 0xc2 || op == 0xc6):
		x.floats()
	case x.table == table0F:
		x.useMMX(true)
		x.integers()
	case x.table == table0F38:
		x.useMMX(op < 0x20)
		x.vector0F38()
	case x.table == table0F3A:
		x.useMMX(op == 0x0f)
		x.vector0F3A()
	default:
		x.packed()
	}
}

// useMMX selects the MMX registers if the opcode has such a form and no prefix says otherwise.
func (x *inst) useMMX(possible bool) {
	if possible && x.prefix == noPrefix && !x.vex {
		x.width = 8
	}
}

// packed lifts an operation on two vectors that says nothing about types.
func (x *inst) packed() { x.opaque(x.result(), x.first(), x.second()) }

// packedInts lifts arithmetic on vectors of 32-bit integers.
func (x *inst) packedInts() {
	first, second := x.first(), x.second()
	for i, dst := range x.result() {
		if dst != none {
			x.IntsOp(dst, first[i], second[i])
		}
	}
}

// packedUnary is packed for an operation on one vector, of which size bytes are read.
func (x *inst) packedUnary(size uint8) {
	if src := x.part(size); size > 8 {
		x.opaque(x.result(), src, lanes{})
	} else {
		x.spread(x.result(), src[0], none)
	}
}

// blend is packed for an operation that also reads a mask.
func (x *inst) blend(mask uint8) {
	a, b := x.first(), x.second()
	for i, dst := range x.result() {
		x.Clobber(8, dst, x.Clobber(8, none, a[i], b[i]), x.lanesOf(mask)[i])
	}
}

// comparePacked lifts a comparison, whose result under EVEX is a mask register.
func (x *inst) comparePacked() {
	if x.evex {
		x.Clobber(8, k0+ir.Reg(x.digit()), x.first()[0], x.second()[0])
	} else {
		x.packed()
	}
}

// moveVector lifts a move of a whole register.
func (x *inst) moveVector(store bool) {
	switch {
	case x.isMem && store:
		x.storeLanes(x.result(), x.width)
	case x.isMem:
		x.loadLanes(x.result(), x.width)
	case store:
		x.assign(x.lanesOf(x.rm), x.result())
	default:
		x.assign(x.result(), x.lanesOf(x.rm))
	}
}

// integers lifts the integer half of table 0F.
func (x *inst) integers() {
	switch op := x.opcode; op {
	case 0x60, 0x61, 0x62, 0x68, 0x69, 0x6a: // punpck
		x.interleave(1<<(op&3), int(op>>3&1))
	case 0x6c, 0x6d:
		x.interleave(8, int(op&1))
	case 0x6e: // movd, movq
		size := max(x.size, 4)
		x.move(place{reg: x.result()[0], size: size}, x.rmField(size))
		x.clearHigh(x.result(), 0)
	case 0x7e:
		if size := max(x.size, 4); x.prefix != prefixF3 {
			x.write(x.rmField(size), x.result()[0])
		} else {
			x.moveLow(x.result(), xmm(x.rm))
		}
	case 0xd6:
		x.moveQuad()
	case 0x6f, 0xf0:
		x.moveVector(false)
	case 0x7f, 0xe7:
		x.moveVector(true)
	case 0x70:
		if x.prefix == prefix66 { // pshufd
			src := x.second()
			x.shuffle(src, src, x.imm)
		} else {
			x.packedUnary(x.width)
		}
	case 0x71, 0x72, 0x73:
		x.shiftLanes()
	case 0x77: // emms, vzeroupper, vzeroall
		for n := uint8(0); n < 2*x.word && x.width == 32; n++ {
			x.fill(x.lanesOf(n), 0)
		}
	case 0x74, 0x75, 0x76: // pcmpeq
		x.compareEqual()
	case 0x64, 0x65, 0x66: // pcmpgt
		x.comparePacked()
	case 0x78, 0x79, 0x7a, 0x7b:
		x.unsignedConversion()
	case 0xae: // vldmxcsr, vstmxcsr
		x.system()
	case 0xc4:
		x.insertInteger(2)
	case 0xc5: // pextrw
		x.extract(x.lanesOf(x.rm), 2, x.regField(4))
	case 0xd7: // pmovmskb
		x.signBits()
	case 0xdf, 0xef, 0xf8, 0xf9, 0xfa, 0xfb: // pandn, pxor, psub
		if x.sameSources() {
			x.fill(x.result(), 0)
		} else if op == 0xfa {
			x.packedInts()
		} else {
			x.packed()
		}
	case 0xfe: // paddd
		x.packedInts()
	case 0xe6:
		x.convertDoubles()
	case 0xf7: // maskmov
		x.Store(8, emit.Mem{Base: rdi, Attr: ir.Wide}, x.result()[0])
	default:
		x.packed()
	}
}

func (x *inst) compareEqual() {
	if x.sameSources() && !x.evex {
		x.fill(x.result(), -1)
	} else {
		x.comparePacked()
	}
}

func (x *inst) signBits() {
	src := x.second()
	x.Clobber(4, gpr(x.reg), src[0], src[1])
}

// moveLow sets the low lane of dst to the memory operand, or else to src, and clears the rest.
func (x *inst) moveLow(dst lanes, src ir.Reg) {
	if x.isMem {
		x.Load(8, dst[0], x.address(8))
	} else {
		x.Copy(8, dst[0], src)
	}
	x.clearHigh(dst, 0)
}

// moveQuad lifts opcode D6: movq, movq2dq and movdq2q.
func (x *inst) moveQuad() {
	switch {
	case x.isMem:
		x.Store(8, x.address(8), x.result()[0])
	case x.prefix == prefixF3:
		x.moveLow(x.result(), mm0+ir.Reg(x.rm&7))
	case x.prefix == prefixF2:
		x.Copy(8, mm0+ir.Reg(x.digit()), xmm(x.rm))
	default:
		x.moveLow(x.lanesOf(x.rm), x.result()[0])
	}
}

// maskRegisters lifts the AVX-512 instructions on k0 to k7.
func (x *inst) maskRegisters() {
	dst := k0 + ir.Reg(x.digit())
	switch x.opcode {
	case 0x91: // kmov to memory
		size := uint8(2) >> (x.prefix & 1)
		if x.w {
			size *= 4
		}
		x.write(place{size: size}, dst)
	case 0x92:
		x.Clobber(max(x.size, 4), dst, gpr(x.rm), none)
	case 0x93:
		x.Forget(max(x.size, 4), gpr(x.reg))
	case 0x98, 0x99: // kortest, ktest
		x.forgetFlags()
	default:
		x.Forget(8, dst)
	}
}

func (x *inst) vector0F38() {
	switch op := x.opcode; op {
	case 0x0e, 0x0f, 0x17: // vtest, ptest
		x.Clobber(8, ir.Flags, x.result()[0], x.second()[0])
	case 0x18, 0x19, 0x58, 0x59, 0x78, 0x79: // broadcasts
		size := [2]uint8{4, 8}[op&1]
		if op >= 0x78 {
			size /= 4
		}
		x.splat(size, x.scalar(size, 0))
	case 0x7a, 0x7b, 0x7c: // broadcasts of a general register
		x.splat([3]uint8{1, 2, max(x.size, 4)}[op-0x7a], gpr(x.rm))
	case 0x1a, 0x5a:
		x.assign(x.result(), x.part(16))
	case 0x13: // vcvtph2ps
		x.packedUnary(x.width / 2)
	case 0x1c, 0x1d, 0x1e, 0x1f, 0x41, 0xdb, // pabs, phminposuw, aesimc
		0x1b, 0x42, 0x44, 0x4c, 0x4e, 0x54, 0x55, 0x5b, 0x88, 0x89, 0xc4, 0xca, 0xcc: // AVX-512 with one source
		x.packedUnary(x.width)
	case 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x30, 0x31, 0x32, 0x33, 0x34, 0x35:
		x.extendPacked(x.width / [6]uint8{2, 4, 8, 2, 4, 2}[op&7])
	case 0x10, 0x14, 0x15: // blendv, whose mask is xmm0; other instructions under EVEX
		if x.vex {
			x.packed()
		} else {
			x.blend(0)
		}
	case 0x26, 0x27, 0x37: // vptestm, pcmpgtq
		x.comparePacked()
	case 0x29:
		x.compareEqual()
	case 0x2a: // movntdqa
		x.moveVector(false)
	case 0x2e, 0x2f, 0x8e, 0x8a, 0x8b: // masked and compressing stores
		x.moveVector(true)
	case 0x90, 0x91, 0x92, 0x93: // gathers, whose index is a vector
		x.opaque(x.result(), lanes{x.mem.Base}, lanes{})
	case 0xa0, 0xa1, 0xa2, 0xa3: // scatters
		x.Clobber(8, none, x.mem.Base, x.result()[0])
	default:
		if x.vex && op >= 0x96 && op <= 0xbf && op&15 >= 6 {
			x.fusedMultiply()
		} else {
			x.packed()
		}
	}
}

// extendPacked lifts pmovsx and pmovzx, and the AVX-512 truncations that share their opcodes.
func (x *inst) extendPacked(narrow uint8) {
	switch {
	case x.prefix != prefixF3:
		x.packedUnary(narrow)
	case x.isMem:
		x.storeLanes(lanes{x.Clobber(8, none, x.result()[0], none), x.Clobber(8, none, none, none)}, narrow)
	default:
		x.opaque(x.lanesOf(x.rm), x.result(), lanes{})
	}
}

// splat fills the result with copies of one element.
func (x *inst) splat(size uint8, element ir.Reg) {
	element = x.Splat(size, element)
	x.assign(x.result(), lanes{element, element})
}

func (x *inst) vector0F3A() {
	switch op := x.opcode; op {
	case 0x00, 0x01, 0x04, 0x05, 0x08, 0x26, 0x56, 0xdf: // vperm, roundps, vgetmant, vreduce, aeskeygenassist
		x.packedUnary(x.width)
	case 0x09: // roundpd
		x.packedDoubles(x.second(), lanes{}, lanes{})
	case 0x0a, 0x0b: // roundss, roundsd
		size := 4 << (op & 1)
		x.FloatOp(uint8(size), x.result()[0], x.scalar(uint8(size), ir.Float), none, none)
	case 0x0f: // palignr
		if x.imm == 8 && x.width == 16 {
			x.assign(x.result(), lanes{x.second()[1], x.first()[0]})
		} else {
			x.packed()
		}
	case 0x14, 0x15, 0x16, 0x17: // pextr, extractps
		size := [4]uint8{1, 2, max(x.size, 4), 4}[op&3]
		x.rex = true
		x.extract(x.result(), size, x.rmField(size))
	case 0x18, 0x38: // vinsert128
		if src := x.part(16); x.imm&3 == 0 {
			x.assign(x.result(), src)
		} else {
			x.assign(x.result(), x.first())
		}
	case 0x19, 0x39, 0x1b, 0x3b, 0x1d: // vextract, vcvtps2ph
		x.extractHalf()
	case 0x1e, 0x1f, 0x3e, 0x3f: // vpcmp
		x.comparePacked()
	case 0x66, 0x67: // vfpclass
		x.Clobber(8, k0+ir.Reg(x.digit()), x.scalar(x.sizeByW(), ir.Wide), none)
	case 0x20:
		x.insertInteger(1)
	case 0x22:
		x.insertInteger(max(x.size, 4))
	case 0x21: // insertps
		value := x.scalar(4, 0)
		if !x.isMem {
			value = x.Copy(4, none, x.dword(x.second(), x.imm>>6&3))
		}
		x.insert(4, uint8(x.imm>>4), value)
	case 0x30, 0x31, 0x32, 0x33: // kshift
		x.maskRegisters()
	case 0x4a, 0x4b, 0x4c: // vblendv, whose mask is named by the immediate
		x.blend(uint8(x.imm) >> 4 & (2*x.word - 1))
	case 0x60, 0x61, 0x62, 0x63: // pcmpestr, pcmpistr
		x.Clobber(8, ir.Flags, x.result()[0], x.second()[0])
		if op&1 != 0 {
			x.Forget(4, rcx)
		} else {
			x.Forget(8, xmm0, xmm0+1)
		}
	default:
		x.packed()
	}
}

// extractHalf lifts the instructions that narrow the register of the reg field into rm.
func (x *inst) extractHalf() {
	size, src := x.width/2, x.result()
	if x.opcode&0x1f == 0x19 {
		size = 16
	}
	if x.imm&3 != 0 || x.opcode == 0x1d {
		src = lanes{x.Clobber(8, none, src[0], none), x.Clobber(8, none, src[1], none)}
	}
	if x.isMem {
		x.storeLanes(src, size)
	} else {
		x.assign(x.lanesOf(x.rm), src)
	}
}
