package name

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/sketch"
)

// scope finds the variables behind the sketch nodes of one procedure after another.
type scope struct {
	*namer
	index    int
	sketches *sketch.Procedure
	pointers []pointer // by node

	// The accesses are listed when first needed, at the addresses that clues are about.
	wanted   map[uint64]bool
	accesses map[accessKey][]access
}

// access is the term of a field or of a call's result, and that of the value which comes from it or goes to it.
type access struct{ term, value constraint.TermID }

// pointer is the address of a global or a local, or of a place within one.
type pointer struct {
	variable variableID
	offset   int32
}

// accessKey is the loads, the stores or the call results of one instruction.
type accessKey struct {
	address uint64
	class   clue.Class
}

func (s *scope) enter(index int) {
	p := &s.graph.Sketches.Procedures[index]
	s.index, s.sketches, s.pointers, s.accesses = index, p, graph.Zeroed(s.pointers, len(p.Nodes)), nil
	for _, use := range p.Globals {
		if s.graph.Sketches.Globals[use.Global].Storage {
			s.pointers[use.Node].variable = s.globals[use.Global]
		}
	}
	for _, l := range p.Locals {
		if l.Address {
			s.pointers[l.Node].variable = s.localAt(index, int64(l.Offset))
		}
	}
	for _, o := range p.Offsets {
		if from := s.pointers[o.From]; from.variable != 0 && o.Stride == 0 {
			s.pointers[o.To] = pointer{from.variable, from.offset + o.Offset}
		}
	}
}

// target returns what a node points to: the variable if it is one, its type, and the offset in it.
func (s *scope) target(node sketch.NodeID) (whole variableID, t *ctype.Type, offset int64) {
	if p := s.pointers[node]; p.variable != 0 {
		return p.variable, s.typeOf(p.variable), int64(p.offset)
	}
	layout := s.graph.LayoutOf(s.graph.Procedures[s.index].PlaceOf(node))
	if outer := s.containers[layout]; outer.layout != 0 {
		return 0, s.targets[outer.layout], int64(outer.offset)
	}
	return 0, s.targets[layout], 0
}

// behind returns the variable at an offset from where a node points.
func (s *scope) behind(node sketch.NodeID, offset int32, isAddress bool) variableID {
	whole, t, start := s.target(node)
	return s.member(whole, t, start+int64(offset), isAddress)
}

// accessed returns the variable of an access, if the access covers all of it.
func (s *scope) accessed(node sketch.NodeID, offset, size int32) variableID {
	id := s.behind(node, offset, false)
	if id == 0 || s.typeOf(id).Size < int64(size) {
		return 0
	}
	return id
}

// access returns what the constraints have of a subject that is a load, a store or a call's result.
func (s *scope) access(subject clue.Subject) (access, bool) {
	if s.accesses == nil {
		s.indexAccesses()
	}
	if list := s.accesses[accessKey{subject.Address, subject.Is}]; subject.Index >= 0 && subject.Index < int64(len(list)) {
		return list[subject.Index], true
	}
	return access{}, false
}

func (s *scope) indexAccesses() {
	s.accesses = map[accessKey][]access{}
	p := s.constraints.Procedures[s.index]
	if len(s.sketches.Terms) < len(p.Terms) { // it is an import
		return
	}
	add := func(at uint64, a access) {
		key := accessKey{at, classOf(p, a.term)}
		if key.class == clue.None {
			return
		} else if list := s.accesses[key]; len(list) == 0 || list[len(list)-1].term != a.term {
			s.accesses[key] = append(list, a)
		}
	}
	isWanted := false
	for i := range p.Constraints {
		c := &p.Constraints[i]
		if i == 0 || c.At != p.Constraints[i-1].At {
			isWanted = s.wanted[c.At]
		}
		switch {
		case !isWanted:
		case c.Kind == constraint.Subtype:
			add(c.At, access{c.Left, c.Right})
			add(c.At, access{c.Right, c.Left})
		case c.Kind == constraint.Exists:
			add(c.At, access{c.Left, c.Left})
		}
	}
}

// classOf says whether a term is x.load.σN@k, x.store.σN@k or the result of a call.
func classOf(p *constraint.Procedure, id constraint.TermID) clue.Class {
	t := &p.Terms[id]
	if t.Parent == constraint.NoTerm {
		return clue.None
	}
	switch parent := &p.Terms[t.Parent]; {
	case parent.Parent == constraint.NoTerm && t.Label.Kind == constraint.Out && p.Vars[t.Var].Kind == constraint.Instance:
		return clue.Returned
	case t.Label.Kind != constraint.Field || parent.Parent == constraint.NoTerm:
	case parent.Label.Kind == constraint.Load:
		return clue.Loaded
	case parent.Label.Kind == constraint.Store:
		return clue.Stored
	}
	return clue.None
}

// fieldOf returns the pointer and the label of the term of an access.
func (s *scope) fieldOf(id constraint.TermID) (sketch.NodeID, constraint.Label) {
	terms := s.constraints.Procedures[s.index].Terms
	return s.sketches.Terms[terms[terms[id].Parent].Parent], terms[id].Label
}

// resolve returns the variable that a clue is about, or none.
func (s *scope) resolve(subject clue.Subject) variableID {
	switch subject.Is {
	case clue.Param:
		return s.procedures[s.index].parameter(int32(subject.Index))
	case clue.Local:
		return s.localAt(s.index, subject.Index)
	case clue.Data:
		return s.globalAt(subject.Address)
	}
	a, ok := s.access(subject)
	switch p := s.constraints.Procedures[s.index]; {
	case !ok:
		return 0
	case subject.Is == clue.Returned:
		return s.procedures[p.Vars[p.Terms[a.term].Var].Ref].result
	}
	node, label := s.fieldOf(a.term)
	return s.accessed(node, label.Offset, label.Size)
}
