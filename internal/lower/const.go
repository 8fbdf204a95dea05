package lower

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// ConstParameters rests on the solver, which carries each write back to where the pointer came from.
var ConstParameters = &policy.Policy{
	Name:  "const-parameters",
	Doc:   "A pointer parameter that can be loaded from, and that neither its function nor a callee stores through, is const.",
	Stage: policy.Lower,
	Paper: "example 4.1",
}

// ConstUnread covers parameters that are only returned, compared, passed on or ignored. One that is
// stored must be text, or of a type that nothing writes through. A void * that goes to an unknown
// callback is left out: it is that callback's context.
//
//	void set_name(struct job *j, const char *name) { j->name = name; }
var ConstUnread = &policy.Policy{
	Name:  "const-unread",
	Doc:   "A pointer parameter that is neither read nor written is const too.",
	Stage: policy.Lower,
}

func (l *lowerer) isConst(f graph.Formal, pointee *ctype.Type) bool {
	if f.Written {
		return false
	}
	// A separate sketch lists all that can be loaded, the fields that callers add included.
	canLoad := l.OfUpper(f.Upper).Flags&graph.Read != 0 || l.uses(policy.SeparateSketches) && !l.Target(f.Place).IsEmpty()
	if canLoad {
		return l.uses(ConstParameters)
	}
	isContext := pointee.Kind == ctype.Void && f.Escapes
	isWrittenLater := f.Stored && pointee.Kind != ctype.Char && l.Place(f.Place).Flags&graph.Written != 0
	return l.uses(ConstUnread) && !isContext && !isWrittenLater
}

// isConstInAll reports whether some function behind a pointer uses a parameter, and none writes through it.
func (l *lowerer) isConstInAll(s *graph.Signature, i int) bool {
	used := false
	for _, f := range s.Functions {
		if ins := l.Procedures[f].Ins; i < len(ins) && ins[i].Upper != 0 {
			if ins[i].Written {
				return false
			}
			used = true
		}
	}
	return used && l.uses(ConstParameters)
}
