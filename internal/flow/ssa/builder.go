package ssa

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// builder puts one function after another in SSA form, reusing its buffers.
type builder struct {
	p *model.Program
	f *model.Function
	*model.Body

	order       []int32 // the reachable blocks in reverse postorder
	rank        []int32 // by block: its place in order, plus one; 0 if unreachable
	preds       graph.Graph
	liveIn      []ir.RegSet
	sites       []site  // one for each Call
	siteAt      []int32 // by position in code
	written     ir.RegSet
	stored      ir.RegSet
	args, rets  ir.RegSet // the convention's registers
	scratch     []graph.Edge
	conventions callConventions
	resolved    map[uint64]*model.Function // the callees of indirect calls, by address
	steps       int                        // that are left of its budget

	tracker
	layout
	renamer
}

// site is a call before SSA.
type site struct {
	callee    *model.Function
	args      ir.RegSet
	machine   *ir.Machine // its convention
	clobbers  ir.RegSet
	liveAfter ir.RegSet
	stack     int64 // the frame offset of its first stack argument
	words     int64 // how many stack words may be arguments

	guessedPops int64 // if the callee is not known
	unchecked   bool  // it goes through a register, and another path may have another callee there
}

func (b *builder) build(p *model.Program, f *model.Function) {
	b.p, b.f, b.Body = p, f, f.Body
	b.steps = spareSteps + stepsPerOperation*len(b.Code)
	b.args, b.rets = f.Machine.Args(), f.Machine.Results()
	if !f.Addressed && !f.Exported && f.Known == nil {
		b.args = b.args.Union(ir.SetOf(f.Machine.SavedArgs...))
	}
	b.orderBlocks()
	b.inlineDescriptorCalls()
	b.findSites()
	b.dropExtendedResult()
	b.findLiveness()
	b.guessAllPops()
	b.track()
	b.findVariadic()
	b.layOut()
	b.dropReservations()
	f.Unoptimised = b.unoptimised()
	b.rename()
	b.markUpperParts()
	b.simplifyIdioms()
	b.foldThreadAccesses()
	b.summarise()
}

// A function's budget keeps tangled control flow from taking quadratic time. Compiled code takes
// a few dozen steps for each operation.
const stepsPerOperation, spareSteps = 256, 1 << 24

var errTangled = fmt.Errorf("its control flow takes more than the limit of %d steps an operation", stepsPerOperation)

// spend counts work, and abandons the function once its budget is gone.
func (b *builder) spend(steps int) {
	if b.steps -= steps; b.steps < 0 {
		panic(errTangled)
	}
}

func (b *builder) insts(block int32) []ir.Inst {
	return b.Code[b.Blocks[block].Start:b.Blocks[block].End]
}

func (b *builder) callee(in *ir.Inst) *model.Function {
	if in.A != ir.None {
		return b.resolved[in.Addr]
	}
	return calleeOf(b.p, in)
}

func calleeOf(p *model.Program, in *ir.Inst) *model.Function {
	switch {
	case in.A != ir.None:
		return nil
	case in.Attr&model.ToImport != 0:
		return p.ImportAt(uint64(in.Imm)).Imported
	}
	return p.ByEntry[uint64(in.Imm)]
}

// orderBlocks ends each block at a call that does not return, and orders those still reachable.
func (b *builder) orderBlocks() {
	type visit struct{ block, next int32 }
	b.order, b.rank, b.scratch = b.order[:0], graph.Zeroed(b.rank, len(b.Blocks)), b.scratch[:0]
	b.rank[0] = 1
	for walk := []visit{{}}; len(walk) > 0; {
		v := &walk[len(walk)-1]
		successors := b.Successors(v.block)
		if int(v.next) == len(successors) {
			b.order, walk = append(b.order, v.block), walk[:len(walk)-1]
			continue
		}
		to := successors[len(successors)-1-int(v.next)] // so that a fall-through comes next in order
		v.next++
		b.scratch = append(b.scratch, graph.Edge{From: to, To: v.block})
		if b.rank[to] == 0 {
			b.cut(to)
			b.rank[to], walk = 1, append(walk, visit{block: to})
		}
	}
	slices.Reverse(b.order)
	for i, block := range b.order {
		b.rank[block] = int32(i + 1)
	}
	b.preds.Set(len(b.Blocks), b.scratch)
}

func (b *builder) cut(id int32) {
	block := &b.Blocks[id]
	for i := block.Start; i < block.End; i++ {
		if in := &b.Code[i]; in.Op == ir.Call && b.callee(in) != nil && b.callee(in).NoReturn {
			if next := &b.Code[i+1]; next.Op == ir.Branch && next.Addr == in.Addr {
				block.FirstEdge++ // only the landing pad is left
			} else {
				block.End, block.EndEdge = i+1, block.FirstEdge
			}
			return
		}
	}
}

// findSites works out which registers each call may read and change.
func (b *builder) findSites() {
	b.sites, b.siteAt = b.sites[:0], graph.Zeroed(b.siteAt, len(b.Code))
	b.written, b.stored = ir.RegSet{}, ir.RegSet{}
	for _, block := range b.order {
		for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
			in := &b.Code[i]
			b.written.Add(in.Dst)
			switch in.Op {
			case ir.Store:
				b.stored.Add(in.C)
			case ir.Call:
				b.siteAt[i] = int32(len(b.sites))
				b.sites = append(b.sites, b.newSite(in))
			}
		}
	}
	var m *ir.Machine
	var guessed ir.RegSet
	for i := range b.sites {
		s := &b.sites[i]
		if s.machine != m {
			m = s.machine
			if guessed = m.AnyIntArgs().Union(m.Args().Intersect(b.written.Union(m.Results()))); m.VectorCount != ir.None {
				guessed.Add(m.VectorCount)
			}
		}
		switch {
		case s.callee == nil:
			s.args = guessed
		case s.callee.Known != nil && !s.callee.Variadic && !s.unchecked:
			s.args = s.callee.Reads
		case s.callee.Built || s.callee.Imported:
			s.args = guessed.Union(s.callee.Reads)
		default:
			s.args = guessed.Union(m.Args())
		}
	}
}

// dropExtendedResult spares the many functions that have no long double the nodes for one.
func (b *builder) dropExtendedResult() {
	r := b.f.Machine.ExtendedResult
	returnsOne := func(s site) bool {
		return s.callee != nil && s.callee.Known != nil && len(s.callee.Results) > 0 && s.callee.Results[0].Loc == model.Loc(r)
	}
	if r != ir.None && !b.written.Has(r) && !slices.ContainsFunc(b.sites, returnsOne) {
		b.rets.Remove(r)
	}
}

func (b *builder) newSite(call *ir.Inst) site {
	s := site{callee: b.callee(call), machine: cmp.Or(b.conventions[call.Addr], b.f.Machine), unchecked: call.B != ir.None}
	if s.callee != nil {
		s.machine = s.callee.Machine
	}
	if s.clobbers = s.machine.Volatile; s.callee != nil && s.callee.Built && call.Attr&model.ViaStub == 0 {
		s.clobbers = s.callee.Clobbers
	}
	return s
}

// liveBefore steps backwards over an operation.
func (b *builder) liveBefore(i int32, live *ir.RegSet) {
	in := &b.Code[i]
	switch in.Op {
	case ir.Call:
		s := &b.sites[b.siteAt[i]]
		s.liveAfter = *live
		*live = live.Minus(s.clobbers).Union(s.args)
		live.Remove(ir.Flags)
	case ir.Return:
		*live = b.rets
	}
	live.Remove(in.Dst)
	live.Add(in.A)
	live.Add(in.B)
	live.Add(in.C)
	if model.ReadsFlags(in) {
		live.Add(ir.Flags)
	}
}

// findLiveness finds the live registers, and drops comparisons whose flags nothing reads.
func (b *builder) findLiveness() {
	b.liveIn = graph.Zeroed(b.liveIn, len(b.Blocks))
	pass := func(block int32, final bool) (live ir.RegSet) {
		for _, to := range b.Successors(block) {
			live = live.Union(b.liveIn[to])
		}
		for i := b.Blocks[block].End - 1; i >= b.Blocks[block].Start; i-- {
			if in := &b.Code[i]; in.Dst >= ir.Flags && !live.Has(in.Dst) && in.Op != ir.Load {
				if final {
					*in = ir.Inst{Addr: in.Addr}
				}
				continue
			}
			b.liveBefore(i, &live)
		}
		return live
	}
	for changed := true; changed; {
		changed = false
		b.spend(len(b.Code))
		for _, block := range slices.Backward(b.order) {
			if live := pass(block, false); live != b.liveIn[block] {
				b.liveIn[block], changed = live, true
			}
		}
	}
	for _, block := range b.order {
		pass(block, true)
	}
}

// summarise records what callers need to know.
func (b *builder) summarise() {
	f := b.f
	f.Clobbers = b.written
	for i := range b.sites {
		if s := &b.sites[i]; s.callee == nil || !s.callee.NoReturn {
			f.Clobbers = f.Clobbers.Union(s.clobbers)
		}
	}
	f.Clobbers = f.Clobbers.Intersect(b.f.Machine.Volatile)
	if b.Undecodable > 0 || b.TooLong {
		f.Clobbers = b.f.Machine.Volatile
	}
	if f.Machine.ABI == ir.Go {
		f.Clobbers = goClobbers(f)
	}
	if f.Known == nil {
		findReads(f)
	}
	f.Built = true
}
