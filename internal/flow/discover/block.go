package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// splitBlocks cuts the code into basic blocks and joins them.
func (d *decoder) splitBlocks() {
	targets := func(i int32, visit func(position int32)) {
		switch in := &d.Code[i]; {
		case in.Op == ir.Branch:
			visit(i + 1)
			visit(d.index.position(uint64(in.Imm)))
		case in.Op == ir.Jump && in.A == ir.None:
			visit(d.index.position(uint64(in.Imm)))
		case in.Op == ir.Jump:
			for _, addr := range d.tables[i] {
				visit(d.index.position(addr))
			}
		case in.Op != ir.Return && in.Op != ir.Trap:
			visit(i + 1)
		}
	}
	d.blockAt = graph.Zeroed(d.blockAt, len(d.Code)+1)
	blockAt := d.blockAt // at first, just nonzero where a block starts
	blockAt[0] = 1
	for i := range int32(len(d.Code)) {
		if op := d.Code[i].Op; op >= ir.Jump && op != ir.Call {
			blockAt[i+1] = 1
			targets(i, func(position int32) { blockAt[position] = 1 })
		}
	}
	// The entry block is empty, so that no jump leads back to it.
	d.Blocks, d.Edges = append(d.blocks[:0], model.Block{EndEdge: 1}), append(d.edges[:0], 1)
	for i := range int32(len(d.Code)) {
		if blockAt[i] != 0 {
			blockAt[i] = int32(len(d.Blocks))
			d.Blocks = append(d.Blocks, model.Block{Start: i})
		}
		last, in := &d.Blocks[len(d.Blocks)-1], &d.Code[i]
		last.End, last.Leaves = i+1, last.Leaves || in.Op == ir.Call || in.Op == ir.Return || in.Op == ir.Jump && in.A != ir.None
	}
	for i := 1; i < len(d.Blocks); i++ {
		b := &d.Blocks[i]
		b.FirstEdge = int32(len(d.Edges))
		targets(b.End-1, func(position int32) { d.Edges = append(d.Edges, blockAt[position]) })
		b.EndEdge = int32(len(d.Edges))
	}
	d.blocks, d.Blocks = d.Blocks, slices.Clone(d.Blocks)
	d.edges, d.Edges = d.Edges, slices.Clone(d.Edges)
}

// threadBranches takes each way out of a branch past a second branch on the same condition.
// Conditional instructions followed by a conditional jump look like that, and without this
// their effects would seem to reach both sides of the jump.
func threadBranches(b *model.Body) {
	entered := make([]int32, len(b.Blocks))
	for _, to := range b.Edges {
		entered[to]++
	}
	condition := func(id int32) ir.Cond {
		if last := &b.Code[b.Blocks[id].End-1]; last.Op == ir.Branch && last.A == ir.None {
			return last.Cond
		}
		return ir.Other
	}
	keepsFlags := func(block model.Block) bool {
		return !slices.ContainsFunc(b.Code[block.Start:block.End], func(in ir.Inst) bool { return in.Dst == ir.Flags || in.Op >= ir.Jump })
	}
	for id := int32(1); id < int32(len(b.Blocks)); id++ {
		cond := condition(id)
		if cond == ir.Other {
			continue
		}
		for nth, holds := range [...]ir.Cond{cond.Not(), cond} {
			to := &b.Successors(id)[nth]
			if entered[*to] == 1 && keepsFlags(b.Blocks[*to]) {
				to = &b.Successors(*to)[0]
			}
			if second := condition(*to); b.Blocks[*to].End-b.Blocks[*to].Start == 1 && (second == holds || second == holds.Not()) {
				side := 0
				if second == holds {
					side = 1
				}
				*to = b.Successors(*to)[side]
				entered[*to]++
			}
		}
	}
}
