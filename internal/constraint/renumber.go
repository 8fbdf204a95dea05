package constraint

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/graph"
)

// Numberer holds the buffers for renumbering one procedure after another.
type Numberer struct {
	old      *Procedure
	vars     []Var
	terms    []Term
	placed   []TermID // 1 + the new number
	hasChild []bool
}

func (n *Numberer) place(id TermID) TermID {
	if n.placed[id] == 0 {
		t := n.old.Terms[id]
		if t.Parent == NoTerm {
			n.vars = append(n.vars, n.old.Vars[t.Var])
			t.Var = int32(len(n.vars) - 1)
		} else {
			t.Parent = n.place(t.Parent)
			t.Var = n.terms[t.Parent].Var
		}
		n.terms = append(n.terms, t)
		n.placed[id] = TermID(len(n.terms))
	}
	return n.placed[id] - 1
}

// Renumber puts variables and terms in an order that text preserves: the procedure's own
// variables, then terms as the constraints first mention them, then the rest. Later stages break
// ties by number, so this is what makes printed constraints solve to the same types.
func (n *Numberer) Renumber(p *Procedure) {
	n.old, n.vars, n.terms = p, slices.Grow(n.vars[:0], len(p.Vars)), slices.Grow(n.terms[:0], len(p.Terms))
	n.placed, n.hasChild = graph.Zeroed(n.placed, len(p.Terms)), graph.Zeroed(n.hasChild, len(p.Terms))
	for id, t := range p.Terms {
		if t.Parent != NoTerm {
			n.hasChild[t.Parent] = true
		} else if kind := p.Vars[t.Var].Kind; kind != Self && kind != Shared && kind != Constant {
			n.place(TermID(id))
		}
	}
	for i := range p.Constraints {
		c := &p.Constraints[i]
		var operands [3]TermID
		for j, t := range c.Operands() {
			operands[j] = n.place(t)
		}
		c.Left, c.Right, c.Result = operands[0], operands[1], operands[2]
	}
	var rest []TermID // base variables, which are unique by kind and reference
	for id, t := range p.Terms {
		if t.Parent == NoTerm && n.placed[id] == 0 {
			rest = append(rest, TermID(id))
		}
	}
	slices.SortFunc(rest, func(a, b TermID) int {
		v, w := p.Vars[p.Terms[a].Var], p.Vars[p.Terms[b].Var]
		return cmp.Or(cmp.Compare(v.Kind, w.Kind), cmp.Compare(v.Ref, w.Ref))
	})
	for _, id := range rest {
		n.place(id)
	}
	for id := range p.Terms {
		if !n.hasChild[id] {
			n.place(TermID(id))
		}
	}
	p.Vars, p.Terms = append(p.Vars[:0], n.vars...), append(p.Terms[:0], n.terms...)
}
