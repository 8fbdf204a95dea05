package platform

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// tracer carries facts from function to function until nothing changes. It visits only the
// functions where facts arise and those that they reach.
type tracer struct {
	p        *model.Program
	lookups  map[*model.Call]*profile.Function
	cells    map[cell]fact
	behind   map[cell]object // what a parameter points to
	byType   map[*ctype.Type]fact
	byKnown  map[*profile.Function]*model.Function
	findings map[*model.Function]*findings // of the latest visit

	fieldsHanded int
	queue        []*model.Function
	isQueued     []bool
	visits       []uint8
	callers      *graph.Graph                 // made when first needed
	readers      map[uint64][]*model.Function // of each global; likewise
}

// cell is a place that holds a fact for more than one function.
type cell struct {
	kind     cellKind
	function *model.Function
	at       int64 // a location, or the address of a global
}

type cellKind uint8

const (
	parameter cellKind = iota
	output             // what a function stores through a parameter
	result
	global
)

// maxVisits keeps the work linear. A function needs one visit, and one more for each fact that arrives late.
const maxVisits = 12

func newTracer(p *model.Program, lookups map[*model.Call]*profile.Function) *tracer {
	return &tracer{p: p, lookups: lookups, cells: map[cell]fact{}, behind: map[cell]object{}, byType: map[*ctype.Type]fact{},
		byKnown: map[*profile.Function]*model.Function{}, findings: map[*model.Function]*findings{}}
}

func (t *tracer) trace() {
	hasTables := t.p.Profile.HasTables()
	if !hasTables && len(t.lookups) == 0 {
		return
	}
	t.isQueued, t.visits = make([]bool, len(t.p.Functions)), make([]uint8, len(t.p.Functions))
	for _, f := range slices.Backward(t.p.BottomUp) {
		if hasTables && typeOf(f) != nil {
			t.declare(f, typeOf(f))
		}
		for i := range f.Calls {
			if c := &f.Calls[i]; t.lookups[c] != nil || hasTables && t.givesTable(f, c) {
				t.enqueue(f)
			}
		}
	}
	for w := (walker{tracer: t}); len(t.queue) > 0; t.queue = t.queue[1:] {
		f := t.queue[0]
		t.isQueued[f.Index] = false
		t.findings[f] = w.walk(f)
	}
}

func (t *tracer) enqueue(f *model.Function) {
	if !t.isQueued[f.Index] && t.visits[f.Index] < maxVisits && len(f.Regions) > 0 && !f.IsReplaced() {
		t.isQueued[f.Index], t.queue = true, append(t.queue, f)
		t.visits[f.Index]++
	}
}

// typeOf returns the type that a function is declared or expected to have, or nil.
func typeOf(f *model.Function) *ctype.Type {
	if f.Known != nil {
		return f.Known.Type.Underlying()
	}
	return f.Expected
}

// declare gives the parameters of a function the facts of a function type.
func (t *tracer) declare(f *model.Function, as *ctype.Type) {
	for i, l := range signature.Locations(f, as) {
		t.set(cell{parameter, f, int64(l)}, t.pointing(pointee(as.Params[i].Type)))
	}
}

// placed returns a function that says where the arguments of a declared one go.
func (t *tracer) placed(known *profile.Function) *model.Function {
	if t.byKnown[known] == nil {
		t.byKnown[known] = &model.Function{}
		signature.Declare(t.p, t.p.Machine, t.byKnown[known], known)
	}
	return t.byKnown[known]
}

// givesTable reports whether a call may be where a pointer to a table comes from.
func (t *tracer) givesTable(f *model.Function, c *model.Call) bool {
	if c.Callee == nil || c.Callee.Known == nil {
		return queryInterface(t.p, f, c) != nil
	}
	declared := typeOf(c.Callee)
	return c.Callee.Unlisted || t.pointing(pointee(declared.Elem)).isKnown() || slices.ContainsFunc(declared.Params, func(param ctype.Param) bool {
		return isGUID(pointee(param.Type)) || t.pointing(pointee(param.Type)).isKnown()
	})
}

// set adds a fact to a cell.
func (t *tracer) set(c cell, a fact) {
	if a == (fact{}) || t.cells[c].join(a) == t.cells[c] {
		return
	}
	t.cells[c] = t.cells[c].join(a)
	t.wake(c)
}

// wake queues the functions that read a cell.
func (t *tracer) wake(c cell) {
	switch c.kind {
	case parameter:
		t.enqueue(c.function)
	case output, result:
		for _, caller := range t.callersOf(c.function) {
			t.enqueue(t.p.Functions[caller])
		}
	case global:
		for _, reader := range t.readersOf(uint64(c.at)) {
			t.enqueue(reader)
		}
	}
}

func (t *tracer) callersOf(f *model.Function) []int32 {
	if t.callers == nil {
		var edges []graph.Edge
		for _, caller := range t.p.Functions {
			for i := range caller.Calls {
				if callee := caller.Calls[i].Callee; callee != nil && !callee.Imported {
					edges = append(edges, graph.Edge{From: int32(callee.Index), To: int32(caller.Index)})
				}
			}
		}
		t.callers = graph.New(len(t.p.Functions), edges)
	}
	return t.callers.From(int32(f.Index))
}

func (t *tracer) readersOf(addr uint64) []*model.Function {
	if t.readers == nil {
		t.readers = map[uint64][]*model.Function{}
		for _, f := range t.p.Functions {
			for i := range f.Nodes {
				if n := &f.Nodes[i]; isWordAccess(t.p, n, ir.Load) {
					t.addReader(f, placeOf(t.p, f, n))
				}
			}
		}
	}
	return t.readers[addr]
}

func (t *tracer) addReader(f *model.Function, at place) {
	if at.kind != inGlobal {
		return
	}
	if list := t.readers[uint64(at.at)]; len(list) == 0 || list[len(list)-1] != f {
		t.readers[uint64(at.at)] = append(list, f)
	}
}
