package driver

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
)

// WriteSchemes prints the type scheme of the function of that name, or of all if it is empty.
func (r *Result) WriteSchemes(w io.Writer, function string) error {
	out, printer, gap := bufio.NewWriter(w), r.solution.NewPrinter(), ""
	// Members of a recursive component are solved together, so they are spelled together.
	schemes := make([]string, len(r.Constraints.Procedures))
	for _, i := range r.solution.Sketches.Order {
		if proc := r.Constraints.Procedures[i]; proc.Kind == constraint.Defined && (function == "" || proc.Name == function) {
			name := constraint.Path{Base: proc.Name}.String()
			variables, constraints := printer.Scheme(i, name)
			schemes[i] = spellScheme(name, variables, constraints)
		}
	}
	for _, scheme := range schemes {
		if scheme != "" {
			_, _ = out.WriteString(gap + scheme) // Flush reports the first error
			gap = "\n"
		}
	}
	return out.Flush()
}

// Schemes yields each function's name and type scheme, callees first. It keeps none of them.
func (r *Result) Schemes(yield func(function, scheme string) bool) {
	printer := r.solution.NewPrinter()
	for _, i := range r.solution.Sketches.Order {
		if proc := r.Constraints.Procedures[i]; proc.Kind == constraint.Defined {
			name := constraint.Path{Base: proc.Name}.String()
			variables, constraints := printer.Scheme(i, name)
			if !yield(proc.Name, spellScheme(name, variables, constraints)) {
				return
			}
		}
	}
}

func spellScheme(name string, variables, constraints []string) string {
	if len(constraints) == 0 {
		return fmt.Sprintf("∀%s. %[1]s\n", name)
	}
	premise := "C"
	if len(variables) > 0 {
		premise = "(∃" + strings.Join(variables, " ") + ". C)"
	}
	return fmt.Sprintf("∀%s. %s ⇒ %[1]s where C =\n  %[3]s\n", name, premise, strings.Join(constraints, "\n  "))
}
