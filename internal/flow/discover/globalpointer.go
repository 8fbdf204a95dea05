package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// findGlobalPointer returns the value of the machine's global pointer, or 0. If the file does not
// state it, the startup code sets it within its first instructions or in the first function that it calls.
//
//	auipc gp, 0x3
//	addi  gp, gp, -1234
func findGlobalPointer(p *model.Program) uint64 {
	const longest = 256 // instructions
	gp := p.Machine.GlobalPointer
	if gp == ir.None || p.Image.GlobalPointer != 0 {
		return p.Image.GlobalPointer
	}
	var regs abstract.Registers
	addr := p.Image.Entry
	regs.Enter(p, addr)
	for range longest {
		code, next, ok := p.Machine.Lift(nil, addr)
		if !ok {
			break
		}
		before, sets := regs.Get(gp), false
		for i := range code {
			in := &code[i]
			if regs.Step(in); (in.Op == ir.Call || in.Op == ir.Jump) && in.A == ir.None {
				next = uint64(in.Imm)
			}
			sets = sets || in.Dst == gp
		}
		if isComplete := before.Constant() && before.N != 0 && !sets; isComplete {
			return p.Wrap(before.N)
		}
		addr = next
	}
	return 0
}

// warnOfGlobalPointer names the first function that reaches data through a global pointer whose value is not known.
func warnOfGlobalPointer(p *model.Program) {
	gp := p.Machine.GlobalPointer
	if gp == ir.None || p.GlobalPointer != 0 {
		return
	}
	accesses := func(in ir.Inst) bool { return (in.Op == ir.Load || in.Op == ir.Store) && in.A == gp }
	sets := func(in ir.Inst) bool { return in.Dst == gp }
	for _, f := range p.Functions {
		if slices.ContainsFunc(f.Body.Code, accesses) && !slices.ContainsFunc(f.Body.Code, sets) {
			p.Warn(p.Address(f), "neither the file nor its startup code gives the value of gp, so the globals that are reached through it are missing")
			return
		}
	}
}
