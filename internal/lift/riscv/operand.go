package riscv

import "github.com/retyper/retyper/internal/ir"

// operand says where an operand lies in an instruction, and what it is for.
type operand struct {
	role   role
	pieces []piece
	base   ir.Reg // of a register: the one that is numbered 0
	signed bool
	format format
}

// piece is width bits of an instruction at a position, which are the bits of a value from another.
type piece struct{ at, width, from uint8 }

// role is the set of the fields of a decoded instruction that an operand fills.
type role uint8

const (
	rd role = 1 << iota
	rs1
	rs2
	rs3
	imm
)

// format is how an operand is printed.
type format uint8

const (
	asRegister format = iota
	asDecimal
	asHex
	asUpper  // the 20 bits that lui takes
	asTarget // relative to the instruction
	asSaved  // the nth of the s registers
	asList   // of the registers that cm.push saves
)

func register(r role, at, width uint8, base ir.Reg) operand {
	return operand{role: r, pieces: []piece{{at, width, 0}}, base: base}
}

func number(f format, signed bool, pieces ...piece) operand {
	return operand{role: imm, pieces: pieces, signed: signed, format: f}
}

// operands has the names that the table uses. Those of compressed instructions begin with c. A
// prime marks one of the eight registers that three bits select, as in the manual.
var operands = map[string]operand{
	"rd": register(rd, 7, 5, 0), "rs1": register(rs1, 15, 5, 0), "rs2": register(rs2, 20, 5, 0),
	"fd": register(rd, 7, 5, f0), "fs1": register(rs1, 15, 5, f0), "fs2": register(rs2, 20, 5, f0), "fs3": register(rs3, 27, 5, f0),
	"imm":    number(asDecimal, true, piece{20, 12, 0}),
	"offset": number(asDecimal, true, piece{7, 5, 0}, piece{25, 7, 5}),
	"upper":  number(asUpper, true, piece{12, 20, 12}),
	"shift":  number(asHex, false, piece{20, 6, 0}),
	"shiftw": number(asHex, false, piece{20, 5, 0}),
	"near":   number(asTarget, true, piece{8, 4, 1}, piece{25, 6, 5}, piece{7, 1, 11}, piece{31, 1, 12}),
	"far":    number(asTarget, true, piece{21, 10, 1}, piece{20, 1, 11}, piece{12, 8, 12}, piece{31, 1, 20}),
	"csr":    {pieces: []piece{{20, 12, 0}}, format: asHex},
	"bits":   {pieces: []piece{{15, 5, 0}}, format: asDecimal},

	"crd": register(rd|rs1, 7, 5, 0), "crs1": register(rs1, 7, 5, 0), "crs2": register(rs2, 2, 5, 0), "cfs2": register(rs2, 2, 5, f0),
	"crd'": register(rd|rs1, 7, 3, s0), "crs1'": register(rs1, 7, 3, s0), "crs2'": register(rs2, 2, 3, s0),
	"cto'": register(rd, 2, 3, s0), "cfto'": register(rd, 2, 3, f0+s0), "cfs2'": register(rs2, 2, 3, f0+s0),
	"sp": {role: rs1, base: sp}, "csp": {role: rd | rs1, base: sp}, "link": {role: rd, base: ra},
	"cimm":    number(asDecimal, true, piece{2, 5, 0}, piece{12, 1, 5}),
	"cupper":  number(asUpper, true, piece{2, 5, 12}, piece{12, 1, 17}),
	"cshift":  number(asHex, false, piece{2, 5, 0}, piece{12, 1, 5}),
	"clocal":  number(asDecimal, false, piece{6, 1, 2}, piece{5, 1, 3}, piece{11, 2, 4}, piece{7, 4, 6}),
	"cframe":  number(asDecimal, true, piece{6, 1, 4}, piece{2, 1, 5}, piece{5, 1, 6}, piece{3, 2, 7}, piece{12, 1, 9}),
	"cbyte":   number(asDecimal, false, piece{6, 1, 0}, piece{5, 1, 1}),
	"chalf":   number(asDecimal, false, piece{5, 1, 1}),
	"cword":   number(asDecimal, false, piece{6, 1, 2}, piece{10, 3, 3}, piece{5, 1, 6}),
	"cdouble": number(asDecimal, false, piece{10, 3, 3}, piece{5, 2, 6}),
	"clwsp":   number(asDecimal, false, piece{4, 3, 2}, piece{12, 1, 5}, piece{2, 2, 6}),
	"cldsp":   number(asDecimal, false, piece{5, 2, 3}, piece{12, 1, 5}, piece{2, 3, 6}),
	"cswsp":   number(asDecimal, false, piece{9, 4, 2}, piece{7, 2, 6}),
	"csdsp":   number(asDecimal, false, piece{10, 3, 3}, piece{7, 3, 6}),
	"cnear":   number(asTarget, true, piece{3, 2, 1}, piece{10, 2, 3}, piece{2, 1, 5}, piece{5, 2, 6}, piece{12, 1, 8}),
	"cfar": number(asTarget, true, piece{3, 3, 1}, piece{11, 1, 4}, piece{2, 1, 5}, piece{7, 1, 6}, piece{6, 1, 7},
		piece{9, 2, 8}, piece{8, 1, 10}, piece{12, 1, 11}),
	"clist":   {role: rs1, pieces: []piece{{4, 4, 0}}, format: asList},
	"cextra":  number(asDecimal, false, piece{2, 2, 4}),
	"csaved1": {role: rs1, pieces: []piece{{7, 3, 0}}, format: asSaved},
	"csaved2": {role: rs2, pieces: []piece{{2, 3, 0}}, format: asSaved},

	// These only take up bits: a rounding mode, a memory order, the sets of a fence, and parts of vector instructions.
	"rounding": {pieces: []piece{{12, 3, 0}}}, "order": {pieces: []piece{{25, 2, 0}}},
	"high": {pieces: []piece{{20, 12, 0}}}, "vd": {pieces: []piece{{7, 5, 0}}}, "vs2": {pieces: []piece{{20, 6, 0}}},
}

func (o *operand) mask() (mask uint32) {
	for _, p := range o.pieces {
		mask |= (1<<p.width - 1) << p.at
	}
	return mask
}

// value takes the operand out of an instruction. The last piece holds its top bit.
func (o *operand) value(bits uint32) int64 {
	value, top := int64(0), uint8(0)
	for _, p := range o.pieces {
		value, top = value|int64(bits>>p.at&(1<<p.width-1))<<p.from, p.from+p.width
	}
	if o.signed {
		return value << (64 - top) >> (64 - top)
	}
	return value + int64(o.base)
}
