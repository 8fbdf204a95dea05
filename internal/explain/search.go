package explain

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// visit is a term that a search has reached.
type visit struct {
	hop
	parent  int32
	offset  int32 // from what the subject points to
	forward bool  // the subject's own value gets here
}

// search is a breadth-first walk from one subject.
type search struct {
	*Explainer
	visits []visit
	seen   map[node]bool
}

// walk visits up to limit terms, nearest first, until look has found all that it wants. A hop
// is taken if allowed says so.
func (e *Explainer) walk(start node, limit int, allowed func(visit) bool, look func(s *search, at int32) (done bool)) {
	s := &search{e, []visit{{hop: hop{to: start, in: start.proc}, parent: -1, forward: true}}, map[node]bool{start: true}}
	add := func(parent int32, h hop) {
		from := s.visits[parent]
		v := visit{h, parent, from.offset + h.offset, from.forward && !h.backward}
		if !s.seen[h.to] && len(s.visits) < limit && allowed(v) {
			s.seen[h.to], s.visits = true, append(s.visits, v)
		}
	}
	for at, merged := int32(0), false; int(at) < len(s.visits); at++ {
		if look(s, at) {
			return
		}
		if len(s.visits) >= limit {
			continue
		}
		e.neighbours(s.visits[at].to, func(h hop) { add(at, h) })
		if int(at) == len(s.visits)-1 && !merged { // policies have joined more than data flow does
			merged = true
			for _, other := range e.places[e.outcome(start).place] {
				add(0, hop{to: other, in: other.proc, reason: sameType, backward: true})
			}
		}
	}
}

// steps returns the chain to a visit, ending with one more step.
func (s *search) steps(at int32, last ctype.Step) []ctype.Step {
	steps := []ctype.Step{last}
	for ; s.visits[at].parent >= 0; at = s.visits[at].parent {
		v := s.visits[at]
		note := s.describe(s.visits[v.parent].to, v.hop)
		if next := &steps[len(steps)-1]; note != "" && next.Address == 0 && v.reason == entered {
			*next = s.step(v.in, v.at, note+", "+next.Note) // the last step is in a prototype
		} else if note != "" {
			steps = append(steps, s.step(v.in, v.at, note))
		}
	}
	slices.Reverse(steps)
	return steps
}

func (e *Explainer) step(proc int32, addr uint64, note string) ctype.Step {
	p := e.program.Procedures[proc]
	step := ctype.Step{Address: addr, Function: p.Name, Note: note}
	if addr != 0 && p.Kind == constraint.Defined {
		step.Instruction = e.disassemble(proc, addr)
	}
	return step
}

// clue is something that an instruction or a prototype says of a term.
type clue struct {
	at     uint64
	atom   constraint.Atom
	weak   bool
	access node // the field that is accessed, if the clue is an access
	direct bool // it is an access
}

// clues lists what is said of a term itself.
func (e *Explainer) clues(n node) (list []clue) {
	p, x := e.program.Procedures[n.proc], e.index(n.proc)
	for _, i := range x.mentions.From(int32(n.term)) {
		if c := p.Constraints[i]; c.Kind == constraint.Subtype {
			if a, ok := e.atom(node{n.proc, c.Left + c.Right - n.term}); ok {
				list = append(list, clue{at: c.At, atom: a, weak: c.Weak})
			}
		}
	}
	for _, region := range x.children.From(int32(n.term)) {
		a := constraint.Read
		if kind := p.Terms[region].Label.Kind; kind == constraint.Store {
			a = constraint.Written
		} else if kind != constraint.Load {
			continue
		}
		for _, field := range x.children.From(region) {
			access := node{n.proc, constraint.TermID(field)}
			list = append(list, clue{at: e.address(access), atom: a, access: access, direct: true})
		}
	}
	return list
}

// conclude is the last step of a chain.
func (e *Explainer) conclude(n node, c clue) ctype.Step {
	p, name := e.program.Procedures[n.proc], e.program.Lattice.Name(c.atom)
	if words, ok := map[constraint.Atom]string{constraint.Written: "a pointer that may be written through", constraint.Read: "a pointer to const",
		constraint.Negative: "a negative number", constraint.Pointer: "a pointer", constraint.Code: "a function"}[c.atom]; ok {
		name = words
	}
	switch {
	case c.direct:
		label, verb := p.Terms[c.access.term].Label, "reads"
		if c.atom == constraint.Written {
			verb = "writes"
		}
		return e.step(n.proc, c.at, fmt.Sprintf("%s offset %#x, size %d", verb, label.Offset, label.Size))
	case p.Kind == constraint.External:
		return ctype.Step{Function: p.Name, Note: "declared as " + name}
	case c.at == p.Address && e.outcome(n).owner == 0 && p.Terms[n.term].Parent != constraint.NoTerm:
		return ctype.Step{Address: c.at, Function: p.Name, Note: "its location or a declaration makes it " + name}
	case c.weak:
		return e.step(n.proc, c.at, "suggests "+cmp.Or(hintNames[name], name))
	}
	return e.step(n.proc, c.at, "uses it as "+name)
}

// hintNames spells the atoms that only hint at a type.
var hintNames = map[string]string{"$small": "a number", "$large": "a number", "$mask": "a set of flags"}
