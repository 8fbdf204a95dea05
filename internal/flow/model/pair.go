package model

import "github.com/retyper/retyper/internal/ir"

// With 4-byte words, an 8-byte number is passed as two. Only what is done with them tells it
// from two parameters.

// Pair is two values that are the low and the high word of a number. Neither is a copy.
type Pair struct{ Low, High Value }

// pairing collects the pairs of one function.
type pairing struct {
	*Function
	pairs map[Pair]bool
}

// Pairs returns the values that a function may treat as the halves of a number.
func (f *Function) Pairs() map[Pair]bool {
	p := pairing{f, map[Pair]bool{}}
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case n.Op == ir.Pack && n.Size == 8:
			p.note(n.A, n.B)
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
				p.note(c.Passed[j-1].Value, a.Value)
			}
		}
	}
	for i := range f.Exits {
		p.notePassed(f.Results, f.Exits[i].In)
	}
	p.notePassed(f.Params, func(l Loc) Value { return Find(f.Entries, l) })
	return p.pairs
}

// operation returns the node that computes a value. A Phi counts as undefined, because its A and B are no values.
func (p pairing) operation(v Value) *Node {
	if n := &p.Nodes[p.Source(v, 0)]; n.Op != Phi {
		return n
	}
	return &p.Nodes[Undefined]
}

func (p pairing) note(low, high Value) {
	if low, high = p.Source(low, 0), p.Source(high, 0); min(low, high) > Zero && low != high {
		p.pairs[Pair{low, high}] = true
	}
}

// noteCarry pairs the operands and the results of the two steps of a long sum.
//
//	add eax, ecx; adc edx, ebx
func (p pairing) noteCarry(highSum Value) {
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
func (p pairing) notePassed(params []Param, in func(Loc) Value) {
	for i, param := range params {
		if param.Half && i > 0 && params[i-1].Of == param.Of {
			p.note(in(params[i-1].Loc), in(param.Loc))
		} else if param.Size == 8 && param.Loc.OnStack() {
			p.note(in(param.Loc), in(param.Loc+4))
		}
	}
}
