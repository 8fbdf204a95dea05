package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// leavesTo reports whether a jump to addr is a tail call.
func (d *decoder) leavesTo(addr uint64) bool {
	at := addr &^ d.p.Machine.ModeBit
	switch inside := at >= d.home.Start && at < d.home.End; {
	case addr == d.entry:
		return false
	case inside && d.exact:
		return false
	case !d.p.IsCode(addr) || d.starts[addr] != nil:
		return true
	case d.p.Image.UnwindOver(addr) != nil:
		return false
	case inside && d.followsEpilogue() && d.makesFrame(addr):
		return true
	case inside: // a function that sets up its frame late has branched before that
		return d.queued == 1 && len(d.Code) > 0 && d.regs.StackPointer() == 0 && d.setsFramePointer(addr)
	case d.regs.StackPointer() != 0: // a jump to a function that does not return may leave the frame in place
		return d.setsFramePointer(addr)
	}
	// Windows gives a leaf function no unwind range, and musl gives none to any of its own.
	// Elsewhere every function has one, or none has.
	return !d.exact || d.p.Image.Target.OS == "windows" || d.p.Image.Static
}

// followsEpilogue reports whether the latest operations have given up a frame, on a processor with
// a link register. No function builds a second one.
func (d *decoder) followsEpilogue() bool {
	const nearby = 4
	m := d.p.Machine
	pops := func(in ir.Inst) bool { return in.Op == ir.Add && in.Dst == m.StackPointer && in.Imm > 0 }
	return m.Link != ir.None && d.regs.StackPointer() == 0 && slices.ContainsFunc(d.Code[max(len(d.Code)-nearby, 0):], pops)
}

// makesFrame reports whether the code at addr lowers the stack pointer within its first instructions.
func (d *decoder) makesFrame(addr uint64) bool {
	const first = 4 // position-independent MIPS code takes three to set $gp
	m := d.p.Machine
	var code []ir.Inst
	for range first {
		code, addr, _ = m.Lift(code, addr)
	}
	for _, in := range code {
		if in.Op >= ir.Jump || in.Dst == m.StackPointer {
			return in.Op == ir.Add && in.Imm < 0 || in.Op == ir.Sub && in.Imm > 0
		}
	}
	return false
}

// jumpsToNextFunction reports whether a jump with no frame goes to a function that nothing else leads to.
// One that skips only padding does, since within a function the code would have run on. In a static
// program, whose C library has many thin wrappers, so does one to a prologue.
func (d *decoder) jumpsToNextFunction(jump *ir.Inst) bool {
	const mostPadding, latestPaths = 64, 64
	m, mode, target := d.p.Image, d.p.Machine.ModeBit, uint64(jump.Imm)
	isClose := target-jump.Addr <= mostPadding
	if d.exact || d.regs.StackPointer() != 0 || target <= jump.Addr || !isClose && !m.Static || m.Format == "pe" {
		return false
	}
	isDecoded := d.index.has(target)
	isQueued := slices.ContainsFunc(d.paths[max(len(d.paths)-latestPaths, 0):], func(p path) bool { return p.addr == target })
	code, next, _ := d.p.Machine.Lift(nil, jump.Addr)
	if isDecoded || isQueued || slices.ContainsFunc(code, func(in ir.Inst) bool { return in.Op == ir.Branch }) {
		return false
	}
	return isClose && d.skipPadding(next&^mode, target&^mode, target&mode) == target&^mode || m.Static && d.growsStack(target)
}

// growsStack reports whether one of the first instructions at an address lowers the stack pointer.
func (d *decoder) growsStack(addr uint64) bool {
	const soon = 4 // MIPS sets its global pointer first
	var regs abstract.Registers
	regs.Enter(d.p, addr)
	for range soon {
		code, next, ok := d.p.Machine.Lift(nil, addr)
		for i := range code {
			if regs.Step(&code[i]); code[i].Op >= ir.Jump {
				return false
			}
		}
		if addr = next; !ok || regs.StackPointer() != 0 {
			break
		}
	}
	return regs.StackPointer() < 0
}

// tailCall emits a direct jump to another function.
func (d *decoder) tailCall(from, to uint64, certain bool) {
	d.leave(ir.Inst{Addr: from, Op: ir.Call, Imm: int64(to)}, certain)
}

// leave emits a jump to another function as a call and a return.
func (d *decoder) leave(call ir.Inst, certain bool) {
	call.Op, call.Attr = ir.Call, model.TailCall
	switch h := d.helperOf(&call); h.kind {
	case returner:
		d.emit(ir.Inst{Addr: call.Addr, Op: ir.Return})
		return
	case inlined:
		d.expandJump(call.Addr, h)
		return
	case dispatcher:
		call.A, call.Imm = h.target, 0
	}
	d.call(&call, certain)
	d.Code = append(d.Code, call, ir.Inst{Addr: call.Addr, Op: ir.Return, Attr: model.TailCall})
}

// call settles where a call goes, and reports whether it can return.
func (d *decoder) call(in *ir.Inst, certain bool) (returns bool) {
	var to model.Destination
	// The register may hold something else on another path. Where most calls go through
	// registers, this path's target is taken on trust, and ssa checks it against the others.
	mayDiffer := in.A != ir.None && in.A < ir.Temp && (in.Attr&model.TailCall == 0 || d.queued > 1)
	switch target := d.regs.Get(in.A); {
	case in.A == ir.None:
		to = d.p.Resolve(uint64(in.Imm))
		isWeak := in.Imm == 0 && d.p.Image.Format != "raw" // a linker sends a call to an undefined weak symbol there
		d.senseless = d.senseless || !isWeak && d.p.Image.Section(uint64(in.Imm)) == nil
	case mayDiffer && d.p.Machine.EntryAddress == ir.None:
		return true
	case target.Kind == abstract.ImportAddr:
		to = d.p.ImportAt(uint64(target.N))
	case target.Kind == abstract.Address:
		to = d.p.Resolve(d.p.Wrap(target.N))
		to.Stub = true
	default:
		return true
	}
	if mayDiffer {
		in.B = in.A
	}
	in.A, in.Imm = ir.None, int64(to.Entry)
	if to.Stub {
		in.Attr |= model.ViaStub
	}
	if to.Imported != nil {
		in.Imm, in.Attr = int64(to.Slot), in.Attr|model.ToImport
		return !to.Imported.NoReturn
	}
	if to.Entry != model.Nowhere {
		d.Callees = append(d.Callees, to.Entry)
		if certain || to.Stub {
			d.Called = append(d.Called, to.Entry)
		}
	}
	callee := d.starts[to.Entry]
	return callee == nil || !callee.NoReturn
}

// land adds the edge from a call to its landing pad, if it has one.
func (d *decoder) land(addr, next uint64) {
	for _, pad := range d.pads {
		if next > pad.Start && next <= pad.End {
			d.emit(ir.Inst{Addr: addr, Op: ir.Branch, Imm: int64(pad.Pad)})
			before := len(d.paths)
			if d.queue(pad.Pad, true); len(d.paths) > before {
				d.paths[before].pad = true
			}
			return
		}
	}
}
