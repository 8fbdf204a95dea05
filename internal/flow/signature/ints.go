package signature

import (
	"math"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// RV64 keeps every 32-bit value sign-extended, so it moves, compares and masks an int with the
// instructions that it has for a long, and widens one with none. Which values are ints shows only
// in where they come from and in how they are used:
//
//	lw a5, 0(a0); blt a5, a1, ...   // a1 is compared with an int
//
// findInts settles that, and narrows the operations on ints to 4 bytes. Later phases then see what
// they would on a processor with 32-bit registers.

// extent is what the origins of a value say of its width. Where paths join, the greatest counts.
type extent uint8

const (
	anyExtent     extent = iota // zero, or nothing is known
	smallConstant               // it fits either width
	isSmall                     // it has fewer bits than an int, so compilers may use the arithmetic of longs
	isInt
	likelyLong
	surelyLong
)

// uses is a set of things that are done with a value.
type uses uint32

const (
	asAddress uses = 1 << iota
	asDeclaredInt
	asDeclaredLong
	storedAsInt
	storedAsLong
	inIntArithmetic
	inLongArithmetic
	asIndex
	comparedWithInt
	comparedWithLong
	comparedAsSigned
	comparedAsUnsigned
	comparedWithConstant
	testedForZero
	handedOn    // to code that we cannot see
	passedAnInt // these three are about what callers pass
	passedAConstant
	passedALong
)

// intEvidence weighs each use for a value's being an int. A long must be truncated before it is
// passed or compared as an int, so those uses weigh most. An int widens for free, so few weigh much against.
var intEvidence = map[uses]int{
	asAddress: -100, asDeclaredInt: 8, asDeclaredLong: -3, storedAsInt: 4, storedAsLong: -4,
	inIntArithmetic: 4, inLongArithmetic: -3, asIndex: 1,
	comparedWithInt: 4, comparedWithLong: -3, comparedAsSigned: 3, comparedAsUnsigned: -2, comparedWithConstant: 1,
	testedForZero: 1, handedOn: -1,
	passedAnInt: 4, passedAConstant: 1, passedALong: -3,
}

// extent is the likelier width of a value of which only the uses are known.
func (u uses) extent() extent {
	sum := 0
	for rest := u; rest != 0; rest &= rest - 1 {
		sum += intEvidence[rest&-rest]
	}
	switch {
	case u&asAddress != 0:
		return surelyLong
	case sum > 0:
		return isInt
	case u != 0:
		return likelyLong
	}
	return anyExtent
}

// widths is what is known of the values of one function.
type widths struct {
	extents    []extent
	uses       []uses
	result     extent
	resultUses uses // by its callers
}

type intFinder struct {
	*model.Program
	of []widths // by Function.Index
}

// findInts goes up the call graph with the uses of parameters and the origins of results, and then
// down with the origins of arguments and the uses of results.
func (s *finder) findInts() {
	if !s.p.Machine.ExtendsInts {
		return
	}
	x := intFinder{s.p, make([]widths, len(s.p.Functions))}
	for _, f := range s.p.Functions {
		x.of[f.Index] = widths{extents: make([]extent, len(f.Nodes)), uses: make([]uses, len(f.Nodes))}
	}
	s.upward(func(_ *finder, f *model.Function) { x.settle(f) })
	for _, f := range slices.Backward(s.p.BottomUp) {
		x.askCallers(f)
		x.settle(f)
	}
	s.each(s.p.Functions, func(_ *finder, f *model.Function) { x.narrow(f) })
	for _, f := range s.p.Imports {
		if l := model.Loc(f.Machine.IntResults[0]); x.usesOfResult(f).extent() == isInt && f.ResultNeed[l] != 0 {
			f.ResultNeed[l] = model.NeedFor(4)
		}
	}
}

func (x intFinder) settle(f *model.Function) {
	x.findExtents(f) // a comparison says something of one operand only once the other is known
	x.findUses(f)
	x.findExtents(f)
	w := &x.of[f.Index]
	w.result = anyExtent
	for i := range f.Exits {
		w.result = max(w.result, w.extents[f.Exits[i].In(model.Loc(f.Machine.IntResults[0]))])
	}
}

func (x intFinder) usesOfResult(f *model.Function) (all uses) {
	for _, c := range f.Callers {
		all |= x.of[c.From.Index].uses[model.Find(c.Call.Results, model.Loc(f.Machine.IntResults[0]))]
	}
	return all
}

func (x intFinder) askCallers(f *model.Function) {
	w := &x.of[f.Index]
	w.resultUses = x.usesOfResult(f)
	if f.Expected != nil && f.Expected.Elem.Size == 8 {
		w.resultUses |= asAddress
	}
	meaning := [...]uses{smallConstant: passedAConstant, isSmall: passedAnInt, isInt: passedAnInt, likelyLong: passedALong, surelyLong: asAddress}
	for _, e := range f.Entries {
		for _, c := range someCallers(f) {
			if c.From != f {
				w.uses[e.Value] |= meaning[x.of[c.From.Index].extents[c.Call.In(e.Loc)]]
			}
		}
	}
}

// keepsWidth reports whether the result of an operation on whole registers is an int if its operands are.
func keepsWidth(f *model.Function, n *model.Node) bool {
	switch n.Op {
	case model.Phi, model.Kept:
		return true
	case ir.Copy: // optimised code spills whole registers, but a variable has its own size
		return n.Size == 8 && n.Attr&ir.Float == 0 && (n.Attr&model.InFrame == 0 || !f.Unoptimised || n.Note == model.Temporary)
	case ir.Select, ir.And, ir.Or, ir.Xor:
		return n.Size == 8
	}
	return false
}

func eachOperand(f *model.Function, n *model.Node, visit func(model.Value)) {
	if n.Op != model.Phi {
		visit(n.A)
		visit(n.B)
		return
	}
	for _, v := range f.Operands(n) {
		visit(v)
	}
}

// sweeps is how often the nodes are visited. Only what goes round a loop needs more than one.
const sweeps = 2

func (x intFinder) findExtents(f *model.Function) {
	w := &x.of[f.Index]
	clear(w.extents)
	for range sweeps {
		for v := 1; v < len(f.Nodes); v++ {
			w.extents[v] = x.extentOf(f, model.Value(v))
		}
	}
}

func (x intFinder) extentOf(f *model.Function, v model.Value) (e extent) {
	w, n := &x.of[f.Index], &f.Nodes[v]
	switch {
	case keepsLowBits(n):
		return min(max(w.extents[n.A], isSmall), likelyLong)
	case n.Op == ir.And && n.Imm != int64(int32(n.Imm)):
		return likelyLong
	case keepsWidth(f, n):
		eachOperand(f, n, func(operand model.Value) { e = max(e, w.extents[operand]) })
		return e
	case n.Op == model.Entry && f.Known != nil:
		return declaredExtent(f.Params, model.Loc(n.Imm))
	case n.Op == model.Entry:
		return w.uses[v].extent()
	case n.Op == model.Result:
		return x.resultExtent(f.CallOf(n).Callee, n, w.uses[v])
	case n.Op == ir.Const && n.Imm == 0:
		return anyExtent
	case n.Op == ir.Const && !x.IsAddress(n) && n.Imm >= math.MinInt32 && n.Imm <= math.MaxInt32:
		return smallConstant
	case n.Op == ir.Set, n.Op == ir.Extend && n.From < 4, n.Op == ir.Shr && n.Size == 4 && n.Attr&model.Immediate != 0:
		return isSmall
	case n.Size < 8:
		return isInt
	case isSmallArithmetic(n) && max(w.extents[n.A], w.extents[n.B]) == isSmall:
		return isSmall
	case n.Op == ir.Shr && w.extents[n.A] <= isInt:
		return w.extents[n.A]
	case n.Op >= ir.Add && n.Op <= ir.Clobber: // a compiler may use these on an int that cannot overflow
		return max(likelyLong, w.extents[n.A], w.extents[n.B])
	}
	return surelyLong
}

// keepsLowBits reports whether a node masks out all that an int lacks. It then says nothing of its operand's width.
func keepsLowBits(n *model.Node) bool {
	return n.Op == ir.And && n.Attr&model.Immediate != 0 && n.Imm >= 0 && n.Imm <= math.MaxInt32
}

func isSmallArithmetic(n *model.Node) bool {
	return n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Mul || n.Op == ir.Shl && n.Attr&model.Immediate != 0 && n.Imm < 32
}

func declaredExtent(params []model.Param, l model.Loc) extent {
	switch i := slices.IndexFunc(params, func(p model.Param) bool { return p.Loc == l }); {
	case i < 0:
		return anyExtent
	case params[i].Size <= 4:
		return isInt
	}
	return surelyLong
}

func (x intFinder) resultExtent(callee *model.Function, n *model.Node, u uses) extent {
	switch {
	case callee != nil && callee.Known != nil:
		return declaredExtent(callee.Results, model.Loc(n.Imm))
	case !isInternal(callee) || n.Dst != callee.Machine.IntResults[0] || u&asAddress != 0:
		return u.extent()
	case x.of[callee.Index].result == anyExtent:
		return u.extent()
	}
	return x.of[callee.Index].result
}

func (x intFinder) findUses(f *model.Function) {
	w := &x.of[f.Index]
	for i := range f.Calls {
		x.findArgumentUses(w, &f.Calls[i])
	}
	for i := range f.Exits {
		w.uses[f.Exits[i].In(model.Loc(f.Machine.IntResults[0]))] |= w.resultUses
	}
	for range sweeps {
		for v := len(f.Nodes) - 1; v > 0; v-- {
			if n := &f.Nodes[v]; n.Need != 0 || n.Op == ir.Copy && f.Unoptimised {
				w.useOperands(f, model.Value(v), n)
			}
		}
	}
	w.uses[model.Undefined] = 0
}

const fromCallers = passedAnInt | passedAConstant | passedALong

func (x intFinder) findArgumentUses(w *widths, c *model.Call) {
	declared := func(p model.Param) {
		if p.Size <= 4 {
			w.uses[c.In(p.Loc)] |= asDeclaredInt
		} else {
			w.uses[c.In(p.Loc)] |= asDeclaredLong
		}
	}
	for _, a := range c.Passed {
		if a.Format != nil {
			declared(a.Param)
		} else {
			w.uses[a.Value] |= handedOn
		}
	}
	switch {
	case c.Callee == nil:
	case c.Callee.Known != nil:
		for _, p := range c.Callee.Params {
			declared(p)
		}
	case c.Callee.Imported:
		for _, r := range c.Machine.IntArgs[:min(c.Callee.Given.Ints, len(c.Machine.IntArgs))] {
			w.uses[c.In(model.Loc(r))] |= handedOn
		}
	default:
		for _, e := range c.Callee.Entries {
			w.uses[c.In(e.Loc)] |= x.of[c.Callee.Index].uses[e.Value] &^ fromCallers
		}
	}
}

func (w *widths) useOperands(f *model.Function, v model.Value, n *model.Node) {
	all := func(u uses) { eachOperand(f, n, func(operand model.Value) { w.uses[operand] |= u }) }
	switch {
	case keepsLowBits(n):
		all(comparedWithConstant)
	case keepsWidth(f, n):
		all(w.uses[v])
		if n.Op != model.Phi && n.Op != model.Kept && n.Op != ir.Copy {
			w.useAlike(n)
		}
	case n.Op == ir.Load, n.Op == ir.Store, n.Op == ir.Call, n.Op == ir.Jump:
		if all(asAddress); n.Size == 8 {
			w.uses[n.C] |= storedAsLong
		} else {
			w.uses[n.C] |= storedAsInt
		}
	case n.Op == ir.Compare:
		w.useAlike(n)
	case n.Op == ir.Copy && n.Size == 8:
		all(asAddress)
	case n.Op == model.Result, n.Op == ir.Branch, n.Op == ir.Set, n.Op == ir.Clobber:
	case n.Size < 8 && n.Op != ir.ToFloat, (n.Op == ir.Extend || n.Op == ir.ToFloat) && n.From < 8:
		all(inIntArithmetic)
	case n.Op == ir.Shl, n.Op == ir.Mul:
		all(asIndex)
	case n.Op == ir.Add && n.Attr&model.Immediate != 0:
		all(inLongArithmetic | w.uses[v]&asAddress)
	case n.Op == ir.Add && (w.extents[n.A] == surelyLong || w.extents[n.B] == surelyLong) && w.uses[v]&asAddress != 0:
		all(asIndex)
	default:
		all(inLongArithmetic)
	}
	if c := &f.Nodes[n.C]; c.Op == ir.Compare && n.Cond >= ir.Less {
		order := comparedAsSigned
		if n.Cond >= ir.Below && n.Cond <= ir.AboveEqual {
			order = comparedAsUnsigned
		}
		w.uses[c.A] |= order
		w.uses[c.B] |= order
	}
}

// useAlike gives each operand of a comparison or of a bitwise operation the width of the other.
func (w *widths) useAlike(n *model.Node) {
	meaning := [...]uses{smallConstant: comparedWithConstant, isSmall: comparedWithInt, isInt: comparedWithInt, likelyLong: 0, surelyLong: comparedWithLong}
	if n.Attr&model.Immediate != 0 && n.Imm != 0 {
		w.uses[n.A] |= comparedWithConstant
	} else if n.Attr&model.Immediate != 0 {
		w.uses[n.A] |= testedForZero
	}
	w.uses[n.A] |= meaning[w.extents[n.B]]
	w.uses[n.B] |= meaning[w.extents[n.A]]
}

// narrow rewrites the operations on ints, and what is needed of them.
func (x intFinder) narrow(f *model.Function) {
	w := &x.of[f.Index]
	fitsInt := func(v model.Value) bool {
		e := w.extents[v]
		isConstant := e == smallConstant || e == anyExtent && f.Nodes[f.Source(v, 0)].Op == ir.Const
		return e == isInt || e == isSmall || isConstant && w.uses[v].extent() <= isInt
	}
	for i := 1; i < len(f.Nodes); i++ {
		n, v := &f.Nodes[i], model.Value(i)
		switch {
		case n.Attr&ir.Float != 0, isFloat(f.Machine, model.Loc(n.Dst)), n.Op == model.Entry && isFloat(f.Machine, model.Loc(n.Imm)):
		case n.Op == ir.Compare:
			if max(w.extents[n.A], w.extents[n.B]) <= isInt && (fitsInt(n.A) || fitsInt(n.B)) {
				n.Size = 4
			}
		case fitsInt(v):
			n.Size, n.Need = min(n.Size, 4), min(n.Need, model.NeedFor(4))
		case n.Op == model.Entry && n.Need != 0 && w.extents[v] == surelyLong:
			n.Need = model.NeedFor(8)
		}
	}
	l := model.Loc(f.Machine.IntResults[0])
	returnsInt := w.result == isInt || w.result == isSmall || w.result < isSmall && w.resultUses.extent() <= isInt
	if returnsInt && f.Expected == nil && f.ResultNeed[l] > model.NeedFor(4) {
		f.ResultNeed[l] = model.NeedFor(4)
	}
}
