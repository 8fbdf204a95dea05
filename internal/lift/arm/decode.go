package arm

import (
	"encoding/binary"
	"math/bits"

	"github.com/retyper/retyper/internal/ir"
)

// The conditions that are no test. The second is for Thumb code that is not in an IT block.
const (
	always  = 14
	outside = 15
)

// decoded is an instruction of either set.
type decoded struct {
	*row
	fields     [numFields]uint32
	word       uint32
	addr, next uint64
}

func (l lifter) halfword(code []byte) uint32 {
	if l.bigEndian {
		return uint32(binary.BigEndian.Uint16(code))
	}
	return uint32(binary.LittleEndian.Uint16(code))
}

// decode fills d from the instruction at addr, to which an IT block may give a condition.
func (l lifter) decode(d *decoded, addr uint64, cond uint32) bool {
	code, length := l.memory(addr&^thumbBit), uint64(4)
	switch {
	case addr&thumbBit == 0:
		if len(code) < 4 || addr&3 != 0 {
			return false
		}
		if d.word = binary.LittleEndian.Uint32(code); l.bigEndian {
			d.word = bits.ReverseBytes32(d.word)
		}
		d.row, cond = l.findA32(d.word), d.word>>28
	case len(code) >= 2 && l.halfword(code) < 0xe800:
		d.word, length = l.halfword(code), 2
		d.row = l.narrow.find(d.word)
	case len(code) >= 4:
		d.word = l.halfword(code)<<16 | l.halfword(code[2:])
		d.row = l.findWide(d)
	default:
		return false
	}
	if d.row == nil || d.kind == invalid {
		return false
	}
	d.addr, d.next, d.fields = addr, addr+length, d.defaults
	for _, r := range d.runs {
		d.fields[r.field] = d.fields[r.field]<<r.width | d.word>>r.low&(1<<r.width-1)
	}
	for _, f := range d.fixups {
		d.fix(f)
	}
	if cond != outside {
		d.fields[condition] = cond
		d.fields[setsFlags] &= 1
	}
	return true
}

func (l lifter) findA32(word uint32) *row {
	if word>>28 == 15 {
		return l.unconditional.find(word)
	}
	return l.conditional.find(word)
}

// findWide finds a 32-bit Thumb instruction, first rewriting NEON as A32 encodes it.
func (l lifter) findWide(d *decoded) *row {
	switch word := d.word; {
	case word&0xef000000 == 0xef000000:
		d.word = 0xf2000000 | word>>4&0x01000000 | word&0xffffff
	case word&0xff100000 == 0xf9000000:
		d.word = 0xf4000000 | word&0xffffff
	case word&0xec000000 != 0xec000000:
		return l.wide.find(word)
	}
	return l.findA32(d.word)
}

// fixup is a step that turns the bits of a field into its value.
type fixup uint8

const (
	times2 fixup = iota + 1
	times4
	signed
	zeroIs32     // the count of a shift
	rotated      // A32's modified immediate
	pattern      // Thumb's
	half         // movw and movt
	near         // Thumb's wide conditional branch
	far          // its unconditional ones
	halfword     // A32's blx
	rotateBytes  // the operand of an extension
	widthLessOne // a bit field
	topBit
	ninthIsLR // the list of a narrow push
	ninthIsPC
	unlisted // write back unless the base is in the list
)

var fixups = map[string]fixup{
	"x2": times2, "x4": times4, "signed": signed, "count": zeroIs32, "rotated": rotated, "pattern": pattern,
	"half": half, "near": near, "far": far, "halfword": halfword, "bytes": rotateBytes,
	"width": widthLessOne, "top": topBit, "lr": ninthIsLR, "pc": ninthIsPC, "unlisted": unlisted,
}

func (d *decoded) fix(f fixup) {
	imm, more, list := d.fields[immediate], d.fields[extra], d.fields[registerList]
	switch f {
	case times2:
		imm *= 2
	case times4:
		imm *= 4
	case signed:
		imm = uint32(int32(imm<<(32-d.width)) >> (32 - d.width))
	case zeroIs32:
		imm = (imm-1)&31 + 1
	case rotated:
		imm = bits.RotateLeft32(imm&0xff, -2*int(imm>>8))
	case pattern:
		if imm < 0x400 {
			imm = imm & 0xff * [4]uint32{1, 0x00010001, 0x01000100, 0x01010101}[imm>>8]
		} else {
			imm = bits.RotateLeft32(imm&0x7f|0x80, -int(imm>>7))
		}
	case half:
		imm |= more << 12
	case near:
		imm = imm&^(3<<18) | more>>1<<18 | more&1<<19
	case far:
		imm ^= (more ^ 3) << 22
	case halfword:
		imm += 2 * more
	case rotateBytes:
		if d.fields[shiftCount] *= 8; d.fields[shiftCount] != 0 {
			d.fields[shiftKind] = 3
		}
	case widthLessOne:
		imm++
	case topBit:
		imm += 1 - d.fields[shiftCount]
	case ninthIsLR:
		d.fields[registerList] = list&0xff | list>>8<<14
	case ninthIsPC:
		d.fields[registerList] = list&0xff | list>>8<<15
	case unlisted:
		d.fields[writeBack] = ^list >> d.fields[rn] & 1
	}
	d.fields[immediate] = imm
}

func (d *decoded) has(f field) bool { return d.present>>f&1 != 0 }

func (d *decoded) is(f field) bool { return d.fields[f] != 0 }

func (d *decoded) cond() uint32 { return d.fields[condition] }

func (d *decoded) imm() int64 { return int64(int32(d.fields[immediate])) }

// reg is the core register of a field, or none if there is no such field.
func (d *decoded) reg(f field) ir.Reg {
	if !d.has(f) {
		return none
	}
	return r0 + ir.Reg(d.fields[f])
}

// doubleNumber is the number of the d-register that a field names. The fifth bit of vn comes last
// in the encoding, and those of vd and vm first.
func (d *decoded) doubleNumber(f field) uint32 {
	n := d.fields[f]
	if f == vn {
		return n>>1 | n&1<<4
	}
	return n
}

func (d *decoded) singleNumber(f field) uint32 {
	n := d.doubleNumber(f)
	return n&15<<1 | n>>4
}

// pcValue is what reading pc gives.
func (d *decoded) pcValue() uint32 {
	if d.addr&thumbBit != 0 {
		return uint32(d.addr) + 3
	}
	return uint32(d.addr) + 8
}

// target is the destination of a direct branch, with its mode bit.
func (d *decoded) target() uint64 {
	base, mode := d.pcValue(), uint32(d.addr&thumbBit)
	if d.kind == call && d.n == thumbBit {
		base, mode = base&^3, mode^thumbBit
	}
	return uint64(base + d.fields[immediate] | mode)
}

// shiftBy is the constant count by which rm is shifted. A rotation by 0 is rrx.
func (d *decoded) shiftBy() uint32 {
	if kind := d.fields[shiftKind]; !d.is(shiftCount) && (kind == 1 || kind == 2) {
		return 32
	}
	return d.fields[shiftCount]
}

// leaves reports whether the instruction transfers control.
func (d *decoded) leaves() bool {
	if d.kind == multiple {
		return d.op == ir.Load && d.fields[registerList]>>15 != 0
	}
	return d.kind >= branch || d.reg(rd) == pc && (d.kind == load || d.kind >= arithmetic && d.kind <= shift)
}
