package model

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// Arity counts the arguments of a call in each class of location.
type Arity struct{ Ints, Floats, Words int }

func (a Arity) AtLeast(b Arity) Arity {
	return Arity{max(a.Ints, b.Ints), max(a.Floats, b.Floats), max(a.Words, b.Words)}
}

// Method is what C++ says of a function.
type Method struct {
	// Spelled are the parameters that its name or its vtable gives, from the first on.
	Spelled []Spelled
	Whole   bool // it has no others
	Virtual bool
	Hidden  bool // it is virtual, and its family returns in memory
	Void    bool // it returns nothing, whatever it leaves in a register
}

// Spelled is the place of a parameter, or of a part of one, that C++ gives.
type Spelled struct {
	Param
	Name string
	Type *ctype.Type // of kind Unknown if only its place is known; a class is a struct with only a name
}

// Caller is a direct call seen from its callee.
type Caller struct {
	From *Function
	Call *Call
}

// Summary is what building a function's callers needs to know of it.
type Summary struct {
	Built      bool
	Clobbers   ir.RegSet
	Reads      ir.RegSet // the argument registers that it may read
	StackBytes int64     // of arguments that it may read
	Pops       int64
	Entries    []Arg         // the value of each location that it may read on entry
	Reaches    map[Loc]Reach // through each pointer argument
	Named      [2]int        // if variadic, how many integer and float registers are named
	RestStack  int64         // if variadic, where on the stack the unnamed arguments start
	Addressed  bool          // its address is taken

	Callers    []Caller
	Reentered  bool          // it calls itself, or a caller comes before it in BottomUp
	Given      Arity         // what its callers set up
	Unset      ir.RegSet     // the argument registers that they do not
	Ignored    ir.RegSet     // and those that they never set for its sake
	Yields     ir.RegSet     // the result registers that it may leave a value in
	ResultNeed map[Loc]uint8 // what callers read of each result register
}
