package generate

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
)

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
			if g.inWeb(x, web) {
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
	isCounter := sole.root == number && stride != 0
	changesWidth := g.width(sole) != 0 && size != 0 && g.width(sole) != size
	if several || sole.root == noValue || isCounter || changesWidth {
		sole, g.sizes[head] = form{root: head}, g.webSize(members, size)
		for _, member := range members {
			g.merged = append(g.merged, g.phis[member])
		}
	}
	for _, member := range members {
		g.forms[g.phis[member]] = sole.plus(g.placement[member].offset, stride)
	}
}

// inWeb reports whether the root of a form is one of a cycle of Phi nodes.
func (g *generator) inWeb(x form, web int32) bool {
	return x.root > 0 && g.f.Nodes[x.root].Op == flow.Phi && g.webs.Of[g.phiIndex[x.root]] == web
}

// webSize is the width of a cycle of Phi nodes: that of what enters it, if no use says.
func (g *generator) webSize(members []int32, read uint8) uint8 {
	var entering uint8
	for _, member := range members {
		for _, operand := range g.f.Operands(&g.f.Nodes[g.phis[member]]) {
			if x := g.formOf(operand); !g.inWeb(x, g.webs.Of[member]) {
				entering = max(entering, g.width(x))
			}
		}
	}
	if read == 0 {
		return entering
	}
	return read
}
