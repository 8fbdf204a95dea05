package callconv

import "github.com/retyper/retyper/internal/ctype"

// win64 is Microsoft's ABI for x86-64, which UEFI uses too. Every argument takes one position:
// a register of the first four, then a stack word. What does not fit one goes by reference.
type win64 struct{ *call }

func (c win64) argument(t *ctype.Type) Value {
	if !isRegisterSize(t.Size) {
		return indirect(c.argument(c.pointer()))
	}
	position := max(c.Ints, c.Floats)
	if position >= len(c.IntArgs) {
		return c.onStack(t.Size, 8, 8)
	}
	c.Ints, c.Floats = position+1, position+1
	// A variadic callee spills only the integer registers, so it finds an unnamed float there.
	if t.Kind == ctype.Float && !c.unnamed {
		return spread(c.FloatArgs[position:], t.Size, 8, true)
	}
	return spread(c.IntArgs[position:], t.Size, 8, false)
}

func (c win64) result(t *ctype.Type) Value {
	switch {
	case t.Kind == ctype.Int && t.Size == 16, t.Kind == ctype.Float && t.Size <= 8:
		return spread(c.FloatResults, t.Size, 16, true)
	case isRegisterSize(t.Size):
		return spread(c.IntResults, t.Size, 8, false)
	}
	return indirect(c.argument(c.pointer()))
}

func (win64) pops() int64 { return 0 }
