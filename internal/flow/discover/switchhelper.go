package discover

import "github.com/retyper/retyper/internal/ir"

// caseTable describes the table that follows a call to a switch helper. gcc calls one on a Cortex-M0,
// which has no instruction for a jump through a table. The helper returns to the case.
//
//	cmp r0, #4
//	bhi default
//	bl  __gnu_thumb1_case_uqi
//	.byte 3, 7, 9, 12, 3
type caseTable struct {
	size uint8 // of an entry
	sign ir.Sign
}

// switchAt recognises a switch helper: it is short and straight, makes its return address a pointer,
// loads one entry by its first argument, and changes that address.
func (hs *helpers) switchAt(entry uint64) *helper {
	const longest = 12 // instructions
	m := hs.p.Machine
	if entry&m.ModeBit == 0 || m.Link == ir.None {
		return notHelper
	}
	var table caseTable
	pointer, moves := ir.None, false
	for i, addr := 0, entry; i < longest; i++ {
		code, next, ok := m.Lift(nil, addr)
		if addr = next; !ok || i >= 2 && pointer == ir.None {
			break
		}
		for _, in := range code {
			switch {
			case in.Op == ir.Return && moves:
				return &helper{kind: switcher, table: table, opaque: true}
			case in.Op >= ir.Jump:
				return notHelper
			case in.Op == ir.Copy && in.A == m.Link:
				pointer = in.Dst
			case in.Op == ir.Load && in.A == pointer && in.B == m.IntArgs[0]:
				table = caseTable{size: in.Size, sign: ir.Unsigned}
			case in.Op == ir.Extend && in.From == table.size:
				table.sign = in.Sign
			case in.Dst == m.Link:
				moves = table.size != 0
			}
		}
	}
	return notHelper
}

// jump is the effect of a call that would return to next. Narrow entries count in instructions, and words in bytes.
func (t caseTable) jump(m *ir.Machine, next uint64) []ir.Inst {
	const word, start, target = 4, ir.Temp, ir.Temp + 1
	addr, shift := next&^m.ModeBit, int64(1)
	if t.size == word {
		addr, shift = (addr+word-1)/word*word, 0
	}
	return []ir.Inst{
		{Op: ir.Address, Size: word, Dst: start, Imm: int64(addr)},
		{Op: ir.Load, Size: t.size, Dst: target, A: start, B: m.IntArgs[0], Scale: t.size},
		{Op: ir.Extend, Size: word, From: t.size, Sign: t.sign, Dst: target, A: target},
		{Op: ir.Shl, Size: word, Dst: target, A: target, Imm: shift},
		{Op: ir.Add, Size: word, Dst: target, A: target, B: start},
		{Op: ir.Jump, A: target},
	}
}
