package lower

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// outline is a function without its types, or nil if a procedure is not one to report.
func (l *lowerer) outline(index int) *ctype.Function {
	proc, own := &l.Sketches.Procedures[index], &l.Procedures[index]
	isFound := proc.Kind == constraint.Defined && proc.Declared || proc.Library != ""
	isKnownImport := proc.Kind == constraint.External && own.Declared != nil
	hasFormals := len(own.Ins)+len(own.Outs) > 0
	if proc.Kind == constraint.Initialiser || !isFound && !isKnownImport && !hasFormals {
		return nil
	}
	f := &ctype.Function{Name: proc.Name, Demangled: cxx.Demangle(proc.Name), Address: proc.Address, HasAddress: isFound,
		Convention: proc.Convention, NoReturn: proc.NoReturn, Library: proc.Library}
	if proc.Library != "" && proc.Symbol != "" {
		f.Suggested = &ctype.Suggestion{Name: proc.Symbol, Evidence: "library code", Text: proc.Library, Address: proc.Address}
	}
	for _, callee := range proc.Callees {
		f.Calls = append(f.Calls, l.Sketches.Procedures[callee].Name)
	}
	slices.Sort(f.Calls)
	f.Calls = slices.Compact(f.Calls)
	return f
}

// addTypes gives an outline its signature and its locals. It reports whether a profile declares it.
func (l *lowerer) addTypes(index int, f *ctype.Function) (isDeclared bool) {
	proc, own := &l.Sketches.Procedures[index], &l.Procedures[index]
	known := own.Declared
	if known != nil {
		t := *known.Type.Underlying()
		t.Params, f.Type, f.ReturnConfidence = slices.Clone(t.Params), &t, cmp.Or(known.ReturnConfidence, ctype.High) // an earlier result keeps its doubts
		for i := range t.Params {
			t.Params[i].Confidence = cmp.Or(t.Params[i].Confidence, ctype.High)
		}
		for i := range min(len(t.Params), len(proc.Ins)) {
			t.Params[i].Location = proc.Ins[i].Location
			// A library calls this function, and does not care what it makes of a void *, such as the self of a Python method.
			isEntryPoint := proc.Kind == constraint.Defined && proc.Symbol != ""
			if u := t.Params[i].Type; isEntryPoint && u.Kind == ctype.Pointer && u.Elem.Kind == ctype.Void && i < len(own.Ins) {
				t.Params[i].Type, t.Params[i].Confidence = l.parameter(own.Ins[i], ""), ctype.Medium
			}
		}
	} else {
		f.Type, f.ReturnConfidence = l.signature(index)
	}
	if known != nil && len(known.Locals) > 0 { // an earlier result lists them
		f.Locals = slices.Clone(known.Locals)
	} else {
		f.Locals = l.locals(proc, own)
	}
	return known != nil
}

// signature returns the type of a function that nothing declares, and the confidence in its result.
func (l *lowerer) signature(index int) (*ctype.Type, ctype.Confidence) {
	proc, own := &l.Sketches.Procedures[index], &l.Procedures[index]
	t := &ctype.Type{Kind: ctype.Func, Variadic: proc.Variadic, Elem: l.void, Params: slices.Grow([]ctype.Param(nil), len(own.Ins))}
	l.views = l.ViewsOf(int32(index), l.views)
	rate := func(position int, formals []sketch.Formal, o outcome, spelling string) ctype.Confidence {
		if l.spelledType(spelling) != nil {
			return ctype.High
		}
		if i := max(position, 0); i < len(formals) {
			o.view = l.views[formals[i].Node]
		} else if o.role == ofParameter {
			o.role = ofUnreadParameter
		}
		o.use = l.resultUses[index]
		return l.confidence(guess.Subject{Place: int32(index), Offset: int32(position)}, o.formal.Place, o)
	}
	for i, in := range own.Ins {
		var declared constraint.Formal
		if i < len(proc.Ins) {
			declared = proc.Ins[i]
		} else if extra := i - len(proc.Ins); extra < len(own.Extra) {
			declared = own.Extra[extra]
		}
		l.margin = settled
		param := ctype.Param{Name: declared.Name, Location: declared.Location, Type: l.parameter(in, declared.Type)}
		param.Confidence = rate(i, proc.Parameters, outcome{Type: param.Type, role: ofParameter, formal: in}, declared.Type)
		t.Params = append(t.Params, param)
	}
	var out graph.Formal
	var spelling string
	if l.margin = settled; l.hasResult(index) {
		if out = own.Outs[0]; len(proc.Outs) > 0 {
			spelling = proc.Outs[0].Type
		}
		t.Elem = l.result(out, spelling)
	}
	return t, rate(-1, proc.Results, outcome{Type: t.Elem, role: ofResult, formal: out}, spelling)
}

// parameter is the type of a parameter. If a C++ name spells it, inference adds only tags.
func (l *lowerer) parameter(f graph.Formal, spelling string) *ctype.Type {
	tags := l.OfUpper(f.Upper).Tags
	if t := l.spelledType(spelling); t != nil && t.Kind == ctype.Int {
		return l.scalar(scalarKey{kind: ctype.Int, sign: t.Sign, size: int32(t.Size), tags: tags})
	} else if t != nil {
		return t
	}
	if t := l.carrier(f); t != nil {
		return t
	}
	t := l.typeOf(f.Place, tags, 0)
	if t.Kind != ctype.Pointer || t.Elem.Kind == ctype.Func {
		return t
	}
	return l.pointerTo(t.Elem, l.isConst(f, t.Elem), tags)
}

func (l *lowerer) result(f graph.Formal, spelling string) *ctype.Type {
	if t := l.spelledType(spelling); t != nil {
		return t
	}
	tags := l.OfLower(f.Lower).Tags
	t := l.typeOf(f.Place, tags, 0)
	if t.Kind == ctype.Pointer && f.Written {
		return l.pointerTo(t.Elem, false, tags)
	}
	return t
}

// carrier returns the declared type of an integer that some callers put pointers in, such as
// LPARAM, if the function does not use it as a pointer. Otherwise it returns nil.
func (l *lowerer) carrier(f graph.Formal) *ctype.Type {
	upper := l.OfUpper(f.Upper)
	isDereferenced := upper.Flags&graph.Read != 0 || f.Written
	if upper.Name == 0 || isDereferenced || !l.Sketches.Lattice.Below(constraint.Pointer, upper.Name) {
		return nil
	}
	if t := l.TypeNamed(upper.Name); t.Size == int64(l.Place(f.Place).Size) {
		return t
	}
	return nil
}

func (l *lowerer) locals(proc *sketch.Procedure, own *graph.Procedure) (list []ctype.Local) {
	locals := slices.Clone(proc.Locals)
	slices.SortStableFunc(locals, func(a, b sketch.Local) int { return cmp.Compare(a.Offset, b.Offset) })
	list = slices.Grow(list, len(locals))
	add := func(offset int32, t *ctype.Type) {
		local := ctype.Local{Name: hexName("local_", -int64(offset)), Offset: int64(offset), Type: t}
		if offset >= 0 {
			local.Name = hexName("arg_", local.Offset)
		}
		if n := len(list); n > 0 && l.continuesBuffer(&list[n-1], &local) {
			list[n-1].Type = arrayOf(list[n-1].Type.Elem, list[n-1].Type.Count+t.Count)
			return
		}
		if n := len(list); n > 0 && list[n-1].Offset == local.Offset {
			local.Name += fmt.Sprint("_", n)
		}
		list = append(list, local)
	}
	for _, v := range locals {
		if !v.Address {
			add(v.Offset, l.value(own.PlaceOf(v.Node), 0))
			continue
		}
		for _, t := range l.stackVariables(l.LayoutOf(own.PlaceOf(v.Node)), int64(v.Size)) {
			add(v.Offset, t)
		}
	}
	return list
}

// callback is the type of the functions behind a pointer.
func (l *lowerer) callback(id graph.PlaceID, depth int) *ctype.Type {
	id = l.Find(id)
	t, started := l.callbacks[id]
	if t != nil {
		return t
	}
	t = &ctype.Type{Kind: ctype.Func, Elem: l.void}
	s := l.Signatures[id]
	if started || depth >= graph.MaxIndirection { // it takes or returns itself
		return t
	}
	l.callbacks[id] = nil
	switch {
	case s == nil:
	case s.Declared != nil:
		t = s.Declared
	case len(s.Functions) == 1 && l.Procedures[s.Functions[0]].Declared != nil:
		t = l.Procedures[s.Functions[0]].Declared.Type
	default:
		l.addSlots(t, s, depth+1)
	}
	l.callbacks[id] = t
	return t
}

func (l *lowerer) addSlots(t *ctype.Type, s *graph.Signature, depth int) {
	for i, slot := range s.Ins {
		param := l.value(slot.Place, depth)
		if param.Kind == ctype.Pointer && param.Elem.Kind != ctype.Func && l.isConstInAll(s, i) {
			param = l.pointerTo(param.Elem, true, 0)
		}
		t.Params = append(t.Params, ctype.Param{Type: param})
	}
	if s.Out.Place != 0 {
		t.Elem = l.value(s.Out.Place, depth)
	}
	t.Variadic = len(s.Functions) > 0 && l.Sketches.Procedures[s.Functions[0]].Variadic
}
