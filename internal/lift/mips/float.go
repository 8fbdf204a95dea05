package mips

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

func (x *inst) float() {
	switch fd, fs, ft, rt := x.fd(), x.fs(), x.ft(), x.rt(); x.kind {
	case floatOp:
		x.FloatOp(x.size, fd, fs, x.ifUsed('T', ft), x.ifUsed('R', x.fr()))
	case floatMove:
		x.CopyFloat(x.size, fd, fs)
	case floatMoveIf:
		x.Compare(word, x.read(rt), emit.Imm(0))
		x.selectFloat(fd, fs)
	case moveOnFloat:
		if x.Compare(word, x.condition(), emit.Imm(0)); x.uses['D'] {
			x.selectFloat(fd, fs)
		} else {
			x.Select(x.cond, word, x.rd(), x.read(x.rs()), x.read(x.rd()))
		}
	case floatCompare:
		x.CompareFloat(x.size, fs, ft)
		x.Set(ir.Other, word, x.condition())
	case resize:
		x.Resize(x.size, x.from, fd, fs)
	case toFloat:
		x.ToFloat(ir.Signed, x.size, x.from, fd, fs)
	case toInt:
		x.ToInt(ir.Signed, x.size, x.from, fd, fs)
	case fromGeneral, fromGeneralHigh:
		if x.movesHighWord() {
			x.Pack(8, evenOf(fs), evenOf(fs), x.read(rt))
		} else {
			x.setLowWord(fs, rt)
		}
	case toGeneral, toGeneralHigh:
		if x.movesHighWord() {
			x.Binary(ir.Shr, 8, rt, evenOf(fs), emit.Imm(32))
		} else {
			x.Copy(word, rt, fs)
		}
	}
}

func (x *inst) ifUsed(operand byte, r ir.Reg) ir.Reg {
	if x.uses[operand] {
		return r
	}
	return none
}

func (x *inst) selectFloat(dst, src ir.Reg) {
	x.Emit(ir.Inst{Op: ir.Select, Attr: ir.Float, Cond: x.cond, Size: x.size, Dst: dst, A: src, B: dst})
}

func (x *inst) movesHighWord() bool {
	return x.kind == fromGeneralHigh || x.kind == toGeneralHigh || x.PairedFloats && x.fs() != evenOf(x.fs())
}

// setLowWord lifts mtc1. If the high word of the same double was set just before, it completes that.
//
//	mtc1 a3, $f1; mtc1 a2, $f0
func (x *inst) setLowWord(float, from ir.Reg) {
	before := x.decode(x.Addr - word)
	if x.PairedFloats && before.pattern != nil && before.kind == fromGeneral && before.fs() == float+1 {
		x.Pack(8, float, x.read(from), x.read(before.rt()))
	} else {
		x.Move(word, float, emit.Reg(from))
	}
}
