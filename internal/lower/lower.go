// Package lower turns sketches into C types (the paper's section 4.3). Every heuristic lives
// here, as a named policy.
//
// Equal shape is not equal type, so lowering keeps a graph of its own. A cell is a place that
// has one C type: a variable, a parameter or a field. An object is what pointers point to: one
// source struct, once all its views have been merged. Each constraint is a link that may join
// two cells, and with them their objects. Links are tried strongest first, and are refused where
// layouts disagree. What a cell holds is decided last, from the solver's bounds and the
// evidence of the instructions.
package lower

import (
	"cmp"
	"context"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/solve"
)

// setting is what all the graphs of one program share.
type setting struct {
	program  *constraint.Program
	solution *solve.Solution
	profile  *profile.Profile
	word     int32
	trace    *Trace // nil unless explanations are wanted
	meanings

	ctx  context.Context
	pool parallel.Pool
}

type lowerer struct {
	*setting
	err        error
	shardTerms int

	cells     []cell // cell 0 is none
	parents   forest[cellID]
	merged    forest[objectID]
	now       moment
	objects   []object   // object 0 is none
	claims    []claim    // claim 0 is none
	dirty     []objectID // they may have become arrays
	unsettled []objectID // their members have new claims
	epoch     int32
	keys      []int64
	claimed   []cellID
	scratch   []member

	procedures []procedure
	globals    []cellID
	classes    classes
	links
}

// Lower returns the C types of a solved program.
func Lower(ctx context.Context, p *constraint.Program, s *solve.Solution, known *profile.Profile, pool parallel.Pool) (*ctype.Program, error) {
	l := newLowerer(ctx, p, s, known, pool)
	if err := l.link(); err != nil {
		return nil, err
	}
	if types := l.newEmitter().emit(); l.err == nil {
		return types, nil
	}
	return nil, l.err
}

func newLowerer(ctx context.Context, p *constraint.Program, s *solve.Solution, known *profile.Profile, pool parallel.Pool) *lowerer {
	l := &lowerer{shardTerms: shardTerms, setting: &setting{program: p, solution: s, profile: known, word: int32(p.Target.PointerSize), ctx: ctx, pool: pool.Silent("lower")}}
	if l.word == 0 {
		l.word = l.guessWord()
	}
	return l
}

// stages lists the steps of linking, those with the strongest evidence first.
func (l *lowerer) stages() []func() {
	return []func(){l.load, l.linkClasses, l.linkLocals, l.linkCalls, l.linkVirtualCalls, l.linkSimilar, l.linkWeakly, l.diffuse}
}

// link decides which cells have one type.
func (l *lowerer) link() error {
	for _, stage := range l.stages() {
		if stage(); l.stopped() {
			break
		}
	}
	return l.err
}

// check keeps the first error of a parallel step.
func (l *lowerer) check(err error) { l.err = cmp.Or(l.err, err) }

// stopped reports whether the result is no longer wanted, or can no longer be had.
func (l *lowerer) stopped() bool {
	l.check(l.ctx.Err())
	return l.err != nil
}

// guessWord is the size of a pointer in constraints that name no target.
func (l *lowerer) guessWord() int32 {
	for i, proc := range l.program.Procedures {
		for id, t := range proc.Terms {
			if t.Label.Kind == constraint.Field && t.Label.Size == 4 && l.solution.Facts[i][id].Pointer {
				return 4
			}
		}
	}
	return 8
}
