package mips

import (
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// kind says how an instruction is lifted.
type kind uint8

const (
	noEffect       kind = iota
	trap                // execution does not go on
	system              // syscall
	threeRegisters      // rd = rs op rt
	immediate           // rt = rs op constant
	shift               // rd = rt op constant
	shiftBy             // rd = rt op rs
	upper               // lui
	notOr               // nor
	setLess             // slt and its kin
	moveIf              // rd = rs if cond holds of rt
	product             // hi, lo = rs * rt
	accumulate          // hi, lo op= rs * rt
	quotient            // hi, lo = rs % rt, rs / rt
	fromHiLo
	toHiLo
	extend
	extract
	insert
	mix          // rd = some function of rs or rt
	readHardware // rdhwr
	forget       // rt = something unknown
	consume      // rt goes to a coprocessor
	resume       // a return from an exception

	jump // the kinds from here to firstMemory have a delay slot
	jumpRegister
	branch
	branchOnFloat

	load
	store
	leftPart  // lwl, swl
	rightPart // lwr, swr
	storeConditional
	loadFloat
	storeFloat

	floatOp
	floatMove
	floatMoveIf // on a general register
	moveOnFloat // movf and movt, of either kind of register
	floatCompare
	resize
	toFloat
	toInt
	fromGeneral // mtc1
	toGeneral   // mfc1
	fromGeneralHigh
	toGeneralHigh

	firstMemory, firstFloat = load, floatOp
)

// meaning is a kind with its details. Each kind uses only some.
type meaning struct {
	kind       kind
	op         ir.Op
	sign       ir.Sign
	cond       ir.Cond
	size, from uint8
	links      bool // it is a call
	likely     bool
}

// row is one encoding. Its syntax is a mnemonic, then a letter of operandBits for each operand.
// The bits that no operand takes must equal those of match.
type row struct {
	syntax string
	match  uint32
	meaning
}

// operandBits gives the bits of an instruction that each kind of operand takes.
var operandBits = map[rune]uint32{
	's': 31 << 21, 't': 31 << 16, 'd': 31 << 11, // general registers
	'R': 31 << 21, 'T': 31 << 16, 'S': 31 << 11, 'D': 31 << 6, // float registers
	'z': 0,                   // $zero
	'i': 0xffff, 'u': 0xffff, // signed and unsigned constants
	'h': 31 << 6,              // a shift count, or the lowest bit of a field
	'e': 31 << 11,             // the width of a field, less one
	'n': 31 << 11,             // its highest bit
	'k': 31 << 16,             // a number in place of rt
	'r': 31 << 11,             // a register of a coprocessor
	'm': 31<<21 | 0xffff,      // offset(rs)
	'x': 31<<21 | 31<<16,      // rt(rs)
	'p': 0xffff,               // the target of a branch
	'j': 1<<26 - 1,            // the target of a jump
	'c': 7 << 18, 'C': 7 << 8, // float conditions
	// These are not printed: the codes of traps, a selector, the hint of a jump, and a second copy of rd.
	'!': 1<<26 - 1<<6, '?': 1<<16 - 1<<6, '#': 7, '^': 31 << 6, '*': 1<<25 - 1<<6, '_': 31 << 16,
}

const (
	signed, unsigned = ir.Signed, ir.Unsigned

	regimm, cop0, cop1, cop1x, special2, special3 = 0x01 << 26, 0x10 << 26, 0x11 << 26, 0x13 << 26, 0x1c << 26, 0x1f << 26
)

// Where two rows match, the first counts. So each alias comes before the general form.
var integerRows = []row{
	{"nop", 0x00, meaning{}},
	{"ssnop", 0x40, meaning{}},
	{"ehb", 0xc0, meaning{}},
	{"pause", 0x140, meaning{}},
	{"sll dth", 0x00, meaning{kind: shift, op: ir.Shl}},
	{"srl dth", 0x02, meaning{kind: shift, op: ir.Shr, sign: unsigned}},
	{"ror dth", 1<<21 | 0x02, meaning{kind: shift, op: ir.Mix}},
	{"sra dth", 0x03, meaning{kind: shift, op: ir.Shr, sign: signed}},
	{"sllv dts", 0x04, meaning{kind: shiftBy, op: ir.Shl}},
	{"srlv dts", 0x06, meaning{kind: shiftBy, op: ir.Shr, sign: unsigned}},
	{"rorv dts", 1<<6 | 0x06, meaning{kind: shiftBy, op: ir.Mix}},
	{"srav dts", 0x07, meaning{kind: shiftBy, op: ir.Shr, sign: signed}},
	{"movz dst", 0x0a, meaning{kind: moveIf, cond: ir.Equal}},
	{"movn dst", 0x0b, meaning{kind: moveIf, cond: ir.NotEqual}},
	{"syscall !", 0x0c, meaning{kind: system}},
	{"break !", 0x0d, meaning{kind: trap}},
	{"sync ^", 0x0f, meaning{}},
	{"mfhi d", 0x10, meaning{kind: fromHiLo}},
	{"mthi s", 0x11, meaning{kind: toHiLo}},
	{"mflo d", 0x12, meaning{kind: fromHiLo}},
	{"mtlo s", 0x13, meaning{kind: toHiLo}},
	{"mult st", 0x18, meaning{kind: product, sign: signed}},
	{"multu st", 0x19, meaning{kind: product, sign: unsigned}},
	{"div zst", 0x1a, meaning{kind: quotient, sign: signed}},
	{"divu zst", 0x1b, meaning{kind: quotient, sign: unsigned}},
	{"add dst", 0x20, meaning{kind: threeRegisters, op: ir.Add}},
	{"move ds", 0x21, meaning{kind: threeRegisters, op: ir.Add}},
	{"addu dst", 0x21, meaning{kind: threeRegisters, op: ir.Add}},
	{"neg dt", 0x22, meaning{kind: threeRegisters, op: ir.Sub}},
	{"sub dst", 0x22, meaning{kind: threeRegisters, op: ir.Sub}},
	{"negu dt", 0x23, meaning{kind: threeRegisters, op: ir.Sub}},
	{"subu dst", 0x23, meaning{kind: threeRegisters, op: ir.Sub}},
	{"and dst", 0x24, meaning{kind: threeRegisters, op: ir.And}},
	{"move ds", 0x25, meaning{kind: threeRegisters, op: ir.Or}},
	{"or dst", 0x25, meaning{kind: threeRegisters, op: ir.Or}},
	{"xor dst", 0x26, meaning{kind: threeRegisters, op: ir.Xor}},
	{"nor dst", 0x27, meaning{kind: notOr}},
	{"slt dst", 0x2a, meaning{kind: setLess, cond: ir.Less}},
	{"sltu dst", 0x2b, meaning{kind: setLess, cond: ir.Below}},
	{"tge st?", 0x30, meaning{}},
	{"tgeu st?", 0x31, meaning{}},
	{"tlt st?", 0x32, meaning{}},
	{"tltu st?", 0x33, meaning{}},
	{"teq zz?", 0x34, meaning{kind: trap}},
	{"teq st?", 0x34, meaning{}},
	{"tne st?", 0x36, meaning{}},
	{"tgei si", regimm | 0x08<<16, meaning{}},
	{"tgeiu si", regimm | 0x09<<16, meaning{}},
	{"tlti si", regimm | 0x0a<<16, meaning{}},
	{"tltiu si", regimm | 0x0b<<16, meaning{}},
	{"teqi si", regimm | 0x0c<<16, meaning{}},
	{"tnei si", regimm | 0x0e<<16, meaning{}},

	{"addi tsi", 0x08 << 26, meaning{kind: immediate, op: ir.Add}},
	{"li ti", 0x09 << 26, meaning{kind: immediate, op: ir.Add}},
	{"addiu tsi", 0x09 << 26, meaning{kind: immediate, op: ir.Add}},
	{"slti tsi", 0x0a << 26, meaning{kind: setLess, cond: ir.Less}},
	{"sltiu tsi", 0x0b << 26, meaning{kind: setLess, cond: ir.Below}},
	{"andi tsu", 0x0c << 26, meaning{kind: immediate, op: ir.And}},
	{"li tu", 0x0d << 26, meaning{kind: immediate, op: ir.Or}},
	{"ori tsu", 0x0d << 26, meaning{kind: immediate, op: ir.Or}},
	{"xori tsu", 0x0e << 26, meaning{kind: immediate, op: ir.Xor}},
	{"lui tu", 0x0f << 26, meaning{kind: upper}},

	{"madd st", special2, meaning{kind: accumulate, op: ir.Add, sign: signed}},
	{"maddu st", special2 | 0x01, meaning{kind: accumulate, op: ir.Add, sign: unsigned}},
	{"mul dst", special2 | 0x02, meaning{kind: threeRegisters, op: ir.Mul}},
	{"msub st", special2 | 0x04, meaning{kind: accumulate, op: ir.Sub, sign: signed}},
	{"msubu st", special2 | 0x05, meaning{kind: accumulate, op: ir.Sub, sign: unsigned}},
	{"clz ds_", special2 | 0x20, meaning{kind: mix}},
	{"clo ds_", special2 | 0x21, meaning{kind: mix}},
	{"sdbbp !", special2 | 0x3f, meaning{}},
	{"ext tshe", special3, meaning{kind: extract}},
	{"ins tshn", special3 | 0x04, meaning{kind: insert}},
	{"wsbh dt", special3 | 0x02<<6 | 0x20, meaning{kind: mix}},
	{"seb dt", special3 | 0x10<<6 | 0x20, meaning{kind: extend, from: 1}},
	{"seh dt", special3 | 0x18<<6 | 0x20, meaning{kind: extend, from: 2}},
	{"rdhwr tr", special3 | 0x3b, meaning{kind: readHardware}},

	{"mfc0 tr#", cop0, meaning{kind: forget}},
	{"mtc0 tr#", cop0 | 0x04<<21, meaning{kind: consume}},
	{"rdpgpr dt", cop0 | 0x0a<<21, meaning{kind: mix}},
	{"wrpgpr dt", cop0 | 0x0e<<21, meaning{kind: consume}},
	{"di t", cop0 | 0x0b<<21 | 0x6000, meaning{kind: forget}},
	{"ei t", cop0 | 0x0b<<21 | 0x6020, meaning{kind: forget}},
	{"tlbr", cop0 | 1<<25 | 0x01, meaning{}},
	{"tlbwi", cop0 | 1<<25 | 0x02, meaning{}},
	{"tlbwr", cop0 | 1<<25 | 0x06, meaning{}},
	{"tlbp", cop0 | 1<<25 | 0x08, meaning{}},
	{"rfe", cop0 | 1<<25 | 0x10, meaning{}},
	{"eret", cop0 | 1<<25 | 0x18, meaning{kind: resume}},
	{"deret", cop0 | 1<<25 | 0x1f, meaning{kind: resume}},
	{"wait *", cop0 | 1<<25 | 0x20, meaning{}},
	{"cfc1 tr", cop1 | 0x02<<21, meaning{kind: forget}},
	{"ctc1 tr", cop1 | 0x06<<21, meaning{kind: consume}},
}

var controlRows = []row{
	{"jr s^", 0x08, meaning{kind: jumpRegister}},
	{"jalr s^", 31<<11 | 0x09, meaning{kind: jumpRegister, links: true}},
	{"jalr zs^", 0x09, meaning{kind: jumpRegister}},
	{"jalr ds^", 0x09, meaning{kind: jumpRegister, links: true}},
	{"j j", 0x02 << 26, meaning{kind: jump}},
	{"jal j", 0x03 << 26, meaning{kind: jump, links: true}},
	{"jalx j", jalx, meaning{kind: jump, links: true}},
	{"b p", 0x04 << 26, meaning{kind: branch, cond: ir.Equal}},
	{"b p", regimm | 0x01<<16, meaning{kind: branch, cond: ir.NotNegative}},
	{"bal p", regimm | 0x11<<16, meaning{kind: branch, cond: ir.NotNegative, links: true}},
	{"beqz sp", 0x04 << 26, meaning{kind: branch, cond: ir.Equal}},
	{"beq stp", 0x04 << 26, meaning{kind: branch, cond: ir.Equal}},
	{"bnez sp", 0x05 << 26, meaning{kind: branch, cond: ir.NotEqual}},
	{"bne stp", 0x05 << 26, meaning{kind: branch, cond: ir.NotEqual}},
	{"blez sp", 0x06 << 26, meaning{kind: branch, cond: ir.LessEqual}},
	{"bgtz sp", 0x07 << 26, meaning{kind: branch, cond: ir.Greater}},
	{"bltz sp", regimm, meaning{kind: branch, cond: ir.Negative}},
	{"bgez sp", regimm | 0x01<<16, meaning{kind: branch, cond: ir.NotNegative}},
	{"bltzal sp", regimm | 0x10<<16, meaning{kind: branch, cond: ir.Negative, links: true}},
	{"bgezal sp", regimm | 0x11<<16, meaning{kind: branch, cond: ir.NotNegative, links: true}},
	{"beqzl sp", 0x14 << 26, meaning{kind: branch, cond: ir.Equal, likely: true}},
	{"beql stp", 0x14 << 26, meaning{kind: branch, cond: ir.Equal, likely: true}},
	{"bnezl sp", 0x15 << 26, meaning{kind: branch, cond: ir.NotEqual, likely: true}},
	{"bnel stp", 0x15 << 26, meaning{kind: branch, cond: ir.NotEqual, likely: true}},
	{"blezl sp", 0x16 << 26, meaning{kind: branch, cond: ir.LessEqual, likely: true}},
	{"bgtzl sp", 0x17 << 26, meaning{kind: branch, cond: ir.Greater, likely: true}},
	{"bltzl sp", regimm | 0x02<<16, meaning{kind: branch, cond: ir.Negative, likely: true}},
	{"bgezl sp", regimm | 0x03<<16, meaning{kind: branch, cond: ir.NotNegative, likely: true}},
	{"bltzall sp", regimm | 0x12<<16, meaning{kind: branch, cond: ir.Negative, links: true, likely: true}},
	{"bgezall sp", regimm | 0x13<<16, meaning{kind: branch, cond: ir.NotNegative, links: true, likely: true}},
	{"bc1f cp", cop1 | 0x08<<21, meaning{kind: branchOnFloat, cond: ir.Equal}},
	{"bc1t cp", cop1 | 0x08<<21 | 1<<16, meaning{kind: branchOnFloat, cond: ir.NotEqual}},
	{"bc1fl cp", cop1 | 0x08<<21 | 2<<16, meaning{kind: branchOnFloat, cond: ir.Equal, likely: true}},
	{"bc1tl cp", cop1 | 0x08<<21 | 3<<16, meaning{kind: branchOnFloat, cond: ir.NotEqual, likely: true}},
}

// jalx calls MIPS16 or microMIPS code.
const jalx = 0x1d << 26

var memoryRows = []row{
	{"lb tm", 0x20 << 26, meaning{kind: load, size: 1, sign: signed}},
	{"lh tm", 0x21 << 26, meaning{kind: load, size: 2, sign: signed}},
	{"lwl tm", 0x22 << 26, meaning{kind: leftPart, op: ir.Load}},
	{"lw tm", 0x23 << 26, meaning{kind: load, size: 4}},
	{"lbu tm", 0x24 << 26, meaning{kind: load, size: 1, sign: unsigned}},
	{"lhu tm", 0x25 << 26, meaning{kind: load, size: 2, sign: unsigned}},
	{"lwr tm", 0x26 << 26, meaning{kind: rightPart, op: ir.Load}},
	{"sb tm", 0x28 << 26, meaning{kind: store, size: 1}},
	{"sh tm", 0x29 << 26, meaning{kind: store, size: 2}},
	{"swl tm", 0x2a << 26, meaning{kind: leftPart, op: ir.Store}},
	{"sw tm", 0x2b << 26, meaning{kind: store, size: 4}},
	{"swr tm", 0x2e << 26, meaning{kind: rightPart, op: ir.Store}},
	{"cache km", 0x2f << 26, meaning{}},
	{"ll tm", 0x30 << 26, meaning{kind: load, size: 4}},
	{"lwc1 Tm", 0x31 << 26, meaning{kind: loadFloat, size: 4}},
	{"pref km", 0x33 << 26, meaning{}},
	{"ldc1 Tm", 0x35 << 26, meaning{kind: loadFloat, size: 8}},
	{"sc tm", 0x38 << 26, meaning{kind: storeConditional}},
	{"swc1 Tm", 0x39 << 26, meaning{kind: storeFloat, size: 4}},
	{"sdc1 Tm", 0x3d << 26, meaning{kind: storeFloat, size: 8}},
	{"synci m", regimm | 0x1f<<16, meaning{}},
	{"lwxc1 Dx", cop1x, meaning{kind: loadFloat, size: 4}},
	{"ldxc1 Dx", cop1x | 0x01, meaning{kind: loadFloat, size: 8}},
	{"luxc1 Dx", cop1x | 0x05, meaning{kind: loadFloat, size: 8}},
	{"swxc1 Sx", cop1x | 0x08, meaning{kind: storeFloat, size: 4}},
	{"sdxc1 Sx", cop1x | 0x09, meaning{kind: storeFloat, size: 8}},
	{"suxc1 Sx", cop1x | 0x0d, meaning{kind: storeFloat, size: 8}},
	{"prefx rx", cop1x | 0x0f, meaning{}},
	// The indexed loads of the DSP extension, which compilers for router chips use in ordinary code.
	{"lwx dx", special3 | 0x0a, meaning{kind: load, size: 4}},
	{"lhx dx", special3 | 0x04<<6 | 0x0a, meaning{kind: load, size: 2, sign: signed}},
	{"lbux dx", special3 | 0x06<<6 | 0x0a, meaning{kind: load, size: 1, sign: unsigned}},
}

// The formats of float operands.
const fmtSingle, fmtDouble, fmtWord, fmtLong = cop1 | 0x10<<21, cop1 | 0x11<<21, cop1 | 0x14<<21, cop1 | 0x15<<21

var conversionRows = []row{
	{"mfc1 tS", cop1, meaning{kind: toGeneral}},
	{"mfhc1 tS", cop1 | 0x03<<21, meaning{kind: toGeneralHigh}},
	{"mtc1 tS", cop1 | 0x04<<21, meaning{kind: fromGeneral}},
	{"mthc1 tS", cop1 | 0x07<<21, meaning{kind: fromGeneralHigh}},
	{"movf dsc", 0x01, meaning{kind: moveOnFloat, cond: ir.Equal}},
	{"movt dsc", 1<<16 | 0x01, meaning{kind: moveOnFloat, cond: ir.NotEqual}},
	{"cvt.s.d DS", fmtDouble | 0x20, meaning{kind: resize, size: 4, from: 8}},
	{"cvt.d.s DS", fmtSingle | 0x21, meaning{kind: resize, size: 8, from: 4}},
	{"cvt.s.w DS", fmtWord | 0x20, meaning{kind: toFloat, size: 4, from: 4}},
	{"cvt.d.w DS", fmtWord | 0x21, meaning{kind: toFloat, size: 8, from: 4}},
	{"cvt.s.l DS", fmtLong | 0x20, meaning{kind: toFloat, size: 4, from: 8}},
	{"cvt.d.l DS", fmtLong | 0x21, meaning{kind: toFloat, size: 8, from: 8}},
}

// floatRows lists the instructions that exist for singles and for doubles. The two formats are
// encoded differently in the fused instructions.
func floatRows(suffix string, size uint8, format, fusedFormat uint32) (rows []row) {
	add := func(names string, operands string, first, step uint32, m meaning) {
		for i, name := range strings.Fields(names) {
			rows = append(rows, row{name + suffix + " " + operands, first + uint32(i)*step, m})
		}
	}
	arithmetic := meaning{kind: floatOp, size: size}
	add("add sub mul div", "DST", format, 1, arithmetic)
	add("sqrt abs", "DS", format|0x04, 1, arithmetic)
	add("mov", "DS", format|0x06, 1, meaning{kind: floatMove, size: size})
	add("neg", "DS", format|0x07, 1, arithmetic)
	add("round.l trunc.l ceil.l floor.l", "DS", format|0x08, 1, meaning{kind: toInt, size: 8, from: size})
	add("round.w trunc.w ceil.w floor.w", "DS", format|0x0c, 1, meaning{kind: toInt, size: 4, from: size})
	add("movf", "DSc", format|0x11, 1, meaning{kind: moveOnFloat, size: size, cond: ir.Equal})
	add("movt", "DSc", format|1<<16|0x11, 1, meaning{kind: moveOnFloat, size: size, cond: ir.NotEqual})
	add("movz", "DSt", format|0x12, 1, meaning{kind: floatMoveIf, size: size, cond: ir.Equal})
	add("movn", "DSt", format|0x13, 1, meaning{kind: floatMoveIf, size: size, cond: ir.NotEqual})
	add("recip rsqrt", "DS", format|0x15, 1, arithmetic)
	add("cvt.w", "DS", format|0x24, 1, meaning{kind: toInt, size: 4, from: size})
	add("cvt.l", "DS", format|0x25, 1, meaning{kind: toInt, size: 8, from: size})
	add("c.f c.un c.eq c.ueq c.olt c.ult c.ole c.ule c.sf c.ngle c.seq c.ngl c.lt c.nge c.le c.ngt", "CST", format|0x30, 1,
		meaning{kind: floatCompare, size: size})
	add("madd msub nmadd nmsub", "DRST", cop1x|0x20|fusedFormat, 8, arithmetic)
	return rows
}
