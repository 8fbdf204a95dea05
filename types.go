package retyper

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/export/subset"
)

// Function is a function that the input defines.
type Function struct {
	Name      string // as the input spells it, so it may hold any bytes
	Address   uint64 // 0 if the input gives none
	Type      Type   // of kind "function"
	NoReturn  bool
	Prototype string // its declaration in C, without suggested names

	SuggestedName    string // a name that evidence suggests; usually empty
	ReturnConfidence string // how sure the result's type is: "high", "medium", "low", or empty if not stated
	Library          string // empty for the program's own code; else "C runtime" or the library it was recognised from
}

// Global is a variable with static storage.
type Global struct {
	Name    string
	Address uint64 // 0 if the input gives none
	Type    Type

	SuggestedName string // a name that evidence suggests, or empty
	Confidence    string // how sure the type is: "high", "medium", "low", or empty if not stated
}

// Field is a member of a struct or union.
type Field struct {
	Name   string
	Offset int64 // in bytes; for a bit-field, that of its storage unit
	Type   Type

	BitOffset, BitSize int // within the storage unit; BitSize is 0 unless this is a bit-field

	SuggestedName, Confidence string // as for a Global
}

// Param is a parameter of a function.
type Param struct {
	Name     string
	Location string // such as "rdi" or "stack+0"; empty if not known
	Type     Type

	SuggestedName, Confidence string // as for a Global
}

// Functions lists the functions, by address.
func (r *Result) Functions() []Function {
	var functions []Function
	for _, f := range r.view.Types.Functions {
		functions = append(functions, r.function(f))
	}
	return functions
}

// Function finds a function by its name or its suggested name, or by an address within it such as "0x401000".
func (r *Result) Function(nameOrAddress string) (Function, error) {
	f, err := subset.FindFunction(r.view.Types, nameOrAddress)
	if err != nil {
		return Function{}, err
	}
	return r.function(f), nil
}

func (r *Result) function(f *ctype.Function) Function {
	return Function{f.Name, f.Address, Type{f.Type, r.names()}, f.NoReturn, r.names().Prototype(f),
		f.Suggested.Or(""), f.ReturnConfidence.String(), f.Library}
}

// Globals lists the global variables, by address.
func (r *Result) Globals() []Global {
	var globals []Global
	for _, g := range r.view.Types.Globals {
		globals = append(globals, Global{g.Name, g.Address, Type{g.Type, r.names()}, g.Suggested.Or(""), g.Confidence.String()})
	}
	return globals
}

// Type is a node in the graph of C types, which may have cycles. Two Types stand for the same
// struct or union exactly when they are ==. The zero Type is void.
type Type struct {
	t     *ctype.Type
	names *cname.Names
}

func (t Type) node() *ctype.Type {
	if t.t == nil {
		return &ctype.Type{Kind: ctype.Void}
	}
	return t.t
}

// Kind is one of the kinds of the JSON format: "void", "unknown", "bool", "char", "int", "float",
// "enum", "pointer", "array", "struct", "union", "function" or "typedef".
func (t Type) Kind() string { return t.node().Kind.String() }

// Name is the name of a struct, union, enum or typedef.
func (t Type) Name() string { return t.node().Name }

// SuggestedName is a name that evidence suggests for a struct, union or enum, or else empty.
func (t Type) SuggestedName() string { return t.node().Suggested.Or("") }

// Size is the size in bytes, or 0 if there is none.
func (t Type) Size() int64 { return t.node().Size }

// Signed reports whether an int is signed, and whether there is evidence either way.
func (t Type) Signed() (signed, known bool) {
	return t.node().Sign == ctype.Signed, t.node().Sign != ctype.NoSign
}

// Elem is a pointer's pointee, an array's element, a typedef's target or a function's result.
func (t Type) Elem() Type { return Type{t.node().Elem, t.names} }

// Const reports whether a pointer's pointee is const.
func (t Type) Const() bool { return t.node().Const }

// Count is the number of an array's elements, or 0 if that is not known.
func (t Type) Count() int64 { return t.node().Count }

// Fields lists the members of a struct or union, by offset.
func (t Type) Fields() []Field {
	var fields []Field
	for _, f := range t.node().Fields {
		fields = append(fields, Field{f.Name, f.Offset, Type{f.Type, t.names}, f.BitOffset, f.BitSize, f.Suggested.Or(""), f.Confidence.String()})
	}
	return fields
}

// Enumerator is a named value of an enum.
type Enumerator struct {
	Name  string
	Value int64
}

// Enumerators lists the named values of an enum.
func (t Type) Enumerators() []Enumerator {
	var list []Enumerator
	for _, e := range t.node().Enumerators {
		list = append(list, Enumerator(e))
	}
	return list
}

// Params lists a function's parameters.
func (t Type) Params() []Param {
	var params []Param
	for _, p := range t.node().Params {
		params = append(params, Param{p.Name, p.Location, Type{p.Type, t.names}, p.Suggested.Or(""), p.Confidence.String()})
	}
	return params
}

// Variadic reports whether a function takes more arguments than its Params.
func (t Type) Variadic() bool { return t.node().Variadic }

// Tags lists the purposes of a value, such as "FileDescriptor".
func (t Type) Tags() []string { return slices.Clone(t.node().Tags) }

// String spells the type in C, such as "const struct struct_1 *".
func (t Type) String() string {
	if t.t == nil {
		return "void"
	}
	return t.names.Declare(t.t, "")
}
