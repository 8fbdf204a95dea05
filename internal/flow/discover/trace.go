package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// tracer interprets a short function that has one path.
type tracer struct {
	*helpers
	depth int
	regs  abstract.Registers
	slots []slot
	code  []ir.Inst // without no-ops, jumps and the return

	returns           bool   // otherwise the last of code is a tail call
	ownLink           bool   // it returns through another register than functions do
	retpoline         bool   // it calls a label of its own, to replace the return address
	jumpsTo           ir.Reg // it only goes to the address that this register had on entry
	cookie            ir.Reg // it holds the security cookie
	checked           ir.Reg // it was compared with that
	calls, stores     int
	loadsTo, storesTo int64 // how far into its caller's frame it reads and writes

	// The rest describes the code before its first call.
	written, saved   ir.RegSet
	unread           ir.RegSet // integer registers and flags whose latest value nothing reads
	breaksConvention bool      // it reads what is no argument, or changes what it must preserve
}

// slot is a word of the stack whose content is known.
type slot struct {
	offset int64
	value  abstract.Value
}

func entryValue(r ir.Reg) abstract.Value {
	return abstract.Value{Kind: abstract.EntryValue, N: int64(r)}
}

// returnAddress stands for the address that a call pushes.
var returnAddress = entryValue(ir.None)

// longestHelper is the most instructions in a helper.
const longestHelper = 48

// run reports whether the function has one path, which it followed to its end.
func (t *tracer) run(addr uint64) bool {
	m := t.p.Machine
	t.regs.Enter(t.p, addr)
	for r := ir.None + 1; r < ir.Flags; r++ {
		if r != m.StackPointer {
			t.regs.Set(r, entryValue(r))
		}
	}
	t.slots = append(make([]slot, 0, 8), slot{0, returnAddress})
	buffer := make([]ir.Inst, 0, 8)
	for range longestHelper {
		code, next, ok := m.Lift(buffer, addr)
		if !ok {
			return false
		}
		for _, in := range code {
			switch in.Op {
			case ir.Nop:
			case ir.Trap:
				return false
			case ir.Branch:
				if t.checked == ir.None {
					return false
				}
			case ir.Return:
				t.ownLink = in.A != ir.None
				return in.Imm == 0 && t.ret()
			case ir.Call:
				next = t.call(in, next)
			case ir.Jump:
				if next, ok = t.jump(in); !ok {
					return t.tailCall(in)
				}
			default:
				t.step(in)
			}
		}
		addr = next
	}
	return false
}

func (t *tracer) content(offset int64) abstract.Value {
	for _, s := range slices.Backward(t.slots) {
		if s.offset == offset {
			return s.value
		}
	}
	return abstract.Value{}
}

// ret reports whether it is known where a return goes.
func (t *tracer) ret() bool {
	to := t.content(t.regs.StackPointer())
	if t.returns = t.p.Machine.ReturnAddress == 0 || to == returnAddress; t.returns {
		return true
	}
	if t.retpoline && to.Kind == abstract.EntryValue {
		t.jumpsTo = ir.Reg(to.N)
	}
	return t.jumpsTo != ir.None
}

// longestTrap bounds the loop in which a retpoline catches speculation, in bytes.
const longestTrap = 16

// isRetpoline reports whether a call is the first instruction of a retpoline, and so no call at all.
func (d *decoder) isRetpoline(call *ir.Inst) bool {
	if call.Addr != d.entry || call.A != ir.None || uint64(call.Imm)-d.entry > 2*longestTrap {
		return false
	}
	t := tracer{helpers: d.helpers}
	return t.run(d.entry) && t.retpoline
}

// call returns the address at which the trace goes on.
func (t *tracer) call(in ir.Inst, next uint64) uint64 {
	m, target := t.p.Machine, uint64(in.Imm)
	if in.A == ir.None && m.ReturnAddress > 0 && len(t.code) == 0 && target-next-1 < longestTrap {
		t.retpoline = true
		t.step(moveStack(m, -int64(m.ReturnAddress)))
		return target
	}
	t.observe(&in)
	t.code = append(t.code, in)
	// The epilogue of a frame with a cookie calls the check. Nothing else calls before it has a frame.
	if in.A == ir.None && t.regs.StackPointer() == 0 && t.isCookieCheck(target) {
		return next
	}
	t.calls++
	t.regs.Call(0)
	return next
}

func (t *tracer) isCookieCheck(addr uint64) bool {
	to := t.p.Resolve(addr)
	if t.p.Image.Cookie == 0 || t.depth+1 >= maxNesting || !t.p.IsCode(to.Entry) {
		return false
	}
	callee := tracer{helpers: t.helpers, depth: maxNesting - 1}
	return callee.run(to.Entry) && callee.checked != ir.None
}

// jump returns where the trace goes on, if the jump leads to another helper.
func (t *tracer) jump(in ir.Inst) (next uint64, ok bool) {
	if target := t.regs.Get(in.A); target.Kind == abstract.Address {
		in.Imm = target.N
	} else if in.A != ir.None {
		return 0, false
	}
	const longestSkip = 32 // RISC-V's save helpers share their code, and jump over each other's entries
	if t.p.Machine.ABI == ir.RISCV && t.regs.StackPointer() != 0 && uint64(in.Imm)-in.Addr < longestSkip {
		return uint64(in.Imm), true
	}
	to := t.p.Resolve(uint64(in.Imm))
	t.depth++
	kind := t.recognise(to, min(t.depth, maxNesting)).kind
	return to.Entry, to.Imported == nil && kind != ordinary && (kind != empty || t.checked != ir.None)
}

// tailCall ends the trace at a jump, and reports whether that leaves the function.
func (t *tracer) tailCall(in ir.Inst) bool {
	if in.A == ir.None {
		u := t.p.Image.UnwindOver(uint64(in.Imm))
		if u != nil && u.Start != uint64(in.Imm) {
			return false
		}
	}
	onlyLoads := !slices.ContainsFunc(t.code, func(in ir.Inst) bool { return in.Dst < ir.Temp })
	if to := t.regs.Get(in.A); to.Kind == abstract.EntryValue && onlyLoads && !t.p.Machine.AnyIntArgs().Has(ir.Reg(to.N)) {
		t.jumpsTo = ir.Reg(to.N)
	}
	in.Op = ir.Call
	t.observe(&in)
	t.code = append(t.code, in)
	return true
}

func (t *tracer) step(in ir.Inst) {
	var at abstract.Value
	if in.Op == ir.Load || in.Op == ir.Store {
		at = t.regs.Effective(&in)
	}
	if in.Op == ir.Compare && t.cookie != ir.None && in.B == t.cookie {
		t.checked = in.A
	}
	if in.Op == ir.Load && at.Constant() && at.N != 0 && t.p.Wrap(at.N) == t.p.Image.Cookie {
		t.cookie = in.Dst
	} else if in.Dst == t.cookie {
		t.cookie = ir.None
	}
	t.observe(&in)
	if in.Op == ir.Store {
		t.stores++
	}
	if in.Op == ir.Store && at.Kind == abstract.FrameAddr {
		t.slots = append(t.slots, slot{at.N, t.regs.Get(in.C)})
	}
	t.regs.Step(&in)
	if in.Op == ir.Load && at.Kind == abstract.FrameAddr && in.Dst != t.p.Machine.StackPointer {
		t.regs.Set(in.Dst, t.content(at.N))
	}
	t.code = append(t.code, in)
}

// observe compares an operation with what the calling convention allows.
func (t *tracer) observe(in *ir.Inst) {
	m := t.p.Machine
	if !t.outlines {
		return
	}
	var at abstract.Value
	if in.Op == ir.Load || in.Op == ir.Store {
		at = t.regs.Effective(in)
	} else if t.calls == 0 && in.Dst != m.StackPointer && in.A == m.StackPointer && t.regs.StackPointer() == 0 {
		t.breaksConvention = true // it takes an address in its caller's frame
	}
	inFrame := at.Kind == abstract.FrameAddr
	if end := at.N + int64(in.Size); inFrame && in.Op == ir.Store {
		t.storesTo = max(t.storesTo, end)
	} else if inFrame {
		t.loadsTo = max(t.loadsTo, end)
	}
	if t.calls > 0 { // the callee may be outlined too, and so define any register
		return
	}
	reads := ir.SetOf(in.A, in.B, in.C)
	if in.Op == ir.Store && inFrame && at.N < 0 {
		t.saved.Add(in.C)
		reads = ir.SetOf(in.A, in.B)
	}
	if model.ReadsFlags(in) {
		reads.Add(ir.Flags)
	}
	t.unread = t.unread.Minus(reads)
	t.unread.Remove(in.C)
	for r := range reads.Minus(t.written).All {
		t.breaksConvention = t.breaksConvention || !t.mayRead(r)
	}
	if t.mustPreserve(in.Dst) && in.Dst != m.StackPointer && !t.saved.Has(in.Dst) {
		t.breaksConvention = true
	}
	if t.isInteger(in.Dst) && in.Dst != m.StackPointer {
		t.unread.Add(in.Dst)
	}
	t.written.Add(in.Dst)
}

// isInteger reports whether a register is a general one, or the flags. Lifters number the vector
// registers after those.
func (t *tracer) isInteger(r ir.Reg) bool {
	return r == ir.Flags || r != ir.None && r < t.p.Machine.FloatArgs[0]
}

func (t *tracer) mustPreserve(r ir.Reg) bool {
	return r != ir.None && r < ir.Flags && !t.p.Machine.Volatile.Has(r)
}

// mayRead reports whether a function may read what a register holds on entry. It seems to read a
// vector register whenever it writes a part of one.
func (t *tracer) mayRead(r ir.Reg) bool {
	m := t.p.Machine
	if !t.isInteger(r) {
		return !t.mustPreserve(r) || t.saved.Has(r)
	}
	return m.AnyIntArgs().Union(t.reserved).Union(ir.SetOf(m.StackPointer, m.Link, m.ResultPointer)).Has(r)
}
