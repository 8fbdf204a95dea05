package callconv

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// riscv is the convention of RV32 and RV64, with floats up to WidestFloat in float registers.
type riscv struct{ *call }

func (c riscv) argument(t *ctype.Type) Value {
	if v, ok := c.flattened(t); ok {
		return v
	}
	if t.Size > 2*c.word() {
		return indirect(c.argument(c.pointer()))
	}
	align := min(max(alignOf(t), c.word()), 2*c.word())
	if isEmbedded := len(c.IntArgs) < 8; isEmbedded { // RV32E aligns nothing beyond a word
		align = c.word()
	}
	if c.unnamed && align > c.word() {
		c.Ints += c.Ints % 2
	}
	return c.inIntsThenStack(t.Size, align)
}

// flattened gives a register to each scalar of a value that has one float, two, or a float and an
// integer. It fails if the registers of either kind have run out.
//
//	void f(struct { char c; double d; } s);   // a0 and fa0
func (c riscv) flattened(t *ctype.Type) (v Value, ok bool) {
	const most = 2
	scalars := scalarsOf(t)
	if c.unnamed || len(scalars) > most || slices.ContainsFunc(scalars, func(s scalar) bool { return s.inUnion }) {
		return Value{}, false
	}
	used := c.Usage
	for _, s := range scalars {
		part := Part{Offset: s.offset, Size: s.Size, Float: s.Kind == ctype.Float}
		isInteger := !part.Float && !s.IsRecord() && s.Kind != ctype.Pointer
		switch {
		case part.Float && s.Size <= int64(c.WidestFloat) && used.Floats < len(c.FloatArgs):
			part.Reg, used.Floats = c.FloatArgs[used.Floats], used.Floats+1
		case isInteger && s.Size <= c.word() && used.Ints < len(c.IntArgs):
			part.Reg, used.Ints = c.IntArgs[used.Ints], used.Ints+1
		default:
			return Value{}, false
		}
		v.Parts = append(v.Parts, part)
	}
	if used.Floats == c.Floats {
		return Value{}, false
	}
	c.Usage = used
	return v, true
}

// result is placed as a first argument would be.
func (c riscv) result(t *ctype.Type) Value {
	v := riscv{&call{Machine: c.Machine}}.argument(t)
	if v.Indirect {
		c.Ints++
	}
	return v
}

func (riscv) pops() int64 { return 0 }
