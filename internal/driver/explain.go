package driver

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/explain"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify"
	"github.com/retyper/retyper/internal/lower"
)

// Evidence tells what lies behind a result. It is safe for concurrent use.
type Evidence struct {
	*explain.Explainer
	procedures map[string]int32
	names      *cname.Names
}

// Evidence prepares to explain a result, which costs about as much as identifying and lowering it did.
func (r *Result) Evidence(ctx context.Context) (*Evidence, error) {
	return r.evidence(ctx, guess.Context{})
}

func (r *Result) evidence(ctx context.Context, guesses guess.Context) (*Evidence, error) {
	options := identify.Options{Policies: r.policies, Profile: r.profile, Pool: r.Pool(), Guesses: guesses, History: true}
	g, err := identify.Identify(ctx, r.solution.Sketches, options)
	if err != nil {
		return nil, err
	}
	lowered, err := lower.Lower(g, r.policies)
	if err != nil {
		return nil, err
	}
	disassemble := func(proc int32, addr uint64) string {
		if r.machine == nil {
			return ""
		} else if r.Types.Functions[proc].Thumb {
			addr |= r.machine.ModeBit
		}
		return r.machine.Disassemble(addr)
	}
	e := &Evidence{explain.New(r.solved, g, lowered.Targets, disassemble), map[string]int32{}, r.Identifiers(r.Types)}
	for i, proc := range r.Constraints.Procedures {
		if proc.Kind == constraint.Defined {
			e.procedures[proc.Name] = int32(i)
		}
	}
	return e, nil
}

// Findings explains a function's parameters and result and, if asked, the fields behind them.
func (e *Evidence) Findings(f *ctype.Function, fields bool) []ctype.Finding {
	proc, ok := e.procedures[f.Name]
	if !ok {
		return nil
	}
	return e.Function(proc, f, e.names, fields)
}

// Explain prints the evidence behind each part of a function's signature.
func (r *Result) Explain(w io.Writer, f *ctype.Function) error {
	var guesses explain.Guesses
	evidence, err := r.evidence(context.Background(), guess.Context{Observe: guesses.Add})
	if err != nil {
		return err
	}
	out, names := bufio.NewWriter(w), evidence.names
	printf := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format, args...) } // Flush reports the first error
	printf("%s; /* %#x */\n", names.Prototype(f), f.Address)
	var previous []ctype.Step
	position := 0 // of the next parameter; the result follows them
	for _, finding := range evidence.Findings(f, true) {
		printf("\n%s: %s\n", cname.Terminal(finding.Subject), strings.TrimSpace(names.Spell(finding.Type, "", false)))
		if finding.Confidence != ctype.Unstated {
			printf("  confidence: %s\n", finding.Confidence)
		}
		if proc, ok := evidence.procedures[f.Name]; ok && !finding.Field {
			for _, line := range evidence.GuessesOn(&guesses, proc, position, position == len(f.Type.Params)) {
				printf("  guess: %s\n", line)
			}
			position++
		}
		if finding.Default != "" {
			printf("  default: %s\n", finding.Default)
		}
		for _, chain := range finding.Chains {
			if chain.Conflict {
				printf("  conflict: also used as %s\n", cname.Terminal(chain.Shows))
			} else {
				printf("  %s\n", cname.Terminal(chain.Shows))
			}
			// The way to the next field is often the way to this one.
			steps, shared := chain.Steps, 0
			for finding.Field && shared < min(len(previous), len(steps)-1) && previous[shared] == steps[shared] {
				shared++
			}
			if previous = slices.Clone(steps); shared > 1 {
				printf("    (%d steps as above)\n", shared)
				steps = steps[shared:]
			}
			for _, step := range steps {
				printf("    %s\n", spellStep(step, f.Name))
			}
		}
	}
	printf("%s", explainNames(f, names))
	return out.Flush()
}

func spellStep(step ctype.Step, home string) string {
	address, note := "", step.Note
	if step.Address != 0 {
		address = fmt.Sprintf("%#x", step.Address)
	}
	if step.Function != home && step.Address != 0 {
		note = "in " + step.Function + ": " + note
	}
	return cname.Terminal(fmt.Sprintf("%-10s %-38s %s", address, step.Instruction, note))
}
