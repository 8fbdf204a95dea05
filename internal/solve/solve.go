// Package solve turns constraints into type schemes and sketches, as in the paper's section 4.2.
// It knows no machine and no C. Its result is a sketch.Program.
//
//   - A system is the constraints of one strongly connected component of the call graph.
//   - A node is a derived type variable of a system.
//   - A shape is a class of nodes with the same capabilities (algorithm E.1).
//   - A scheme is what callers can observe of a procedure (section 5.1). Its polymorphic part is
//     the nodes that values flow between; each call gets a copy of that.
//   - A state is a node of the rest of a scheme, which all calls share.
//
// The first pass goes bottom-up over the components. It instantiates each callee's scheme at each
// call, closes the constraints under the rules of figure 3, and simplifies them to schemes. The
// second goes top-down. It refines each parameter by its arguments (algorithm F.3) and each global
// by all its uses.
//
// Bounds come from propagation, not from the cubic saturation of appendix D, which lives in the
// subpackage saturate. The two agree where shapes are not recursive. Where they are, this solver
// treats pointers as invariant, and so may find more bounds, never fewer. It does the same for
// a field that a procedure only passes on between its caller and its callees.
package solve

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/sketch"
)

// Options are the solver's policies.
type Options struct {
	// Refine specialises each parameter to what all its callers pass (algorithm F.3).
	Refine bool
	// Separate shares nothing: each call copies the callee's whole scheme, and each variable of
	// the result lists its whole sketch and meets no other.
	Separate bool
	// DropSchemes saves memory, but then the solution has no Printer.
	DropSchemes bool
}

// Solution is what the solver knows of a program.
type Solution struct {
	Sketches *sketch.Program
	Warnings []ctype.Warning

	options    Options
	program    *constraint.Program
	table      *boundTable
	components graph.Components
	callers    *graph.Graph
	position   []int32 // of each procedure in its component

	schemes     []*scheme
	users       []atomic.Int32 // by scheme: how many uses are to come
	labelCount  atomic.Uint32
	schemesDone bool
	templates   []*sketch.Procedure // by import: the sketches that each call copies
	problems    []problem           // by component

	// What the second pass refines by, where sketches are shared and where they are separate.
	contexts    []callContext // by callee
	globalRoots []sketch.Node
	actuals     [][]actual // by caller, sorted by callee
	globals     []*automaton
}

// problem is why part of a component's result is missing.
type problem struct {
	failure    error
	overBudget bool
}

// Solve solves a program.
func Solve(ctx context.Context, p *constraint.Program, options Options, pool parallel.Pool) (*Solution, error) {
	solution := newSolution(p, options)
	topDown, bottomUp := solution.findComponents()
	solution.problems = make([]problem, bottomUp.Len())
	solution.countUsers()
	systems := make([]*system, pool.Workers())
	for i := range systems {
		systems[i] = solution.newSystem()
	}
	pass := func(phase string, order *graph.Graph, work func(s *system, component int32)) error {
		return pool.InOrder(ctx, phase, order, func(worker int, component int32) {
			problem := &solution.problems[component]
			if err := parallel.Try(func() { work(systems[worker], component) }); err != nil {
				problem.failure, systems[worker] = err, solution.newSystem()
			}
			problem.overBudget = problem.overBudget || systems[worker].overBudget
		})
	}

	uses := make([][]globalUse, bottomUp.Len())
	err := pass("schemes", bottomUp, func(s *system, component int32) {
		s.load(component)
		s.solveForAnyCaller()
		s.recordSchemes()
		if options.Separate {
			uses[component] = s.globalUses()
		}
		s.release(component)
	})
	if err != nil {
		return nil, err
	}
	solution.schemesDone = true
	refine := (*system).refineShared
	if options.Separate {
		refine = (*system).refineSeparate
		err = pool.Each(ctx, "schemes", len(systems), func(worker, i int) { systems[worker].meetGlobals(uses, i, len(systems)) })
	} else {
		systems[0].meetSharedGlobals()
	}
	if err == nil {
		err = pass("sketches", topDown, refine)
	}
	if err != nil {
		return nil, err
	}
	solution.finish()
	return solution, nil
}

func newSolution(p *constraint.Program, options Options) *Solution {
	n := len(p.Procedures)
	sketches := &sketch.Program{Target: p.Target, Lattice: p.Lattice, Globals: p.Globals, Classes: p.Classes,
		Procedures: make([]sketch.Procedure, n)}
	for i, proc := range p.Procedures {
		sketches.Procedures[i] = sketch.Procedure{Header: headerOf(proc), Copied: hasPrototype(proc)}
	}
	return &Solution{Sketches: sketches, options: options, program: p, table: newBoundTable(p.Lattice),
		position: make([]int32, n), schemes: make([]*scheme, n), templates: make([]*sketch.Procedure, n),
		contexts: make([]callContext, n), actuals: make([][]actual, n), globals: make([]*automaton, len(p.Globals))}
}

func (s *Solution) newSystem() *system {
	return &system{Solution: s, bounds: bounds{boundTable: s.table}}
}

// finish completes the result, and drops what only the passes needed.
func (s *Solution) finish() {
	s.templates, s.contexts, s.globalRoots, s.actuals, s.globals = nil, nil, nil, nil, nil
	s.Sketches.Bounds = s.table.sets
	var overBudget []*constraint.Procedure
	for c := range int32(s.components.Len()) {
		members := s.components.Members(c)
		s.Sketches.Order = append(s.Sketches.Order, members...)
		first := s.program.Procedures[members[0]]
		if err := s.problems[c].failure; err != nil {
			s.warn(first, ": not solved: %v", err)
		} else if s.problems[c].overBudget {
			overBudget = append(overBudget, first)
		}
	}
	const consequence = "over the solver's work budget: callers see a less precise scheme"
	switch n := len(overBudget); {
	case n == 1:
		s.warn(overBudget[0], " is %s", consequence)
	case n > 1:
		s.warn(overBudget[0], " is the first of %d functions that are %s", n, consequence)
	}
}

func (s *Solution) warn(proc *constraint.Procedure, format string, args ...any) {
	s.Warnings = append(s.Warnings, ctype.Warning{Address: proc.Address, Message: proc.Name + fmt.Sprintf(format, args...)})
}

func (s *system) solveForAnyCaller() {
	for _, self := range s.selves {
		s.nodes[s.root(self)].open |= outflow
	}
	s.solve()
}

func (s *system) solve() {
	s.solveSums()
	s.close()
	s.unfold()
	s.propagate()
}
