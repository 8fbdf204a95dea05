package solve

import (
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
)

// Schemes and their states take more memory than the constraints and the sketches together. Unless
// they are to be printed, each is dropped once the last procedure that instantiates it is solved.

func (s *Solution) dropsSchemes() bool { return s.options.DropSchemes && !s.options.Separate }

// countUsers counts, for each scheme, its own procedure and its instances.
func (s *Solution) countUsers() {
	s.users = make([]atomic.Int32, len(s.schemes))
	for i := range s.program.Procedures {
		s.eachSchemeOf(int32(i), func(used int32) { s.users[used].Add(1) })
	}
}

// isInstantiated reports whether any procedure needs the scheme of one that is being solved.
func (s *Solution) isInstantiated(procedure int32) bool { return s.users[procedure].Load() > 1 }

// release says that a component is solved.
func (s *Solution) release(component int32) {
	if !s.dropsSchemes() {
		return
	}
	for _, member := range s.components.Members(component) {
		s.eachSchemeOf(member, func(used int32) {
			if s.users[used].Add(-1) == 0 {
				s.schemes[used] = nil
			}
		})
	}
}

func (s *Solution) eachSchemeOf(procedure int32, visit func(used int32)) {
	visit(procedure)
	for _, v := range s.program.Procedures[procedure].Vars {
		if v.Kind == constraint.Instance || v.Kind == constraint.Reference {
			visit(v.Ref)
		}
	}
}
