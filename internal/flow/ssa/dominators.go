package ssa

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// dominance is the dominator tree of a function and the places that need a Phi.
type dominance struct {
	idom           []int32
	tree, frontier graph.Graph
	definers       graph.Graph // from each variable to the blocks that define it
	phis           graph.Graph // from each block to the variables that meet there
	placed, queued []int32
}

// findDominators uses the iteration of Cooper, Harvey and Kennedy.
func (b *builder) findDominators() {
	const none = -1
	b.idom = graph.Zeroed(b.idom, len(b.Blocks))
	for _, block := range b.order[1:] {
		b.idom[block] = none
	}
	for changed := true; changed; {
		changed, b.placed = false, graph.Zeroed(b.placed, len(b.Blocks))
		for _, block := range b.order[1:] {
			best := int32(none)
			for _, other := range b.preds.From(block) {
				if b.idom[other] == none {
					continue
				} else if best == none {
					best = other
				}
				// What an earlier predecessor's walk has passed is already below best.
				for best != other && b.placed[other] != block {
					if b.spend(1); b.rank[best] > b.rank[other] {
						b.placed[best], best = block, b.idom[best]
					} else {
						b.placed[other], other = block, b.idom[other]
					}
				}
			}
			if b.spend(1); b.idom[block] != best {
				b.idom[block], changed = best, true
			}
		}
	}
	b.scratch = b.scratch[:0]
	for _, block := range b.order[1:] {
		b.scratch = append(b.scratch, graph.Edge{From: b.idom[block], To: block})
	}
	b.tree.Set(len(b.Blocks), b.scratch)

	b.scratch, b.placed = b.scratch[:0], graph.Zeroed(b.placed, len(b.Blocks))
	for _, block := range b.order[1:] {
		for _, runner := range b.preds.From(block) {
			for ; runner != b.idom[block] && b.placed[runner] != block; runner = b.idom[runner] {
				b.spend(8)
				b.placed[runner], b.scratch = block, append(b.scratch, graph.Edge{From: runner, To: block})
			}
		}
	}
	b.frontier.Set(len(b.Blocks), b.scratch)
}

// placePhis finds the iterated dominance frontier of each variable's definitions.
func (b *builder) placePhis() {
	variables := ir.NumRegs + len(b.slots)
	b.scratch = b.scratch[:0]
	for _, block := range b.order {
		var defined, liveOut ir.RegSet
		for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
			in := &b.Code[i]
			defined.Add(in.Dst)
			if in.Op == ir.Call {
				defined = defined.Union(b.sites[b.siteAt[i]].machine.Volatile)
			} else if in.Op == ir.Store && in.Attr&model.InFrame != 0 {
				b.scratch = append(b.scratch, graph.Edge{From: b.variableAt(in.Imm), To: block})
			}
		}
		for _, to := range b.Successors(block) {
			liveOut = liveOut.Union(b.liveIn[to])
		}
		for r := range defined.Intersect(liveOut).All {
			b.scratch = append(b.scratch, graph.Edge{From: int32(r), To: block})
		}
	}
	b.definers.Set(variables, b.scratch)

	b.scratch = b.scratch[:0]
	b.placed, b.queued = graph.Zeroed(b.placed, len(b.Blocks)), graph.Zeroed(b.queued, len(b.Blocks))
	var work []int32
	for v := int32(1); v < int32(variables); v++ {
		work = append(work[:0], b.definers.From(v)...)
		for len(work) > 0 {
			from := work[len(work)-1]
			work = work[:len(work)-1]
			if b.queued[from] == v {
				continue
			}
			b.queued[from] = v
			b.spend(len(b.frontier.From(from)))
			for _, block := range b.frontier.From(from) {
				if b.placed[block] != v && (v >= ir.NumRegs || b.liveIn[block].Has(ir.Reg(v))) {
					b.spend(16)
					b.placed[block], work = v, append(work, block)
					b.scratch = append(b.scratch, graph.Edge{From: block, To: v})
				}
			}
		}
	}
	b.phis.Set(len(b.Blocks), b.scratch)
}
