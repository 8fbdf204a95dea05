// Package model holds what the phases of flow share: the program, its functions, their decoded
// bodies and their SSA form.
//
//   - An entry is the address at which a function starts. On ARM it includes the mode bit.
//   - A Loc is the place of an argument or a result: a register, or a stack slot.
//   - A Value is one definition in SSA form, and its Node says how it is computed.
//   - A frame offset counts from the stack pointer on entry.
//
// Each field has one writer. Discovery writes Body, ssa writes Nodes, Calls, Exits, Objects and
// the first part of Summary, and signature writes the rest. Stages after flow only read.
package model

import (
	"bytes"
	"context"
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// Program is the code of an image.
type Program struct {
	Image        *image.Image
	Machine      *ir.Machine
	Profile      *profile.Profile
	Cxx          *cxx.Program    // nil unless the image shows signs of C++
	Functions    []*Function     // by address
	Imports      []*Function     // by name
	Recognised   []*ctype.Global // nameless data whose type a library fixes, such as a method table
	Instructions int
	// GlobalPointer is the value of the machine's register of that name, or 0 if it is not known.
	GlobalPointer uint64
	Warnings      []ctype.Warning

	// Devices are the blocks of registers that firmware uses and no profile declares, in order.
	Devices []Span

	ByEntry map[uint64]*Function
	ByName  map[string]*Function // the imports
	// Resolve looks through the stub at an address, if there is one. Discovery sets it.
	Resolve  func(addr uint64) Destination
	BottomUp []*Function  // callees first
	Precedes *graph.Graph // over BottomUp: from the earlier end of each call to the later

	declared map[uint64]*profile.Function // by address
	absolute map[uint64]bool              // the addresses that relocations put in code
	marked   map[uint64]bool              // by MarkAddress
}

// CalleesFirst calls work for every function in parallel. If it looks only at the function and
// its callees, the effect is that of going through BottomUp.
func (p *Program) CalleesFirst(ctx context.Context, pool parallel.Pool, phase string, work func(worker int, f *Function)) error {
	return pool.InOrder(ctx, phase, p.Precedes, func(worker int, rank int32) { work(worker, p.BottomUp[rank]) })
}

// Warn adds a warning about an address, or about the whole file if that is 0.
func (p *Program) Warn(addr uint64, format string, args ...any) {
	p.Warnings = append(p.Warnings, ctype.Warning{Address: addr, Message: fmt.Sprintf(format, args...)})
}

// Address is where a function starts, without the mode bit.
func (p *Program) Address(f *Function) uint64 { return f.Entry &^ p.Machine.ModeBit }

// FunctionAt returns the function or import that a code address or an import slot stands for.
func (p *Program) FunctionAt(addr uint64) *Function {
	if f := p.ByEntry[addr]; f != nil {
		return f
	}
	if to := p.Resolve(addr); to.Imported != nil {
		return to.Imported
	} else if to.Entry != addr {
		return p.ByEntry[to.Entry]
	}
	return nil
}

// Import returns the function that stands for an imported symbol.
func (p *Program) Import(name string) *Function { return p.ByName[name] }

// Location spells a location as ctype.Param does.
func (p *Program) Location(l Loc) string {
	if l.OnStack() {
		return fmt.Sprintf("stack+%d", l.Offset())
	}
	return p.Machine.Names[l]
}

// maxString bounds the search for the end of a string.
const maxString = 1 << 16

// StringAt returns the text at an address, if constant data there reads as a C string.
func (p *Program) StringAt(addr uint64) (text []byte, ok bool) {
	data := p.Image.Bytes(addr)
	end := bytes.IndexByte(data[:min(len(data), maxString)], 0)
	if end < 0 {
		return nil, false
	}
	for _, c := range data[:end] {
		if c < ' ' && (c < '\a' || c > '\r') && c != 0x1b || c == 0x7f {
			return nil, false
		}
	}
	return data[:end], len(bytes.ToValidUTF8(data[:end], nil)) == end
}

// Destination is where a call really goes.
type Destination struct {
	Imported *Function
	Slot     uint64 // of the import
	Entry    uint64 // of a function of the image; Nowhere if there is none
	Stub     bool
}

// Nowhere is no entry. Zero would not do: firmware has a function there.
const Nowhere = ^uint64(0)

// ImportAt is the destination of a call through an import slot.
func (p *Program) ImportAt(slot uint64) Destination {
	return Destination{Imported: p.ByName[p.Image.ImportAt(slot).Name], Slot: slot, Entry: Nowhere, Stub: true}
}

// IsCode reports whether an address is in a section of functions.
func (p *Program) IsCode(addr uint64) bool {
	section := p.Image.Section(addr &^ p.Machine.ModeBit)
	return section != nil && section.Kind == image.Code
}

// Declaration is what a user declared of the function at entry, by address or by name. The
// built-in profile does not apply: a program may well have a function of its own called error.
func (p *Program) Declaration(entry uint64) *profile.Function {
	if p.declared == nil {
		p.declared = map[uint64]*profile.Function{}
		byName := map[string]*profile.Function{}
		for _, f := range p.Profile.Declared().Functions {
			known := p.Profile.Function(f.Name)
			if known == nil || known.Function != f {
				known = &profile.Function{Function: f}
			}
			if f.HasAddress {
				p.declared[f.Address] = known
			} else {
				byName[f.Name] = known
			}
		}
		for _, s := range p.Image.Symbols {
			if at := s.Addr &^ p.Machine.ModeBit; s.Func && byName[s.Name] != nil && p.declared[at] == nil {
				p.declared[at] = byName[s.Name]
			}
		}
	}
	return p.declared[entry&^p.Machine.ModeBit]
}
