package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
)

// shapes is what one function shows of the bit-fields and arrays that it uses.
type shapes struct {
	bitFields map[flow.Value][]bitField // by the load or the store
	trips     map[flow.Value]int64      // by the Phi of a counter: the times that its loop goes round
	walks     []walk
}

// describeShape adds the constraints on the shape of the field that an access uses.
func (g *generator) describeShape(t term, offset int64, v flow.Value, n *flow.Node) {
	describe := func(c constraint.Constraint) {
		label := load
		if n.Op == ir.Store {
			label = store
		}
		c.Left = g.Derive(t, label, field(int32(n.Size), offset))
		g.emit(c)
	}
	for _, b := range g.bitFields[v] {
		if b.signed {
			b.width = -b.width
		}
		describe(constraint.Constraint{Kind: constraint.Bits, Offset: b.first, Stride: b.width, Weak: n.Op == ir.Load})
	}
	x, ok := g.addressOf(n)
	if !ok || x.stride == 0 || n.Attr&ir.Wide != 0 {
		return
	}
	if x.row <= x.stride || x.row%x.stride != 0 {
		x.row = 0
	}
	bytes := g.arrayBytes(x, n)
	if x.root == absolute && bytes > 0 {
		r := g.reference(x.offset)
		r.reach = max(r.reach, bytes-int64(x.stride)+int64(n.Size))
	}
	if bytes > 0 || x.row > 0 {
		describe(constraint.Constraint{Kind: constraint.Array, Offset: int32(bytes), Stride: x.row})
	}
}

// walk is a pointer that a loop steps from one fixed offset to another.
//
//	for (p = s->items; p != s->items + 16; p++)
type walk struct {
	first form
	bytes int64
}

// findLoops looks for the comparisons that end a loop after a fixed number of steps.
func (g *generator) findLoops() {
	g.trips, g.walks = nil, g.walks[:0]
	for i := range g.f.Nodes {
		n := &g.f.Nodes[i]
		if n.Op != ir.Branch || n.Need == 0 || g.f.Nodes[n.C].Op != ir.Compare || n.Cond == ir.Other {
			continue
		}
		c := &g.f.Nodes[n.C]
		x, y := g.narrowed(c.A, c.Size), g.second(c)
		if x.stride == 0 {
			x, y = y, x
		}
		switch {
		case x.stride <= 0 || y.stride != 0:
		case y.root == number:
			g.addCounter(x, y.offset, n.Cond)
		case x.root == y.root && y.offset > x.offset && y.offset-x.offset < maxOffset && (y.offset-x.offset)%int64(x.stride) == 0:
			const mostWalks = 64
			if first := x.plus(-int64(x.stride), 0); len(g.walks) < mostWalks && (n.Cond == ir.Equal || n.Cond == ir.NotEqual) {
				g.walks = append(g.walks, walk{first, y.offset - first.offset})
			}
		}
	}
}

// addCounter notes the limit of a counter that starts at zero and goes up by one.
func (g *generator) addCounter(x form, limit int64, cond ir.Cond) {
	if x.root <= 0 || g.f.Nodes[x.root].Op != flow.Phi || x.stride != 1 || !g.isCounter(x.root) {
		return
	}
	for _, operand := range g.f.Operands(&g.f.Nodes[x.root]) {
		if n := &g.f.Nodes[g.f.Source(operand, 0)]; n.Op == ir.Const && n.Imm != 0 || n.Op != ir.Const && (n.Op == ir.Sub || n.Imm != 1) {
			return
		}
	}
	if slices.Contains([]ir.Cond{ir.LessEqual, ir.Greater, ir.BelowEqual, ir.Above}, cond) {
		limit++
	}
	if g.trips == nil {
		g.trips = map[flow.Value]int64{}
	}
	g.trips[x.root] = max(g.trips[x.root], min(limit, maxOffset))
}

// arrayBytes is the size of the array that a loop takes an indexed access over, or 0.
func (g *generator) arrayBytes(x form, n *flow.Node) int64 {
	for _, w := range g.walks {
		if distance := x.offset - w.first.offset; w.first.root == x.root && w.first.stride == x.stride && max(distance, -distance) < int64(x.stride) {
			return w.bytes
		}
	}
	if len(g.trips) == 0 || x.row != 0 {
		return 0
	}
	// Unoptimised code adds the index before the access.
	sum := &g.f.Nodes[g.f.Source(n.A, 0)]
	operands := []flow.Value{n.A, n.B}
	if isSum(sum) {
		operands = append(operands, sum.A, sum.B)
	}
	for _, operand := range operands {
		if bytes := g.trips[g.indexOf(operand).unit] * int64(x.stride); bytes > int64(x.stride) && bytes < maxOffset {
			return bytes
		}
	}
	return 0
}
