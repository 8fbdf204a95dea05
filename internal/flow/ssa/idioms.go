package ssa

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// MIPS and RISC-V take several instructions for what other processors do in one. Those need not be
// neighbours, so they are put together here, into the operations that later phases know.

func (b *builder) simplifyIdioms() {
	if !b.f.Machine.NoFlags {
		return
	}
	b.joinShifts()
	for i := range b.f.Nodes {
		switch n := &b.f.Nodes[i]; n.Op {
		case ir.Branch, ir.Set, ir.Select:
			b.putConstantSecond(n)
		case ir.And:
			b.inlineMask(n)
		}
	}
}

func (b *builder) number(v model.Value) (int64, bool) {
	n := &b.f.Nodes[b.f.Source(v, 0)]
	return n.Imm, n.Op == ir.Const
}

// putConstantSecond turns 5 < x into x > 5. With no flags, a comparison has only the one user.
func (b *builder) putConstantSecond(user *model.Node) {
	c := &b.f.Nodes[user.C]
	if c.Op != ir.Compare || c.Attr&(ir.Float|model.Immediate) != 0 {
		return
	}
	if _, ok := b.number(c.A); ok {
		c.A, c.B, user.Cond = c.B, c.A, user.Cond.Swapped()
	}
}

// inlineMask gives an And the mask that was too long for an immediate. That of a halfword extends it.
//
//	lui a5, 0x10; addi a5, a5, -1; and a0, a0, a5
func (b *builder) inlineMask(n *model.Node) {
	const halfword = 0xffff
	for _, operands := range [...][2]model.Value{{n.A, n.B}, {n.B, n.A}} {
		mask, ok := b.number(operands[1])
		if !ok {
			continue
		}
		b.f.Use(operands[1])
		if n.A, n.B, n.Imm, n.Attr = operands[0], model.Undefined, mask, n.Attr|model.Immediate; mask == halfword {
			n.Op, n.Sign, n.From, n.Imm = ir.Extend, ir.Unsigned, 2, 0
		}
		return
	}
}

// joinShifts finds the pairs of shifts that extend the low bytes of a register, and may scale them.
// The first becomes the extension, and the second what is left of the two.
//
//	slli a5, a1, 32; srli a5, a5, 30   // 4 * (unsigned long)(unsigned)a1
func (b *builder) joinShifts() {
	nodes := b.f.Nodes
	signs := map[model.Value]ir.Sign{} // of the right shifts of each candidate; NoSign if it has another use
	note := func(operand model.Value, sign ir.Sign) {
		if bytesKept(&nodes[operand]) == 0 {
			return
		}
		if old, seen := signs[operand]; seen && old != sign {
			sign = ir.NoSign
		}
		signs[operand] = sign
	}
	isRightShift := func(n *model.Node) bool {
		return n.Op == ir.Shr && n.Attr&model.Immediate != 0 && n.Size == nodes[n.A].Size
	}
	for i := range nodes {
		if n := &nodes[i]; isRightShift(n) {
			note(n.A, n.Sign)
		} else if n.Op != model.Phi {
			note(n.A, ir.NoSign)
			note(n.B, ir.NoSign)
			note(n.C, ir.NoSign)
		}
	}
	for i := 0; i < len(nodes) && len(signs) > 0; i++ {
		n := &nodes[i]
		if !isRightShift(n) || signs[n.A] == ir.NoSign {
			continue
		}
		if n.Imm -= nodes[n.A].Imm; n.Imm == 0 {
			n.Op, n.Sign = ir.Copy, ir.NoSign
		} else if n.Imm < 0 {
			n.Op, n.Sign, n.Imm = ir.Shl, ir.NoSign, -n.Imm
		}
	}
	for v, sign := range signs {
		if n := &nodes[v]; sign != ir.NoSign {
			n.Op, n.Sign, n.From, n.Imm = ir.Extend, sign, bytesKept(n), 0
		}
	}
}

// bytesKept is the size of the integer type that a left shift moves to the top of a register, or 0.
func bytesKept(n *model.Node) uint8 {
	if n.Op != ir.Shl || n.Attr&model.Immediate == 0 || n.Imm == 0 {
		return 0
	}
	if bits := 8*int64(n.Size) - n.Imm; bits == 8 || bits == 16 || bits == 32 {
		return uint8(bits / 8)
	}
	return 0
}
