package callconv

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// aapcs64 is Arm's procedure call standard for arm64, with Apple's and Microsoft's changes.
type aapcs64 struct{ *call }

func (c aapcs64) argument(t *ctype.Type) Value {
	each := homogeneous(t)
	// On Windows a variadic function uses no float registers, even for its named parameters.
	if each > 0 && (!c.Variadic || !c.VariadicInInts) {
		return c.floats(t, each)
	}
	if t.Size > 16 {
		return indirect(c.argument(c.pointer()))
	}
	if alignOf(t) == 16 && c.ABI != ir.Apple64 {
		c.Ints += c.Ints % 2
	}
	if c.Ints+c.words(t) <= len(c.IntArgs) && !c.forcedOnStack() {
		return c.inInts(c.IntArgs, t.Size)
	}
	c.Ints = len(c.IntArgs)
	return c.stack(t, !t.IsRecord())
}

// floats gives each member of a homogeneous aggregate a register of its own.
func (c aapcs64) floats(t *ctype.Type, each int64) Value {
	count := int(t.Size / each)
	if c.Floats+count > len(c.FloatArgs) || c.forcedOnStack() {
		c.Floats = len(c.FloatArgs)
		return c.stack(t, true)
	}
	c.Floats += count
	return spread(c.FloatArgs[c.Floats-count:], t.Size, each, true)
}

func (c aapcs64) forcedOnStack() bool { return c.unnamed && c.VariadicOnStack }

// stack gives a value whole words. Apple packs named scalars and floats by their own alignment.
func (c aapcs64) stack(t *ctype.Type, packable bool) Value {
	if c.ABI == ir.Apple64 && packable && !c.unnamed {
		return c.onStack(t.Size, alignOf(t), 1)
	}
	return c.onStack(t.Size, max(alignOf(t), 8), 8)
}

func (c aapcs64) result(t *ctype.Type) Value {
	if each := homogeneous(t); each > 0 {
		return spread(c.FloatResults, t.Size, each, true)
	}
	if t.Size > 16 {
		return indirect(Value{Parts: []Part{{Reg: c.ResultPointer, Size: 8}}})
	}
	return spread(c.IntResults, t.Size, 8, false)
}

func (aapcs64) pops() int64 { return 0 }
