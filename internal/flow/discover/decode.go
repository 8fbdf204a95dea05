package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// maxOperations bounds one function. The largest that compilers emit are a tenth of it.
const maxOperations = 1 << 22

// decoder follows the paths of one function. Each path carries the abstract state with which it
// was first reached, which is enough for jump tables and the depth of the stack.
type decoder struct {
	*discovery
	*model.Body
	signs
	regs   abstract.Registers
	entry  uint64
	home   model.Span // the unwind range, or all the room up to the next function
	exact  bool       // home is an unwind range
	pads   []image.LandingPad
	index  codeIndex
	tables map[int32][]uint64
	paths  []path
	saved  []abstract.Binding
	inline []model.Span // the jump tables and literals that lie in the code
	guard  guard
	queued int // paths so far; a linker's veneer has just one

	expansions int // of helpers, in the current instruction

	// Buffers that one function after another reuses.
	buffer         []ir.Inst
	blocks         []model.Block
	edges, blockAt []int32
}

// path is code that is still to be decoded.
type path struct {
	addr        uint64
	first, last int32 // its state, in decoder.saved, which is a stack as paths is
	guard       guard
	branch      bool // reached by a conditional jump
	pad         bool
}

// tryDecode decodes a function. If that fails, its body is that of bytes which are no instruction.
func (d *decoder) tryDecode(entry uint64) (body *model.Body, _ signs) {
	if d.exhausted() || parallel.Try(func() { body = d.decode(entry) }) != nil {
		return &model.Body{Blocks: []model.Block{{}}, Undecodable: 1}, signs{}
	}
	return body, d.signs
}

func (d *decoder) decode(entry uint64) *model.Body {
	d.Body, d.entry, d.tables, d.guard, d.saved = &model.Body{Code: d.buffer[:0]}, entry, nil, guard{}, d.saved[:0]
	d.home, d.exact, d.pads = d.room(entry)
	d.index.reset(d.home)
	d.regs.Enter(d.p, entry)
	d.paths, d.inline, d.queued, d.signs = d.paths[:0], d.inline[:0], 0, signs{roomEnd: d.home.End}
	d.queue(entry, false)
	for len(d.paths) > 0 {
		next := d.paths[len(d.paths)-1]
		d.paths, d.saved = d.paths[:len(d.paths)-1], d.saved[:next.last]
		if !d.index.has(next.addr) {
			d.regs.Restore(d.saved[next.first:])
			d.guard = next.guard
			d.follow(next)
		}
	}
	d.budget.Add(-int64(len(d.Code)))
	d.buffer, d.Code = d.Code, slices.Clone(d.Code)
	d.checkEntry()
	d.splitBlocks()
	threadBranches(d.Body)
	d.Spans = mergeSpans(append(d.Spans, d.inline...))
	for _, list := range []*[]uint64{&d.Callees, &d.Called, &d.Taken} {
		slices.Sort(*list)
		*list = slices.Compact(*list)
	}
	return d.Body
}

func (d *decoder) queue(addr uint64, branch bool) {
	d.queued++
	const shortBranch = 256 // a longer one with no frame may be a tail call
	from := d.entry
	if len(d.Code) > 0 {
		from = d.Code[len(d.Code)-1].Addr
	}
	if addr < d.home.End && (d.regs.StackPointer() != 0 || branch && addr-from < shortBranch) {
		d.farthest = max(d.farthest, addr&^d.p.Machine.ModeBit)
	}
	if d.index.has(addr) {
		return
	}
	first := len(d.saved)
	d.saved = d.regs.Save(d.saved)
	// All the cases of a jump table have one state.
	if n := len(d.paths); n > 0 && int(d.paths[n-1].last) == first && slices.Equal(d.saved[d.paths[n-1].first:first], d.saved[first:]) {
		first, d.saved = int(d.paths[n-1].first), d.saved[:first]
	}
	d.paths = append(d.paths, path{addr: addr, first: int32(first), last: int32(len(d.saved)), guard: d.guard, branch: branch})
}

func (d *decoder) emit(in ir.Inst) { d.Code = append(d.Code, in) }

// follow decodes from an address until control leaves or meets decoded code.
func (d *decoder) follow(from path) {
	addr, mode := from.addr, d.p.Machine.ModeBit
	d.index.set(addr, len(d.Code))
	d.expansions = 0
	if d.leavesTo(addr) {
		d.tailCall(addr, addr, !from.branch)
		return
	}
	if from.pad {
		for _, r := range d.p.Machine.IntResults {
			d.emit(ir.Inst{Addr: addr, Op: ir.Clobber, Dst: r, Size: uint8(d.p.Machine.PointerSize)})
		}
	}
	limit := d.limitFrom(addr)
	defer func() { d.Spans = append(d.Spans, model.Span{Start: from.addr &^ mode, End: addr &^ mode}) }()
	// A call may be to a function that is not known never to return, so anything may follow it.
	for afterCall := false; ; {
		first := len(d.Code)
		code, next, ok := d.p.Machine.Lift(d.Code, addr)
		if d.TooLong = first > maxOperations; !ok && !afterCall {
			d.Undecodable++
		}
		if !ok || d.TooLong || afterCall && d.isTable(addr&^mode) {
			d.emit(ir.Inst{Addr: addr, Op: ir.Trap})
			return
		}
		d.Code, d.expansions = code, 0
		d.Instructions++
		if !filler(code[first:]) {
			afterCall = code[len(code)-1].Op == ir.Call
		}
		goesOn := d.interpret(first, next)
		last := addr
		if addr = next; !goesOn {
			return
		}
		if d.index.has(addr) {
			d.emit(ir.Inst{Addr: last, Op: ir.Jump, Imm: int64(addr)})
			return
		}
		if addr&^mode >= limit && (d.continuesAt(addr) || !afterCall && d.isUnlistedRest(addr)) {
			limit = d.limitFrom(addr)
		}
		inOwnRange := d.exact && limit == d.home.End
		if addr&^mode >= limit || !inOwnRange && d.starts[addr] != nil {
			d.runOut(last, addr, afterCall)
			return
		}
		d.index.set(addr, len(d.Code))
	}
}

// runOut ends a path that has come to the end of its function, after the instruction at last.
func (d *decoder) runOut(last, addr uint64, afterCall bool) {
	runsIntoStart := !afterCall && d.starts[addr] != nil
	if runsIntoStart {
		d.runsInto, d.keepsFrame = addr, d.regs.StackPointer() != 0
	}
	if runsIntoStart && !d.keepsFrame {
		d.tailCall(last, addr, false)
	} else {
		d.emit(ir.Inst{Addr: last, Op: ir.Trap})
	}
}

// isUnlistedRest reports whether code may go on at addr, past the end of an unwind range. On
// Windows, what follows an epilogue has no frame and so needs no range.
func (d *discovery) isUnlistedRest(addr uint64) bool {
	return d.p.Image.Target.OS == "windows" && d.p.IsCode(addr) && d.p.Image.UnwindOver(addr) == nil && d.starts[addr] == nil
}

// continuesAt reports whether the unwind range that starts at addr is more of the one before it.
func (d *discovery) continuesAt(addr uint64) bool {
	u := d.p.Image.UnwindAt(addr)
	return u != nil && (u.Continues || d.rest[addr]) && d.starts[addr] == nil
}

// limitFrom is how far code can run on from addr.
func (d *decoder) limitFrom(addr uint64) uint64 {
	at := addr &^ d.p.Machine.ModeBit
	if d.exact && at >= d.home.Start && at < d.home.End {
		return d.home.End
	}
	if u := d.p.Image.UnwindOver(addr); u != nil {
		d.intrudes = d.intrudes || d.starts[u.Start] != nil && u.Start != d.entry
		if len(u.Pads) > 0 && !slices.Contains(d.pads, u.Pads[0]) {
			d.pads = append(slices.Clip(d.pads), u.Pads...)
		}
		return u.End &^ d.p.Machine.ModeBit
	}
	if section := d.p.Image.Section(at); section != nil {
		return section.Addr + section.Size
	}
	return at
}

// interpret runs the operations of one instruction, and reports whether control reaches next.
func (d *decoder) interpret(first int, next uint64) bool {
	for i := first; i < len(d.Code); i++ {
		in := &d.Code[i]
		switch in.Op {
		case ir.Trap:
			d.Code = d.Code[:i+1]
			return false
		case ir.Return:
			d.borrowsFrame = d.borrowsFrame || d.regs.StackPointer() > 0
			d.Pops, d.Code = max(d.Pops, in.Imm), d.Code[:i+1]
			return false
		case ir.Branch:
			d.branch(in)
		case ir.Jump:
			d.Code = d.Code[:i+1]
			d.jump(int32(i))
			return false
		case ir.Call:
			if d.expandCall(i) {
				i-- // what replaced it comes next
				continue
			}
			returns, addr := d.call(in, true), in.Addr
			d.borrowsFrame = d.borrowsFrame || d.losesReturnAddress(in)
			d.regs.Call(0)
			d.land(addr, next)
			if !returns {
				d.emit(ir.Inst{Addr: addr, Op: ir.Trap})
			}
			return returns
		default:
			d.observe(in)
		}
	}
	return true
}

// observe applies an operation that does not change the flow of control.
func (d *decoder) observe(in *ir.Inst) {
	if in.Op == ir.Load && in.B == ir.None {
		if at := d.regs.Effective(in); at.Kind == abstract.Address && d.p.IsCode(uint64(at.N)) {
			d.inline = append(d.inline, model.Span{Start: uint64(at.N), End: uint64(at.N) + uint64(in.Size)}) // a literal
		}
	}
	d.borrowsFrame = d.borrowsFrame || d.losesReturnAddress(in)
	d.savedLink = d.savedLink || in.A == d.p.Machine.Link || in.C == d.p.Machine.Link
	d.guard.observe(in, &d.regs)
	d.dropOffset(in)
	a := d.regs.Step(in)
	if table := d.p.Wrap(a.N); in.Op == ir.Load && a.Kind == abstract.TableEntry && a.Size == 1 && d.p.IsCode(table) {
		d.inline = append(d.inline, model.Span{Start: table, End: table + uint64(a.Count)}) // the first table of a sparse switch
	}
	if a.Constant() && d.p.IsCode(uint64(a.N)) && d.mayBeFunction(in, a) {
		d.Taken = append(d.Taken, uint64(a.N))
	}
}

// dropOffset takes back a number that was taken for a code address, once it is added to an address.
// A static program for ARM starts so low that many distances lie in its code.
//
//	ldr r3, =0x9ad38
//	add r3, pc, r3
func (d *decoder) dropOffset(in *ir.Inst) {
	const latest = 32
	if in.B == ir.None || len(d.Taken) == 0 || in.Op != ir.Add && in.Op != ir.Load && in.Op != ir.Lea {
		return
	}
	base, offset := d.regs.Get(in.A), d.regs.Get(in.B)
	if base.Kind == abstract.Number {
		base, offset = offset, base
	}
	if base.Kind == abstract.Address && offset.Kind == abstract.Number {
		first := max(len(d.Taken)-latest, 0)
		d.Taken = d.Taken[:first+len(slices.DeleteFunc(d.Taken[first:], func(addr uint64) bool { return addr == uint64(offset.N) }))]
	}
}

// mayBeFunction reports whether a constant that lies in code may be meant as its address.
func (d *decoder) mayBeFunction(in *ir.Inst, a abstract.Value) bool {
	if in.Dst == d.p.Machine.GlobalPointer { // its distance from the function, on the way to its value
		return false
	}
	if shift := d.p.Machine.UpperShift; shift != 0 && a.N%(1<<shift) == 0 && in.Op != ir.Add {
		return false // the upper part of an address
	}
	if in.Dst == d.p.Machine.EntryAddress && in.Dst != ir.None {
		return false // it is only called
	}
	if a.Kind == abstract.Address {
		// A lone Address can be a page or the program counter, on the way to something else.
		return in.Op != ir.Address || d.p.Machine.Link == ir.None
	}
	// In a raw image all data counts as code, and half of its addresses are odd.
	changesMode := (uint64(a.N)^d.entry)&d.p.Machine.ModeBit != 0
	return d.p.IsAbsolute(a.N) && (!changesMode || d.p.Image.Format != "raw")
}

func (d *decoder) jump(i int32) {
	in := d.Code[i]
	target := d.regs.Get(in.A)
	if in.A == ir.None {
		if d.leavesTo(uint64(in.Imm)) || d.jumpsToNextFunction(&in) {
			d.Code = d.Code[:i]
			d.tailCall(in.Addr, uint64(in.Imm), true)
		} else {
			d.queue(uint64(in.Imm), false)
		}
		return
	}
	if cases := d.readTable(target); len(cases) > 0 {
		if d.tables == nil {
			d.tables = map[int32][]uint64{}
		}
		d.tables[i] = cases
		for _, addr := range cases {
			d.queue(addr, true)
		}
		return
	}
	if d.regs.StackPointer() == 0 {
		d.Code = d.Code[:i]
		d.leave(in, true)
	}
}
