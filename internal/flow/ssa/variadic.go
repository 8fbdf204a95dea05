package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// A variadic function shows itself by va_start. It spills the unnamed argument registers to a save
// area, and takes the address of that area or of its unnamed stack arguments. The difficulty is a named
// parameter whose address is taken, which looks much the same.

// vaStart is where the unnamed arguments of a function begin.
type vaStart struct {
	named int   // integer registers
	rest  int64 // the frame offset of the first on the stack
}

// frameUse answers the questions of findVariadic about the frame.
type frameUse struct {
	*builder
	m           *ir.Machine
	word, first int64              // first is the frame offset of the first stack argument
	spills      map[ir.Reg]*access // of whole argument registers, as they were on entry
}

func (b *builder) findVariadic() {
	m := b.f.Machine
	u := frameUse{builder: b, m: m, word: int64(m.PointerSize), first: int64(m.ReturnAddress + m.Shadow)}
	// Where floats travel as integers, the save area lies just below the stack arguments, and one
	// pointer walks through both.
	adjoining := m.VariadicInInts
	rest, takesStack := u.lastEscape()
	if m.NoVariadics || !takesStack && !adjoining {
		return
	}
	if adjoining && !takesStack && !u.spillsLastRegister() {
		return
	}
	u.findSpills(adjoining)
	var start vaStart
	var ok bool
	if adjoining {
		start, ok = u.adjoiningArea()
	} else {
		start, ok = u.separateArea(rest, anyEscape)
	}
	// For a single va_arg, gcc reads the spill directly, but still fills in the va_list.
	if !ok && m.VectorCount != ir.None && !u.escapesAt(rest, isPassed) {
		u.findSpills(true)
		start, ok = u.separateArea(rest, func(e escape) bool { return e.store != 0 && e.offset < 0 })
	}
	namesAllRegisters := adjoining || len(m.IntArgs) == 0 || m.VariadicOnStack
	if !ok && takesStack && namesAllRegisters {
		start, ok = u.stackOnly(rest)
	}
	if ok {
		u.markVariadic(start)
	}
}

// lastEscape returns the highest address among the stack arguments that escapes.
func (u *frameUse) lastEscape() (offset int64, ok bool) {
	for _, e := range u.escapes {
		if e.offset >= u.first {
			offset, ok = max(offset, e.offset), true
		}
	}
	return offset, ok
}

func (u *frameUse) spillsLastRegister() bool {
	last := abstract.Value{Kind: abstract.EntryValue, N: int64(u.m.IntArgs[len(u.m.IntArgs)-1])}
	return slices.ContainsFunc(u.accesses, func(a access) bool { return a.value == last })
}

// spillsLastInVain reports whether the last argument register goes to its home and is never read from there.
func (u *frameUse) spillsLastInVain() bool {
	spill := u.spills[u.m.IntArgs[len(u.m.IntArgs)-1]]
	return spill != nil && spill.offset == u.first-u.word && u.isDead(spill.offset)
}

func (u *frameUse) findSpills(mayBeLoaded bool) {
	loaded := map[int64]bool{}
	for _, a := range u.accesses {
		loaded[a.offset] = loaded[a.offset] || !a.store
	}
	u.spills = map[ir.Reg]*access{}
	for i := range u.accesses {
		a := &u.accesses[i]
		if a.value.Kind != abstract.EntryValue || int64(a.size) < u.word || loaded[a.offset] && !mayBeLoaded {
			continue
		}
		if old := u.spills[ir.Reg(a.value.N)]; old == nil || a.offset > old.offset || !mayBeLoaded {
			u.spills[ir.Reg(a.value.N)] = a
		}
	}
}

func (u *frameUse) escapesAt(offset int64, is func(escape) bool) bool {
	return slices.ContainsFunc(u.escapes, func(e escape) bool { return e.offset == offset && is(e) })
}

func anyEscape(escape) bool  { return true }
func isPassed(e escape) bool { return e.passed }

// isWalked reports whether an address goes into a loop, a variable, or a callee that takes a va_list.
func isWalked(e escape) bool { return !e.passed || e.Variadic }

// isVariable reports whether the word at an offset is treated as a named variable is: it is assigned,
// or read around a call that gets its address.
func (u *frameUse) isVariable(offset int64, spill *access) bool {
	walked := u.escapesAt(offset, isWalked)
	for i := range u.accesses {
		a := &u.accesses[i]
		if a.offset == offset && a != spill && (a.store || !walked) {
			return true
		}
	}
	return false
}

// isObject reports whether a callee that gets an address uses it as that of one object.
func (u *frameUse) isObject(offset int64) bool {
	return u.escapesAt(offset, func(e escape) bool { return e.Bytes > 0 && !e.Array && !e.Variadic })
}

// isDead reports whether nothing reads the word at an offset, or takes its address.
func (u *frameUse) isDead(offset int64) bool {
	loads := func(a access) bool { return a.offset == offset && !a.store }
	return !slices.ContainsFunc(u.accesses, loads) && !u.escapesAt(offset, anyEscape)
}

// adjoiningArea recognises the save area of Windows and of ARM.
//
//	mov [rsp+16], rdx; mov [rsp+24], r8; mov [rsp+32], r9; lea rax, [rsp+16]
func (u *frameUse) adjoiningArea() (vaStart, bool) {
	regs := u.m.IntArgs
	home := func(i int) int64 { return u.first - int64(len(regs)-i)*u.word }
	lowest := len(regs)
	for lowest > 0 && u.spills[regs[lowest-1]] != nil && u.spills[regs[lowest-1]].offset == home(lowest-1) {
		lowest--
	}
	hasDeadSpill := false // only va_start leaves one in optimised code
	for i := lowest; i < len(regs); i++ {
		hasDeadSpill = hasDeadSpill || u.isDead(home(i))
	}
	for named := len(regs) - 1; named >= lowest; named-- {
		at := home(named)
		isUsed := func(e escape) bool { return !e.Array || e.Bytes > 0 || named == lowest }
		mayBeNamed := named+2 >= len(regs) && (u.isVariable(at, u.spills[regs[named]]) || u.isObject(at) && !hasDeadSpill)
		if !u.escapesAt(at, isUsed) || mayBeNamed {
			continue
		}
		switch {
		case named == 0: // the pointer starts one word early, and is advanced before each use
			return vaStart{1, u.first}, u.escapesAt(at, isWalked)
		// One spilled register is little evidence. Visual C++ spills the last named one too.
		case lowest == len(regs)-1 && u.m.Shadow > 0:
			return vaStart{named, u.first}, u.escapesAt(at, isWalked)
		}
		return vaStart{named, u.first}, true
	}
	if lowest+2 <= len(regs) && lowest > 0 && u.escapesAt(home(lowest-1), isWalked) { // the same, after a narrow parameter
		return vaStart{lowest, u.first}, true
	}
	// If every va_arg is in the function itself, the pointer is computed but goes nowhere.
	for named := max(lowest, 1); named+2 <= len(regs) && u.m.Shadow > 0; named++ {
		takes := func(in ir.Inst) bool { return in.Op == model.Frame && in.Imm == home(named) }
		if !u.escapesAt(home(named), anyEscape) && slices.ContainsFunc(u.Code, takes) {
			return vaStart{named, u.first}, true
		}
	}
	return vaStart{}, false
}

// separateArea recognises the save area of System V and of arm64. A va_list points to its start or to
// its end. gcc spills only the registers that the function can reach.
func (u *frameUse) separateArea(rest int64, isList func(escape) bool) (vaStart, bool) {
	regs := u.m.IntArgs
	named := len(regs)
	for i, r := range slices.Backward(regs) {
		a := u.spills[r]
		if a == nil || named < len(regs) && (named != i+1 || u.spills[regs[named]].offset != a.offset+u.word) {
			continue
		}
		if start := a.offset - int64(i)*u.word; u.escapesAt(start, isList) || u.escapesAt(start+int64(len(regs))*u.word, isList) {
			named = i
		}
	}
	count := u.m.VectorCount
	savesFloats := count != ir.None && u.liveIn[0].Has(count) && u.spills[u.m.FloatArgs[len(u.m.FloatArgs)-1]] != nil
	return vaStart{named, rest}, named < len(regs) || savesFloats
}

// stackOnly recognises a function whose unnamed arguments are all on the stack.
func (u *frameUse) stackOnly(rest int64) (vaStart, bool) {
	if rest == u.first && len(u.m.IntArgs) == 0 { // C needs a named parameter, so the pointer starts one word early
		inLoop := u.escapesAt(rest, func(e escape) bool { return e.merged })
		return vaStart{rest: rest + u.word}, inLoop && !u.isVariable(rest, nil) && !u.isObject(rest) && u.readsOnly(rest)
	}
	assigns := slices.ContainsFunc(u.accesses, func(a access) bool { return a.offset >= rest && a.store })
	// On Windows few variadic functions name four parameters or more, so it takes more evidence.
	if u.m.Shadow > 0 && !u.escapesAt(rest, isWalked) && (rest != u.first || !u.spillsLastInVain()) {
		return vaStart{}, false
	}
	return vaStart{len(u.m.IntArgs), rest}, !assigns && !u.isVariable(rest, nil) && !u.isObject(rest)
}

// readsOnly reports whether the function loads the stack argument at an offset, and none beyond it.
func (u *frameUse) readsOnly(offset int64) bool {
	return slices.ContainsFunc(u.accesses, func(a access) bool { return a.offset == offset }) &&
		!slices.ContainsFunc(u.accesses, func(a access) bool { return a.offset > offset })
}

// markVariadic records the signature, and takes the save area out of the frame: it is no variable,
// and its spills must not make parameters.
func (u *frameUse) markVariadic(start vaStart) {
	m, f := u.m, u.f
	f.Variadic, f.Named, f.RestStack = true, [2]int{start.named, len(m.FloatArgs)}, start.rest-u.first
	if m.VariadicInInts {
		f.Named[1] = 0
	}
	inArea := map[int64]bool{} // the addresses that va_start may take
	drop := func(a *access, index int, size int64, count int) {
		u.Code[a.at].C, a.guard = ir.None, true
		area := a.offset - int64(index)*size
		inArea[a.offset], inArea[area+int64(count)*size] = true, true
		inArea[area] = inArea[area] || m.VectorCount != ir.None
	}
	for i := start.named; i < len(m.IntArgs); i++ {
		if a := u.spills[m.IntArgs[i]]; a != nil {
			drop(a, i, u.word, len(m.IntArgs))
		}
	}
	const vectorSize = 16
	for i, r := range slices.Backward(m.FloatArgs) {
		if a := u.spills[r]; a != nil && u.Code[a.at].Attr&ir.Wide != 0 {
			f.Named[1] = i
			drop(a, i, vectorSize, len(m.FloatArgs))
		}
	}
	// The end of the area may be the start of a variable, but only a variable is passed to a call.
	u.escapes = slices.DeleteFunc(u.escapes, func(e escape) bool {
		return e.offset >= start.rest || inArea[e.offset] && (!e.passed || m.VariadicInInts)
	})
}
