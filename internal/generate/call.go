package generate

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

func (g *generator) call(c *flow.Call) {
	if c.Callee == nil {
		g.indirectCall(c)
		return
	}
	callee, implied := c.Callee, g.f.Implied[c.Node]
	if target := g.f.Nodes[c.Node].A; target != flow.Undefined {
		g.resolvedTarget(target, implied.Table)
	}
	site := g.Fresh(constraint.Var{Kind: constraint.Instance, Ref: g.procedure(callee)})
	g.emit(constraint.Constraint{Kind: constraint.Exists, Left: site})
	for i, a := range c.Passed {
		if x := g.formOf(a.Value); x.root == absolute && !g.isLiteral(x) {
			g.take(x, g.f.Reach(c, a.Loc))
		}
		switch {
		case i >= len(callee.Params):
			g.variadic(a)
		case a.Packed, g.passesSocketAddress(callee, a):
		case implied.Type != nil && a.Of == implied.Param:
			to := g.local(g.word)
			g.flowInto(a.Value, g.word, to)
			g.conform(to, implied.Type, false, 0)
		case a.Indirect:
			if copied := g.term(g.formOf(a.Value)); copied != constraint.NoTerm {
				g.subtype(g.Derive(copied, load), g.Derive(site, in(a.Of)))
			}
		case a.Of >= 0 && a.Value != flow.Undefined:
			g.pass(a.Value, callee.Params, i, g.formal(site, in(a.Of), callee.Params, i))
		}
	}
	for i, r := range callee.Results {
		for _, got := range c.Results {
			if got.Loc == r.Loc && implied.Found != nil {
				g.subtype(g.Fresh(constraint.Var{Kind: constraint.Reference, Ref: g.procedure(implied.Found)}), g.variable(got.Value))
			} else if got.Loc == r.Loc && r.Half {
				g.half(g.Derive(site, out), got.Value, i > 0)
			} else if got.Loc == r.Loc && !r.Packed && g.f.Nodes[got.Value].Need != 0 {
				g.subtype(g.formal(site, out, callee.Results, i), g.variable(got.Value))
				g.allocation(c, g.variable(got.Value))
			}
		}
	}
	if callee.Known != nil {
		for _, span := range callee.Known.Spans {
			g.span(c, span)
		}
	}
}

// resolvedTarget types the pointer that a call with a known callee goes through, and the table that it comes from, if any.
func (g *generator) resolvedTarget(target flow.Value, table *ctype.Type) {
	n := &g.f.Nodes[g.f.Source(target, 0)]
	if n.Op == flow.Imported {
		return
	}
	g.state(statement{g.term(g.formOf(target)), constraint.Code, false}, false)
	if table == nil {
		return
	}
	if base := g.term(g.formOf(n.A)); base != constraint.NoTerm {
		g.conform(base, table, false, 0)
	}
}

func (g *generator) indirectCall(c *flow.Call) {
	target := g.term(g.formOf(g.f.Nodes[c.Node].A))
	if target == constraint.NoTerm {
		target = g.local(g.word)
	}
	g.state(statement{target, constraint.Code, false}, false)
	for i, a := range c.Passed {
		to := g.Derive(target, in(int32(i)))
		g.emit(constraint.Constraint{Kind: constraint.Exists, Left: to})
		if g.flowInto(a.Value, 0, to); a.Float {
			g.state(statement{to, profile.FloatAtom(int(g.floatWidth(a.Value))), true}, false)
		}
	}
	for _, got := range c.Results {
		if g.f.Nodes[got.Value].Need != 0 {
			g.subtype(g.Derive(target, out), g.variable(got.Value))
			return
		}
	}
}

func (g *generator) floatWidth(v flow.Value) uint8 {
	if width := g.width(g.formOf(v)); width != 0 {
		return width
	}
	return 8
}

// variadic types an argument by the format string that describes it.
func (g *generator) variadic(a flow.Actual) {
	t := a.Format
	if t == nil {
		return
	}
	if t.Kind != ctype.Pointer {
		atom, _ := profile.Atom(g.out.Lattice, t)
		if a.Half {
			g.state(statement{g.whole(a.Value), atom, false}, false)
			return
		}
		// Programmers are careless with the sign of a conversion.
		g.usedAs(a.Value, uint8(t.Size), atom, t.Kind == ctype.Int)
		if t.Kind == ctype.Int {
			g.usedAs(a.Value, uint8(t.Size), numeric(ir.NoSign, uint8(t.Size)), false)
		}
		return
	}
	to := g.local(g.word)
	g.flowInto(a.Value, g.word, to)
	atom := constraint.Pointer
	if t.Elem.Kind != ctype.Void && t.Elem.Kind != ctype.Pointer {
		pointee, _ := profile.Atom(g.out.Lattice, t.Elem)
		atom = g.pointerTo[pointee]
	}
	g.state(statement{to, atom, false}, false)
	if !t.Const {
		g.state(statement{to, constraint.Written, false}, false)
	}
}

// size returns the product of some arguments: a number of bytes, or else a stride.
func (g *generator) size(c *flow.Call, params []int) (bytes, stride int32) {
	product, exact := int64(1), true
	for _, i := range params {
		x := g.indexOf(c.In(c.Callee.LocOf(i)))
		if x.factor == 0 && x.offset > 0 && x.offset < maxOffset {
			product *= x.offset
		} else if exact = false; x.factor > 0 && x.offset%x.factor == 0 {
			product *= int64(x.stride(1))
		}
		if product > maxOffset {
			return 0, 0
		}
	}
	if exact {
		return int32(product), 0
	}
	return 0, int32(product)
}

func (g *generator) allocation(c *flow.Call, result term) {
	if c.Callee.Alloc == nil {
		return
	}
	if bytes, stride := g.size(c, c.Callee.Alloc); bytes > 0 || stride > 1 {
		g.emit(constraint.Constraint{Kind: constraint.Extent, Left: result, Offset: bytes, Stride: stride})
	}
}

// span records that a call covers so many bytes. The object may well be larger.
func (g *generator) span(c *flow.Call, s profile.Span) {
	x := g.formOf(c.In(c.Callee.LocOf(s.Pointer)))
	bytes, stride := g.size(c, s.Size)
	if x.root == absolute && g.isLiteral(x) || bytes == 0 && stride <= 1 {
		return
	}
	if t := g.term(x); t != constraint.NoTerm {
		g.emit(constraint.Constraint{Kind: constraint.Extent, Left: t, Offset: bytes, Stride: stride, Weak: true})
	}
}
