package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/solve"
)

// scope is the terms of one procedure.
type scope struct {
	*constraint.Procedure
	index   int32
	facts   []solve.Fact
	terms   []termInfo
	formals map[constraint.Label]cellID // of an import, at this call
	depth   int
}

type termInfo struct {
	cell              cellID
	view              int32 // the constraint that defines it as a view into another object, plus one
	mentions, sources int32
	meeting           int32    // the meeting of the values that flow into it, plus one
	object            objectID // if it is a field
	member            member
	record            bool              // it has fields
	moved             bool              // it is only moved from one field to another
	origin            constraint.TermID // the field that it is a plain copy of
	next, first       constraint.TermID
}

// read turns the terms of a procedure into cells, and its constraints into evidence and links.
func (l *shard) read(index int32, depth int, formals map[constraint.Label]cellID) {
	s := &l.scopes[depth]
	s.Procedure, s.index, s.facts, s.formals, s.depth = l.program.Procedures[index], index, l.solution.Facts[index], formals, depth
	s.survey()
	for id, t := range s.Terms {
		if t.Parent == constraint.NoTerm {
			l.readVariable(s, constraint.TermID(id), s.Vars[t.Var])
		}
	}
	for id, t := range s.Terms {
		if t.Parent != constraint.NoTerm {
			l.readTerm(s, constraint.TermID(id))
		}
	}
	for i := range s.Constraints {
		l.readConstraint(s, int32(i))
	}
	for id, t := range s.Terms {
		if kind := s.Vars[t.Var].Kind; t.Parent == constraint.NoTerm && depth == 0 && (kind == constraint.Instance || kind == constraint.Reference) {
			l.readCall(s, constraint.TermID(id))
		}
	}
	for id := range s.terms {
		if info := &s.terms[id]; info.object != 0 {
			l.addMember(info.object, info.member)
		}
	}
	if l.trace != nil && depth == 0 {
		l.trace.record(s)
	}
}

// addMember adds a field, once the classes of its values are known.
func (l *shard) addMember(o objectID, m member) {
	for at := m.first; at != 0; at = l.claims[at].next {
		if c := l.cell(l.claims[at].cell); c.proven == 1<<integer|1<<float { // one load serves both views
			m.tally[integer], m.tally[float] = saturate(m.tally[integer], proof), saturate(m.tally[float], proof)
		} else if c.firmClass() != noClass {
			m.tally[c.class()] = saturate(m.tally[c.class()], max(hint, proof*uint16(min(c.proven, 1))))
		}
	}
	if class := l.cell(m.cell).firmClass(); class != noClass && m.tally[class] == 0 {
		m.tally[class] = 1
	}
	l.insert(o, m)
}

// survey counts how each term is used.
func (s *scope) survey() {
	s.terms = graph.Zeroed(s.terms, len(s.Terms))
	for i, c := range s.Constraints {
		for _, id := range c.Operands() {
			t := &s.terms[id]
			t.mentions++
			if c.Weak {
				t.member.weak++
			} else {
				t.member.strong++
			}
		}
		if c.Kind == constraint.Subtype && s.Vars[s.Terms[c.Left].Var].Kind != constraint.Constant {
			s.terms[c.Right].sources++
		}
		if c.Kind == constraint.Subtype && (c.Offset != 0 || c.Stride != 0) {
			s.terms[c.Right].view = int32(i + 1)
		}
	}
	for id := len(s.Terms) - 1; id >= 0; id-- {
		t, info := s.Terms[id], &s.terms[id]
		if t.Parent != constraint.NoTerm {
			parent := &s.terms[t.Parent]
			parent.record = parent.record || t.Label.Kind == constraint.Field
			info.next, parent.first = parent.first, constraint.TermID(id)
		}
		if v := s.Vars[t.Var]; info.mentions != 1 || t.Parent != constraint.NoTerm || v.Kind != constraint.Local || info.first == 0 ||
			s.Terms[info.first].Label.Kind > constraint.Store ||
			info.view != 0 && s.Terms[s.Constraints[info.view-1].Left].Parent != constraint.NoTerm {
			info.view = 0
		}
	}
}

func (s *scope) isRegion(id constraint.TermID) bool {
	kind := s.Terms[id].Label.Kind
	return kind == constraint.Load || kind == constraint.Store
}

// dereference returns the object that a term points into, and where.
func (l *shard) dereference(s *scope, id constraint.TermID) (o objectID, offset, stride int32) {
	if view := s.terms[id].view; view != 0 {
		c := &s.Constraints[view-1]
		id, offset, stride = c.Left, c.Offset, c.Stride
	}
	pointerCell := l.cellOf(s, id)
	l.edit(pointerCell).vote(pointer, proof)
	return l.pointee(pointerCell), offset, stride
}

// cellOf returns the cell of a term. A pointee that is used whole is its own first field.
func (l *shard) cellOf(s *scope, id constraint.TermID) cellID {
	info := &s.terms[id]
	if info.cell == 0 && s.isRegion(id) {
		size := l.meaningOfBound(s.facts[id].Upper, true).size
		if size == 0 {
			size = l.meaningOfBound(s.facts[id].Lower, false).size
		}
		if size == 0 {
			size = l.word
		}
		o, offset, stride := l.dereference(s, s.Terms[id].Parent)
		info.cell = l.newCell(size)
		l.insert(o, member{offset: offset, size: size, stride: stride, cell: info.cell, strong: 1})
	} else if info.cell == 0 {
		info.cell = l.newCell(0)
	}
	return info.cell
}

func (l *shard) readTerm(s *scope, id constraint.TermID) {
	t, info, fact := s.Terms[id], &s.terms[id], s.facts[id]
	v := s.Vars[t.Var]
	switch {
	case s.isRegion(id):
		if l.dereference(s, t.Parent); t.Label.Kind == constraint.Store && s.terms[t.Parent].cell != 0 {
			l.cell(s.terms[t.Parent].cell).flags |= written
		}
		if !info.record && info.first != 0 {
			l.cellOf(s, id)
		}
	case t.Label.Kind == constraint.Field:
		l.readField(s, id)
	case s.Terms[t.Parent].Parent == constraint.NoTerm && v.Kind == constraint.Self:
		if s.depth > 0 {
			info.cell = s.formals[t.Label]
		} else if f := l.formalOf(l.current(), s.Procedure, t.Label); f != nil {
			info.cell, f.fact = f.cell, fact
			l.applyFact(f.cell, fact)
		}
	case s.Terms[t.Parent].Parent == constraint.NoTerm && v.Kind == constraint.Instance:
		info.cell = l.newCell(0)
		if t.Label.Kind == constraint.In {
			l.apply(info.cell, l.meaningOfBound(fact.Upper, true), bound)
		} else {
			l.apply(info.cell, l.meaningOfBound(fact.Lower, false), bound)
		}
	default:
		function := l.cellOf(s, t.Parent)
		l.apply(function, &l.ofAtom[constraint.Code], proof)
		l.uses = append(l.uses, use{function, t.Label, l.cellOf(s, id), site{s.index, id}})
	}
}

func (l *shard) applyFact(id cellID, fact solve.Fact) {
	l.apply(id, l.meaningOfBound(fact.Upper, true), bound)
	l.apply(id, l.meaningOfBound(fact.Lower, false), bound)
	if c := l.cell(id); fact.Pointer && !fact.Integer {
		c.vote(pointer, hint)
	} else if fact.Integer && !fact.Pointer {
		c.vote(integer, hint)
	}
}

func (l *shard) readVariable(s *scope, id constraint.TermID, v constraint.Var) {
	info := &s.terms[id]
	switch v.Kind {
	case constraint.Local:
		if info.view == 0 {
			info.cell = l.newCell(v.Size)
		}
	case constraint.Shared:
		info.cell = l.proxy(v.Ref)
		if l.program.Globals[v.Ref].Storage {
			l.edit(info.cell).vote(pointer, proof)
			l.pointee(info.cell)
		} else {
			l.applyFact(info.cell, s.facts[id])
		}
	case constraint.Reference:
		l.apply(l.cellOf(s, id), &l.ofAtom[constraint.Code], proof)
	case constraint.Frame:
		info.cell = l.newCell(l.word)
		l.edit(info.cell).vote(pointer, proof)
		l.objects[l.pointee(info.cell)].frame = true
	case constraint.Slot:
		info.cell = l.newCell(v.Size)
		l.applyFact(info.cell, s.facts[id])
	}
	if (v.Kind == constraint.Frame || v.Kind == constraint.Slot) && s.depth == 0 {
		l.current().locals = append(l.current().locals, local{v, info.cell})
	}
}

func (l *shard) readField(s *scope, id constraint.TermID) {
	t, info := s.Terms[id], &s.terms[id]
	info.cell = l.newCell(t.Label.Size)
	m := member{offset: t.Label.Offset, size: t.Label.Size, cell: info.cell, strong: info.member.strong, weak: info.member.weak}
	if m.strong+m.weak == 0 {
		m.strong = 1
	}
	var o objectID
	if s.isRegion(t.Parent) {
		var offset int32
		o, offset, m.stride = l.dereference(s, s.Terms[t.Parent].Parent)
		m.offset += offset
	} else {
		parent := l.cellOf(s, t.Parent)
		l.cell(parent).flags |= byValue
		if m.size == l.word { // a struct travels in whole words, whatever its fields are
			m.strong, m.weak = 0, m.strong+m.weak
		}
		o = l.pointee(parent)
	}
	if t.Label.Count != 0 {
		if m.stride = m.size; t.Label.Count == constraint.NullTerm {
			l.edit(m.cell).vote(character, proof)
		}
	}
	if m.size <= 0 || m.size > 1<<24 || m.offset < -1<<28 || m.offset > 1<<28 {
		return
	}
	info.object, info.member = o, m
	fact := s.facts[id]
	if s.Terms[t.Parent].Label.Kind == constraint.Store {
		fact.Upper = 0
	} else if s.Terms[t.Parent].Label.Kind == constraint.Load && s.Declared {
		fact.Lower = 0
	}
	l.applyFact(info.cell, fact)
}

func (l *shard) readConstraint(s *scope, i int32) {
	c := &s.Constraints[i]
	atom := func(id constraint.TermID) (constraint.Atom, bool) {
		v := s.Vars[s.Terms[id].Var]
		return constraint.Atom(v.Ref), v.Kind == constraint.Constant && s.Terms[id].Parent == constraint.NoTerm
	}
	whole := func(id constraint.TermID) bool { return s.isRegion(id) && s.terms[id].cell == 0 }
	switch c.Kind {
	case constraint.Add, constraint.Sub:
		l.sums = append(l.sums, sum{l.cellOf(s, c.Left), l.cellOf(s, c.Right), l.cellOf(s, c.Result), c.Kind == constraint.Sub})
		for _, id := range c.Operands() {
			l.applyFact(s.terms[id].cell, s.facts[id])
		}
	case constraint.Extent:
		id, _, _ := l.dereference(s, c.Left)
		switch o := &l.objects[id]; {
		case c.Weak:
			o.atLeast = max(o.atLeast, c.Offset)
		case c.Stride != 0:
			o.stride = commonStride(o.stride, c.Stride)
			l.touch(id)
		default:
			o.size = max(o.size, c.Offset)
		}
	case constraint.Subtype:
		sub, subConstant := atom(c.Left)
		super, superConstant := atom(c.Right)
		switch {
		case subConstant && superConstant:
		case subConstant:
			if l.readBound(s, c.Right, sub, c.Weak); l.ofAtom[sub].to != nil && !l.ofAtom[sub].to.Underlying().IsRecord() {
				// What is declared to point to scalars has more of them at any other offset.
				id := l.pointee(l.cellOf(s, c.Right))
				l.objects[id].stride = commonStride(l.objects[id].stride, int32(l.ofAtom[sub].to.Size))
				l.touch(id)
			}
		case superConstant:
			l.readBound(s, c.Left, super, c.Weak)
		case s.terms[c.Right].view == i+1:
		case whole(c.Left) && whole(c.Right):
			l.pointees = append(l.pointees, link{int32(l.cellOf(s, s.Terms[c.Left].Parent)), int32(l.cellOf(s, s.Terms[c.Right].Parent))})
		case whole(c.Left) && (s.terms[c.Right].record || s.terms[c.Left].record):
			l.readRecordCopy(s, c.Left, c.Right)
		case whole(c.Right) && (s.terms[c.Left].record || s.terms[c.Right].record):
			l.readRecordCopy(s, c.Right, c.Left)
		default:
			l.readFlow(s, c)
		}
	}
}

func (l *shard) readRecordCopy(s *scope, region, value constraint.TermID) {
	record := l.cellOf(s, value)
	l.cell(record).flags |= byValue
	l.pointee(record)
	l.pointees = append(l.pointees, link{int32(l.cellOf(s, s.Terms[region].Parent)), int32(record)})
}

func (l *shard) readBound(s *scope, id constraint.TermID, a constraint.Atom, weak bool) {
	weight, c := uint16(proof), l.cellOf(s, id)
	if weak || a == constraint.Negative {
		weight = hint
	}
	l.declare(c, &l.ofAtom[a], weight)
	if !a.Builtin() {
		l.named = append(l.named, named{c, a})
	}
	if a == constraint.Pointer && s.depth > 0 {
		l.cell(c).flags |= generic
	}
	if t := l.ofAtom[a].traits; t&(1<<integer) != 0 && t&(1<<bit) == 0 && (!weak || t&(1<<character) != 0) {
		l.cell(c).flags |= nonBit
	}
}

func (l *shard) readFlow(s *scope, c *constraint.Constraint) {
	from, to := l.cellOf(s, c.Left), l.cellOf(s, c.Right)
	left, right := &s.terms[c.Left], &s.terms[c.Right]
	switch {
	case c.Offset != 0 || c.Stride != 0:
		l.shifts = append(l.shifts, shift{from, to, c.Offset, c.Stride})
		l.applyFact(to, s.facts[c.Right])
	case left.object != 0:
		if c.Weak && c.Offset == 0 && left.member.size >= l.word && l.cell(to).proven == 0 && s.facts[c.Right].Upper == 0 {
			right.moved = true
			l.weak = append(l.weak, link{int32(from), int32(to)})
		} else if l.addClaim(&left.member, to); right.object != 0 {
			l.noteCopy(s, c.Left, c.Right)
		}
		right.origin = c.Left
		l.apply(to, l.meaningOfBound(s.facts[c.Right].Upper, true), bound)
	case right.object != 0:
		if left.moved {
			l.weak = append(l.weak, link{int32(from), int32(to)})
		} else {
			l.addClaim(&right.member, from)
		}
		if c.Weak {
			l.noteCopy(s, c.Left, c.Right)
		}
		l.apply(from, l.meaningOfBound(s.facts[c.Left].Lower, false), bound)
	case c.Weak:
		l.weak = append(l.weak, link{int32(from), int32(to)})
	case right.sources == 1:
		// This only names a value again. Where several meet, the link waits until each is known.
		l.joinOrLoosen(from, to)
	default:
		if right.meeting == 0 {
			l.meetings = append(l.meetings, meeting{formal: to, local: true})
			right.meeting = int32(len(l.meetings))
		}
		m := &l.meetings[right.meeting-1]
		m.actuals = append(m.actuals, from)
	}
}

// readCall links the arguments and results of a call to the callee.
func (l *shard) readCall(s *scope, call constraint.TermID) {
	v := s.Vars[s.Terms[call].Var]
	callee := l.program.Procedures[v.Ref]
	if v.Kind == constraint.Reference || s.terms[call].cell != 0 {
		l.references = append(l.references, reference{l.cellOf(s, call), v.Ref})
	}
	if v.Kind == constraint.Reference && !l.declared(callee) {
		return
	}
	actuals := l.scopes[1].formals
	if actuals == nil {
		actuals = map[constraint.Label]cellID{}
		l.scopes[1].formals = actuals
	}
	clear(actuals)
	if v.Kind == constraint.Reference { // its prototype is one more member of the pointer's signature
		for i := range callee.Ins {
			label := constraint.Label{Kind: constraint.In, Offset: int32(i)}
			actuals[label] = l.newCell(callee.Ins[i].Size)
			l.uses = append(l.uses, use{l.cellOf(s, call), label, actuals[label], site{s.index, call}})
		}
	}
	for id := s.terms[call].first; id != 0; id = s.terms[id].next {
		label, actual := s.Terms[id].Label, s.terms[id].cell
		if actuals[label] = actual; l.declared(callee) {
			l.suggestName(actual, callee, label)
		} else if label.Kind == constraint.In || label.Kind == constraint.Out {
			l.arrivals = append(l.arrivals, arrival{v.Ref, label.Offset, actual, int32(len(l.meetings)), label.Kind})
		}
	}
	if l.declared(callee) {
		l.read(v.Ref, 1, actuals)
		return
	}
	for _, a := range l.solution.Agreements(v.Ref) {
		switch from, to := actuals[a.From], actuals[a.To]; {
		case from == 0 || to == 0 || a.Shifted:
		case a.Pointee:
			l.pointees = append(l.pointees, link{int32(from), int32(to)})
		default:
			l.agreements = append(l.agreements, link{int32(from), int32(to)})
		}
	}
}

// suggestName names a parameter after the library parameter that it is handed to.
func (l *shard) suggestName(actual cellID, callee *constraint.Procedure, label constraint.Label) {
	if label.Kind != constraint.In || int(label.Offset) >= len(callee.Ins) {
		return
	}
	ins := l.current().ins
	name := callee.Ins[label.Offset].Name
	if i := slices.IndexFunc(ins, func(f formal) bool { return l.find(f.cell) == l.find(actual) }); i >= 0 && ins[i].name == "" && telling(name) {
		ins[i].name = name
	}
}

// telling reports whether the name of a library parameter says more than its type does.
func telling(name string) bool {
	return len(name) > 2 && !slices.Contains([]string{"ptr", "src", "dest", "dst", "arg", "str", "nptr", "msgid"}, name) || name == "fd"
}
