package constraint

import "strings"

// resolve gives a meaning to the names that the scopes do not declare themselves.
func (p *parser) resolve() error {
	for _, s := range p.scopes {
		if err := p.resolveScope(s); err != nil {
			return err
		}
	}
	if len(p.scopes) > 0 && p.scopes[0].topLevel {
		return p.addTopLevel(p.scopes[0])
	}
	return nil
}

func (p *parser) resolveScope(s *scope) error {
	lattice, procedures := p.program.Lattice, p.program.Procedures
	labelled := s.labelled()
	constants := map[Atom]bool{}
	constant := func(m mention) error {
		a := lattice.Intern(m.name)
		if constants[a] {
			return p.errorAt(m.offset, "atom %s has two names in this scope", spell(m.name))
		}
		constants[a], s.Vars[m.variable] = true, Var{Kind: Constant, Ref: int32(a)}
		return nil
	}
	for _, m := range s.links {
		v := &s.Vars[m.variable]
		if v.Kind == Constant {
			if err := constant(m); err != nil {
				return err
			}
			continue
		}
		callee := p.symbols[m.name]
		if callee.Kind != Instance || procedures[callee.Ref].Kind == Initialiser {
			return p.errorAt(m.offset, "no function or external is named %s", spell(m.name))
		}
		v.Ref = callee.Ref
	}
	for _, m := range s.free {
		v := &s.Vars[m.variable]
		symbol, isSymbol := p.symbols[m.name]
		_, isAtom := lattice.Lookup(m.name)
		switch {
		case !isSymbol:
			// With labels, a name such as ptr or code is the author's own variable.
			if (isAtom || strings.HasPrefix(m.name, "#")) && !labelled[m.variable] {
				if err := constant(m); err != nil {
					return err
				}
			}
		case symbol.Kind == Shared:
			*v = symbol
		case procedures[symbol.Ref] == s.Procedure:
			*v = Var{Kind: Self}
		case procedures[symbol.Ref].Kind != Initialiser:
			v.Kind, v.Ref = Instance, symbol.Ref
		}
	}
	return nil
}

// labelled says which variables have derived type variables.
func (p *Procedure) labelled() []bool {
	labelled := make([]bool, len(p.Vars))
	for _, t := range p.Terms {
		if t.Parent != NoTerm {
			labelled[t.Var] = true
		}
	}
	return labelled
}

// Operands returns the terms that the constraint's kind uses.
func (c *Constraint) Operands() []TermID {
	all := [...]TermID{c.Left, c.Right, c.Result}
	switch c.Kind {
	case Subtype:
		return all[:2]
	case Add, Sub:
		return all[:]
	}
	return all[:1]
}

// Find returns the base variable that text calls name in procedure proc.
func (p *Program) Find(proc int, name string) (TermID, bool) {
	s, number := p.Procedures[proc], generatedNumber(name)
	found := NoTerm
	for id, t := range s.Terms {
		if t.Parent != NoTerm {
			continue
		}
		v := s.Vars[t.Var]
		switch text, implicit := p.implicitName(s, v); {
		case !implicit && v.Name == name && name != "":
			return TermID(id), true
		case implicit && text == name && (found == NoTerm || v.Kind != Constant),
			!implicit && v.Name == "" && int(t.Var)+1 == number && found == NoTerm:
			found = TermID(id)
		}
	}
	return found, found != NoTerm
}

// implicitName returns the program-wide name of a variable that needs no declaration.
func (p *Program) implicitName(s *Procedure, v Var) (name string, ok bool) {
	switch v.Kind {
	case Self:
		return s.Name, true
	case Shared:
		return p.Globals[v.Ref].Name, true
	case Constant:
		return p.Lattice.Name(Atom(v.Ref)), true
	}
	return "", false
}
