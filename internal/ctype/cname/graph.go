package cname

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// Reachable lists every type that a program refers to, once each, in order of first use.
func Reachable(p *ctype.Program) []*ctype.Type {
	var order, stack []*ctype.Type
	seen := map[*ctype.Type]bool{nil: true}
	visit := func(root *ctype.Type) {
		for stack = append(stack, root); len(stack) > 0; {
			t := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if seen[t] {
				continue
			}
			seen[t] = true
			order = append(order, t)
			for _, f := range slices.Backward(t.Fields) {
				stack = append(stack, f.Type)
			}
			for _, param := range slices.Backward(t.Params) {
				stack = append(stack, param.Type)
			}
			stack = append(stack, t.Elem)
		}
	}
	for _, f := range p.Functions {
		visit(f.Type)
		for _, l := range f.Locals {
			visit(l.Type)
		}
	}
	for _, g := range p.Globals {
		visit(g.Type)
	}
	for _, t := range p.Types {
		visit(t)
	}
	for _, f := range p.Imports {
		visit(f.Type)
	}
	return order
}

// maxCompared bounds the nodes that one comparison of two types visits.
const maxCompared = 256

// sameInC reports whether C would spell two types alike. It says no once the budget is spent.
func sameInC(a, b *ctype.Type, budget *int) bool {
	if a == b {
		return true
	}
	if *budget--; *budget < 0 || a == nil || b == nil || a.IsRecord() || a.Kind == ctype.Enum {
		return false
	}
	return a.Kind == b.Kind && a.Name == b.Name && a.Size == b.Size && a.Count == b.Count &&
		a.Const == b.Const && a.Variadic == b.Variadic && a.Convention == b.Convention &&
		(a.Sign == ctype.Unsigned) == (b.Sign == ctype.Unsigned) &&
		sameInC(a.Elem, b.Elem, budget) &&
		slices.EqualFunc(a.Params, b.Params, func(x, y ctype.Param) bool {
			return sameInC(x.Type, y.Type, budget)
		})
}

// resolveTypedefs maps each typedef to the type at the end of its chain, in linear time.
// A chain that never ends stands for void.
func resolveTypedefs(types []*ctype.Type) map[*ctype.Type]*ctype.Type {
	end := map[*ctype.Type]*ctype.Type{}
	for _, t := range types {
		var chain []*ctype.Type
		for ; t != nil && t.Kind == ctype.Typedef && end[t] == nil; t = t.Elem {
			end[t] = void
			chain = append(chain, t)
		}
		if t == nil {
			continue
		}
		if t.Kind == ctype.Typedef {
			t = end[t]
		}
		for _, link := range chain {
			end[link] = t
		}
	}
	return end
}

// anonymousMembers finds the nameless records whose only use is as a nameless field.
func anonymousMembers(p *ctype.Program, types []*ctype.Type) map[*ctype.Type]bool {
	uses := map[*ctype.Type]int{}
	use := func(t *ctype.Type, weight int) {
		if t != nil && t.IsRecord() && t.Name == "" && len(t.Fields) > 0 {
			uses[t] += weight
		}
	}
	const asMember, otherwise = 1, 2
	for _, t := range types {
		use(t.Elem, otherwise)
		for _, param := range t.Params {
			use(param.Type, otherwise)
		}
		for _, f := range t.Fields {
			if f.Name == "" && f.BitSize == 0 {
				use(f.Type, asMember)
			} else {
				use(f.Type, otherwise)
			}
		}
	}
	for _, f := range p.Functions {
		for _, l := range f.Locals {
			use(l.Type, otherwise)
		}
	}
	for _, g := range p.Globals {
		use(g.Type, otherwise)
	}
	for _, t := range p.Types {
		use(t, otherwise)
	}
	members := map[*ctype.Type]bool{}
	for t, weight := range uses {
		members[t] = weight == asMember
	}
	return members
}
