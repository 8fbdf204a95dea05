package model

import "github.com/retyper/retyper/internal/ir"

// With 4-byte words, an 8-byte number is passed as two. Only what is done with them tells it
// from two parameters.

// Pair is two values that are the low and the high word of a number. Neither is a copy.
type Pair struct{ Low, High Value }

// Pairs returns the values that a function may treat as the halves of a number.
func (f *Function) Pairs() map[Pair]bool {
	pairs := map[Pair]bool{}
	source := func(v Value) *Node { return &f.Nodes[f.Source(v, 0)] }
	note := func(low, high Value) {
		if low, high = f.Source(low, 0), f.Source(high, 0); min(low, high) > Zero && low != high {
			pairs[Pair{low, high}] = true
		}
	}
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case n.Op == ir.Pack && n.Size == 8:
			note(n.A, n.B)
		case n.Op == ir.Mix && source(n.B).Op == ir.Set: // a carry
			low, high := source(source(n.B).C), source(n.A)
			if sum := source(low.A); sum.Op == ir.Add || sum.Op == ir.Sub {
				note(low.A, Value(i))
				low = sum
			}
			for _, x := range [...]Value{low.A, low.B} {
				for _, y := range [...]Value{high.A, high.B} {
					note(x, y)
					if product := source(x); product.Op == ir.Mul {
						note(product.A, source(y).A)
					}
				}
			}
		}
	}
	passes := func(params []Param, in func(Loc) Value) {
		for i, param := range params {
			if param.Half && i > 0 && params[i-1].Of == param.Of {
				note(in(params[i-1].Loc), in(param.Loc))
			} else if param.Size == 8 && param.Loc.OnStack() {
				note(in(param.Loc), in(param.Loc+4))
			}
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil {
			passes(c.Callee.Params, c.In)
			passes(c.Callee.Results, func(l Loc) Value { return Find(c.Results, l) })
			for j := 1; j < len(c.Passed); j++ {
				if a := c.Passed[j]; a.Half && c.Passed[j-1].Of == a.Of {
					note(c.Passed[j-1].Value, a.Value)
				}
			}
		}
	}
	for i := range f.Exits {
		passes(f.Results, f.Exits[i].In)
	}
	passes(f.Params, func(l Loc) Value { return Find(f.Entries, l) })
	return pairs
}
