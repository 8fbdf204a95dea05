package profile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// New lays users' declarations and overlay over the built-in profile of the declarations' target.
// It takes both for its own.
func New(declared *ctype.Program, overlay *Overlay) (*Profile, error) {
	p := Builtin(declared.Target)
	p.declared, p.overlay = declared, overlay
	for _, f := range slices.Concat(declared.Imports, declared.Functions) {
		if old := p.functions[f.Name]; old == nil || f.Source == nil || !f.Source.Static {
			p.functions[f.Name] = f
		}
	}
	for _, g := range declared.Globals {
		p.globals[g.Name] = g
	}
	p.shareTypes()
	for _, name := range slices.Sorted(maps.Keys(overlay.facts)) {
		facts := overlay.facts[name]
		if f := p.Function(name); f == nil {
			declared.Warnings = append(declared.Warnings, ctype.Warning{
				Message: fmt.Sprintf("%s: skipped %q: no profile declares it", facts.at, name)})
		} else if err := facts.check(f.Type); err != nil {
			return nil, fmt.Errorf("%s: function %q %w", facts.at, name, err)
		}
	}
	if err := p.checkOrder(); err != nil {
		return nil, err
	}
	return p, nil
}

// shareTypes gives a type that both users and the library name one identity: the users', unless
// theirs is only a forward declaration.
func (p *Profile) shareTypes() {
	for _, t := range link.Reached(p.declared) {
		if t.Name != "" && !link.Opaque(t) {
			p.types[link.Name(t)] = t
		}
	}
	types := link.Rewrite(p.declared, func(t *ctype.Type) *ctype.Type {
		if t.Name == "" || !link.Opaque(t) {
			return t
		}
		if known := p.Type(link.Name(t)); known != nil {
			return known
		}
		p.types[link.Name(t)] = t
		return t
	})
	link.Resize(types)
}

// checkOrder refuses a hierarchy with a cycle. A typedef counts as a subtype of its target.
func (p *Profile) checkOrder() error {
	lattice := constraint.NewLattice()
	above := map[string][]string{}
	for _, edge := range p.Order() {
		above[edge[0]] = append(above[edge[0]], edge[1])
	}
	var path []string
	finished := map[string]bool{}
	var climb func(name string) error
	climb = func(name string) error {
		if done, seen := finished[name]; done {
			return nil
		} else if seen {
			cycle := strings.Join(append(path[slices.Index(path, name):], name), " <: ")
			return fmt.Errorf("%s: the hierarchy is inconsistent: %s", strings.Join(p.overlay.files, ", "), cycle)
		}
		finished[name], path = false, append(path, name)
		supers := slices.Clone(above[name])
		if atom, ok := lattice.Lookup(name); ok {
			for _, parent := range lattice.Parents(atom) {
				supers = append(supers, lattice.Name(parent))
			}
		} else if t := p.Type(name); t != nil && t.Kind == ctype.Typedef && t.Elem.Kind == ctype.Typedef && t.Elem.Name != name {
			supers = append(supers, t.Elem.Name)
		}
		for _, super := range supers {
			if err := climb(super); err != nil {
				return err
			}
		}
		finished[name], path = true, path[:len(path)-1]
		return nil
	}
	for _, edge := range p.overlay.order {
		if err := climb(edge[0]); err != nil {
			return err
		}
	}
	return nil
}
