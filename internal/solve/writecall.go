package solve

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// writeCall writes where a call, or the address of a function, meets the callee. What the
// instance of the callee's scheme adds to the caller's sketches is written too.
func (s *system) writeCall(call constraint.TermID, v constraint.Var) {
	o := &s.out
	if o.Terms[call] != 0 {
		o.References = append(o.References, sketch.Reference{Node: o.Terms[call], Procedure: v.Ref})
	}
	template := s.templates[v.Ref]
	isSolved := s.components.Of[v.Ref] <= s.components.Of[s.members[0]] // or else the call closes a cycle that was cut
	if v.Kind == constraint.Reference {
		if template != nil {
			s.writeImportAddress(o.Terms[call], template)
		}
		return
	}
	first := len(o.Actuals)
	for id := s.terms[call].child; id != 0; id = s.terms[id].sibling {
		if t := s.proc.Terms[id]; isFormal(s.proc, t) {
			o.Actuals = append(o.Actuals, sketch.Actual{Node: o.Terms[id], Callee: v.Ref, Slot: sketch.SlotOf(t.Label)})
			s.writeCalleeBound(id)
		}
	}
	if template != nil {
		s.copyTemplate(template, o.Actuals[first:])
	} else if isSolved && s.schemes[v.Ref] != nil {
		for _, t := range s.schemes[v.Ref].transfers {
			s.writeTransfer(t, o.Actuals[first:])
		}
	}
}

// writeCalleeBound keeps what one call says of an argument or a result apart from the node's other
// bounds. If those contradict each other, the calls can still outvote a cast.
func (s *system) writeCalleeBound(id constraint.TermID) {
	e := sketch.Evidence{At: s.terms[id].at, Node: s.out.Terms[id], Bound: s.solved(id).lower, Weight: sketch.FromCallee}
	if s.proc.Terms[id].Label.Kind == constraint.In {
		e.Bound, e.Upper = s.solved(id).upper, true
	}
	if e.Bound != 0 {
		s.out.Evidence = append(s.out.Evidence, e)
	}
}

// writeImportAddress makes an import's prototype count as one more call through its address.
func (s *system) writeImportAddress(address sketch.NodeID, template *sketch.Procedure) {
	actuals := make([]sketch.Actual, len(template.Ins))
	for i, in := range template.Ins {
		actuals[i] = sketch.Actual{Node: s.newNode(sketch.Node{Size: in.Size}), Slot: sketch.Slot{Index: int32(i)}}
		s.out.Indirect = append(s.out.Indirect, sketch.IndirectActual{Node: actuals[i].Node, Function: address, Slot: actuals[i].Slot})
	}
	s.copyTemplate(template, actuals)
}

// copyTemplate instantiates an import: it copies the import's sketches, with the actuals of one
// call in place of the formals.
func (s *system) copyTemplate(t *sketch.Procedure, actuals []sketch.Actual) {
	o := &s.out
	s.numbers = append(s.numbers[:0], make([]sketch.NodeID, len(t.Nodes))...)
	for _, a := range actuals {
		f := t.Formal(a.Slot)
		if f == nil {
			continue
		}
		if other := s.numbers[f.Node]; other != 0 { // memcpy returns its first argument
			s.rename(other, a.Node)
		}
		s.numbers[f.Node] = a.Node
		o.Nodes[s.representative(a.Node)].Uses |= t.Nodes[f.Node].Uses
	}
	for id := 1; id < len(t.Nodes); id++ {
		if s.numbers[id] == 0 {
			s.numbers[id] = s.newNode(t.Nodes[id])
		}
	}
	firstField := int32(len(o.Fields))
	copied := sketch.Procedure{
		Fields: appendCopy(&o.Fields, t.Fields), Values: appendCopy(&o.Values, t.Values),
		Evidence: appendCopy(&o.Evidence, t.Evidence), Extents: appendCopy(&o.Extents, t.Extents),
		Meets: appendCopy(&o.Meets, t.Meets), Globals: appendCopy(&o.Globals, t.Globals), Indirect: appendCopy(&o.Indirect, t.Indirect),
		Offsets: appendCopy(&o.Offsets, t.Offsets), Sums: appendCopy(&o.Sums, t.Sums)}
	renumber(&copied, s.numbers)
	each(copied.Values, func(v *sketch.Value) { v.Field, v.Source = v.Field+firstField, 0 })
	each(copied.Evidence, func(e *sketch.Evidence) {
		if e.Weight == sketch.Direct {
			e.Weight = sketch.FromImport
		}
	})
}

// appendCopy appends to a list, and returns the new part.
func appendCopy[T any](list *[]T, more []T) []T {
	*list = append(*list, more...)
	return (*list)[len(*list)-len(more):]
}

// writeTransfer applies one flow of a callee's scheme to the actuals of a call.
func (s *system) writeTransfer(t transfer, actuals []sketch.Actual) {
	var from, to sketch.NodeID
	for _, a := range actuals {
		switch a.Slot {
		case sketch.SlotOf(t.from.formal):
			from = a.Node
		case sketch.SlotOf(t.to.formal):
			to = a.Node
		}
	}
	field := func(base, value sketch.NodeID, e endpoint) {
		s.out.Accessors = append(s.out.Accessors, sketch.Accessor{Base: base, Value: value, Offset: e.offset, Size: e.size,
			Callee: actuals[0].Callee, Slot: sketch.SlotOf(e.formal)})
	}
	switch {
	case from == 0 || to == 0:
	case t.from.depth == formalField:
		field(from, to, t.from)
	case t.to.depth == formalField:
		field(to, from, t.to)
	case t.from.depth == formalPointee:
		s.addMeet(from, to, sketch.PointeeCopy)
	default:
		s.addMeet(from, to, sketch.PassedBack)
	}
}
