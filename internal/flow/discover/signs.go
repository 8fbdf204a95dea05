package discover

import (
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// signs are what decoding shows of whether an address begins a function.
type signs struct {
	intrudes   bool   // it jumps into the middle of another unwind range
	runsInto   uint64 // the start that it reaches without a jump, or 0
	keepsFrame bool   // it still has a frame there
	// borrowsFrame means that it uses a frame which it did not build, as a fragment does:
	//
	//	mov edi, [ebp-0x28]
	borrowsFrame bool
	// senseless means that it tests flags which nothing has set, goes to unmapped memory, or begins
	// with zeros or pointers.
	senseless   bool
	savedLink   bool // it has read the register that holds its return address
	entryLength int  // instructions before its first transfer of control

	tableSpans []model.Span // its jump tables
	roomEnd    uint64       // where the next start was when it was decoded
	// farthest is the last address in its room that it surely owns: it branches there, or jumps with a frame.
	farthest uint64
}

// isData reports whether decoded bytes are likelier to be data than code.
func isData(b *model.Body, s signs) bool {
	const word, mostArguments = 4, 1 << 10 // bytes that a return may pop
	return b.Undecodable > 0 || s.senseless || b.Pops%word != 0 || b.Pops > mostArguments
}

// checkEntry looks for signs in the operations up to the first transfer of control.
func (d *decoder) checkEntry() {
	m := d.p.Machine
	defined := m.Volatile.Union(ir.SetOf(ir.None, m.StackPointer, m.GlobalPointer))
	for _, other := range m.Others {
		defined = defined.Union(other.Volatile)
	}
	defined.Remove(ir.Flags)
	d.senseless = d.senseless || d.beginsWithData()
	frameless := true
	for i := range d.Code {
		in := &d.Code[i]
		d.senseless = d.senseless || model.ReadsFlags(in) && !defined.Has(ir.Flags)
		isAddress := in.Op == ir.Load || in.Op == ir.Store || in.Op == ir.Lea
		d.borrowsFrame = d.borrowsFrame || isAddress && in.Imm < 0 && !defined.Has(in.A)
		// Until it has stored something, a function has saved no register that it must preserve.
		frameless = frameless && in.Op != ir.Store && in.Dst != m.StackPointer
		d.borrowsFrame = d.borrowsFrame || frameless && in.Dst < ir.Flags && !defined.Has(in.Dst)
		if in.Op >= ir.Jump {
			return
		}
		if defined.Add(in.Dst); i == 0 || in.Addr != d.Code[i-1].Addr {
			d.entryLength++
		}
	}
}

// setsFramePointer reports whether the code at addr begins with the prologue of a frame:
//
//	push ebp
//	mov ebp, esp
func (d *decoder) setsFramePointer(addr uint64) bool {
	m := d.p.Machine
	push, next, _ := m.Lift(nil, addr)
	move, _, _ := m.Lift(nil, next)
	if len(move) != 1 || move[0].Op != ir.Copy || move[0].A != m.StackPointer {
		return false
	}
	return slices.ContainsFunc(push, func(in ir.Inst) bool { return in.Op == ir.Store && in.A == m.StackPointer && in.C == move[0].Dst })
}

// losesReturnAddress reports whether an operation of code with no frame destroys the return address,
// by a store over it or by a call that returns.
func (d *decoder) losesReturnAddress(in *ir.Inst) bool {
	m := d.p.Machine
	switch {
	case d.regs.StackPointer() != 0:
		return false
	case in.Op == ir.Store:
		return m.ReturnAddress > 0 && in.A == m.StackPointer && in.B == ir.None && in.Imm == 0
	}
	callee := d.starts[uint64(in.Imm)]
	return in.Op == ir.Call && m.Link != ir.None && !d.savedLink && in.A == ir.None && callee != nil && callee.returns.Load()
}

// beginsWithData reports whether one of the first instructions is all zeros, or starts within a
// relocated word. What follows a call does not count, because that may be a literal.
func (d *decoder) beginsWithData() bool {
	const operations = 64
	m, word := d.p.Image, uint64(d.p.Machine.PointerSize)
	zeros := 4
	if d.p.Machine.CodeAlign == 1 {
		zeros = 2
	}
	pointers := m.Pointers[sort.Search(len(m.Pointers), func(i int) bool { return m.Pointers[i].Addr+word > d.home.Start }):]
	for _, in := range d.Code[:min(len(d.Code), operations)] {
		at := in.Addr &^ d.p.Machine.ModeBit
		for len(pointers) > 0 && pointers[0].Addr+word <= at {
			pointers = pointers[1:]
		}
		inPointer := len(pointers) > 0 && pointers[0].Addr <= at
		isPause := in.Op == ir.Nop && at != d.home.Start // MIPS encodes its nop as zeros
		if bytes, ok := m.Uint(at, zeros); inPointer || ok && bytes == 0 && !isPause {
			return true
		}
		if in.Op >= ir.Jump && in.Op != ir.Branch {
			break
		}
	}
	return false
}
