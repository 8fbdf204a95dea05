// Package mips lifts MIPS32 code, releases 1 to 5, under the o32 convention.
//
//   - A delay slot is the instruction after a jump or a branch. It runs before control moves, so
//     the two are lifted together. Its operations keep their own address.
//   - A branch-likely runs its delay slot only if it is taken.
//   - A double lives in an even float register, as one value of 8 bytes.
//
// table.go lists the encodings, and each row names the kind of instruction that the other files lift.
package mips

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// A general register has its own number as its Reg. That makes $zero ir.None: as a destination it
// sends a result to a temporary, and as an operand it is the constant 0.
const (
	none           = ir.None
	v0, a0, a3     = ir.Reg(2), ir.Reg(4), ir.Reg(7)
	t0, s0, t8, t9 = ir.Reg(8), ir.Reg(16), ir.Reg(24), ir.Reg(25)
	gp, sp, fp, ra = ir.Reg(28), ir.Reg(29), ir.Reg(30), ir.Reg(31)
	hi, lo         = ir.Reg(32), ir.Reg(33)
	f0             = ir.Reg(34)
	fcc0           = f0 + 32 // the eight results of float comparisons
	numRegs        = fcc0 + 8
)

const word = 4

var generalNames = strings.Fields("zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra")

// Options are what an image says of its code.
type Options struct {
	BigEndian, SoftFloat bool
	// PairedFloats means that an odd float register only ever holds the high word of a double.
	PairedFloats bool
	// PIC means that all of it is position-independent. Other code may keep anything in $gp.
	PIC bool
}

// New returns the machine for some code.
func New(memory ir.Memory, o Options) *ir.Machine {
	m := &ir.Machine{
		Lifter: lifter{o, memory, rowsByOpcode()},
		Convention: ir.Convention{
			ABI:             ir.O32,
			StackPointer:    sp,
			Link:            ra,
			GlobalPointer:   gp,
			EntryAddress:    t9,
			Volatile:        ir.SetOf(t8, t9, ra, hi, lo),
			IntArgs:         []ir.Reg{a0, a0 + 1, a0 + 2, a3},
			SavedArgs:       []ir.Reg{t0, t0 + 1, t0 + 2, t0 + 3, t0 + 4, t0 + 5, t0 + 6, t0 + 7, t8},
			SavedArgsFollow: true,
			IntResults:      []ir.Reg{v0, v0 + 1},
			AlignPairs:      true,
			Shadow:          4 * word,
			VariadicInInts:  true,
		},
		PointerSize: word,
		Names:       make([]string, numRegs),
		CodeAlign:   word,
		UpperShift:  16,
		NoFlags:     true,
		UnreadCode:  "MIPS16 or microMIPS",
	}
	copy(m.Names[1:], generalNames[1:])
	m.Names[hi], m.Names[lo] = "hi", "lo"
	for r := none + 1; r < s0; r++ {
		m.Volatile.Add(r)
	}
	const firstSaved = 20
	for n := range ir.Reg(32) {
		if m.Names[f0+n] = fmt.Sprint("f", n); n < firstSaved {
			m.Volatile.Add(f0 + n)
		}
	}
	for n := range numRegs - fcc0 {
		m.Names[fcc0+n] = fmt.Sprint("fcc", n)
		m.Volatile.Add(fcc0 + n)
	}
	if !o.SoftFloat {
		for r := f0; r < f0+12; r++ { // clang takes every float of a static function from f0 on
			m.SavedArgs = append(m.SavedArgs, r)
		}
		m.FloatArgs, m.FloatResults, m.LeadingFloats = []ir.Reg{f0 + 12, f0 + 14}, []ir.Reg{f0, f0 + 2}, true
	}
	return m
}

type lifter struct {
	Options
	memory ir.Memory
	rows   *index
}

// inst is an instruction being lifted.
type inst struct {
	lifter
	emit.Buffer
	decoded
}

// Lift implements ir.Lifter.
func (l lifter) Lift(dst []ir.Inst, addr uint64) ([]ir.Inst, uint64, bool) {
	x := inst{l, emit.Buffer{Out: dst, Addr: addr}, l.decode(addr)}
	if x.pattern == nil {
		return dst, addr, false
	}
	if !x.hasDelaySlot() {
		x.lift()
		return x.Finish(len(dst)), addr + word, true
	}
	slot := l.decode(addr + word)
	if slot.pattern == nil || slot.hasDelaySlot() {
		return dst, addr, false
	}
	x.transfer(slot)
	return x.Finish(len(dst)), addr + 2*word, true
}

// lift lifts any instruction that has no delay slot.
func (x *inst) lift() {
	switch {
	case x.kind >= firstFloat:
		x.float()
	case x.kind >= firstMemory:
		x.memoryAccess()
	default:
		x.integer()
	}
}

// read returns a register that holds an operand, which may be $zero.
func (x *inst) read(r ir.Reg) ir.Reg { return x.InReg(word, emit.Reg(r)) }
