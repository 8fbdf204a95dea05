// Package name gives names to what the binary and the profiles leave unnamed. It changes no type.
package name

import (
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/sketch"
)

// Parameters names the parameters of the functions, which are listed by procedure, unless a profile declares them.
// One that is
// handed to a library function takes the name that it has there; any other is a1, a2 and so on.
func Parameters(p *sketch.Program, functions []*ctype.Function, isDeclared []bool) {
	for i, f := range functions {
		if f == nil || isDeclared[i] {
			continue
		}
		params := f.Type.Params
		nameFromImports(p, &p.Procedures[i], params)
		for j := range params {
			isTaken := slices.ContainsFunc(params[:j], func(earlier ctype.Param) bool { return earlier.Name == params[j].Name })
			if params[j].Name == "" || isTaken {
				params[j].Name = "a" + strconv.Itoa(j+1)
			}
		}
	}
}

func nameFromImports(p *sketch.Program, proc *sketch.Procedure, params []ctype.Param) {
	for _, a := range proc.Actuals {
		callee := &p.Procedures[a.Callee]
		if !callee.Copied || a.Slot.Result || a.Slot.Index < 0 || int(a.Slot.Index) >= len(callee.Ins) {
			continue
		}
		name := callee.Ins[a.Slot.Index].Name
		i := slices.IndexFunc(proc.Parameters, func(f sketch.Formal) bool { return f.Node == a.Node })
		if i >= 0 && i < len(params) && params[i].Name == "" && isTelling(name) {
			params[i].Name = name
		}
	}
}

var vagueNames = []string{"ptr", "src", "dest", "dst", "arg", "str", "nptr", "msgid"}

// isTelling reports whether the name of a library's parameter says more than its type does.
func isTelling(name string) bool {
	return name == "fd" || len(name) > 2 && !slices.Contains(vagueNames, name)
}
