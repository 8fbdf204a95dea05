package driver

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/solve"
)

// WriteSchemes prints the type scheme of the function of that name, or of all if it is empty.
func (r *Result) WriteSchemes(w io.Writer, function string) error {
	schemes := make([]string, len(r.Constraints.Procedures))
	if err := r.eachScheme(function, func(i int32, scheme string) { schemes[i] = scheme }); err != nil {
		return err
	}
	out, gap := bufio.NewWriter(w), ""
	for _, scheme := range schemes {
		if scheme != "" {
			_, _ = out.WriteString(gap + scheme) // Flush reports the first error
			gap = "\n"
		}
	}
	return out.Flush()
}

// Schemes gives visit each function's name and type scheme, from several goroutines. It keeps none of them.
func (r *Result) Schemes(visit func(function, scheme string)) error {
	return r.eachScheme("", func(i int32, scheme string) { visit(r.Constraints.Procedures[i].Name, scheme) })
}

func (r *Result) eachScheme(function string, visit func(procedure int32, scheme string)) error {
	pool := r.Pool()
	printers := make([]*solve.Printer, pool.Workers())
	for i := range printers {
		printers[i] = r.solution.NewPrinter()
	}
	// Members of a recursive component are solved together, so they are spelled together.
	order := r.solution.Sketches.Order
	return pool.Each(context.Background(), "schemes", len(order), func(worker, i int) {
		if proc := r.Constraints.Procedures[order[i]]; proc.Kind == constraint.Defined && (function == "" || proc.Name == function) {
			name := constraint.Path{Base: proc.Name}.String()
			variables, constraints := printers[worker].Scheme(order[i], name)
			visit(order[i], spellScheme(name, variables, constraints))
		}
	})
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
