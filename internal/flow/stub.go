package flow

import (
	"sync"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// destination is where a call really goes.
type destination struct {
	imported *Function
	slot     uint64 // of the import
	entry    uint64 // of a function of the image; nowhere if there is none
	stub     bool
}

// nowhere is no entry. Zero would not do: firmware has a function there.
const nowhere = ^uint64(0)

// stubs remembers destinations by the address called.
type stubs struct{ sync.Map }

// maxStub is the most instructions in a stub, interworking veneer included.
const maxStub = 10

// resolve looks through the stub at addr, if there is one.
func (p *Program) resolve(addr uint64) destination {
	if to, ok := p.stubs.Load(addr); ok {
		return to.(destination)
	}
	to := p.follow(addr)
	p.stubs.Store(addr, to)
	return to
}

func (p *Program) importAt(slot uint64) destination {
	return destination{imported: p.imported[p.Image.ImportAt(slot).Name], slot: slot, entry: nowhere, stub: true}
}

func (p *Program) follow(addr uint64) destination {
	if p.Image.ImportAt(addr) != nil {
		return p.importAt(addr)
	}
	section := p.Image.Section(addr &^ p.Machine.ModeBit)
	switch {
	case section == nil || section.Kind > image.Stubs:
		return destination{entry: nowhere}
	case section.Kind == image.Stubs:
		return p.runStub(addr, maxStub)
	case p.unwindAt(addr) == nil && p.Image.SymbolAt(addr) == nil:
		// Some linkers put stubs among the functions.
		if to := p.runStub(addr, 1); to.imported != nil {
			return to
		}
	}
	return destination{entry: addr}
}

// runStub interprets code up to its indirect jump.
func (p *Program) runStub(addr uint64, limit int) destination {
	var regs registers
	regs.enter(p)
	if base := p.Machine.GOTBase; base != ir.None {
		regs.set(base, abstract{kind: address, n: int64(p.Image.GOT)})
	}
	for range limit {
		code, next, ok := p.Machine.Lift(nil, addr)
		if !ok {
			break
		}
		for i := range code {
			in := &code[i]
			if in.Op != ir.Jump {
				regs.step(in)
				continue
			}
			to := regs.get(in.A)
			if in.A == ir.None {
				to = abstract{kind: address, n: in.Imm}
			}
			switch {
			case to.kind == importAddr:
				return p.importAt(uint64(to.n))
			case !to.constant():
				return destination{entry: nowhere}
			case p.isCode(uint64(to.n)) && in.A != ir.None && (to.kind == number || !p.Image.Relocatable):
				// No relocation names the target, so the slot holds a resolver that picks it.
				return destination{entry: nowhere}
			case p.isCode(uint64(to.n)):
				return destination{entry: uint64(to.n), stub: true}
			}
			next = uint64(to.n)
		}
		addr = next
	}
	return destination{entry: nowhere}
}

func (p *Program) isCode(addr uint64) bool {
	section := p.Image.Section(addr &^ p.Machine.ModeBit)
	return section != nil && section.Kind == image.Code
}
