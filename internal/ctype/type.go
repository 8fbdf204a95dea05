// Package ctype is the C type graph: what profiles hold and what results are made of.
//
// Types refer to each other by pointer and may form cycles. Two structs, unions or enums are
// the same type only if they are the same *Type. A Type is immutable once shared.
// Sizes and offsets are bytes.
//
// Three sub-packages work on the graph: abi has the layout rules of each target, cname spells
// types in C, and link joins the declarations of several files.
package ctype

// Kind says which fields of a Type apply.
type Kind uint8

// The kinds, as in the native JSON format.
const (
	Void    Kind = iota
	Unknown      // a value of known width and nothing more
	Bool
	Char
	Int
	Float
	Enum
	Pointer
	Array
	Struct
	Union
	Func
	Typedef
)

var kindNames = [...]string{"void", "unknown", "bool", "char", "int", "float", "enum",
	"pointer", "array", "struct", "union", "function", "typedef"}

func (k Kind) String() string { return kindNames[k] }

// Sign is the signedness of an Int.
type Sign uint8

// NoSign means that there is no evidence. C prints it as signed.
const (
	NoSign Sign = iota
	Signed
	Unsigned
)

// Type is one node of the graph.
type Type struct {
	Kind      Kind
	Sign      Sign   // Int, and an Enum that was inferred
	Const     bool   // Pointer: the pointee is const
	Variadic  bool   // Func
	Recovered bool   // Struct: it is inferred, although it has a real name, as a C++ class has
	Name      string // Struct, Union, Enum, Typedef; empty if anonymous
	Size      int64  // for a Typedef, that of its target
	Elem      *Type  // the pointee, the array element, a typedef's target or a function's result
	Count     int64  // Array; 0 is unknown

	Fields      []Field // Struct, Union, by offset; gaps are not listed; none means opaque
	Params      []Param // Func
	Enumerators []Enumerator
	Tags        []string // purposes such as FileDescriptor, without the #

	Suggested *Suggestion // Struct, Union, Enum

	// The rest is known only for types read from C source, and is otherwise zero.

	Spelling   string     // the C name of a primitive, such as "unsigned long"
	Align      int64      // Typedef: 0 unless it overrides its target's. Array: always 0
	ElemQual   Qualifiers // those written on Elem
	Convention string     // Func: such as stdcall; empty for the target's default
	Nested     []Nested   // Struct, Union
	Units      []string   // the translation units that define a named type

	// ResultLocation is where a Func of the convention usercall or userpurge leaves its result,
	// spelled as Param.Location is. Empty means the usual place.
	ResultLocation string
}

// Field is a member of a struct or union.
type Field struct {
	Name   string // empty for an anonymous member
	Offset int64  // for a bit-field, that of its storage unit
	Type   *Type

	// BitSize is 0 unless this is a bit-field. BitOffset counts in the order in which compilers fill
	// the storage unit: from its lowest bit, or from its highest on a big-endian target.
	BitOffset, BitSize int

	Qual Qualifiers

	Confidence Confidence
	Suggested  *Suggestion
	Selected   *Selection // nil unless it is a member of a tagged union
}

// Param is a parameter of a function.
type Param struct {
	Name string
	Type *Type
	// Location is where the value is on entry: a register such as "rdi", registers such as
	// "rdi,rsi", or "stack+N", counted from the first stack argument. Empty if not known.
	Location string
	Qual     Qualifiers
	Bound    int64 // N if it was declared as an array of N, as in key[32]; Type is then the pointer

	Confidence Confidence
	Suggested  *Suggestion
}

// Enumerator is a named constant of an enum.
type Enumerator struct {
	Name  string
	Value int64
}

// Underlying is t without its typedefs.
func (t *Type) Underlying() *Type {
	for t.Kind == Typedef {
		t = t.Elem
	}
	return t
}

// IsRecord reports whether t is a struct or a union.
func (t *Type) IsRecord() bool { return t.Kind == Struct || t.Kind == Union }
