package callconv

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// sysV64 is the System V ABI for x86-64, which Linux and macOS use. It gives each eightbyte of a
// value of up to 16 bytes a class, and each class has its own registers.
type sysV64 struct{ *call }

// class is that of an eightbyte. Where members share one, the later class in this list wins.
type class uint8

const (
	padding class = iota
	sseUp         // the high half of a vector register
	sse
	x87 // a long double
	integer
)

// classify returns the classes of a value's eightbytes, or false if it travels in memory.
func classify(t *ctype.Type) (classes [2]class, inRegisters bool) {
	if t.Size > 16 {
		return classes, false
	}
	for _, s := range scalarsOf(t) {
		own := [2]class{integer, integer}
		switch {
		case s.offset < 0 || s.offset+s.Size > 16:
			return classes, false
		case !s.IsRecord() && !s.bitField && s.offset%(s.Size&-s.Size) != 0: // the record is packed
			return classes, false
		case s.Kind != ctype.Float:
		case s.Size <= 8 || s.Spelling == "_Float128":
			own = [2]class{sse, sseUp}
		default:
			own = [2]class{x87, x87}
		}
		first, last := s.offset/8, (s.offset+s.Size-1)/8
		for i := first; i <= last; i++ {
			low, high := min(classes[i], own[i-first]), max(classes[i], own[i-first])
			if high == x87 && (low == sse || low == sseUp) {
				return classes, false
			}
			classes[i] = high
		}
	}
	if classes[1] == sseUp && classes[0] != sse {
		classes[1] = sse
	}
	return classes, (classes[0] == x87) == (classes[1] == x87)
}

// assign gives each eightbyte the next register of its class. A value takes all that it needs, or none.
func assign(t *ctype.Type, classes [2]class, ints, floats []ir.Reg, used *Usage) (v Value, ok bool) {
	next := *used
	for i, c := range classes {
		part := Part{Offset: int64(8 * i), Size: min(8, t.Size-int64(8*i))}
		switch {
		case c == padding:
			continue
		case c == sseUp:
			v.Parts[0].Size = t.Size
			continue
		case c == integer && next.Ints < len(ints):
			part.Reg = ints[next.Ints]
			next.Ints++
		case c == sse && next.Floats < len(floats):
			part.Reg, part.Float = floats[next.Floats], true
			fills := func(s scalar) bool { return s.offset == part.Offset && s.Size >= 8 }
			part.Packed = part.Size == 8 && !slices.ContainsFunc(scalarsOf(t), fills)
			next.Floats++
		default:
			return Value{}, false
		}
		v.Parts = append(v.Parts, part)
	}
	*used = next
	return v, true
}

func (c sysV64) argument(t *ctype.Type) Value {
	if classes, ok := classify(t); ok {
		if v, ok := assign(t, classes, c.IntArgs, c.FloatArgs, &c.Usage); ok {
			return v
		}
	}
	return c.onStack(t.Size, max(alignOf(t), 8), 8)
}

func (c sysV64) result(t *ctype.Type) Value {
	classes, ok := classify(t)
	switch {
	case classes[0] == x87 && ok, t.Spelling == "_Complex long double":
		return spread([]ir.Reg{c.ExtendedResult, c.ExtendedResult + 1}, t.Size, 16, true)
	case !ok:
		return indirect(c.argument(c.pointer()))
	}
	v, _ := assign(t, classes, c.IntResults, c.FloatResults, &Usage{})
	return v
}

func (sysV64) pops() int64 { return 0 }
