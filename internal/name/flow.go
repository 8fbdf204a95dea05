package name

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// findFlows lists the flows of the program, each once.
func (n *namer) findFlows() {
	const parts = 32 // so that the workers finish together
	found := make([][]graph.Edge, parts)
	n.graph.Each(parts, func(part int) {
		f := &flowFinder{scope: scope{namer: n}}
		for i := len(n.procedures) * part / parts; i < len(n.procedures)*(part+1)/parts; i++ {
			if len(n.graph.Sketches.Procedures[i].Nodes) > 0 {
				f.enter(i)
				f.findOrigins()
				f.findDestinations()
			}
		}
		found[part] = f.edges
	})
	edges := slices.Concat(found...)
	for signature, first := range n.slots {
		for _, function := range signature.Functions {
			for i := range min(n.procedures[function].count, int32(len(signature.Ins))) {
				edges = append(edges, graph.Edge{From: first + i, To: n.procedures[function].parameter(i)})
			}
		}
	}
	slices.SortFunc(edges, func(a, b graph.Edge) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	edges = slices.Compact(edges)
	n.sinks = graph.New(len(n.variables), edges)
	for i, e := range edges {
		edges[i] = graph.Edge{From: e.To, To: e.From}
	}
	n.sources = graph.New(len(n.variables), edges)
}

type flowFinder struct {
	scope
	origins []variableID // by node: the variable that its value comes from
	fields  []variableID // by the procedure's field
	edges   []graph.Edge
}

// several is the origin of a node that gets values from different variables.
const several = -1

func (f *flowFinder) setOrigin(node sketch.NodeID, id variableID) {
	if f.origins[node] == 0 {
		f.origins[node] = id
	}
}

func (f *flowFinder) findOrigins() {
	p, own := f.sketches, &f.procedures[f.index]
	f.origins, f.fields = graph.Zeroed(f.origins, len(p.Nodes)), graph.Zeroed(f.fields, len(p.Fields))
	for i, formal := range p.Parameters {
		f.setOrigin(formal.Node, own.parameter(int32(i)))
	}
	for i := range p.Fields {
		if from := &p.Fields[i]; from.At != 0 && from.Stride == 0 { // one with no address belongs to an import's scheme
			f.fields[i] = f.accessed(from.Base, from.Offset, from.Size)
		}
	}
	for _, v := range p.Values {
		if p.Fields[v.Field].Kind == sketch.Loaded {
			f.setOrigin(v.Node, f.fields[v.Field])
		}
	}
	for _, a := range p.Actuals {
		if a.Slot.Result && a.Slot.Index == 0 && !f.graph.Sketches.Procedures[a.Callee].Copied {
			f.setOrigin(a.Node, f.procedures[a.Callee].result)
		}
	}
	f.findAddresses()
	f.followMeets()
}

// findAddresses lets the address of a buffer or a struct stand for it, as in lock(&s->mutex).
func (f *flowFinder) findAddresses() {
	stand := func(node sketch.NodeID, id variableID) {
		if id != 0 && (f.typeOf(id).Kind == ctype.Array || f.typeOf(id).IsRecord()) {
			f.setOrigin(node, id)
		}
	}
	for node, p := range f.pointers {
		if p.variable != 0 {
			stand(sketch.NodeID(node), f.behind(sketch.NodeID(node), 0, true))
		}
	}
	for _, o := range f.sketches.Offsets {
		if o.Stride == 0 && o.Offset > 0 && o.Class != sketch.Integer {
			stand(o.To, f.behind(o.From, o.Offset, true))
		}
	}
}

// followMeets gives a Phi the origin of its operands if they have only one, as in "return s ? s->name : NULL".
func (f *flowFinder) followMeets() {
	for _, m := range f.sketches.Meets {
		from, to := f.origins[m.From], &f.origins[m.To]
		switch {
		case m.Kind != sketch.Phi && m.Kind != sketch.Resized || from == *to && from != 0:
		case *to == 0 && from != 0:
			*to = from
		case m.Kind == sketch.Phi && (*to <= 0 || f.variables[*to].kind != parameter):
			*to = several
		}
	}
}

func (f *flowFinder) findDestinations() {
	p := f.sketches
	for _, v := range p.Values {
		if p.Fields[v.Field].Kind == sketch.Stored {
			f.flow(v.Node, f.fields[v.Field])
		}
	}
	for _, a := range p.Actuals {
		if !a.Slot.Result {
			f.flow(a.Node, f.procedures[a.Callee].parameter(a.Slot.Index))
		}
	}
	for _, a := range p.Indirect {
		s := f.graph.Signatures[f.graph.Find(f.graph.Procedures[f.index].PlaceOf(a.Function))]
		if first := f.slots[s]; first != 0 && !a.Slot.Result && a.Slot.Index >= 0 && int(a.Slot.Index) < len(s.Ins) {
			f.flow(a.Node, first+a.Slot.Index)
		}
	}
	if len(p.Results) > 0 {
		f.flow(p.Results[0].Node, f.procedures[f.index].result)
	}
	for _, l := range p.Locals {
		if !l.Address {
			f.flow(l.Node, f.localAt(f.index, int64(l.Offset)))
		}
	}
}

func (f *flowFinder) flow(node sketch.NodeID, to variableID) {
	switch from := f.origins[node]; {
	case to == 0 || from == to:
	case from <= 0:
		atomic.AddInt32(&f.variables[to].unknown, 1)
	default:
		f.edges = graph.Push(f.edges, graph.Edge{From: from, To: to})
	}
}
