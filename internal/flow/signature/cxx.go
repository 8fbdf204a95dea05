package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

func virtualAt(p *model.Program, addr uint64) *model.Function {
	return cmp.Or(p.ByEntry[addr], p.ByEntry[addr|p.Machine.ModeBit])
}

// slotFamilies lists, for each slot, the functions whose signature is to be inferred.
func slotFamilies(p *model.Program) (families [][]*model.Function) {
	for _, addresses := range p.Cxx.Families {
		var family []*model.Function
		for _, addr := range addresses {
			if f := virtualAt(p, addr); f != nil && f.Known == nil && !f.Variadic {
				family = append(family, f)
			}
		}
		families = append(families, family)
	}
	return families
}

// most reports whether something holds for at least half of a list, and for one at least.
func most[T any](list []T, holds func(T) bool) bool {
	n := 0
	for _, x := range list {
		if holds(x) {
			n++
		}
	}
	return n > 0 && 2*n >= len(list)
}

// findMethods gives functions the parameters that their names and their slots call for.
func (s *finder) findMethods() {
	if s.p.Cxx == nil {
		return
	}
	families := slotFamilies(s.p)
	s.markVirtual(families)
	for _, family := range families {
		returning := slices.DeleteFunc(slices.Clone(family), func(f *model.Function) bool { return len(f.Exits) == 0 || s.isStructor(f) })
		hidden, result := s.familyReturnsInMemory(returning), s.familyResult(returning)
		for _, f := range family {
			if f.Hidden, f.Void = hidden, result == noResult && !hidden; result > 0 {
				s.returns(f, result, model.AnySize)
			}
		}
	}
	for _, f := range s.p.BottomUp {
		if f.Known == nil && f.Expected == nil {
			s.spell(f)
			f.Void = f.Void || s.returnsNothing(f)
			s.run()
		}
	}
	for _, family := range families {
		s.shareArity(family)
	}
	s.markPassed()
}

// returnsNothing recognises the functions of C++ that leave something in the result register by accident.
func (s *finder) returnsNothing(f *model.Function) bool {
	if s.isStructor(f) || constructsStatics(f) || s.endsInLibrary(f) {
		return true
	}
	isUnnamedConstructor := f.Symbol == "" && !f.Virtual && s.installsTable(f)
	return isUnnamedConstructor && !s.returnsInMemory(f)
}

func (s *finder) isStructor(f *model.Function) bool {
	signature := s.p.Cxx.Signatures[f.Symbol]
	return signature != nil && signature.Structor
}

// wordArgument is where an argument goes if it and all before it are pointers.
func (s *finder) wordArgument(convention string, n int) model.Loc {
	prototype := callconv.Prototype{Params: slices.Repeat([]*ctype.Type{opaque(s.p)}, n+1), Convention: convention}
	return paramsOf(s.p.Machine, callconv.Place(s.p.Machine, prototype).Params[n], opaque(s.p), n)[0].Loc
}

// firstArgument is the value on entry of a member's first parameter.
func (s *finder) firstArgument(f *model.Function) model.Value {
	return model.Find(f.Entries, s.wordArgument(memberConvention(s.p), 0))
}

// returnsInMemory reports whether a function seems to take the address of its result first.
// Only x86 shows it: there the function hands that address back.
func (s *finder) returnsInMemory(f *model.Function) bool {
	m, first := f.Machine, s.firstArgument(f)
	if m.Link != ir.None || first == model.Undefined || s.p.Cxx.Microsoft {
		return false
	}
	if len(m.IntArgs) == 0 && s.p.Image.Target.OS != "windows" {
		return f.Pops == int64(m.PointerSize)
	}
	return s.returnsFirstArgument(f)
}

func (s *finder) returnsFirstArgument(f *model.Function) bool {
	first := s.firstArgument(f)
	return first != model.Undefined && most(f.Exits, func(e model.Exit) (returned bool) {
		result := e.In(model.Loc(f.Machine.IntResults[0]))
		s.leaves(f, f.Source(result, 0), func(v model.Value) { returned = returned || f.Source(v, 0) == first })
		// Unoptimised code loads this into the result register for every access.
		return returned && (!f.Unoptimised || !f.Nodes[result].Used)
	})
}

// storesAtStart reports whether a function stores a certain value at the start of its first argument.
func (s *finder) storesAtStart(f *model.Function, is func(model.Value) bool) bool {
	first := s.firstArgument(f)
	return first != model.Undefined && slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		hasNoOffset := n.Imm == 0 && n.B == model.Undefined
		return n.Op == ir.Store && hasNoOffset && f.Source(n.A, 0) == first && is(n.C)
	})
}

// installsTable reports whether a function stores the address of a vtable at the start of its
// first argument, as constructors and destructors do.
func (s *finder) installsTable(f *model.Function) bool {
	return s.storesAtStart(f, func(v model.Value) bool {
		addr, ok := f.Constant(v)
		if sum := &f.Nodes[f.Source(v, 0)]; sum.Op == ir.Add && sum.Attr&model.Immediate != 0 {
			addr, ok = f.Constant(sum.A)
			addr += sum.Imm
		}
		_, isTable := s.p.Cxx.TableAt(s.p.Wrap(addr))
		return ok && isTable
	})
}

// endsInLibrary reports whether a function can only return what a stream or a string returns to
// allow chained calls. Only operators hand that on.
func (s *finder) endsInLibrary(f *model.Function) bool {
	if cxx.Mangled(f.Symbol) && cxx.Method(f.Symbol) == "" {
		return false
	}
	chained := true
	for i := range f.Exits {
		s.leaves(f, f.Exits[i].In(model.Loc(f.Machine.IntResults[0])), func(v model.Value) {
			n := &f.Nodes[v]
			if n.Op != model.Result || f.CallOf(n).Callee == nil {
				chained = false
				return
			}
			chained = chained && cxx.Chains(f.CallOf(n).Callee.Symbol)
		})
	}
	return chained && len(f.Exits) > 0
}

// constructsStatics reports whether a function is one that only the loader calls, and that ends
// by registering a destructor.
func constructsStatics(f *model.Function) bool {
	return len(f.Callers) == 0 && !f.Exported && !f.Virtual && slices.ContainsFunc(f.Calls, func(c model.Call) bool {
		return c.Callee != nil && (c.Callee.Symbol == "__cxa_atexit" || c.Callee.Symbol == "__aeabi_atexit")
	})
}

// finishMethods replaces inferred parameters by spelled ones, and lets the functions of a slot
// agree on widths.
func (s *finder) finishMethods() {
	if s.p.Cxx == nil {
		return
	}
	for _, f := range slices.Concat(s.p.Imports, s.p.Functions) {
		s.takeSpelled(f)
		switch r, signature := s.soleResult(f), s.p.Cxx.Signatures[f.Symbol]; {
		case r == nil:
			spellFloatResult(f, signature)
		case signature != nil && signature.Result != nil && signature.Result.Size > 0:
			r.Size = int32(signature.Result.Size)
		case (f.Virtual || signature != nil) && f.ResultNeed[r.Loc] == model.AnySize && s.returnsTruth(f):
			r.Size = 1
		}
	}
	for _, family := range slotFamilies(s.p) {
		s.shareResult(family)
		shareConvention(family)
		sizes := map[model.Loc]int32{}
		for _, f := range family {
			for _, param := range f.Params {
				sizes[param.Loc] = max(sizes[param.Loc], param.Size)
			}
		}
		for _, f := range family {
			for i := range f.Params {
				f.Params[i].Size = cmp.Or(f.Params[i].Size, sizes[f.Params[i].Loc])
			}
		}
	}
}

// opaque is the type of a word that nothing spells.
func opaque(p *model.Program) *ctype.Type {
	return &ctype.Type{Kind: ctype.Unknown, Size: int64(p.Machine.PointerSize)}
}

// spellFloatResult takes the width of a float result from a name, since the x87 returns every width alike.
func spellFloatResult(f *model.Function, signature *cxx.Signature) {
	isSpelled := signature != nil && signature.Result != nil && signature.Result.Kind == ctype.Float
	if isSpelled && f.Known == nil && len(f.Results) == 1 {
		f.Results[0].Size = int32(signature.Result.Size)
	}
}
