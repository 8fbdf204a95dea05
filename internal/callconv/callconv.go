// Package callconv places the arguments and the result of a declared function, as its ABI does.
//
// The registers come from the machine's ir.Convention. The rules that divide values among them
// are here, in one file for each ABI. A test compares them with clang on random prototypes.
package callconv

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// Prototype is what the placement of a call depends on.
type Prototype struct {
	Result     *ctype.Type // nil for none
	Params     []*ctype.Type
	Variadic   bool
	Convention string // such as stdcall or ms_abi; empty for the machine's own
}

// Of returns the prototype of a function type.
func Of(function *ctype.Type, convention string) Prototype {
	p := Prototype{Result: function.Elem, Variadic: function.Variadic, Convention: convention}
	for _, param := range function.Params {
		p.Params = append(p.Params, param.Type)
	}
	return p
}

// Placement says where the values of a call are.
type Placement struct {
	Result Value
	Params []Value
	Used   Usage // by the parameters, and by the address of a result in memory
	Pops   int64 // bytes of arguments that the callee removes from the stack
}

// Value is the place of one argument or result. An empty struct has no parts.
type Value struct {
	Parts []Part // by offset
	// Indirect means that the value is in memory, and that the one part holds its address.
	// For a result, the caller passes that address as a hidden argument.
	Indirect bool
}

// Part is some bytes of a value that lie in one register, or together on the stack.
type Part struct {
	Reg          ir.Reg // None for the stack
	Stack        int64  // from the first stack argument
	Offset, Size int64  // within the value
	Packed       bool   // it holds two floats
	Float        bool   // Reg is a floating-point register
}

// Usage is how far arguments have filled each kind of location.
type Usage struct {
	Ints, Floats int   // registers, with any that were skipped
	Stack        int64 // bytes
}

// rules are what differs between ABIs. Types come without their typedefs.
type rules interface {
	// result is called first, because the address of a result may take an argument's place.
	result(t *ctype.Type) Value
	argument(t *ctype.Type) Value
	pops() int64
}

// Place places the result and the named parameters of a prototype.
func Place(m *ir.Machine, p Prototype) Placement {
	c := &call{Machine: m.With(p.Convention), Prototype: p}
	r := c.rules()
	placement := Placement{Params: make([]Value, len(p.Params))}
	if p.Result != nil && p.Result.Underlying().Kind != ctype.Void {
		placement.Result = r.result(p.Result.Underlying())
	}
	for i, t := range p.Params {
		placement.Params[i] = r.argument(c.decayed(t))
	}
	placement.Used, placement.Pops = c.Usage, r.pops()
	return placement
}

// PlaceUnnamed places the arguments that follow the named ones in a call to a variadic function.
func PlaceUnnamed(m *ir.Machine, named Usage, types []*ctype.Type) []Value {
	c := &call{Machine: m, Prototype: Prototype{Variadic: true}, Usage: named, unnamed: true}
	r := c.rules()
	values := make([]Value, len(types))
	for i, t := range types {
		values[i] = r.argument(c.decayed(t))
	}
	return values
}

func (c *call) rules() rules {
	switch c.ABI {
	case ir.SysV64:
		return sysV64{c}
	case ir.Win64:
		return win64{c}
	case ir.SysV32, ir.Win32:
		return newI386(c)
	case ir.AAPCS32:
		return &aapcs32{call: c}
	case ir.O32:
		return &o32{call: c}
	case ir.RISCV:
		return riscv{c}
	case ir.Go:
		return golang{c}
	default:
		return aapcs64{c}
	}
}
