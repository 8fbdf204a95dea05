package discover

import (
	"sync"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// maxStub is the most instructions in a stub, interworking veneer included.
const maxStub = 10

// newResolver returns the function for Program.Resolve. It remembers each destination.
func newResolver(p *model.Program) func(addr uint64) model.Destination {
	var known sync.Map
	return func(addr uint64) model.Destination {
		if to, ok := known.Load(addr); ok {
			return to.(model.Destination)
		}
		to := followStub(p, addr)
		known.Store(addr, to)
		return to
	}
}

func followStub(p *model.Program, addr uint64) model.Destination {
	if p.Image.ImportAt(addr) != nil {
		return p.ImportAt(addr)
	}
	section := p.Image.Section(addr &^ p.Machine.ModeBit)
	switch {
	case section == nil || section.Kind > image.Stubs:
		return model.Destination{Entry: model.Nowhere}
	case section.Kind == image.Stubs:
		to := runStub(p, addr, maxStub)
		if next, ok := stubInCode(p, to.Entry); ok {
			return next
		}
		return to
	}
	if to, ok := stubInCode(p, addr); ok {
		return to
	}
	return model.Destination{Entry: addr}
}

// stubInCode looks through a jump to an import that the linker has put among the functions.
func stubInCode(p *model.Program, addr uint64) (to model.Destination, ok bool) {
	if !p.IsCode(addr) || p.Image.UnwindAt(addr) != nil || p.Image.SymbolAt(addr) != nil {
		return to, false
	}
	if to = runStub(p, addr, 1); to.Imported == nil {
		return to, false
	}
	// A function that only makes a tail call looks much the same, but MSVC gives its jump a prefix.
	const longestJump = 6
	_, next, _ := p.Machine.Lift(nil, addr)
	return to, next-addr <= longestJump || p.Image.Target.OS != "windows"
}

// runStub interprets code up to its indirect jump.
func runStub(p *model.Program, addr uint64, limit int) model.Destination {
	var regs abstract.Registers
	regs.Enter(p, addr)
	if base := p.Machine.GOTBase; base != ir.None {
		regs.Set(base, abstract.Value{Kind: abstract.Address, N: int64(p.Image.GOT)})
	}
	for range limit {
		code, next, ok := p.Machine.Lift(nil, addr)
		if !ok {
			break
		}
		for i := range code {
			in := &code[i]
			if in.Op != ir.Jump {
				regs.Step(in)
				continue
			}
			to := regs.Get(in.A)
			if in.A == ir.None {
				to = abstract.Value{Kind: abstract.Address, N: in.Imm}
			}
			switch {
			case to.Kind == abstract.ImportAddr:
				return p.ImportAt(uint64(to.N))
			case !to.Constant():
				return model.Destination{Entry: model.Nowhere}
			case p.IsCode(uint64(to.N)) && in.A != ir.None && (to.Kind == abstract.Number || !p.Image.Relocatable):
				// No relocation names the target, so the slot holds a resolver that picks it.
				return model.Destination{Entry: model.Nowhere}
			case p.IsCode(uint64(to.N)):
				return model.Destination{Entry: uint64(to.N), Stub: true}
			}
			next = uint64(to.N)
		}
		addr = next
	}
	return model.Destination{Entry: model.Nowhere}
}
