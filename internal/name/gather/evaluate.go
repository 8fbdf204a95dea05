package gather

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// evaluator runs part of a function on the supposition that one variable holds one number. That
// reads a switch however it was compiled: to comparisons, a jump table, or a table of results.
type evaluator struct {
	*function
	variable flow.Value
	number   int64
	chosen   []phiChoice // on the path so far
	budget   int
}

// phiChoice is the operand that a path gives a Phi.
type phiChoice struct{ phi, operand flow.Value }

// maxOperations bounds the evaluation of one value.
const maxOperations = 48

// value returns what v holds, if the supposition decides that.
func (e *evaluator) value(v flow.Value) (uint64, bool) {
	e.budget = maxOperations
	return e.evaluate(v)
}

func truncate(x uint64, size uint8) uint64 {
	if size == 0 || size >= 8 {
		return x
	}
	return x & (1<<(8*size) - 1)
}

func signExtend(x uint64, size uint8) int64 {
	if size == 0 || size >= 8 {
		return int64(x)
	}
	return int64(x) << (64 - 8*size) >> (64 - 8*size)
}

func (e *evaluator) evaluate(v flow.Value) (x uint64, ok bool) {
	if e.budget, e.work = e.budget-1, e.work-1; e.budget < 0 || e.work < 0 || v == flow.Undefined {
		return 0, false
	}
	n := &e.Nodes[v]
	if e.isSameVariable(v, e.variable) {
		return truncate(uint64(e.number), n.Size), true
	}
	switch n.Op {
	case ir.Const, ir.Address:
		return e.p.Wrap(n.Imm), true
	case flow.Phi:
		for _, choice := range e.chosen {
			if choice.phi == v {
				return e.evaluate(choice.operand)
			}
		}
	case flow.Kept:
		return e.evaluate(n.A)
	case ir.Copy:
		x, ok = e.evaluate(n.A)
	case ir.Extend:
		if x, ok = e.evaluate(n.A); n.Sign == ir.Signed {
			x = uint64(signExtend(x, n.From))
		} else {
			x = truncate(x, n.From)
		}
	case ir.Lea:
		x, ok = e.address(n)
	case ir.Load:
		if x, ok = e.address(n); ok && n.Attr&flow.InFrame == 0 {
			return e.p.constantAt(x, n.Size)
		}
		return 0, false
	case ir.Select:
		holds, known := e.holds(n)
		if known && holds {
			return e.evaluate(n.A)
		} else if known {
			return e.evaluate(n.B)
		}
	case ir.Add, ir.Sub, ir.Mul, ir.And, ir.Or, ir.Xor, ir.Shl:
		x, ok = e.arithmetic(n)
	}
	return truncate(x, n.Size), ok
}

// isSameVariable reports whether two values are one, or are loads of one field. A compiler often
// loads the subject of a switch once for the range check and again for the jump.
func (f *function) isSameVariable(a, b flow.Value) bool {
	x, y := &f.Nodes[a], &f.Nodes[b]
	if a == b || x.Op != ir.Load || y.Op != ir.Load {
		return a == b
	}
	return x.Imm == y.Imm && x.B == y.B && x.Attr == y.Attr && f.origin(x.A) == f.origin(y.A)
}

func (e *evaluator) operands(n *flow.Node) (a, b uint64, ok bool) {
	if a, ok = e.evaluate(n.A); !ok || n.Attr&flow.Immediate != 0 {
		return a, uint64(n.Imm), ok
	}
	b, ok = e.evaluate(n.B)
	return a, b, ok
}

func (e *evaluator) arithmetic(n *flow.Node) (uint64, bool) {
	a, b, ok := e.operands(n)
	switch n.Op {
	case ir.Add:
		return a + b, ok
	case ir.Sub:
		return a - b, ok
	case ir.Mul:
		return a * b, ok
	case ir.Or:
		return a | b, ok
	case ir.Xor:
		return a ^ b, ok
	case ir.Shl:
		return a << b, ok
	}
	return a & b, ok
}

// address computes A + B*Scale + Imm.
func (e *evaluator) address(n *flow.Node) (uint64, bool) {
	var base, index uint64
	ok := true
	if n.A != flow.Undefined {
		base, ok = e.evaluate(n.A)
	}
	if ok && n.B != flow.Undefined {
		index, ok = e.evaluate(n.B)
	}
	return e.p.Wrap(int64(base+index*uint64(max(n.Scale, 1))) + n.Imm), ok
}

// constantAt reads memory that does not change. A pointer counts even in writable data, where
// programmers leave many tables for want of a second const.
func (p *program) constantAt(addr uint64, size uint8) (uint64, bool) {
	if int(size) == p.Machine.PointerSize {
		if target, ok := p.pointerAt(addr); ok {
			return target, true
		}
	}
	if s := p.Image.Section(addr); s == nil || s.Kind == image.Data || size > 8 {
		return 0, false
	}
	return p.Image.Uint(addr, int(size))
}

// holds decides the condition of a Branch or a Select.
func (e *evaluator) holds(n *flow.Node) (holds, known bool) {
	test := &e.Nodes[n.C]
	var a, b uint64
	switch {
	case test.Attr&ir.Float != 0:
	case test.Op == ir.Compare:
		a, b, known = e.operands(test)
	case test.Op == ir.Test:
		a, known = e.arithmetic(test)
	default: // the result of arithmetic is compared with zero
		a, known = e.evaluate(n.C)
		known = known && (n.Cond == ir.Equal || n.Cond == ir.NotEqual)
	}
	return compare(a, b, test.Size, n.Cond), known && n.Cond != ir.Other
}

func compare(a, b uint64, size uint8, condition ir.Cond) bool {
	switch condition {
	case ir.Equal:
		return truncate(a, size) == truncate(b, size)
	case ir.Less:
		return signExtend(a, size) < signExtend(b, size)
	case ir.LessEqual:
		return signExtend(a, size) <= signExtend(b, size)
	case ir.Below:
		return truncate(a, size) < truncate(b, size)
	case ir.BelowEqual:
		return truncate(a, size) <= truncate(b, size)
	case ir.Negative:
		return signExtend(a-b, size) < 0
	case ir.Other:
		return false
	}
	return !compare(a, b, size, condition.Not())
}

// noBlock is where a path ends.
const noBlock = -1

// next returns the block that follows another, or noBlock if the supposition does not decide it.
func (e *evaluator) next(block int32) int32 {
	successors, last := e.Regions[block].Successors, e.last(block)
	e.budget = maxOperations
	switch {
	case len(successors) == 1:
		return successors[0]
	case last.Op == ir.Branch && len(successors) == 2:
		if holds, known := e.holds(last); known && holds {
			return successors[1]
		} else if known {
			return successors[0]
		}
	case last.Op == ir.Jump:
		target, known := e.evaluate(last.A)
		for _, to := range successors {
			if known && (e.Regions[to].Addr^target)&^e.p.Machine.ModeBit == 0 {
				return to
			}
		}
	}
	return noBlock
}

// enter gives the Phis of a block the operands that come from a predecessor.
func (e *evaluator) enter(from, to int32) {
	const mostPhis = 16
	first := e.Regions[to].Phis
	if !e.isPhiOf(first, to) {
		return
	}
	index := e.predecessorIndex(from, to)
	for v := first; v < first+mostPhis && e.isPhiOf(v, to); v++ {
		if operands := e.Operands(&e.Nodes[v]); index < len(operands) {
			e.chosen = append(e.chosen, phiChoice{v, operands[index]})
		}
	}
}

// maxPath bounds the blocks of one path.
const maxPath = 24

// follow visits the blocks of the path from a head, until visit returns false.
func (e *evaluator) follow(head int32, number int64, visit func(block int32) bool) {
	e.number, e.chosen = number, e.chosen[:0]
	for block, steps := head, 0; steps < maxPath && e.work > 0 && visit(block); steps++ {
		e.work -= 1 + len(e.Regions[block].Successors)/64
		to := e.next(block)
		if to == noBlock || to == head {
			return
		}
		e.enter(block, to)
		block = to
	}
}
