// Package solve turns constraints into type schemes and sketches, as in the paper's section 4.2.
// It knows no machine and no C.
//
// A shape is a class of variables with the same capabilities (algorithm E.1). A scheme is what
// callers can observe of a procedure's constraints (section 5.1). A sketch is a shape with
// lattice bounds at its nodes (section 3.5).
//
// The first pass goes bottom-up over the components of the call graph. It instantiates each
// callee's scheme afresh at each call, closes the constraints under the rules of figure 3, and
// simplifies them to schemes. The second goes top-down. It refines each parameter by its
// arguments (algorithm F.3) and each global by all its uses, and records the bounds of every term.
//
// Bounds come from propagation, not from the cubic saturation of appendix D, which lives in the
// subpackage saturate. The two agree where shapes are not recursive. Where they are, this solver
// treats pointers as invariant, and so may find more bounds, never fewer.
package solve

import (
	"context"
	"fmt"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/parallel"
)

// Solution is what the solver knows of a program.
type Solution struct {
	// Facts holds the root of the sketch of each term of each procedure. A procedure that
	// could not be solved has empty facts.
	Facts    [][]Fact
	Warnings []ctype.Warning

	program     *constraint.Program
	table       *boundTable
	components  graph.Components
	callers     *graph.Graph
	position    []int32 // of each procedure in its component
	schemes     []*scheme
	agreements  [][]Agreement
	schemesDone bool
	actuals     [][]actual // by caller, sorted by callee
	globals     []*sketch
}

// Fact is the root of a sketch.
type Fact struct {
	Lower, Upper Bound
	// Pointer and Integer describe the shape, which the term shares with all that it is related
	// to in either direction. Both can hold.
	Pointer, Integer bool
}

// Atoms lists the atoms of a bound, in order.
func (s *Solution) Atoms(b Bound) []constraint.Atom { return s.table.atoms(b) }

// Bounds is the number of distinct bounds. Each Bound is below it.
func (s *Solution) Bounds() int { return len(s.table.sets) }

// Order returns the procedures with callees before their callers, recursion aside.
func (s *Solution) Order() (order []int32) {
	for c := range int32(s.components.Len()) {
		order = append(order, s.components.Members(c)...)
	}
	return order
}

// schemeLimit is the most nodes that a call site copies. It keeps a program that passes one big
// struct everywhere linear. What lies beyond is shared: lowering joins it across the call.
const schemeLimit = 32

// Solve solves a program.
func Solve(ctx context.Context, p *constraint.Program, pool parallel.Pool) (*Solution, error) {
	return solve(ctx, p, pool, schemeLimit)
}

func solve(ctx context.Context, p *constraint.Program, pool parallel.Pool, limit int) (*Solution, error) {
	n := len(p.Procedures)
	solution := &Solution{program: p, table: newBoundTable(p.Lattice), Facts: make([][]Fact, n),
		position: make([]int32, n), schemes: make([]*scheme, n), agreements: make([][]Agreement, n), actuals: make([][]actual, n)}
	topDown, bottomUp := solution.findComponents()
	systems := make([]*system, pool.Workers())
	for i := range systems {
		systems[i] = solution.newSystem()
	}
	problems, uses := make([]string, bottomUp.Len()), make([][]globalUse, bottomUp.Len())
	pass := func(phase string, order *graph.Graph, work func(s *system, component int32)) error {
		return pool.InOrder(ctx, phase, order, func(worker int, component int32) {
			if err := parallel.Try(func() { work(systems[worker], component) }); err != nil {
				problems[component], systems[worker] = fmt.Sprint("not solved: ", err), solution.newSystem()
			} else if systems[worker].degraded {
				problems[component] = "over its work budget: some of its pointers were solved by unification"
			}
		})
	}
	if err := pass("schemes", bottomUp, func(s *system, component int32) {
		s.simplify(component)
		for i, member := range s.members {
			solution.schemes[member] = s.extract(s.selves[i], limit)
			solution.agreements[member] = solution.schemes[member].agreements()
		}
		uses[component] = s.globalUses()
	}); err != nil {
		return nil, err
	}
	solution.schemesDone, solution.globals = true, make([]*sketch, len(p.Globals))
	if err := pool.Each(ctx, "schemes", len(systems), func(worker, i int) { systems[worker].meetGlobals(uses, i, len(systems)) }); err != nil {
		return nil, err
	}
	if err := pass("sketches", topDown, (*system).specialise); err != nil {
		return nil, err
	}
	solution.actuals, solution.globals = nil, nil
	for i, proc := range p.Procedures {
		if solution.Facts[i] == nil {
			solution.Facts[i] = make([]Fact, len(proc.Terms))
		}
		if problem := problems[solution.components.Of[i]]; problem != "" && solution.position[i] == 0 {
			solution.Warnings = append(solution.Warnings, ctype.Warning{Address: proc.Address, Message: proc.Name + ": " + problem})
		}
	}
	return solution, nil
}

func (s *Solution) newSystem() *system {
	return &system{Solution: s, bounds: bounds{boundTable: s.table}}
}

// simplify solves a component for any caller.
func (s *system) simplify(component int32) {
	s.load(component)
	for _, self := range s.selves {
		s.nodes[s.root(self)].open = outflow
	}
	s.close()
	s.propagate()
}

// specialise solves a component for the callers that it has.
func (s *system) specialise(component int32) {
	s.load(component)
	for i := range s.members {
		s.refine(i)
		s.imposeGlobals(i)
	}
	s.close()
	s.propagate()
	for i, member := range s.members {
		facts := make([]Fact, len(s.program.Procedures[member].Terms))
		for id := range facts {
			x := &s.nodes[s.root(s.first[i]+int32(id))]
			shape := s.all[x.shape].flags
			facts[id] = Fact{x.lower, x.upper, shape&isPointer != 0, shape&isInteger != 0}
		}
		s.Facts[member] = facts
		s.recordActuals(i)
	}
}
