package constraint

import "github.com/retyper/retyper/internal/graph"

// Builder adds variables and terms to a procedure, keeping each distinct.
type Builder struct {
	*Procedure
	kin     []kin                 // by term
	derived map[derivation]TermID // the children that are not listed in kin
	unique  map[Var]TermID
}

// kin lists the first few children of a term, which is all that most have. 0 ends a list.
type kin struct{ child, sibling TermID }

const listedChildren = 8

// reusable is the most variables of a procedure whose memory serves the next.
const reusable = 1 << 10

type derivation struct {
	parent TermID
	label  Label
}

// Start points the builder at a procedure that has no variables yet. A builder can be reused.
func (b *Builder) Start(p *Procedure) {
	// Clearing costs as much as the largest procedure so far, so large maps are dropped.
	if b.derived == nil || len(b.derived) > reusable || len(b.unique) > reusable {
		b.derived, b.unique = map[derivation]TermID{}, map[Var]TermID{}
	}
	clear(b.derived)
	clear(b.unique)
	b.Procedure, b.kin = p, b.kin[:0]
}

// Fresh adds a base variable.
func (b *Builder) Fresh(v Var) TermID {
	b.Vars = graph.Push(b.Vars, v)
	return b.add(Term{Parent: NoTerm, Var: int32(len(b.Vars) - 1)})
}

func (b *Builder) add(t Term) TermID {
	b.Terms, b.kin = graph.Push(b.Terms, t), graph.Push(b.kin, kin{})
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
		t = b.child(t, l)
	}
	return t
}

func (b *Builder) child(parent TermID, l Label) TermID {
	listed := 0
	for id := b.kin[parent].child; id != 0; id, listed = b.kin[id].sibling, listed+1 {
		if b.Terms[id].Label == l {
			return id
		}
	}
	if listed == listedChildren {
		if id, ok := b.derived[derivation{parent, l}]; ok {
			return id
		}
	}
	id := b.add(Term{Parent: parent, Var: b.Terms[parent].Var, Label: l})
	if listed == listedChildren {
		b.derived[derivation{parent, l}] = id
	} else {
		b.kin[id].sibling, b.kin[parent].child = b.kin[parent].child, id
	}
	return id
}
