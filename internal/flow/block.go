package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// splitBlocks cuts the code into basic blocks and joins them.
func (d *decoder) splitBlocks() {
	targets := func(i int32, visit func(position int32)) {
		switch in := &d.code[i]; {
		case in.Op == ir.Branch:
			visit(i + 1)
			visit(d.index[uint64(in.Imm)])
		case in.Op == ir.Jump && in.A == ir.None:
			visit(d.index[uint64(in.Imm)])
		case in.Op == ir.Jump:
			for _, addr := range d.tables[i] {
				visit(d.index[addr])
			}
		case in.Op != ir.Return && in.Op != ir.Trap:
			visit(i + 1)
		}
	}
	blockAt := make([]int32, len(d.code)+1) // at first, just nonzero where a block starts
	blockAt[0] = 1
	for i := range int32(len(d.code)) {
		if op := d.code[i].Op; op >= ir.Jump && op != ir.Call {
			blockAt[i+1] = 1
			targets(i, func(position int32) { blockAt[position] = 1 })
		}
	}
	// The entry block is empty, so that no jump leads back to it.
	d.blocks, d.edges = []block{{endEdge: 1}}, []int32{1}
	for i := range int32(len(d.code)) {
		if blockAt[i] != 0 {
			blockAt[i] = int32(len(d.blocks))
			d.blocks = append(d.blocks, block{start: i})
		}
		last, in := &d.blocks[len(d.blocks)-1], &d.code[i]
		last.end, last.leaves = i+1, last.leaves || in.Op == ir.Call || in.Op == ir.Return || in.Op == ir.Jump && in.A != ir.None
	}
	for i := 1; i < len(d.blocks); i++ {
		b := &d.blocks[i]
		b.firstEdge = int32(len(d.edges))
		targets(b.end-1, func(position int32) { d.edges = append(d.edges, blockAt[position]) })
		b.endEdge = int32(len(d.edges))
	}
}

// threadBranches takes each way out of a branch past a second branch on the same condition.
// Conditional instructions followed by a conditional jump look like that, and without this
// their effects would seem to reach both sides of the jump.
func (b *body) threadBranches() {
	entered := make([]int32, len(b.blocks))
	for _, to := range b.edges {
		entered[to]++
	}
	condition := func(id int32) ir.Cond {
		if last := &b.code[b.blocks[id].end-1]; last.Op == ir.Branch && last.A == ir.None {
			return last.Cond
		}
		return ir.Other
	}
	keepsFlags := func(block block) bool {
		return !slices.ContainsFunc(b.code[block.start:block.end], func(in ir.Inst) bool { return in.Dst == ir.Flags || in.Op >= ir.Jump })
	}
	for id := int32(1); id < int32(len(b.blocks)); id++ {
		cond := condition(id)
		if cond == ir.Other {
			continue
		}
		for nth, holds := range [...]ir.Cond{cond.Not(), cond} {
			to := &b.successors(id)[nth]
			if entered[*to] == 1 && keepsFlags(b.blocks[*to]) {
				to = &b.successors(*to)[0]
			}
			if second := condition(*to); b.blocks[*to].end-b.blocks[*to].start == 1 && (second == holds || second == holds.Not()) {
				side := 0
				if second == holds {
					side = 1
				}
				*to = b.successors(*to)[side]
				entered[*to]++
			}
		}
	}
}
