package explain

import (
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// Contradictions lists the instructions that speak against what the user has declared: the first
// for each parameter, result and global. The declarations stand all the same.
func Contradictions(g *graph.Graph) []ctype.Warning {
	declared := g.Profile.Declared()
	c := &checker{Graph: g, functions: map[string]*ctype.Function{}, globals: map[string]*ctype.Type{}, reported: map[string]bool{}}
	for _, f := range declared.Functions {
		c.functions[f.Name] = f
	}
	for _, global := range declared.Globals {
		c.globals[global.Name] = &ctype.Type{Kind: ctype.Pointer, Size: int64(g.Word), Elem: global.Type}
	}
	for i := 0; i < len(g.Procedures) && len(c.functions)+len(c.globals) > 0; i++ {
		if proc := &g.Sketches.Procedures[i]; proc.Kind == constraint.Defined {
			c.checkProcedure(proc)
		}
	}
	return c.warnings
}

type checker struct {
	*graph.Graph
	functions map[string]*ctype.Function
	globals   map[string]*ctype.Type // the types of their addresses
	reported  map[string]bool
	warnings  []ctype.Warning
}

// subject is a node with a declared type.
type subject struct {
	name string
	want *ctype.Type
}

func (c *checker) subjectsOf(proc *sketch.Procedure) map[sketch.NodeID]subject {
	subjects := map[sketch.NodeID]subject{}
	for _, a := range proc.Actuals {
		name := c.Sketches.Procedures[a.Callee].Name
		// Only an earlier result gives a function's size. It has weighed the casts of the callers already.
		if f := c.functions[name]; f != nil && a.Slot.Result && f.Size == 0 {
			subjects[a.Node] = subject{"the result of " + name, f.Type.Underlying().Elem.Underlying()}
		}
	}
	for _, use := range proc.Globals {
		if name := c.Sketches.Globals[use.Global].Name; c.globals[name] != nil {
			subjects[use.Node] = subject{name, c.globals[name]}
		}
	}
	if f := c.functions[proc.Name]; f != nil {
		params := f.Type.Underlying().Params
		for i, p := range proc.Parameters[:min(len(proc.Parameters), len(params))] {
			subjects[p.Node] = subject{fmt.Sprintf("parameter %d of %s", i+1, proc.Name), params[i].Type.Underlying()}
		}
	}
	return subjects
}

func (c *checker) checkProcedure(proc *sketch.Procedure) {
	subjects := c.subjectsOf(proc)
	if len(subjects) == 0 {
		return
	}
	used := map[sketch.NodeID]graph.Traits{}
	isUse := func(e sketch.Evidence) bool { return e.Weight == sketch.Direct && (e.At != proc.Address || e.At == 0) }
	for _, e := range proc.Evidence {
		if _, ok := subjects[e.Node]; ok && isUse(e) {
			used[e.Node] |= c.OfAtom(e.Atom).Traits
		}
	}
	for _, e := range proc.Evidence {
		// A value that is also used as declared has only been cast.
		if s, ok := subjects[e.Node]; ok && e.Weight == sketch.Direct && e.Upper && used[e.Node]&classesOf(s.want) == 0 {
			c.report(s, e.At, classConflict(s.want, c.OfAtom(e.Atom).Traits))
		}
	}
	for _, f := range proc.Fields {
		isAccess := (f.Kind == sketch.Loaded || f.Kind == sketch.Stored) && f.Size > 0 && f.Stride == 0
		if s, ok := subjects[f.Base]; ok && isAccess && !s.want.IsRecord() && f.At != 0 {
			c.report(s, f.At, accessConflict(s.want, f))
		}
	}
}

func (c *checker) report(s subject, at uint64, conflict string) {
	if conflict != "" && !c.reported[s.name] {
		c.reported[s.name] = true
		c.warnings = append(c.warnings, ctype.Warning{Address: at, Message: s.name + " is declared otherwise, but " + conflict})
	}
}

func classesOf(t *ctype.Type) graph.Traits { return graph.MeaningOf(t).Traits & graph.AllClasses }

// classConflict describes a use as another class than the declared one. It is empty if there is none.
func classConflict(want *ctype.Type, use graph.Traits) string {
	declared := classesOf(want)
	if declared.Has(graph.Pointer) { // correct code subtracts, aligns and hashes pointers
		use &^= 1 << graph.Integer
	}
	for class, name := range [...]string{graph.Pointer: "a pointer", graph.Integer: "an integer", graph.Float: "a float"} {
		if declared != 0 && (use &^ declared).Has(graph.Trait(class)) {
			return "this uses it as " + name
		}
	}
	return ""
}

// accessConflict describes an access that a declared type does not allow. It is empty if it does.
func accessConflict(want *ctype.Type, f sketch.Field) string {
	switch {
	case want.Kind != ctype.Pointer:
		return "this uses it as a pointer"
	case want.Const && f.Kind == sketch.Stored:
		return "this writes through it"
	case f.Typed > 0 && f.Offset >= 0 && misfits(want.Elem.Underlying(), int64(f.Offset), int64(f.Size)):
		return fmt.Sprintf("this accesses %d bytes at offset %#x, where it has no such field", f.Size, f.Offset)
	}
	return ""
}

// misfits reports whether no compiler would make an access to a struct. Compilers merge the accesses
// to neighbouring fields and narrow those to integers, and what lies past the end may be the next
// element or a larger struct. So the access must lie in padding, start inside a pointer, or be
// only part of a float.
func misfits(t *ctype.Type, offset, size int64) bool {
	for t.Kind == ctype.Struct && offset < t.Size {
		i := slices.IndexFunc(t.Fields, func(f ctype.Field) bool { return f.Offset+max(f.Type.Size, 1) > offset })
		if i < 0 || isInferred(t.Fields[i]) {
			return false
		}
		field := t.Fields[i]
		if offset < field.Offset {
			return offset+size <= field.Offset && (i == 0 || !isInferred(t.Fields[i-1]))
		}
		t, offset = field.Type.Underlying(), offset-field.Offset
		if t.Kind == ctype.Pointer || t.Kind == ctype.Float {
			return offset > 0 || t.Kind == ctype.Float && size < min(t.Size, 8)
		}
	}
	return false
}

// isInferred reports whether a field still has the name that an earlier result gave it. Such a field
// has won against the accesses that overlap it, and the user has claimed nothing.
func isInferred(f ctype.Field) bool { return f.Name == fmt.Sprintf("field_%x", f.Offset) }
