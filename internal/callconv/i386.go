package callconv

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// i386 is the ABIs of 32-bit x86: System V as gcc has it, and Windows as Visual C++ has it.
// Arguments go on the stack, unless a variant such as fastcall gives the first few registers.
type i386 struct {
	*call
	variant       ir.Variant
	resultOnStack bool // the address of the result is
}

func newI386(c *call) *i386 {
	x := &i386{call: c}
	name := strings.NewReplacer("(", "", ")", "").Replace(c.Prototype.Convention) // regparm(3) is regparm3
	// A variadic function is cdecl, whatever it declares.
	if i := slices.IndexFunc(c.Variants, func(v ir.Variant) bool { return v.Name == name }); i >= 0 && !c.Variadic {
		x.variant = c.Variants[i]
	}
	return x
}

func (c *i386) argument(t *ctype.Type) Value {
	regs, regparm := c.variant.IntArgs, strings.HasPrefix(c.variant.Name, "regparm")
	fits := c.Ints+c.words(t) <= len(regs)
	wordSized := !t.IsRecord() && t.Size <= 4
	mayUseRegisters := wordSized || regparm && (c.ABI == ir.SysV32 || !t.IsRecord())
	switch {
	case t.Kind == ctype.Float, c.ABI == ir.SysV32 && isWrappedFloat(t):
	case fits && mayUseRegisters:
		return c.inInts(regs, t.Size)
	case c.ABI == ir.SysV32 || regparm && !t.IsRecord():
		// gcc lets a value on the stack use up the registers that it would have filled.
		c.Ints = min(c.Ints+c.words(t), len(regs))
	}
	return c.onStack(t.Size, 4, 4)
}

// isWrappedFloat reports whether a record holds one float and nothing else.
func isWrappedFloat(t *ctype.Type) bool {
	scalars := scalarsOf(t)
	return len(scalars) == 1 && scalars[0].Kind == ctype.Float && scalars[0].Size == t.Size
}

func (c *i386) result(t *ctype.Type) Value {
	const longDouble = 12
	small := isRegisterSize(t.Size)
	switch {
	case t.Kind == ctype.Float && t.Size <= longDouble:
		return spread(c.FloatResults, t.Size, longDouble, true)
	case small && (!t.IsRecord() || isComplex(t)),
		small && c.ABI == ir.Win32 && !hasOddMember(t):
		return spread(c.IntResults, t.Size, 4, false)
	}
	address := c.resultAddress()
	c.resultOnStack = address.Parts[0].Reg == ir.None
	return indirect(address)
}

// resultAddress places the address of a result. Under thiscall, the register is for this.
func (c *i386) resultAddress() Value {
	if c.variant.Name == "thiscall" {
		return c.onStack(4, 4, 4)
	}
	return c.argument(c.pointer())
}

// hasOddMember reports whether a member, such as char[3], keeps its record out of the result registers.
func hasOddMember(t *ctype.Type) bool {
	pending := []*ctype.Type{t}
	for i := 0; i < min(len(pending), maxVisits); i++ {
		member := pending[i].Underlying()
		if member.Size > 0 && !isRegisterSize(member.Size) {
			return true
		}
		for _, f := range member.Fields[:min(len(member.Fields), maxVisits)] {
			pending = append(pending, f.Type)
		}
	}
	return false
}

func (c *i386) pops() int64 {
	switch {
	case c.variant.Pops:
		return c.Stack
	case c.resultOnStack && c.PopsResultPointer:
		return 4
	}
	return 0
}
