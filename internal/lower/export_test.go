package lower

import (
	"context"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/solve"
)

// LowerChecked is Lower with shards of some size. After each stage it checks that whatever a sweep
// would pass by really is as it was, which fails if a policy changes the graph without a stamp.
func LowerChecked(ctx context.Context, t *testing.T, p *constraint.Program, s *solve.Solution, shardTerms int) *ctype.Program {
	l := newLowerer(ctx, p, s, profile.Builtin(p.Target), parallel.Pool{Jobs: 4})
	l.shardTerms = shardTerms
	stages := l.stages()
	for i, stage := range stages {
		if stage(); i == len(stages)-1 { // no sweep follows the last
			break
		}
		for _, m := range l.meetings {
			if !m.done && !m.scalar && !l.stale(&m) && (l.scalar(l.cell(m.formal)) || l.substance(m.formal) != int(m.substance)) {
				t.Errorf("after stage %d, the formal of a meeting has changed unnoticed", i)
			}
		}
		for _, x := range l.shifts {
			for _, id := range [...]cellID{x.from, x.to} {
				if !l.parents.changed(id, l.shiftsSeen) && l.operandClass(id) != noClass {
					t.Errorf("after stage %d, an operand of a shift has gained a class unnoticed", i)
				}
			}
		}
	}
	types := l.newEmitter().emit()
	if l.err != nil {
		t.Fatal(l.err)
	}
	return types
}
