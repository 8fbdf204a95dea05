// Package riscv lifts RV32 and RV64 code, with the M, A, F, D, C and bit-manipulation extensions.
//
//   - RV64 keeps every 32-bit value sign-extended, whatever its C type. So lw and the instructions
//     that end in w are lifted as plain 4-byte operations: their extension says nothing.
//   - Millicode is a helper that is called with its return address in t0, such as __riscv_save_4.
//
// table.go lists the encodings, and each row names the kind of instruction that the other files lift.
package riscv

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// A general register has its own number as its Reg. That makes x0 ir.None: as a destination it
// sends a result to a temporary, and as an operand it is the constant 0.
const (
	none, ra, sp, gp, tp, t0 = ir.None, ir.Reg(1), ir.Reg(2), ir.Reg(3), ir.Reg(4), ir.Reg(5)
	s0, a0, a7, s2           = ir.Reg(8), ir.Reg(10), ir.Reg(17), ir.Reg(18)
	t2, t3, f0               = ir.Reg(7), ir.Reg(28), ir.Reg(32)
)

var names = strings.Fields(`zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6
	ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11`)

// Options are what an image says of its code.
type Options struct {
	Word int // bytes in a register
	// WidestFloat is the size of the widest float that travels in a float register: 0, 4 or 8.
	WidestFloat int
	Embedded    bool // it follows the ABI of RV32E, which has six argument registers
	// PushPop means that it has the Zcmp extension, which takes over the encoding of c.fsdsp.
	PushPop bool
}

// New returns the machine for some code.
func New(memory ir.Memory, o Options) *ir.Machine {
	m := &ir.Machine{
		Lifter: lifter{memory, uint8(o.Word), newIndex(o)},
		Convention: ir.Convention{
			ABI:             ir.RISCV,
			StackPointer:    sp,
			Link:            ra,
			GlobalPointer:   gp,
			SavedArgs:       []ir.Reg{t2, t3, t3 + 1, t3 + 2, t3 + 3},
			SavedArgsFollow: true,
			IntResults:      []ir.Reg{a0, a0 + 1},
			VariadicInInts:  true,
			WidestFloat:     o.WidestFloat,
			ExtendsInts:     o.Word == 8,
		},
		PointerSize: o.Word,
		Names:       slices.Concat([]string{""}, names[1:]),
		CodeAlign:   2,
		UpperShift:  12,
		NoFlags:     true,
	}
	for i, name := range names {
		r := ir.Reg(i)
		switch class := strings.TrimRight(name, "0123456789"); {
		case class == "a" && (!o.Embedded || len(m.IntArgs) < 6):
			m.IntArgs = append(m.IntArgs, r)
		case class == "fa" && o.WidestFloat > 0:
			m.FloatArgs = append(m.FloatArgs, r)
		case class == "s", class == "fs" && o.WidestFloat > 0, r <= tp && r != ra:
			continue
		}
		m.Volatile.Add(r)
	}
	m.FloatResults = slices.Clip(m.FloatArgs[:min(2, len(m.FloatArgs))])
	return m
}

type lifter struct {
	memory ir.Memory
	word   uint8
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
	switch {
	case x.pattern == nil:
		return dst, addr, false
	case x.kind >= firstFloat:
		x.float()
	case x.kind >= firstMemory:
		x.memoryAccess()
	case x.kind >= firstControl:
		x.control()
	default:
		x.integer()
	}
	return x.Finish(len(dst)), x.next, true
}

// width is the size of the operation.
func (x *inst) width() uint8 {
	if x.size == 0 {
		return x.word
	}
	return x.size
}

// source returns a register as an operand. The thread pointer is read as on other processors.
func (x *inst) source(r ir.Reg) ir.Reg {
	if r == tp {
		return x.Load(x.word, none, emit.Mem{Attr: ir.Thread})
	}
	return r
}

// read is source, with zero in a temporary.
func (x *inst) read(r ir.Reg) ir.Reg { return x.InReg(x.width(), emit.Reg(x.source(r))) }

// second is the operand after rs1: a register or a constant.
func (x *inst) second() emit.Operand {
	return emit.Operand{Reg: x.source(x.rs2), Imm: x.imm}
}

// relative is the address at an offset from the instruction.
func (x *inst) relative(offset int64) uint64 { return x.wrap(x.Addr + uint64(offset)) }

func (l lifter) wrap(addr uint64) uint64 {
	if l.word == 4 {
		return uint64(uint32(addr))
	}
	return addr
}
