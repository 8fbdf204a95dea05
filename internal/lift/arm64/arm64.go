// Package arm64 lifts AArch64 code, straight from its encoding. The files follow the top-level
// groups of the architecture manual's index by encoding.
package arm64

import (
	"encoding/binary"
	"fmt"
	"strings"
	"sync"

	"golang.org/x/arch/arm64/arm64asm"

	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

const (
	none    = ir.None
	x0      = ir.Reg(1)
	link    = x0 + 30
	sp      = x0 + 31
	v0      = sp + 1 // each has two lanes
	numRegs = v0 + 64
)

// vector returns the low lane of a vector register. The high lane is the next Reg.
func vector(n uint32) ir.Reg { return v0 + 2*ir.Reg(n&31) }

// New returns the machine of an operating system.
func New(memory ir.Memory, os string) *ir.Machine {
	m := &ir.Machine{
		Lifter: lifter{memory},
		Convention: ir.Convention{
			ABI:                ir.AAPCS64,
			StackPointer:       sp,
			Link:               link,
			Volatile:           ir.SetOf(link),
			IntResults:         []ir.Reg{x0, x0 + 1},
			ResultPointer:      x0 + 8,
			VariadicOnStack:    os == "darwin",
			VariadicInInts:     os == "windows",
			ScratchFollowsArgs: true,
			WideMoves:          os == "darwin",
			ShortLong:          os == "windows",
			ProbeSize:          x0 + 15,
		},
		PointerSize: 8,
		Names:       make([]string, numRegs),
		CodeAlign:   4,
	}
	if os == "darwin" {
		m.ABI = ir.Apple64
	}
	for n := range uint32(32) {
		x, v := x0+ir.Reg(n), vector(n)
		m.Names[x], m.Names[v], m.Names[v+1] = fmt.Sprint("x", n), fmt.Sprint("v", n), fmt.Sprint("v", n, ".hi")
		if n < 8 {
			m.IntArgs, m.FloatArgs = append(m.IntArgs, x), append(m.FloatArgs, v)
		}
		if n < 18 || n == 18 && os != "darwin" && os != "windows" { // those two reserve x18
			m.Volatile.Add(x)
		}
		if n < 8 || n > 15 {
			m.Volatile.Add(v)
		}
		m.Volatile.Add(v + 1)
	}
	m.Names[sp], m.FloatResults = "sp", m.FloatArgs[:4:4]
	return m
}

type lifter struct{ memory ir.Memory }

func (l lifter) fetch(addr uint64) (word uint32, ok bool) {
	code := l.memory(addr)
	if len(code) < 4 || addr&3 != 0 {
		return 0, false
	}
	return binary.LittleEndian.Uint32(code), true
}

// inst is an instruction being lifted.
type inst struct {
	emit.Buffer
	word uint32
}

// Lift implements ir.Lifter.
func (l lifter) Lift(dst []ir.Inst, addr uint64) ([]ir.Inst, uint64, bool) {
	word, ok := l.fetch(addr)
	x := inst{emit.Buffer{Out: dst, Addr: addr}, word}
	if !ok || !x.lift() {
		return dst, addr, false
	}
	return x.Finish(len(dst)), addr + 4, true
}

func (x *inst) lift() bool {
	switch group := x.bits(25, 4); {
	case group&0b1110 == 0b1000:
		return x.immediate()
	case group&0b1110 == 0b1010:
		return x.control()
	case group&0b0101 == 0b0100:
		return x.memory()
	case group&0b0111 == 0b0101:
		return x.register()
	case group&0b0111 == 0b0111:
		x.floatOrVector()
	case group == 0b0010:
		x.scalable()
	case x.word>>16 == 0: // udf
		x.Emit(ir.Inst{Op: ir.Trap})
	default:
		return false
	}
	return true
}

// spelling guards arm64asm.Decode, which writes to a global.
var spelling sync.Mutex

// Disassemble implements ir.Lifter.
func (l lifter) Disassemble(addr uint64) string {
	word, ok := l.fetch(addr)
	if !ok {
		return "(bad)"
	}
	spelling.Lock()
	defer spelling.Unlock()
	in, err := arm64asm.Decode(l.memory(addr))
	if err != nil {
		return fmt.Sprintf(".inst 0x%08x", word)
	}
	text := strings.TrimSpace(arm64asm.GNUSyntax(in))
	for _, arg := range in.Args {
		if offset, ok := arg.(arm64asm.PCRel); ok {
			if in.Op == arm64asm.ADRP {
				addr &^= pageSize - 1
			}
			text = strings.Replace(text, strings.ToLower(offset.String()), fmt.Sprintf("%#x", addr+uint64(offset)), 1)
		}
	}
	return text
}

func (x *inst) bits(low, width uint8) uint32 { return x.word >> low & (1<<width - 1) }

func (x *inst) bit(n uint8) bool { return x.word>>n&1 != 0 }

func (x *inst) signed(low, width uint8) int64 {
	return int64(int32(x.word<<(32-low-width)) >> (32 - width))
}

func (x *inst) is(mask, value uint32) bool { return x.word&mask == value }

// The positions of the register fields.
const (
	rd = 0
	rn = 5
	ra = 10
	rm = 16
)

// size is the operand size that bit 31 selects.
func (x *inst) size() uint8 { return 4 << (x.word >> 31) }

// orSP is the register of a field in which 31 means the stack pointer.
func (x *inst) orSP(field uint8) ir.Reg { return x0 + ir.Reg(x.bits(field, 5)) }

// reg is the register of a field in which 31 means zero, and none for that. As a destination,
// none sends the result to a temporary, and as an operand it is the constant 0.
func (x *inst) reg(field uint8) ir.Reg {
	if r := x.orSP(field); r != sp {
		return r
	}
	return none
}

// read is reg, with zero in a temporary.
func (x *inst) read(size, field uint8) ir.Reg { return x.InReg(size, emit.Reg(x.reg(field))) }

func (x *inst) vec(field uint8) ir.Reg { return vector(x.bits(field, 5)) }

func (x *inst) cond(field uint8) ir.Cond { return emit.Conditions[x.bits(field, 4)] }
