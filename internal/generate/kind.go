package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// kind is what one function shows of a value at pointer width. It tells the base of an address
// from its index. Where it cannot, an additive constraint leaves that to the solver.
type kind uint8

const (
	pointer kind = 1 << iota
	integer
)

// kinds is a union-find of the values that must be of one kind.
type kinds struct {
	parent []flow.Value
	marks  []kind
}

func (k *kinds) find(v flow.Value) flow.Value {
	for k.parent[v] != v {
		k.parent[v] = k.parent[k.parent[v]]
		v = k.parent[v]
	}
	return v
}

func (k *kinds) mark(v flow.Value, as kind) { k.marks[k.find(v)] |= as }

// kindOf is 0 for a value that is not known to be either, or that is used as both.
func (k *kinds) kindOf(v flow.Value) kind {
	if m := k.marks[k.find(v)]; m != pointer|integer && v != flow.Undefined {
		return m
	}
	return 0
}

// keepsPointer reports whether a bitwise operation only aligns or tags its operand.
func keepsPointer(n *flow.Node) bool {
	const alignment, tagBits = 1 << 16, 4
	aligns := n.Op == ir.And && n.Imm < 0 && n.Imm >= -alignment
	tags := n.Op == ir.Or && n.Imm > 0 && n.Imm < tagBits
	return n.Attr&flow.Immediate != 0 && (aligns || tags)
}

func isSum(n *flow.Node) bool { return n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Lea }

func isAccess(n *flow.Node) bool { return n.Op == ir.Load || n.Op == ir.Store }

// isStep reports whether a node adds a constant to its operand, or takes one away.
func isStep(n *flow.Node) bool { return isSum(n) && n.Attr&flow.Immediate != 0 }

// addsTwoValues reports whether a sum or an address has two operands, of which either may be the pointer.
func addsTwoValues(n *flow.Node) bool {
	return n.A != flow.Undefined && n.B != flow.Undefined && n.Scale <= 1
}

func (g *generator) findKinds() {
	f := g.f
	g.parent, g.marks = graph.Zeroed(g.parent, len(f.Nodes)), graph.Zeroed(g.marks, len(f.Nodes))
	for v := range g.parent {
		g.parent[v] = flow.Value(v)
	}
	same := func(v, operand flow.Value) {
		if source := &f.Nodes[f.Source(operand, 0)]; operand != flow.Undefined && source.Op != ir.Const {
			a, b := g.find(v), g.find(operand)
			g.parent[a], g.marks[b] = b, g.marks[a]|g.marks[b]
		}
	}
	for i := range f.Nodes {
		n, v := &f.Nodes[i], flow.Value(i)
		isWord := n.Size == g.word
		mayHaveBase := n.A != n.B && (n.A != flow.Undefined || g.IsAbsolute(n.Imm))
		switch {
		case n.Need == 0:
		case n.Op == flow.Phi:
			for _, operand := range f.Operands(n) {
				same(v, operand)
			}
			if g.isCounter(v) {
				g.mark(v, integer)
			}
		case n.Op == ir.Load || n.Op == ir.Store:
			if n.Scale > 1 {
				g.mark(n.B, integer)
			}
			if (n.B == flow.Undefined || n.Scale > 1) && !g.IsAbsolute(n.Imm) {
				g.mark(n.A, pointer)
			}
			if n.Op == ir.Load && n.Size < g.word {
				g.mark(v, integer)
			}
		case n.Op == flow.Frame || n.Op == flow.Imported || g.IsAddress(n):
			g.mark(v, pointer)
		case n.Op == flow.Kept, isWord && (n.Op == ir.Copy || keepsPointer(n)):
			same(v, n.A)
		case n.Op == flow.Entry, n.Op == flow.Result, n.Op == ir.Clobber, n.Op == ir.Call:
		case isWord && isStep(n):
			if !g.IsAbsolute(n.Imm) {
				same(v, n.A)
			}
		case isWord && n.Op == ir.Select:
			same(v, n.A)
			same(v, n.B)
		case isWord && (n.Op == ir.Add || n.Op == ir.Lea) && mayHaveBase:
			if n.Scale > 1 {
				g.mark(n.B, integer)
			}
		case isWord && slices.Contains([]ir.Op{ir.Sub, ir.Compare, ir.Test, ir.Xor}, n.Op): // these apply to pointers too
		default:
			if g.mark(v, integer); n.Op == ir.Mul || n.Op == ir.Shl || n.Op == ir.Lea {
				g.mark(n.A, integer)
				g.mark(n.B, integer)
			}
		}
	}
	g.markCalls()
	for i := range f.Nodes {
		if n := &f.Nodes[i]; n.Need != 0 && n.B != flow.Undefined && isSum(n) {
			g.mark(flow.Value(i), g.kindOfSum(n))
		}
	}
}

// kindOfSum follows C: a sum of integers is one, and so is a distance between pointers.
func (g *generator) kindOfSum(n *flow.Node) kind {
	a, b := g.kindOf(n.A), g.kindOf(n.B)
	switch {
	case a == integer && b == integer && !g.IsAbsolute(n.Imm):
		return integer
	case n.Op != ir.Sub:
		return (a | b) & pointer
	case b == pointer, a == integer && g.f.Nodes[g.f.Source(n.A, 0)].Op != ir.Const:
		return integer
	case a == pointer && b == integer:
		return pointer
	}
	return 0
}

// isCounter reports whether a Phi starts at a number and only goes up or down in constant steps.
func (g *generator) isCounter(phi flow.Value) (starts bool) {
	for _, operand := range g.f.Operands(&g.f.Nodes[phi]) {
		n := &g.f.Nodes[g.f.Source(operand, 0)]
		if n.Op == ir.Const && !g.IsAddress(n) {
			starts = true
		} else if !isStep(n) || g.f.Source(n.A, 0) != phi {
			return false
		}
	}
	return starts
}

func (g *generator) markCalls() {
	kindOf := func(t *ctype.Type) kind {
		if t.Underlying().Kind == ctype.Pointer {
			return pointer
		}
		return integer
	}
	for i := range g.f.Calls {
		c := &g.f.Calls[i]
		if c.Callee == nil || c.Callee.Known == nil {
			continue
		}
		t := c.Callee.Known.Type.Underlying()
		for _, param := range c.Callee.Params {
			if param.Of >= 0 && !t.Params[param.Of].Type.Underlying().IsRecord() {
				g.mark(c.In(param.Loc), kindOf(t.Params[param.Of].Type))
			}
		}
		if len(c.Results) > 0 && len(c.Callee.Results) == 1 {
			g.mark(c.Results[0].Value, kindOf(t.Elem))
		}
	}
}
