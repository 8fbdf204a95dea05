package saturate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// Entails reports whether a program's constraints entail a query such as "a.load ⊑ b" or
// "VAR a.load". The names of the query decide its scope, unless it ends with "in SCOPE".
func Entails(ctx context.Context, p *constraint.Program, query string) (bool, error) {
	q, err := constraint.ParseQuery(query)
	if err != nil {
		return false, fmt.Errorf("query %q: %w", query, err)
	}
	proc, err := findScope(p, q)
	if err != nil {
		return false, fmt.Errorf("query %q: %w", query, err)
	}

	// Any procedure can constrain a global, and the scope may not call a function that is named.
	procs := []int{proc}
	global := globalIndex(p, q.Left.Base) >= 0 || globalIndex(p, q.Right.Base) >= 0
	for i, other := range p.Procedures {
		named := other.Name == q.Left.Base || other.Name == q.Right.Base
		if named {
			_, local := p.Find(proc, other.Name)
			named = !local
		}
		if i != proc && (named || global && usesGlobals(other)) {
			procs = append(procs, i)
		}
	}
	a := &Automaton{graph: newGraph(ctx, p)}
	selves, terms := a.instantiate(procs)
	if a.err != nil {
		return false, a.err
	}
	base := func(name string) nodeID {
		if t, ok := p.Find(proc, name); ok {
			return terms[t]
		}
		if self, ok := selves[procedureIndex(p, name)]; ok {
			return self
		}
		if i := globalIndex(p, name); i >= 0 {
			return a.global(int32(i))
		}
		atom, _ := p.Lattice.Lookup(name) // findScope has refused any other name
		return a.constant(atom)
	}
	left, right := base(q.Left.Base), base(q.Right.Base)
	if a.inferShapes(); q.Exists {
		return a.exists(left, q.Left.Labels), a.err
	}
	a.start()
	holds := a.err == nil && a.entails(left, q.Left.Labels, right, q.Right.Labels)
	return holds, a.err
}

func globalIndex(p *constraint.Program, name string) int {
	return slices.IndexFunc(p.Globals, func(g constraint.Global) bool { return g.Name == name })
}

func procedureIndex(p *constraint.Program, name string) int {
	return slices.IndexFunc(p.Procedures, func(s *constraint.Procedure) bool { return s.Name == name })
}

func usesGlobals(p *constraint.Procedure) bool {
	return slices.ContainsFunc(p.Vars, func(v constraint.Var) bool { return v.Kind == constraint.Shared })
}

// findScope returns the procedure whose variables the query is about.
func findScope(p *constraint.Program, q constraint.Query) (int, error) {
	if len(p.Procedures) == 0 {
		return 0, errors.New("there are no constraints to ask about")
	}
	// Atoms and globals mean the same everywhere, so only the other names tell scopes apart.
	var names []string
	for _, path := range []constraint.Path{q.Left, q.Right} {
		if _, atom := p.Lattice.Lookup(path.Base); (!atom || path.Labels != nil) && globalIndex(p, path.Base) < 0 {
			names = append(names, path.Base)
		}
	}
	lacks := func(proc int) func(string) bool {
		return func(name string) bool {
			_, ok := p.Find(proc, name)
			return !ok && p.Procedures[proc].Name != name
		}
	}
	if q.Scope != "" {
		proc := procedureIndex(p, q.Scope)
		if proc < 0 {
			return 0, fmt.Errorf("no scope is named %q", q.Scope)
		}
		if i := slices.IndexFunc(names, lacks(proc)); i >= 0 {
			return 0, fmt.Errorf("%q has no variable %q", q.Scope, names[i])
		}
		return proc, nil
	}

	var scopes, named []int
	for proc, s := range p.Procedures {
		if slices.ContainsFunc(names, lacks(proc)) {
			continue
		}
		if s.Name == constraint.TopLevel {
			return proc, nil
		}
		if scopes = append(scopes, proc); slices.Contains(names, s.Name) {
			named = append(named, proc)
		}
	}
	switch {
	case len(named) > 0:
		return named[0], nil
	case len(scopes) == 1 || len(names) == 0:
		return scopes[0], nil
	case len(scopes) > 1:
		first := constraint.Path{Base: p.Procedures[scopes[0]].Name}
		return 0, fmt.Errorf("%d scopes have these names: end the query with the one you mean, such as \"in %s\"", len(scopes), first)
	}
	for _, name := range names {
		known := false
		for proc := range p.Procedures {
			known = known || !lacks(proc)(name)
		}
		if !known {
			return 0, fmt.Errorf("no variable, function, global or atom is named %q", name)
		}
	}
	if proc := procedureIndex(p, names[0]); proc >= 0 && procedureIndex(p, names[1]) >= 0 {
		return proc, nil
	}
	return 0, fmt.Errorf("no scope has both %q and %q", names[0], names[1])
}
