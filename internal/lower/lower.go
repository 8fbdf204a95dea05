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
	"context"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/solve"
)

type lowerer struct {
	program  *constraint.Program
	solution *solve.Solution
	profile  *profile.Profile
	word     int32
	trace    *Trace // nil unless explanations are wanted

	cells     []cell     // cell 0 is none
	parents   []cellID   // the union-find of cells
	merged    []objectID // and that of objects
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
	meanings
	loader
	links
}

// procedure is the cells of a function.
type procedure struct {
	ins, outs []formal
	locals    []local
	extra     []constraint.Formal // parameters that it has because its siblings do
}

type formal struct {
	cell      cellID
	fact      solve.Fact
	written   bool
	arguments []site // those that would be written if it were
	handedOn  bool   // to a function that is not known
	name      string // of the library parameter that it is handed to
	meet      int32  // index in links.meetings, plus one
}

type local struct {
	constraint.Var
	cell cellID
}

// Lower returns the C types of a solved program.
func Lower(ctx context.Context, p *constraint.Program, s *solve.Solution, known *profile.Profile) (*ctype.Program, error) {
	l := newLowerer(p, s, known)
	if err := l.link(ctx); err != nil {
		return nil, err
	}
	return l.newEmitter().emit(), nil
}

func newLowerer(p *constraint.Program, s *solve.Solution, known *profile.Profile) *lowerer {
	l := &lowerer{program: p, solution: s, profile: known, word: int32(p.Target.PointerSize)}
	if l.word == 0 {
		l.word = l.guessWord()
	}
	return l
}

// link decides which cells have one type.
func (l *lowerer) link(ctx context.Context) error {
	for _, stage := range []func(){l.load, l.linkClasses, l.linkLocals, l.linkCalls, l.linkVirtualCalls, l.linkSimilar, l.linkWeakly, l.diffuse} {
		if stage(); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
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
