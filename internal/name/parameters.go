package name

import (
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/sketch"
)

// Parameters gives the plain names to the parameters of the functions, which are listed by procedure,
// unless a profile declares them. One that is handed to a library function takes the name that it has
// there; any other is a1, a2 and so on.
func Parameters(p *sketch.Program, functions []*ctype.Function, isDeclared []bool) {
	for i, f := range functions {
		if f == nil || isDeclared[i] {
			continue
		}
		params := f.Type.Params
		nameFromImports(p, &p.Procedures[i], params, functions)
		for j := range params {
			isTaken := slices.ContainsFunc(params[:j], func(earlier ctype.Param) bool { return earlier.Name == params[j].Name })
			if params[j].Name == "" || isTaken {
				params[j].Name = "a" + strconv.Itoa(j+1)
			}
		}
	}
}

func nameFromImports(p *sketch.Program, proc *sketch.Procedure, params []ctype.Param, functions []*ctype.Function) {
	for _, a := range proc.Actuals {
		callee := &p.Procedures[a.Callee]
		if !callee.Copied || a.Slot.Result || a.Slot.Index < 0 || int(a.Slot.Index) >= len(callee.Ins) {
			continue
		}
		name := callee.Ins[a.Slot.Index].Name
		i := slices.IndexFunc(proc.Parameters, func(f sketch.Formal) bool { return f.Node == a.Node })
		if i >= 0 && i < len(params) && params[i].Name == "" && isTelling(name) && !isUpcast(params[i].Type, functions[a.Callee], a.Slot) {
			params[i].Name = name
		}
	}
}

// isUpcast reports whether a pointer to a struct is passed as something else: a void *, or a pointer to its first member.
func isUpcast(t *ctype.Type, callee *ctype.Function, slot sketch.Slot) bool {
	if t = t.Underlying(); callee == nil || int(slot.Index) >= len(callee.Type.Params) || t.Kind != ctype.Pointer {
		return false
	}
	declared := callee.Type.Params[slot.Index].Type.Underlying()
	if declared.Kind != ctype.Pointer || !t.Elem.Underlying().IsRecord() {
		return false
	}
	return declared.Elem.Underlying().Name != t.Elem.Underlying().Name
}

var vagueNames = []string{"ptr", "src", "dest", "dst", "arg", "str", "nptr", "msgid", "mem", "haystack", "needle", "haystacklen", "needlelen", "instance"}

// isTelling reports whether the name of a library's parameter says more than its type does.
func isTelling(name string) bool {
	return name == "fd" || len(name) > 2 && !slices.Contains(vagueNames, name)
}
