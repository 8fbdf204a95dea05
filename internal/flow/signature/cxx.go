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
			f.Void = f.Void || s.isStructor(f) || constructsStatics(f) || s.endsInLibrary(f) ||
				f.Symbol == "" && !f.Virtual && s.installsTable(f) && !s.returnsInMemory(f)
			s.run()
		}
	}
	for _, family := range families {
		s.shareArity(family)
	}
	s.markPassed()
}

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

func (s *finder) deletesThis(f *model.Function) bool {
	this := s.firstArgument(f)
	return this != model.Undefined && slices.ContainsFunc(f.Calls, func(c model.Call) bool {
		return c.Callee != nil && cxx.IsDelete(c.Callee.Symbol) && f.Source(c.In(s.wordArgument("", 0)), 0) == this
	})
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

// familyReturnsInMemory reports whether the functions of a slot take the address of their result
// before this. On ARM the sign is a store where this would have its pointer to its vtable.
func (s *finder) familyReturnsInMemory(family []*model.Function) bool {
	if m := s.p.Machine; m.Link != ir.None && m.ResultPointer == ir.None {
		return !slices.ContainsFunc(family, s.installsTable) && slices.ContainsFunc(family, func(f *model.Function) bool {
			return s.storesAtStart(f, func(model.Value) bool { return true })
		})
	}
	return most(family, s.returnsInMemory) && !slices.ContainsFunc(family, s.readsNumberSecond)
}

// storesAtStart reports whether a function stores a certain value at the start of its first argument.
func (s *finder) storesAtStart(f *model.Function, is func(model.Value) bool) bool {
	first := s.firstArgument(f)
	return first != model.Undefined && slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		return n.Op == ir.Store && n.Imm == 0 && n.B == model.Undefined && f.Source(n.A, 0) == first && is(n.C)
	})
}

// readsNumberSecond reports whether the second argument of a function is too narrow to be this.
func (s *finder) readsNumberSecond(f *model.Function) bool {
	bytes := bytesRead(f, s.wordArgument(memberConvention(s.p), 1))
	return bytes != 0 && int(bytes) < f.Machine.PointerSize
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
		if constants |= s.constantResults(f); size != 1 && (r.Size == 1 || r.Size > size && (w.firm != 0 || f.ResultNeed[r.Loc] != model.AnySize)) {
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

// opaque is the type of a word that nothing spells.
func opaque(p *model.Program) *ctype.Type {
	return &ctype.Type{Kind: ctype.Unknown, Size: int64(p.Machine.PointerSize)}
}
