package discover

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// maxOperations bounds one function. The largest that compilers emit are a tenth of it.
const maxOperations = 1 << 22

// decoder follows the paths of one function. Each path carries the abstract state with which it
// was first reached, which is enough for jump tables and the depth of the stack.
type decoder struct {
	*discovery
	*model.Body
	regs   abstract.Registers
	entry  uint64
	home   model.Span // the unwind range, or all the room up to the next function
	exact  bool       // home is an unwind range
	pads   []image.LandingPad
	index  map[uint64]int32 // instruction address to position in code
	tables map[int32][]uint64
	paths  []path
	saved  []abstract.Binding
	guard  guard
	buffer []ir.Inst
	queued int // paths so far; a linker's veneer has just one
}

// path is code that is still to be decoded.
type path struct {
	addr        uint64
	first, last int32 // its state, in decoder.saved
	guard       guard
	branch      bool // reached by a conditional jump
	pad         bool
}

func (d *decoder) decode(entry uint64) *model.Body {
	const reusable = 1 << 10
	if d.index == nil || len(d.index) > reusable {
		d.index = map[uint64]int32{}
	}
	clear(d.index)
	d.Body, d.entry, d.tables, d.guard, d.saved = &model.Body{Code: d.buffer[:0]}, entry, nil, guard{}, d.saved[:0]
	d.home, d.exact, d.pads = d.room(entry)
	d.regs.Enter(d.p)
	d.paths, d.queued = d.paths[:0], 0
	d.queue(entry, false)
	for len(d.paths) > 0 {
		next := d.paths[len(d.paths)-1]
		d.paths = d.paths[:len(d.paths)-1]
		if _, seen := d.index[next.addr]; !seen {
			d.regs.Restore(d.saved[next.first:next.last])
			d.guard = next.guard
			d.follow(next)
		}
	}
	d.budget.Add(-int64(len(d.Code)))
	d.buffer, d.Code = d.Code, slices.Clone(d.Code)
	d.splitBlocks()
	threadBranches(d.Body)
	d.Spans = mergeSpans(d.Spans)
	for _, list := range []*[]uint64{&d.Callees, &d.Called, &d.Taken} {
		slices.Sort(*list)
		*list = slices.Compact(*list)
	}
	return d.Body
}

func (d *decoder) queue(addr uint64, branch bool) {
	d.queued++
	if _, seen := d.index[addr]; seen {
		return
	}
	first := len(d.saved)
	d.saved = d.regs.Save(d.saved)
	d.paths = append(d.paths, path{addr: addr, first: int32(first), last: int32(len(d.saved)), guard: d.guard, branch: branch})
}

func (d *decoder) emit(in ir.Inst) { d.Code = append(d.Code, in) }

// follow decodes from an address until control leaves or meets decoded code.
func (d *decoder) follow(from path) {
	addr, mode := from.addr, d.p.Machine.ModeBit
	d.index[addr] = int32(len(d.Code))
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
	for afterCall := false; ; {
		first := len(d.Code)
		code, next, ok := d.p.Machine.Lift(d.Code, addr)
		if d.TooLong = first > maxOperations; !ok {
			d.Undecodable++
		}
		if !ok || d.TooLong {
			d.emit(ir.Inst{Addr: addr, Op: ir.Trap})
			return
		}
		d.Code = code
		d.Instructions++
		if op := code[len(code)-1].Op; op != ir.Nop {
			afterCall = op == ir.Call
		}
		goesOn := d.interpret(first, next)
		last := addr
		if addr = next; !goesOn {
			return
		}
		if _, seen := d.index[addr]; seen {
			d.emit(ir.Inst{Addr: last, Op: ir.Jump, Imm: int64(addr)})
			return
		}
		if addr&^mode >= limit || !d.exact && d.starts[addr] != nil {
			if afterCall || d.starts[addr] == nil || d.regs.StackPointer() != 0 {
				d.emit(ir.Inst{Addr: last, Op: ir.Trap})
			} else {
				d.tailCall(last, addr, true)
			}
			return
		}
		d.index[addr] = int32(len(d.Code))
	}
}

// limitFrom is how far code can run on from addr.
func (d *decoder) limitFrom(addr uint64) uint64 {
	at := addr &^ d.p.Machine.ModeBit
	if d.exact && at >= d.home.Start && at < d.home.End {
		return d.home.End
	}
	if u := unwindOver(d.p, addr); u != nil {
		d.Intrudes = d.Intrudes || d.starts[u.Start] != nil && u.Start != d.entry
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
	default:
		return !inside && d.regs.StackPointer() == 0 && unwindOver(d.p, addr) == nil && !d.exact
	}
}

// tailCall emits a jump to another function as a call and a return.
func (d *decoder) tailCall(from, to uint64, certain bool) {
	d.emit(ir.Inst{Addr: from, Op: ir.Call, Imm: int64(to), Attr: model.TailCall})
	d.call(&d.Code[len(d.Code)-1], certain)
	d.emit(ir.Inst{Addr: from, Op: ir.Return, Attr: model.TailCall})
}

// call settles where a call goes, and reports whether it can return.
func (d *decoder) call(in *ir.Inst, certain bool) (returns bool) {
	var to model.Destination
	switch target := d.regs.Get(in.A); {
	case in.A == ir.None:
		to = d.p.Resolve(uint64(in.Imm))
	case in.A < ir.Temp && (in.Attr&model.TailCall == 0 || d.queued > 1): // the register may hold something else on another path
		return true
	case target.Kind == abstract.ImportAddr:
		to = d.p.ImportAt(uint64(target.N))
	case target.Kind == abstract.Address:
		to = d.p.Resolve(uint64(target.N))
		to.Stub = true
	default:
		return true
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

// interpret runs the operations of one instruction, and reports whether control reaches next.
func (d *decoder) interpret(first int, next uint64) bool {
	for i := first; i < len(d.Code); i++ {
		in := &d.Code[i]
		switch in.Op {
		case ir.Trap:
			d.Code = d.Code[:i+1]
			return false
		case ir.Return:
			d.Pops, d.Code = max(d.Pops, in.Imm), d.Code[:i+1]
			return false
		case ir.Branch:
			d.branch(in)
		case ir.Jump:
			d.Code = d.Code[:i+1]
			d.jump(int32(i))
			return false
		case ir.Call:
			returns, addr := d.call(in, true), in.Addr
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
			d.Spans = append(d.Spans, model.Span{Start: uint64(at.N), End: uint64(at.N) + uint64(in.Size)}) // a literal
		}
	}
	d.guard.observe(in, &d.regs)
	a := d.regs.Step(in)
	// A lone Address can be a page or the program counter, on the way to something else.
	whole := in.Op != ir.Address || d.p.Machine.Link == ir.None
	if (a.Kind == abstract.Address && whole || a.Kind == abstract.Number && (!d.p.Image.Relocatable || d.p.IsAbsolute(a.N))) && d.p.IsCode(uint64(a.N)) {
		d.Taken = append(d.Taken, uint64(a.N))
	}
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

func (d *decoder) jump(i int32) {
	in := d.Code[i]
	target := d.regs.Get(in.A)
	if in.A == ir.None {
		if d.leavesTo(uint64(in.Imm)) {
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
		d.Code[i].Op, d.Code[i].Attr = ir.Call, model.TailCall
		d.call(&d.Code[i], true)
		d.emit(ir.Inst{Addr: in.Addr, Op: ir.Return, Attr: model.TailCall})
	}
}

func mergeSpans(spans []model.Span) []model.Span {
	slices.SortFunc(spans, func(a, b model.Span) int { return cmp.Compare(a.Start, b.Start) })
	merged := spans[:0]
	for _, s := range spans {
		if n := len(merged); n > 0 && s.Start <= merged[n-1].End {
			merged[n-1].End = max(merged[n-1].End, s.End)
		} else if s.End > s.Start {
			merged = append(merged, s)
		}
	}
	return merged
}
