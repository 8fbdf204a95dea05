package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// The functions that fill one slot of a vtable are a family, and share a signature.

// familyReturnsInMemory reports whether the functions of a slot take the address of their result
// before this. On ARM the sign is a store where this would have its pointer to its vtable.
func (s *finder) familyReturnsInMemory(family []*model.Function) bool {
	if m := s.p.Machine; m.Link != ir.None && m.ResultPointer == ir.None {
		return !slices.ContainsFunc(family, s.installsTable) && slices.ContainsFunc(family, func(f *model.Function) bool {
			return s.storesAtStart(f, anyValue)
		})
	}
	return most(family, s.returnsInMemory) && !slices.ContainsFunc(family, s.readsNumberSecond)
}

// readsNumberSecond reports whether the second argument of a function is too narrow to be this.
func (s *finder) readsNumberSecond(f *model.Function) bool {
	bytes := bytesRead(f, s.wordArgument(memberConvention(s.p), 1))
	return bytes != 0 && int(bytes) < f.Machine.PointerSize
}

const noResult model.Loc = -1

// familyResult returns the register in which the functions of a slot return a value, noResult
// if more of them plainly return none, or 0 if none of them shows it.
func (s *finder) familyResult(family []*model.Function) model.Loc {
	m := s.p.Machine
	registers := append(m.IntResults[:1:1], m.FloatResults[:min(1, len(m.FloatResults))]...)
	votes := map[model.Loc]int{}
	for _, f := range family {
		vote := noResult
		for _, r := range registers {
			if o := s.outcomeOf(f, model.Loc(r)); returnsIn(f, model.Loc(r)) || o.deliberate > o.missing {
				vote = model.Loc(r)
				break
			} else if o.missing == 0 {
				vote = 0
			}
		}
		votes[vote]++
	}
	best, lead := model.Loc(0), 0
	for _, r := range registers {
		if votes[model.Loc(r)] > lead {
			best, lead = model.Loc(r), votes[model.Loc(r)]
		}
	}
	if votes[noResult] > lead {
		return noResult
	}
	return best
}

// shareArity gives the functions of a slot the parameters that any of them reads.
func (s *finder) shareArity(family []*model.Function) {
	var a model.Arity
	for _, f := range family {
		for _, e := range f.Entries {
			if f.Nodes[e.Value].Need != 0 {
				a = a.AtLeast(upTo(f.Machine, e.Loc))
			}
		}
	}
	for _, f := range family {
		f.Given = f.Given.AtLeast(a)
	}
}

// shareConvention gives a this in a register to the overriders that ignore it.
func shareConvention(family []*model.Function) {
	i := slices.IndexFunc(family, func(f *model.Function) bool { return f.Convention == "thiscall" })
	for _, f := range family {
		if i >= 0 && (f.Convention == "" || f.Convention == "stdcall") {
			for j := range f.Params {
				f.Params[j].Of++
			}
			f.Convention, f.Alloc, f.Params = "thiscall", nil, slices.Insert(f.Params, 0, model.Param{Loc: family[i].Params[0].Loc})
		}
	}
}

func (s *finder) soleResult(f *model.Function) *model.Param {
	if len(f.Results) != 1 || f.Results[0].Float || f.Known != nil {
		return nil
	}
	return &f.Results[0]
}

// returnsTruth reports whether a function returns both 0 and 1, and nothing else.
func (s *finder) returnsTruth(f *model.Function) bool {
	return s.constantResults(f) == 1<<0|1<<1
}

// constantResults has bit 0 or 1 if a function may return that number, and bit 2 for any other value.
func (s *finder) constantResults(f *model.Function) (set uint8) {
	for i := range f.Exits {
		s.leaves(f, f.Source(f.Exits[i].In(f.Results[0].Loc), 0), func(v model.Value) {
			if n, ok := f.Constant(v); ok && (n == 0 || n == 1) {
				set |= 1 << n
			} else if n := &f.Nodes[f.Source(v, 0)]; n.Op == ir.Set || n.Op == ir.Extend && f.Nodes[n.A].Op == ir.Set {
				set |= 1<<0 | 1<<1
			} else {
				set |= 1 << 2
			}
		})
	}
	return set
}

// shareResult gives the functions of a slot one width of result. A constant fits any, and an
// overrider that only hands on another's result shows none.
func (s *finder) shareResult(family []*model.Function) {
	var size int32
	var constants uint8
	for _, f := range family {
		r := s.soleResult(f)
		if r == nil {
			continue
		}
		var w width
		for i := range f.Exits {
			w = w.join(s.widthOf(f, f.Exits[i].In(r.Loc)))
		}
		constants |= s.constantResults(f)
		showsWidth := w.firm != 0 || f.ResultNeed[r.Loc] != model.AnySize
		if size != 1 && (r.Size == 1 || r.Size > size && showsWidth) {
			size = r.Size
		}
	}
	if size == 0 && constants&(1<<1) != 0 && constants&(1<<2) == 0 {
		size = 1
	}
	for _, f := range family {
		if r := s.soleResult(f); r != nil && size != 0 {
			r.Size = size
		}
	}
}
