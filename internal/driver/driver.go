// Package driver runs the stages in order: from bytes, or from constraints, to C types.
package driver

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/explain"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/flow/firmware"
	"github.com/retyper/retyper/internal/generate"
	"github.com/retyper/retyper/internal/identify"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/name"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/solve"
)

// Options says how to run.
type Options struct {
	Jobs     int // 0 uses every processor
	Image    image.Options
	Profiles []string
	Policies string // as policy.Table.Select reads it
	// PlainNames leaves out the suggested names and the enums.
	PlainNames bool
	// DropSchemes saves memory, but then the result cannot print its type schemes.
	DropSchemes bool
	// DropConstraints saves more, but then it can neither print its constraints nor explain anything.
	DropConstraints bool
	// MinConfidence, if it is "medium" or "high", gives a plainer type in place of each that is less sure.
	MinConfidence string
	// Progress may be called from any goroutine. A total of 0 means that it is not known.
	Progress func(phase string, done, total int)
	// Foresee is told, once the binary is loaded, about how many bytes its analysis will keep live.
	Foresee func(bytes int64)
}

// Result is the types of a program, and what they were made from.
type Result struct {
	Types        *ctype.Program
	Constraints  *constraint.Program
	Image        *image.Image // nil from Parse
	Input        []byte
	Instructions int
	Phases       []Phase

	machine  *ir.Machine
	profile  *profile.Profile
	solved   *constraint.Program // the part of Constraints that types depend on
	solution *solve.Solution
	policies policy.Set
	jobs     int
	naming
}

// Phase is the cost of one stage.
type Phase struct {
	Name  string
	Time  time.Duration
	Count int
	Unit  string
}

// phase runs a stage, which returns how much it made. A panic in it becomes an error.
func (r *Result) phase(o Options, name, unit string, stage func() (count int, err error)) (err error) {
	if o.Progress != nil {
		o.Progress(name, 0, 0)
	}
	start, count := time.Now(), 0
	if panicked := parallel.Try(func() { count, err = stage() }); panicked != nil {
		return panicked
	}
	r.Phases = append(r.Phases, Phase{name, time.Since(start), count, unit})
	return err
}

// policies also checks the other options that are text.
func (o Options) policies() (policy.Set, error) {
	if o.MinConfidence != "" && ctype.ParseConfidence(o.MinConfidence) == ctype.Unstated {
		return policy.Set{}, fmt.Errorf("the confidence %q is not low, medium or high", o.MinConfidence)
	}
	return Policies.Select(o.Policies)
}

func (o Options) pool() parallel.Pool {
	return parallel.Pool{Jobs: o.Jobs, Progress: o.Progress}.Fixed()
}

// Pool runs more work on as many goroutines as the result was made with.
func (r *Result) Pool() parallel.Pool { return parallel.Pool{Jobs: r.jobs} }

// Infer recovers the types of a binary. Its errors do not name the file.
func Infer(ctx context.Context, data []byte, o Options) (*Result, error) {
	r := &Result{Input: data}
	var err error
	var archives []string
	archives, o.Profiles = splitArchives(o.Profiles)
	if r.policies, err = o.policies(); err != nil {
		return nil, err
	}
	err = r.phase(o, "load", "bytes", func() (_ int, err error) {
		if r.Image, err = firmware.Load(data, o.Image); err != nil {
			return 0, err
		}
		if r.machine, err = lift.For(r.Image); err != nil {
			return 0, err
		}
		if r.Image.Format == "gtirb" {
			return len(data), r.loadPrototypes(o)
		}
		return len(data), r.loadProfile(r.Image.Target, o)
	})
	if err != nil {
		return nil, err
	}
	if o.Foresee != nil {
		o.Foresee(likelyMemory(r.Image))
	}
	var code *flow.Program
	err = r.phase(o, "flow", "instructions", func() (_ int, err error) {
		linked, skipped, err := learnArchives(ctx, archives, r.Image.Target, parallel.Pool{Jobs: o.Jobs}.Fixed())
		if err != nil {
			return 0, err
		}
		if code, err = flow.Analyse(ctx, r.Image, r.machine, r.profile, o.pool(), linked...); err == nil {
			r.Instructions, code.Warnings = code.Instructions, append(skipped, code.Warnings...)
			if r.Image.Format == "raw" { // now it has sections, and some may lie in RAM
				r.Image, r.machine = code.Image, code.Machine
			}
		}
		return r.Instructions, err
	})
	if err != nil {
		return nil, err
	}
	if err := r.gatherClues(ctx, code, o); err != nil {
		return nil, err
	}
	var skipped []ctype.Warning
	err = r.phase(o, "generate", "constraints", func() (_ int, err error) {
		if r.Constraints, skipped, err = generate.Generate(ctx, code, o.pool()); err != nil {
			return 0, err
		}
		r.Constraints.Packs = packNames(r.profile.Packs())
		return r.countConstraints(), nil
	})
	if err != nil {
		return nil, err
	}
	extents := make([]ctype.Function, len(code.Functions))
	for i, f := range code.Functions {
		extents[i] = ctype.Function{Size: f.Size, Thumb: f.Entry != code.Address(f)}
	}
	warnings := slices.Concat(r.Image.Warnings, code.Warnings, skipped, unmatched(r.profile.Declared().Functions, code))
	if err := r.solve(ctx, o); err != nil {
		return nil, err
	}
	for i, f := range r.Types.Functions {
		f.Size, f.Thumb = extents[i].Size, extents[i].Thumb
	}
	r.Types.Warnings = append(warnings, r.Types.Warnings...)
	return r, nil
}

// likelyMemory is a rough guess at the peak of the live heap.
func likelyMemory(m *image.Image) (bytes int64) {
	const perByteOfCode = 80
	for _, section := range m.Sections {
		if section.Kind == image.Code {
			bytes += perByteOfCode * int64(len(section.Data))
		}
	}
	return bytes
}

// Parse reads constraints into a result that has no types yet. An error in them begins with name.
func Parse[Data string | []byte](ctx context.Context, name string, data Data, o Options) (*Result, error) {
	r := &Result{}
	return r, r.phase(o, "parse", "constraints", func() (_ int, err error) {
		if r.Constraints, err = constraint.Parse(ctx, name, data, o.pool()); err != nil {
			return 0, err
		}
		return r.countConstraints(), r.parseClues(name, string(data))
	})
}

func (r *Result) countConstraints() (count int) {
	for _, proc := range r.Constraints.Procedures {
		count += len(proc.Constraints)
	}
	return count
}

// Solve recovers types from the constraints that Parse has read. Its functions have no address.
func (r *Result) Solve(ctx context.Context, o Options) (err error) {
	if r.policies, err = o.policies(); err != nil {
		return err
	}
	_, o.Profiles = splitArchives(o.Profiles) // the constraints say what was recognised
	if err := r.loadProfile(r.Constraints.Target, o); err != nil {
		return err
	}
	if err := r.solve(ctx, o); err != nil {
		return err
	}
	for _, f := range r.Types.Functions {
		f.Address, f.HasAddress = 0, false
	}
	return nil
}

func (r *Result) loadProfile(target ctype.Target, o Options) (err error) {
	if target.Arch == "" {
		target = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}
	}
	packs, err := r.packs()
	if err != nil {
		return err
	}
	if len(o.Profiles) == 0 {
		r.profile = profile.Builtin(target, packs...)
		return nil
	}
	r.profile, err = load.Load(o.Profiles, load.Options{Target: target, Image: r.Image, Packs: packs})
	return err
}

func (r *Result) solve(ctx context.Context, o Options) error {
	pool := o.pool()
	r.jobs = pool.Jobs
	err := r.phase(o, "solve", "procedures", func() (_ int, err error) {
		// Ties are broken by number, so constraints and their text must be numbered alike.
		procedures, numberers := r.Constraints.Procedures, parallel.PerWorker[constraint.Numberer](pool)
		if err := pool.Each(ctx, "solve", len(procedures), func(worker, i int) { numberers[worker].Renumber(procedures[i]) }); err != nil {
			return 0, err
		}
		r.solved = r.Constraints.Observable()
		options := solverOptions(r.policies)
		options.DropSchemes = o.DropSchemes
		r.solution, err = solve.Solve(ctx, r.solved, options, pool)
		return len(r.Constraints.Procedures), err
	})
	if err != nil {
		return err
	}
	if r.listClues(); o.DropConstraints {
		name.Trim(r.Constraints, r.clues)
	}
	return r.makeTypes(ctx, o)
}

// makeTypes runs the stages after the solver.
func (r *Result) makeTypes(ctx context.Context, o Options) error {
	var g *graph.Graph
	err := r.phase(o, "identify", "places", func() (_ int, err error) {
		g, err = identify.Identify(ctx, r.solution.Sketches, identify.Options{Policies: r.policies, Profile: r.profile, Pool: o.pool()})
		if err != nil {
			return 0, err
		}
		return g.NumPlaces(), nil
	})
	if err != nil {
		return err
	}
	var lowered *lower.Result
	err = r.phase(o, "lower", "functions", func() (_ int, err error) {
		if lowered, err = lower.Lower(g, r.policies); err != nil {
			return 0, err
		}
		name.Parameters(g.Sketches, lowered.Functions, lowered.Declared)
		r.noteOrigins(r.solved.Procedures, lowered.Functions)
		r.Types = lowered.Types
		r.Types.Warnings = slices.Concat(r.profile.Declared().Warnings, r.solution.Warnings, explain.Contradictions(g))
		return len(r.Types.Functions), nil
	})
	if err != nil {
		return err
	}
	if err := r.suggestNames(g, lowered, o); err != nil {
		return err
	}
	lower.Simplify(r.Types, ctype.ParseConfidence(o.MinConfidence))
	return nil
}
