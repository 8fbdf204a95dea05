package flow

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// body is the decoded code of a function, before SSA.
type body struct {
	code   []ir.Inst
	blocks []block // blocks[0] is the entry
	edges  []int32 // the successors of all blocks

	spans        []span   // the bytes that it covers, in order
	callees      []uint64 // entries of the functions that it calls or jumps to
	called       []uint64 // those of them that it reaches other than by a branch
	taken        []uint64 // code addresses that it computes
	intrudes     bool     // it jumps into the middle of another unwind range
	undecodable  int
	tooLong      bool // it went over maxOperations
	instructions int
	pops         int64
}

type block struct {
	start, end         int32 // in body.code
	firstEdge, endEdge int32
	leaves             bool // it has a call, a return or a computed jump
}

type span struct{ start, end uint64 }

func (b *body) successors(i int32) []int32 { return b.edges[b.blocks[i].firstEdge:b.blocks[i].endEdge] }

// maxOperations bounds one function. The largest that compilers emit are a tenth of it.
const maxOperations = 1 << 22

// decoder follows the paths of one function. Each path carries the abstract state with which it
// was first reached, which is enough for jump tables and the depth of the stack.
type decoder struct {
	*discovery
	*body
	regs   registers
	entry  uint64
	home   span // the unwind range, or all the room up to the next function
	exact  bool // home is an unwind range
	pads   []image.LandingPad
	index  map[uint64]int32 // instruction address to position in code
	tables map[int32][]uint64
	paths  []path
	saved  []binding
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

func (d *decoder) decode(entry uint64) *body {
	const reusable = 1 << 10
	if d.index == nil || len(d.index) > reusable {
		d.index = map[uint64]int32{}
	}
	clear(d.index)
	d.body, d.entry, d.tables, d.guard, d.saved = &body{code: d.buffer[:0]}, entry, nil, guard{}, d.saved[:0]
	d.home, d.exact, d.pads = d.room(entry)
	d.regs.enter(d.p)
	d.paths, d.queued = d.paths[:0], 0
	d.queue(entry, false)
	for len(d.paths) > 0 {
		next := d.paths[len(d.paths)-1]
		d.paths = d.paths[:len(d.paths)-1]
		if _, seen := d.index[next.addr]; !seen {
			d.regs.restore(d.saved[next.first:next.last])
			d.guard = next.guard
			d.follow(next)
		}
	}
	d.budget.Add(-int64(len(d.code)))
	d.buffer, d.code = d.code, slices.Clone(d.code)
	d.splitBlocks()
	d.threadBranches()
	d.spans = mergeSpans(d.spans)
	for _, list := range []*[]uint64{&d.callees, &d.called, &d.taken} {
		slices.Sort(*list)
		*list = slices.Compact(*list)
	}
	return d.body
}

func (d *decoder) queue(addr uint64, branch bool) {
	d.queued++
	if _, seen := d.index[addr]; seen {
		return
	}
	first := len(d.saved)
	d.saved = d.regs.save(d.saved)
	d.paths = append(d.paths, path{addr: addr, first: int32(first), last: int32(len(d.saved)), guard: d.guard, branch: branch})
}

func (d *decoder) emit(in ir.Inst) { d.code = append(d.code, in) }

// follow decodes from an address until control leaves or meets decoded code.
func (d *decoder) follow(from path) {
	addr, mode := from.addr, d.p.Machine.ModeBit
	d.index[addr] = int32(len(d.code))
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
	defer func() { d.spans = append(d.spans, span{from.addr &^ mode, addr &^ mode}) }()
	for afterCall := false; ; {
		first := len(d.code)
		code, next, ok := d.p.Machine.Lift(d.code, addr)
		if d.tooLong = first > maxOperations; !ok {
			d.undecodable++
		}
		if !ok || d.tooLong {
			d.emit(ir.Inst{Addr: addr, Op: ir.Trap})
			return
		}
		d.code = code
		d.instructions++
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
			if afterCall || d.starts[addr] == nil || d.regs.stackPointer() != 0 {
				d.emit(ir.Inst{Addr: last, Op: ir.Trap})
			} else {
				d.tailCall(last, addr, true)
			}
			return
		}
		d.index[addr] = int32(len(d.code))
	}
}

// limitFrom is how far code can run on from addr.
func (d *decoder) limitFrom(addr uint64) uint64 {
	at := addr &^ d.p.Machine.ModeBit
	if d.exact && at >= d.home.start && at < d.home.end {
		return d.home.end
	}
	if u := d.p.unwindOver(addr); u != nil {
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

// leavesTo reports whether a jump to addr is a tail call.
func (d *decoder) leavesTo(addr uint64) bool {
	at := addr &^ d.p.Machine.ModeBit
	switch inside := at >= d.home.start && at < d.home.end; {
	case addr == d.entry:
		return false
	case inside && d.exact:
		return false
	case !d.p.isCode(addr) || d.starts[addr] != nil:
		return true
	default:
		return !inside && d.regs.stackPointer() == 0 && d.p.unwindOver(addr) == nil && !d.exact
	}
}

// tailCall emits a jump to another function as a call and a return.
func (d *decoder) tailCall(from, to uint64, certain bool) {
	d.emit(ir.Inst{Addr: from, Op: ir.Call, Imm: int64(to), Attr: tail})
	d.call(&d.code[len(d.code)-1], certain)
	d.emit(ir.Inst{Addr: from, Op: ir.Return, Attr: tail})
}

// call settles where a call goes, and reports whether it can return.
func (d *decoder) call(in *ir.Inst, certain bool) (returns bool) {
	var to destination
	switch target := d.regs.get(in.A); {
	case in.A == ir.None:
		to = d.p.resolve(uint64(in.Imm))
	case in.A < ir.Temp && (in.Attr&tail == 0 || d.queued > 1): // the register may hold something else on another path
		return true
	case target.kind == importAddr:
		to = d.p.importAt(uint64(target.n))
	case target.kind == address:
		to = d.p.resolve(uint64(target.n))
		to.stub = true
	default:
		return true
	}
	in.A, in.Imm = ir.None, int64(to.entry)
	if to.stub {
		in.Attr |= viaStub
	}
	if to.imported != nil {
		in.Imm, in.Attr = int64(to.slot), in.Attr|toImport
		return !to.imported.NoReturn
	}
	if to.entry != nowhere {
		d.callees = append(d.callees, to.entry)
		if certain || to.stub {
			d.called = append(d.called, to.entry)
		}
	}
	callee := d.starts[to.entry]
	return callee == nil || !callee.NoReturn
}

// interpret runs the operations of one instruction, and reports whether control reaches next.
func (d *decoder) interpret(first int, next uint64) bool {
	for i := first; i < len(d.code); i++ {
		in := &d.code[i]
		switch in.Op {
		case ir.Trap:
			d.code = d.code[:i+1]
			return false
		case ir.Return:
			d.pops, d.code = max(d.pops, in.Imm), d.code[:i+1]
			return false
		case ir.Branch:
			d.branch(in)
		case ir.Jump:
			d.code = d.code[:i+1]
			d.jump(int32(i))
			return false
		case ir.Call:
			returns, addr := d.call(in, true), in.Addr
			d.regs.call(0)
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
		if at := d.regs.effective(in); at.kind == address && d.p.isCode(uint64(at.n)) {
			d.spans = append(d.spans, span{uint64(at.n), uint64(at.n) + uint64(in.Size)}) // a literal
		}
	}
	d.guard.observe(in, &d.regs)
	a := d.regs.step(in)
	// A lone Address can be a page or the program counter, on the way to something else.
	whole := in.Op != ir.Address || d.p.Machine.Link == ir.None
	if (a.kind == address && whole || a.kind == number && (!d.p.Image.Relocatable || d.p.IsAbsolute(a.n))) && d.p.isCode(uint64(a.n)) {
		d.taken = append(d.taken, uint64(a.n))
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
	in := d.code[i]
	target := d.regs.get(in.A)
	if in.A == ir.None {
		if d.leavesTo(uint64(in.Imm)) {
			d.code = d.code[:i]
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
	if d.regs.stackPointer() == 0 {
		d.code[i].Op, d.code[i].Attr = ir.Call, tail
		d.call(&d.code[i], true)
		d.emit(ir.Inst{Addr: in.Addr, Op: ir.Return, Attr: tail})
	}
}

func mergeSpans(spans []span) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	merged := spans[:0]
	for _, s := range spans {
		if n := len(merged); n > 0 && s.start <= merged[n-1].end {
			merged[n-1].end = max(merged[n-1].end, s.end)
		} else if s.end > s.start {
			merged = append(merged, s)
		}
	}
	return merged
}
