package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/solve"
)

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

// declared reports whether a procedure is an import whose type is known.
func (l *lowerer) declared(proc *constraint.Procedure) bool {
	return proc.Kind == constraint.External && len(proc.Constraints) > 0 && !spelled(proc)
}

// maxFormals bounds the index of a parameter in constraints that declare none.
const maxFormals = 256

// formal returns a parameter or result of a procedure, or nil if it has no such thing.
func (l *lowerer) formal(index int32, label constraint.Label) *formal {
	return l.formalOf(&l.procedures[index], l.program.Procedures[index], label)
}

func (l *lowerer) formalOf(own *procedure, proc *constraint.Procedure, label constraint.Label) *formal {
	list, declared := &own.ins, proc.Ins
	if label.Kind == constraint.Out {
		list, declared = &own.outs, proc.Outs
	}
	i := int(label.Offset)
	if i < 0 || i >= len(declared) && (proc.Declared || i >= maxFormals) {
		return nil
	}
	for len(*list) <= i {
		var size int32
		if len(*list) < len(declared) {
			size = declared[len(*list)].Size
		}
		*list = append(*list, formal{cell: l.newCell(size)})
	}
	return &(*list)[i]
}
