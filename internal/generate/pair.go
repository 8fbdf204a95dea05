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
	if len(pairs) == 0 && !g.Machine.NoFlags {
		return
	}
	type place struct {
		form
		op ir.Op
	}
	latest := map[place]flow.Value{}
	moved := func(v flow.Value) flow.Value {
		if n := &g.f.Nodes[v]; n.Op == ir.Store {
			return g.f.HalfSource(n.C)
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
		for _, p := range [...]flow.Pair{{First: v, Second: above}, {First: below, Second: v}} {
			if pairs[flow.Pair{First: moved(p.First), Second: moved(p.Second)}] || g.areHalves(moved(p.First), moved(p.Second)) {
				g.halves[p.First], g.halves[p.Second] = false, true
			}
		}
	}
}

// areHalves reports whether two values are a double that has been moved to integer registers.
func (g *generator) areHalves(first, second flow.Value) bool {
	if g.Machine.BigEndian {
		first, second = second, first
	}
	return g.splitFrom(second) == first && first != flow.Undefined
}

// splitFrom returns the 8-byte value of which a value is the high half, or Undefined.
func (g *generator) splitFrom(v flow.Value) flow.Value {
	if n := &g.f.Nodes[v]; n.Op == ir.Shr && n.Size == 8 && n.Attr&flow.Immediate != 0 && n.Imm == 32 {
		return g.f.Source(n.A, 0)
	}
	return flow.Undefined
}

// accessWhole makes the constraints of an access to the first half of a number.
func (g *generator) accessWhole(t term, offset int64, v flow.Value, n *flow.Node) {
	if n.Op == ir.Load {
		g.wholes[v] = g.local(8)
		g.subtype(g.Derive(t, load, field(8, offset)), g.wholes[v])
		g.halfShows(g.wholes[v], v)
		return
	}
	to := g.Derive(t, store, field(8, offset))
	g.emit(constraint.Constraint{Kind: constraint.Exists, Left: to})
	g.wholeInto(n.C, to, true) // it may be a union
}

func isSecond(params []flow.Param, i int) bool {
	return params[i].Half && i > 0 && params[i-1].Of == params[i].Of
}

// half records that a value is one word of the number that a term stands for.
func (g *generator) half(whole term, v flow.Value, second bool) {
	if g.emit(constraint.Constraint{Kind: constraint.Exists, Left: whole}); !second && v != flow.Undefined {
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

// whole returns the term of the number that a value is all or the first half of, or NoTerm.
func (g *generator) whole(v flow.Value) term {
	source := g.f.HalfSource(v)
	if t, ok := g.wholes[source]; ok {
		return t
	}
	for _, wide := range [...]flow.Value{v, source, g.splitFrom(source)} {
		if x := g.formOf(wide); x.root > 0 && g.width(x) > g.word {
			return g.term(x)
		}
	}
	return constraint.NoTerm
}

// wholeInto says that the number which a value is the first half of becomes the value of a term.
// Paths are followed only where most such numbers are doubles: they would mix the signs of integers.
func (g *generator) wholeInto(v flow.Value, to term, weak bool) {
	const mostValues = 32
	seen, isSoftFloat := []flow.Value{v}, len(g.Machine.FloatResults) == 0
	for i := 0; i < len(seen); i++ {
		if from := g.whole(seen[i]); from != constraint.NoTerm {
			g.emit(constraint.Constraint{Left: from, Right: to, Weak: weak})
		} else if n := &g.f.Nodes[g.f.HalfSource(seen[i])]; n.Op == flow.Phi && isSoftFloat {
			for _, operand := range g.f.Operands(n) {
				if len(seen) < mostValues && !slices.Contains(seen, operand) {
					seen = append(seen, operand)
				}
			}
		}
	}
}

// joinHalves makes the constraints of a double that is put together from integer registers.
func (g *generator) joinHalves(v flow.Value, n *flow.Node) {
	first := n.A
	if g.Machine.BigEndian {
		first = n.B
	}
	if g.word == 4 && n.Size == 8 && n.Dst != ir.None && g.Machine.VariadicInInts {
		g.wholeInto(first, g.variable(v), false)
	}
}

// pass says that a value goes to one location of a parameter or a result.
func (g *generator) pass(v flow.Value, params []flow.Param, i int, to term) {
	switch param := params[i]; {
	case isSecond(params, i):
	case param.Half || param.Size > int32(g.word) && param.Loc.OnStack() && g.width(g.formOf(v)) <= g.word:
		g.wholeInto(v, to, false)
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
