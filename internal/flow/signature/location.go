package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// upTo is the least arity that has an argument in a location.
func upTo(m *ir.Machine, l model.Loc) model.Arity {
	if l.OnStack() {
		return model.Arity{Words: int(l.Offset())/m.PointerSize + 1}
	}
	return model.Arity{Ints: slices.Index(m.IntArgs, ir.Reg(l)) + 1, Floats: slices.Index(m.FloatArgs, ir.Reg(l)) + 1}
}

// locations lists the places of so many arguments, after those that named ones take.
func locations(m *ir.Machine, from, to model.Arity, float func(position int) bool) (params []model.Param) {
	if m.Positional {
		for i := max(from.Ints, from.Floats); i < max(to.Ints, to.Floats); i++ {
			if float(i) {
				params = append(params, model.Param{Loc: model.Loc(m.FloatArgs[i]), Float: true})
			} else {
				params = append(params, model.Param{Loc: model.Loc(m.IntArgs[i])})
			}
		}
	} else {
		for i := from.Ints; i < to.Ints; i++ {
			params = append(params, model.Param{Loc: model.Loc(m.IntArgs[i])})
		}
		for i := from.Floats; i < to.Floats; i++ {
			params = append(params, model.Param{Loc: model.Loc(m.FloatArgs[i]), Float: true})
		}
	}
	for i := from.Words; i < to.Words; i++ {
		params = append(params, model.Param{Loc: model.Stack(int64(i * m.PointerSize))})
	}
	return params
}

// withLeadingFloats puts the floats of a list first, in place of the integer registers that they use up.
//
//	f(double a, int b)   // f12 and a2: a0 and a1 hold nothing
func withLeadingFloats(m *ir.Machine, params []model.Param, isSingle func(model.Loc) bool) []model.Param {
	if !m.LeadingFloats {
		return params
	}
	var floats []model.Param
	words := 0
	for _, p := range params {
		if p.Float && isSingle(p.Loc) {
			floats, words = append(floats, p), words+1
		} else if p.Float {
			floats, words = append(floats, p), words+words%2+2
		}
	}
	isReplaced := func(p model.Param) bool {
		return p.Float || !p.Loc.OnStack() && slices.Contains(m.IntArgs[:words], ir.Reg(p.Loc))
	}
	return append(floats, slices.DeleteFunc(params, isReplaced)...)
}

// floatsSpill reports whether the next float after so many arguments would go on the stack
// although integer registers are free.
func floatsSpill(m *ir.Machine, a model.Arity) bool {
	return len(m.FloatArgs) > 0 && a.Floats >= len(m.FloatArgs) && !m.LeadingFloats
}

func isFloat(m *ir.Machine, l model.Loc) bool {
	r := ir.Reg(l)
	if l.OnStack() || r == ir.None {
		return false
	}
	return r == m.ExtendedResult || slices.Contains(m.FloatArgs, r) || slices.Contains(m.FloatResults, r)
}

// wholeNeed is the Need of an argument. Its low half may be a value that covers both.
func wholeNeed(f *model.Function, part model.Param) uint8 {
	if n := &f.Nodes[part.Value]; part.Half && part.Loc.OnStack() {
		return model.NeedFor(max(uint8(part.Size), n.Size))
	}
	return model.NeedFor(uint8(part.Size))
}
