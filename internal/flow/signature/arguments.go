package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// setUp sums up the intents of all that can reach an argument.
type setUp struct {
	deliberate, garbage, untouched bool
	local                          bool // the caller computed it, on purpose or as scratch
}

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
	full := a.Ints >= len(m.IntArgs)-1 || floatsSpill(m, a) || m.LeadingFloats && a.Floats > 0 || m.VariadicOnStack
	for i := 0; full; i++ {
		v := c.In(model.Stack(int64(i * m.PointerSize)))
		if u := s.setUp(f, v); u.deliberate && !u.garbage {
			a.Words = i + 1
		} else if i == 0 || f.Nodes[c.In(model.Stack(int64((i-1)*m.PointerSize)))].Size <= uint8(m.PointerSize) {
			break
		}
	}
	if a.Words > 0 && !floatsSpill(m, a) && !m.VariadicOnStack {
		a.Ints = len(m.IntArgs)
	}
	return a
}

// countSet counts the registers up to the last that is set for a call. The likely first ones
// count even if the caller has another use for what they hold.
func (s *finder) countSet(f *model.Function, c *model.Call, regs []ir.Reg, likely int) (n int) {
	mayLeaveGaps := c.Machine.Positional || c.Machine.AlignPairs
	for i, r := range regs {
		v := c.In(model.Loc(r))
		if v != model.Undefined && v == f.Nodes[c.Node].A { // the target of the call
			break
		}
		u := s.setUp(f, v)
		if u.garbage {
			if !mayLeaveGaps && !s.laterDeliberate(f, c, regs[i+1:]) {
				break
			}
			continue
		}
		passedOn := f.Nodes[v].Op == model.Entry && n == i
		if passedOn && i > 0 {
			passedOn = f.Nodes[v].Used && !computedFrom(f, c.In(model.Loc(regs[i-1])), v)
		}
		if u.deliberate || i < likely && (passedOn || u.local) {
			n = i + 1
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
	floats, constant := f.Constant(count)
	isCount := constant && floats >= 0 && int(floats) <= len(m.FloatArgs)
	if isCount && !sure && !f.Nodes[count].Used {
		return int(floats)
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

// laterDeliberate reports whether a call sets one of some registers. An earlier one that the callee
// ignores may then be left unset, if the compiler could see the callee.
func (s *finder) laterDeliberate(f *model.Function, c *model.Call, regs []ir.Reg) bool {
	isSet := func(r ir.Reg) bool { return s.setUp(f, c.In(model.Loc(r))).deliberate }
	return isInternal(c.Callee) && slices.ContainsFunc(regs, isSet)
}
