package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// maxParamWords bounds a function's stack parameters. Without it, one read far above the stack
// pointer would make a parameter of every word on the way.
const maxParamWords = 1 << 10

// countParams lists a function's parameters: up to the last that it reads or is given.
func (s *finder) countParams(f *model.Function) {
	if f.Known == nil && !s.isProcessStart(f) {
		a := arityRead(f)
		private := s.privateParams(f, a.Words)
		if len(private) > 0 && f.Machine.SavedArgsFollow && private[0].Loc == model.Loc(f.Machine.SavedArgs[0]) {
			a.Ints = len(f.Machine.IntArgs)
		}
		f.Params = withPrivate(f.Machine, s.paramLocations(f, a), private)
		bindParams(f)
		if f.Convention == "" && s.popsResultPointer(f) || s.echoesResultPointer(f) {
			f.Params[0].Of = resultAddress
		}
		groupParams(f, a)
	}
	bindParams(f)
}

// withPrivate adds the parameters in registers outside the convention. They come first, unless
// the compiler turns to them once the usual ones are full.
func withPrivate(m *ir.Machine, usual, private []model.Param) []model.Param {
	at := 0
	for m.SavedArgsFollow && at < len(usual) && !usual[at].Loc.OnStack() && (!usual[at].Float || m.LeadingFloats) {
		at++
	}
	return slices.Insert(usual, at, private...)
}

func bindParams(f *model.Function) {
	for i := range f.Params {
		f.Params[i].Value = model.Find(f.Entries, f.Params[i].Loc)
	}
}

func (s *finder) paramLocations(f *model.Function, a model.Arity) []model.Param {
	params := locations(f.Machine, model.Arity{}, a, func(position int) bool { return s.takesFloat(f, position) })
	return withLeadingFloats(f.Machine, params, func(l model.Loc) bool {
		if bytes := bytesRead(f, l); bytes != 0 || len(f.Callers) == 0 {
			return bytes == 4
		}
		return s.widthOf(f.Callers[0].From, f.Callers[0].Call.In(l)).bytes() == 4
	})
}

// takesFloat reports whether an argument travels in a float register, where position decides.
func (s *finder) takesFloat(f *model.Function, position int) bool {
	m := f.Machine
	if needAt(f, model.Loc(m.FloatArgs[position])) != 0 || needAt(f, model.Loc(m.IntArgs[position])) != 0 {
		return needAt(f, model.Loc(m.IntArgs[position])) == 0
	}
	return len(f.Callers) > 0 && s.setUp(f.Callers[0].From, f.Callers[0].Call.In(model.Loc(m.FloatArgs[position]))).deliberate
}

func needAt(f *model.Function, l model.Loc) uint8 {
	if v := model.Find(f.Entries, l); v != model.Undefined {
		return f.Nodes[v].Need
	}
	return 0
}

// arityRead extends what the callers of a function give it to all that it reads, spills or pops.
func arityRead(f *model.Function) model.Arity {
	m, a := f.Machine, f.Given
	if hasFreeRegister(f) {
		a.Words = 0
	}
	for _, e := range f.Entries {
		n := &f.Nodes[e.Value]
		if n.Need == 0 {
			// Unoptimised code spills every parameter, even one that it never reads.
			if spill := spillOf(f, e.Value); spill != nil {
				n.Need = model.NeedFor(spill.Size)
			}
		}
		switch {
		case n.Need == 0, !isNamed(f, e.Loc):
		case !e.Loc.OnStack():
			a = a.AtLeast(upTo(m, e.Loc))
		case e.Loc.Offset() < int64(maxParamWords*m.PointerSize):
			lastByte := e.Loc + model.Loc(max(n.Bytes(), 1)-1)
			a = a.AtLeast(upTo(m, lastByte))
		}
	}
	if f.Variadic && !m.VariadicOnStack {
		a.Ints, a.Words = f.Named[0], int(f.RestStack)/m.PointerSize
	}
	a.Words = min(max(a.Words, int(f.Pops)/m.PointerSize), maxParamWords)
	if a.Words > 0 && stackFollowsIntegers(f, a) {
		a.Ints = len(m.IntArgs)
	}
	return a
}

// stackFollowsIntegers reports whether a function can have stack arguments only once its integer registers are full.
func stackFollowsIntegers(f *model.Function, a model.Arity) bool {
	switch m := f.Machine; {
	case m.Positional:
		return true
	case m.SpillArea, floatsSpill(m, a):
		return false
	default:
		return m.AlignPairs || !takesAggregate(f, a)
	}
}

// spillOf returns the store by which the prologue puts an argument in its slot, or nil.
func spillOf(f *model.Function, entry model.Value) *model.Node {
	if !f.Nodes[entry].Used {
		return nil
	}
	if f.Machine.SpillArea {
		return spillInCallersArea(f, entry)
	}
	const prologue = 32
	for i, seen := len(f.Entries), 0; i < len(f.Nodes) && seen < prologue; i++ {
		n := &f.Nodes[i]
		if n.Op == model.Phi {
			continue
		}
		if seen++; n.Op == ir.Copy && n.Dst == ir.None && !n.Pushed && spilledValue(f, n.A) == entry {
			return n
		}
	}
	return nil
}

// spilledValue looks through the moves that carry a narrow argument to its slot.
func spilledValue(f *model.Function, v model.Value) model.Value {
	if n := &f.Nodes[v]; n.Op == ir.Insert {
		v = n.B
	}
	return f.Source(v, 0)
}

// takesAggregate reports whether the stack arguments of a function are too early to be scalars.
func takesAggregate(f *model.Function, a model.Arity) bool {
	const mostRegisters = 4
	takesExtended := slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return f.Nodes[e.Value].Bytes() > 8 })
	return takesExtended || a.Ints <= mostRegisters && a.Words > 2
}

// groupParams numbers the parameters. Locations that hold one value get one number.
func groupParams(f *model.Function, a model.Arity) {
	m := f.Machine
	// With registers to spare, what is on the stack is a struct.
	hasSpareRegisters := a.Ints < len(m.IntArgs) && a.Floats < len(m.FloatArgs) && !m.SpillArea
	structs := structsByValue(f, a.Words)
	kept, next := f.Params[:0], int32(0)
	var wideEnd model.Loc // of the latest stack value that is wider than a word
	var afterDouble bool  // on ARM, where a double takes two float registers
	for _, param := range f.Params {
		bytes := int(bytesRead(f, param.Loc))
		onStack := param.Loc.OnStack()
		if onStack && param.Loc < wideEnd || afterDouble && param.Float {
			afterDouble = false
			continue
		}
		var previous model.Param
		if len(kept) > 0 {
			previous = kept[len(kept)-1]
		}
		inStruct := hasSpareRegisters && bytes <= 8 && wideEnd == 0
		inStruct = inStruct || continuesStruct(structs, int(param.Loc.Offset())/m.PointerSize)
		switch {
		case param.Of == resultAddress:
		case onStack && previous.Loc.OnStack() && inStruct:
			param.Of, param.Offset = previous.Of, previous.Offset+int32(param.Loc-previous.Loc)
		default:
			param.Of = next
			next++
		}
		if onStack && bytes > m.PointerSize {
			wideEnd = param.Loc + model.Loc(bytes)
		}
		afterDouble = param.Float && m.ABI == ir.AAPCS32 && bytes != 4
		kept = append(kept, param)
	}
	f.Params = kept
}

// sizeParams gives each parameter the width that the function reads, or that callers write.
func (s *finder) sizeParams(f *model.Function) {
	if f.Known != nil {
		return
	}
	for i := range f.Params {
		param := &f.Params[i]
		if param.Value != model.Undefined {
			param.Size = int32(f.Nodes[param.Value].Bytes())
		}
		if param.Size == 0 {
			var w width
			for _, c := range someCallers(f) {
				w = w.join(s.widthOf(c.From, c.Call.In(param.Loc)))
			}
			param.Size = int32(w.bytes())
		}
	}
}

func bytesRead(f *model.Function, l model.Loc) int32 {
	if v := model.Find(f.Entries, l); v != model.Undefined {
		return int32(f.Nodes[v].Bytes())
	}
	return 0
}
