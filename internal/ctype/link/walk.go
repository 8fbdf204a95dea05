// Package link joins the declarations of several files into one program, as a linker joins objects.
// It changes the types that it is given, so nothing else may hold them.
package link

import (
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
)

// Rewrite replaces every use of a type in p by what replace returns for it, and returns the
// types that p then reaches, each once and in a fixed order.
func Rewrite(p *ctype.Program, replace func(*ctype.Type) *ctype.Type) []*ctype.Type {
	var reached []*ctype.Type
	seen := map[*ctype.Type]bool{}
	visit := func(use **ctype.Type) {
		if *use == nil {
			return
		}
		t := replace(*use)
		if t != *use { // Reached must not write: its types may be shared
			*use = t
		}
		if !seen[t] {
			seen[t], reached = true, append(reached, t)
		}
	}
	for i := range p.Types {
		visit(&p.Types[i])
	}
	for _, functions := range [][]*ctype.Function{p.Functions, p.Imports} {
		for _, f := range functions {
			visit(&f.Type)
			for i := range f.Locals {
				visit(&f.Locals[i].Type)
			}
		}
	}
	for _, g := range p.Globals {
		visit(&g.Type)
	}
	for next := 0; next < len(reached); next++ {
		t := reached[next]
		visit(&t.Elem)
		for i := range t.Fields {
			visit(&t.Fields[i].Type)
		}
		for i := range t.Params {
			visit(&t.Params[i].Type)
		}
		for i := range t.Nested {
			visit(&t.Nested[i].Type)
		}
	}
	return reached
}

// Reached returns the types that p reaches, each once and in a fixed order.
func Reached(p *ctype.Program) []*ctype.Type {
	return Rewrite(p, func(t *ctype.Type) *ctype.Type { return t })
}

// Name spells a named type as C does, such as size_t or struct stat. It is empty for any other.
func Name(t *ctype.Type) string {
	if t.Name == "" || t.Kind == ctype.Typedef {
		return t.Name
	}
	return t.Kind.String() + " " + t.Name
}

// Opaque reports whether t is a record whose members are not known.
func Opaque(t *ctype.Type) bool { return t.IsRecord() && len(t.Fields) == 0 }

// Resize gives each typedef among types the size of its target, which may have been completed since.
func Resize(types []*ctype.Type) {
	for _, t := range types {
		if t.Kind == ctype.Typedef && t.Size != t.Underlying().Size {
			t.Size = t.Underlying().Size
		}
	}
}

const maxDepth = 1000

// CheckDepth refuses types that are built on others to an absurd depth. Afterwards code may
// recurse through any type, so long as it stops at tagged records and at cycles.
func CheckDepth(p *ctype.Program) error {
	heights := map[*ctype.Type]int{nil: 0}
	var height func(t *ctype.Type, depth int) int
	height = func(t *ctype.Type, depth int) int {
		if depth > maxDepth {
			return depth
		} else if h, ok := heights[t]; ok {
			return h
		}
		heights[t] = 0
		h := height(t.Elem, depth+1)
		for _, param := range t.Params {
			h = max(h, height(param.Type, depth+1))
		}
		for _, f := range t.Fields {
			if t.Name == "" {
				h = max(h, height(f.Type, depth+1))
			}
		}
		heights[t] = h + 1
		return h + 1
	}
	for _, t := range Reached(p) {
		if height(t, 0) > maxDepth {
			return fmt.Errorf("a type is nested deeper than the limit of %d", maxDepth)
		}
	}
	return nil
}
