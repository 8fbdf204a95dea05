package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// setUp sums up the intents of all that can reach an argument.
type setUp struct{ deliberate, garbage, local, untouched bool }

func (s *signer) setUp(f *Function, v Value) (u setUp) {
	s.leaves(f, v, func(leaf Value) {
		switch intent := f.intentOf(leaf); intent {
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

// arity counts the arguments of a call in each class of location.
type arity struct{ ints, floats, words int }

func (a arity) atLeast(b arity) arity {
	return arity{max(a.ints, b.ints), max(a.floats, b.floats), max(a.words, b.words)}
}

// upTo is the least arity that has an argument in a location.
func (s *signer) upTo(l Loc) arity {
	m := s.p.Machine
	if l.OnStack() {
		return arity{words: int(l.Offset())/m.PointerSize + 1}
	}
	return arity{ints: slices.Index(m.IntArgs, ir.Reg(l)) + 1, floats: slices.Index(m.FloatArgs, ir.Reg(l)) + 1}
}

// guessArity works out the arguments of a call from what the caller does. Unless sure is set,
// it also counts the registers that are merely likely to be arguments.
func (s *signer) guessArity(f *Function, c *Call, sure bool) (a arity) {
	m := s.p.Machine
	a.floats = s.guessFloats(f, c, sure)
	// Compilers take scratch registers from the far end of the list, so the first few hold
	// values that are on their way to the callee.
	likely := 2
	if sure || a.floats > 0 && c.Callee == nil {
		likely = 0
	}
	if a.ints = s.countSet(f, c, m.IntArgs, likely); c.Callee == nil && m.ScratchFollowsArgs {
		a.ints = f.takenBeforeTarget(c, m.IntArgs, a.ints)
	}
	full := a.ints >= len(m.IntArgs)-1 || a.floats == len(m.FloatArgs) || m.VariadicOnStack
	for i := 0; full; i++ {
		v := c.In(Stack(int64(i * m.PointerSize)))
		if u := s.setUp(f, v); u.deliberate && !u.garbage {
			a.words = i + 1
		} else if i == 0 || f.Nodes[c.In(Stack(int64((i-1)*m.PointerSize)))].Size <= uint8(m.PointerSize) {
			break
		}
	}
	if a.words > 0 && a.floats < len(m.FloatArgs) && !m.VariadicOnStack {
		a.ints = len(m.IntArgs)
	}
	return a
}

// countSet counts the registers up to the last that is set for a call. The likely first ones
// count even if the caller has another use for what they hold.
func (s *signer) countSet(f *Function, c *Call, regs []ir.Reg, likely int) (n int) {
	m := s.p.Machine
	for i, r := range regs {
		v := c.In(Loc(r))
		if v != Undefined && v == f.Nodes[c.Node].A {
			break
		}
		u := s.setUp(f, v)
		passedOn := f.Nodes[v].Op == Entry && n == i && (i == 0 || f.Nodes[v].used && !f.computedFrom(c.In(Loc(regs[i-1])), v))
		if !u.garbage && (u.deliberate || i < likely && (passedOn || u.local)) {
			n = i + 1
		} else if u.garbage && !m.Positional && !m.AlignPairs && !s.laterDeliberate(f, c, regs[i+1:]) {
			break
		}
	}
	return n
}

// computedFrom reports whether a value is the result of arithmetic on another.
func (f *Function) computedFrom(v, operand Value) bool {
	n := &f.Nodes[f.Source(v, 0)]
	return n.Op >= ir.Lea && n.Op <= ir.Shr && (f.Source(n.A, 0) == operand || f.Source(n.B, 0) == operand)
}

func (s *signer) guessFloats(f *Function, c *Call, sure bool) int {
	m := s.p.Machine
	count := c.In(Loc(m.VectorCount))
	// Only a callee that may be variadic is given a count. Otherwise it is an early result.
	if n, ok := f.Constant(count); ok && !sure && !f.Nodes[count].used && n >= 0 && int(n) <= len(m.FloatArgs) {
		return int(n)
	}
	n := s.countSet(f, c, m.FloatArgs, 0)
	for sure && n > 0 && f.Nodes[c.In(Loc(m.FloatArgs[n-1]))].Op == ir.Const {
		n-- // a register is cleared well before a conversion writes part of it
	}
	if n == 0 && !sure && m.VectorCount != ir.None {
		// Floats have no registers that a call preserves, so one in the first is there for it.
		v := c.In(Loc(m.FloatArgs[0]))
		if u := s.setUp(f, v); u.local && !u.garbage && f.Nodes[v].Attr&ir.Float != 0 {
			return 1
		}
	}
	return n
}

// takenBeforeTarget extends a count of arguments to the register that the target of an indirect
// call was loaded into. That was the first free one, so those before it were taken.
func (f *Function) takenBeforeTarget(c *Call, regs []ir.Reg, n int) int {
	target := &f.Nodes[f.Nodes[c.Node].A]
	if target.Op == ir.Copy {
		target = &f.Nodes[target.A]
	}
	touched := func(r ir.Reg) bool { return f.Nodes[c.In(Loc(r))].Op != Entry }
	if k := slices.Index(regs, target.Dst); k > n && !slices.ContainsFunc(regs[n:k], touched) {
		return k
	}
	return n
}

func (s *signer) laterDeliberate(f *Function, c *Call, regs []ir.Reg) bool {
	// An argument that the callee ignores may be left unset.
	return c.Callee != nil && !c.Callee.Imported && slices.ContainsFunc(regs, func(r ir.Reg) bool { return s.setUp(f, c.In(Loc(r))).deliberate })
}

// locations lists the places of so many arguments, after those that named ones take.
func (s *signer) locations(from, to arity, float func(position int) bool) (params []Param) {
	m := s.p.Machine
	if m.Positional {
		for i := max(from.ints, from.floats); i < max(to.ints, to.floats); i++ {
			if float(i) {
				params = append(params, Param{Loc: Loc(m.FloatArgs[i]), Float: true})
			} else {
				params = append(params, Param{Loc: Loc(m.IntArgs[i])})
			}
		}
	} else {
		for i := from.ints; i < to.ints; i++ {
			params = append(params, Param{Loc: Loc(m.IntArgs[i])})
		}
		for i := from.floats; i < to.floats; i++ {
			params = append(params, Param{Loc: Loc(m.FloatArgs[i]), Float: true})
		}
	}
	for i := from.words; i < to.words; i++ {
		params = append(params, Param{Loc: Stack(int64(i * m.PointerSize))})
	}
	return params
}

// open reports whether a call may have arguments that the callee's code or declaration does not
// account for: variadic ones, and all those of an indirect call.
func (c *Call) open() bool { return c.Callee == nil || c.Callee.Variadic }

// findUnnamed lists those arguments of an open call.
func (s *signer) findUnnamed(f *Function, c *Call) {
	m := s.p.Machine
	var named arity
	if c.Callee != nil {
		named = arity{c.Callee.named[0], c.Callee.named[1], int(c.Callee.restStack) / m.PointerSize}
		if c.Callee.Known == nil && !slices.ContainsFunc(c.Callee.entries, func(e Arg) bool { return s.isFloat(e.Loc) && c.Callee.Nodes[e.Value].Need != 0 }) {
			named.floats = 0
		}
		if types, ok := s.p.formatted(f, c); ok {
			place := s.p.newPlacer("")
			place.ints, place.floats, place.stack = named.ints, named.floats, c.Callee.restStack
			if m.VariadicOnStack {
				place.ints, place.floats = len(m.IntArgs), len(m.FloatArgs)
			}
			for i, t := range types {
				for _, part := range place.argument(nil, t, int32(i), m.VariadicInInts) {
					part.Value = c.In(part.Loc)
					c.Passed = append(c.Passed, Actual{part, t})
				}
			}
			return
		}
	}
	float := func(i int) bool { return s.setUp(f, c.In(Loc(m.FloatArgs[i]))).deliberate }
	for _, param := range s.locations(named, s.guessArity(f, c, false), float) {
		param.Value = c.In(param.Loc)
		c.Passed = append(c.Passed, Actual{Param: param})
	}
}

// passUnnamed demands what findUnnamed has listed.
func (s *signer) passUnnamed(f *Function, c *Call) {
	for _, a := range c.Passed {
		if a.Format != nil {
			s.pass(f, a.Value, f.wholeNeed(a.Param))
		} else {
			s.pass(f, a.Value, AnySize)
		}
	}
	if v := c.In(Loc(s.p.Machine.VectorCount)); f.Nodes[v].Op == ir.Const {
		s.passed = append(s.passed, demanded{f, v})
	}
}

func (s *signer) pass(f *Function, v Value, n uint8) {
	if s.demand(f, v, n); !f.Nodes[v].used {
		s.passed = append(s.passed, demanded{f, v})
	}
}

// give makes the callers of a function pass what they have in a location.
func (s *signer) give(f *Function, l Loc, n uint8) {
	for _, c := range f.callers {
		if v := c.call.In(l); f.Imported || c.f.Nodes[v].Op != Entry {
			s.pass(c.f, v, n)
		}
	}
}

// arityFromCallers is the number of arguments that the callers of a function give it.
func (s *signer) arityFromCallers(f *Function) arity {
	if len(f.callers) == 0 {
		return arity{}
	}
	var counts [3][]int
	for _, c := range f.someCallers() {
		a := s.guessArity(c.f, c.call, !f.Imported)
		counts[0], counts[1], counts[2] = append(counts[0], a.ints), append(counts[1], a.floats), append(counts[2], a.words)
	}
	// A caller can leave an argument where it already is, but seldom sets up one too many.
	var usual [3]int
	for class, list := range counts {
		slices.Sort(list)
		usual[class] = list[len(list)*3/4]
	}
	return arity{usual[0], usual[1], usual[2]}
}

// capByCallers lowers the arity of an import to the registers that every caller has defined. If
// some caller plainly passes more than that, the import is variadic.
func (s *signer) capByCallers(f *Function) {
	m := s.p.Machine
	if m.Positional || m.VariadicOnStack {
		return
	}
	defined, most := len(m.IntArgs), 0
	for _, c := range f.someCallers() {
		own := s.guessArity(c.f, c.call, true).ints
		most = max(most, own)
		for i := own; i < defined; i++ {
			if s.setUp(c.f, c.call.In(Loc(m.IntArgs[i]))).garbage {
				defined = i
			}
		}
	}
	if defined < f.given.ints && defined > 0 {
		f.given.ints, f.given.words = defined, 0
		f.Variadic, f.named = most > defined, [2]int{defined, 0}
	}
}

// maxCallers is how many call sites are enough to tell a function's arity.
const maxCallers = 64

func (f *Function) someCallers() []caller { return f.callers[:min(len(f.callers), maxCallers)] }

// calledAsVariadic reports whether callers tell an import how many floats they pass.
func (s *signer) calledAsVariadic(f *Function) bool {
	count := s.p.Machine.VectorCount
	return count != ir.None && len(f.callers) > 0 && !slices.ContainsFunc(f.callers, func(c caller) bool {
		v := c.call.In(Loc(count))
		_, constant := c.f.Constant(v)
		return !constant || c.f.Nodes[v].used
	})
}

func (s *signer) isFloat(l Loc) bool {
	m := s.p.Machine
	return !l.OnStack() && (slices.Contains(m.FloatArgs, ir.Reg(l)) || slices.Contains(m.FloatResults, ir.Reg(l)))
}

// wholeNeed is the Need of an argument. Its low half may be a value that covers both.
func (f *Function) wholeNeed(part Param) uint8 {
	if n := &f.Nodes[part.Value]; part.Half && part.Loc.OnStack() {
		return need(max(uint8(part.Size), n.Size))
	}
	return need(uint8(part.Size))
}
