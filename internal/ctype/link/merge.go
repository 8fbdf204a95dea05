package link

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// Merge joins programs of one target. Named types that are spelled alike become one, and an
// opaque record becomes the first definition of its tag. Of two declarations of a function or
// variable the later wins, except that a C prototype never displaces a definition.
func Merge(target ctype.Target, programs ...*ctype.Program) *ctype.Program {
	all := &ctype.Program{Target: target}
	warned := map[ctype.Warning]bool{}
	for _, p := range programs {
		all.Functions = append(all.Functions, p.Functions...)
		all.Imports = append(all.Imports, p.Imports...)
		all.Globals = append(all.Globals, p.Globals...)
		all.Types = append(all.Types, p.Types...)
		all.Sources = append(all.Sources, p.Sources...)
		for _, w := range p.Warnings {
			if !warned[w] {
				all.Warnings, warned[w] = append(all.Warnings, w), true
			}
		}
	}
	all.Sources = distinct(all.Sources)
	mergeTypes(all)
	ofFunction := func(f *ctype.Function) symbol { return symbol{f.Name, f.Address, f.Source} }
	shareBounds(all.Functions)
	all.Functions, all.Imports = mergeSymbols(all.Functions, ofFunction), mergeSymbols(all.Imports, ofFunction)
	all.Globals = mergeSymbols(all.Globals, func(g *ctype.Global) symbol { return symbol{g.Name, g.Address, g.Source} })
	return all
}

// KeepBounds gives the array parameters of a function type the bounds of another declaration, where those are larger.
func KeepBounds(function, other *ctype.Type) {
	for i := range min(len(function.Params), len(other.Params)) {
		if bound := other.Params[i].Bound; bound > function.Params[i].Bound {
			function.Params[i].Bound = bound
		}
	}
}

// shareBounds lets a C definition keep the array bounds that only a prototype states.
func shareBounds(functions []*ctype.Function) {
	definitions := map[string]*ctype.Function{}
	for _, f := range functions {
		if f.Source != nil && f.Source.Defined && !f.Source.Static {
			definitions[f.Name] = f
		}
	}
	for _, f := range functions {
		if definition := definitions[f.Name]; definition != nil && f.Source != nil && !f.Source.Defined {
			KeepBounds(definition.Type, f.Type)
		}
	}
}

func mergeTypes(p *ctype.Program) {
	d := digests{definitions: map[string]*ctype.Type{}, known: map[view]digest{}}
	types := Reached(p)
	for _, t := range slices.Backward(types) {
		if t.IsRecord() && t.Name != "" && !Opaque(t) {
			d.definitions[Name(t)] = t
		}
	}
	first := map[digest]*ctype.Type{}
	canonical := map[*ctype.Type]*ctype.Type{}
	for _, t := range types {
		canonical[t] = t
		if t.Name != "" || len(t.Enumerators) > 0 {
			key := d.of(view{t, true})
			if first[key] == nil {
				first[key] = d.resolve(t)
			}
			if canonical[t] = first[key]; t != first[key] {
				first[key].Units = append(first[key].Units, t.Units...)
			}
		}
	}
	Resize(Rewrite(p, func(t *ctype.Type) *ctype.Type { return canonical[t] }))
	p.Types = distinct(p.Types)
}

// Alike reports whether two types are spelled the same, apart from the names of parameters.
// Types that are too intricate to compare count as different.
func Alike(a, b *ctype.Type) bool {
	steps := 256
	var alike func(a, b *ctype.Type) bool
	alike = func(a, b *ctype.Type) bool {
		if steps--; a == b || a == nil || b == nil || steps < 0 {
			return a == b
		}
		sameHead := a.Kind == b.Kind && a.Name == b.Name && a.Spelling == b.Spelling
		if a.Name != "" || a.IsRecord() {
			return sameHead && a.Name != "" && (a.Size == b.Size || a.Size*b.Size == 0)
		}
		sameShape := a.Size == b.Size && a.Variadic == b.Variadic && a.Convention == b.Convention
		return sameHead && sameShape && alike(a.Elem, b.Elem) &&
			slices.EqualFunc(a.Params, b.Params, func(p, q ctype.Param) bool { return alike(p.Type, q.Type) })
	}
	return alike(a, b)
}

func distinct[T comparable](list []T) []T {
	seen := map[T]bool{}
	return slices.DeleteFunc(list, func(item T) bool {
		defer func() { seen[item] = true }()
		return seen[item]
	})
}

type digest [sha256.Size]byte

// view is a type as a digest sees it. Only the outermost records show their members; those
// further in count by tag and size, which cuts every cycle that C can write.
type view struct {
	*ctype.Type
	outermost bool
}

type digests struct {
	definitions map[string]*ctype.Type
	known       map[view]digest
}

func (d *digests) resolve(t *ctype.Type) *ctype.Type {
	if Opaque(t) && d.definitions[Name(t)] != nil {
		return d.definitions[Name(t)]
	}
	return t
}

func (d *digests) of(v view) digest {
	v.Type = d.resolve(v.Type)
	if sum, ok := d.known[v]; ok {
		return sum
	}
	d.known[v] = digest{} // other formats can write a cycle with no tag in it
	text := fmt.Appendln(nil, v.Kind, v.Sign, v.Const, v.Variadic, v.Name, v.Spelling, v.Count, v.Enumerators, v.Tags, v.Convention)
	if v.Kind != ctype.Typedef {
		text = fmt.Appendln(text, v.Size)
	}
	if v.Elem != nil {
		text = fmt.Appendf(text, "%d %s", v.ElemQual, d.of(view{v.Elem, v.outermost}))
	}
	for _, p := range v.Params {
		text = fmt.Appendf(text, "%s", d.of(view{p.Type, v.outermost}))
	}
	if v.outermost || v.Name == "" {
		for _, f := range v.Fields {
			text = fmt.Appendf(text, "%q %d %d %d %d %s", f.Name, f.Offset, f.BitOffset, f.BitSize, f.Qual, d.of(view{f.Type, false}))
		}
	}
	d.known[v] = sha256.Sum256(text)
	return d.known[v]
}

type symbol struct {
	name    string
	address uint64
	source  *ctype.Source
}

func mergeSymbols[T any](list []T, describe func(T) symbol) []T {
	type key struct {
		name, body string
		address    uint64
	}
	var merged []T
	index := map[key]int{}
	for _, item := range list {
		s := describe(item)
		k := key{name: s.name, address: s.address}
		if s.source != nil && s.source.Static {
			if k.body = s.source.BodyHash; k.body == "" {
				k.body = s.source.Location
			}
		}
		i, ok := index[k]
		if ok && s.source != nil && s.source.BodyHash != "" {
			// Two programs in one compilation database each have a main.
			if old := describe(merged[i]).source; old != nil && old.BodyHash != "" && old.BodyHash != s.source.BodyHash {
				k.body = s.source.BodyHash
				i, ok = index[k]
			}
		}
		if !ok {
			index[k], merged = len(merged), append(merged, item)
			continue
		}
		old := describe(merged[i]).source
		if old == nil || s.source == nil {
			merged[i] = item
			continue
		}
		switch {
		case old.Defined && s.source.Defined:
			old.Units = append(old.Units, s.source.Units...)
		case s.source.Defined:
			merged[i] = item
		case !old.Defined:
			s.source.Units, merged[i] = append(s.source.Units, old.Units...), item
		}
	}
	for _, item := range merged {
		if source := describe(item).source; source != nil {
			source.Units = distinct(source.Units)
		}
	}
	return merged
}
