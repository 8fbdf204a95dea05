package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ir"
)

// privateParams lists the parameters in registers outside the standard convention.
func (s *signer) privateParams(f *Function) (params []Param) {
	m := s.p.Machine
	reads := func(r ir.Reg) bool { return f.needOf(Loc(r)) != 0 && !f.unset.Has(r) }
	if reads(m.ResultPointer) {
		params = append(params, Param{Loc: Loc(m.ResultPointer), Of: -1})
	}
	var read ir.RegSet
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if reads(r) {
			read.Add(r)
		}
	}
	if read == (ir.RegSet{}) && (f.pops == 0 || s.popsResultPointer(f)) {
		return params
	}
	for _, v := range m.Variants {
		if read.Minus(ir.SetOf(v.IntArgs...)) == (ir.RegSet{}) {
			f.Convention = v.Name
			for _, r := range v.IntArgs {
				params = append(params, Param{Loc: Loc(r)})
			}
			break
		}
	}
	return params
}

// popsResultPointer reports whether a function removes just one word, which it writes through.
func (s *signer) popsResultPointer(f *Function) bool {
	return s.p.Machine.PopsResultPointer && f.pops == int64(s.p.Machine.PointerSize) &&
		(f.stackBytes > f.pops || f.reach[Stack(0)].bytes > 0 && !f.pure())
}

// echoesResultPointer reports whether a function fills a large stack variable of each caller, and
// returns its address although no caller wants it.
func (s *signer) echoesResultPointer(f *Function) bool {
	m := s.p.Machine
	if !m.EchoesResultPointer || len(f.callers) == 0 || len(f.Exits) == 0 {
		return false
	}
	in, out, word := Loc(m.IntArgs[0]), Loc(m.IntResults[0]), uint8(m.PointerSize)
	pointer := find(f.entries, in)
	// Unoptimised code does all its work in the result register.
	keeps := func(e Exit) bool {
		return f.Source(e.In(out), word) != pointer || f.Unoptimised && f.Nodes[e.In(out)].used
	}
	loads := func(n Node) bool { return n.Op == ir.Load && f.Source(n.A, word) == pointer }
	elsewhere := func(c caller) bool { return c.f.Nodes[c.f.Source(c.call.In(in), word)].Op != Frame }
	return f.reach[in].bytes > 2*int32(word) && !f.reach[in].array && f.resultNeed[out] <= AnySize &&
		!slices.ContainsFunc(f.Exits, keeps) && !slices.ContainsFunc(f.callers, elsewhere) && !slices.ContainsFunc(f.Nodes, loads)
}
