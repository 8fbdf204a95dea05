package dwarf

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// The operations of location expressions.
const (
	opAddr         = 0x03
	opReg0         = 0x50 // up to register 31
	opRegx         = 0x90
	opFbreg        = 0x91
	opPiece        = 0x93
	opCallFrameCFA = 0x9c
)

// register is a DWARF register number, and the most bytes of an argument that it carries.
type register struct {
	number uint64
	size   int64
}

// registerNumbers follows the supplement of each processor's ABI.
func registerNumbers(arch string) map[string]register {
	numbers := map[string]register{}
	list := func(size int64, names string) {
		for i, name := range strings.Fields(names) {
			numbers[name] = register{uint64(i), size}
		}
	}
	bank := func(size int64, prefix string, count, first int) {
		for i := range count {
			numbers[prefix+strconv.Itoa(i)] = register{uint64(first + i), size}
		}
	}
	switch arch {
	case "x86-64":
		list(8, "rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15")
		bank(8, "xmm", 16, 17)
	case "x86-32":
		list(4, "eax ecx edx ebx esp ebp esi edi")
		bank(8, "xmm", 8, 21)
	case "arm64":
		bank(8, "x", 31, 0)
		bank(8, "v", 32, 64)
	case "arm":
		bank(4, "r", 13, 0)
		bank(4, "s", 32, armS0)
		bank(8, "d", 32, armD0)
	case "mips":
		list(4, "zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra")
		bank(8, "f", 32, 32)
	case "riscv32", "riscv64":
		size := map[string]int64{"riscv32": 4, "riscv64": 8}[arch]
		list(size, "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6")
		bank(8, "ft", 8, 32)
		bank(8, "fs", 12, 48) // but for the first two
		bank(8, "fs", 2, 40)
		bank(8, "fa", 8, 42)
	}
	return numbers
}

func inFrame(offset int64) expression { return appendSigned([]byte{opFbreg}, offset) }

// The first of ARM's single and double floating-point registers.
const (
	armS0 = 64
	armD0 = 256
)

// expression names the register as the place of size bytes.
func (r register) expression(size int64) expression {
	if r.size == 4 && size == 8 && r.number >= armS0 { // a double in an even s-register
		r.number = armD0 + (r.number-armS0)/2
	}
	if r.number < 32 {
		return expression{opReg0 + byte(r.number)}
	}
	return binary.AppendUvarint([]byte{opRegx}, r.number)
}

// piece is a part of a parameter: on the stack, or in a register on entry.
type piece struct {
	size    int64
	stack   expression
	name    string
	holders []ir.RegSet // for each operation of the body
}

// pieces splits a parameter by its location. It returns nil if any part of that is unknown.
func (u *unit) pieces(param ctype.Param) (pieces []piece) {
	names, left := strings.Split(param.Location, ","), u.Underlying(param.Type).Size
	for i, name := range names {
		p := piece{size: left, name: name}
		if text, ok := strings.CutPrefix(name, "stack+"); ok {
			offset, err := strconv.ParseInt(text, 10, 64)
			if err != nil {
				return nil
			}
			p.stack = inFrame(offset + u.stackBias(u.Underlying(param.Type)))
			return append(pieces, p)
		}
		r, ok := u.registers[name]
		switch {
		case !ok:
			return nil
		case name[0] == 'f' || name[0] == 'v' && r.size == 8: // each member of a struct of floats has a register
			p.size = left / int64(len(names)-i)
		case i < len(names)-1:
			p.size = min(left, r.size)
		}
		pieces, left = append(pieces, p), left-p.size
	}
	return pieces
}

// stackBias is the distance from the frame base to a stack argument, beyond its own offset. A
// big-endian integer lies at the end of its word.
func (u *unit) stackBias(t *ctype.Type) int64 {
	bias := int64(u.machine.Shadow)
	if word := int64(u.addressSize); u.image.Target.BigEndian && !t.IsRecord() && t.Size > 0 && t.Size < word {
		bias += word - t.Size
	}
	return bias
}

// locate returns the value of a parameter's location attribute. One in registers gets a list that
// follows it from register to register, and has no entry where the code has overwritten it.
func (b *body) locate(param ctype.Param) any {
	pieces := b.pieces(param)
	if pieces == nil {
		return nil
	}
	if pieces[0].stack != nil {
		return pieces[0].stack
	}
	b.lift()
	for i, p := range pieces {
		if r := slices.Index(b.machine.Names, p.name); r > 0 {
			pieces[i].holders = b.holders(ir.Reg(r), p.size)
		}
	}
	list := sectionOffset(len(b.locations))
	var current expression
	var since uint64
	advance := func(addr uint64, next expression) {
		if bytes.Equal(next, current) {
			return
		}
		if current != nil {
			b.locations = b.appendAddress(b.appendAddress(b.locations, since-b.base), addr-b.base)
			b.locations = append(b.order.AppendUint16(b.locations, uint16(len(current))), current...)
		}
		current, since = next, addr
	}
	for _, op := range b.starts {
		advance(b.ops[op].Addr, b.place(pieces, op))
	}
	advance(b.end, nil)
	b.locations = b.appendAddress(b.appendAddress(b.locations, 0), 0)
	return list
}

// place returns where a parameter is before an operation, or nil if some of it is lost.
func (b *body) place(pieces []piece, op int) (e expression) {
	for _, p := range pieces {
		part := p.stack
		if r, ok := b.holder(p, op); ok {
			part = r.expression(p.size)
		}
		if part == nil || len(pieces) == 1 {
			return part
		}
		e = binary.AppendUvarint(append(append(e, part...), opPiece), uint64(p.size))
	}
	return e
}

// holder prefers a register that calls preserve, which a debugger can also recover in outer frames.
func (b *body) holder(p piece, op int) (register, bool) {
	if op == 0 || p.holders == nil {
		r, ok := b.registers[p.name]
		return r, ok && op == 0
	}
	for _, set := range []ir.RegSet{p.holders[op].Minus(b.machine.Volatile), p.holders[op]} {
		for reg := range set.All {
			if int(reg) >= len(b.machine.Names) {
				break
			}
			if r, ok := b.registers[b.machine.Names[reg]]; ok {
				return r, true
			}
		}
	}
	return register{}, false
}
