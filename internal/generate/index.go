package generate

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// index is factor·unit + offset.
type index struct {
	unit           flow.Value
	factor, offset int64
	row            int64 // the larger factor, if it is a sum of two units, as in 20*y + x
}

func (x index) stride(scale int64) int32 {
	if s := max(x.factor, -x.factor) * scale; s < maxOffset && (s > 0 || x.unit == flow.Undefined) {
		return int32(s)
	}
	return 1
}

// indexOf finds the constant by which an integer has been multiplied, in however many steps.
func (g *generator) indexOf(v flow.Value) index { return g.scaled(v, 0) }

func (g *generator) scaled(v flow.Value, depth int) index {
	const deepest = 6
	v = g.f.Source(v, 0)
	n, plain := &g.f.Nodes[v], index{unit: v, factor: 1}
	// A compiler may add the distance between two arrays to a cursor in one of them. The address in it is no offset.
	//
	//	mov ecx, table; sub ecx, esi; mov dl, [ecx+eax]
	if v == flow.Undefined || n.Op == ir.Const && !g.IsAddress(n) {
		return index{offset: n.Imm}
	} else if depth == deepest {
		return plain
	}
	times := func(x index, by int64) index {
		if by < -maxOffset || by > maxOffset || x.factor > maxOffset || x.offset > maxOffset {
			return plain
		}
		return index{x.unit, x.factor * by, x.offset * by, min(max(x.row*by, 0), maxOffset)}
	}
	second := func() index {
		if n.Attr&flow.Immediate != 0 && n.Op != ir.Lea {
			return index{offset: n.Imm}
		}
		return g.scaled(n.B, depth+1)
	}
	if isSum(n) && g.IsAbsolute(n.Imm) {
		return plain
	}
	switch n.Op {
	case ir.Extend:
		if n.From >= 4 {
			return g.scaled(n.A, depth+1)
		}
	case ir.Shl:
		if by := second(); by.factor == 0 && by.offset >= 0 && by.offset < 24 {
			return times(g.scaled(n.A, depth+1), 1<<by.offset)
		}
	case ir.Mul:
		a, b := g.scaled(n.A, depth+1), second()
		if b.factor == 0 {
			return times(a, b.offset)
		} else if a.factor == 0 {
			return times(b, a.offset)
		}
		return times(plain, graph.GCD(a.factor, a.offset)*graph.GCD(b.factor, b.offset))
	case ir.And:
		// A mask that rounds to a page or more divides memory, not an array.
		const page = 1 << 12
		if by := second(); by.factor == 0 && by.offset != 0 && by.offset&-by.offset < page {
			return times(plain, by.offset&-by.offset)
		}
	case ir.Add, ir.Sub, ir.Lea:
		a, b := g.scaled(n.A, depth+1), times(second(), int64(max(n.Scale, 1)))
		switch n.Op {
		case ir.Sub:
			b = times(b, -1)
		case ir.Lea:
			b.offset += n.Imm
		}
		if a.unit == b.unit || a.factor == 0 || b.factor == 0 {
			return index{max(a.unit, b.unit), a.factor + b.factor, a.offset + b.offset, max(a.row, b.row)}
		}
		return index{v, graph.GCD(a.factor, b.factor), a.offset + b.offset, min(max(a.factor, b.factor, a.row, b.row), maxOffset)}
	case flow.Phi:
		// A counter that starts at a constant and goes up in steps.
		var start, step int64
		for _, operand := range g.f.Operands(n) {
			switch x := &g.f.Nodes[g.f.Source(operand, 0)]; {
			case x.Op == ir.Const && !g.IsAddress(x):
				start = x.Imm
			case isStep(x) && g.f.Source(x.A, 0) == v:
				step = graph.GCD(step, x.Imm)
			default:
				return plain
			}
		}
		return times(plain, graph.GCD(step, start))
	}
	return plain
}
