package riscv

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// kind says how an instruction is lifted.
type kind uint8

const (
	noEffect   kind = iota
	reserved        // no instruction, although a later row matches it
	arithmetic      // rd = rs1 op the second operand
	upper           // lui
	setLess
	inverted   // rd = rs1 op ~rs2
	shiftedAdd // rd = (rs1 << count) + rs2
	extend
	minOrMax
	zeroIf  // rd = 0 if cond holds of rs2, else rs1
	mix     // rd = some function of rs1 and rs2
	unknown // rd = something that depends on rs1
	movePair

	trap
	breakpoint
	system
	resume // a return from an exception
	addUpperToPC
	jump
	jumpRegister
	branch

	load
	store
	storeConditional
	atomic // rd = the word at rs1, which becomes that op rs2
	push
	pop

	floatOp
	copySign
	floatCompare
	resize
	toFloat
	toInt
	moveBits

	firstControl, firstMemory, firstFloat = trap, load, floatOp
)

// meaning is a kind with its details. Each kind uses only some.
type meaning struct {
	kind kind
	op   ir.Op
	sign ir.Sign
	cond ir.Cond
	// size is that of the operation, or 0 for a whole register. from is that of rs1, if it differs.
	size, from uint8
	count      uint8
}

// row is one encoding. Its syntax is a mnemonic and the names of its operands. Those after a
// semicolon are not printed. The bits that no operand takes must equal those of match.
type row struct {
	syntax string
	match  uint32
	meaning
}

const signed, unsigned = ir.Signed, ir.Unsigned

// The major opcodes.
const (
	opLoad, opLoadFloat, opFence, opImm, opImm32           = 0x03, 0x07, 0x0f, 0x13, 0x1b
	opStore, opStoreFloat, opAtomic, opReg, opReg32        = 0x23, 0x27, 0x2f, 0x33, 0x3b
	opFused, opFloat, opVector, opBranch, opJalr, opSystem = 0x43, 0x53, 0x57, 0x63, 0x67, 0x73
)

// code joins an opcode with the 3-bit and the 7-bit function.
func code(opcode, function3, function7 uint32) uint32 { return opcode | function3<<12 | function7<<25 }

// compute is the meaning of arithmetic on whole registers, and computeWord on their low 32 bits.
func compute(op ir.Op, sign ir.Sign) meaning { return meaning{kind: arithmetic, op: op, sign: sign} }
func computeWord(op ir.Op, sign ir.Sign) meaning {
	return meaning{kind: arithmetic, op: op, sign: sign, size: 4}
}

// commonRows are those of both word sizes. Where two rows match, the first counts.
func commonRows() []row {
	return slices.Concat(baseRows, bitRows, compressedRows, vectorRows, atomicRows(".w", 4, 2),
		floatRows(".s", 4, 0), floatRows(".d", 8, 1), floatRows(".h", 2, 2))
}

var baseRows = []row{
	{"lui rd,upper", 0x37, meaning{kind: upper}},
	{"auipc rd,upper", 0x17, meaning{kind: addUpperToPC}},
	{"jal rd,far", 0x6f, meaning{kind: jump}},
	{"jalr rd,imm(rs1)", opJalr, meaning{kind: jumpRegister}},
	{"beq rs1,rs2,near", code(opBranch, 0, 0), meaning{kind: branch, cond: ir.Equal}},
	{"bne rs1,rs2,near", code(opBranch, 1, 0), meaning{kind: branch, cond: ir.NotEqual}},
	{"blt rs1,rs2,near", code(opBranch, 4, 0), meaning{kind: branch, cond: ir.Less}},
	{"bge rs1,rs2,near", code(opBranch, 5, 0), meaning{kind: branch, cond: ir.GreaterEqual}},
	{"bltu rs1,rs2,near", code(opBranch, 6, 0), meaning{kind: branch, cond: ir.Below}},
	{"bgeu rs1,rs2,near", code(opBranch, 7, 0), meaning{kind: branch, cond: ir.AboveEqual}},

	{"lb rd,imm(rs1)", code(opLoad, 0, 0), meaning{kind: load, size: 1, sign: signed}},
	{"lh rd,imm(rs1)", code(opLoad, 1, 0), meaning{kind: load, size: 2, sign: signed}},
	{"lw rd,imm(rs1)", code(opLoad, 2, 0), meaning{kind: load, size: 4}},
	{"lbu rd,imm(rs1)", code(opLoad, 4, 0), meaning{kind: load, size: 1, sign: unsigned}},
	{"lhu rd,imm(rs1)", code(opLoad, 5, 0), meaning{kind: load, size: 2, sign: unsigned}},
	{"sb rs2,offset(rs1)", code(opStore, 0, 0), meaning{kind: store, size: 1}},
	{"sh rs2,offset(rs1)", code(opStore, 1, 0), meaning{kind: store, size: 2}},
	{"sw rs2,offset(rs1)", code(opStore, 2, 0), meaning{kind: store, size: 4}},
	{"flh fd,imm(rs1)", code(opLoadFloat, 1, 0), meaning{kind: load, size: 2}},
	{"flw fd,imm(rs1)", code(opLoadFloat, 2, 0), meaning{kind: load, size: 4}},
	{"fld fd,imm(rs1)", code(opLoadFloat, 3, 0), meaning{kind: load, size: 8}},
	{"fsh fs2,offset(rs1)", code(opStoreFloat, 1, 0), meaning{kind: store, size: 2}},
	{"fsw fs2,offset(rs1)", code(opStoreFloat, 2, 0), meaning{kind: store, size: 4}},
	{"fsd fs2,offset(rs1)", code(opStoreFloat, 3, 0), meaning{kind: store, size: 8}},

	{"addi rd,rs1,imm", code(opImm, 0, 0), compute(ir.Add, 0)},
	{"slti rd,rs1,imm", code(opImm, 2, 0), meaning{kind: setLess, cond: ir.Less}},
	{"sltiu rd,rs1,imm", code(opImm, 3, 0), meaning{kind: setLess, cond: ir.Below}},
	{"xori rd,rs1,imm", code(opImm, 4, 0), compute(ir.Xor, 0)},
	{"ori rd,rs1,imm", code(opImm, 6, 0), compute(ir.Or, 0)},
	{"andi rd,rs1,imm", code(opImm, 7, 0), compute(ir.And, 0)},
	{"slli rd,rs1,shift", code(opImm, 1, 0), compute(ir.Shl, 0)},
	{"srli rd,rs1,shift", code(opImm, 5, 0), compute(ir.Shr, unsigned)},
	{"srai rd,rs1,shift", code(opImm, 5, 0x20), compute(ir.Shr, signed)},
	{"add rd,rs1,rs2", code(opReg, 0, 0), compute(ir.Add, 0)},
	{"sub rd,rs1,rs2", code(opReg, 0, 0x20), compute(ir.Sub, 0)},
	{"sll rd,rs1,rs2", code(opReg, 1, 0), compute(ir.Shl, 0)},
	{"slt rd,rs1,rs2", code(opReg, 2, 0), meaning{kind: setLess, cond: ir.Less}},
	{"sltu rd,rs1,rs2", code(opReg, 3, 0), meaning{kind: setLess, cond: ir.Below}},
	{"xor rd,rs1,rs2", code(opReg, 4, 0), compute(ir.Xor, 0)},
	{"srl rd,rs1,rs2", code(opReg, 5, 0), compute(ir.Shr, unsigned)},
	{"sra rd,rs1,rs2", code(opReg, 5, 0x20), compute(ir.Shr, signed)},
	{"or rd,rs1,rs2", code(opReg, 6, 0), compute(ir.Or, 0)},
	{"and rd,rs1,rs2", code(opReg, 7, 0), compute(ir.And, 0)},
	{"mul rd,rs1,rs2", code(opReg, 0, 1), compute(ir.Mul, 0)},
	{"mulh rd,rs1,rs2", code(opReg, 1, 1), compute(ir.Div, signed)},
	{"mulhsu rd,rs1,rs2", code(opReg, 2, 1), compute(ir.Div, 0)},
	{"mulhu rd,rs1,rs2", code(opReg, 3, 1), compute(ir.Div, unsigned)},
	{"div rd,rs1,rs2", code(opReg, 4, 1), compute(ir.Div, signed)},
	{"divu rd,rs1,rs2", code(opReg, 5, 1), compute(ir.Div, unsigned)},
	{"rem rd,rs1,rs2", code(opReg, 6, 1), compute(ir.Div, signed)},
	{"remu rd,rs1,rs2", code(opReg, 7, 1), compute(ir.Div, unsigned)},

	{"fence ;high", code(opFence, 0, 0), meaning{}},
	{"fence.i", code(opFence, 1, 0), meaning{}},
	{"cbo (rs1);high", code(opFence, 2, 0), meaning{}},
	{"ecall", opSystem, meaning{kind: system}},
	{"ebreak", 0x001<<20 | opSystem, meaning{kind: breakpoint}},
	{"sret", 0x102<<20 | opSystem, meaning{kind: resume}},
	{"mret", 0x302<<20 | opSystem, meaning{kind: resume}},
	{"dret", 0x7b2<<20 | opSystem, meaning{kind: resume}},
	{"wfi", 0x105<<20 | opSystem, meaning{}},
	{"sfence.vma rs1,rs2", code(opSystem, 0, 0x09), meaning{}},
	{"hfence.vvma rs1,rs2", code(opSystem, 0, 0x11), meaning{}},
	{"hfence.gvma rs1,rs2", code(opSystem, 0, 0x31), meaning{}},
	{"unimp", 0xc00<<20 | code(opSystem, 1, 0), meaning{kind: trap}},
	{"csrrw rd,csr,rs1", code(opSystem, 1, 0), meaning{kind: unknown}},
	{"csrrs rd,csr,rs1", code(opSystem, 2, 0), meaning{kind: unknown}},
	{"csrrc rd,csr,rs1", code(opSystem, 3, 0), meaning{kind: unknown}},
	{"csrrwi rd,csr,bits", code(opSystem, 5, 0), meaning{kind: unknown}},
	{"csrrsi rd,csr,bits", code(opSystem, 6, 0), meaning{kind: unknown}},
	{"csrrci rd,csr,bits", code(opSystem, 7, 0), meaning{kind: unknown}},

	{"fcvt.s.d fd,fs1;rounding", 1<<20 | code(opFloat, 0, 0x20), meaning{kind: resize, size: 4, from: 8}},
	{"fcvt.s.h fd,fs1;rounding", 2<<20 | code(opFloat, 0, 0x20), meaning{kind: resize, size: 4, from: 2}},
	{"fcvt.d.s fd,fs1;rounding", code(opFloat, 0, 0x21), meaning{kind: resize, size: 8, from: 4}},
	{"fcvt.d.h fd,fs1;rounding", 2<<20 | code(opFloat, 0, 0x21), meaning{kind: resize, size: 8, from: 2}},
	{"fcvt.h.s fd,fs1;rounding", code(opFloat, 0, 0x22), meaning{kind: resize, size: 2, from: 4}},
	{"fcvt.h.d fd,fs1;rounding", 1<<20 | code(opFloat, 0, 0x22), meaning{kind: resize, size: 2, from: 8}},
}

// bitRows are the extensions Zba, Zbb, Zbc, Zbs and Zicond.
var bitRows = []row{
	{"sh1add rd,rs1,rs2", code(opReg, 2, 0x10), meaning{kind: shiftedAdd, count: 1}},
	{"sh2add rd,rs1,rs2", code(opReg, 4, 0x10), meaning{kind: shiftedAdd, count: 2}},
	{"sh3add rd,rs1,rs2", code(opReg, 6, 0x10), meaning{kind: shiftedAdd, count: 3}},
	{"xnor rd,rs1,rs2", code(opReg, 4, 0x20), meaning{kind: inverted, op: ir.Xor}},
	{"orn rd,rs1,rs2", code(opReg, 6, 0x20), meaning{kind: inverted, op: ir.Or}},
	{"andn rd,rs1,rs2", code(opReg, 7, 0x20), meaning{kind: inverted, op: ir.And}},
	{"clz rd,rs1", code(opImm, 1, 0x30), meaning{kind: mix}},
	{"ctz rd,rs1", 1<<20 | code(opImm, 1, 0x30), meaning{kind: mix}},
	{"cpop rd,rs1", 2<<20 | code(opImm, 1, 0x30), meaning{kind: mix}},
	{"sext.b rd,rs1", 4<<20 | code(opImm, 1, 0x30), meaning{kind: extend, from: 1, sign: signed}},
	{"sext.h rd,rs1", 5<<20 | code(opImm, 1, 0x30), meaning{kind: extend, from: 2, sign: signed}},
	{"clmul rd,rs1,rs2", code(opReg, 1, 5), meaning{kind: mix}},
	{"clmulr rd,rs1,rs2", code(opReg, 2, 5), meaning{kind: mix}},
	{"clmulh rd,rs1,rs2", code(opReg, 3, 5), meaning{kind: mix}},
	{"min rd,rs1,rs2", code(opReg, 4, 5), meaning{kind: minOrMax, cond: ir.Less}},
	{"minu rd,rs1,rs2", code(opReg, 5, 5), meaning{kind: minOrMax, cond: ir.Below}},
	{"max rd,rs1,rs2", code(opReg, 6, 5), meaning{kind: minOrMax, cond: ir.Greater}},
	{"maxu rd,rs1,rs2", code(opReg, 7, 5), meaning{kind: minOrMax, cond: ir.Above}},
	{"rol rd,rs1,rs2", code(opReg, 1, 0x30), meaning{kind: mix}},
	{"ror rd,rs1,rs2", code(opReg, 5, 0x30), meaning{kind: mix}},
	{"rori rd,rs1,shift", code(opImm, 5, 0x30), meaning{kind: mix}},
	{"orc.b rd,rs1", 0x287<<20 | code(opImm, 5, 0), meaning{kind: mix}},
	{"bclr rd,rs1,rs2", code(opReg, 1, 0x24), meaning{kind: mix}},
	{"bext rd,rs1,rs2", code(opReg, 5, 0x24), meaning{kind: mix}},
	{"binv rd,rs1,rs2", code(opReg, 1, 0x34), meaning{kind: mix}},
	{"bset rd,rs1,rs2", code(opReg, 1, 0x14), meaning{kind: mix}},
	{"bclri rd,rs1,shift", code(opImm, 1, 0x24), meaning{kind: mix, op: ir.And}},
	{"bexti rd,rs1,shift", code(opImm, 5, 0x24), meaning{kind: mix, op: ir.Shr}},
	{"binvi rd,rs1,shift", code(opImm, 1, 0x34), meaning{kind: mix, op: ir.Xor}},
	{"bseti rd,rs1,shift", code(opImm, 1, 0x14), meaning{kind: mix, op: ir.Or}},
	{"czero.eqz rd,rs1,rs2", code(opReg, 5, 7), meaning{kind: zeroIf, cond: ir.Equal}},
	{"czero.nez rd,rs1,rs2", code(opReg, 7, 7), meaning{kind: zeroIf, cond: ir.NotEqual}},
}

// compressedRows are the extensions C and Zcb.
var compressedRows = []row{
	{"c.unimp", 0x0000, meaning{kind: trap}},
	{"c.addi4spn cto'", 0x0000, meaning{kind: reserved}},
	{"c.addi4spn cto',sp,clocal", 0x0000, compute(ir.Add, 0)},
	{"c.fld cfto',cdouble(crs1')", 0x2000, meaning{kind: load, size: 8}},
	{"c.lw cto',cword(crs1')", 0x4000, meaning{kind: load, size: 4}},
	{"c.lbu cto',cbyte(crs1')", 0x8000, meaning{kind: load, size: 1, sign: unsigned}},
	{"c.lhu cto',chalf(crs1')", 0x8400, meaning{kind: load, size: 2, sign: unsigned}},
	{"c.lh cto',chalf(crs1')", 0x8440, meaning{kind: load, size: 2, sign: signed}},
	{"c.sb crs2',cbyte(crs1')", 0x8800, meaning{kind: store, size: 1}},
	{"c.sh crs2',chalf(crs1')", 0x8c00, meaning{kind: store, size: 2}},
	{"c.fsd cfs2',cdouble(crs1')", 0xa000, meaning{kind: store, size: 8}},
	{"c.sw crs2',cword(crs1')", 0xc000, meaning{kind: store, size: 4}},
	{"c.addi crd,cimm", 0x0001, compute(ir.Add, 0)},
	{"c.li rd,cimm", 0x4001, compute(ir.Add, 0)},
	{"c.lui rd", 0x6001, meaning{kind: reserved}},
	{"c.addi16sp csp,cframe", 0x6101, compute(ir.Add, 0)},
	{"c.lui rd,cupper", 0x6001, meaning{kind: upper}},
	{"c.srli crd',cshift", 0x8001, compute(ir.Shr, unsigned)},
	{"c.srai crd',cshift", 0x8401, compute(ir.Shr, signed)},
	{"c.andi crd',cimm", 0x8801, compute(ir.And, 0)},
	{"c.sub crd',crs2'", 0x8c01, compute(ir.Sub, 0)},
	{"c.xor crd',crs2'", 0x8c21, compute(ir.Xor, 0)},
	{"c.or crd',crs2'", 0x8c41, compute(ir.Or, 0)},
	{"c.and crd',crs2'", 0x8c61, compute(ir.And, 0)},
	{"c.mul crd',crs2'", 0x9c41, compute(ir.Mul, 0)},
	{"c.zext.b crd'", 0x9c61, meaning{kind: extend, from: 1, sign: unsigned}},
	{"c.sext.b crd'", 0x9c65, meaning{kind: extend, from: 1, sign: signed}},
	{"c.zext.h crd'", 0x9c69, meaning{kind: extend, from: 2, sign: unsigned}},
	{"c.sext.h crd'", 0x9c6d, meaning{kind: extend, from: 2, sign: signed}},
	{"c.not crd'", 0x9c75, meaning{kind: inverted, op: ir.Xor}},
	{"c.j cfar", 0xa001, meaning{kind: jump}},
	{"c.beqz crs1',cnear", 0xc001, meaning{kind: branch, cond: ir.Equal}},
	{"c.bnez crs1',cnear", 0xe001, meaning{kind: branch, cond: ir.NotEqual}},
	{"c.slli crd,cshift", 0x0002, compute(ir.Shl, 0)},
	{"c.fldsp fd,cldsp(sp)", 0x2002, meaning{kind: load, size: 8}},
	{"c.lwsp rd,clwsp(sp)", 0x4002, meaning{kind: load, size: 4}},
	{"c.jr", 0x8002, meaning{kind: reserved}},
	{"c.jr crs1", 0x8002, meaning{kind: jumpRegister}},
	{"c.mv rd,crs2", 0x8002, compute(ir.Add, 0)},
	{"c.ebreak", 0x9002, meaning{kind: trap}},
	{"c.jalr crs1;link", 0x9002, meaning{kind: jumpRegister}},
	{"c.add crd,crs2", 0x9002, compute(ir.Add, 0)},
	{"c.fsdsp cfs2,csdsp(sp)", 0xa002, meaning{kind: store, size: 8}},
	{"c.swsp crs2,cswsp(sp)", 0xc002, meaning{kind: store, size: 4}},
}

// pushPopRows are the extension Zcmp. A pop with the op Return also returns, and with a count it returns 0.
var pushPopRows = []row{
	{"cm.push clist,cextra", 0xb802, meaning{kind: push}},
	{"cm.pop clist,cextra", 0xba02, meaning{kind: pop}},
	{"cm.popretz clist,cextra", 0xbc02, meaning{kind: pop, op: ir.Return, count: 1}},
	{"cm.popret clist,cextra", 0xbe02, meaning{kind: pop, op: ir.Return}},
	{"cm.mvsa01 csaved1,csaved2", 0xac22, meaning{kind: movePair, op: ir.Store}},
	{"cm.mva01s csaved1,csaved2", 0xac62, meaning{kind: movePair, op: ir.Load}},
	{"c.fsdsp cfs2,csdsp(sp)", 0xa002, meaning{kind: reserved}},
}

// vectorRows do not tell vector instructions apart. They keep only what those do to other registers.
var vectorRows = []row{
	{"vsetvli rd,rs1;high", code(opVector, 7, 0), meaning{kind: unknown}},
	{"vmv.x rd;vs2,bits", code(opVector, 2, 0x20), meaning{kind: unknown}},
	{"vfmv.f fd;vs2,bits", code(opVector, 1, 0x20), meaning{kind: unknown}},
	{"v.vx rs1;vd,high", code(opVector, 4, 0), meaning{kind: unknown}},
	{"v.vf fs1;vd,high", code(opVector, 5, 0), meaning{kind: unknown}},
	{"v.vx rs1;vd,high", code(opVector, 6, 0), meaning{kind: unknown}},
	{"v.vv ;vd,bits,high,rounding", opVector, meaning{}},
	{"vl (rs1);vd,high,rounding", opLoadFloat, meaning{kind: unknown}},
	{"vs (rs1);vd,high,rounding", opStoreFloat, meaning{kind: unknown}},
}

var only32Rows = []row{
	{"zext.h rd,rs1", code(opReg, 4, 4), meaning{kind: extend, from: 2, sign: unsigned}},
	{"rev8 rd,rs1", 0x698<<20 | code(opImm, 5, 0), meaning{kind: mix}},
	{"c.flw cfto',cword(crs1')", 0x6000, meaning{kind: load, size: 4}},
	{"c.fsw cfs2',cword(crs1')", 0xe000, meaning{kind: store, size: 4}},
	{"c.jal cfar;link", 0x2001, meaning{kind: jump}},
	{"c.flwsp fd,clwsp(sp)", 0x6002, meaning{kind: load, size: 4}},
	{"c.fswsp cfs2,cswsp(sp)", 0xe002, meaning{kind: store, size: 4}},
}

var only64Rows = []row{
	{"ld rd,imm(rs1)", code(opLoad, 3, 0), meaning{kind: load, size: 8}},
	{"lwu rd,imm(rs1)", code(opLoad, 6, 0), meaning{kind: load, size: 4, sign: unsigned}},
	{"sd rs2,offset(rs1)", code(opStore, 3, 0), meaning{kind: store, size: 8}},
	{"addiw rd,rs1,imm", code(opImm32, 0, 0), computeWord(ir.Add, 0)},
	{"slliw rd,rs1,shiftw", code(opImm32, 1, 0), computeWord(ir.Shl, 0)},
	{"srliw rd,rs1,shiftw", code(opImm32, 5, 0), computeWord(ir.Shr, unsigned)},
	{"sraiw rd,rs1,shiftw", code(opImm32, 5, 0x20), computeWord(ir.Shr, signed)},
	{"addw rd,rs1,rs2", code(opReg32, 0, 0), computeWord(ir.Add, 0)},
	{"subw rd,rs1,rs2", code(opReg32, 0, 0x20), computeWord(ir.Sub, 0)},
	{"sllw rd,rs1,rs2", code(opReg32, 1, 0), computeWord(ir.Shl, 0)},
	{"srlw rd,rs1,rs2", code(opReg32, 5, 0), computeWord(ir.Shr, unsigned)},
	{"sraw rd,rs1,rs2", code(opReg32, 5, 0x20), computeWord(ir.Shr, signed)},
	{"mulw rd,rs1,rs2", code(opReg32, 0, 1), computeWord(ir.Mul, 0)},
	{"divw rd,rs1,rs2", code(opReg32, 4, 1), computeWord(ir.Div, signed)},
	{"divuw rd,rs1,rs2", code(opReg32, 5, 1), computeWord(ir.Div, unsigned)},
	{"remw rd,rs1,rs2", code(opReg32, 6, 1), computeWord(ir.Div, signed)},
	{"remuw rd,rs1,rs2", code(opReg32, 7, 1), computeWord(ir.Div, unsigned)},

	{"add.uw rd,rs1,rs2", code(opReg32, 0, 4), meaning{kind: shiftedAdd, from: 4}},
	{"sh1add.uw rd,rs1,rs2", code(opReg32, 2, 0x10), meaning{kind: shiftedAdd, from: 4, count: 1}},
	{"sh2add.uw rd,rs1,rs2", code(opReg32, 4, 0x10), meaning{kind: shiftedAdd, from: 4, count: 2}},
	{"sh3add.uw rd,rs1,rs2", code(opReg32, 6, 0x10), meaning{kind: shiftedAdd, from: 4, count: 3}},
	{"slli.uw rd,rs1,shift", code(opImm32, 1, 4), meaning{kind: shiftedAdd, from: 4}},
	{"zext.h rd,rs1", code(opReg32, 4, 4), meaning{kind: extend, from: 2, sign: unsigned}},
	{"clzw rd,rs1", code(opImm32, 1, 0x30), meaning{kind: mix, size: 4}},
	{"ctzw rd,rs1", 1<<20 | code(opImm32, 1, 0x30), meaning{kind: mix, size: 4}},
	{"cpopw rd,rs1", 2<<20 | code(opImm32, 1, 0x30), meaning{kind: mix, size: 4}},
	{"rolw rd,rs1,rs2", code(opReg32, 1, 0x30), meaning{kind: mix, size: 4}},
	{"rorw rd,rs1,rs2", code(opReg32, 5, 0x30), meaning{kind: mix, size: 4}},
	{"roriw rd,rs1,shiftw", code(opImm32, 5, 0x30), meaning{kind: mix, size: 4}},
	{"rev8 rd,rs1", 0x6b8<<20 | code(opImm, 5, 0), meaning{kind: mix}},

	{"c.ld cto',cdouble(crs1')", 0x6000, meaning{kind: load, size: 8}},
	{"c.sd crs2',cdouble(crs1')", 0xe000, meaning{kind: store, size: 8}},
	{"c.addiw crd,cimm", 0x2001, computeWord(ir.Add, 0)},
	{"c.subw crd',crs2'", 0x9c01, computeWord(ir.Sub, 0)},
	{"c.addw crd',crs2'", 0x9c21, computeWord(ir.Add, 0)},
	{"c.zext.w crd'", 0x9c71, meaning{kind: extend, from: 4, sign: unsigned}},
	{"c.ldsp rd,cldsp(sp)", 0x6002, meaning{kind: load, size: 8}},
	{"c.sdsp crs2,csdsp(sp)", 0xe002, meaning{kind: store, size: 8}},
}

// atomicRows lists the atomic instructions of one size.
func atomicRows(suffix string, size uint8, function3 uint32) (rows []row) {
	add := func(name, operands string, function5 uint32, m meaning) {
		m.size = size
		rows = append(rows, row{name + suffix + " " + operands + ";order", code(opAtomic, function3, function5<<2), m})
	}
	add("lr", "rd,(rs1)", 2, meaning{kind: load})
	add("sc", "rd,rs2,(rs1)", 3, meaning{kind: storeConditional})
	add("amoswap", "rd,rs2,(rs1)", 1, meaning{kind: atomic, op: ir.Copy})
	ops := [...]ir.Op{ir.Add, ir.Xor, ir.Or, ir.And, ir.Mix, ir.Mix, ir.Mix, ir.Mix}
	for i, name := range strings.Fields("add xor or and min max minu maxu") {
		add("amo"+name, "rd,rs2,(rs1)", 4*uint32(i), meaning{kind: atomic, op: ops[i]})
	}
	return rows
}

// floatRows lists the instructions on floats of one size.
func floatRows(suffix string, size uint8, format uint32) (rows []row) {
	// add lists instructions whose encodings are a step apart. A * in a name stands for the suffix.
	add := func(names, operands string, first, step uint32, m meaning) {
		for i, name := range strings.Fields(names) {
			rows = append(rows, row{strings.Replace(name, "*", suffix, 1) + " " + operands, first + uint32(i)*step | format<<25, m})
		}
	}
	function := func(function5 uint32) uint32 { return code(opFloat, 0, function5<<2) }
	const nextFunction3, nextFunction5, nextRs2 = 1 << 12, 1 << 27, 1 << 20
	computes := meaning{kind: floatOp, size: size}
	add("fmadd* fmsub* fnmsub* fnmadd*", "fd,fs1,fs2,fs3;rounding", opFused, 4, computes)
	add("fadd* fsub* fmul* fdiv*", "fd,fs1,fs2;rounding", function(0), nextFunction5, computes)
	add("fsqrt*", "fd,fs1;rounding", function(0x0b), 0, computes)
	add("fsgnj*", "fd,fs1,fs2", function(0x04), 0, meaning{kind: copySign, size: size})
	add("fsgnjn* fsgnjx*", "fd,fs1,fs2", function(0x04)+nextFunction3, nextFunction3, computes)
	add("fmin* fmax*", "fd,fs1,fs2", function(0x05), nextFunction3, computes)
	add("fle* flt* feq*", "rd,fs1,fs2", function(0x14), nextFunction3, meaning{kind: floatCompare, size: size})
	add("fclass*", "rd,fs1", function(0x1c)+nextFunction3, 0, meaning{kind: floatCompare, size: size})
	for i, integer := range strings.Fields(".w .wu .l .lu") {
		bytes, sign, which := uint8(4<<(i/2)), [...]ir.Sign{signed, unsigned}[i%2], uint32(i)*nextRs2
		add("fcvt"+integer+"*", "rd,fs1;rounding", function(0x18)+which, 0, meaning{kind: toInt, sign: sign, size: bytes, from: size})
		add("fcvt*"+integer, "fd,rs1;rounding", function(0x1a)+which, 0, meaning{kind: toFloat, sign: sign, size: size, from: bytes})
	}
	bits := strings.Replace(suffix, "s", "w", 1)
	add("fmv.x"+bits, "rd,fs1", function(0x1c), 0, meaning{kind: moveBits, size: size})
	add("fmv"+bits+".x", "fd,rs1", function(0x1e), 0, meaning{kind: moveBits, size: size})
	return rows
}
