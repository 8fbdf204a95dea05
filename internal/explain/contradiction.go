package explain

import (
	"fmt"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// Contradictions lists the instructions that speak against what the user has declared: the first
// for each parameter, result and global. The declarations stand all the same.
func Contradictions(g *graph.Graph) []ctype.Warning {
	declared := g.Profile.Declared()
	c := &checker{Graph: g, functions: map[string]*ctype.Type{}, globals: map[string]*ctype.Type{}, reported: map[string]bool{}}
	for _, f := range declared.Functions {
		c.functions[f.Name] = f.Type.Underlying()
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
	functions, globals map[string]*ctype.Type // a global's is that of its address
	reported           map[string]bool
	warnings           []ctype.Warning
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
		if f := c.functions[name]; f != nil && a.Slot.Result {
			subjects[a.Node] = subject{"the result of " + name, f.Elem.Underlying()}
		}
	}
	for _, use := range proc.Globals {
		if name := c.Sketches.Globals[use.Global].Name; c.globals[name] != nil {
			subjects[use.Node] = subject{name, c.globals[name]}
		}
	}
	if f := c.functions[proc.Name]; f != nil {
		for i, p := range proc.Parameters[:min(len(proc.Parameters), len(f.Params))] {
			subjects[p.Node] = subject{fmt.Sprintf("parameter %d of %s", i+1, proc.Name), f.Params[i].Type.Underlying()}
		}
	}
	return subjects
}

func (c *checker) checkProcedure(proc *sketch.Procedure) {
	subjects := c.subjectsOf(proc)
	if len(subjects) == 0 {
		return
	}
	for _, e := range proc.Evidence {
		if s, ok := subjects[e.Node]; ok && e.Weight == sketch.Direct && e.Upper {
			c.report(s, e.At, classConflict(s.want, c.OfAtom(e.Atom).Traits))
		}
	}
	for _, f := range proc.Fields {
		isAccess := (f.Kind == sketch.Loaded || f.Kind == sketch.Stored) && f.Size > 0 && f.Stride == 0
		if s, ok := subjects[f.Base]; ok && isAccess && !s.want.IsRecord() {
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

// classConflict describes a use as another class than the declared one. It is empty if there is none.
func classConflict(want *ctype.Type, use graph.Traits) string {
	declared := graph.MeaningOf(want).Traits & graph.AllClasses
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
	case f.Typed == 0 || f.Offset < 0 || len(want.Elem.Underlying().Fields) == 0:
	case graph.FitDeclared(want.Elem, &graph.Field{Size: f.Size, Typed: 1}, int64(f.Offset)) == graph.Conflict:
		return fmt.Sprintf("this accesses %d bytes at offset %#x, where it has no such field", f.Size, f.Offset)
	}
	return ""
}
