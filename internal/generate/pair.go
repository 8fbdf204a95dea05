package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
)

// A number of two words has a type variable only as a parameter or a result. Its halves are
// values of their own.

func isHigh(params []flow.Param, i int) bool {
	return params[i].Half && i > 0 && params[i-1].Of == params[i].Of
}

// half records that a value is one word of the number that a term stands for.
func (g *generator) half(whole term, v flow.Value, high bool) {
	if g.emit(constraint.Constraint{Kind: constraint.Exists, Left: whole}); !high && v != flow.Undefined {
		g.wholes[v] = whole
	}
}

// whole returns the term of the number that a value is all or the low half of, or NoTerm.
func (g *generator) whole(v flow.Value) term {
	if t, ok := g.wholes[g.f.Source(v, 0)]; ok {
		return t
	} else if x := g.formOf(v); x.root > 0 && g.width(x) > g.word {
		return g.term(x)
	}
	return constraint.NoTerm
}

// pass says that a value goes to one location of a parameter or a result.
func (g *generator) pass(v flow.Value, params []flow.Param, i int, to term) {
	switch param := params[i]; {
	case isHigh(params, i):
	case param.Half || param.Size > int32(g.word) && param.Loc.OnStack() && g.width(g.formOf(v)) <= g.word:
		g.subtype(g.whole(v), to)
	default:
		g.flowInto(v, uint8(param.Size), to)
	}
}

// isFloat reports whether a root is plainly a float.
func (g *generator) isFloat(root flow.Value) bool {
	n := &g.f.Nodes[root]
	return n.Op == ir.FloatOp || n.Op == ir.ToFloat || slices.Contains(g.Machine.FloatResults, n.Dst)
}

// resultField returns the term of a field of the struct that the function returns in memory,
// if an access is to one.
func (g *generator) resultField(n *flow.Node) term {
	if !g.f.ReturnsInMemory() || n.Op != ir.Store || n.Attr&flow.InFrame != 0 {
		return constraint.NoTerm
	}
	if x, ok := g.sum(n); ok && x.root > 0 && x.root == g.f.Params[0].Value && x.stride == 0 && x.offset >= 0 {
		return g.Derive(g.Self(), out, field(int32(n.Size), x.offset))
	}
	return constraint.NoTerm
}
