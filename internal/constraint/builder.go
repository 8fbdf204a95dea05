package constraint

// Builder adds variables and terms to a procedure, keeping each distinct.
type Builder struct {
	*Procedure
	derived map[derivation]TermID
	unique  map[Var]TermID
}

type derivation struct {
	parent TermID
	label  Label
}

// Start points the builder at a procedure that has no variables yet. A builder can be reused.
func (b *Builder) Start(p *Procedure) {
	// Clearing costs as much as the largest procedure so far, so large maps are dropped.
	const reusable = 1 << 10
	if b.derived == nil || len(b.derived) > reusable || len(b.unique) > reusable {
		b.derived, b.unique = map[derivation]TermID{}, map[Var]TermID{}
	}
	clear(b.derived)
	clear(b.unique)
	b.Procedure = p
}

// Fresh adds a base variable.
func (b *Builder) Fresh(v Var) TermID {
	b.Vars = append(b.Vars, v)
	b.Terms = append(b.Terms, Term{Parent: NoTerm, Var: int32(len(b.Vars) - 1)})
	return TermID(len(b.Terms) - 1)
}

// Unique returns the base variable equal to v, adding it if there is none.
func (b *Builder) Unique(v Var) TermID {
	t, ok := b.unique[v]
	if !ok {
		t = b.Fresh(v)
		b.unique[v] = t
	}
	return t
}

// Self returns the variable of the procedure itself.
func (b *Builder) Self() TermID { return b.Unique(Var{Kind: Self}) }

// Constant returns the variable of a lattice atom.
func (b *Builder) Constant(a Atom) TermID { return b.Unique(Var{Kind: Constant, Ref: int32(a)}) }

// Derive returns the term t.labels.
func (b *Builder) Derive(t TermID, labels ...Label) TermID {
	for _, l := range labels {
		key := derivation{t, l}
		child, ok := b.derived[key]
		if !ok {
			child = TermID(len(b.Terms))
			b.Terms = append(b.Terms, Term{Parent: t, Var: b.Terms[t].Var, Label: l})
			b.derived[key] = child
		}
		t = child
	}
	return t
}
