package driver

import (
	"context"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/solve"
)

// Variant is another way to make types from the same constraints. The benchmarks compare them.
type Variant struct {
	Policies string
	Guesses  guess.Context
	History  bool
	Start    func(*graph.Graph) // as in identify.Options
}

// Trial is the types that a variant gives, and the graph behind them. They have no names, and lack
// what comes from the binary itself, such as the sizes of functions.
type Trial struct {
	Graph *graph.Graph
	*lower.Result
}

// Try repeats only the stages that a variant changes.
func (r *Result) Try(ctx context.Context, v Variant) (*Trial, error) {
	policies, err := Policies.Select(v.Policies)
	if err != nil {
		return nil, err
	}
	solution, pool := r.solution, parallel.Pool{Jobs: r.jobs}
	if options := solverOptions(policies); options != solverOptions(r.policies) {
		if solution, err = solve.Solve(ctx, r.solved, options, pool); err != nil {
			return nil, err
		}
	}
	options := identify.Options{Policies: policies, Profile: r.profile, Pool: pool, Guesses: v.Guesses, History: v.History, Start: v.Start}
	g, err := identify.Identify(ctx, solution.Sketches, options)
	if err != nil {
		return nil, err
	}
	lowered, err := lower.Lower(g, policies)
	return &Trial{g, lowered}, err
}
