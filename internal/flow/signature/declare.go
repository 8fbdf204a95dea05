package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// DeclareImports fills p.Imports, with the signatures that the profile has.
func DeclareImports(p *model.Program) {
	p.ByName = map[string]*model.Function{}
	for _, symbol := range p.Image.Imports {
		if p.ByName[symbol.Name] == nil {
			f := &model.Function{Symbol: symbol.Name, Imported: true}
			declare(p, f, p.Profile.Function(symbol.Name))
			p.ByName[symbol.Name], p.Imports = f, append(p.Imports, f)
		}
	}
	slices.SortFunc(p.Imports, func(a, b *model.Function) int { return cmp.Compare(a.Symbol, b.Symbol) })
	for i, f := range p.Imports {
		f.Index = i
	}
}

// DeclareFunctions gives functions their names, and the signatures that a user declared.
func DeclareFunctions(p *model.Program) {
	for _, f := range p.Functions {
		if s := p.Image.SymbolAt(f.Entry); s != nil {
			f.Symbol, f.Exported = s.Name, s.Exported
		}
		declare(p, f, p.Declaration(f.Entry))
	}
}

// declare gives a function the signature of its declaration.
func declare(p *model.Program, f *model.Function, known *profile.Function) {
	if known == nil {
		return
	}
	t := known.Type.Underlying()
	f.Known, f.NoReturn, f.Variadic, f.Convention = known, f.NoReturn || known.NoReturn, t.Variadic, known.Convention
	f.Alloc = known.Alloc
	place := newPlacer(p, known.Convention)
	f.Results, f.Params = place.result(t.Elem)
	for i, param := range t.Params {
		f.Params = place.argument(f.Params, param.Type, int32(i), t.Variadic && p.Machine.AlignPairs)
	}
	f.Named, f.RestStack, f.StackBytes = [2]int{place.ints, place.floats}, place.stack, place.stack
	if place.pops && !t.Variadic {
		f.Pops = place.stack
	} else if p.Machine.PopsResultPointer && f.ReturnsInMemory() {
		f.Pops = int64(p.Machine.PointerSize)
	}
	f.Reaches = map[model.Loc]model.Reach{}
	for _, param := range f.Params {
		if !param.Loc.OnStack() {
			f.Reads.Add(ir.Reg(param.Loc))
		}
		if param.Of >= 0 {
			f.Reaches[param.Loc] = reachOf(t.Params[param.Of].Type)
		}
	}
}

// placer assigns locations to the arguments of one call, by the convention.
type placer struct {
	*ir.Machine
	intArgs      []ir.Reg
	ints, floats int
	stack        int64
	pops         bool
}

func newPlacer(p *model.Program, convention string) *placer {
	place := &placer{Machine: p.Machine, intArgs: p.Machine.IntArgs}
	for _, v := range p.Machine.Variants {
		if v.Name == convention {
			place.intArgs, place.pops = v.IntArgs, v.Pops
		}
	}
	return place
}

// floatParts reports, for each word of a small value, whether it holds only floats.
func floatParts(t *ctype.Type, offset int64, integer *[2]bool) {
	switch t = t.Underlying(); t.Kind {
	case ctype.Struct, ctype.Union:
		for _, field := range t.Fields {
			floatParts(field.Type, offset+field.Offset, integer)
		}
	case ctype.Array:
		floatParts(t.Elem, offset, integer)
		floatParts(t.Elem, offset+max(t.Size-1, 0), integer)
	case ctype.Float:
	default:
		integer[min(offset/8, 1)] = true
	}
}

// argument appends the places of one argument: several, if it is wider than a register.
func (pl *placer) argument(to []model.Param, t *ctype.Type, index int32, floatsInInts bool) []model.Param {
	first := len(to)
	if to = pl.parts(to, t, index, floatsInInts); len(to) == first+2 && !t.Underlying().IsRecord() {
		to[first].Half, to[first+1].Half = true, true
	}
	return to
}

func (pl *placer) parts(to []model.Param, t *ctype.Type, index int32, floatsInInts bool) []model.Param {
	t = t.Underlying()
	word, size := int64(pl.PointerSize), t.Size
	if t.Kind == ctype.Array || t.Kind == ctype.Func || pl.Link != ir.None && word == 8 && size > 2*word || pl.Positional && size > word {
		t, size = &ctype.Type{Kind: ctype.Pointer}, word // passed by reference
	}
	floats := pl.FloatArgs
	if floatsInInts {
		floats = nil
	}
	if pl.Positional {
		pl.ints = max(pl.ints, pl.floats)
		pl.floats = pl.ints
	}
	if t.Kind == ctype.Float && len(floats) > 0 && (size <= 8 || pl.Link != ir.None) {
		step := 1
		if pl.AlignPairs && size == 8 {
			pl.floats, step = pl.floats+pl.floats%2, 2
		}
		if pl.floats < len(floats) {
			pl.floats += step
			return append(to, model.Param{Loc: model.Loc(floats[pl.floats-step]), Size: int32(size), Float: true, Of: index})
		}
		return pl.onStack(to, size, index)
	}
	words := int((size + word - 1) / word)
	if pl.AlignPairs && size == 8 && !t.IsRecord() {
		pl.ints += pl.ints % 2
	}
	if words > 2 && !pl.AlignPairs || t.Kind == ctype.Float && size > 8 || pl.ints+words > len(pl.intArgs) && !t.IsRecord() {
		if pl.AlignPairs {
			pl.ints = len(pl.intArgs)
		}
		return pl.onStack(to, size, index)
	}
	integer := [2]bool{true, true}
	if t.IsRecord() && word == 8 && !pl.Positional {
		integer = [2]bool{}
		floatParts(t, 0, &integer)
	}
	for i := range words {
		part := model.Param{Size: int32(min(word, size-int64(i)*word)), Of: index}
		switch {
		case i < 2 && !integer[i] && pl.floats < len(floats):
			part.Loc, part.Float, pl.floats = model.Loc(floats[pl.floats]), true, pl.floats+1
		case pl.ints < len(pl.intArgs):
			part.Loc, pl.ints = model.Loc(pl.intArgs[pl.ints]), pl.ints+1
		default:
			return pl.onStack(to, size-int64(i)*word, index)
		}
		to = append(to, part)
	}
	return to
}

func (pl *placer) onStack(to []model.Param, size int64, index int32) []model.Param {
	word := int64(pl.PointerSize)
	if size == 2*word && (pl.AlignPairs || word == 8) {
		pl.stack = (pl.stack + size - 1) / size * size
	}
	for at := int64(0); at < min(size, model.MaxStackWords*word); at += word {
		to = append(to, model.Param{Loc: model.Stack(pl.stack + at), Size: int32(min(word, size-at)), Of: index})
	}
	pl.stack += (size + word - 1) / word * word
	return to
}

// result returns the places of a result, or the hidden argument that points to it.
func (pl *placer) result(t *ctype.Type) (results, hidden []model.Param) {
	t = t.Underlying()
	word := int64(pl.PointerSize)
	switch {
	case t.Kind == ctype.Void:
		return nil, nil
	case t.Kind == ctype.Float && len(pl.FloatResults) > 0:
		return []model.Param{{Loc: model.Loc(pl.FloatResults[0]), Size: int32(t.Size), Float: true}}, nil
	case t.Size > 2*word || t.IsRecord() && (pl.PopsResultPointer || t.Size > word && (pl.AlignPairs || pl.Positional)):
		if pl.ResultPointer != ir.None {
			return nil, []model.Param{{Loc: model.Loc(pl.ResultPointer), Size: int32(word), Of: -1}}
		}
		return nil, pl.argument(nil, &ctype.Type{Kind: ctype.Pointer, Size: word}, -1, false)
	}
	out := &placer{Machine: &ir.Machine{PointerSize: pl.PointerSize}, intArgs: pl.IntResults}
	out.FloatArgs = pl.FloatResults
	return slices.DeleteFunc(out.argument(nil, t, 0, false), func(p model.Param) bool { return p.Loc.OnStack() }), nil
}

func reachOf(t *ctype.Type) model.Reach {
	variadic := t.Name == "va_list"
	if t = t.Underlying(); t.Kind != ctype.Pointer {
		return model.Reach{}
	}
	to := t.Elem.Underlying()
	return model.Reach{Bytes: int32(min(to.Size, model.MaxReach)), Array: to.Size <= 1, Variadic: variadic}
}
