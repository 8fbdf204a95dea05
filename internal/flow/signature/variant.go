package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// custom names a convention that a compiler made up for a function whose callers it could all see.
// The locations of the parameters say the rest.
const custom = "custom"

// privateParams lists the parameters in registers outside the standard convention, and names the
// convention that has them. The function takes so many words on the stack.
func (s *finder) privateParams(f *model.Function, stackWords int) (params []model.Param) {
	m := f.Machine
	reads := func(r ir.Reg) bool { return needAt(f, model.Loc(r)) != 0 && !f.Unset.Has(r) }
	if reads(m.ResultPointer) {
		params = append(params, model.Param{Loc: model.Loc(m.ResultPointer), Of: resultAddress})
	}
	var read, none ir.RegSet
	for r := range m.AnyIntArgs().Minus(ir.SetOf(m.IntArgs...)).All {
		if reads(r) {
			read.Add(r)
		}
	}
	for _, r := range m.SavedArgs {
		if reads(r) && s.callersSet(f, r) {
			read.Add(r)
		}
	}
	if read == none && (f.Pops == 0 || s.popsResultPointer(f)) {
		return params
	}
	callerPops := stackWords > 0 && f.Pops == 0 && len(f.Exits) > 0
	regs := slices.Collect(read.All)
	f.Convention = custom
	for _, v := range m.Variants {
		if read.Minus(ir.SetOf(v.IntArgs...)) == none && (!v.Pops || !callerPops) {
			f.Convention, regs = v.Name, v.IntArgs
			break
		}
	}
	// No pointer can stand for a made-up convention, so what such a function seems to read is an unset variable.
	if f.Convention == custom && (f.Exported || f.Addressed) {
		f.Convention = ""
		return params
	}
	for _, r := range regs {
		params = append(params, model.Param{Loc: model.Loc(r)})
	}
	return params
}

// hasFreeRegister reports whether a function takes one register of a two-register convention. What its
// callers have on the stack is then for a later call:
//
//	push eax; mov ecx, esi; call f; push eax; call g
func hasFreeRegister(f *model.Function) bool {
	i := slices.IndexFunc(f.Machine.Variants, func(v ir.Variant) bool { return v.Name == custom })
	if i < 0 || f.Pops > 0 {
		return false
	}
	regs := f.Machine.Variants[i].IntArgs
	return needAt(f, model.Loc(regs[0])) != 0 && needAt(f, model.Loc(regs[1])) == 0
}

// callersSet reports whether every caller of a function has a value of its own in a register.
func (s *finder) callersSet(f *model.Function, r ir.Reg) bool {
	return len(f.Callers) > 0 && !slices.ContainsFunc(someCallers(f), func(c model.Caller) bool {
		return s.setUp(c.From, c.Call.In(model.Loc(r))).garbage
	})
}

// popsResultPointer reports whether a function removes just one word, which it writes through.
func (s *finder) popsResultPointer(f *model.Function) bool {
	m := f.Machine
	writesThrough := f.Reaches[model.Stack(0)].Bytes > 0 && !isPure(f)
	return m.PopsResultPointer && f.Pops == int64(m.PointerSize) && (f.StackBytes > f.Pops || writesThrough)
}

// echoesResultPointer reports whether a function fills a large stack variable of each caller, and
// returns its address although no caller wants it.
func (s *finder) echoesResultPointer(f *model.Function) bool {
	m := f.Machine
	if !m.EchoesResultPointer || len(f.Callers) == 0 || len(f.Exits) == 0 {
		return false
	}
	in, out, word := model.Loc(m.IntArgs[0]), model.Loc(m.IntResults[0]), uint8(m.PointerSize)
	if reach := f.Reaches[in]; reach.Bytes <= 2*int32(word) || reach.Array || f.ResultNeed[out] > model.AnySize {
		return false
	}
	pointer := model.Find(f.Entries, in)
	returnsOther := func(e model.Exit) bool {
		// Unoptimised code does all its work in the result register.
		return f.Source(e.In(out), word) != pointer || f.Unoptimised && f.Nodes[e.In(out)].Used
	}
	loadsThrough := func(n model.Node) bool { return n.Op == ir.Load && f.Source(n.A, word) == pointer }
	passesOther := func(c model.Caller) bool { return c.From.Nodes[c.From.Source(c.Call.In(in), word)].Op != model.Frame }
	return !slices.ContainsFunc(f.Exits, returnsOther) && !slices.ContainsFunc(f.Callers, passesOther) &&
		!slices.ContainsFunc(f.Nodes, loadsThrough)
}
