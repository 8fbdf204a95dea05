package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// setUp sums up the intents of all that can reach an argument.
type setUp struct{ deliberate, garbage, local, untouched bool }

func (s *finder) setUp(f *model.Function, v model.Value) (u setUp) {
	s.leaves(f, v, func(leaf model.Value) {
		switch intent := intentOf(f, leaf); intent {
		case garbage:
			u.garbage = true
		case untouched:
			u.untouched = true
		case deliberate, scratch:
			u.deliberate, u.local = u.deliberate || intent == deliberate, true
		}
	})
	return u
}

// upTo is the least arity that has an argument in a location.
func upTo(m *ir.Machine, l model.Loc) model.Arity {
	if l.OnStack() {
		return model.Arity{Words: int(l.Offset())/m.PointerSize + 1}
	}
	return model.Arity{Ints: slices.Index(m.IntArgs, ir.Reg(l)) + 1, Floats: slices.Index(m.FloatArgs, ir.Reg(l)) + 1}
}

// guessArity works out the arguments of a call from what the caller does. Unless sure is set,
// it also counts the registers that are merely likely to be arguments.
func (s *finder) guessArity(f *model.Function, c *model.Call, sure bool) (a model.Arity) {
	m := c.Machine
	a.Floats = s.guessFloats(f, c, sure)
	// Compilers take scratch registers from the far end of the list, so the first few hold
	// values that are on their way to the callee.
	likely := 2
	if sure || a.Floats > 0 && c.Callee == nil {
		likely = 0
	}
	if a.Ints = s.countSet(f, c, m.IntArgs, likely); c.Callee == nil && m.ScratchFollowsArgs {
		a.Ints = takenBeforeTarget(f, c, m.IntArgs, a.Ints)
	}
	full := a.Ints >= len(m.IntArgs)-1 || a.Floats == len(m.FloatArgs) || m.VariadicOnStack
	for i := 0; full; i++ {
		v := c.In(model.Stack(int64(i * m.PointerSize)))
		if u := s.setUp(f, v); u.deliberate && !u.garbage {
			a.Words = i + 1
		} else if i == 0 || f.Nodes[c.In(model.Stack(int64((i-1)*m.PointerSize)))].Size <= uint8(m.PointerSize) {
			break
		}
	}
	if a.Words > 0 && a.Floats < len(m.FloatArgs) && !m.VariadicOnStack {
		a.Ints = len(m.IntArgs)
	}
	return a
}

// countSet counts the registers up to the last that is set for a call. The likely first ones
// count even if the caller has another use for what they hold.
func (s *finder) countSet(f *model.Function, c *model.Call, regs []ir.Reg, likely int) (n int) {
	m := c.Machine
	for i, r := range regs {
		v := c.In(model.Loc(r))
		if v != model.Undefined && v == f.Nodes[c.Node].A {
			break
		}
		u := s.setUp(f, v)
		passedOn := f.Nodes[v].Op == model.Entry && n == i && (i == 0 || f.Nodes[v].Used && !computedFrom(f, c.In(model.Loc(regs[i-1])), v))
		if !u.garbage && (u.deliberate || i < likely && (passedOn || u.local)) {
			n = i + 1
		} else if u.garbage && !m.Positional && !m.AlignPairs && !s.laterDeliberate(f, c, regs[i+1:]) {
			break
		}
	}
	return n
}

// computedFrom reports whether a value is the result of arithmetic on another.
func computedFrom(f *model.Function, v, operand model.Value) bool {
	n := &f.Nodes[f.Source(v, 0)]
	return n.Op >= ir.Lea && n.Op <= ir.Shr && (f.Source(n.A, 0) == operand || f.Source(n.B, 0) == operand)
}

func (s *finder) guessFloats(f *model.Function, c *model.Call, sure bool) int {
	m := c.Machine
	count := c.In(model.Loc(m.VectorCount))
	// Only a callee that may be variadic is given a count. Otherwise it is an early result.
	if n, ok := f.Constant(count); ok && !sure && !f.Nodes[count].Used && n >= 0 && int(n) <= len(m.FloatArgs) {
		return int(n)
	}
	n := s.countSet(f, c, m.FloatArgs, 0)
	for sure && n > 0 && f.Nodes[c.In(model.Loc(m.FloatArgs[n-1]))].Op == ir.Const {
		n-- // a register is cleared well before a conversion writes part of it
	}
	if n == 0 && !sure && m.VectorCount != ir.None {
		// Floats have no registers that a call preserves, so one in the first is there for it.
		v := c.In(model.Loc(m.FloatArgs[0]))
		if u := s.setUp(f, v); u.local && !u.garbage && f.Nodes[v].Attr&ir.Float != 0 {
			return 1
		}
	}
	return n
}

// takenBeforeTarget extends a count of arguments to the register that the target of an indirect
// call was loaded into. That was the first free one, so those before it were taken.
func takenBeforeTarget(f *model.Function, c *model.Call, regs []ir.Reg, n int) int {
	target := &f.Nodes[f.Nodes[c.Node].A]
	if target.Op == ir.Copy {
		target = &f.Nodes[target.A]
	}
	touched := func(r ir.Reg) bool { return f.Nodes[c.In(model.Loc(r))].Op != model.Entry }
	if k := slices.Index(regs, target.Dst); k > n && !slices.ContainsFunc(regs[n:k], touched) {
		return k
	}
	return n
}

func (s *finder) laterDeliberate(f *model.Function, c *model.Call, regs []ir.Reg) bool {
	// An argument that the callee ignores may be left unset.
	return c.Callee != nil && !c.Callee.Imported && slices.ContainsFunc(regs, func(r ir.Reg) bool { return s.setUp(f, c.In(model.Loc(r))).deliberate })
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

// isOpen reports whether a call may have arguments that the callee's code or declaration does not
// account for: variadic ones, and all those of an indirect call.
func isOpen(c *model.Call) bool { return c.Callee == nil || c.Callee.Variadic }

// findUnnamed lists those arguments of an open call.
func (s *finder) findUnnamed(f *model.Function, c *model.Call) {
	m := c.Machine
	var named model.Arity
	if c.Callee != nil {
		named = model.Arity{Ints: c.Callee.Named[0], Floats: c.Callee.Named[1], Words: int(c.Callee.RestStack) / m.PointerSize}
		if c.Callee.Known == nil && !slices.ContainsFunc(c.Callee.Entries, func(e model.Arg) bool { return isFloat(c.Machine, e.Loc) && c.Callee.Nodes[e.Value].Need != 0 }) {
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
	for _, param := range locations(c.Machine, named, s.guessArity(f, c, false), float) {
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

// give makes the callers of a function pass what they have in a location.
func (s *finder) give(f *model.Function, l model.Loc, n uint8) {
	for _, c := range f.Callers {
		if v := c.Call.In(l); f.Imported || c.From.Nodes[v].Op != model.Entry {
			s.pass(c.From, v, n)
		}
	}
}

// arityFromCallers is the number of arguments that the callers of a function give it.
func (s *finder) arityFromCallers(f *model.Function) model.Arity {
	if len(f.Callers) == 0 {
		return model.Arity{}
	}
	var counts [3][]int
	spills := slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return !e.Loc.OnStack() && spillOf(f, e.Value) != nil })
	for _, c := range someCallers(f) {
		a := s.guessArity(c.From, c.Call, !f.Imported)
		// Unoptimised code leaves dead values in registers, but its functions spill all that they take.
		if c.From.Unoptimised && spills {
			a.Ints, a.Floats = 0, 0
		}
		counts[0], counts[1], counts[2] = append(counts[0], a.Ints), append(counts[1], a.Floats), append(counts[2], a.Words)
	}
	// A caller can leave an argument where it already is, but seldom sets up one too many.
	var usual [3]int
	for class, list := range counts {
		slices.Sort(list)
		usual[class] = list[len(list)*3/4]
	}
	return model.Arity{Ints: usual[0], Floats: usual[1], Words: usual[2]}
}

// capByCallers lowers the arity of an import to the registers that every caller has defined. If
// some caller plainly passes more than that, the import is variadic.
func (s *finder) capByCallers(f *model.Function) {
	m := f.Machine
	if m.Positional || m.VariadicOnStack {
		return
	}
	defined, most := len(m.IntArgs), 0
	for _, c := range someCallers(f) {
		own := s.guessArity(c.From, c.Call, true).Ints
		most = max(most, own)
		for i := own; i < defined; i++ {
			if s.setUp(c.From, c.Call.In(model.Loc(m.IntArgs[i]))).garbage {
				defined = i
			}
		}
	}
	if defined < f.Given.Ints && defined > 0 {
		f.Given.Ints, f.Given.Words = defined, 0
		f.Variadic, f.Named = most > defined, [2]int{defined, 0}
	}
}

// maxCallers is how many call sites are enough to tell a function's arity.
const maxCallers = 64

func someCallers(f *model.Function) []model.Caller {
	return f.Callers[:min(len(f.Callers), maxCallers)]
}

// calledAsVariadic reports whether callers tell an import how many floats they pass.
func (s *finder) calledAsVariadic(f *model.Function) bool {
	count := f.Machine.VectorCount
	return count != ir.None && len(f.Callers) > 0 && !slices.ContainsFunc(f.Callers, func(c model.Caller) bool {
		v := c.Call.In(model.Loc(count))
		_, constant := c.From.Constant(v)
		return !constant || c.From.Nodes[v].Used
	})
}

func isFloat(m *ir.Machine, l model.Loc) bool {
	return !l.OnStack() && (ir.Reg(l) == m.ExtendedResult && l != 0 || slices.Contains(m.FloatArgs, ir.Reg(l)) || slices.Contains(m.FloatResults, ir.Reg(l)))
}

// wholeNeed is the Need of an argument. Its low half may be a value that covers both.
func wholeNeed(f *model.Function, part model.Param) uint8 {
	if n := &f.Nodes[part.Value]; part.Half && part.Loc.OnStack() {
		return model.NeedFor(max(uint8(part.Size), n.Size))
	}
	return model.NeedFor(uint8(part.Size))
}
