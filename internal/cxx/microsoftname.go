package cxx

import (
	"cmp"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx/msvc"
)

// A name that Visual C++ mangles says more than an Itanium one: whether there is a this, the calling
// convention, the result, and which types are enums.

// microsoftSignature returns nil for data, and for a convention that we cannot place.
func (c *converter) microsoftSignature(symbol string) *Signature {
	name := msvc.Parse(symbol)
	if name == nil || name.Function == nil || len(name.Function.Params) > maxParams {
		return nil
	}
	f := name.Function
	s := &Signature{Microsoft: true, Const: f.Const, Thunk: name.Thunk, Variadic: f.Variadic,
		Structor: name.Role == msvc.Constructor || name.Role == msvc.Destructor, OfBase: name.Role == msvc.Constructor}
	switch f.Convention {
	case "cdecl":
	case "thiscall", "stdcall", "fastcall":
		s.Convention = f.Convention
	default:
		return nil
	}
	if name.Member {
		s.Scope = name.Scope
	}
	if f.HasThis {
		s.Membership = Instance
	}
	for _, t := range f.Params {
		s.Params = append(s.Params, c.fromMicrosoft(t, 0))
	}
	if f.Result != nil {
		s.Result, s.ReturnsClass = c.fromMicrosoft(f.Result, 0), f.Result.Kind == msvc.Class
	}
	return s
}

// fromMicrosoft is convert for Microsoft's types.
func (c *converter) fromMicrosoft(t *msvc.Type, depth int) *ctype.Type {
	switch {
	case t.Kind == msvc.Builtin && t.Name == "long double":
		return c.builtin("double")
	case t.Kind == msvc.Builtin:
		return c.builtin(t.Name)
	case t.Kind == msvc.Enum: // the name does not show a narrower underlying type
		return &ctype.Type{Kind: ctype.Int, Size: 4}
	case t.Kind == msvc.Class && depth > 0:
		return &ctype.Type{Kind: ctype.Struct, Name: t.Name}
	case t.Kind == msvc.Pointer && depth < maxIndirection:
		elem := cmp.Or(c.fromMicrosoft(t.Elem, depth+1), &ctype.Type{Kind: ctype.Unknown})
		return &ctype.Type{Kind: ctype.Pointer, Size: int64(c.PointerSize), Elem: elem, Const: t.Elem.Const}
	}
	return nil
}

// microsoftMethod is Method for Microsoft's names.
func microsoftMethod(symbol string) string {
	switch name := msvc.Parse(symbol); {
	case name == nil || name.Function == nil:
	case name.Role == msvc.Ordinary:
		return name.Name
	case name.Role == msvc.Destructor:
		return "destructor"
	case name.Role == msvc.DeletingDestructor:
		return "deleting_destructor"
	}
	return ""
}

// DeletingDestructor returns the symbol that the virtual destructor of a class had under
// Microsoft's ABI, and adds its signature. One for vectors can delete an array too.
func (p *Program) DeletingDestructor(class int32, vector bool) string {
	kind, function := "??_G", "UEAAPEAXI@Z"
	if vector {
		kind = "??_E"
	}
	if p.target.PointerSize == 4 {
		function = "UAEPAXI@Z"
	}
	symbol := kind + p.mangled[class] + function
	s := (&converter{Target: p.target}).microsoftSignature(symbol)
	if s == nil || s.Scope != p.Classes[class].Name {
		return ""
	}
	p.Signatures[symbol] = s
	return symbol
}
