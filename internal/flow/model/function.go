package model

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// Function is a function of the image, or an import.
type Function struct {
	Index    int    // in Program.Functions or Program.Imports
	Entry    uint64 // with the mode bit; 0 for an import
	Size     uint64
	Symbol   string // empty if the image has no name for it
	Imported bool
	Exported bool
	Known    *profile.Function // its declaration, or nil
	Origin   Origin
	Unlisted bool // it is an import that is looked up by name or called through a table
	// Expected is the type that a library calls it with, or nil.
	Expected *ctype.Type
	// PartlyExpected means that Expected gives only the first parameters, and says nothing of the result.
	PartlyExpected bool
	Implied        map[Value]Implied // by the Node of a call
	// Alloc lists the parameters whose product is the size of the memory that it returns.
	Alloc []int

	Unoptimised bool // each slot is one variable
	NoReturn    bool
	Variadic    bool
	Convention  string
	Machine     *ir.Machine // the program's, or another if the function follows a convention of its own
	Params      []Param
	Results     []Param

	Nodes       []Node // Nodes[0] is Undefined; an operand of any node but a Phi comes before it
	Calls       []Call
	Exits       []Exit
	Objects     []Object // by offset
	PhiOperands []Value  // the operands of Phi nodes
	Regions     []Region // Regions[0] is the entry

	Zeros Zeros
	Body  *Body // until SSA replaces it
	Spare *Body // a copy for ssa.Rebuild, or nil
	Summary
	Method
}

// Loc is the place of an argument or result: a register, or a stack slot.
type Loc int32

// Stack is the location offset bytes past the first stack argument.
func Stack(offset int64) Loc { return Loc(ir.NumRegs + offset) }

// OnStack reports whether l is a stack slot.
func (l Loc) OnStack() bool { return l >= ir.NumRegs }

// Offset is the inverse of Stack.
func (l Loc) Offset() int64 { return int64(l - ir.NumRegs) }

// Param is a parameter or a result.
type Param struct {
	Loc   Loc
	Size  int32
	Float bool  // it is in a floating-point register
	Value Value // a parameter's value on entry; Undefined if nothing reads it
	// Half means that it is one of the two words of a number. They are in the order of memory.
	Half   bool
	Offset int32 // where it lies in a value that takes several locations
	Packed bool  // it is a register with two floats of a struct
	// Indirect means that it holds the address of a declared parameter that is passed by reference.
	Indirect bool
	// Of is the index of the declared parameter that this is all or part of, or -1 if it points
	// to where the result goes.
	Of int32
}

// ReturnsInMemory reports whether the first of Params points to where the result goes.
func (f *Function) ReturnsInMemory() bool { return len(f.Params) > 0 && f.Params[0].Of < 0 }

// Arg is the value in a location.
type Arg struct {
	Loc   Loc
	Value Value
}

// Call is a call site.
type Call struct {
	Node    Value
	Callee  *Function   // nil if indirect; then the node's A is the target
	Machine *ir.Machine // the convention of the call
	Tail    bool
	Pops    int32 // the bytes that the callee was taken to remove from the stack
	Args    []Arg // everything that could be an argument
	// Passed are the arguments in order. The callee's Params come first, if it has any.
	Passed  []Actual
	Results []Arg
}

// Implied is what is known of one call beyond its callee's declaration.
type Implied struct {
	Found *Function   // the import whose address the call returns, as dlsym does; or nil
	Type  *ctype.Type // the type that a GUID gives parameter Param; or nil
	Param int32
	Table *ctype.Type // the type of the pointer that the call's target is loaded through; or nil
}

// Actual is an argument that a call passes.
type Actual struct {
	Param
	Format *ctype.Type // what a format string says of it, or nil
}

// Exit is a return, with the values in the result registers.
type Exit struct {
	Addr   uint64
	Values []Arg
}

// Object is a stack variable whose address is taken.
type Object struct {
	Offset, Size int64 // from the stack pointer on entry; the most bytes that it can cover
}

// In returns the value that the call has in a location.
func (c *Call) In(l Loc) Value { return Find(c.Args, l) }

// In returns the value that the function returns in a location.
func (e *Exit) In(l Loc) Value { return Find(e.Values, l) }

func Find(args []Arg, l Loc) Value {
	for _, a := range args {
		if a.Loc == l {
			return a.Value
		}
	}
	return Undefined
}
