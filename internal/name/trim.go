package name

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/name/clue"
)

// Trim frees what Suggest will not read of a solved program: it keeps the imports, and the
// constraints at the instructions that the clues are about.
func Trim(p *constraint.Program, clues []clue.Clue) {
	hasClues, wanted := map[string]bool{}, map[uint64]bool{}
	for i := range clues {
		c := &clues[i]
		hasClues[c.Procedure], wanted[c.Subject.Address], wanted[c.Other.Address] = true, true, true
	}
	for _, proc := range p.Procedures {
		if proc.Kind == constraint.External {
			continue
		}
		var kept []constraint.Constraint
		isClued := hasClues[proc.Name]
		for i := 0; i < len(proc.Constraints) && isClued; i++ {
			if wanted[proc.Constraints[i].At] {
				kept = append(kept, proc.Constraints[i])
			}
		}
		if proc.Constraints = kept; kept == nil {
			proc.Vars, proc.Terms = nil, nil
		}
	}
}
