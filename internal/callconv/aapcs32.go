package callconv

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// aapcs32 is Arm's procedure call standard for 32-bit code, with floats in VFP registers or, if
// the machine has no FloatArgs, in integer ones. A double is named by the first of its two s-registers.
type aapcs32 struct {
	*call
	taken uint32 // a bit for each s-register
}

// vfpSize returns the size of each float of a value that travels in VFP registers, or 0.
// A variadic function follows the soft-float rules throughout.
func (c *aapcs32) vfpSize(t *ctype.Type) int64 {
	if each := homogeneous(t); len(c.FloatArgs) > 0 && !c.Variadic && (each == 4 || each == 8) {
		return each
	}
	return 0
}

func (c *aapcs32) argument(t *ctype.Type) Value {
	align := min(max(alignOf(t), 4), 8)
	if each := c.vfpSize(t); each > 0 {
		return c.floats(t, each)
	}
	if align == 8 {
		c.Ints += c.Ints % 2
	}
	// A value may be split between the last registers and the stack, if the stack is still empty.
	if fits := c.Ints+c.words(t) <= len(c.IntArgs); !fits && c.Stack > 0 {
		c.Ints = len(c.IntArgs)
	}
	return c.inIntsThenStack(t.Size, align)
}

// floats takes the lowest free run of registers, which may be a gap that a double has left:
//
//	void f(float a, double b, float c);   // s0, d1 (s2 and s3), s1
func (c *aapcs32) floats(t *ctype.Type, each int64) Value {
	count, step := int(t.Size/4), int(each/4)
	for first := 0; first+count <= len(c.FloatArgs); first += step {
		if run := uint32(1<<count-1) << first; c.taken&run == 0 {
			c.taken, c.Floats = c.taken|run, max(c.Floats, first+count)
			return inVFP(c.FloatArgs[first], t.Size, each)
		}
	}
	c.taken, c.Floats = ^uint32(0), len(c.FloatArgs) // no gap is filled once a float is on the stack
	return c.onStack(t.Size, each, 4)
}

func inVFP(first ir.Reg, size, each int64) (v Value) {
	for offset := int64(0); offset < size; offset += each {
		v.Parts = append(v.Parts, Part{Reg: first + ir.Reg(offset/4), Offset: offset, Size: each, Float: true})
	}
	return v
}

func (c *aapcs32) result(t *ctype.Type) Value {
	if each := c.vfpSize(t); each > 0 {
		return inVFP(c.FloatResults[0], t.Size, each)
	}
	if t.Size > 8 || t.IsRecord() && t.Size > 4 {
		return indirect(c.argument(c.pointer()))
	}
	return spread(c.IntResults, t.Size, 4, false)
}

func (*aapcs32) pops() int64 { return 0 }
