package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/callconv"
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
			declareFloatHelper(p, f)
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
		declareFloatHelper(p, f)
	}
}

// declare gives a function the signature of its declaration.
func declare(p *model.Program, f *model.Function, known *profile.Function) {
	if f.Machine = p.Machine; known == nil {
		return
	}
	t := known.Type.Underlying()
	f.Known, f.NoReturn, f.Variadic, f.Convention = known, f.NoReturn || known.NoReturn, t.Variadic, known.Convention
	f.Alloc, f.Machine = known.Alloc, p.Machine.With(known.Convention)
	placement := placeDeclared(p, f, t)
	f.Results, f.Params = resultsOf(f.Machine, placement.Result, t.Elem), nil
	if placement.Result.Indirect {
		f.Params = paramsOf(f.Machine, callconv.Value{Parts: placement.Result.Parts}, t.Elem, resultAddress)
	}
	for i, value := range placement.Params {
		f.Params = append(f.Params, paramsOf(f.Machine, value, t.Params[i].Type, i)...)
	}
	used := placement.Used
	f.Named, f.RestStack, f.StackBytes, f.Pops = [2]int{used.Ints, used.Floats}, used.Stack, used.Stack, placement.Pops
	f.Reaches = map[model.Loc]model.Reach{}
	for _, param := range f.Params {
		if !param.Loc.OnStack() {
			f.Reads.Add(ir.Reg(param.Loc))
		}
		switch {
		case param.Of == resultAddress:
			f.Reaches[param.Loc] = model.Reach{Bytes: int32(min(t.Elem.Size, model.MaxReach))}
		case param.Indirect:
			f.Reaches[param.Loc] = model.Reach{Bytes: int32(min(t.Params[param.Of].Type.Size, model.MaxReach))}
		default:
			f.Reaches[param.Loc] = reachOf(t.Params[param.Of].Type)
		}
	}
}

// Locations lists where a function would get each parameter of a function type. One with no place gets 0.
func Locations(f *model.Function, t *ctype.Type) []model.Loc {
	locations := make([]model.Loc, len(t.Params))
	for i, value := range callconv.Place(f.Machine, callconv.Of(t, "")).Params {
		if parts := paramsOf(f.Machine, value, t.Params[i].Type, i); len(parts) > 0 {
			locations[i] = parts[0].Loc
		}
	}
	return locations
}

func placeDeclared(p *model.Program, f *model.Function, t *ctype.Type) callconv.Placement {
	if !callconv.IsExplicit(f.Convention) {
		return callconv.Place(f.Machine, callconv.Of(t, f.Convention))
	}
	placement, err := callconv.PlaceExplicit(f.Machine, t, f.Convention)
	if err != nil {
		p.Warn(p.Address(f), "in the declaration of %.100q, %v", f.Known.Name, err)
	}
	f.Machine = withRegisters(f.Machine, placement)
	return placement
}

// withRegisters returns a machine whose convention includes the registers that a declaration names.
func withRegisters(m *ir.Machine, placement callconv.Placement) *ir.Machine {
	own, arguments := *m, ir.Variant{}
	for _, value := range placement.Params {
		for _, part := range value.Parts {
			if part.Reg != ir.None {
				arguments.IntArgs = append(arguments.IntArgs, part.Reg)
			}
		}
	}
	own.Variants = append(slices.Clip(m.Variants), arguments)
	for _, part := range placement.Result.Parts {
		if !placement.Result.Indirect && !own.Results().Has(part.Reg) {
			own.IntResults = append(slices.Clip(own.IntResults), part.Reg)
			own.Volatile.Add(part.Reg)
		}
	}
	return &own
}

// resultAddress is the Of of the hidden parameter that points to a result in memory.
const resultAddress = -1

// paramsOf lists the locations of a placed value: each of its registers, and each word on the stack.
func paramsOf(m *ir.Machine, value callconv.Value, t *ctype.Type, index int) (params []model.Param) {
	word := int64(m.PointerSize)
	for _, part := range value.Parts {
		param := model.Param{Loc: model.Loc(part.Reg), Size: int32(part.Size), Float: part.Float, Of: int32(index),
			Offset: int32(part.Offset), Indirect: value.Indirect, Packed: part.Packed}
		if part.Reg != ir.None {
			params = append(params, param)
			continue
		}
		for at := int64(0); at < min(part.Size, model.MaxStackWords*word) && part.Stack < model.MaxReach; at += word {
			param.Loc, param.Offset, param.Size = model.Stack(part.Stack+at), int32(part.Offset+at), int32(min(word, part.Size-at))
			params = append(params, param)
		}
	}
	if len(params) == 2 && !t.Underlying().IsRecord() {
		params[0].Half, params[1].Half = true, true
	}
	return params
}

// resultsOf lists the registers of a placed result. One in memory has none.
func resultsOf(m *ir.Machine, value callconv.Value, t *ctype.Type) []model.Param {
	if value.Indirect {
		return nil
	}
	return paramsOf(m, value, t, 0)
}

func reachOf(t *ctype.Type) model.Reach {
	variadic := t.Name == "va_list"
	if t = t.Underlying(); t.Kind != ctype.Pointer {
		return model.Reach{}
	}
	to := t.Elem.Underlying()
	return model.Reach{Bytes: int32(min(to.Size, model.MaxReach)), Array: to.Size <= 1, Variadic: variadic}
}
