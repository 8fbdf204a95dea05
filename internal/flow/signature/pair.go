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
			if f.Params[i].Of -= joined; i+1 == len(f.Params) || f.Params[i].Of < 0 {
				continue
			}
			low, high := &f.Params[i], &f.Params[i+1]
			usedAsPair := pairs[model.Pair{Low: low.Value, High: high.Value}]
			if !s.canPair(f, i) || !usedAsPair && !s.passedAsPair(f, low.Loc, high.Loc) && !s.padded(f, i) {
				continue
			}
			low.Half, low.Size, high.Half, high.Size, high.Offset = true, 4, true, 4, 4
			if s.padded(f, i) {
				joined, low.Of = joined+1, low.Of-1
				f.Params, i = slices.Delete(f.Params, i-1, i), i-1
			}
			f.Params[i+1].Of, joined, i = f.Params[i].Of, joined+1, i+1
		}
	}
}

func (s *finder) canPair(f *model.Function, i int) bool {
	m, low, high := f.Machine, f.Params[i], f.Params[i+1]
	isWord := func(p model.Param) bool { return !p.Float && p.Size <= 4 }
	if !isWord(low) || !isWord(high) || low.Loc.OnStack() != high.Loc.OnStack() {
		return false
	} else if low.Loc.OnStack() {
		return !m.AlignPairs || low.Loc.Offset()%8 == 0
	}
	return !m.AlignPairs || slices.Index(m.IntArgs, ir.Reg(low.Loc))%2 == 0
}

// padded reports whether the register before a parameter was skipped to align it.
func (s *finder) padded(f *model.Function, i int) bool {
	if !f.Machine.AlignPairs || i == 0 {
		return false
	}
	if before := f.Params[i-1]; before.Half || before.Float || before.Loc.OnStack() {
		return false
	}
	skipped := f.Params[i-1].Loc
	return needAt(f, skipped) == 0 && f.Ignored.Has(ir.Reg(skipped)) && needAt(f, f.Params[i].Loc) != 0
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
func (s *finder) passedAsPair(f *model.Function, low, high model.Loc) bool {
	return slices.ContainsFunc(someCallers(f), func(c model.Caller) bool {
		nodes := c.From.Nodes
		if v := c.Call.In(low); low.OnStack() && nodes[v].Size == 8 && c.Call.In(high) == model.Undefined {
			return true
		}
		x, y := c.From.Source(c.Call.In(low), 0), c.From.Source(c.Call.In(high), 0)
		if nodes[x].Op == model.Result && nodes[y].Op == model.Result {
			return nodes[x].A == nodes[y].A && nodes[x].Imm < nodes[y].Imm && needAt(f, high) != 0
		}
		extends := nodes[y].Op == ir.Shr && nodes[y].Sign == ir.Signed && nodes[y].Attr&model.Immediate != 0 && nodes[y].Imm == 31
		return extends && c.From.Source(nodes[y].A, 0) == x
	})
}
