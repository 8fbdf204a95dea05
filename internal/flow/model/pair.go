package model

import (
	"math"

	"github.com/retyper/retyper/internal/ir"
)

// With 4-byte words, an 8-byte number is passed as two. Only what is done with them tells it
// from two parameters.

// Pair is two values that are the words of a number, in the order of memory and of arguments: the low
// one first, unless the target is big-endian. Neither is a copy.
type Pair struct{ First, Second Value }

// pairing collects the pairs of one function.
type pairing struct {
	*Function
	pairs  map[Pair]bool
	merged []Pair // those of two Phi nodes, still to be followed
}

// Pairs returns the values that a function may treat as the halves of a number.
func (f *Function) Pairs() map[Pair]bool {
	p := &pairing{Function: f, pairs: map[Pair]bool{}}
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case n.Op == ir.Pack && n.Size == 8:
			p.note(n.A, n.B)
		case n.Op == ir.Set && n.Cond == ir.Below && f.Machine.NoFlags:
			p.noteComparedCarry(Value(i))
		case n.Op == ir.Mix && p.operation(n.B).Op == ir.Set:
			p.noteCarry(Value(i))
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil {
			continue
		}
		p.notePassed(c.Callee.Params, c.In)
		p.notePassed(c.Callee.Results, func(l Loc) Value { return Find(c.Results, l) })
		for j := 1; j < len(c.Passed); j++ {
			if a := c.Passed[j]; a.Half && c.Passed[j-1].Of == a.Of {
				p.noteInOrder(c.Passed[j-1].Value, a.Value)
			}
		}
	}
	for i := range f.Exits {
		p.notePassed(f.Results, f.Exits[i].In)
	}
	p.notePassed(f.Params, func(l Loc) Value { return Find(f.Entries, l) })
	if isSoftFloat := len(f.Machine.FloatResults) == 0; isSoftFloat { // elsewhere that costs more signs than it finds pairs
		p.followPhis()
	}
	return p.pairs
}

// operation returns the node that computes a value. A Phi counts as undefined, because its A and B are no values.
func (p *pairing) operation(v Value) *Node {
	if n := &p.Nodes[p.Source(v, 0)]; n.Op != Phi {
		return n
	}
	return &p.Nodes[Undefined]
}

func (p *pairing) note(low, high Value) {
	if p.Machine.BigEndian {
		low, high = high, low
	}
	p.noteInOrder(low, high)
}

func (p *pairing) noteInOrder(first, second Value) {
	pair := Pair{p.HalfSource(first), p.HalfSource(second)}
	if min(pair.First, pair.Second) <= Zero || pair.First == pair.Second || p.pairs[pair] {
		return
	}
	p.pairs[pair] = true
	if a, b := &p.Nodes[pair.First], &p.Nodes[pair.Second]; a.Op == Phi && b.Op == Phi && a.Addr == b.Addr && a.B == b.B {
		p.merged = append(p.merged, pair)
	}
}

// HalfSource is Source, but it also looks through the negation of a double in integer registers.
func (f *Function) HalfSource(v Value) Value {
	v = f.Source(v, 0)
	if n := &f.Nodes[v]; n.Op == ir.Xor && n.Size == 4 {
		if f.isSignBit(n.A) {
			return f.Source(n.B, 0)
		} else if f.isSignBit(n.B) || n.Attr&Immediate != 0 && n.Imm == math.MinInt32 {
			return f.Source(n.A, 0)
		}
	}
	return v
}

func (f *Function) isSignBit(v Value) bool {
	n, ok := f.Constant(v)
	return ok && n == math.MinInt32
}

// followPhis pairs what comes along each path to a pair.
func (p *pairing) followPhis() {
	for len(p.merged) > 0 {
		pair := p.merged[len(p.merged)-1]
		p.merged = p.merged[:len(p.merged)-1]
		seconds := p.Operands(&p.Nodes[pair.Second])
		for i, first := range p.Operands(&p.Nodes[pair.First]) {
			p.noteInOrder(first, seconds[i])
		}
	}
}

// noteComparedCarry is noteCarry for a processor with no flags, where a comparison gives the carry.
// The high words are added before or after it.
//
//	addu v0, a0, a2; sltu t0, v0, a0; addu v1, a1, a3; addu v1, t0, v1
func (p *pairing) noteComparedCarry(carry Value) {
	const nearby = 24 // nodes
	compare := p.operation(p.Nodes[carry].C)
	lowSum := p.Source(compare.A, 0)
	if p.operation(lowSum).Op != ir.Add { // a borrow: the difference is above what was there
		lowSum = p.Source(compare.B, 0)
	}
	low := p.operation(lowSum)
	isOperand := func(v Value) bool { v = p.Source(v, 0); return v == p.Source(low.A, 0) || v == p.Source(low.B, 0) }
	if low.Op != ir.Add && low.Op != ir.Sub || !isOperand(compare.A) && !isOperand(compare.B) {
		return
	}
	partial := carry
	for v := carry + 1; int(v) < len(p.Nodes) && v < carry+nearby; v++ {
		n := &p.Nodes[v]
		if n.Op != ir.Add && n.Op != ir.Sub || n.A != partial && n.B != partial {
			continue
		}
		other := n.A + n.B - partial
		p.note(lowSum, v)
		for _, high := range [...]Value{other, p.operation(other).A, p.operation(other).B} {
			if high == other || p.operation(other).Op == low.Op {
				p.note(low.A, high)
				p.note(low.B, high)
			}
		}
		partial = v
	}
}

// noteCarry pairs the operands and the results of the two steps of a long sum.
//
//	add eax, ecx; adc edx, ebx
func (p *pairing) noteCarry(highSum Value) {
	n := &p.Nodes[highSum]
	low, high := p.operation(p.operation(n.B).C), p.operation(n.A)
	if sum := p.operation(low.A); sum.Op == ir.Add || sum.Op == ir.Sub {
		p.note(low.A, highSum)
		low = sum
	}
	for _, x := range [...]Value{low.A, low.B} {
		for _, y := range [...]Value{high.A, high.B} {
			p.note(x, y)
			if product := p.operation(x); product.Op == ir.Mul {
				p.note(product.A, p.operation(y).A)
			}
		}
	}
}

// notePassed pairs the values that fill one parameter or result of 8 bytes.
func (p *pairing) notePassed(params []Param, in func(Loc) Value) {
	for i, param := range params {
		if param.Half && i > 0 && params[i-1].Of == param.Of {
			p.noteInOrder(in(params[i-1].Loc), in(param.Loc))
		} else if param.Size == 8 && param.Loc.OnStack() {
			p.noteInOrder(in(param.Loc), in(param.Loc+4))
		}
	}
}
