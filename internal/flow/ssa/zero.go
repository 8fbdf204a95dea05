package ssa

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// edge is one way out of a Branch.
type edge struct {
	branch model.Value // Undefined if control does not come from one
	taken  bool
}

// edgeFrom returns the way from a block, just renamed, to its nth successor.
func (b *builder) edgeFrom(block int32, nth int) edge {
	if len(b.Successors(block)) != 2 || b.Code[b.Blocks[block].End-1].Op != ir.Branch {
		return edge{}
	}
	return edge{model.Value(len(b.nodes) - 1), nth == 1}
}

// assume applies what an edge shows, until undo, and returns the value that is zero on it.
// A conditional move on the flags of the branch has gone one way or the other.
func (b *builder) assume(e edge) (isZero model.Value) {
	const nearby = 32
	branch := &b.nodes[e.branch]
	holds := branch.Cond
	if !e.taken {
		holds = holds.Not()
	}
	if holds == ir.Other || branch.C == model.Undefined {
		return model.Undefined
	}
	for v := max(branch.C, e.branch-nearby); v < e.branch; v++ {
		if n := &b.nodes[v]; n.Op == ir.Select && n.C == branch.C && b.current[n.Dst] == v && int(n.Size) == b.p.Machine.PointerSize {
			switch n.Note = model.Decided; n.Cond {
			case holds:
				b.define(int32(n.Dst), n.A)
			case holds.Not():
				b.define(int32(n.Dst), n.B)
			default:
				n.Note = 0
			}
		}
	}
	if holds != ir.Equal {
		return model.Undefined
	}
	test := &b.nodes[branch.C]
	if test.Op == ir.Compare && test.Attr&model.Immediate != 0 && test.Imm == 0 || test.Op == ir.Test && test.A == test.B {
		if test.Size >= 4 && test.Attr&ir.Float == 0 {
			return model.SourceIn(b.nodes, test.A, test.Size)
		}
	}
	return model.Undefined
}

// isZero reports whether a branch that dominates the current block found a value to be zero.
func (b *builder) isZero(v model.Value) bool {
	v = model.SourceIn(b.nodes, v, 4)
	return v != model.Undefined && b.tested[v] > 0
}
