package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// isOpen reports whether a call may have arguments that the callee's code or declaration does not
// account for: variadic ones, and all those of an indirect call.
func isOpen(c *model.Call) bool { return c.Callee == nil || c.Callee.Variadic }

// findUnnamed lists those arguments of an open call.
func (s *finder) findUnnamed(f *model.Function, c *model.Call) {
	m := c.Machine
	var named model.Arity
	if c.Callee != nil {
		named = model.Arity{Ints: c.Callee.Named[0], Floats: c.Callee.Named[1], Words: int(c.Callee.RestStack) / m.PointerSize}
		readsFloat := func(e model.Arg) bool { return isFloat(m, e.Loc) && c.Callee.Nodes[e.Value].Need != 0 }
		if c.Callee.Known == nil && !slices.ContainsFunc(c.Callee.Entries, readsFloat) {
			named.Floats = 0
		}
		if types, ok := formatted(s.p, f, c); ok {
			used := callconv.Usage{Ints: named.Ints, Floats: named.Floats, Stack: c.Callee.RestStack}
			for i, value := range callconv.PlaceUnnamed(m, used, types) {
				for _, part := range paramsOf(m, value, types[i], i) {
					part.Value = c.In(part.Loc)
					c.Passed = append(c.Passed, model.Actual{Param: part, Format: types[i]})
				}
			}
			return
		}
	}
	float := func(i int) bool { return s.setUp(f, c.In(model.Loc(m.FloatArgs[i]))).deliberate }
	isSingle := func(l model.Loc) bool { return s.widthOf(f, c.In(l)).bytes() == 4 }
	for _, param := range withLeadingFloats(m, locations(m, named, s.guessArity(f, c, false), float), isSingle) {
		param.Value = c.In(param.Loc)
		c.Passed = append(c.Passed, model.Actual{Param: param})
	}
}

// passUnnamed demands what findUnnamed has listed.
func (s *finder) passUnnamed(f *model.Function, c *model.Call) {
	for _, a := range c.Passed {
		if a.Format != nil {
			s.pass(f, a.Value, wholeNeed(f, a.Param))
		} else {
			s.pass(f, a.Value, model.AnySize)
		}
	}
	if v := c.In(model.Loc(c.Machine.VectorCount)); f.Nodes[v].Op == ir.Const {
		s.passed = append(s.passed, demanded{f, v})
	}
}

func (s *finder) pass(f *model.Function, v model.Value, n uint8) {
	if s.demand(f, v, n); !f.Nodes[v].Used {
		s.passed = append(s.passed, demanded{f, v})
	}
}
