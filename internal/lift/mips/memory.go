package mips

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) memoryAccess() {
	at, general, float := emit.Mem{Base: x.rs(), Disp: x.constant()}, x.rt(), x.ft()
	if x.uses['x'] {
		at, general, float = emit.Mem{Base: x.read(x.rs()), Index: x.rt(), Scale: 1}, x.rd(), x.fd()
	}
	if x.uses['S'] {
		float = x.fs()
	}
	switch x.kind {
	case load:
		// Position-independent code reloads $gp after each call, and so gets back what it had.
		if restoresGP := x.PIC && general == gp && (at.Base == sp || at.Base == fp); !restoresGP {
			x.LoadExtended(x.sign, word, x.size, general, at)
		}
	case store:
		x.Store(x.size, at, x.InReg(x.size, emit.Reg(general)))
	case leftPart, rightPart:
		x.unaligned(general, at)
	case storeConditional:
		x.Store(word, at, x.read(general))
		x.Forget(word, general) // whether it succeeded
	case loadFloat, storeFloat:
		x.floatAccess(float, at)
	}
}

// unaligned lifts each half of an unaligned access as the whole of it, since the two need not be
// neighbours. One half names the first byte of the word, and the other the last.
//
//	lwl v0, 7(a0); lwr v0, 4(a0)   // little-endian: the word at 4(a0)
//
// Compilers mostly use them to copy bytes, so the size says little.
func (x *inst) unaligned(r ir.Reg, at emit.Mem) {
	if namesLastByte := (x.kind == leftPart) != x.BigEndian; namesLastByte {
		at.Disp -= word - 1
	}
	if x.op == ir.Load {
		x.Load(word, r, at.With(ir.Wide))
	} else {
		x.Store(word, at.With(ir.Wide), x.read(r))
	}
}

// floatAccess lifts a load or a store of a float register. MIPS I moves a double as two words,
// and each of those is lifted as the whole.
func (x *inst) floatAccess(r ir.Reg, at emit.Mem) {
	size := x.size
	if other, ok := x.otherHalf(r); ok {
		size, r, at.Disp = 8, evenOf(r), min(at.Disp, other.constant())
	}
	if x.kind == loadFloat {
		x.Load(size, r, at)
	} else {
		x.Store(size, at, r)
	}
}

func evenOf(float ir.Reg) ir.Reg { return f0 + (float-f0)&^1 }

// otherHalf finds the nearby lwc1 or swc1 that moves the other word of the same double.
func (x *inst) otherHalf(r ir.Reg) (decoded, bool) {
	if !x.PairedFloats || x.size != word || !x.uses['m'] {
		return decoded{}, false
	}
	distance := int64(word) // from this word to the other
	if isHigh := r != evenOf(r); isHigh != x.BigEndian {
		distance = -word
	}
	const oddBit = 1 << 16
	want := (x.word^oddBit)&^0xffff | uint32(uint16(x.constant()+distance))
	for _, step := range [...]int64{1, -1, 2, -2, 3, -3} {
		if other := x.decode(x.Addr + uint64(step*word)); other.word == want {
			return other, true
		}
	}
	return decoded{}, false
}
