package flow

import "github.com/retyper/retyper/internal/ir"

// Once a register has been tested and found to be zero, a compiler uses it wherever it needs a
// zero or a null pointer. Such a use is of a constant, and must not tie the types together.
// Signatures are still told from the registers, so the uses are only listed until those are known.

// zeros are the uses of values that are known to be zero there.
type zeros struct {
	nodes    []Value // a Copy or a Store of one
	operands []int32 // in Function.lists
	args     []*Arg
}

// edge is one way out of a Branch.
type edge struct {
	branch Value // Undefined if control does not come from one
	taken  bool
}

// edgeFrom returns the way from a block, just renamed, to its nth successor.
func (b *builder) edgeFrom(block int32, nth int) edge {
	if len(b.successors(block)) != 2 || b.code[b.blocks[block].end-1].Op != ir.Branch {
		return edge{}
	}
	return edge{Value(len(b.nodes) - 1), nth == 1}
}

// assume applies what an edge shows, until undo, and returns the value that is zero on it.
// A conditional move on the flags of the branch has gone one way or the other.
func (b *builder) assume(e edge) (isZero Value) {
	const nearby = 32
	branch := &b.nodes[e.branch]
	holds := branch.Cond
	if !e.taken {
		holds = holds.Not()
	}
	if holds == ir.Other || branch.C == Undefined {
		return Undefined
	}
	for v := max(branch.C, e.branch-nearby); v < e.branch; v++ {
		if n := &b.nodes[v]; n.Op == ir.Select && n.C == branch.C && b.current[n.Dst] == v && int(n.Size) == b.p.Machine.PointerSize {
			if n.decided = n.Cond == holds || n.Cond == holds.Not(); n.Cond == holds {
				b.define(int32(n.Dst), n.A)
			} else if n.decided {
				b.define(int32(n.Dst), n.B)
			}
		}
	}
	if holds != ir.Equal {
		return Undefined
	}
	test := &b.nodes[branch.C]
	if test.Op == ir.Compare && test.Attr&Immediate != 0 && test.Imm == 0 || test.Op == ir.Test && test.A == test.B {
		if test.Size >= 4 && test.Attr&ir.Float == 0 {
			return source(b.nodes, test.A, test.Size)
		}
	}
	return Undefined
}

// isZero reports whether a branch that dominates the current block found a value to be zero.
func (b *builder) isZero(v Value) bool {
	v = source(b.nodes, v, 4)
	return v != Undefined && b.tested[v] > 0
}

// replaceZeros makes each listed use a use of a constant.
func (f *Function) replaceZeros() {
	for _, v := range f.zeros.nodes {
		if n := &f.Nodes[v]; n.Op == ir.Store {
			n.C = zero
		} else {
			n.A = zero
		}
	}
	for _, i := range f.zeros.operands {
		f.lists[i] = zero
	}
	for _, a := range f.zeros.args {
		a.Value = zero
	}
	f.zeros = zeros{}
}
