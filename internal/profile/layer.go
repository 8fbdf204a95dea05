package profile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/profile/pack"
)

// New lays users' declarations and overlay over the built-in profile of the declarations' target
// and of some packs. It takes both for its own.
func New(declared *ctype.Program, overlay *Overlay, packs ...*pack.Pack) (*Profile, error) {
	p := Builtin(declared.Target, packs...)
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
// theirs is a forward declaration that belongs to the library.
func (p *Profile) shareTypes() {
	for _, t := range link.Reached(p.declared) {
		if t.Name != "" && !link.Opaque(t) {
			p.types[link.Name(t)] = t
		}
	}
	borrowed := p.libraryRecords()
	types := link.Rewrite(p.declared, func(t *ctype.Type) *ctype.Type {
		if t.Name == "" || !link.Opaque(t) {
			return t
		}
		if known := p.types[link.Name(t)]; known != nil {
			return known
		}
		if known := p.library.Type(link.Name(t)); known != nil && borrowed(t) {
			return known
		}
		p.types[link.Name(t)] = t
		return t
	})
	link.Resize(types)
}

// libraryRecords returns a test of whether a record that users only declare is the library's of that tag.
// A tag alone is no proof: struct entry and struct group are glibc's, and those of many a program too.
// It takes a reserved tag such as _IO_FILE, or a function of the library that users declare with it.
func (p *Profile) libraryRecords() func(*ctype.Type) bool {
	inPrototypes := map[*ctype.Type]bool{}
	for _, f := range slices.Concat(p.declared.Imports, p.declared.Functions) {
		if !p.library.HasFunction(f.Name) {
			continue
		}
		for _, param := range append([]ctype.Param{{Type: f.Type.Underlying().Elem}}, f.Type.Underlying().Params...) {
			if u := param.Type.Underlying(); u.Kind == ctype.Pointer {
				inPrototypes[u.Elem.Underlying()] = true
			}
		}
	}
	return func(t *ctype.Type) bool {
		return inPrototypes[t] || strings.HasPrefix(t.Name, "_") || wellKnownTags[t.Name]
	}
}

// wellKnownTags are those that headers declare so as not to include the library's, and that no program takes for its own.
var wellKnownTags = map[string]bool{"stat": true, "stat64": true, "tm": true, "timespec": true, "timeval": true, "iovec": true,
	"sockaddr": true, "sockaddr_in": true, "sockaddr_in6": true, "sockaddr_storage": true, "addrinfo": true, "msghdr": true,
	"dirent": true, "termios": true, "pollfd": true, "rusage": true, "sigaction": true}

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
