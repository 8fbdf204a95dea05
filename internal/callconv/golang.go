package callconv

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// golang is Go's internal ABI. Each scalar of a value takes a register of its own, however small.
// A value for which too few are left goes on the stack whole.
type golang struct{ *call }

func (c golang) argument(t *ctype.Type) Value {
	if v, ok := scatter(t, c.IntArgs, c.FloatArgs, &c.Usage); ok {
		return v
	}
	return c.onStack(t.Size, min(alignOf(t), c.word()), 1)
}

// result has no parts for a value that comes back on the stack.
func (c golang) result(t *ctype.Type) Value {
	v, _ := scatter(t, c.IntArgs, c.FloatArgs, &Usage{})
	return v
}

func scatter(t *ctype.Type, ints, floats []ir.Reg, used *Usage) (v Value, ok bool) {
	next := *used
	for _, s := range scalarsOf(t) {
		regs, count := ints, &next.Ints
		if s.Kind == ctype.Float {
			regs, count = floats, &next.Floats
		}
		if *count >= len(regs) || s.Size > 8 {
			return Value{}, false
		}
		v.Parts = append(v.Parts, Part{Reg: regs[*count], Offset: s.offset, Size: s.Size, Float: s.Kind == ctype.Float})
		*count++
	}
	*used = next
	return v, true
}

func (golang) pops() int64 { return 0 }
