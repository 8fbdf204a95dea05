package graph

import (
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/cxx"
)

// ClassID names a C++ class: a layout with a name. 0 is none. The classes that the program
// describes come first, in its order; the others are only named.
type ClassID int32

// ClassAt returns the ClassID of an index into the program's classes.
func ClassAt[T int | int32](index T) ClassID { return ClassID(index + 1) }

// Index is the inverse of ClassAt.
func (c ClassID) Index() int32 { return int32(c - 1) }

// Classes lists the C++ classes.
type Classes struct {
	Hierarchy *cxx.Hierarchy
	Names     []string // by Index
	layouts   []LayoutID
	byName    map[string]ClassID
}

// Lookup returns the class of a name, or 0.
func (c *Classes) Lookup(name string) ClassID { return c.byName[name] }

// AddClass returns the class of a name, adding it if there is none.
func (g *Graph) AddClass(name string) ClassID {
	c := &g.Classes
	if c.byName[name] == 0 {
		id := g.NewLayout()
		c.byName[name], c.Names, c.layouts = ClassAt(len(c.Names)), append(c.Names, name), append(c.layouts, id)
		g.layouts[id].Class, g.layouts[id].Passed = c.byName[name], true
	}
	return c.byName[name]
}

// ClassLayout returns the layout of a class.
func (g *Graph) ClassLayout(c ClassID) LayoutID { return g.FindLayout(g.Classes.layouts[c.Index()]) }

// IsDescribed reports whether the program has RTTI or a vtable for a class.
func (g *Graph) IsDescribed(c ClassID) bool { return c > 0 && int(c.Index()) < len(g.Sketches.Classes) }

// Described returns the bases and vtables of a class. One that is only named has none.
func (g *Graph) Described(c ClassID) constraint.Class {
	if !g.IsDescribed(c) {
		return constraint.Class{}
	}
	return g.Sketches.Classes[c.Index()]
}

// PointerToClass splits the spelling of a pointer to a class, such as class:Shape**.
func PointerToClass(spelling string) (name string, stars int, ok bool) {
	pointee := strings.TrimRight(spelling, "*")
	name, ok = strings.CutPrefix(pointee, constraint.ClassPrefix)
	stars = len(spelling) - len(pointee)
	return name, stars, ok && stars > 0 && stars <= MaxIndirection
}
