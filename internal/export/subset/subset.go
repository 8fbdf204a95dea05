// Package subset picks a part of a program: one function, or one type and its users.
// A part shares its functions, globals and types with the whole.
package subset

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/suggest"
)

// FindFunction finds a function by its name, its C identifier, its demangled or suggested name, or an address
// within it such as 0x401000. The error offers near matches.
func FindFunction(p *ctype.Program, query string) (*ctype.Function, error) {
	for _, f := range p.Functions {
		if f.Name == query {
			return f, nil
		}
	}
	if digits, ok := strings.CutPrefix(strings.ToLower(query), "0x"); ok {
		if address, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return functionAt(p, address)
		}
	}
	names := cname.Assign(p)
	var candidates []string
	for _, f := range p.Functions {
		qualified, _, _ := strings.Cut(f.Demangled, "(")
		if query != "" && (query == names.Function(f) || query == f.Suggested.Or("") || query == f.Demangled || query == qualified) {
			return f, nil
		}
		candidates = append(candidates, f.Name, f.Suggested.Or(qualified))
	}
	for _, f := range p.Imports {
		if f.Name == query {
			return nil, fmt.Errorf("%q is imported, not defined here", query)
		}
	}
	if address, err := strconv.ParseUint(query, 16, 64); err == nil {
		if _, err := functionAt(p, address); err == nil {
			candidates = []string{"0x" + query}
		}
	}
	return nil, fmt.Errorf("no function named %q%s", query, suggest.Hint(query, candidates))
}

func functionAt(p *ctype.Program, address uint64) (*ctype.Function, error) {
	distance := func(f *ctype.Function) uint64 { return max(f.Address, address) - min(f.Address, address) }
	var nearest, holder *ctype.Function
	for _, f := range p.Functions {
		if !f.HasAddress {
			continue
		}
		if nearest == nil || distance(f) < distance(nearest) {
			nearest = f
		}
		if holds(f, address) && (holder == nil || f.Address > holder.Address) {
			holder = f
		}
	}
	switch {
	case holder != nil:
		return holder, nil
	case nearest == nil:
		return nil, fmt.Errorf("no function at %#x: none has an address", address)
	}
	return nil, fmt.Errorf("no function at %#x; the nearest is %.80q at %#x", address, nearest.Name, nearest.Address)
}

func holds(f *ctype.Function, address uint64) bool {
	return f.HasAddress && address >= f.Address && address-f.Address < max(f.Size, 1)
}

// Function returns the part of p that is f, the types that it reaches and its warnings.
func Function(p *ctype.Program, f *ctype.Function) *ctype.Program {
	part := &ctype.Program{Target: p.Target, Functions: []*ctype.Function{f}}
	for _, w := range p.Warnings {
		if holds(f, w.Address) {
			part.Warnings = append(part.Warnings, w)
		}
	}
	return part
}

// FindType finds a struct, union, enum or typedef by its name, its C identifier or its suggested name,
// with or without its keyword. The error offers near matches.
func FindType(p *ctype.Program, query string) (*ctype.Type, error) {
	names := cname.Assign(p)
	var candidates []string
	var namesake *ctype.Type
	for _, t := range cname.Reachable(p) {
		if t.Name == "" && !t.IsRecord() && t.Kind != ctype.Enum || names.Inline(t) {
			continue
		}
		name := strings.TrimPrefix(query, t.Kind.String()+" ")
		if name == names.Type(t) {
			return t, nil
		}
		if (name == t.Name || name == t.Suggested.Or("")) && name != "" && namesake == nil {
			namesake = t
		}
		candidates = append(candidates, names.Type(t), t.Suggested.Or(""))
	}
	if namesake != nil {
		return namesake, nil
	}
	bare := query[strings.LastIndexByte(query, ' ')+1:]
	return nil, fmt.Errorf("no type named %q%s", query, suggest.Hint(bare, candidates))
}

// Type returns the part of p that is t and the functions and globals whose declarations or stack
// variables mention it. A mention inside another record does not count.
func Type(p *ctype.Program, t *ctype.Type) *ctype.Program {
	mentions := mentioners(p, t)
	part := &ctype.Program{Target: p.Target, Types: []*ctype.Type{t}}
	for _, f := range p.Functions {
		uses := mentions[f.Type]
		for _, l := range f.Locals {
			uses = uses || mentions[l.Type]
		}
		if uses {
			part.Functions = append(part.Functions, f)
		}
	}
	for _, g := range p.Globals {
		if mentions[g.Type] {
			part.Globals = append(part.Globals, g)
		}
	}
	return part
}

// mentioners returns t and the types that are derived from it.
func mentioners(p *ctype.Program, t *ctype.Type) map[*ctype.Type]bool {
	users := map[*ctype.Type][]*ctype.Type{}
	work := []*ctype.Type{t}
	for _, u := range cname.Reachable(p) {
		users[u.Elem] = append(users[u.Elem], u)
		for _, param := range u.Params {
			users[param.Type] = append(users[param.Type], u)
		}
		if t.Kind == ctype.Typedef && u.Kind == t.Kind && u.Name == t.Name { // a copy with other tags
			work = append(work, u)
		}
	}
	found := map[*ctype.Type]bool{}
	for ; len(work) > 0; work = work[1:] {
		if u := work[0]; !found[u] {
			found[u] = true
			work = append(work, users[u]...)
		}
	}
	return found
}
