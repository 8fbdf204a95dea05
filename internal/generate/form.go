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

func (f form) plus(offset int64, stride int32) form {
	if f.root == noValue {
		return f
	}
	return form{f.root, graph.GCD(f.stride, stride), f.offset + offset}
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
	g.forms, g.sizes, g.phiIndex = graph.Zeroed(g.forms, len(f.Nodes)), graph.Zeroed(g.sizes, len(f.Nodes)), graph.Zeroed(g.phiIndex, len(f.Nodes))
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
		if a := g.narrowed(n.A, g.sizes[v]); a.root <= 0 && (a.root >= number || n.Size >= 4) || g.width(a) <= n.Size && n.Bytes() <= n.Size {
			return a
		}
	case ir.And, ir.Or:
		if keepsPointer(n) && n.Size == g.word && g.kindOf(v) == pointer {
			return g.formOf(n.A)
		}
	case ir.Add, ir.Sub, ir.Lea:
		if sum, ok := g.sum(n); ok && (sum.root <= 0 || g.width(sum) == 0 || g.width(sum) == g.sizes[v] || g.width(sum) == n.Size && n.Bytes() <= n.Size) {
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
	for steps := 0; steps < maxExtensions && size != 0 && f.root > 0 && f.offset == 0 && f.stride == 0; steps++ {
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
	switch {
	case g.IsAbsolute(imm) && g.kindOf(a) != pointer || n.Op != ir.Lea && a == flow.Undefined && b == flow.Undefined:
		base = form{root: absolute, offset: g.wrap(imm)}
		if a != flow.Undefined {
			base = base.plus(0, g.indexOf(a).stride(1))
		}
		imm = 0
	case imm < -maxOffset || imm > maxOffset || a == flow.Undefined:
		return form{}, false
	case b == flow.Undefined:
		base = g.formOf(a)
	case n.Size < g.word && n.Op != ir.Load && n.Op != ir.Store, g.kindOf(a) == integer && g.kindOf(b) != pointer && (g.kindOf(b) == integer || n.Op == ir.Sub):
		return form{}, false
	case scale > 1 || g.kindOf(b) == integer || g.kindOf(a) == pointer && g.kindOf(b) != pointer && n.Op != ir.Sub:
		base = g.formOf(a)
	case n.Op != ir.Sub && g.kindOf(a) != pointer && (g.kindOf(a) == integer || g.kindOf(b) == pointer):
		base, b = g.formOf(b), a
	default:
		return form{}, false
	}
	if b != flow.Undefined {
		index := g.indexOf(b)
		if base.root == number {
			return form{}, false
		}
		if base = base.plus(0, index.stride(scale)); n.Op != ir.Sub && index.offset > 0 && index.offset*scale < maxOffset {
			imm += index.offset * scale
		}
	}
	return base.plus(imm, 0), true
}

// index is factor·unit + offset.
type index struct {
	unit           flow.Value
	factor, offset int64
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
	// A compiler may add the distance between two arrays to a cursor in one of them. That is no offset.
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
		return index{x.unit, x.factor * by, x.offset * by}
	}
	second := func() index {
		if n.Attr&flow.Immediate != 0 && n.Op != ir.Lea {
			return index{offset: n.Imm}
		}
		return g.scaled(n.B, depth+1)
	}
	isSum := n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Lea
	if isSum && g.IsAbsolute(n.Imm) {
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
			return index{max(a.unit, b.unit), a.factor + b.factor, a.offset + b.offset}
		}
		return index{v, graph.GCD(a.factor, b.factor), a.offset + b.offset}
	case flow.Phi:
		// A counter that starts at a constant and goes up in steps.
		var start, step int64
		for _, operand := range g.f.Operands(n) {
			switch x := &g.f.Nodes[g.f.Source(operand, 0)]; {
			case x.Op == ir.Const:
				start = x.Imm
			case (x.Op == ir.Add || x.Op == ir.Sub || x.Op == ir.Lea) && x.Attr&flow.Immediate != 0 && g.f.Source(x.A, 0) == v:
				step = graph.GCD(step, x.Imm)
			default:
				return plain
			}
		}
		return times(plain, graph.GCD(step, start))
	}
	return plain
}

// reducePhis gives each cycle of Phi nodes one root. What a value gains round the cycle is a
// stride, and a cycle that only one value enters is that value.
func (g *generator) reducePhis() {
	f := g.f
	g.edges = g.edges[:0]
	for i, v := range g.phis {
		for _, operand := range f.Operands(&f.Nodes[v]) {
			if root := g.formOf(operand).root; root > 0 && f.Nodes[root].Op == flow.Phi {
				g.edges = append(g.edges, graph.Edge{From: int32(i), To: g.phiIndex[root]})
			}
		}
	}
	g.depends.Set(len(g.phis), g.edges)
	g.webs.Set(&g.depends)
	g.placement = graph.Zeroed(g.placement, len(g.phis))
	for web := range int32(g.webs.Len()) {
		g.reduceWeb(web)
	}
}

func (g *generator) reduceWeb(web int32) {
	f, members := g.f, g.webs.Members(web)
	head := g.phis[members[0]]
	var stride int32
	var sole form
	var size uint8
	several := false
	g.placement[members[0]].placed = true
	var buffer [8]int32
	for work := append(buffer[:0], members[0]); len(work) > 0; {
		at := work[len(work)-1]
		work = work[:len(work)-1]
		size = max(size, g.sizes[g.phis[at]])
		for _, operand := range f.Operands(&f.Nodes[g.phis[at]]) {
			x := g.formOf(operand)
			offset := g.placement[at].offset - x.offset // of the operand's root from the head
			if x.root > 0 && f.Nodes[x.root].Op == flow.Phi && g.webs.Of[g.phiIndex[x.root]] == web {
				other := &g.placement[g.phiIndex[x.root]]
				if !other.placed {
					*other, work = placement{offset, true}, append(work, g.phiIndex[x.root])
				}
				stride = graph.GCD(graph.GCD(stride, x.stride), int32(max(min(other.offset-offset, maxOffset), -maxOffset)))
				continue
			}
			x.offset = -offset
			if x.root != noValue && (x.root != number || x.offset != 0 || g.kindOf(head) != pointer) {
				several, sole = several || sole.root != noValue && sole != x, x
			}
		}
	}
	if several || sole.root == noValue || sole.root == number && stride != 0 || g.width(sole) != 0 && size != 0 && g.width(sole) != size {
		sole, g.sizes[head] = form{root: head}, g.webSize(members, size)
		for _, member := range members {
			g.merged = append(g.merged, g.phis[member])
		}
	}
	for _, member := range members {
		g.forms[g.phis[member]] = sole.plus(g.placement[member].offset, stride)
	}
}

// webSize is the width of a cycle of Phi nodes: that of what enters it, if no use says.
func (g *generator) webSize(members []int32, read uint8) uint8 {
	var entering uint8
	for _, member := range members {
		for _, operand := range g.f.Operands(&g.f.Nodes[g.phis[member]]) {
			if x := g.formOf(operand); x.root <= 0 || g.f.Nodes[x.root].Op != flow.Phi || g.webs.Of[g.phiIndex[x.root]] != g.webs.Of[member] {
				entering = max(entering, g.width(x))
			}
		}
	}
	if read == 0 {
		return entering
	}
	return read
}
