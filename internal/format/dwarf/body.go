package dwarf

import "github.com/retyper/retyper/internal/ir"

// maxBody bounds the bytes of one function through which parameters are followed.
const maxBody = 1 << 20

// body is the code of a function, through which the values of its parameters are followed.
// Debuggers stop after the prologue and show outer frames, so the entry alone is not enough.
type body struct {
	*unit
	routine
	ops    []ir.Inst
	starts []int          // the operations at which a new address begins
	first  map[uint64]int // the same, by address
}

// lift decodes the function from end to end, once.
func (b *body) lift() {
	if b.ops != nil {
		return
	}
	mode := b.machine.ModeBit
	b.ops = []ir.Inst{{Op: ir.Nop, Addr: b.Address}} // stands for the entry
	addr := b.entryOf(b.routine)
	for addr&^mode < b.end && addr-b.Address < maxBody {
		ops, next, ok := b.machine.Lift(b.ops, addr)
		if !ok {
			ops, next = append(b.ops, ir.Inst{Op: ir.Trap, Addr: addr}), addr+b.machine.CodeAlign
		}
		for i := len(b.ops); i < len(ops); i++ {
			ops[i].Addr = addr &^ mode // a debugger steps over a jump and its delay slot together
		}
		if ops[len(ops)-1].Op == ir.Call {
			// For an outer frame, a debugger looks one byte before the return address.
			ops = append(ops, ir.Inst{Op: ir.Nop, Addr: (next &^ mode) - 1})
		}
		b.ops, addr = ops, next
	}
	b.end = min(b.end, addr&^mode)
	b.starts, b.first = []int{0}, map[uint64]int{b.Address: 1}
	for i, op := range b.ops {
		if op.Addr > b.ops[b.starts[len(b.starts)-1]].Addr && op.Addr < b.end {
			b.starts, b.first[op.Addr] = append(b.starts, i), i
		}
	}
}

// holders returns, for each operation, the registers that on every path to it hold the size bytes
// that reg held on entry.
func (b *body) holders(reg ir.Reg, size int64) []ir.RegSet {
	held, reached := make([]ir.RegSet, len(b.ops)), make([]bool, len(b.ops))
	var pending []int
	flow := func(to int, set ir.RegSet) {
		if to == len(b.ops) {
			return
		}
		if reached[to] {
			set = set.Intersect(held[to])
		}
		if !reached[to] || set != held[to] {
			held[to], reached[to], pending = set, true, append(pending, to)
		}
	}
	flow(0, ir.SetOf(reg))
	for i, op := range b.ops {
		// Nothing is known in code that no direct branch reaches, such as a case of a switch.
		if !reached[i] && op.Op != ir.Nop {
			flow(i, ir.RegSet{})
		}
		for len(pending) > 0 {
			at := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			op := b.ops[at]
			set := b.after(op, held[at], size)
			if op.Op == ir.Branch || op.Op == ir.Jump && op.A == ir.None {
				if to, ok := b.first[uint64(op.Imm)&^b.machine.ModeBit]; ok {
					flow(to, set)
				}
			}
			if op.Op != ir.Jump && op.Op != ir.Return && op.Op != ir.Trap {
				flow(at+1, set)
			}
		}
	}
	return held
}

// after returns the registers that hold a value once op has run.
func (b *body) after(op ir.Inst, set ir.RegSet, size int64) ir.RegSet {
	if size == 8 && op.Dst != ir.None && b.image.Target.Arch == "arm" {
		set.Remove(op.Dst - 1) // Dst may be the upper half of that double
	}
	switch {
	case op.Op == ir.Call:
		return set.Minus(b.machine.Volatile)
	case set.Has(op.A) && (op.Op == ir.Copy && int64(op.Size) >= size || op.Op == ir.Extend && int64(op.From) >= size):
		set.Add(op.Dst)
	default:
		set.Remove(op.Dst)
	}
	return set
}
