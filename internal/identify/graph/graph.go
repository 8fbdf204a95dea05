// Package graph holds what is known so far of which sketch nodes are one source type. Policies
// change it through the methods here, and lowering reads the result.
//
//   - A place is something that has one C type: a variable, a parameter or a field. It starts as
//     one sketch node, and collects the evidence of every node that is joined to it.
//   - A layout is what a pointer points to: a struct, a scalar or an array. It starts as the
//     fields of one sketch node. Each such starting point is a view of the merged layout.
//   - A part is a layout that begins inside another: what &p->f points to.
//   - A binding is a formal and the actuals that meet it, as at the calls of a function.
//
// Places and layouts are each a union-find. Nothing here decides whether to merge.
package graph

import (
	"cmp"
	"context"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/sketch"
)

// Graph is the places and layouts of one program.
type Graph struct {
	Sketches *sketch.Program
	Profile  *profile.Profile
	Word     int32 // the size of a pointer

	Procedures []Procedure
	Globals    []PlaceID
	Classes    Classes
	Signatures map[PlaceID]*Signature // by the representative of a pointer to functions
	Links

	// Cause names the policy at work, and Site the place that it is joining, if any. History, if it
	// is not nil, records them with each merge.
	Cause   string
	Site    PlaceID
	History *History
	// Group is the places whose join a policy is weighing, for an observer of Guesses.
	Group   []PlaceID
	Guesses guess.Context

	places     []Place // place 0 is none
	layouts    []Layout
	placeSets  unionFind[PlaceID]
	layoutSets unionFind[LayoutID]
	changed    []LayoutID               // their strides or parts have changed
	unsettled  []LayoutID               // their fields have new values
	handles    map[*ctype.Type]LayoutID // by each struct that the user leaves opaque; 0 until it is used
	scratch    []Field
	meanings

	ctx  context.Context
	pool parallel.Pool
	err  error
}

// Procedure is the places of a function.
type Procedure struct {
	Ins, Outs []Formal
	Declared  *ctype.Function // what a profile says of it, or nil
	// Extra describes the parameters at the end of Ins that it has only because other functions
	// behind the same pointer do.
	Extra []constraint.Formal

	firstPlace PlaceID // that of sketch node 0
}

// Formal is a parameter or a result.
type Formal struct {
	Place        PlaceID
	Lower, Upper sketch.Bound
	Written      bool // the function or a callee writes through it; for a result, a caller does
	Stored       bool // the function, or a setter that it calls, keeps it in a field or a global
	Escapes      bool // it is passed to a function that is not known
	Guessed      bool // a guess has given it a pointee that no value brings
}

// PlaceOf returns the place that one of the procedure's sketch nodes started as.
func (p *Procedure) PlaceOf(n sketch.NodeID) PlaceID {
	if n == 0 {
		return 0
	}
	return p.firstPlace + PlaceID(n)
}

// ProcedureOf returns the procedure whose sketch node a place started as. It is slow.
func (g *Graph) ProcedureOf(id PlaceID) (procedure int, ok bool) {
	for i := range g.Procedures {
		if node := id - g.Procedures[i].firstPlace; node > 0 && int(node) < len(g.Sketches.Procedures[i].Nodes) {
			return i, true
		}
	}
	return 0, false
}

// Formal returns a parameter or result of a procedure, or nil if it can have no such thing. A
// procedure that declares no signature gains what is asked for.
func (g *Graph) Formal(procedure int32, slot sketch.Slot) *Formal {
	if !g.Sketches.Procedures[procedure].HasSlot(slot) {
		return nil
	}
	list := &g.Procedures[procedure].Ins
	if slot.Result {
		list = &g.Procedures[procedure].Outs
	}
	for len(*list) <= int(slot.Index) {
		*list = append(*list, Formal{Place: g.NewPlace(0)})
	}
	return &(*list)[slot.Index]
}

// Err reports why the result is no longer wanted, or can no longer be had.
func (g *Graph) Err() error {
	g.err = cmp.Or(g.err, g.ctx.Err())
	return g.err
}
