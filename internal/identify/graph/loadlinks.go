package graph

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// loadLinks lists where the sketches meet, callees first. It also does what needs new places or
// layouts, which the workers of New cannot add.
func (g *Graph) loadLinks() {
	for range g.Sketches.Globals {
		g.Globals = append(g.Globals, g.NewPlace(0))
	}
	b := binder{Graph: g, index: make([]int32, len(g.places))}
	for _, i := range g.Sketches.Order {
		proc, own := &g.Sketches.Procedures[i], &g.Procedures[i]
		g.loadPointees(proc, own)
		if own.Declared != nil && proc.Kind == constraint.Defined {
			g.declareFormals(own)
		}
		b.loadMeets(proc, own)
		for _, use := range proc.Globals {
			g.loadGlobal(use.Global, own.PlaceOf(use.Node))
		}
		for _, v := range proc.Values {
			if g.isLane(proc, v) {
				g.Weak = append(g.Weak, Link{own.PlaceOf(proc.Fields[v.Field].Node), own.PlaceOf(v.Node)})
			}
		}
		for _, a := range proc.Indirect {
			g.Indirect = append(g.Indirect, IndirectActual{own.PlaceOf(a.Node), own.PlaceOf(a.Function), a.Slot})
		}
		for _, r := range proc.References {
			g.References = append(g.References, Reference{own.PlaceOf(r.Node), r.Procedure})
		}
		for _, s := range proc.Sums {
			g.AddSum(Sum{own.PlaceOf(s.X), own.PlaceOf(s.Y), own.PlaceOf(s.Z), s.Subtract}, s.Kind)
		}
		for _, o := range proc.Offsets {
			g.addOffset(Offset{own.PlaceOf(o.From), own.PlaceOf(o.To), o.Offset, o.Stride}, o.Class)
		}
	}
}

// loadPointees fills the layouts of the pointers that a prototype declares, such as FILE *.
func (g *Graph) loadPointees(proc *sketch.Procedure, own *Procedure) {
	for i := range proc.Evidence {
		e := &proc.Evidence[i]
		id, to := own.PlaceOf(e.Node), g.OfAtom(e.Atom).Pointee
		if e.Weight == sketch.FromCallee || to == nil || g.IsScalar(id) {
			continue
		}
		g.DeclareLayout(g.Pointee(id), to, weightOf(e))
		// What it holds past its declared type is more of the same, as in p[1].
		hasMore := to.Size > 0 && int64(g.Target(id).Extent()) > to.Size && g.Target(id).Handle == nil
		if !e.Upper && (hasMore || !to.Underlying().IsRecord()) {
			g.AddStride(g.Pointee(id), int32(to.Size))
		}
	}
}

// binder groups actuals by their formal.
type binder struct {
	*Graph
	index []int32 // by formal: its index in Bindings, plus one
}

func (b *binder) bind(formal, actual PlaceID, kind BindingKind) {
	for int(formal) >= len(b.index) {
		b.index = append(b.index, 0)
	}
	if b.index[formal] == 0 || b.Bindings[b.index[formal]-1].Kind != kind {
		b.Bindings = append(b.Bindings, Binding{Formal: formal, Kind: kind})
		b.index[formal] = int32(len(b.Bindings))
	}
	binding := &b.Bindings[b.index[formal]-1]
	binding.Actuals = append(binding.Actuals, actual)
}

func (b *binder) loadMeets(proc *sketch.Procedure, own *Procedure) {
	for _, m := range proc.Meets {
		switch link := (Link{own.PlaceOf(m.From), own.PlaceOf(m.To)}); m.Kind {
		case sketch.Phi:
			b.bind(link.B, link.A, Phi)
		case sketch.WeakFlow:
			b.Weak = append(b.Weak, link)
		case sketch.Resized:
			b.Apart = append(b.Apart, link)
		case sketch.PassedBack:
			b.PassedBack = append(b.PassedBack, link)
		case sketch.PointeeCopy:
			b.Pointees = append(b.Pointees, link)
		case sketch.SameShape:
			if b.LayoutOf(link.A) != 0 {
				b.Merge(b.LayoutOf(link.A), b.Pointee(link.B))
				b.Place(link.B).Flags |= b.Place(link.A).Flags & ByValue
			}
		}
	}
	for _, a := range proc.Actuals {
		if b.Sketches.Procedures[a.Callee].Copied {
			continue
		}
		if f := b.Formal(a.Callee, a.Slot); f != nil {
			f.Written = f.Written || a.Slot.Result && b.OfUpper(proc.Nodes[a.Node].Upper).Flags&Written != 0
			b.bind(f.Place, own.PlaceOf(a.Node), Call)
		}
	}
}

// loadGlobal makes a global one with a use of it. What lies at one address is one layout, and one
// view, whether its uses agree or not.
func (g *Graph) loadGlobal(index int32, use PlaceID) {
	global := g.Globals[index]
	if g.Sketches.Globals[index].Storage {
		g.Pointee(use)
	}
	x, y := g.Place(global), g.Place(use)
	if x.Size != y.Size && x.Size != 0 && y.Size != 0 {
		g.KeepApart(global, use)
		return
	}
	x.Proven |= y.Proven
	y.Proven = x.Proven
	if a, b := g.LayoutOf(global), g.LayoutOf(use); a != 0 && b != 0 {
		views := g.layouts[a].Views + g.layouts[b].Views
		g.Merge(a, b)
		g.Layout(a).Views = views
	}
	g.JoinPlaces(global, use)
}
