package discover

import (
	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// isFarJump reports whether a call only stands for a jump within its function. A Cortex-M0's jump reaches
// 2 KiB, so compilers use bl for a longer one.
func (d *decoder) isFarJump(call *ir.Inst) bool {
	const shortest, longest = 1 << 10, 1 << 15
	target, mode := uint64(call.Imm), d.p.Machine.ModeBit
	distance := max(target, call.Addr) - min(target, call.Addr)
	isThumb := d.p.Machine.Link != ir.None && call.Addr&target&mode != 0
	if !isThumb || call.A != ir.None || distance < shortest || distance > longest || d.regs.StackPointer() == 0 {
		return false
	}
	return target > d.entry && d.p.IsCode(target) && d.p.Image.SymbolAt(target) == nil && continuesFunction(d.p, target)
}

// continuesFunction follows one path from an address, and reports whether it needs a frame that it does not make.
// Code that a compiler has outlined uses its caller's frame too, but it soon returns through the link register.
func continuesFunction(p *model.Program, addr uint64) bool {
	const longest = 64 // instructions
	m := p.Machine
	var regs abstract.Registers
	var code []ir.Inst
	regs.Enter(p, addr)
	usesFrame := false
	for range longest {
		next, ok := uint64(0), false
		if code, next, ok = m.Lift(code[:0], addr); !ok {
			return false
		}
		for i := range code {
			in := &code[i]
			switch {
			case in.A == m.Link || in.C == m.Link || regs.StackPointer() < 0:
				return false
			case in.Op == ir.Return:
				return regs.StackPointer() > 0
			case in.Op == ir.Call, in.Op == ir.Trap, in.Op == ir.Jump && in.A != ir.None:
				return usesFrame
			case in.Op == ir.Jump:
				next = uint64(in.Imm)
			}
			isPreserved := func(r ir.Reg) bool { return r != ir.None && r < ir.Flags && !m.Volatile.Has(r) }
			usesFrame = usesFrame || isPreserved(in.A) || isPreserved(in.Dst) || isPreserved(in.C)
			regs.Step(in)
		}
		addr = next
	}
	return usesFrame
}
