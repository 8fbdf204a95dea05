package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// signs are what decoding shows of whether an address begins a function.
type signs struct {
	intrudes bool   // it jumps into the middle of another unwind range
	runsInto uint64 // the start that it reaches without a jump, or 0
	roomEnd  uint64 // where the next start was when it was decoded
	// farthest is the last address in its room that it surely owns: it branches there, or jumps with a frame.
	farthest uint64
	// borrowsFrame means that it uses a frame which it did not build, as a fragment does:
	//
	//	mov edi, [ebp-0x28]
	borrowsFrame bool
	// senseless means that it tests flags which nothing has set, or goes to unmapped memory.
	senseless bool
}

// isData reports whether decoded bytes are likelier to be data than code.
func isData(b *model.Body, s signs) bool { return b.Undecodable > 0 || s.senseless }

// checkEntry looks for signs in the operations up to the first transfer of control.
func (d *decoder) checkEntry() {
	m := d.p.Machine
	defined := m.Volatile.Union(ir.SetOf(ir.None, m.StackPointer))
	defined.Remove(ir.Flags)
	for i := range d.Code {
		in := &d.Code[i]
		d.senseless = d.senseless || model.ReadsFlags(in) && !defined.Has(ir.Flags)
		isAddress := in.Op == ir.Load || in.Op == ir.Store || in.Op == ir.Lea
		d.borrowsFrame = d.borrowsFrame || isAddress && in.Imm < 0 && !defined.Has(in.A)
		if in.Op >= ir.Jump {
			return
		}
		defined.Add(in.Dst)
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
