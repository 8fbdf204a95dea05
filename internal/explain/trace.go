package explain

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// outcome is what became of a term. Terms of one place have one type, and those of one layout point
// to one type. A field lies at offset in the layout owner. Zero is none of these.
type outcome struct {
	place         graph.PlaceID
	layout, owner graph.LayoutID
	offset        int32

	// The term's place and its owner's before any merge, which History can trace.
	firstPlace, firstBase graph.PlaceID
}

// outcomesOf returns the outcome of each term of a procedure. An import whose type is known has none.
func outcomesOf(g *graph.Graph, procedure int) []outcome {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	fields := make([]*sketch.Field, len(proc.Nodes))
	for i := range proc.Fields {
		if f := &proc.Fields[i]; f.Node != 0 && f.Size > 0 {
			fields[f.Node] = f
		}
	}
	outcomes := make([]outcome, len(proc.Terms))
	for id, n := range proc.Terms {
		if n == 0 {
			continue
		}
		o := outcome{firstPlace: own.PlaceOf(n), place: g.Find(own.PlaceOf(n)), layout: g.LayoutOf(own.PlaceOf(n))}
		if f := fields[n]; f != nil {
			o.firstBase, o.owner, o.offset = own.PlaceOf(f.Base), g.LayoutOf(own.PlaceOf(f.Base)), f.Offset
			if l := g.Layout(o.owner); l.IsArray {
				o.offset = graph.Modulo(o.offset, l.Stride)
			}
		}
		outcomes[id] = o
	}
	return outcomes
}

// mergedBy names the policy that gave two pointers one struct. It is empty if none had to.
func (e *Explainer) mergedBy(a, b graph.PlaceID) string {
	h := e.graph.History
	if x, y := h.FirstLayouts[a], h.FirstLayouts[b]; x != 0 && y != 0 {
		return h.Layouts.Cause(x, y)
	}
	if cause := h.Places.Cause(a, b); cause != "" {
		return cause
	}
	return h.Layouts.Cause(h.FirstLayouts[a], h.FirstLayouts[b])
}

// claim is what an atom says of a type.
type claim struct {
	kind ctype.Kind // Pointer, Int, Float, or Void for nothing
	sign ctype.Sign
}

func (e *Explainer) claimOf(a constraint.Atom) (c claim) {
	traits := e.graph.OfAtom(a).Traits
	for class, kind := range [...]ctype.Kind{graph.Pointer: ctype.Pointer, graph.Integer: ctype.Int, graph.Float: ctype.Float} {
		if traits.Has(graph.Trait(class)) {
			c.kind = kind
		}
	}
	if traits.Has(graph.Signed) {
		c.sign = ctype.Signed
	} else if traits.Has(graph.Unsigned) {
		c.sign = ctype.Unsigned
	}
	return c
}
