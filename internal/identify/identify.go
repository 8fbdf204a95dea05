// Package identify decides which sketch nodes are one source type, where each struct ends, and
// which struct begins with which. It reads sketches, and never a constraint.
//
// Equal shape is not equal type, and a source struct is seen in pieces, so this takes heuristics.
// They are the policies of the subpackage policy, and they work on the subpackage graph.
package identify

import (
	"context"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/sketch"
)

// Options says how to identify types.
type Options struct {
	Policies policy.Set
	Profile  *profile.Profile
	Pool     parallel.Pool
	Guesses  guess.Context
	History  bool // record which policy made each merge
	// Start, if it is set, is shown the graph before any policy runs.
	Start func(*graph.Graph)
}

// Identify runs the policies on the sketches of a program.
func Identify(ctx context.Context, p *sketch.Program, o Options) (*graph.Graph, error) {
	g, err := graph.New(ctx, p, o.Profile, o.Pool.Silent("identify"), o.History)
	if err != nil {
		return nil, err
	}
	g.Guesses = o.Guesses
	if o.Start != nil {
		o.Start(g)
	}
	policy.Run(g, o.Policies)
	return g, g.Err()
}
