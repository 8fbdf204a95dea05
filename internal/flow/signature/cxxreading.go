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

// reading is one way to read a mangled name, which leaves out the hidden parameters.
type reading struct {
	this bool
	// extra is the address of the result or, in a constructor or a destructor, what virtual bases need.
	extra bool
}

// memberConvention is the convention of a function that has a this.
func memberConvention(p *model.Program) string {
	if p.Image.Target.OS == "windows" {
		return "thiscall"
	}
	return ""
}

// placeReading lays out a reading. Certain is how many of the places precede any class that is passed
// by value, which is taken for one word.
func placeReading(p *model.Program, signature *cxx.Signature, r reading) (places []model.Spelled, certain int) {
	var params []model.Spelled
	if r.this {
		class := &ctype.Type{Kind: ctype.Struct, Name: signature.Scope}
		this := &ctype.Type{Kind: ctype.Pointer, Size: int64(p.Machine.PointerSize), Const: signature.Const, Elem: class}
		if signature.Thunk || signature.Scope == "" {
			this.Elem = opaque(p)
		}
		params = append(params, model.Spelled{Name: "this", Type: this})
	}
	for _, t := range signature.Params {
		params = append(params, model.Spelled{Type: t})
	}
	if r.extra {
		params = withHidden(p, signature, params, r)
	}
	prototype := callconv.Prototype{Variadic: signature.Variadic, Convention: signature.Convention}
	if r.this && !signature.Microsoft {
		prototype.Convention = memberConvention(p)
	}
	for _, param := range params {
		prototype.Params = append(prototype.Params, cmp.Or(param.Type, opaque(p)))
	}
	certain = -1
	for i, value := range callconv.Place(p.Machine, prototype).Params {
		param := params[i]
		if param.Type == nil && certain < 0 {
			certain = len(places)
		}
		param.Type = prototype.Params[i]
		for _, param.Param = range paramsOf(p.Machine, value, param.Type, i) {
			places = append(places, param)
		}
	}
	if certain < 0 {
		certain = len(places)
	}
	return places, certain
}

// withHidden inserts the extra parameter of a reading where its ABI has it.
func withHidden(p *model.Program, signature *cxx.Signature, params []model.Spelled, r reading) []model.Spelled {
	result := model.Spelled{Name: "result", Type: opaque(p)}
	switch {
	case signature.Structor && signature.Microsoft:
		return append(params, model.Spelled{Name: "most_derived", Type: intType})
	case signature.Structor:
		return slices.Insert(params, 1, model.Spelled{Name: "vtt", Type: opaque(p)})
	case signature.Microsoft && r.this:
		return slices.Insert(params, 1, result)
	}
	return slices.Insert(params, 0, result)
}

// readings lists the ways in which the name of a function can be read, likeliest first.
func readings(f *model.Function, signature *cxx.Signature) (list []reading) {
	member := signature.Membership == cxx.Instance || f.Virtual && !signature.Microsoft
	var mayHaveExtra bool
	switch {
	case signature.Structor:
		mayHaveExtra = signature.OfBase
	case signature.Microsoft && signature.ReturnsClass && member: // however small the class is
		return []reading{{this: true, extra: true}}
	case signature.Microsoft:
		mayHaveExtra = signature.ReturnsClass
	default:
		mayHaveExtra = signature.Result == nil && f.Machine.ResultPointer == ir.None
	}
	for _, r := range []reading{{true, false}, {false, false}, {false, true}, {true, true}} {
		thisFits := r.this && signature.Membership != cxx.Free || !r.this && !member
		if thisFits && (mayHaveExtra || !r.extra) {
			list = append(list, r)
		}
	}
	return list
}
