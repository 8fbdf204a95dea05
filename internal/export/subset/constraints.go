package subset

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// Constraints returns the part of p on which the type schemes of some functions depend: their
// procedures, those that they call or refer to, and the globals that any of these mention.
func Constraints(p *constraint.Program, functions []*ctype.Function) *constraint.Program {
	names, addresses := map[string]bool{}, map[uint64]bool{}
	for _, f := range functions {
		if f.HasAddress && f.Address != 0 {
			addresses[f.Address] = true
		} else {
			names[f.Name] = true
		}
	}
	part := &constraint.Program{Target: p.Target, Lattice: p.Lattice}
	procedures, globals := map[int32]int32{}, map[int32]int32{}
	for i, proc := range p.Procedures {
		if proc.Kind == constraint.Defined && (names[proc.Name] || addresses[proc.Address]) {
			include(int32(i), procedures, p.Procedures, &part.Procedures)
		}
	}
	for i := 0; i < len(part.Procedures); i++ {
		proc := *part.Procedures[i]
		proc.Vars = slices.Clone(proc.Vars)
		for j, v := range proc.Vars {
			switch v.Kind {
			case constraint.Instance, constraint.Reference:
				proc.Vars[j].Ref = include(v.Ref, procedures, p.Procedures, &part.Procedures)
			case constraint.Shared:
				proc.Vars[j].Ref = include(v.Ref, globals, p.Globals, &part.Globals)
			}
		}
		part.Procedures[i] = &proc
	}
	return part
}

// include appends whole[i] to part unless it is there already, and returns its index in part.
func include[T any](i int32, index map[int32]int32, whole []T, part *[]T) int32 {
	if _, ok := index[i]; !ok {
		index[i] = int32(len(*part))
		*part = append(*part, whole[i])
	}
	return index[i]
}
