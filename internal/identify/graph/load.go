package graph

import (
	"context"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/sketch"
)

// New makes a place of each sketch node, and a layout of the fields of each. With history set, the
// graph records its merges.
func New(ctx context.Context, p *sketch.Program, known *profile.Profile, pool parallel.Pool, history bool) (*Graph, error) {
	g := &Graph{Sketches: p, Profile: known, Word: wordSize(p), ctx: ctx, pool: pool, Procedures: make([]Procedure, len(p.Procedures))}
	g.findMeanings()
	firstLayouts := g.allocate()
	g.Scan(len(p.Procedures), func(i int) {
		g.loadNodes(i, firstLayouts[i])
		g.loadEvidence(i)
		g.loadFields(i)
	})
	if g.Err() != nil {
		return nil, g.err
	}
	for id := range LayoutID(len(g.layouts)) {
		g.markLoaded(id)
	}
	g.Classes = Classes{Hierarchy: cxx.NewHierarchy(p.Classes), byName: map[string]ClassID{}}
	for _, c := range p.Classes {
		g.AddClass(c.Name)
	}
	g.findDeclarations()
	g.loadLinks()
	if history {
		g.History = &History{FirstLayouts: make([]LayoutID, len(g.places))}
		for id := range PlaceID(len(g.places)) {
			g.History.FirstLayouts[id] = g.LayoutOf(id)
		}
	}
	return g, g.Err()
}

// wordSize is the size of a pointer. Constraints that name no target show it in their fields.
func wordSize(p *sketch.Program) int32 {
	if p.Target.PointerSize != 0 {
		return int32(p.Target.PointerSize)
	}
	for i := range p.Procedures {
		proc := &p.Procedures[i]
		for _, f := range proc.Fields {
			if n := proc.Nodes[f.Node]; f.Size == 4 && (n.Class == sketch.Pointer || n.Uses&sketch.Dereferenced != 0) {
				return 4
			}
		}
	}
	return 8
}

// allocate numbers the places and layouts of each procedure, callees first, so that workers can
// fill them in. It returns the first layout of each.
func (g *Graph) allocate() (firstLayouts []LayoutID) {
	firstLayouts = make([]LayoutID, len(g.Procedures))
	places, layouts := 1, 1
	for _, i := range g.Sketches.Order {
		nodes := g.Sketches.Procedures[i].Nodes
		g.Procedures[i].firstPlace, firstLayouts[i] = PlaceID(places-1), LayoutID(layouts)
		places += max(len(nodes)-1, 0)
		for _, n := range nodes {
			if n.Uses != 0 {
				layouts++
			}
		}
	}
	// Policies add more of both. Room for them now saves a copy of everything later.
	morePlaces, moreLayouts := places+places/3, 2*layouts+places/8
	g.places, g.placeSets = make([]Place, places, morePlaces), make([]int32, places, morePlaces)
	g.layouts, g.layoutSets = make([]Layout, layouts, moreLayouts), make([]int32, layouts, moreLayouts)
	return firstLayouts
}

func (g *Graph) loadNodes(procedure int, layout LayoutID) {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	for i := 1; i < len(proc.Nodes); i++ {
		n, id := &proc.Nodes[i], own.PlaceOf(sketch.NodeID(i))
		p := &g.places[id]
		p.Size = n.Size
		if n.Uses != 0 {
			p.Layout = layout
			g.loadUses(p, n.Uses)
			layout++
		}
		for _, m := range [...]Meaning{*g.OfUpper(n.Upper), *g.OfLower(n.Lower)} {
			// Every node on a value's way has its bounds, so one instruction would win any vote on the sign.
			if isFormal := i <= len(proc.Parameters)+len(proc.Results); !isFormal {
				m.Traits &^= bothSigns | 1<<Character
			}
			g.Apply(id, &m, Implied)
		}
		p.Clues = boundClues(g.OfUpper(n.Upper), SignedAbove) | boundClues(g.OfLower(n.Lower), SignedBelow)
		switch n.Class {
		case sketch.Pointer:
			p.Vote(Pointer, Hint)
		case sketch.Integer:
			p.Vote(Integer, Hint)
		}
	}
	own.Ins, own.Outs = g.loadFormals(own, proc.Parameters), g.loadFormals(own, proc.Results)
	markStored(proc, own)
	g.markRoles(proc, own)
	for _, a := range proc.Indirect {
		g.Apply(own.PlaceOf(a.Function), g.OfAtom(constraint.Code), Proof)
	}
	for _, r := range proc.References {
		g.Apply(own.PlaceOf(r.Node), g.OfAtom(constraint.Code), Proof)
	}
	for _, use := range proc.Globals {
		if g.Sketches.Globals[use.Global].Storage {
			g.Place(own.PlaceOf(use.Node)).Vote(Pointer, Proof)
		}
	}
}

func (g *Graph) loadUses(p *Place, uses sketch.Uses) {
	if uses&sketch.ByValue != 0 {
		p.Flags |= ByValue
	}
	if uses&sketch.StackAddress != 0 {
		p.Size, g.layouts[p.Layout].OnStack = g.Word, true
	}
	if uses&(sketch.Dereferenced|sketch.StackAddress) != 0 {
		p.Vote(Pointer, Proof)
	}
}

func (g *Graph) loadFormals(own *Procedure, formals []sketch.Formal) []Formal {
	list := make([]Formal, len(formals))
	for i, f := range formals {
		list[i] = Formal{Place: own.PlaceOf(f.Node), Lower: f.Lower, Upper: f.Upper, Written: g.OfUpper(f.Upper).Flags&Written != 0}
	}
	return list
}

func (g *Graph) markRoles(proc *sketch.Procedure, own *Procedure) {
	for i, f := range own.Ins {
		g.places[f.Place].Clues |= IsParameter
		if p := &g.places[f.Place]; i > 0 && p.Class() == Integer && p.Size >= 4 {
			g.places[own.Ins[i-1].Place].Clues |= BesideCount
		}
	}
	for _, f := range own.Outs {
		g.places[f.Place].Clues |= IsResult
	}
	for i := range proc.Fields {
		g.places[own.PlaceOf(proc.Fields[i].Node)].Clues |= IsStored
	}
}

func markStored(proc *sketch.Procedure, own *Procedure) {
	mark := func(n sketch.NodeID) {
		for i, p := range proc.Parameters {
			own.Ins[i].Stored = own.Ins[i].Stored || p.Node == n
		}
	}
	for _, v := range proc.Values {
		mark(v.Node)
	}
	for _, a := range proc.Accessors {
		mark(a.Value)
	}
}

func weightOf(e *sketch.Evidence) uint16 {
	switch {
	case e.Weight == sketch.FromCallee:
		return Implied
	case e.Weight == sketch.Hint || e.Atom == constraint.Negative:
		return Hint
	}
	return Proof
}

func (g *Graph) loadEvidence(procedure int) {
	proc, own := &g.Sketches.Procedures[procedure], &g.Procedures[procedure]
	for i := range proc.Evidence {
		e := &proc.Evidence[i]
		id := own.PlaceOf(e.Node)
		switch {
		case e.Weight == sketch.FromCallee && e.Upper:
			g.Apply(id, g.OfUpper(e.Bound), weightOf(e))
		case e.Weight == sketch.FromCallee:
			g.Apply(id, g.OfLower(e.Bound), weightOf(e))
		default:
			g.loadAtom(id, e)
		}
	}
}

func (g *Graph) loadAtom(id PlaceID, e *sketch.Evidence) {
	m := g.OfAtom(e.Atom)
	g.Apply(id, m, weightOf(e))
	g.Place(id).Clues |= cluesOf(e, m)
	if e.Atom == constraint.Pointer && e.Weight == sketch.FromImport {
		g.Place(id).Flags |= Generic
	}
	isNumber := m.Traits.Has(Integer) && !m.Traits.Has(Bit)
	if isNumber && (e.Weight != sketch.Hint || m.Traits.Has(Character)) {
		g.Place(id).Flags |= Counted
	}
}
