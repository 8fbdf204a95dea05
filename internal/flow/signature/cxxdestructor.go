package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// markVirtual also names destructors. They fill two slots, and the second frees the object.
func (s *finder) markVirtual(families [][]*model.Function) {
	c := s.p.Cxx
	if c.Microsoft {
		s.nameDeletingDestructors(families)
	}
	deleting := make([]bool, len(families))
	for i, family := range families {
		deleting[i] = most(family, s.deletesThis)
	}
	name := func(addr uint64, deleting bool) {
		if f := virtualAt(s.p, addr); f != nil && f.Symbol == "" && c.Owner(addr) != cxx.None {
			f.Symbol = c.Destructor(c.Owner(addr), deleting)
		}
	}
	for class := range c.Classes {
		for _, t := range c.Classes[class].Tables {
			for i, addr := range t.Slots {
				f := virtualAt(s.p, addr)
				if f == nil {
					continue
				}
				f.Virtual = true
				if family, ok := c.Family(int32(class), i); ok && t.Offset == 0 && i > 0 && deleting[family] {
					name(addr, true)
					if c.Owner(t.Slots[i-1]) == c.Owner(addr) {
						name(t.Slots[i-1], false)
					}
				}
			}
		}
	}
}

// nameDeletingDestructors finds the one slot that a destructor has under Microsoft's ABI. Its second
// argument has a bit that asks to free the object and, if it can delete arrays, one that asks for that.
func (s *finder) nameDeletingDestructors(families [][]*model.Function) {
	const free, array = 1, 2
	tests := func(f *model.Function, bit int64) bool {
		flags := model.Find(f.Entries, s.wordArgument(memberConvention(s.p), 1))
		return flags != model.Undefined && slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
			masks := (n.Op == ir.Test || n.Op == ir.And) && n.Attr&model.Immediate != 0
			return masks && n.Imm == bit && f.Source(n.A, 0) == flags
		})
	}
	deletes := func(f *model.Function) bool {
		return (tests(f, free) && len(f.Calls) > 0 || s.deletesThis(f)) && s.returnsFirstArgument(f)
	}
	for _, family := range families {
		if !most(family, deletes) {
			continue
		}
		for _, f := range family {
			if owner := s.p.Cxx.Owner(s.p.Address(f)); f.Symbol == "" && owner != cxx.None {
				f.Symbol = s.p.Cxx.DeletingDestructor(owner, tests(f, array))
			}
		}
	}
}

func (s *finder) deletesThis(f *model.Function) bool {
	this := s.firstArgument(f)
	return this != model.Undefined && slices.ContainsFunc(f.Calls, func(c model.Call) bool {
		return c.Callee != nil && cxx.IsDelete(c.Callee.Symbol) && f.Source(c.In(s.wordArgument("", 0)), 0) == this
	})
}
