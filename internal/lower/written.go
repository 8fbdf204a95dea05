package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
)

// findWritten marks the parameters that are written through. The solver knows of direct calls.
// Which functions an indirect call reaches is known only now, so their writes are carried back here.
func (l *lowerer) findWritten() {
	w := &writes{lowerer: l, marked: map[site]bool{}, sources: map[int32]*graph.Graph{}}
	for i := range l.procedures {
		for j := range l.procedures[i].ins {
			f := &l.procedures[i].ins[j]
			f.written = l.meaningOfBound(f.fact.Upper, true).flags&written != 0
		}
	}
	// The functions behind a pointer are listed for each call through it, up to a limit.
	const mostFunctions = 64
	for _, u := range l.uses {
		if s := l.signatures[l.find(u.function)]; s != nil && u.label.Kind == constraint.In {
			for _, f := range s.functions[:min(len(s.functions), mostFunctions)] {
				w.link(slot{f, u.label.Offset}, u.site)
			}
			for i, f := range l.procedures[u.procedure].ins {
				l.procedures[u.procedure].ins[i].handedOn = f.handedOn || len(s.functions) == 0 && l.find(f.cell) == l.find(u.cell)
			}
		}
	}
	// The solver may also have cut calls of a large recursive component.
	for i, proc := range l.program.Procedures {
		for id, t := range proc.Terms {
			v := proc.Vars[t.Var]
			if v.Kind == constraint.Instance && t.Label.Kind == constraint.In && proc.Terms[t.Parent].Parent == constraint.NoTerm &&
				l.meaningOfBound(l.solution.Facts[i][id].Upper, true).flags&written == 0 {
				w.link(slot{v.Ref, t.Label.Offset}, site{int32(i), constraint.TermID(id)})
			}
		}
	}
	for len(w.work) > 0 {
		at := w.work[len(w.work)-1]
		w.work = w.work[:len(w.work)-1]
		w.visit(at)
	}
}

// site is a term of a procedure.
type site struct {
	procedure int32
	term      constraint.TermID
}

// slot is a parameter of a procedure.
type slot struct{ procedure, index int32 }

type writes struct {
	*lowerer
	marked  map[site]bool
	work    []site
	sources map[int32]*graph.Graph // by procedure: from each term to those that flow into it
}

// known reports whether a parameter is marked already, or does not exist.
func (w *writes) known(s slot) bool {
	ins := w.procedures[s.procedure].ins
	return s.index < 0 || int(s.index) >= len(ins) || ins[s.index].written
}

func (w *writes) link(s slot, argument site) {
	if ins := w.procedures[s.procedure].ins; !w.known(s) {
		ins[s.index].arguments = append(ins[s.index].arguments, argument)
	} else if s.index >= 0 && int(s.index) < len(ins) {
		w.mark(argument)
	}
}

func (w *writes) mark(at site) {
	if !w.marked[at] {
		w.marked[at], w.work = true, append(w.work, at)
	}
}

func (w *writes) visit(at site) {
	proc := w.program.Procedures[at.procedure]
	t := proc.Terms[at.term]
	if s := (slot{at.procedure, t.Label.Offset}); proc.Vars[t.Var].Kind == constraint.Self && t.Label.Kind == constraint.In && proc.Terms[t.Parent].Parent == constraint.NoTerm && !w.known(s) {
		w.procedures[s.procedure].ins[s.index].written = true
		for _, argument := range w.procedures[s.procedure].ins[s.index].arguments {
			w.mark(argument)
		}
	}
	if w.sources[at.procedure] == nil {
		var edges []graph.Edge
		for _, c := range proc.Constraints {
			if c.Kind == constraint.Subtype && proc.Vars[proc.Terms[c.Left].Var].Kind != constraint.Constant {
				edges = append(edges, graph.Edge{From: int32(c.Right), To: int32(c.Left)})
			}
		}
		w.sources[at.procedure] = graph.New(len(proc.Terms), edges)
	}
	for _, from := range w.sources[at.procedure].From(int32(at.term)) {
		w.mark(site{at.procedure, constraint.TermID(from)})
	}
}
