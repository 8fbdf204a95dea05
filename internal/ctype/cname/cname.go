// Package cname turns the names and types of a program into C text, the same way for every
// output format.
//
// Names in a program are arbitrary bytes. Assign gives each a C identifier that is valid, is no
// keyword or predefined macro, has at most MaxLength bytes and is unique in its C name space.
// A name that already has these properties is kept.
package cname

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
)

const (
	// maxNesting is how deep anonymous members nest before one gets a name. C promises 63.
	maxNesting = 16
	// maxNamesakes is how many different typedefs of one name are searched for a duplicate.
	maxNamesakes = 8
)

// Names holds the identifiers of one program. It is immutable and safe for concurrent use.
type Names struct {
	target     ctype.Target
	functions  map[*ctype.Function]*string
	globals    map[*ctype.Global]*string
	types      map[*ctype.Type]*string
	members    map[*ctype.Type][]string    // fields or enumerators
	inline     map[*ctype.Type]bool        // anonymous members
	duplicates map[*ctype.Type]*ctype.Type // typedef to the first one just like it
	holders    map[*ctype.Type]*ctype.Type // of unions
	underlying map[*ctype.Type]*ctype.Type
	suggests   bool
	typedefs   scope // a parameter of the same name would hide one from the next parameter
}

// Assign names everything in a program. The result depends on the program alone.
func Assign(p *ctype.Program) *Names { return assign(p, false) }

// AssignSuggested is Assign, but whatever has a suggested name goes by that.
func AssignSuggested(p *ctype.Program) *Names { return assign(p, true) }

// Suggestion returns s if these names follow suggestions, and otherwise nil.
func (n *Names) Suggestion(s *ctype.Suggestion) *ctype.Suggestion {
	if !n.suggests {
		return nil
	}
	return s
}

// request asks for a suggested name if there is one to follow, and otherwise for the plain one.
func (n *Names) request(plain string, s *ctype.Suggestion, fallback string, to *string) request {
	s = n.Suggestion(s)
	return request{s.Or(plain), fallback, to, s != nil}
}

func assign(p *ctype.Program, suggests bool) *Names {
	types := Reachable(p)
	n := &Names{
		suggests:   suggests,
		target:     p.Target,
		functions:  make(map[*ctype.Function]*string, len(p.Functions)+len(p.Imports)),
		globals:    make(map[*ctype.Global]*string, len(p.Globals)),
		types:      map[*ctype.Type]*string{},
		members:    map[*ctype.Type][]string{},
		inline:     map[*ctype.Type]bool{},
		duplicates: duplicateTypedefs(types),
		underlying: resolveTypedefs(types),
		holders:    findHolders(types),
		typedefs:   scope{},
	}
	if n.target.PointerSize != 4 {
		n.target.PointerSize = 8
	}
	n.assignFileScope(p, types)
	candidates := anonymousMembers(p, types)
	for _, t := range types { // a record comes before its anonymous members
		if t.IsRecord() && !n.inline[t] {
			scope{}.assign(n.fieldRequests(nil, t, candidates, 0, 0), nil)
		}
	}
	return n
}

func duplicateTypedefs(types []*ctype.Type) map[*ctype.Type]*ctype.Type {
	duplicates := map[*ctype.Type]*ctype.Type{}
	byName := map[string][]*ctype.Type{}
	for _, t := range types {
		if t.Kind != ctype.Typedef {
			continue
		}
		namesakes := byName[t.Name]
		i := slices.IndexFunc(namesakes, func(u *ctype.Type) bool {
			budget := maxCompared
			return sameInC(t, u, &budget)
		})
		if i >= 0 {
			duplicates[t] = namesakes[i]
		} else if len(namesakes) < maxNamesakes {
			byName[t.Name] = append(namesakes, t)
		}
	}
	return duplicates
}

func (n *Names) assignFileScope(p *ctype.Program, types []*ctype.Type) {
	var ordinary, tags []request
	ask := func(list *[]request, plain string, s *ctype.Suggestion, fallback string) *string {
		to := new(string)
		*list = append(*list, n.request(plain, s, fallback, to))
		return to
	}
	for _, f := range slices.Concat(p.Functions, p.Imports) {
		n.functions[f] = ask(&ordinary, f.Name, f.Suggested, "sub_"+strconv.FormatUint(f.Address, 16))
	}
	for _, g := range p.Globals {
		n.globals[g] = ask(&ordinary, g.Name, g.Suggested, "data_"+strconv.FormatUint(g.Address, 16))
	}
	// A nameless type borrows the name of its first typedef, or else of a field that has the type.
	alias := map[*ctype.Type]string{}
	for _, t := range slices.Backward(types) {
		for _, f := range t.Fields {
			if f.Type.Name == "" && (f.Type.IsRecord() || f.Type.Kind == ctype.Enum) {
				alias[f.Type] = f.Name
			}
		}
	}
	for _, t := range slices.Backward(types) {
		if t.Kind == ctype.Typedef {
			alias[t.Elem] = t.Name
		}
	}
	for _, t := range types {
		fallback := cmp.Or(alias[t], "anonymous")
		switch {
		case n.duplicates[t] != nil:
			n.types[t] = n.types[n.duplicates[t]]
		case t.IsRecord() || IsPlainEnum(t):
			n.types[t] = ask(&tags, t.Name, t.Suggested, fallback)
		case t.Kind == ctype.Typedef || t.Kind == ctype.Enum:
			n.types[t] = ask(&ordinary, t.Name, t.Suggested, fallback)
		}
		if t.Kind == ctype.Enum {
			ids := make([]string, len(t.Enumerators))
			n.members[t] = ids
			for i, e := range t.Enumerators {
				ordinary = append(ordinary, request{e.Name, "enumerator", &ids[i], t.Recovered})
			}
		}
	}
	make(scope, len(ordinary)).assign(ordinary, nil)
	make(scope, len(tags)).assign(tags, nil)
	for t, id := range n.types {
		if !t.IsRecord() && !IsPlainEnum(t) {
			n.typedefs[*id] = 1
		}
	}
}

// fieldRequests asks for the fields of t and of its anonymous members, which share its scope.
func (n *Names) fieldRequests(list []request, t *ctype.Type, candidates map[*ctype.Type]bool,
	base int64, depth int,
) []request {
	ids := make([]string, len(t.Fields))
	n.members[t] = ids
	for i, f := range t.Fields {
		if candidates[f.Type] && depth < maxNesting {
			n.inline[f.Type] = true
			list = n.fieldRequests(list, f.Type, candidates, base+f.Offset, depth+1)
			continue
		}
		r := n.request(f.Name, f.Suggested, "", &ids[i])
		if f.Name == "" {
			r.fallback = fmt.Sprintf("field_%x", base+f.Offset)
		}
		list = append(list, r)
	}
	return list
}

// IsPlainEnum reports whether t is an enum that C11 can declare at its size. Any other enum is
// spelt as the name of a typedef of an integer.
func IsPlainEnum(t *ctype.Type) bool {
	if t.Kind != ctype.Enum || t.Size != 4 || len(t.Enumerators) == 0 {
		return false
	}
	var low, high int64
	for _, e := range t.Enumerators {
		low, high = min(low, e.Value), max(high, e.Value)
	}
	return low >= math.MinInt32 && high <= math.MaxInt32 || low == 0 && high <= math.MaxUint32
}

func identifierOf(id *string, name string) string {
	if id == nil { // not part of the program
		return Identifier(name)
	}
	return *id
}

// Function returns the identifier of a function or an import.
func (n *Names) Function(f *ctype.Function) string { return identifierOf(n.functions[f], f.Name) }

// Global returns the identifier of a global.
func (n *Names) Global(g *ctype.Global) string { return identifierOf(n.globals[g], g.Name) }

// Type returns the identifier of a struct, union, enum or typedef, without a keyword. Nameless
// types have one too. Typedefs that differ in their tags alone share one.
func (n *Names) Type(t *ctype.Type) string { return identifierOf(n.types[t], t.Name) }

// Field returns the identifier of field i of a record of the program, or "" if that field is an
// anonymous member.
func (n *Names) Field(t *ctype.Type, i int) string { return n.members[t][i] }

// Enumerator returns the identifier of enumerator i of an enum of the program.
func (n *Names) Enumerator(t *ctype.Type, i int) string { return n.members[t][i] }

// Inline reports whether t is the type of an anonymous member, which is defined where it is used.
func (n *Names) Inline(t *ctype.Type) bool { return n.inline[t] }

// Canonical returns the first typedef that shares t's identifier, or else t.
func (n *Names) Canonical(t *ctype.Type) *ctype.Type {
	if first := n.duplicates[t]; first != nil {
		return first
	}
	return t
}

// Underlying is t without its typedefs, in constant time, and void if they form a cycle.
func (n *Names) Underlying(t *ctype.Type) *ctype.Type {
	if t.Kind != ctype.Typedef {
		return t
	}
	if u := n.underlying[t]; u != nil {
		return u
	}
	return t.Underlying()
}

// Params returns identifiers for the parameters of a function type. Nameless ones are a1, a2...
func (n *Names) Params(t *ctype.Type) []string { return n.params(t, scope{}) }

func (n *Names) params(t *ctype.Type, s scope) []string {
	ids := make([]string, len(t.Params))
	requests := make([]request, len(ids))
	for i, p := range t.Params {
		requests[i] = n.request(p.Name, p.Suggested, "a"+strconv.Itoa(i+1), &ids[i])
	}
	s.assign(requests, n.typedefs)
	return ids
}

// Locals returns identifiers for a function's stack variables, distinct from its parameters.
func (n *Names) Locals(f *ctype.Function) []string {
	s := scope{}
	n.params(f.Type, s)
	ids := make([]string, len(f.Locals))
	requests := make([]request, len(ids))
	for i, l := range f.Locals {
		requests[i] = n.request(l.Name, l.Suggested, "local", &ids[i])
	}
	s.assign(requests, n.typedefs)
	return ids
}
