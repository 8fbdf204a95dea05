package generate

import (
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/profile"
)

type term = constraint.TermID

var (
	load  = constraint.Label{Kind: constraint.Load}
	store = constraint.Label{Kind: constraint.Store}
	out   = constraint.Label{Kind: constraint.Out}
)

func in(index int32) constraint.Label { return constraint.Label{Kind: constraint.In, Offset: index} }

func field(size int32, offset int64) constraint.Label {
	return constraint.Label{Kind: constraint.Field, Size: size, Offset: int32(offset)}
}

// scope writes the constraints of one procedure.
type scope struct {
	*program
	constraint.Builder
	at uint64 // the current instruction
}

func (s *scope) start(p *program, proc *constraint.Procedure) {
	s.program, s.at = p, 0
	s.Start(proc)
}

func (s *scope) emit(c constraint.Constraint) {
	c.At = s.at
	s.Constraints = append(s.Constraints, c)
}

func (s *scope) subtype(left, right term) {
	if left != right && left != constraint.NoTerm && right != constraint.NoTerm {
		s.emit(constraint.Constraint{Left: left, Right: right})
	}
}

func (s *scope) local(size uint8) term { return s.Fresh(constraint.Var{Size: int32(size)}) }

// conform says that a term is used as a C type or, if it flows out, has that type.
func (s *scope) conform(t term, c *ctype.Type, flowsOut bool, depth int) {
	relate := func(a constraint.Atom) {
		if flowsOut {
			s.subtype(s.Constant(a), t)
		} else {
			s.subtype(t, s.Constant(a))
		}
	}
	if a, ok := profile.Atom(s.out.Lattice, c); ok {
		relate(a)
	}
	for _, tag := range c.Tags {
		relate(s.out.Lattice.Intern("#" + tag))
	}
	if c = c.Underlying(); c.Kind != ctype.Pointer {
		return
	}
	const deepestCallback = 2
	switch to := c.Elem.Underlying(); {
	case to.Kind == ctype.Func && depth < deepestCallback:
		s.signature(t, to, flowsOut, depth+1)
	case flowsOut && c.Const && to.Kind == ctype.Char:
		relate(constraint.Literal)
	case !flowsOut && c.Const:
		relate(constraint.Read)
	case !flowsOut && to.Kind != ctype.Func:
		relate(constraint.Written)
	}
}

func (s *scope) signature(t term, function *ctype.Type, flowsOut bool, depth int) {
	for i, param := range function.Params {
		s.conform(s.Derive(t, in(int32(i))), param.Type, !flowsOut, depth)
	}
	if function.Elem.Underlying().Kind != ctype.Void {
		s.conform(s.Derive(t, out), function.Elem, flowsOut, depth)
	}
}

// declareFields says that a term is a struct with the scalar fields of a declared one. The code of a
// function that gets it by reference shows only the pointer.
func (s *scope) declareFields(t term, record *ctype.Type) {
	const most = 64
	for _, member := range record.Fields[:min(len(record.Fields), most)] {
		u := member.Type.Underlying()
		isScalar := u.Kind != ctype.Array && !u.IsRecord() && member.BitSize == 0
		if isScalar && u.Size > 0 && member.Offset < maxOffset {
			s.conform(s.Derive(t, field(int32(u.Size), member.Offset)), member.Type, false, 0)
		}
	}
}

// keepWritable keeps const from the pointers that a library hands a function without it, though the function may only read them.
func (s *scope) keepWritable(function *ctype.Type) {
	for i, param := range function.Params {
		if u := param.Type.Underlying(); u.Kind == ctype.Pointer && !u.Const {
			s.subtype(s.Derive(s.Self(), in(int32(i))), s.Constant(constraint.Written))
		}
	}
}

// prototype adds what is declared of a function. An import has its type as its callers see it.
// A function of the program has it from the inside too.
func (s *scope) prototype(f *flow.Function) {
	s.spelled(f)
	t := f.Expected
	if f.Known != nil {
		t = f.Known.Type.Underlying()
	}
	if t == nil {
		return
	}
	for i, param := range t.Params[:min(len(t.Params), len(s.Ins))] {
		s.Ins[i].Name = param.Name
	}
	if !f.Imported && !f.IsReplaced() {
		s.signature(s.Self(), t, false, 0)
	}
	if f.Known == nil {
		s.keepWritable(t)
		return
	}
	s.signature(s.Self(), t, true, 0)
	for _, param := range f.Params {
		if param.Indirect {
			s.declareFields(s.Derive(s.Self(), in(param.Of)), t.Params[param.Of].Type.Underlying())
		}
	}
	existential := map[string]term{}
	path := func(p constraint.Path) term {
		base, ok := existential[p.Base]
		switch a, isAtom := s.out.Lattice.Lookup(p.Base); {
		case p.Base == "self":
			base = s.Self()
		case strings.HasPrefix(p.Base, "#") || isAtom && a.Builtin():
			base = s.Constant(s.out.Lattice.Intern(p.Base))
		case !ok:
			base = s.local(0)
			existential[p.Base] = base
		}
		return s.Derive(base, p.Labels...)
	}
	for _, r := range f.Known.Scheme {
		s.subtype(path(r.Left), path(r.Right))
	}
}
