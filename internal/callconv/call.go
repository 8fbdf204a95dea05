package callconv

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// call hands out the locations of one call. The rules of every ABI build on it.
type call struct {
	*ir.Machine
	Prototype
	Usage
	unnamed bool // the arguments come after the ellipsis
}

func (c *call) word() int64 { return int64(c.PointerSize) }

// words is how many words a value fills.
func (c *call) words(t *ctype.Type) int { return int(roundUp(t.Size, c.word()) / c.word()) }

func (c *call) pointer() *ctype.Type { return &ctype.Type{Kind: ctype.Pointer, Size: c.word()} }

// decayed is the type in which an argument travels: an array or a function goes as a pointer.
// Nothing can be passed in no bytes but an empty struct, so any other type with no size takes a word.
func (c *call) decayed(t *ctype.Type) *ctype.Type {
	t = t.Underlying()
	if t.Kind == ctype.Array || t.Kind == ctype.Func || t.Size <= 0 && !t.IsRecord() {
		return c.pointer()
	}
	return t
}

// spread lays size bytes over the first registers of a list, so many bytes to each.
func spread(regs []ir.Reg, size, each int64, float bool) (v Value) {
	for i := 0; i < len(regs) && int64(i)*each < size; i++ {
		offset := int64(i) * each
		v.Parts = append(v.Parts, Part{Reg: regs[i], Offset: offset, Size: min(each, size-offset), Float: float})
	}
	return v
}

// inInts puts a value in the next integer registers. If they run out, it returns the parts that fit.
func (c *call) inInts(regs []ir.Reg, size int64) Value {
	v := spread(regs[min(c.Ints, len(regs)):], size, c.word(), false)
	c.Ints += len(v.Parts)
	return v
}

// inIntsThenStack puts a value in the next integer registers, and what does not fit them on the stack.
func (c *call) inIntsThenStack(size, align int64) Value {
	v := c.inInts(c.IntArgs, size)
	if done := c.word() * int64(len(v.Parts)); done < size {
		rest := c.onStack(size-done, align, c.word()).Parts[0]
		rest.Offset = done
		v.Parts = append(v.Parts, rest)
	}
	return v
}

// onStack puts a value at the next aligned offset, and pads it to a multiple of unit.
func (c *call) onStack(size, align, unit int64) Value {
	if size <= 0 {
		return Value{}
	}
	at := roundUp(c.Stack, align)
	c.Stack = at + roundUp(size, unit)
	return Value{Parts: []Part{{Stack: at, Size: size}}}
}

// indirect turns the place of a pointer into that of the value behind it.
func indirect(pointer Value) Value {
	pointer.Indirect = true
	return pointer
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }
