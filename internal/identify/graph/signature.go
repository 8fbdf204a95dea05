package graph

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/sketch"
)

// Signature is what the functions behind one pointer, and the calls through it, have in common.
type Signature struct {
	Functions  []int32
	Ins        []SignatureSlot
	Out        SignatureSlot
	Declared   *ctype.Type // the function type of a declared pointer, or nil
	ResultUsed bool        // a call reads the result
}

// SignatureSlot is one parameter or the result of a signature.
type SignatureSlot struct {
	Members []PlaceID // the formals of the functions, and the actuals of the calls
	Passed  int       // the members that are actuals
	Place   PlaceID   // the one whose type is shown; 0 if there are no members
}

// FindSignatures groups functions and indirect calls by the pointer that they share, as the places
// now stand. Each slot shows its first member. It returns the signatures in a fixed order.
func (g *Graph) FindSignatures() (list []*Signature) {
	g.Signatures = map[PlaceID]*Signature{}
	of := func(id PlaceID) *Signature {
		s := g.Signatures[g.Find(id)]
		if s == nil {
			s = &Signature{}
			g.Signatures[g.Find(id)], list = s, append(list, s)
		}
		return s
	}
	for _, r := range g.References {
		s := of(r.Place)
		s.Functions = append(s.Functions, r.Procedure)
	}
	for _, s := range list {
		slices.Sort(s.Functions)
		s.Functions = slices.Compact(s.Functions)
		for _, f := range s.Functions {
			for i, in := range g.Procedures[f].Ins {
				s.add(sketch.Slot{Index: int32(i)}, in.Place)
			}
			if outs := g.Procedures[f].Outs; len(outs) > 0 {
				s.add(sketch.Slot{Result: true}, outs[0].Place)
			}
		}
	}
	for _, a := range g.Indirect {
		s := of(a.Function)
		if slot := s.add(a.Slot, a.Place); slot != nil {
			slot.Passed++
		}
		s.ResultUsed = s.ResultUsed || a.Slot.Result
	}
	return list
}

func (s *Signature) add(slot sketch.Slot, id PlaceID) *SignatureSlot {
	to := &s.Out
	if !slot.Result {
		if slot.Index < 0 || slot.Index >= sketch.MaxFormals {
			return nil
		}
		for len(s.Ins) <= int(slot.Index) {
			s.Ins = append(s.Ins, SignatureSlot{})
		}
		to = &s.Ins[slot.Index]
	}
	to.Members = append(to.Members, id)
	to.Place = to.Members[0]
	return to
}
