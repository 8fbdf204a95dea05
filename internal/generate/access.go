package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// role is the set of things that are done with a root.
type role uint8

const (
	stored role = 1 << iota
	masked      // some of its bits are tested or changed
	examined
	computed // it is an operand of arithmetic or of a comparison
	singles  // it is a vector lane of two floats
	textual  // it is a byte that is compared with a character, where plain char is unsigned
	ints     // it is a vector lane of two 32-bit integers
	jumpedTo // it is an entry of a jump table
)

// findRoles tells the values that the function looks at from those that it only moves.
func (g *generator) findRoles() {
	f := g.f
	g.roles = graph.Zeroed(g.roles, len(f.Nodes))
	g.fills = graph.Zeroed(g.fills, len(f.Nodes))
	for v := range f.Nodes {
		if root := g.fillRoot(&f.Nodes[v]); root > 0 {
			g.fills[root]++
		}
	}
	note := func(v flow.Value, r role) {
		if root := g.narrowed(v, 1).root; root > 0 {
			g.roles[root] |= r
		}
	}
	for v := range f.Nodes {
		switch n := &f.Nodes[v]; {
		case n.Need == 0, n.Op == flow.Kept, n.Op == flow.Result:
		case n.Op == ir.Jump:
			g.markTable(n.A, 0)
		case n.Op == flow.Phi:
			for _, operand := range f.Operands(n) {
				note(operand, examined)
			}
		case (n.Op == ir.Copy || n.Op == ir.Extend || n.Op == ir.Insert) && g.forms[v].root != flow.Value(v):
		case (n.Op == ir.Test || n.Op == ir.And || n.Op == ir.Or) && n.Attr&flow.Immediate != 0:
			note(n.A, masked)
		default:
			note(n.A, examined)
			note(n.B, examined)
			if lane := laneRole(n); lane != 0 {
				note(n.A, lane)
				note(n.B, lane)
				note(flow.Value(v), lane)
			} else if n.Op == ir.Store {
				note(n.C, stored)
			} else if n.Op >= ir.Add && n.Op <= ir.Mix {
				note(n.A, computed)
				note(n.B, computed)
			}
			if n.Op == ir.Compare && g.Machine.ABI == ir.RISCV && g.second(n).root == number && isCharacter(g.second(n).offset) {
				note(n.A, textual)
			}
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		for j, a := range c.Passed {
			if c.Callee != nil && j < len(c.Callee.Params) && isStructWord(c.Callee.Params, j) {
				note(a.Value, stored)
			} else {
				note(a.Value, examined)
			}
		}
	}
	for _, r := range f.Results {
		for i := range f.Exits {
			note(f.Exits[i].In(r.Loc), examined)
		}
	}
}

// laneRole is the role that vector arithmetic gives its operands and its result, or 0.
func laneRole(n *flow.Node) role {
	switch {
	case n.IsOnSingles():
		return singles
	case n.Op == ir.Clobber && n.Attr&ir.Wide != 0:
		return ints
	}
	return 0
}

// markTable finds the load behind the target of an indirect jump.
func (g *generator) markTable(v flow.Value, depth int) {
	const deepest = 5
	if n := &g.f.Nodes[v]; n.Op == ir.Load {
		g.roles[v] |= jumpedTo
	} else if v != flow.Undefined && n.Op < flow.Phi && depth < deepest {
		g.markTable(n.A, depth+1)
		g.markTable(n.B, depth+1)
	}
}

// weak reports whether the size of an access may not be that of a field. Compilers merge
// neighbouring copies and constants into wide moves, and narrow bit operations to a byte.
func (g *generator) weak(v flow.Value, n *flow.Node) bool {
	if n.Op == ir.Store {
		return g.isWeakStore(n)
	}
	isLane := n.Attr&ir.Wide != 0
	switch {
	case g.roles[v]&examined != 0:
		return isLane && n.Bytes() == 0
	case n.Attr&ir.Float != 0:
		return false
	case n.Size < 4:
		return g.roles[v]&masked != 0
	}
	return g.roles[v]&masked == 0 && (n.Size >= 8 || isLane)
}

func (g *generator) isWeakStore(n *flow.Node) bool {
	if g.arrivesInStruct(n.C) {
		return true
	}
	x := g.narrowed(n.C, n.Size)
	if x.root <= 0 {
		return x.root >= number && n.Size > 1
	}
	switch source := &g.f.Nodes[x.root]; source.Op {
	case ir.Load:
		return x.offset == 0 && g.weak(x.root, source)
	case ir.And, ir.Or:
		return n.Size < 4 && source.Attr&flow.Immediate != 0
	case flow.Entry:
		return n.Attr&ir.Wide != 0 && g.sizes[x.root] == 0
	default:
		return source.Op == ir.Clobber || source.Op == ir.Pack
	}
}

// longFill is how many lanes of constants make an inlined memset, which shows no fields.
const longFill = 8

// fillRoot returns the root through which a node stores a lane of constants, if it does.
func (g *generator) fillRoot(n *flow.Node) flow.Value {
	if n.Op != ir.Store || n.Attr&ir.Wide == 0 || g.formOf(n.C).root != number {
		return noValue
	}
	x, _ := g.addressOf(n)
	return x.root
}

// addressOf returns the form of the address of an access, if it can tell the base from the index.
func (g *generator) addressOf(n *flow.Node) (form, bool) {
	if n.Attr&flow.InFrame != 0 {
		return form{root: frame, offset: n.Imm}, true
	}
	return g.sum(n)
}

// target returns the pointer that an access goes through, and the offset from it.
func (g *generator) target(v flow.Value, n *flow.Node) (term, int64) {
	x, ok := g.addressOf(n)
	switch {
	case n.Attr&ir.Thread != 0:
		return constraint.NoTerm, 0
	case !ok && addsTwoValues(n) && n.Imm > -maxOffset && n.Imm < maxOffset:
		sum := g.local(g.word)
		g.additive(n, sum)
		return sum, n.Imm
	case !ok:
		return constraint.NoTerm, 0
	}
	g.indexes(n)
	if x.root == absolute && !g.touch(x, v, n) {
		return constraint.NoTerm, 0
	}
	t, offset := g.base(x)
	if x.stride == 0 || t == constraint.NoTerm {
		return t, offset
	}
	// Accesses to one element share a pointer to its start.
	inner := offset
	if inner < 0 || inner >= int64(x.stride) {
		inner = 0
	}
	return g.term(x.plus(-inner, 0)), inner
}

func (g *generator) access(v flow.Value, n *flow.Node) {
	if to := g.resultField(n); to != constraint.NoTerm {
		g.emit(constraint.Constraint{Kind: constraint.Exists, Left: to})
		g.flowInto(n.C, n.Size, to)
		return
	}
	second, half := g.halves[v]
	if second {
		return
	} else if half {
		wide := *n
		wide.Size, n = 8, &wide
	}
	t, offset := g.target(v, n)
	if t == constraint.NoTerm {
		if n.Op == ir.Store {
			g.flowInto(n.C, n.Size, g.local(n.Size))
		}
		return
	}
	if root := g.fillRoot(n); root > 0 && g.fills[root] >= longFill && offset >= 0 {
		g.emit(constraint.Constraint{Kind: constraint.Extent, Left: t, Offset: int32(offset) + int32(n.Size), Weak: true})
		g.state(statement{t, constraint.Written, false}, false)
		return
	}
	if half {
		g.accessWhole(t, offset, v, n)
		return
	}
	if g.accessLanes(t, offset, v, n) {
		return
	}
	g.describeShape(t, offset, v, n)
	if n.Op == ir.Store {
		g.store(t, offset, n.C, n.Size, n.Attr, g.weak(v, n))
		return
	}
	g.emit(constraint.Constraint{Left: g.Derive(t, load, field(int32(n.Size), offset)), Right: g.variable(v), Weak: g.weak(v, n)})
	if n.Attr&ir.Float != 0 {
		g.state(statement{g.variable(v), profile.FloatAtom(int(n.Size)), false}, n.Attr&ir.Wide != 0)
	}
}

// accessLanes handles the load or the store of a lane that arithmetic shows to be two numbers.
func (g *generator) accessLanes(t term, offset int64, v flow.Value, n *flow.Node) bool {
	label := load
	if n.Op == ir.Store {
		label, v = store, g.formOf(n.C).root
	}
	if n.Size != 8 || v <= 0 || g.roles[v]&(singles|ints) == 0 {
		return false
	}
	atom := constraint.Num32
	if g.roles[v]&singles != 0 {
		atom = constraint.Float
	}
	for _, at := range [...]int64{offset, offset + 4} {
		g.state(statement{g.Derive(t, label, field(4, at)), atom, n.Op == ir.Store}, false)
	}
	return true
}

func (g *generator) store(t term, offset int64, value flow.Value, size uint8, attr ir.Attr, weak bool) {
	if n := &g.f.Nodes[g.f.Source(value, size)]; n.Op == ir.Pack && n.Size == size && size > 1 && (size <= g.word || !g.Machine.NoFlags) {
		first, second := n.A, n.B
		if g.Machine.BigEndian {
			first, second = second, first
		}
		g.store(t, offset, first, size/2, attr, false)
		g.store(t, offset+int64(size/2), second, size/2, attr, false)
		return
	}
	if g.storesTable(t, offset, value, size) {
		return
	}
	to, first := g.Derive(t, store, field(int32(size), offset)), len(g.Constraints)
	if g.flowInto(value, size, to); attr&ir.Float != 0 {
		g.is(to, profile.FloatAtom(int(size)))
	}
	mentioned := false
	for i := first; i < len(g.Constraints); i++ {
		if c := &g.Constraints[i]; c.Left == to || c.Right == to {
			mentioned, c.Weak = mentioned || weak || !c.Weak, c.Weak || weak
		}
	}
	if !mentioned {
		g.emit(constraint.Constraint{Kind: constraint.Exists, Left: to, Weak: weak})
	}
}

// arrivesInStruct reports whether a value is one word of a struct parameter on the stack.
func (g *generator) arrivesInStruct(v flow.Value) bool {
	if n := &g.f.Nodes[v]; n.Op != flow.Entry || !flow.Loc(n.Imm).OnStack() {
		return false
	}
	i := slices.IndexFunc(g.f.Params, func(p flow.Param) bool { return p.Value == v })
	return i >= 0 && isStructWord(g.f.Params, i)
}

func isStructWord(params []flow.Param, i int) bool {
	return params[i].Loc.OnStack() && !params[i].Half && isPart(params, i)
}
