package gather

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
)

// farthestMember is how many bytes a union may lie from its tag.
const farthestMember = 64

// mostTags is the most numbers that select one member.
const mostTags = 16

// selection says that a field, the tag, holds one of some numbers.
type selection struct {
	tag   flow.Value // a Load or a Store
	cases []clue.Case
}

// readSelections notes the fields that are used where another field of their struct is known to
// hold some number. Those that turn out to be unions are tagged.
//
//	if (v->kind == NUMBER) sum += v->as.number;
//	v->kind = TEXT; v->as.text = s;
func (f *function) readSelections(choices []choice) {
	var selections []selection // by block
	for i := range choices {
		c := &choices[i]
		isMereTest := len(c.numbers) == 1 && c.numbers[0] <= 0
		if !f.isField(c.variable) || isMereTest || c.equals == 0 && !c.hasTable {
			continue
		} else if selections == nil {
			selections = make([]selection, len(f.Regions))
		}
		f.markCases(c, selections)
	}
	for _, block := range f.ranked {
		r := &f.Regions[block]
		if selections != nil && selections[block].cases == nil {
			selections[block] = selections[r.Dominator]
		}
		if selections != nil && selections[block].cases != nil {
			f.addSelected(r.First, r.End, selections[block], ir.Load)
		}
		for v := r.First; v < r.End; v++ {
			const near, largestTag = 6, 255 // operations
			if n := &f.Nodes[v]; n.Op == ir.Store && n.Size <= 4 && f.isField(v) {
				if k, ok := f.Constant(n.C); ok && k > 0 && k <= largestTag {
					f.addSelected(max(r.First, v-near), min(r.End, v+near), selection{v, []clue.Case{{Value: k}}}, ir.Store)
				}
			}
		}
	}
}

// isField reports whether a value is an access at a constant offset from a pointer.
func (f *function) isField(v flow.Value) bool {
	n := &f.Nodes[v]
	return (n.Op == ir.Load || n.Op == ir.Store) && n.A != flow.Undefined && n.B == flow.Undefined && n.Attr&flow.InFrame == 0
}

// markCases finds the block in which each case of a choice begins.
func (f *function) markCases(c *choice, selections []selection) {
	e := evaluator{function: f, variable: c.variable}
	start := func(number int64) (first int32) {
		e.follow(c.head, number, func(block int32) bool {
			first = block
			return len(f.Regions[block].Successors) > 1
		})
		return first
	}
	otherwise := start(noCase)
	for _, number := range c.numbers {
		if block := start(number); f.work > 0 && block != otherwise && block != c.head && len(selections[block].cases) <= mostTags {
			selections[block] = selection{c.variable, append(selections[block].cases, clue.Case{Value: number})}
		}
	}
}

// addSelected notes the accesses of one kind, among some nodes, that go through the pointer of a tag.
func (f *function) addSelected(first, end flow.Value, s selection, op ir.Op) {
	tag := &f.Nodes[s.tag]
	for v := first; v < end && len(s.cases) <= mostTags; v++ {
		n := &f.Nodes[v]
		if n.Op != op || n.Need == 0 || n.Size < 4 || !f.isField(v) || f.origin(n.A) != f.origin(tag.A) {
			continue
		}
		_, storesConstant := f.Constant(n.C)
		if distance := n.Imm - tag.Imm; distance != 0 && max(distance, -distance) <= farthestMember && !storesConstant {
			f.add(clue.Clue{Subject: f.access(v), Kind: clue.Selection, Other: f.access(s.tag), Cases: s.cases, Address: f.addressOf(v)})
		}
	}
}
