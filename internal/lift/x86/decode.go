package x86

import (
	"encoding/binary"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

const maxLength = 15

// The opcode tables, numbered as VEX numbers them.
const (
	oneByte = iota
	table0F
	table0F38
	table0F3A
)

// The prefixes that select among the forms of a vector opcode, numbered as VEX numbers them.
const (
	noPrefix = iota
	prefix66
	prefixF3
	prefixF2
)

// What follows each opcode:
//
//	.  nothing            m  ModRM                x  not an instruction
//	b  1 byte             B  ModRM, 1 byte        w  2 bytes        e  3 bytes
//	z  2 or 4 bytes       Z  ModRM, 2 or 4 bytes  v  2, 4 or 8 bytes
//	j  a 4-byte offset    a  an address           f  a far address
//	r  a ModRM that names only registers
const (
	oneByteForms = "" +
		"mmmmbz..mmmmbz.x" + "mmmmbz..mmmmbz.." + "mmmmbzx.mmmmbzx." + "mmmmbzx.mmmmbzx." +
		"................" + "................" + "..mmxxxxzZbB...." + "bbbbbbbbbbbbbbbb" +
		"BZBBmmmmmmmmmmmm" + "..........f....." + "aaaa....bz......" + "bbbbbbbbvvvvvvvv" +
		"BBw.mmBZe.w..b.." + "mmmmbbx.mmmmmmmm" + "bbbbbbbbjjfb...." + "x.xx..mm......mm"
	twoByteForms = "" +
		"mmmmx.....x.xm.B" + "mmmmmmmmmmmmmmmm" + "rrrrxxxxmmmmmmmm" + "......x.xxxxxxxx" +
		"mmmmmmmmmmmmmmmm" + "mmmmmmmmmmmmmmmm" + "mmmmmmmmmmmmmmmm" + "BBBBmmm.mmmmmmmm" +
		"jjjjjjjjjjjjjjjj" + "mmmmmmmmmmmmmmmm" + "...mBmxx...mBmmm" + "mmmmmmmmmmBmmmmm" +
		"mmBmBBBm........" + "mmmmmmmmmmmmmmmm" + "mmmmmmmmmmmmmmmm" + "mmmmmmmmmmmmmmmm"
)

// encoding is an instruction split into its fields.
type encoding struct {
	next   uint64
	imm    int64    // sign-extended
	mem    emit.Mem // the operand of ModRM, if isMem
	word   uint8    // the size of a pointer
	size   uint8    // the size of an operand that is not a byte
	width  uint8    // the size of a vector
	table  uint8
	opcode uint8
	prefix uint8
	modRM  uint8
	// Register numbers, with their extension bits. vvvv is the extra operand of VEX.
	reg, rm, vvvv uint8
	index, base   uint8 // only the extension bits

	rex, w, vex, evex bool // vex is set for EVEX too
	shortAddress      bool
	isMem, relative   bool
	shortDisp         bool
	broadcast         bool
}

// decode splits the instruction at the start of code, and reports whether there is one.
func (e *encoding) decode(code []byte, addr uint64, word uint8) bool {
	// Reading from a padded copy leaves one length check, at the end.
	var b [4 * maxLength]byte
	limit := copy(b[:maxLength], code)
	e.word, e.size, e.width = word, 4, 16
	n := e.prefixes(b[:])
	n, form := e.readOpcode(b[:], n)
	if form == 'x' {
		return false
	}
	switch form {
	case 'r':
		b[n] |= 0xc0
		fallthrough
	case 'm', 'B', 'Z':
		n += e.readModRM(b[n:])
	}
	size := e.immediateSize(form)
	if size > 0 {
		e.imm = signed(b[n:], size)
	}
	n += int(size)
	e.next = addr + uint64(n)
	if form == 'a' {
		e.isMem, e.mem.Disp = true, e.imm
	}
	switch {
	case e.relative:
		e.mem.Disp += int64(e.next)
	case word == 4 && e.mem.Base == none && e.mem.Index == none && e.mem.Attr == 0:
		e.mem.Disp = int64(uint32(e.mem.Disp))
	}
	return n <= limit
}

func signed(b []byte, size uint8) int64 {
	return emit.SignExtend(int64(binary.LittleEndian.Uint64(b)), size)
}

// prefixes reads the legacy and REX prefixes and returns their length.
func (e *encoding) prefixes(b []byte) int {
	var rex uint8
	for n := 0; ; n++ {
		switch c := b[n]; c {
		case 0x66:
			e.size, e.prefix = 2, max(e.prefix, prefix66)
		case 0x67:
			e.shortAddress = true
		case 0xf2:
			e.prefix = prefixF2
		case 0xf3:
			e.prefix = prefixF3
		case 0x64, 0x65:
			e.mem.Attr = ir.Thread
		case 0x26, 0x2e, 0x36, 0x3e, 0xf0:
		default:
			if e.word == 8 && c&0xf0 == 0x40 {
				rex = c
				continue
			}
			e.rex = rex != 0
			e.extend(rex)
			return n
		}
		rex = 0 // it counts only when it comes last
	}
}

// extend applies the bits W, R, X and B.
func (e *encoding) extend(wrxb uint8) {
	e.w = wrxb&8 != 0
	if e.word == 4 {
		return
	}
	e.reg, e.index, e.base = wrxb&4<<1, wrxb&2<<2, wrxb&1<<3
	if e.w {
		e.size = 8
	}
}

// readOpcode reads the opcode at b[n], with its escapes, and returns its end and its form.
func (e *encoding) readOpcode(b []byte, n int) (int, byte) {
	switch c := b[n]; {
	case c == 0x0f && b[n+1] == 0x38:
		e.table, n = table0F38, n+2
	case c == 0x0f && b[n+1] == 0x3a:
		e.table, n = table0F3A, n+2
	case c == 0x0f:
		e.table, n = table0F, n+1
	case (c == 0xc4 || c == 0xc5 || c == 0x62) && (e.word == 8 || b[n+1] >= 0xc0):
		n += e.readVEX(b[n:])
		halfFloats := e.evex && (e.table == 5 || e.table == 6)
		if e.table == oneByte || e.table > table0F3A && !halfFloats {
			return n, 'x'
		}
	}
	e.opcode = b[n]
	n++
	switch e.table {
	case oneByte:
		if e.word == 8 && removedIn64(e.opcode) {
			return n, 'x'
		}
		return n, oneByteForms[e.opcode]
	case table0F:
		form := twoByteForms[e.opcode]
		if e.vex && form != 'm' && form != 'B' && e.opcode != 0x77 {
			return n, 'x'
		}
		return n, form
	case table0F3A:
		return n, 'B'
	}
	return n, 'm'
}

func removedIn64(opcode uint8) bool {
	switch opcode {
	case 0x06, 0x07, 0x0e, 0x16, 0x17, 0x1e, 0x1f, 0x27, 0x2f, 0x37, 0x3f, 0x60, 0x61, 0x82, 0x9a, 0xce, 0xd4, 0xd5, 0xea:
		return true
	}
	return false
}

// readVEX reads a VEX or EVEX prefix and returns its length.
func (e *encoding) readVEX(b []byte) int {
	rxb, last, length := ^b[1]>>5, b[2], 3
	e.vex, e.table = true, b[1]&31
	if b[0] == 0xc5 {
		rxb, last, length = rxb&4, b[1]&0x7f, 2
		e.table = table0F
	}
	e.extend(last>>7<<3 | rxb)
	e.vvvv, e.prefix, e.width = ^last>>3&15, last&3, 16<<(last>>2&1)
	if b[0] == 0x62 {
		length = 4
		e.evex, e.table = true, b[1]&7
		e.reg |= ^b[1] & 16
		e.vvvv |= ^b[3] & 8 << 1
		e.width, e.broadcast = 16<<min(b[3]>>5&3, 2), b[3]&16 != 0
	}
	if e.word == 4 {
		e.reg, e.vvvv = 0, e.vvvv&7
	}
	return length
}

// readModRM reads ModRM, SIB and the displacement, and returns their length.
func (e *encoding) readModRM(b []byte) int {
	e.modRM = b[0]
	mod, rm := b[0]>>6, b[0]&7
	e.reg |= b[0] >> 3 & 7
	if mod == 3 {
		e.rm = rm | e.base
		if e.evex {
			e.rm |= e.index << 1
		}
		return 1
	}
	e.isMem, e.shortDisp = true, mod == 1
	n, dispSize := 1, [3]uint8{0, 1, 4}[mod]
	switch {
	case e.shortAddress && e.word == 4:
		e.mem.Base, dispSize = [8]ir.Reg{rbx, rbx, rbp, rbp, rsi, rdi, rbp, rbx}[rm], mod
		if rm < 4 {
			e.mem.Index, e.mem.Scale = rsi+ir.Reg(rm&1), 1
		} else if mod == 0 && rm == 6 {
			e.mem.Base, dispSize = none, 2
		}
	case rm == 4:
		n++
		if index := gpr(b[1]>>3&7 | e.index); index != rsp {
			e.mem.Index, e.mem.Scale = index, 1<<(b[1]>>6)
		}
		if mod == 0 && b[1]&7 == 5 {
			dispSize = 4
		} else {
			e.mem.Base = gpr(b[1]&7 | e.base)
		}
	case mod == 0 && rm == 5:
		dispSize, e.relative = 4, e.word == 8
	default:
		e.mem.Base = gpr(rm | e.base)
	}
	if dispSize > 0 {
		e.mem.Disp = signed(b[n:], dispSize)
	}
	return n + int(dispSize)
}

func (e *encoding) immediateSize(form byte) uint8 {
	switch form {
	case 'b', 'B':
		return 1
	case 'w':
		return 2
	case 'e':
		return 3
	case 'j':
		if e.word == 8 {
			return 4
		}
		return e.size
	case 'z', 'Z':
		return min(e.size, 4)
	case 'v':
		return e.size
	case 'f':
		return e.size + 2
	case 'a':
		if e.shortAddress {
			return e.word / 2
		}
		return e.word
	case 'm':
		if e.table == oneByte && e.opcode&^1 == 0xf6 && e.digit() < 2 { // test, alone in its group
			return min(e.sizeByOpcode(), 4)
		}
	}
	return 0
}

// digit is the field of ModRM that extends the opcode.
func (e *encoding) digit() uint8 { return e.reg & 7 }

// sizeByOpcode is the operand size of the many opcodes whose even form works on bytes.
func (e *encoding) sizeByOpcode() uint8 {
	if e.opcode&1 == 0 {
		return 1
	}
	return e.size
}

// target is the destination of a relative jump.
func (e *encoding) target() uint64 {
	if e.word == 4 {
		return uint64(uint32(e.next) + uint32(e.imm))
	}
	return e.next + uint64(e.imm)
}
