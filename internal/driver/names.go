package driver

import (
	"context"
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/name"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/gather"
	"github.com/retyper/retyper/internal/parallel"
)

// naming is the part of a Result that concerns names.
type naming struct {
	found        *gather.Found // until the procedures have names
	clues        []clue.Clue
	clueWarnings []ctype.Warning
	plainNames   bool
}

func (r *Result) parseClues(name, text string) (err error) {
	r.clues, err = clue.Parse(name, text)
	return err
}

// gatherClues reads the code for clues to names. It must run before the constraints are generated, which frees the code.
func (r *Result) gatherClues(ctx context.Context, code *flow.Program, o Options) error {
	if o.PlainNames {
		return nil
	}
	return r.phase(o, "clues", "clues", func() (_ int, err error) {
		if r.found, err = gather.Gather(ctx, code, o.pool()); err != nil {
			return 0, err
		}
		return r.found.Count(), nil
	})
}

// listClues puts the clues that were gathered under the names of their procedures.
func (r *Result) listClues() {
	if r.found != nil {
		r.clues = r.found.Clues(func(i int) string { return r.Constraints.Procedures[i].Name })
		r.clueWarnings, r.found = r.found.Warnings, nil
	}
}

// suggestNames runs the last stage.
func (r *Result) suggestNames(g *graph.Graph, lowered *lower.Result, o Options) error {
	if r.plainNames = o.PlainNames; o.PlainNames {
		for _, f := range r.Types.Functions {
			f.Suggested = nil
		}
		return nil
	}
	r.Types.Warnings = append(r.Types.Warnings, r.clueWarnings...)
	return r.phase(o, "name", "", func() (int, error) {
		if err := parallel.Try(func() { name.Suggest(r.solved, g, lowered, r.clues) }); err != nil {
			r.Types.Warnings = append(r.Types.Warnings, ctype.Warning{Message: "names are missing: " + err.Error()})
		}
		return 0, g.Err()
	})
}

// Identifiers returns the C identifiers that people see: the suggested ones, unless the options asked for plain names.
func (r *Result) Identifiers(p *ctype.Program) *cname.Names {
	if r.plainNames {
		return cname.Assign(p)
	}
	return cname.AssignSuggested(p)
}

// WriteConstraints prints the constraints and the clues, which solve to the same types and names.
func (r *Result) WriteConstraints(w io.Writer) error {
	if err := r.Constraints.Write(w); err != nil {
		return err
	}
	return clue.Write(w, r.clues)
}
