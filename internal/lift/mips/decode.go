package mips

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/ir"
)

// pattern is a row that is ready for matching.
type pattern struct {
	row
	mask           uint32
	name, operands string
	uses           [128]bool // by the letter of an operand
}

// index holds the rows that an instruction may match, by its opcode and its function field.
type index [1 << 12][]*pattern

const keyBits = 63<<26 | 63

func keyOf(word uint32) uint32 { return word>>26<<6 | word&63 }

var rowsByOpcode = sync.OnceValue(func() *index {
	var rows index
	singles, doubles := floatRows(".s", 4, fmtSingle, 0), floatRows(".d", 8, fmtDouble, 1)
	for _, r := range slices.Concat(integerRows, controlRows, memoryRows, conversionRows, singles, doubles) {
		p := &pattern{row: r, mask: ^uint32(0)}
		p.name, p.operands, _ = strings.Cut(r.syntax, " ")
		for _, letter := range p.operands {
			p.mask &^= operandBits[letter]
			p.uses[letter] = true
		}
		for function := range uint32(64) {
			if word := p.match&^63 | function; word&p.mask&keyBits == p.match&keyBits {
				rows[keyOf(word)] = append(rows[keyOf(word)], p)
			}
		}
	}
	return &rows
})

// decoded is an instruction and its row, which is nil if it is none.
type decoded struct {
	*pattern
	word uint32
}

func (l lifter) decode(addr uint64) decoded {
	code := l.memory(addr)
	if len(code) < word || addr%word != 0 {
		return decoded{}
	}
	d := decoded{word: binary.LittleEndian.Uint32(code)}
	if l.BigEndian {
		d.word = binary.BigEndian.Uint32(code)
	}
	for _, p := range l.rows[keyOf(d.word)] {
		if d.word&p.mask == p.match {
			d.pattern = p
			break
		}
	}
	return d
}

func (d decoded) hasDelaySlot() bool { return d.kind >= jump && d.kind < firstMemory }

func (d decoded) field(low uint8) uint8 { return uint8(d.word >> low & 31) }

func (d decoded) rs() ir.Reg { return ir.Reg(d.field(21)) }
func (d decoded) rt() ir.Reg { return ir.Reg(d.field(16)) }
func (d decoded) rd() ir.Reg { return ir.Reg(d.field(11)) }
func (d decoded) fr() ir.Reg { return f0 + d.rs() }
func (d decoded) ft() ir.Reg { return f0 + d.rt() }
func (d decoded) fs() ir.Reg { return f0 + d.rd() }
func (d decoded) fd() ir.Reg { return f0 + ir.Reg(d.field(6)) }

// condition is the float condition that the instruction tests, or the one that a comparison sets.
func (d decoded) condition() ir.Reg {
	if d.uses['C'] {
		return fcc0 + ir.Reg(d.field(8)&7)
	}
	return fcc0 + ir.Reg(d.field(18)&7)
}

func (d decoded) constant() int64 {
	if d.uses['u'] {
		return int64(uint16(d.word))
	}
	return int64(int16(d.word))
}

// target is where the jump or the branch at addr goes.
func (d decoded) target(addr uint64) uint64 {
	const region = 1<<28 - 1
	if slot := addr + word; d.kind == jump {
		return slot&^region | uint64(d.word<<2&region)
	}
	return uint64(uint32(int64(addr) + word + word*d.constant()))
}

// Disassemble implements ir.Lifter. It follows GNU's spelling.
func (l lifter) Disassemble(addr uint64) string {
	d := l.decode(addr)
	if d.pattern == nil {
		return "(bad)"
	}
	var operands []string
	for _, letter := range d.operands {
		if text := d.spell(letter, addr); text != "" {
			operands = append(operands, text)
		}
	}
	return strings.TrimSpace(d.name + " " + strings.Join(operands, ", "))
}

func (d decoded) spell(operand rune, addr uint64) string {
	switch operand {
	case 's', 't', 'd', 'z':
		return generalNames[map[rune]ir.Reg{'s': d.rs(), 't': d.rt(), 'd': d.rd()}[operand]]
	case 'R', 'T', 'S', 'D':
		return fmt.Sprint("$f", map[rune]ir.Reg{'R': d.fr(), 'T': d.ft(), 'S': d.fs(), 'D': d.fd()}[operand]-f0)
	case 'i':
		return fmt.Sprint(d.constant())
	case 'u':
		return fmt.Sprintf("%#x", d.constant())
	case 'h':
		return fmt.Sprintf("%#x", d.field(6))
	case 'e', 'n':
		return fmt.Sprintf("%#x", d.width())
	case 'k':
		return fmt.Sprintf("%#x", d.field(16))
	case 'r':
		return fmt.Sprint("$", d.field(11))
	case 'm':
		return fmt.Sprintf("%d(%s)", d.constant(), generalNames[d.rs()])
	case 'x':
		return fmt.Sprintf("%s(%s)", generalNames[d.rt()], generalNames[d.rs()])
	case 'p', 'j':
		return fmt.Sprintf("%#x", d.target(addr))
	case 'c', 'C':
		if d.condition() != fcc0 || d.kind == moveOnFloat {
			return fmt.Sprint("$fcc", d.condition()-fcc0)
		}
	}
	return ""
}

// width is that of the field of ext or ins.
func (d decoded) width() int {
	if d.kind == insert {
		return int(d.field(11)) + 1 - int(d.field(6))
	}
	return int(d.field(11)) + 1
}
