package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
)

// device returns a struct of volatile registers, even if the code uses only one of them.
func (l *lowerer) device(id graph.LayoutID, g constraint.Global) *ctype.Type {
	t := l.staticVariable(id, g)
	switch isInferred := t == l.targets[id] && l.states[id] == finished; {
	case !t.Underlying().IsRecord():
		t = &ctype.Type{Kind: ctype.Struct, Name: l.recordName("struct"), Size: t.Size, Fields: []ctype.Field{{Name: "field_0", Type: t}}}
	case !isInferred:
		return t
	}
	for i := range t.Fields {
		f := &t.Fields[i]
		f.Type, f.Qual = l.register(f.Type), f.Qual|ctype.VolatileQual
	}
	return t
}

// register makes an integer unsigned. Code tests a register's top bit as a sign, and stores 0 or 1 in it.
func (l *lowerer) register(t *ctype.Type) *ctype.Type {
	switch t.Kind {
	case ctype.Array:
		return arrayOf(l.register(t.Elem), t.Count)
	case ctype.Int, ctype.Bool, ctype.Char:
		return l.scalar(scalarKey{kind: ctype.Int, size: int32(t.Size), sign: ctype.Unsigned})
	}
	return t
}
