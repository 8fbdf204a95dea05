package policy

import (
	edges "github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// IndirectWrites adds to what the solver knows of direct calls. Which functions an indirect call
// reaches is known only once places are merged.
//
//	void reset(struct dev *d) { d->ops->reset(d); }    // d is not const
var IndirectWrites = &Policy{
	Name:   "indirect-writes",
	Doc:    "A parameter is written through if it is passed, by a function pointer, to a function that writes through it.",
	Passes: finalPass,
	Run:    markIndirectWrites,
}

// maxTargets is how many of the functions behind a pointer are looked at.
const maxTargets = 64

// argument is a node that a procedure passes to a call.
type argument struct {
	procedure int32
	node      sketch.NodeID
}

// writeSearch carries "is written through" from parameters back to the arguments that they are given.
type writeSearch struct {
	*run
	arguments map[*graph.Formal][]argument // of the parameters that are not written so far
	sources   map[int32]*edges.Graph       // by procedure: from each node to those that flow into it
	marked    map[argument]bool
	work      []argument
}

func markIndirectWrites(r *run) {
	w := &writeSearch{run: r, arguments: map[*graph.Formal][]argument{}, sources: map[int32]*edges.Graph{}, marked: map[argument]bool{}}
	for i := range int32(len(r.Procedures)) {
		proc := &r.Sketches.Procedures[i]
		for _, a := range proc.Indirect {
			w.addIndirect(argument{i, a.Node}, a)
		}
		for _, a := range proc.Actuals {
			if r.OfUpper(proc.Nodes[a.Node].Upper).Flags&graph.Written == 0 {
				w.add(argument{i, a.Node}, a.Callee, a.Slot)
			}
		}
	}
	for len(w.work) > 0 {
		a := w.work[len(w.work)-1]
		w.work = w.work[:len(w.work)-1]
		w.visit(a)
	}
}

func (w *writeSearch) addIndirect(a argument, call sketch.IndirectActual) {
	own := &w.Procedures[a.procedure]
	s := w.Signatures[w.Find(own.PlaceOf(call.Function))]
	if s == nil || call.Slot.Result {
		return
	}
	for _, f := range s.Functions[:min(len(s.Functions), maxTargets)] {
		w.add(a, f, call.Slot)
	}
	for i := range own.Ins {
		if len(s.Functions) == 0 && w.Find(own.Ins[i].Place) == w.Find(own.PlaceOf(a.node)) {
			own.Ins[i].Escapes = true
		}
	}
}

func (w *writeSearch) add(a argument, callee int32, slot sketch.Slot) {
	ins := w.Procedures[callee].Ins
	if slot.Result || slot.Index < 0 || int(slot.Index) >= len(ins) {
		return
	}
	if f := &ins[slot.Index]; f.Written {
		w.mark(a)
	} else if !w.IsScalar(f.Place) {
		w.arguments[f] = append(w.arguments[f], a)
	}
}

func (w *writeSearch) mark(a argument) {
	if !w.marked[a] {
		w.marked[a], w.work = true, append(w.work, a)
	}
}

func (w *writeSearch) visit(a argument) {
	proc := &w.Sketches.Procedures[a.procedure]
	for i, parameter := range proc.Parameters {
		if f := &w.Procedures[a.procedure].Ins[i]; parameter.Node == a.node && !f.Written {
			f.Written = true
			for _, passed := range w.arguments[f] {
				w.mark(passed)
			}
		}
	}
	if w.sources[a.procedure] == nil {
		w.sources[a.procedure] = sourcesOf(proc)
	}
	for _, from := range w.sources[a.procedure].From(int32(a.node)) {
		w.mark(argument{a.procedure, sketch.NodeID(from)})
	}
}

func sourcesOf(proc *sketch.Procedure) *edges.Graph {
	var list []edges.Edge
	for _, m := range proc.Meets {
		if m.Kind == sketch.Phi {
			list = append(list, edges.Edge{From: int32(m.To), To: int32(m.From)})
		}
	}
	for _, o := range proc.Offsets {
		list = append(list, edges.Edge{From: int32(o.To), To: int32(o.From)})
	}
	return edges.New(len(proc.Nodes), list)
}
