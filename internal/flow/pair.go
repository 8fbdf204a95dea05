package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// With 4-byte words, an 8-byte number is passed as two. Only what is done with them tells it
// from two parameters.

// Pair is two values that are the low and the high word of a number. Neither is a copy.
type Pair struct{ Low, High Value }

// findPairs joins the parameters that are the halves of a number.
func (s *signer) findPairs() {
	if s.p.Machine.PointerSize > 4 {
		return
	}
	for _, f := range s.p.bottomUp {
		if f.Known != nil {
			continue
		}
		pairs, joined := f.Pairs(), int32(0)
		for i := 0; i < len(f.Params); i++ {
			if f.Params[i].Of -= joined; i+1 == len(f.Params) || f.Params[i].Of < 0 {
				continue
			}
			low, high := &f.Params[i], &f.Params[i+1]
			if !s.canPair(f, i) || !pairs[Pair{low.Value, high.Value}] && !s.passedAsPair(f, low.Loc, high.Loc) && !s.padded(f, i) {
				continue
			}
			low.Half, low.Size, high.Half, high.Size = true, 4, true, 4
			if s.padded(f, i) {
				joined, low.Of = joined+1, low.Of-1
				f.Params, i = slices.Delete(f.Params, i-1, i), i-1
			}
			f.Params[i+1].Of, joined, i = f.Params[i].Of, joined+1, i+1
		}
	}
}

func (s *signer) canPair(f *Function, i int) bool {
	m, low, high := s.p.Machine, f.Params[i], f.Params[i+1]
	if low.Float || high.Float || low.Size > 4 || high.Size > 4 || low.Loc.OnStack() != high.Loc.OnStack() {
		return false
	} else if low.Loc.OnStack() {
		return !m.AlignPairs || low.Loc.Offset()%8 == 0
	}
	return !m.AlignPairs || slices.Index(m.IntArgs, ir.Reg(low.Loc))%2 == 0
}

// padded reports whether the register before a parameter was skipped to align it.
func (s *signer) padded(f *Function, i int) bool {
	if !s.p.Machine.AlignPairs || i == 0 || f.Params[i-1].Half || f.Params[i-1].Float || f.Params[i-1].Loc.OnStack() {
		return false
	}
	skipped := f.Params[i-1].Loc
	return f.needOf(skipped) == 0 && f.ignored.Has(ir.Reg(skipped)) && f.needOf(f.Params[i].Loc) != 0
}

// findIgnored lists the registers in which no caller passes anything.
func (s *signer) findIgnored(f *Function) {
	if !s.p.Machine.AlignPairs || len(f.callers) == 0 {
		return
	}
	for _, r := range s.p.Machine.IntArgs {
		var all setUp
		for _, c := range f.someCallers() {
			u := s.setUp(c.f, c.call.In(Loc(r)))
			all.deliberate, all.garbage, all.untouched = all.deliberate || u.deliberate && !u.garbage, all.garbage || u.garbage, all.untouched || u.untouched
		}
		if !all.deliberate && (all.garbage || !all.untouched) {
			f.ignored.Add(r)
		}
	}
}

// passedAsPair reports whether some caller makes two arguments of one number.
func (s *signer) passedAsPair(f *Function, low, high Loc) bool {
	return slices.ContainsFunc(f.someCallers(), func(c caller) bool {
		nodes := c.f.Nodes
		if v := c.call.In(low); low.OnStack() && nodes[v].Size == 8 && c.call.In(high) == Undefined {
			return true
		}
		x, y := c.f.Source(c.call.In(low), 0), c.f.Source(c.call.In(high), 0)
		if nodes[x].Op == Result && nodes[y].Op == Result {
			return nodes[x].A == nodes[y].A && nodes[x].Imm < nodes[y].Imm && f.needOf(high) != 0
		}
		extends := nodes[y].Op == ir.Shr && nodes[y].Sign == ir.Signed && nodes[y].Attr&Immediate != 0 && nodes[y].Imm == 31
		return extends && c.f.Source(nodes[y].A, 0) == x
	})
}

// Pairs returns the values that a function may treat as the halves of a number.
func (f *Function) Pairs() map[Pair]bool {
	pairs := map[Pair]bool{}
	source := func(v Value) *Node { return &f.Nodes[f.Source(v, 0)] }
	note := func(low, high Value) {
		if low, high = f.Source(low, 0), f.Source(high, 0); min(low, high) > zero && low != high {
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
			passes(c.Callee.Results, func(l Loc) Value { return find(c.Results, l) })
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
	passes(f.Params, func(l Loc) Value { return find(f.entries, l) })
	return pairs
}
