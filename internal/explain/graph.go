package explain

import (
	"fmt"
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
	types "github.com/retyper/retyper/internal/identify/graph"
)

// node is a term of a procedure.
type node struct {
	proc int32
	term constraint.TermID
}

// index finds the neighbours of the terms of one procedure.
type index struct {
	mentions graph.Graph // from a term to the constraints on it
	children graph.Graph
}

// formal is a parameter or the result of a procedure.
type formal struct {
	proc  int32
	label constraint.Label
}

// fieldKey is a field of a layout.
type fieldKey struct {
	layout types.LayoutID
	offset int32
}

func (e *Explainer) buildIndex() {
	e.indexes = make([]atomic.Pointer[index], len(e.program.Procedures))
	e.formals, e.actuals = map[formal]node{}, map[formal][]node{}
	e.fields, e.globals = map[fieldKey][]node{}, map[int32][]node{}
	e.layouts, e.places = map[types.LayoutID][]node{}, map[types.PlaceID][]node{}
	// A few of each are as good as all: any one of them is evidence enough.
	const enough = 64
	few := func(list []node, n node) []node {
		if len(list) < enough {
			return append(list, n)
		}
		return list
	}
	for i, proc := range e.program.Procedures {
		for id, t := range proc.Terms {
			n, v := node{int32(i), constraint.TermID(id)}, proc.Vars[t.Var]
			switch isFormal := t.Parent != constraint.NoTerm && proc.Terms[t.Parent].Parent == constraint.NoTerm; {
			case isFormal && v.Kind == constraint.Self:
				e.formals[formal{n.proc, t.Label}] = n
			case isFormal && v.Kind == constraint.Instance:
				e.actuals[formal{v.Ref, t.Label}] = few(e.actuals[formal{v.Ref, t.Label}], n)
			case t.Parent == constraint.NoTerm && v.Kind == constraint.Shared:
				e.globals[v.Ref] = few(e.globals[v.Ref], n)
			}
			if became := e.outcome(n); became.owner != 0 {
				at := fieldKey{became.owner, became.offset}
				if e.fields[at] = few(e.fields[at], n); len(e.fields[at]) == 1 {
					e.layouts[became.owner] = append(e.layouts[became.owner], n)
				}
			} else if became.place != 0 {
				e.places[became.place] = few(e.places[became.place], n)
			}
		}
	}
}

func (e *Explainer) outcome(n node) outcome {
	if terms := e.outcomes[n.proc]; len(terms) > 0 {
		return terms[n.term]
	}
	return outcome{}
}

func (e *Explainer) index(proc int32) *index {
	if e.indexes[proc].Load() == nil {
		p, x := e.program.Procedures[proc], &index{}
		var edges []graph.Edge
		for i, c := range p.Constraints {
			for _, id := range c.Operands() {
				edges = append(edges, graph.Edge{From: int32(id), To: int32(i)})
			}
		}
		x.mentions.Set(len(p.Terms), edges)
		edges = edges[:0]
		for id, t := range p.Terms {
			if t.Parent != constraint.NoTerm {
				edges = append(edges, graph.Edge{From: int32(t.Parent), To: int32(id)})
			}
		}
		x.children.Set(len(p.Terms), edges)
		e.indexes[proc].Store(x)
	}
	return e.indexes[proc].Load()
}

// atom returns the constant that a term is, if it is one.
func (e *Explainer) atom(n node) (constraint.Atom, bool) {
	p := e.program.Procedures[n.proc]
	v := p.Vars[p.Terms[n.term].Var]
	return constraint.Atom(v.Ref), v.Kind == constraint.Constant
}

// address is the first instruction that mentions a term.
func (e *Explainer) address(n node) uint64 {
	if list := e.index(n.proc).mentions.From(int32(n.term)); len(list) > 0 {
		return e.program.Procedures[n.proc].Constraints[list[0]].At
	}
	return 0
}

// callAddress is the instruction of the call that a parameter or result belongs to.
func (e *Explainer) callAddress(n node) uint64 {
	if at := e.address(node{n.proc, e.program.Procedures[n.proc].Terms[n.term].Parent}); at != 0 {
		return at
	}
	return e.address(n)
}

// hop is one move of a search.
type hop struct {
	to       node
	at       uint64
	in       int32 // the procedure of the instruction
	reason   reason
	offset   int32 // how far past the earlier value this one points
	backward bool  // it goes to where a value came from, not to where it goes
}

type reason uint8

const (
	copied reason = iota
	added
	entered // a callee
	left    // for a caller
	sameField
	sameGlobal
	sameType
)

// neighbours calls visit for each term that shares a type, or a layout, with n.
func (e *Explainer) neighbours(n node, visit func(hop)) {
	p := e.program.Procedures[n.proc]
	for _, i := range e.index(n.proc).mentions.From(int32(n.term)) {
		c := p.Constraints[i]
		h := hop{to: node{n.proc, c.Right}, at: c.At, in: n.proc, offset: c.Offset}
		if c.Kind == constraint.Add || c.Kind == constraint.Sub {
			h.to.term, h.reason = c.Result, added
		} else if c.Offset != 0 || c.Stride != 0 {
			h.reason = added
		}
		if h.to == n {
			h.to.term, h.offset, h.backward = c.Left, -c.Offset, true
		}
		if _, constant := e.atom(h.to); !constant && c.Kind != constraint.Exists && c.Kind != constraint.Extent && !c.Kind.IsShape() {
			visit(h)
		}
	}
	t := p.Terms[n.term]
	all := func(list []node, why reason, backward bool) {
		for _, other := range list {
			h := hop{to: other, in: other.proc, reason: why, backward: backward}
			if why == left {
				h.at = e.callAddress(other)
			}
			visit(h)
		}
	}
	switch v, became := p.Vars[t.Var], e.outcome(n); {
	case became.owner != 0:
		all(e.fields[fieldKey{became.owner, became.offset}], sameField, true)
	case t.Parent == constraint.NoTerm && v.Kind == constraint.Shared:
		all(e.globals[v.Ref], sameGlobal, true)
	case t.Parent == constraint.NoTerm || p.Terms[t.Parent].Parent != constraint.NoTerm:
	case v.Kind == constraint.Self && p.Kind == constraint.Defined:
		all(e.actuals[formal{n.proc, t.Label}], left, t.Label.Kind == constraint.In)
	case v.Kind == constraint.Instance:
		if inside, ok := e.formals[formal{v.Ref, t.Label}]; ok {
			visit(hop{to: inside, at: e.callAddress(n), in: n.proc, reason: entered, backward: t.Label.Kind == constraint.Out})
		}
	}
}

// byPolicy is the end of a note on a merge.
func byPolicy(name string) string {
	if name == "" {
		return ""
	}
	return " (merged by policy " + name + ")"
}

// describe says in words what a hop from a term does. A plain copy needs no words.
func (e *Explainer) describe(from node, h hop) string {
	p := e.program.Procedures[h.to.proc]
	label := p.Terms[h.to.term].Label
	switch h.reason {
	case added:
		return "is used in arithmetic"
	case entered:
		if label.Kind == constraint.Out {
			return "is the result of " + p.Name
		}
		return fmt.Sprintf("is argument %d of %s", label.Offset+1, p.Name)
	case left:
		callee := e.program.Procedures[from.proc].Name
		if label.Kind == constraint.Out {
			return "is the result of " + callee + " here"
		}
		return fmt.Sprintf("is passed to %s here", callee)
	case sameField:
		return "the same field is used in " + p.Name + byPolicy(e.mergedBy(e.outcome(from).firstBase, e.outcome(h.to).firstBase))
	case sameGlobal:
		return "the same global is used in " + p.Name
	case sameType:
		cause := e.graph.History.Places.Cause(e.outcome(from).firstPlace, e.outcome(h.to).firstPlace)
		return "it has the type of a value in " + p.Name + byPolicy(cause)
	}
	for _, n := range []node{h.to, from} {
		if t := p.Terms[n.term]; t.Label.Kind == constraint.Field {
			if p.Terms[t.Parent].Label.Kind == constraint.Store {
				return fmt.Sprintf("is stored at offset %#x", t.Label.Offset)
			}
			return fmt.Sprintf("is loaded from offset %#x", t.Label.Offset)
		}
	}
	return ""
}
