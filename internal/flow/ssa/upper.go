package ssa

import (
	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// MIPS and RISC-V build a constant in two parts. The upper part alone does not show whether it
// is of an address or of a number, so the instruction that adds the lower part decides.
//
//	lui v0, 0x42; addiu v0, v0, -16        // one constant
//	lui v0, 0x42; lw v1, -16(v0)           // a global
//	lui v0, 0x42; addu v0, v0, a0; lw v1, -16(v0)   // an element of one

// addsLowerPart reports whether an operation completes a constant, given its first operand. One of
// over 32 bits takes shifts and further parts.
func (b *builder) addsLowerPart(in *ir.Inst, upper abstract.Value) bool {
	shift := b.f.Machine.UpperShift
	isLong := b.f.Machine.PointerSize == 8 && (in.Op == ir.Shl || in.Op == ir.Add && upper.N != int64(int32(upper.N)))
	return shift != 0 && in.B == ir.None && (in.Op == ir.Add && upper.N%(1<<shift) == 0 || isLong)
}

// markUpperParts makes an address of each upper part through which an access or a sum reaches mapped memory.
func (b *builder) markUpperParts() {
	if b.f.Machine.UpperShift == 0 || b.p.Image.Relocatable {
		return
	}
	for i := range b.f.Nodes {
		if n := &b.f.Nodes[i]; n.Op == ir.Load || n.Op == ir.Store || n.Op == ir.Add && n.Attr&model.Immediate != 0 {
			b.markUpperPart(n.A, n.Imm, 0)
		}
	}
}

func (b *builder) markUpperPart(base model.Value, lower int64, depth int) {
	const deepest, widestPhi = 2, 8
	switch n := &b.f.Nodes[b.f.Source(base, 0)]; {
	case n.Op == ir.Const && b.p.MayBeUpperPart(n.Imm) && b.p.IsAbsolute(n.Imm+lower):
		n.Op, n.Imm, n.Size = ir.Address, int64(b.p.Wrap(n.Imm)), uint8(b.f.Machine.PointerSize)
	case depth == deepest:
	case n.Op == ir.Add && n.Attr&model.Immediate == 0:
		b.markUpperPart(n.A, lower, depth+1)
		b.markUpperPart(n.B, lower, depth+1)
	case n.Op == model.Phi && n.B <= widestPhi:
		for _, operand := range b.f.Operands(n) {
			b.markUpperPart(operand, lower, depth+1)
		}
	}
}
