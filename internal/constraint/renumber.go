package constraint

import (
	"cmp"
	"slices"
)

// Renumber puts variables and terms in an order that text preserves: the procedure's own
// variables, then terms as the constraints first mention them, then the rest. Later stages break
// ties by number, so this is what makes printed constraints solve to the same types.
func (p *Procedure) Renumber() {
	vars, terms := make([]Var, 0, len(p.Vars)), make([]Term, 0, len(p.Terms))
	placed := make([]TermID, len(p.Terms)) // 1 + the new number
	var place func(TermID) TermID
	place = func(id TermID) TermID {
		if placed[id] == 0 {
			t := p.Terms[id]
			if t.Parent == NoTerm {
				vars = append(vars, p.Vars[t.Var])
				t.Var = int32(len(vars) - 1)
			} else {
				t.Parent = place(t.Parent)
				t.Var = terms[t.Parent].Var
			}
			terms = append(terms, t)
			placed[id] = TermID(len(terms))
		}
		return placed[id] - 1
	}
	hasChild := make([]bool, len(p.Terms))
	for id, t := range p.Terms {
		if t.Parent != NoTerm {
			hasChild[t.Parent] = true
		} else if kind := p.Vars[t.Var].Kind; kind != Self && kind != Shared && kind != Constant {
			place(TermID(id))
		}
	}
	for i := range p.Constraints {
		c := &p.Constraints[i]
		var operands [3]TermID
		for j, t := range c.Operands() {
			operands[j] = place(t)
		}
		c.Left, c.Right, c.Result = operands[0], operands[1], operands[2]
	}
	var rest []TermID // base variables, which are unique by kind and reference
	for id, t := range p.Terms {
		if t.Parent == NoTerm && placed[id] == 0 {
			rest = append(rest, TermID(id))
		}
	}
	slices.SortFunc(rest, func(a, b TermID) int {
		v, w := p.Vars[p.Terms[a].Var], p.Vars[p.Terms[b].Var]
		return cmp.Or(cmp.Compare(v.Kind, w.Kind), cmp.Compare(v.Ref, w.Ref))
	})
	for _, id := range rest {
		place(id)
	}
	for id := range p.Terms {
		if !hasChild[id] {
			place(TermID(id))
		}
	}
	p.Vars, p.Terms = vars, terms
}
