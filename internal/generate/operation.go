package generate

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// operation makes the constraints of one node.
func (g *generator) operation(v flow.Value, n *flow.Node) {
	switch n.Op {
	case ir.Load, ir.Store:
		g.access(v, n)
		return
	case ir.Call:
		g.call(&g.f.Calls[n.Imm])
		return
	case ir.Compare:
		g.compare(n)
		return
	case ir.Branch, ir.Set, ir.Select:
		g.condition(n)
	case ir.Test:
		g.usedAs(n.A, n.Size, numeric(ir.NoSign, n.Size), true)
		g.masks(n)
		return
	}
	if g.forms[v].root != v {
		g.indexes(n)
		return
	}
	size := g.sizes[v]
	result := func(sign ir.Sign, weak bool) {
		g.state(statement{g.variable(v), numeric(sign, size), sign != ir.NoSign}, weak)
	}
	// alike says that an operand has the type of the result, as C's conversions make it.
	alike := func(operand flow.Value) {
		if x := g.narrowed(operand, size); x.root > 0 && g.width(x) == size {
			g.emit(constraint.Constraint{Left: g.variable(x.root), Right: g.variable(v), Stride: 1})
		}
	}
	switch n.Op {
	case flow.Imported:
		g.subtype(g.imported(uint64(n.Imm)), g.variable(v))
	case ir.Select:
		g.flowInto(n.A, size, g.variable(v))
		g.flowInto(n.B, size, g.variable(v))
	case ir.Set:
		g.is(g.variable(v), constraint.Bit)
	case ir.Copy:
		g.flowInto(n.A, size, g.variable(v))
	case ir.Pack:
		g.joinHalves(v, n)
	case ir.Extend:
		g.extend(v, n)
	case ir.FloatOp:
		for _, operand := range [...]flow.Value{n.A, n.B, n.C} {
			g.usedAs(operand, n.Size, profile.FloatAtom(int(n.Size)), false)
		}
		g.is(g.variable(v), profile.FloatAtom(int(n.Size)))
	case ir.ToFloat:
		if g.is(g.variable(v), profile.FloatAtom(int(n.Size))); n.Attr&ir.Float != 0 {
			g.usedAs(n.A, n.From, profile.FloatAtom(int(n.From)), false)
		} else {
			// An unsigned 64-bit conversion is made of signed ones.
			g.usedAs(n.A, n.From, numeric(n.Sign, n.From), n.From == 8)
		}
	case ir.ToInt:
		g.usedAs(n.A, n.From, profile.FloatAtom(int(n.From)), false)
		if size < n.Size {
			result(ir.Unsigned, true)
		} else {
			result(n.Sign, n.Size == 8)
		}
	case ir.Add, ir.Sub, ir.Lea:
		if size == g.word && addsTwoValues(n) && g.kindOf(n.A) != integer {
			g.additive(n, g.variable(v))
			return
		} else if size == g.word && n.Op == ir.Sub && g.kindOf(n.B) != integer {
			// Loops are rewritten to add a negated pointer to another.
			result(ir.NoSign, true)
			return
		}
		fallthrough
	case ir.Mul:
		g.arithmetic(n, ir.NoSign, false)
		result(ir.NoSign, false)
		alike(n.A)
		alike(n.B)
	case ir.And, ir.Or, ir.Xor:
		if n.Attr&ir.Float != 0 {
			g.flowInto(n.A, size, g.variable(v))
			return
		}
		g.masks(n)
		// Pointers are tagged, aligned, hashed and xored too.
		weak := size == g.word
		g.arithmetic(n, ir.NoSign, weak)
		result(ir.NoSign, weak)
		if !weak || g.kindOf(n.A) == integer {
			alike(n.A)
			alike(n.B)
		} else if keepsPointer(n) {
			g.flowInto(n.A, size, g.variable(v))
		}
	case ir.Shl, ir.Shr:
		// The top bit of either sign is fetched by a logical shift.
		sign := n.Sign
		if n.Op == ir.Shl || n.Attr&flow.Immediate != 0 && n.Imm == int64(n.Size)*8-1 && sign != ir.Signed {
			sign = ir.NoSign
		} else if sign != ir.Signed {
			sign = ir.Unsigned
		}
		// A distance between pointers is divided by an arithmetic shift.
		weak := n.Size == g.word && n.Attr&flow.Immediate != 0 && (sign != ir.Signed || g.f.Nodes[g.f.Source(n.A, 0)].Op == ir.Sub)
		g.usedAs(n.A, n.Size, numeric(sign, n.Size), weak && n.Op == ir.Shr)
		g.usedAs(n.B, 4, constraint.Num32, false)
		if result(ir.NoSign, false); !weak {
			result(sign, n.Size == g.word)
			alike(n.A)
		}
	case ir.Div:
		g.arithmetic(n, n.Sign, false)
		result(n.Sign, false)
	case ir.Mix, ir.Insert:
		result(ir.NoSign, false)
	}
}

func (g *generator) arithmetic(n *flow.Node, sign ir.Sign, weak bool) {
	g.usedAs(n.A, n.Size, numeric(sign, n.Size), weak)
	g.usedAs(n.B, n.Size, numeric(sign, n.Size), weak)
}

// masks hints that the operand of a bitwise operation is a set of flags.
func (g *generator) masks(n *flow.Node) {
	if x := g.narrowed(n.A, n.Size); x.root > 0 && n.A != n.B {
		g.state(statement{g.variable(x.root), constraint.Mask, false}, true)
	}
}

// indexes says that whatever was folded into a stride is an integer.
func (g *generator) indexes(n *flow.Node) {
	if n.B == flow.Undefined || !isSum(n) && !isAccess(n) {
		return
	}
	index := n.A
	if n.Scale > 1 || g.kindOf(n.A) == pointer || g.kindOf(n.B) == integer {
		index = n.B
	}
	g.usedAs(index, g.word, numeric(ir.NoSign, g.word), n.Scale <= 1 && g.kindOf(n.A) != pointer)
}

// additive leaves it to the solver to tell the pointer from the integer.
func (g *generator) additive(n *flow.Node, result term) {
	x, y := g.term(g.formOf(n.A)), g.term(g.formOf(n.B))
	if x == constraint.NoTerm || y == constraint.NoTerm {
		return
	}
	c := constraint.Constraint{Kind: constraint.Add, Left: x, Right: y, Result: result}
	if n.Op == ir.Sub {
		c.Kind = constraint.Sub
	}
	g.emit(c)
}

func (g *generator) extend(v flow.Value, n *flow.Node) {
	size := g.sizes[v]
	g.state(statement{g.variable(v), numeric(ir.NoSign, size), false}, false)
	switch {
	case n.From == 1 && n.Sign == ir.Signed:
		g.usedAs(n.A, 1, constraint.Char, false)
	case n.From == 1 && g.roles[max(g.narrowed(n.A, 1).root, 0)]&textual != 0:
		g.usedAs(n.A, 1, constraint.Char, true)
	case n.Sign == ir.Signed:
		g.usedAs(n.A, n.From, numeric(ir.Signed, n.From), false)
		g.state(statement{g.variable(v), numeric(ir.Signed, size), true}, true)
	case g.f.Nodes[g.f.Source(n.A, 0)].Op != ir.Set:
		// A narrow value is loaded with zero extension whatever its sign, so that counts only
		// when the upper bytes are put to use.
		g.usedAs(n.A, n.From, numeric(ir.Unsigned, n.From), n.From == 1 || n.Bytes() == 0)
	}
}

func (g *generator) compare(n *flow.Node) {
	if n.Attr&ir.Float != 0 {
		g.usedAs(n.A, n.Size, profile.FloatAtom(int(n.Size)), false)
		g.usedAs(n.B, n.Size, profile.FloatAtom(int(n.Size)), false)
		return
	}
	x, y := g.narrowed(n.A, n.Size), g.second(n)
	switch {
	case x.root <= 0:
	case y.root == number && n.Size == 1 && isCharacter(y.offset) && x.offset == 0:
		g.usedAs(n.A, 1, constraint.Char, true)
	case y.root == number && y.offset != 0 && x.offset == 0 && g.width(x) == n.Size:
		g.constantInto(y.offset, n.Size, g.variable(x.root))
	case y.root != number && y.root != noValue && g.width(x) == g.width(y):
		// At pointer width this proves nothing of either, but they are alike.
		if a, b := g.term(x), g.term(y); b != constraint.NoTerm && a != b {
			common := g.local(n.Size)
			g.emit(constraint.Constraint{Left: a, Right: common, Weak: true})
			g.emit(constraint.Constraint{Left: b, Right: common, Weak: true})
		}
	}
}

func isCharacter(n int64) bool { return n >= ' ' && n <= '~' || n == '\n' }

func (g *generator) second(n *flow.Node) form {
	if n.Attr&flow.Immediate != 0 {
		return g.reduce(flow.Undefined, &flow.Node{Op: ir.Const, Imm: n.Imm, Size: n.Size})
	}
	return g.narrowed(n.B, n.Size)
}

// condition takes the sign of a comparison's operands from the way its flags are tested.
func (g *generator) condition(n *flow.Node) {
	c := &g.f.Nodes[n.C]
	if c.Op != ir.Compare || c.Attr&ir.Float != 0 || n.Cond < ir.Less {
		return
	}
	x, y := g.narrowed(c.A, c.Size), g.second(c)
	switch {
	case n.Cond >= ir.Negative:
		// The top bit of a flag word, or of an unsigned number on its way to a float, is tested so too.
		g.usedAs(c.A, c.Size, numeric(ir.Signed, c.Size), c.Size != 4)
	case n.Cond < ir.Below && c.Size == 1:
		g.usedAs(c.A, 1, constraint.Char, false)
	case n.Cond < ir.Below:
		g.arithmetic(c, ir.Signed, false)
	case c.Size == g.word && y.root != number:
		if g.word == 4 && (g.kindOf(c.A) == integer || g.kindOf(c.B) == integer) {
			g.arithmetic(c, ir.Unsigned, false)
		}
	case y.root != number:
		g.arithmetic(c, ir.Unsigned, x.offset != 0)
	default:
		// One unsigned comparison with a constant checks both ends of a range, of either sign.
		sign := ir.Unsigned
		if x.offset != 0 {
			sign = ir.NoSign
		}
		g.usedAs(c.A, c.Size, numeric(sign, c.Size), true)
	}
}
