package generate

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/profile"
)

// declareClasses adds the classes, and for each that has a vtable the atom of a pointer to it.
func (p *program) declareClasses() {
	if p.Cxx == nil {
		return
	}
	p.out.Classes = p.Cxx.Classes
	for _, c := range p.out.Classes {
		if c.Tables != nil {
			_ = p.out.Lattice.Order(p.out.Lattice.Intern(constraint.ClassPrefix+c.Name+"*"), constraint.Pointer) // it is new
		}
	}
}

func (p *program) classAtom(class int32) constraint.Atom {
	a, _ := p.out.Lattice.Lookup(constraint.ClassPrefix + p.out.Classes[class].Name + "*")
	return a
}

// spelled adds what a mangled name or a vtable says of parameters.
func (s *scope) spelled(f *flow.Function) {
	for _, spelled := range f.Spelled {
		i := slices.IndexFunc(f.Params, func(p flow.Param) bool { return p.Loc == spelled.Loc })
		if i < 0 || f.Params[i].Of < 0 {
			continue
		}
		formal, param := &s.Ins[f.Params[i].Of], s.Derive(s.Self(), in(f.Params[i].Of))
		t, text := s.resolve(spelled.Type)
		formal.Name, formal.Type = spelled.Name, text
		switch {
		case t.Kind == ctype.Unknown:
		case t.Kind == ctype.Pointer && (text == "" || spelled.Name == "this" && s.Cxx.Signatures[f.Symbol] == nil):
			s.subtype(param, s.Constant(constraint.Pointer)) // it may or may not be written through
		case f.Imported:
			s.conform(param, t, false, 0)
		default:
			s.conform(param, t, false, 0)
			s.conform(param, t, true, 0)
		}
	}
}

// spellResult notes the result that the name of a template gives.
func (s *scope) spellResult(f *flow.Function, proc *constraint.Procedure) {
	if s.Cxx == nil || f.Known != nil || len(proc.Outs) != 1 {
		return
	}
	signature := s.Cxx.Signatures[f.Symbol]
	if signature != nil && signature.Result != nil && signature.Result.Size == int64(proc.Outs[0].Size) {
		_, proc.Outs[0].Type = s.resolve(signature.Result)
	}
}

// resolve returns a C type that stands for a spelled one, and its name as a formal's Type.
// A struct of the C library is itself. A class is void, since lowering finds its fields.
func (s *scope) resolve(t *ctype.Type) (*ctype.Type, string) {
	base, stars := t, ""
	for ; base.Kind == ctype.Pointer; base = base.Elem {
		stars += "*"
	}
	var text string
	switch base.Kind {
	case ctype.Unknown:
		return t, ""
	case ctype.Void:
		text = "void" + stars
	case ctype.Struct:
		name := base.Name
		if base = s.Profile.Type("struct " + name); base == nil || s.Cxx.HasMembers(name) {
			base, text = &ctype.Type{Kind: ctype.Void}, constraint.ClassPrefix+name+stars
		}
	}
	for range stars {
		base = &ctype.Type{Kind: ctype.Pointer, Size: t.Size, Elem: base}
	}
	if stars != "" {
		base.Const = t.Const
	}
	if a, ok := profile.Atom(s.out.Lattice, base); ok && text == "" {
		text = s.out.Lattice.Name(a)
	}
	if t.Const && text != "" {
		text = "const " + text
	}
	return base, text
}

// storesTable handles a store of the address of a vtable, which is what ties an object to its class.
func (g *generator) storesTable(t term, offset int64, value flow.Value, size uint8) bool {
	if g.Cxx == nil || size != g.word {
		return false
	}
	x := g.narrowed(value, size)
	table, ok := g.Cxx.TableAt(uint64(x.offset))
	if x.root != absolute || !ok {
		return false
	}
	g.is(g.Derive(t, store, field(int32(size), offset)), constraint.Pointer)
	if table.Offset != 0 || offset < 0 {
		return true
	}
	if offset != 0 {
		inner := g.local(g.word)
		g.emit(constraint.Constraint{Left: t, Right: inner, Offset: int32(offset)})
		t = inner
	} else if len(g.f.Params) > 0 && g.Ins[0].Name == "" && g.Cxx.Signatures[g.f.Symbol] == nil && g.terms[g.f.Params[0].Value] == t+1 {
		g.Ins[0].Name = "this"
	}
	g.is(t, g.classAtom(table.Class))
	return true
}

// classData reports whether a global is a vtable, whose functions the classes list already.
// One that begins with the address of a vtable is an object of that class.
func (s *initialiser) classData(g constraint.Global, self term) bool {
	if s.Cxx == nil || g.Address == 0 {
		return false
	}
	first, relocated := s.Image.PointerAt(g.Address)
	if !relocated && !s.Image.Relocatable {
		first, _ = s.Image.Uint(g.Address, int(s.word))
	}
	if table, ok := s.Cxx.TableAt(first); ok && table.Offset == 0 && !strings.HasPrefix(g.Name, "_ZT") {
		s.subtype(s.Constant(s.classAtom(table.Class)), self)
	}
	return cxx.IsTable(g.Name) || strings.HasPrefix(g.Name, "_ZTI")
}
