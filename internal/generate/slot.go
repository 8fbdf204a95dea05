package generate

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
)

// slots declares the stack variables that SSA has turned into values. A slot that holds values
// of different widths or kinds holds different variables.
func (g *generator) slots() {
	type variable struct {
		offset int64
		size   uint8
		kind   kind
	}
	f := g.f
	var slots map[variable]term
	for v := range f.Nodes {
		n := &f.Nodes[v]
		setsSlot := n.Op == ir.Copy && n.Attr&flow.InFrame != 0 && n.Dst == ir.None
		if !setsSlot || n.Need == 0 || n.Imm >= 0 || !f.IsVariable(n) {
			continue
		}
		if slots == nil {
			slots = map[variable]term{}
		}
		// A constant joins whatever variable the slot has.
		x := g.narrowed(n.A, n.Size)
		key := variable{n.Imm, n.Size, g.kindOf(flow.Value(v))}
		if key.kind == 0 || x.root == number {
			for _, k := range [...]kind{0, integer, pointer} {
				if _, ok := slots[variable{n.Imm, n.Size, k}]; ok {
					key.kind = k
				}
			}
		} else if t, ok := slots[variable{n.Imm, n.Size, 0}]; ok {
			slots[key] = t
			delete(slots, variable{n.Imm, n.Size, 0})
		}
		t, ok := slots[key]
		if !ok {
			t = g.Fresh(constraint.Var{Kind: constraint.Slot, Ref: int32(n.Imm), Size: int32(n.Size)})
			slots[key] = t
		}
		g.at = n.Addr &^ g.Machine.ModeBit
		first := len(g.Constraints)
		if g.formInto(x, n.Size, t); n.Attr&ir.Float != 0 && x.root <= 0 {
			g.is(t, constraint.Float+constraint.Atom(n.Size/8))
		}
		if first == len(g.Constraints) && !ok {
			g.emit(constraint.Constraint{Kind: constraint.Exists, Left: t})
		}
		// Optimised code reuses slots, so there the values that share one need not be alike.
		for i := first; i < len(g.Constraints) && !f.Unoptimised; i++ {
			g.Constraints[i].Weak = g.Constraints[i].Weak || g.Constraints[i].Right == t
		}
	}
}
