package lower

import (
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// contradictions lists the instructions that speak against what users have declared: the first
// for each parameter, result and global. The declarations stand all the same.
func (l *lowerer) contradictions() (warnings []ctype.Warning) {
	declared := l.profile.Declared()
	functions, globals := map[string]*ctype.Type{}, map[string]*ctype.Type{}
	for _, f := range declared.Functions {
		functions[f.Name] = f.Type.Underlying()
	}
	for _, g := range declared.Globals {
		globals[g.Name] = &ctype.Type{Kind: ctype.Pointer, Size: int64(l.word), Elem: g.Type}
	}
	reported := map[string]bool{}
	for i := 0; i < len(l.program.Procedures) && len(functions)+len(globals) > 0; i++ {
		proc := l.program.Procedures[i]
		for id, t := range proc.Terms {
			var subject string
			var want *ctype.Type
			v, name := proc.Vars[t.Var], proc.Name
			if v.Kind == constraint.Instance {
				name = l.program.Procedures[v.Ref].Name
			}
			switch f := functions[name]; {
			case v.Kind == constraint.Shared && t.Parent == constraint.NoTerm:
				subject, want = l.program.Globals[v.Ref].Name, globals[l.program.Globals[v.Ref].Name]
			case f == nil || v.Kind != constraint.Self && v.Kind != constraint.Instance || t.Parent == constraint.NoTerm || proc.Terms[t.Parent].Parent != constraint.NoTerm:
			case t.Label.Kind == constraint.In && v.Kind == constraint.Self && t.Label.Offset >= 0 && int(t.Label.Offset) < len(f.Params):
				subject, want = fmt.Sprintf("parameter %d of %s", t.Label.Offset+1, name), f.Params[t.Label.Offset].Type
			case t.Label.Kind == constraint.Out && v.Kind == constraint.Instance:
				subject, want = "the result of "+name, f.Elem
			}
			if want == nil || reported[subject] || proc.Kind != constraint.Defined {
				continue
			}
			if at, use := l.contradiction(proc, constraint.TermID(id), want); use != "" {
				reported[subject], warnings = true, append(warnings, ctype.Warning{Address: at, Message: subject + " is declared otherwise, but " + use})
			}
		}
	}
	return warnings
}

// contradiction looks at the uses of a term, and of the variables that it alone is copied to.
func (l *lowerer) contradiction(proc *constraint.Procedure, id constraint.TermID, want *ctype.Type) (at uint64, use string) {
	copies, u := []constraint.TermID{id}, want.Underlying()
	for _, c := range proc.Constraints {
		if t := proc.Terms[c.Right]; c.Kind == constraint.Subtype && c.Left == id && c.Offset == 0 && c.Stride == 0 && t.Parent == constraint.NoTerm && proc.Vars[t.Var].Kind == constraint.Local {
			copies = append(copies, c.Right)
		}
	}
	classes := meaningOf(u).traits & (1<<pointer | 1<<integer | 1<<float)
	for _, c := range proc.Constraints {
		if v := proc.Vars[proc.Terms[c.Right].Var]; c.Kind == constraint.Subtype && v.Kind == constraint.Constant && !c.Weak && slices.Contains(copies, c.Left) {
			for class, name := range [...]string{pointer: "a pointer", integer: "an integer", float: "a float"} {
				if classes != 0 && l.ofAtom[v.Ref].traits&(1<<class)&^classes != 0 {
					return c.At, "this uses it as " + name
				}
			}
		}
		for _, operand := range c.Operands() {
			field := proc.Terms[operand]
			if field.Label.Kind != constraint.Field || !slices.Contains(copies, proc.Terms[field.Parent].Parent) || u.IsRecord() {
				continue
			}
			m, offset := member{size: field.Label.Size, strong: 1}, int64(field.Label.Offset)
			switch {
			case u.Kind != ctype.Pointer:
				return c.At, "this uses it as a pointer"
			case u.Const && proc.Terms[field.Parent].Label.Kind == constraint.Store:
				return c.At, "this writes through it"
			case !c.Weak && len(u.Elem.Underlying().Fields) > 0 && offset >= 0 && l.fitDeclared(u.Elem, &m, offset) == conflict:
				return c.At, fmt.Sprintf("this accesses %d bytes at offset %#x, where it has no such field", m.size, offset)
			}
		}
	}
	return 0, ""
}
