package generate

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// form is root + offset + stride·i, for some unknown i.
type form struct {
	root   flow.Value
	stride int32
	offset int64
	row    int32 // the larger of two different strides, as in a[y][x]; or 0
}

// Roots other than values.
const (
	noValue  flow.Value = -iota // undefined
	number                      // the offset is the value
	absolute                    // the offset is an address
	frame                       // the offset counts from the stack pointer on entry
)

// maxOffset is the largest constant that is taken for an offset into an object.
const maxOffset = 1 << 24

// isValue reports whether a form is a value itself, with nothing added.
func (f form) isValue() bool { return f.root > 0 && f.offset == 0 && f.stride == 0 }

func (f form) plus(offset int64, stride int32) form {
	if f.root == noValue {
		return f
	}
	if f.stride > 0 && stride > 0 && f.stride != stride {
		f.row = max(f.row, f.stride, stride)
	}
	return form{f.root, graph.GCD(f.stride, stride), f.offset + offset, f.row}
}

// former reduces the values of a function to forms.
type former struct {
	kinds
	forms []form
	sizes []uint8 // of each root
	// merged lists the Phi nodes that got a root of their own, which their operands flow into.
	merged []flow.Value

	phis      []flow.Value
	phiIndex  []int32 // by value
	edges     []graph.Edge
	depends   graph.Graph
	webs      graph.Components
	placement []placement // by Phi index
}

type placement struct {
	offset int64
	placed bool
}

// formOf returns the form of a value, following roots that turned out to have forms themselves.
func (g *generator) formOf(v flow.Value) form {
	f := g.forms[v]
	for f.root > 0 && g.forms[f.root].root != f.root {
		f = g.forms[f.root].plus(f.offset, f.stride)
	}
	g.forms[v] = f
	return f
}

func (g *generator) findForms() {
	f := g.f
	g.findKinds()
	g.forms = graph.Zeroed(g.forms, len(f.Nodes))
	g.sizes = graph.Zeroed(g.sizes, len(f.Nodes))
	g.phiIndex = graph.Zeroed(g.phiIndex, len(f.Nodes))
	g.phis, g.merged = g.phis[:0], g.merged[:0]
	for i := 1; i < len(f.Nodes); i++ {
		n, v := &f.Nodes[i], flow.Value(i)
		if n.Need == 0 {
			continue
		}
		g.sizes[v] = g.ownSize(n)
		if g.forms[v] = g.reduce(v, n); n.Op == flow.Phi {
			g.phiIndex[v], g.phis = int32(len(g.phis)), append(g.phis, v)
		}
	}
	g.reducePhis()
}

// ownSize is the width of the variable that a node defines, or 0 if it is not known.
func (g *generator) ownSize(n *flow.Node) uint8 {
	switch n.Op {
	case flow.Entry:
		for _, param := range g.f.Params {
			if param.Loc == flow.Loc(n.Imm) {
				return uint8(param.Size)
			}
		}
		return n.Bytes()
	case flow.Result:
		if callee := g.f.Calls[g.f.Nodes[n.A].Imm].Callee; callee != nil {
			for _, r := range callee.Results {
				if r.Loc == flow.Loc(n.Imm) && r.Size != 0 {
					return uint8(r.Size)
				}
			}
		}
		return n.Bytes()
	case flow.Phi:
		return n.Bytes()
	case ir.Load, ir.Extend, ir.ToFloat, ir.FloatOp:
		return n.Size
	case ir.Insert:
		if n.Bytes() <= n.From {
			return n.From
		}
	}
	if bytes := n.Bytes(); bytes != 0 && n.Size != 0 {
		return min(bytes, n.Size)
	}
	return n.Size
}

// width is the size of the variable behind a form, or 0 if any size will do.
func (g *generator) width(f form) uint8 {
	if f.root > 0 {
		return g.sizes[f.root]
	} else if f.root < number {
		return g.word
	}
	return 0
}

func (g *generator) reduce(v flow.Value, n *flow.Node) form {
	own := form{root: v}
	switch n.Op {
	case ir.Const, ir.Address:
		if g.IsAddress(n) {
			return form{root: absolute, offset: g.wrap(n.Imm)}
		}
		return form{root: number, offset: n.Imm}
	case flow.Frame:
		return form{root: frame, offset: n.Imm}
	case flow.Kept:
		return g.formOf(n.A)
	case ir.Insert:
		if n.Bytes() <= n.From && g.f.Nodes[n.A].Op != ir.Const || n.Bytes() != 0 && n.Bytes() <= n.From {
			return g.narrowed(n.B, n.From)
		}
	case ir.Extend:
		if a := g.formOf(n.A); a.root == number || n.Bytes() != 0 && n.Bytes() <= n.From && g.width(a) <= n.From {
			return a
		}
	case ir.Copy:
		// A copy that drops bytes, or whose zero extension is read, makes a new value.
		a := g.narrowed(n.A, g.sizes[v])
		keepsConstant := a.root <= 0 && (a.root >= number || n.Size >= 4)
		if keepsConstant || g.width(a) <= n.Size && n.Bytes() <= n.Size {
			return a
		}
	case ir.And, ir.Or:
		if keepsPointer(n) && n.Size == g.word && g.kindOf(v) == pointer {
			return g.formOf(n.A)
		}
	case ir.Add, ir.Sub, ir.Lea:
		sum, ok := g.sum(n)
		width := g.width(sum)
		keepsWidth := width == 0 || width == g.sizes[v] || width == n.Size && n.Bytes() <= n.Size
		if ok && (sum.root <= 0 || keepsWidth) {
			return sum
		}
	}
	return own
}

// maxExtensions bounds the walk of narrowed, which a loop can lead back to its start.
const maxExtensions = 256

// narrowed returns the form of the low bytes of a value, looking through extensions.
func (g *generator) narrowed(v flow.Value, size uint8) form {
	f := g.formOf(v)
	for steps := 0; steps < maxExtensions && size != 0 && f.isValue(); steps++ {
		switch n := &g.f.Nodes[f.root]; {
		case n.Op == ir.Extend && size <= n.From, n.Op == ir.Copy && size <= n.Size && g.sizes[f.root] >= g.width(g.formOf(n.A)):
			f = g.formOf(n.A)
		case n.Op == ir.Insert && size <= n.From:
			f = g.formOf(n.B)
		default:
			return f
		}
	}
	return f
}

func (g *generator) wrap(n int64) int64 {
	if g.word == 4 {
		return int64(uint32(n))
	}
	return n
}

// sum reduces A + B*Scale + Imm, if it can tell the base from the index.
func (g *generator) sum(n *flow.Node) (form, bool) {
	a, b, imm := n.A, n.B, n.Imm
	if n.Op == ir.Add || n.Op == ir.Sub {
		if n.Attr&flow.Immediate == 0 {
			imm = 0
		}
		if c := g.formOf(b); c.root == number && c.stride == 0 {
			b, imm = flow.Undefined, c.offset
		}
		if n.Op == ir.Sub {
			imm = -imm
		}
	}
	scale := int64(max(n.Scale, 1))
	var base form
	kindA, kindB, subtracts := g.kindOf(a), g.kindOf(b), n.Op == ir.Sub
	isInteger := kindA == integer && (kindB == integer || subtracts && kindB != pointer)
	isFixed := n.Op != ir.Lea && a == flow.Undefined && b == flow.Undefined
	switch {
	case isFixed, g.IsAbsolute(imm) && kindA != pointer:
		base = form{root: absolute, offset: g.wrap(imm)}
		if a != flow.Undefined {
			base = base.plus(0, g.indexOf(a).stride(1))
		}
		imm = 0
	case imm < -maxOffset || imm > maxOffset || a == flow.Undefined:
		return form{}, false
	case b == flow.Undefined:
		base = g.formOf(a)
	case n.Size < g.word && !isAccess(n), isInteger:
		return form{}, false
	case scale > 1, kindB == integer, kindA == pointer && kindB != pointer && !subtracts:
		base = g.formOf(a)
	case !subtracts && kindA != pointer && (kindA == integer || kindB == pointer):
		base, b = g.formOf(b), a
	default:
		return form{}, false
	}
	if b != flow.Undefined {
		index := g.indexOf(b)
		if base.root == number {
			return form{}, false
		}
		if base = base.plus(0, index.stride(scale)); index.row*scale < maxOffset {
			base.row = max(base.row, int32(index.row*scale))
		}
		if n.Op != ir.Sub && index.offset > 0 && index.offset*scale < maxOffset {
			imm += index.offset * scale
		}
	}
	return base.plus(imm, 0), true
}
