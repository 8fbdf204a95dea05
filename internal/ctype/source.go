package ctype

// Qualifiers is a set of C type qualifiers. They belong to a use of a type, not to the type.
type Qualifiers uint8

// The qualifiers.
const (
	ConstQual Qualifiers = 1 << iota
	RestrictQual
	VolatileQual
)

// Nested is a struct, union or enum that is defined inside a record.
type Nested struct {
	Before int // the index of the field that follows the definition
	Type   *Type
}

// Source is what C source says of a function or variable besides its type.
type Source struct {
	Location   string   // FILE:LINE:COLUMN
	Units      []string // the translation units that define it, or else those that declare it
	Symbol     string   // the name that an asm label gives it; usually empty
	Static     bool
	Defined    bool     // it has a body or storage here
	Attributes []string // such as always_inline, sorted
	BodyHash   string   // a digest of the tokens of a function's body
}
