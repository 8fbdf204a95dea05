// Package arm lifts 32-bit ARM code: Thumb-2 at odd addresses and A32 at the others.
//
// Tables of bit patterns decode both to one form, so that there is one set of lifting rules.
package arm

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// A register d0 to d15 is its even s-register at size 8. The d-registers from d16 have no halves.
const (
	none = ir.None
	r0   = ir.Reg(1)
	sp   = r0 + 13
	lr   = r0 + 14
	pc   = r0 + 15 // never appears in an operation
	s0   = pc + 1
	d16  = s0 + 32
	// fpscr holds the result of a floating-point comparison until vmrs moves it to the flags.
	fpscr   = d16 + 16
	numRegs = fpscr + 1
)

const thumbBit = 1

func double(n uint32) ir.Reg {
	if n &= 31; n >= 16 {
		return d16 + ir.Reg(n-16)
	}
	return s0 + ir.Reg(2*n)
}

func name(r ir.Reg) string {
	switch {
	case r < sp:
		return fmt.Sprint("r", r-r0)
	case r <= pc:
		return [...]string{"sp", "lr", "pc"}[r-sp]
	case r < d16:
		return fmt.Sprint("s", r-s0)
	case r < fpscr:
		return fmt.Sprint("d", 16+r-d16)
	}
	return "fpscr"
}

// New returns the machine of the standard convention, with floats in VFP or integer registers.
func New(memory ir.Memory, softFloat, bigEndianCode bool) *ir.Machine {
	args := []ir.Reg{r0, r0 + 1, r0 + 2, r0 + 3}
	m := &ir.Machine{
		Lifter: lifter{memory, tables(), bigEndianCode},
		Convention: ir.Convention{
			ABI:            ir.AAPCS32,
			StackPointer:   sp,
			Link:           lr,
			Volatile:       ir.SetOf(args...).Union(ir.SetOf(r0+12, lr)),
			IntArgs:        args,
			IntResults:     args[:2:2],
			AlignPairs:     true,
			VariadicInInts: true,
		},
		PointerSize: 4,
		Names:       make([]string, numRegs),
		ModeBit:     thumbBit,
		CodeAlign:   2,
	}
	for r := r0; r < numRegs; r++ {
		m.Names[r] = name(r)
		isArg := r >= s0 && r < s0+16
		if isArg || r >= d16 {
			m.Volatile.Add(r)
		}
		if isArg && !softFloat {
			m.FloatArgs = append(m.FloatArgs, r)
		}
	}
	if !softFloat {
		m.FloatResults = m.FloatArgs[:4:4]
	}
	return m
}

type lifter struct {
	memory ir.Memory
	*tableSet
	bigEndian bool // its instructions are, as before ARMv6 and in unlinked objects
}

// inst is an instruction being lifted.
type inst struct {
	emit.Buffer
	decoded
}

// Lift implements ir.Lifter.
func (l lifter) Lift(dst []ir.Inst, addr uint64) ([]ir.Inst, uint64, bool) {
	x := inst{Buffer: emit.Buffer{Out: dst, Addr: addr}}
	switch {
	case !l.decode(&x.decoded, addr, outside):
		return dst, addr, false
	case x.startsBlock():
		b, ok := l.block(&x.decoded)
		if !ok {
			return dst, addr, false
		}
		x.conditional(&b)
	case x.word == moveLink && l.linkedCall(&x):
	default:
		x.lift()
	}
	return x.Finish(len(dst)), x.next, true
}

// moveLink is mov lr, pc, with which code from before blx begins an indirect call.
const moveLink = 0xe1a0e00f

// linkedCall lifts moveLink together with the jump that follows it, if one does.
func (l lifter) linkedCall(x *inst) bool {
	var jump decoded
	if !l.decode(&jump, x.next, outside) || jump.cond() != always || !jump.leaves() {
		return false
	}
	x.decoded = jump
	x.lift()
	if last := &x.Out[len(x.Out)-1]; last.Op == ir.Jump {
		last.Op = ir.Call
	}
	return true
}

// Disassemble implements ir.Lifter. It spells all the instructions that Lift takes together.
func (l lifter) Disassemble(addr uint64) string {
	var d decoded
	if !l.decode(&d, addr, outside) {
		return "(bad)"
	}
	if !d.startsBlock() {
		return d.String()
	}
	var parts []string
	if d.kind == ifThen {
		parts = append(parts, d.String())
	}
	b, _ := l.block(&d)
	for i := range b.count {
		parts = append(parts, b.insts[i].String())
	}
	return strings.Join(parts, "; ")
}
