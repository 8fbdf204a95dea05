package pack

import (
	"path"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Choose returns the packs of a binary that names some libraries and imports some symbols.
//
// A name that a pack declares is no proof, since many a library has a crc32 or a refresh. It takes
// the library's file name, or an import with one of its prefixes: a Python module names no library.
func Choose(t ctype.Target, libraries, imports []string) (chosen []*Pack) {
	for _, p := range All() {
		if slices.ContainsFunc(libraries, p.IsLibrary) || slices.ContainsFunc(imports, func(name string) bool { return p.Owns(t, name) }) {
			chosen = append(chosen, p)
		}
	}
	return slices.DeleteFunc(slices.Clone(chosen), func(p *Pack) bool {
		_, exists := p.Layer(t)
		return !exists || slices.ContainsFunc(chosen, func(other *Pack) bool { return slices.Contains(p.Words[Unless], other.Name) })
	})
}

// IsLibrary reports whether a file is the pack's library.
func (p *Pack) IsLibrary(file string) bool { return Match(p.Words[Libraries], strings.ToLower(file)) }

// Owns reports whether the pack declares a name that can be no other library's.
func (p *Pack) Owns(t ctype.Target, name string) bool {
	if !slices.ContainsFunc(p.Words[Prefixes], func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
		return false
	}
	layer, exists := p.Layer(t)
	return exists && layer.Declares(name)
}

// Match reports whether a name matches a list of patterns, as the shell reads them.
// The last that matches decides, and one that starts with ! decides against.
func Match(patterns []string, name string) (matches bool) {
	for _, pattern := range patterns {
		pattern, negated := strings.CutPrefix(pattern, "!")
		if ok, _ := path.Match(pattern, name); ok {
			matches = !negated
		}
	}
	return matches
}

// Closure returns packs without repeats, each after those that it requires.
func Closure(packs ...*Pack) (all []*Pack) {
	var add func(p *Pack)
	add = func(p *Pack) {
		if slices.Contains(all, p) {
			return
		}
		for _, other := range All() {
			if slices.Contains(p.Words[Requires], other.Name) {
				add(other)
			}
		}
		all = append(all, p)
	}
	for _, p := range packs {
		add(p)
	}
	return all
}
