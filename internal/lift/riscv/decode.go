package riscv

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// pattern is a row that is ready for matching.
type pattern struct {
	row
	mask          uint32
	name, printed string
	operands      []operand
}

// index holds the rows that an instruction may match, by keyOf.
type index [1 << 10][]*pattern

func isCompressed(bits uint32) bool { return bits&3 != 3 }

// keyOf joins the opcode and the three bits of function that go with it.
func keyOf(bits uint32) uint32 {
	if isCompressed(bits) {
		return bits>>13&7<<7 | bits&3
	}
	return bits>>12&7<<7 | bits&0x7f
}

var operandName = regexp.MustCompile(`[a-z][a-z0-9]*'?`)

func newIndex(o Options) *index {
	rows := slices.Concat(only32Rows, commonRows())
	if o.Word == 8 {
		rows = slices.Concat(only64Rows, atomicRows(".d", 8, 3), commonRows())
	}
	if o.PushPop {
		rows = slices.Concat(pushPopRows, rows)
	}
	var all index
	for _, r := range rows {
		p := &pattern{row: r, mask: ^uint32(0)}
		name, list, _ := strings.Cut(r.syntax, " ")
		p.name = name
		p.printed, _, _ = strings.Cut(list, ";")
		for _, name := range operandName.FindAllString(list, -1) {
			operand := operands[name]
			p.mask, p.operands = p.mask&^operand.mask(), append(p.operands, operand)
		}
		for function := range uint32(8) { // a rounding mode takes the place of the function
			bits := r.match&^(7<<12) | function<<12
			if key := keyOf(bits); bits&p.mask == r.match && !slices.Contains(all[key], p) {
				all[key] = append(all[key], p)
			}
		}
	}
	return &all
}

// decoded is an instruction and its row, which is nil if it is none. An absent operand is zero.
type decoded struct {
	*pattern
	bits              uint32
	rd, rs1, rs2, rs3 ir.Reg
	imm               int64
	next              uint64
}

func (l lifter) decode(addr uint64) (d decoded) {
	switch code := l.memory(addr); {
	case len(code) < 2 || addr%2 != 0:
		return d
	case isCompressed(uint32(code[0])):
		d.bits, d.next = uint32(binary.LittleEndian.Uint16(code)), addr+2
	case len(code) < 4:
		return d
	default:
		d.bits, d.next = binary.LittleEndian.Uint32(code), addr+4
	}
	for _, p := range l.rows[keyOf(d.bits)] {
		if d.bits&p.mask == p.match {
			d.fill(p)
			break
		}
	}
	return d
}

func (d *decoded) fill(p *pattern) {
	for i := range p.operands {
		o := &p.operands[i]
		value := o.value(d.bits)
		if o.role&rd != 0 {
			d.rd = ir.Reg(value)
		}
		switch o.role &^ rd {
		case rs1:
			d.rs1 = ir.Reg(value)
		case rs2:
			d.rs2 = ir.Reg(value)
		case rs3:
			d.rs3 = ir.Reg(value)
		case imm:
			d.imm = value
		}
	}
	if hasList := p.kind == push || p.kind == pop; p.kind != reserved && (!hasList || d.rs1 >= shortestList) {
		d.pattern = p
	}
}

// Disassemble implements ir.Lifter. It follows GNU's spelling, with no aliases.
func (l lifter) Disassemble(addr uint64) string {
	d := l.decode(addr)
	if d.pattern == nil {
		return "(bad)"
	}
	list := operandName.ReplaceAllStringFunc(d.printed, func(name string) string {
		o := operands[name]
		switch value := o.value(d.bits); {
		case name == "cextra":
			return fmt.Sprint(l.frameChange(d))
		case o.format == asDecimal:
			return fmt.Sprint(value)
		case o.format == asHex:
			return fmt.Sprintf("%#x", value)
		case o.format == asUpper:
			return fmt.Sprintf("%#x", uint32(value)>>12)
		case o.format == asTarget:
			return fmt.Sprintf("%#x", l.wrap(addr+uint64(value)))
		case o.format == asSaved:
			return names[saved(ir.Reg(value))]
		case o.format == asList:
			return "{" + [...]string{"ra", "ra,s0", fmt.Sprint("ra,s0-s", savedCount(d)-1)}[min(savedCount(d), 2)] + "}"
		default:
			return names[value]
		}
	})
	return strings.TrimSpace(d.name + " " + strings.ReplaceAll(list, ",", ", "))
}
