package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
)

// A number of two words has a type variable only as a parameter, a result or a field. Its halves
// are values of their own.

// joinAccesses finds the loads and stores that move the two halves of one number.
func (g *generator) joinAccesses() {
	if g.halves = nil; g.word > 4 {
		return
	}
	pairs := g.f.Pairs()
	if len(pairs) == 0 {
		return
	}
	type place struct {
		form
		op ir.Op
	}
	latest := map[place]flow.Value{}
	moved := func(v flow.Value) flow.Value {
		if n := &g.f.Nodes[v]; n.Op == ir.Store {
			return g.f.Source(n.C, 0)
		}
		return v
	}
	g.halves = map[flow.Value]bool{}
	for i := range g.f.Nodes {
		n, v := &g.f.Nodes[i], flow.Value(i)
		if n.Op != ir.Load && n.Op != ir.Store || n.Size != 4 {
			continue
		}
		x, ok := g.addressOf(n)
		if !ok {
			continue
		}
		latest[place{x, n.Op}] = v
		above, below := latest[place{x.plus(4, 0), n.Op}], latest[place{x.plus(-4, 0), n.Op}]
		for _, p := range [...]flow.Pair{{Low: v, High: above}, {Low: below, High: v}} {
			if pairs[flow.Pair{Low: moved(p.Low), High: moved(p.High)}] {
				g.halves[p.Low], g.halves[p.High] = false, true
			}
		}
	}
}

// accessWhole makes the constraints of an access to the low half of a number.
func (g *generator) accessWhole(t term, offset int64, v flow.Value, n *flow.Node) {
	if n.Op == ir.Load {
		g.wholes[v] = g.local(8)
		g.subtype(g.Derive(t, load, field(8, offset)), g.wholes[v])
		g.halfShows(g.wholes[v], v)
		return
	}
	to := g.Derive(t, store, field(8, offset))
	g.emit(constraint.Constraint{Kind: constraint.Exists, Left: to})
	if from := g.whole(n.C); from != constraint.NoTerm {
		g.emit(constraint.Constraint{Left: from, Right: to, Weak: true}) // it may be a union
	}
}

func isHigh(params []flow.Param, i int) bool {
	return params[i].Half && i > 0 && params[i-1].Of == params[i].Of
}

// half records that a value is one word of the number that a term stands for.
func (g *generator) half(whole term, v flow.Value, high bool) {
	if g.emit(constraint.Constraint{Kind: constraint.Exists, Left: whole}); !high && v != flow.Undefined {
		g.wholes[v] = whole
	}
	g.halfShows(whole, v)
}

// halfShows says that a number is an integer if a half of it is used as one. A double is only moved.
func (g *generator) halfShows(whole term, v flow.Value) {
	if v != flow.Undefined && g.roles[v]&computed != 0 {
		g.state(statement{whole, constraint.Num64, false}, false)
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
	if !g.f.ReturnsInMemory() || n.Op != ir.Store {
		return constraint.NoTerm
	}
	x, ok := g.addressOf(n)
	inResult := ok && x.root > 0 && x.root == g.f.Params[0].Value
	if inResult && x.stride == 0 && x.offset >= 0 {
		return g.Derive(g.Self(), out, field(int32(n.Size), x.offset))
	}
	return constraint.NoTerm
}
