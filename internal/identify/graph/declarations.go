package graph

import (
	"cmp"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// Prototype is a place that is declared to point to a function of some type.
type Prototype struct {
	Place    PlaceID
	Function *ctype.Type
}

// findDeclarations gives each procedure what a profile says of it. The built-in profiles describe
// only imports: a function of the program may share a library function's name and nothing else.
func (g *Graph) findDeclarations() {
	declared := g.Profile.Declared()
	ofUser := map[*ctype.Type]bool{}
	for _, list := range [][]*ctype.Function{declared.Functions, declared.Imports} {
		for _, f := range list {
			ofUser[f.Type] = true
		}
	}
	for i := range g.Procedures {
		proc := &g.Sketches.Procedures[i]
		isImport := proc.Kind == constraint.External
		isImport = isImport || proc.Symbol != "" && proc.Library == "" // a library fixes its type, as Java does a native method's
		if !isImport && (len(ofUser) == 0 || proc.Kind != constraint.Defined) {
			continue
		}
		if known := g.Profile.Function(cmp.Or(proc.Symbol, proc.Name)); known != nil && (isImport || ofUser[known.Type]) {
			g.Procedures[i].Declared = known.Function
		}
	}
	g.handles = map[*ctype.Type]LayoutID{}
	for _, t := range link.Reached(declared) {
		if link.Opaque(t) && t.Kind == ctype.Struct && t.Name != "" {
			g.handles[t] = 0
		}
	}
}

// declareFormals gives the formals of a declared function what the solver's atoms cannot spell:
// the types of callbacks, and of pointers to what has no name.
func (g *Graph) declareFormals(own *Procedure) {
	t := own.Declared.Type.Underlying()
	declare := func(f Formal, t *ctype.Type) {
		if t.Underlying().Kind == ctype.Pointer {
			m := MeaningOf(t)
			g.Declare(f.Place, &m, Proof)
		}
	}
	for i, f := range own.Ins[:min(len(own.Ins), len(t.Params))] {
		declare(f, t.Params[i].Type)
	}
	if len(own.Outs) > 0 {
		declare(own.Outs[0], t.Elem)
	}
}

// declareHandle makes a layout that of a struct which the user declares without its fields. All
// such layouts are one, whether they agree or not. It reports false for any other type.
func (g *Graph) declareHandle(id LayoutID, t *ctype.Type) bool {
	handle, isHandle := g.handles[t]
	if !isHandle {
		return false
	}
	if handle == 0 {
		handle = g.NewLayout()
		g.handles[t], g.layouts[handle].Handle, g.layouts[handle].Passed = handle, t, true
	}
	if !g.Layout(id).HasDeclared { // or else the handle is cast to or from a struct that is known
		g.Merge(handle, id)
	}
	return true
}
