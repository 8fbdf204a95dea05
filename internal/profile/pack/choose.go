package pack

import (
	"path"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Binary is what a file shows of the libraries that it uses.
type Binary struct {
	Target                      ctype.Target
	Kind                        string // as image.Subsystem
	Libraries, Imports, Exports []string
}

// Choose returns the packs of a binary.
//
// A name that a pack declares is no proof, since many a library has a crc32 or a refresh. It takes
// the library's file name, or an import with one of its prefixes: a Python module names no library.
func Choose(b Binary) (chosen []*Pack) {
	for _, p := range All() {
		if p.isUsedBy(b) {
			chosen = append(chosen, p)
		}
	}
	return slices.DeleteFunc(slices.Clone(chosen), func(p *Pack) bool {
		_, exists := p.Layer(b.Target)
		return !exists || slices.ContainsFunc(chosen, func(other *Pack) bool { return slices.Contains(p.Words[Unless], other.Name) })
	})
}

func (p *Pack) isUsedBy(b Binary) bool {
	isImported := slices.ContainsFunc(b.Imports, func(name string) bool { return p.owns(b.Target, name) || slices.Contains(p.Words[Imports], name) })
	isCalledBack := slices.ContainsFunc(b.Exports, func(name string) bool { return hasPrefix(name, p.Words[Exports]) })
	return isImported || isCalledBack || slices.ContainsFunc(b.Libraries, p.IsLibrary) || slices.Contains(p.Words[Kinds], b.Kind)
}

func hasPrefix(name string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// IsLibrary reports whether a file is the pack's library.
func (p *Pack) IsLibrary(file string) bool { return Match(p.Words[Libraries], strings.ToLower(file)) }

// owns reports whether the pack declares a name that can be no other library's.
func (p *Pack) owns(t ctype.Target, name string) bool {
	if !hasPrefix(name, p.Words[Prefixes]) {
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
