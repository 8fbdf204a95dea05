package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// privateParams lists the parameters in registers outside the standard convention.
func (s *finder) privateParams(f *model.Function) (params []model.Param) {
	m := f.Machine
	reads := func(r ir.Reg) bool { return needAt(f, model.Loc(r)) != 0 && !f.Unset.Has(r) }
	if reads(m.ResultPointer) {
		params = append(params, model.Param{Loc: model.Loc(m.ResultPointer), Of: -1})
	}
	var read ir.RegSet
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if reads(r) {
			read.Add(r)
		}
	}
	if read == (ir.RegSet{}) && (f.Pops == 0 || s.popsResultPointer(f)) {
		return params
	}
	for _, v := range m.Variants {
		if read.Minus(ir.SetOf(v.IntArgs...)) == (ir.RegSet{}) {
			f.Convention = v.Name
			for _, r := range v.IntArgs {
				params = append(params, model.Param{Loc: model.Loc(r)})
			}
			break
		}
	}
	return params
}

// popsResultPointer reports whether a function removes just one word, which it writes through.
func (s *finder) popsResultPointer(f *model.Function) bool {
	return f.Machine.PopsResultPointer && f.Pops == int64(f.Machine.PointerSize) &&
		(f.StackBytes > f.Pops || f.Reaches[model.Stack(0)].Bytes > 0 && !isPure(f))
}

// echoesResultPointer reports whether a function fills a large stack variable of each caller, and
// returns its address although no caller wants it.
func (s *finder) echoesResultPointer(f *model.Function) bool {
	m := f.Machine
	if !m.EchoesResultPointer || len(f.Callers) == 0 || len(f.Exits) == 0 {
		return false
	}
	in, out, word := model.Loc(m.IntArgs[0]), model.Loc(m.IntResults[0]), uint8(m.PointerSize)
	pointer := model.Find(f.Entries, in)
	// Unoptimised code does all its work in the result register.
	keeps := func(e model.Exit) bool {
		return f.Source(e.In(out), word) != pointer || f.Unoptimised && f.Nodes[e.In(out)].Used
	}
	loads := func(n model.Node) bool { return n.Op == ir.Load && f.Source(n.A, word) == pointer }
	elsewhere := func(c model.Caller) bool { return c.From.Nodes[c.From.Source(c.Call.In(in), word)].Op != model.Frame }
	return f.Reaches[in].Bytes > 2*int32(word) && !f.Reaches[in].Array && f.ResultNeed[out] <= model.AnySize &&
		!slices.ContainsFunc(f.Exits, keeps) && !slices.ContainsFunc(f.Callers, elsewhere) && !slices.ContainsFunc(f.Nodes, loads)
}
