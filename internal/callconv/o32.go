package callconv

import "github.com/retyper/retyper/internal/ctype"

// o32 is the ABI of 32-bit MIPS. The arguments are laid out as the members of a struct, whose first
// four words travel in registers. Up to two floats at its start go in float registers instead.
//
//	void f(double a, int b, float c, int d);   // f12, a2, a3, the stack
type o32 struct {
	*call
	pastFloats bool // an argument that is no float has come
}

func (c *o32) argument(t *ctype.Type) Value {
	align := min(max(alignOf(t), 4), 8)
	if align == 8 {
		c.Ints += c.Ints % 2
	}
	c.pastFloats = c.pastFloats || t.Kind != ctype.Float || c.Variadic || c.Floats == len(c.FloatArgs)
	if !c.pastFloats {
		c.Floats, c.Ints = c.Floats+1, min(c.Ints+c.words(t), len(c.IntArgs))
		return spread(c.FloatArgs[c.Floats-1:], t.Size, t.Size, true)
	}
	return c.inIntsThenStack(t.Size, align)
}

func (c *o32) result(t *ctype.Type) Value {
	switch {
	case len(c.FloatResults) > 0 && t.Kind == ctype.Float:
		return spread(c.FloatResults, t.Size, t.Size, true)
	case len(c.FloatResults) > 0 && isComplex(t):
		return spread(c.FloatResults, t.Size, t.Size/2, true)
	case t.Size > 8 || t.IsRecord() && !isComplex(t):
		return indirect(c.argument(c.pointer()))
	}
	return spread(c.IntResults, t.Size, 4, false)
}

func (*o32) pops() int64 { return 0 }
