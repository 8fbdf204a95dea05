package csource

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// plan lists the definitions of each section. Each comes after those that it needs.
type plan struct {
	before    []*ctype.Type // library types that recovered types need
	recovered []*ctype.Type // the most used first, and whatever needs them
	between   []*ctype.Type // library types that only declarations need
	after     []*ctype.Type // library records that are only pointed to
	opaque    []*ctype.Type // records that the program lists without fields
}

// isRecovered tells an inferred type from a known one by the name that lowering gives it.
func isRecovered(t *ctype.Type) bool {
	return t.Recovered || (t.IsRecord() || t.Kind == ctype.Enum) && strings.HasPrefix(t.Name, t.Kind.String()+"_")
}

// leaves calls visit for each scalar and named type in a legal type, saying whether the compiler
// must know its size.
func leaves(t *ctype.Type, complete bool, visit func(leaf *ctype.Type, complete bool)) {
	switch t.Kind {
	case ctype.Pointer, ctype.Array, ctype.Func:
		leaves(t.Elem, t.Kind == ctype.Array, visit)
		for _, p := range t.Params {
			leaves(p.Type, false, visit)
		}
	default:
		visit(t, complete)
	}
}

// needs appends the definitions that must come before a use of t.
func (w *writer) needs(list []*ctype.Type, t *ctype.Type, complete bool) []*ctype.Type {
	leaves(w.Legal(t, nil), complete, func(leaf *ctype.Type, complete bool) {
		if leaf.Kind == ctype.Typedef {
			list = append(list, w.Canonical(leaf))
		}
		switch u := w.Underlying(leaf); {
		case w.Inline(u):
			list = w.prerequisites(list, u)
		case u.Kind == ctype.Enum, complete && u.IsRecord() && (len(u.Fields) > 0 || u.Size > 0):
			list = append(list, u)
		}
	})
	return list
}

// prerequisites appends the definitions that must come before that of t.
func (w *writer) prerequisites(list []*ctype.Type, t *ctype.Type) []*ctype.Type {
	if t.Kind == ctype.Typedef {
		return w.needs(list, t.Elem, false)
	}
	for _, f := range t.Fields {
		list = w.needs(list, f.Type, true)
	}
	return list
}

func (w *writer) plan(p *ctype.Program, shallow bool) plan {
	var needed, recovered, library, opaque []*ctype.Type
	types := cname.Reachable(p)
	for _, t := range types {
		switch {
		case t.Kind == ctype.Enum && !shallow && isRecovered(t):
			recovered = append(recovered, t)
		case t.Kind == ctype.Enum && !shallow:
			needed = append(needed, t)
		case !t.IsRecord() || len(t.Fields) == 0 || w.Inline(t) || shallow:
		case isRecovered(t):
			recovered = append(recovered, t)
		default:
			library = append(library, t)
		}
	}
	for _, t := range p.Types {
		if t.IsRecord() && len(t.Fields) == 0 {
			opaque = append(opaque, t)
		} else {
			needed = w.needs(needed, t, shallow)
		}
	}
	for _, f := range slices.Concat(p.Functions, p.Imports) {
		needed = w.needs(needed, f.Type, false)
		for _, l := range f.Locals {
			needed = w.needs(needed, l.Type, false)
		}
	}
	for _, g := range p.Globals {
		needed = w.needs(needed, g.Type, false)
	}
	uses := countUses(p, types)
	slices.SortFunc(recovered, func(a, b *ctype.Type) int { return cmp.Or(uses[b]-uses[a], w.byName(a, b)) })

	s := sorter{writer: w, late: map[*ctype.Type]bool{}}
	result := plan{opaque: opaque}
	place := func(types []*ctype.Type, early *[]*ctype.Type) {
		for _, t := range s.sort(types) {
			if s.late[t] && len(result.between) == 0 {
				result.recovered = append(result.recovered, t)
			} else {
				*early = append(*early, t)
			}
		}
	}
	place(recovered, &result.before)
	place(needed, &result.between)
	result.after = s.sort(library)
	if len(result.recovered) == 0 { // nothing for library types to keep out of the way of
		result.before, result.between, result.after = slices.Concat(result.before, result.between, result.after), nil, nil
	}
	return result
}

// countUses counts the parameters, results, globals and fields that hold or point to each type.
func countUses(p *ctype.Program, types []*ctype.Type) map[*ctype.Type]int {
	const deepest = 4
	uses := map[*ctype.Type]int{}
	use := func(t *ctype.Type) {
		for depth := 0; t != nil && t.Elem != nil && t.Kind != ctype.Func && depth < deepest; depth++ {
			t = t.Elem
		}
		uses[t]++
	}
	for _, f := range p.Functions {
		if f.Library != "" || f.Type == nil {
			continue
		}
		use(f.Type.Elem)
		for _, param := range f.Type.Params {
			use(param.Type)
		}
	}
	for _, g := range p.Globals {
		use(g.Type)
	}
	for _, t := range types {
		for _, f := range t.Fields {
			use(f.Type)
		}
	}
	return uses
}

// sorter orders definitions by a depth-first search that uses no recursion. It ignores an edge
// that closes a cycle: C cannot express one, so that use is spelt with a simpler type.
type sorter struct {
	*writer
	late map[*ctype.Type]bool // every type seen: whether it is, or needs, a recovered type
}

func (s *sorter) sort(roots []*ctype.Type) (order []*ctype.Type) {
	type frame struct {
		t    *ctype.Type
		rest []*ctype.Type
	}
	stack := []frame{{rest: roots}}
	for {
		top := &stack[len(stack)-1]
		if len(top.rest) == 0 {
			if top.t == nil {
				return order
			}
			order = append(order, top.t)
			stack = stack[:len(stack)-1]
			continue
		}
		next := top.rest[0]
		if late, seen := s.late[next]; seen {
			s.late[top.t] = s.late[top.t] || late
			top.rest = top.rest[1:]
			continue
		}
		s.late[next] = isRecovered(next)
		stack = append(stack, frame{next, s.prerequisites(nil, next)})
	}
}
