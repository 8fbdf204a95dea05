package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// findPairs joins the parameters that are the halves of a number.
func (s *finder) findPairs() {
	if s.p.Machine.PointerSize > 4 {
		return
	}
	for _, f := range s.p.BottomUp {
		if f.Known != nil || f.Whole {
			continue
		}
		pairs, joined := f.Pairs(), int32(0)
		for i := 0; i < len(f.Params); i++ {
			if f.Params[i].Of -= joined; f.Params[i].Of < 0 {
				continue
			}
			isPair := i+1 < len(f.Params) && s.isPair(f, i, pairs)
			isWhole := f.Params[i].Loc.OnStack() && f.Params[i].Size == 8
			if (isPair || isWhole) && mayBePadded(f, i) {
				joined, f.Params[i].Of = joined+1, f.Params[i].Of-1
				f.Params, i = slices.Delete(f.Params, i-1, i), i-1
			}
			if isPair {
				first, second := &f.Params[i], &f.Params[i+1]
				first.Half, first.Size, second.Half, second.Size, second.Offset = true, 4, true, 4, 4
				second.Of, joined, i = first.Of, joined+1, i+1
			}
		}
	}
}

// isPair reports whether a parameter and the next are one number.
func (s *finder) isPair(f *model.Function, i int, used map[model.Pair]bool) bool {
	first, second := f.Params[i], f.Params[i+1]
	if !s.canPair(f, i) {
		return false
	}
	return used[model.Pair{First: first.Value, Second: second.Value}] || s.passedAsPair(f, first.Loc, second.Loc) || padded(f, i)
}

func (s *finder) canPair(f *model.Function, i int) bool {
	m, first, second := f.Machine, f.Params[i], f.Params[i+1]
	isWord := func(p model.Param) bool { return !p.Float && p.Size <= 4 }
	if !isWord(first) || !isWord(second) || first.Loc.OnStack() != second.Loc.OnStack() {
		return false
	} else if first.Loc.OnStack() {
		return !m.AlignPairs || first.Loc.Offset()%8 == 0
	}
	return !m.AlignPairs || slices.Index(m.IntArgs, ir.Reg(first.Loc))%2 == 0
}

// mayBePadded reports whether the word before a parameter is unread, as it is if it only aligns that.
func mayBePadded(f *model.Function, i int) bool {
	if !f.Machine.AlignPairs || i == 0 {
		return false
	}
	before := f.Params[i-1]
	isOwnWord := !before.Half && !before.Float && before.Size <= 4 && before.Of == f.Params[i].Of-1
	return isOwnWord && needAt(f, before.Loc) == 0
}

// padded reports whether the callers too skip the register before a parameter.
func padded(f *model.Function, i int) bool {
	if !mayBePadded(f, i) || f.Params[i-1].Loc.OnStack() {
		return false
	}
	return f.Ignored.Has(ir.Reg(f.Params[i-1].Loc)) && needAt(f, f.Params[i].Loc) != 0
}

// findIgnored lists the registers in which no caller passes anything.
func (s *finder) findIgnored(f *model.Function) {
	if !f.Machine.AlignPairs || len(f.Callers) == 0 {
		return
	}
	for _, r := range f.Machine.IntArgs {
		var all setUp
		for _, c := range someCallers(f) {
			u := s.setUp(c.From, c.Call.In(model.Loc(r)))
			all.deliberate = all.deliberate || u.deliberate && !u.garbage
			all.garbage = all.garbage || u.garbage
			all.untouched = all.untouched || u.untouched
		}
		if !all.deliberate && (all.garbage || !all.untouched) {
			f.Ignored.Add(r)
		}
	}
}

// passedAsPair reports whether some caller makes two arguments of one number.
func (s *finder) passedAsPair(f *model.Function, first, second model.Loc) bool {
	return slices.ContainsFunc(someCallers(f), func(c model.Caller) bool {
		nodes := c.From.Nodes
		if v := c.Call.In(first); first.OnStack() && nodes[v].Size == 8 && c.Call.In(second) == model.Undefined {
			return true
		}
		x, y := c.From.Source(c.Call.In(first), 0), c.From.Source(c.Call.In(second), 0)
		if nodes[x].Op == model.Result && nodes[y].Op == model.Result {
			return nodes[x].A == nodes[y].A && nodes[x].Imm < nodes[y].Imm && needAt(f, second) != 0
		}
		if f.Machine.BigEndian {
			x, y = y, x
		}
		extends := nodes[y].Op == ir.Shr && nodes[y].Sign == ir.Signed && nodes[y].Attr&model.Immediate != 0 && nodes[y].Imm == 31
		return extends && c.From.Source(nodes[y].A, 0) == x
	})
}
