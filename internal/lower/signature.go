package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// signature is what the functions behind one pointer, and the calls through it, have in common.
type signature struct {
	functions  []int32
	longest    int32 // the one with the most parameters
	ins        [][]cellID
	out        []cellID
	resultUsed bool     // a call reads it
	hubs       []cellID // one for each parameter, then the result
}

// meetSignatures is the policy that functions stored in one field or table share a signature.
func (l *lowerer) meetSignatures() {
	l.meetings = slices.DeleteFunc(l.meetings, func(m meeting) bool { return m.shared })
	l.signatures = map[cellID]*signature{}
	var order []*signature
	of := func(id cellID) *signature {
		s := l.signatures[l.find(id)]
		if s == nil {
			s = &signature{}
			l.signatures[l.find(id)], order = s, append(order, s)
		}
		return s
	}
	for _, r := range l.references {
		s := of(r.cell)
		s.functions = append(s.functions, r.procedure)
	}
	for _, s := range order {
		slices.Sort(s.functions)
		s.functions = slices.Compact(s.functions)
		for _, f := range s.functions {
			if len(l.procedures[f].ins) >= len(s.ins) {
				s.longest = f
			}
			for i, in := range l.procedures[f].ins {
				s.add(constraint.Label{Kind: constraint.In, Offset: int32(i)}, in.cell)
			}
			for _, out := range l.procedures[f].outs[:min(1, len(l.procedures[f].outs))] {
				s.add(constraint.Label{Kind: constraint.Out}, out.cell)
			}
		}
	}
	for _, u := range l.uses {
		s := of(u.function)
		s.add(u.label, u.cell)
		s.resultUsed = s.resultUsed || u.label.Kind == constraint.Out
	}
	for _, s := range order {
		for _, members := range append(slices.Clip(s.ins), s.out) {
			var hub cellID
			if len(members) > 0 {
				hub = l.newCell(l.commonSize(members))
				l.meetings = append(l.meetings, meeting{formal: hub, actuals: members, shared: true})
			}
			s.hubs = append(s.hubs, hub)
		}
	}
}

func (s *signature) add(label constraint.Label, id cellID) {
	if label.Kind == constraint.Out {
		s.out = append(s.out, id)
		return
	}
	for len(s.ins) <= int(label.Offset) && len(s.ins) < maxFormals {
		s.ins = append(s.ins, nil)
	}
	if label.Offset >= 0 && int(label.Offset) < len(s.ins) {
		s.ins[label.Offset] = append(s.ins[label.Offset], id)
	}
}

// commonSize is the size that most of some cells have.
func (l *lowerer) commonSize(cells []cellID) (size int32) {
	lead := 0
	for _, id := range cells {
		switch c := l.cell(id); {
		case c.size == 0:
		case c.size == size:
			lead++
		case lead == 0:
			size, lead = c.size, 1
		default:
			lead--
		}
	}
	return size
}

// extendSignatures gives a function the parameters that its siblings read and it does not, and
// the result that their callers read.
func (l *lowerer) extendSignatures() {
	var locations []constraint.Formal // of a long signature that has only integers and pointers
	for i, proc := range l.program.Procedures {
		floats := slices.ContainsFunc(l.procedures[i].ins, func(f formal) bool { return l.cell(f.cell).class() == float || l.cell(f.cell).flags&byValue != 0 })
		for j := len(locations); j < len(l.procedures[i].ins) && j < len(proc.Ins) && !floats && proc.Convention == ""; j++ {
			locations = append(locations, proc.Ins[j])
		}
	}
	for _, r := range l.references {
		s, proc, own := l.signatures[l.find(r.cell)], l.program.Procedures[r.procedure], &l.procedures[r.procedure]
		if s == nil || proc.Fixed || proc.Variadic || proc.Kind != constraint.Defined || len(own.ins) != len(proc.Ins) {
			continue
		}
		if result := s.hubs[len(s.ins)]; len(own.outs) == 0 && s.resultUsed && !proc.NoReturn {
			own.outs = append(own.outs, formal{cell: result})
		}
		model := locations
		if longest := l.program.Procedures[s.longest].Ins; len(longest) >= len(s.ins) || slices.ContainsFunc(s.hubs[:len(s.ins)], func(id cellID) bool { return l.cell(id).class() == float }) {
			model = longest
		}
		if len(model) < len(proc.Ins) || !slices.EqualFunc(proc.Ins, model[:len(proc.Ins)], func(a, b constraint.Formal) bool { return a.Location == b.Location }) {
			continue
		}
		for i := len(own.ins); i < min(len(s.ins), len(model)) && l.usual(s, i); i++ {
			own.ins, own.extra = append(own.ins, formal{cell: s.hubs[i]}), append(own.extra, constraint.Formal{Location: model[i].Location})
		}
	}
}

// usual reports whether enough of the members of a signature have a parameter to believe in it.
func (l *lowerer) usual(s *signature, i int) bool {
	const share = 4
	return s.hubs[i] != 0 && len(s.ins[i])*share >= len(s.ins[0])
}
