package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/ir"
)

// findVariadic recognises va_start: the function takes the address of its stack arguments, and
// spills the unnamed argument registers to a save area that it never reads directly.
func (b *builder) findVariadic() {
	m, f := b.f.Machine, b.f
	word, first := int64(m.PointerSize), int64(m.ReturnAddress+m.Shadow)
	loaded, escaped, pointed := map[int64]bool{}, map[int64]bool{}, map[int64]bool{}
	rest := int64(-1)
	for _, e := range b.escapes {
		if e.offset >= first && (rest < 0 || e.offset > rest) {
			rest = e.offset
		}
	}
	contiguous := m.Shadow > 0 || m.AlignPairs // the save area runs on into the stack arguments
	if rest < 0 && !contiguous {
		return
	}
	for _, e := range b.escapes {
		escaped[e.offset], pointed[e.offset] = true, pointed[e.offset] || !e.Array || e.Bytes > 0
	}
	saves := map[ir.Reg]*access{}
	for i := range b.accesses {
		loaded[b.accesses[i].offset] = loaded[b.accesses[i].offset] || !b.accesses[i].store
	}
	for i := range b.accesses {
		if a := &b.accesses[i]; a.value.Kind == abstract.EntryValue && (!loaded[a.offset] || contiguous) && int64(a.size) >= word {
			saves[ir.Reg(a.value.N)] = a
		}
	}
	named := len(m.IntArgs)
	for i, r := range slices.Backward(m.IntArgs) {
		a := saves[r]
		if a == nil || named < len(m.IntArgs) && (named != i+1 || saves[m.IntArgs[named]].offset != a.offset+word) {
			continue
		}
		end := a.offset + int64(len(m.IntArgs)-i)*word
		if contiguous && end != first || !contiguous && !escaped[a.offset-int64(i)*word] && !escaped[end] {
			continue
		}
		if named = i; contiguous && pointed[a.offset] {
			break
		}
	}
	switch {
	case contiguous && named < len(m.IntArgs):
		// Here a named argument whose address is taken looks much the same.
		start := saves[m.IntArgs[named]].offset
		if !escaped[start] && escaped[start+word] && (named+1 < len(m.IntArgs) || m.Shadow == 0) {
			named, start = named+1, start+word
		}
		if !escaped[start] || named == 0 || slices.ContainsFunc(b.accesses, func(a access) bool { return a.offset == start && int64(a.size) < word }) {
			return
		}
		rest = first
	case named < len(m.IntArgs):
	case rest < 0:
		return
	case m.VectorCount != ir.None:
		if !b.liveIn[0].Has(m.VectorCount) || saves[m.FloatArgs[len(m.FloatArgs)-1]] == nil {
			return
		}
	case len(m.IntArgs) > 0 && !m.VariadicOnStack && !contiguous:
		return
	default:
		// With everything on the stack, a named argument is one that is used in place.
		if rest == first && len(m.IntArgs) == 0 || slices.ContainsFunc(b.accesses, func(a access) bool { return a.offset >= rest && a.store }) ||
			slices.ContainsFunc(b.escapes, func(e escape) bool { return e.offset == rest && e.Bytes > 0 && !e.Array && !e.Variadic }) {
			return
		}
	}
	f.Variadic, f.Named, f.RestStack = true, [2]int{named, len(m.FloatArgs)}, rest-first
	if m.VariadicInInts {
		f.Named[1] = 0
	}
	for _, r := range m.IntArgs[named:] {
		b.dropSave(saves[r])
	}
	for i, r := range slices.Backward(m.FloatArgs) {
		if a := saves[r]; a != nil && (b.Code[a.at].Attr&ir.Wide != 0) {
			f.Named[1] = i
			b.dropSave(a)
		}
	}
	b.escapes = slices.DeleteFunc(b.escapes, func(e escape) bool { return e.offset >= rest })
}

// dropSave keeps a spill to the save area from making its register a named parameter.
func (b *builder) dropSave(a *access) {
	if a != nil {
		b.Code[a.at].C = ir.None
	}
}
