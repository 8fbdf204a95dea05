package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// renamer gives every definition of a register or slot its own Value.
type renamer struct {
	dominance
	nodes    []model.Node
	current  []model.Value // by variable
	undo     []definition
	firstPhi []model.Value // by block
	filled   []int32       // by block: how many predecessors have given their operands
	pool     []model.Arg
	edgeInto []edge                // by block, if there is only one
	tested   map[model.Value]int32 // how many dominating branches found a value to be zero
	bases    []model.Value         // frame addresses that were folded into accesses
}

type definition struct {
	variable int32
	value    model.Value
}

func (b *builder) add(n model.Node) model.Value {
	b.nodes = graph.Push(b.nodes, n)
	return model.Value(len(b.nodes) - 1)
}

func (b *builder) define(variable int32, v model.Value) {
	b.undo = append(b.undo, definition{variable, b.current[variable]})
	b.current[variable] = v
}

func (b *builder) rename() {
	b.findDominators()
	b.placePhis()
	zero := model.Node{Op: ir.Const, Addr: b.f.Entry, Size: 4, Need: model.NeedFor(4), Attr: model.Immediate}
	b.nodes, b.undo = append(b.nodes[:0], model.Node{}, zero), b.undo[:0]
	b.edgeInto, b.tested, b.bases = graph.Zeroed(b.edgeInto, len(b.Blocks)), map[model.Value]int32{}, b.bases[:0]
	b.current = graph.Zeroed(b.current, ir.NumRegs+len(b.slots))
	b.defineEntries()
	b.firstPhi, b.filled = graph.Zeroed(b.firstPhi, len(b.Blocks)), graph.Zeroed(b.filled, len(b.Blocks))
	operands := 0
	for _, block := range b.order {
		b.firstPhi[block] = model.Value(len(b.nodes))
		count := len(b.preds.From(block))
		for _, variable := range b.phis.From(block) {
			phi := model.Node{Op: model.Phi, Addr: b.Code[b.Blocks[block].Start].Addr, A: model.Value(operands), B: model.Value(count)}
			if variable < ir.NumRegs {
				phi.Dst = ir.Reg(variable)
			}
			b.add(phi)
			b.spend(count)
			operands += count
		}
	}
	b.f.PhiOperands = make([]model.Value, operands)
	b.f.Calls = make([]model.Call, 0, len(b.sites))
	b.f.Regions = make([]model.Region, len(b.Blocks))
	rank := int32(0)
	type visit struct {
		block, undo int32 // undo is -1 on the way down
		zero        model.Value
	}
	for walk := []visit{{undo: -1}}; len(walk) > 0; {
		v := &walk[len(walk)-1]
		if v.undo >= 0 {
			b.tested[v.zero]--
			b.rollBack(int(v.undo))
			walk = walk[:len(walk)-1]
			continue
		}
		v.undo = int32(len(b.undo))
		v.zero = b.assume(b.edgeInto[v.block])
		b.tested[v.zero]++
		first := model.Value(len(b.nodes))
		b.renameBlock(v.block)
		rank++
		b.f.Regions[v.block] = model.Region{Addr: b.Code[b.Blocks[v.block].Start].Addr, First: first, End: model.Value(len(b.nodes)),
			Phis: b.firstPhi[v.block], Dominator: b.idom[v.block], Rank: rank, Successors: b.Successors(v.block)}
		for _, child := range slices.Backward(b.tree.From(v.block)) {
			walk = append(walk, visit{block: child, undo: -1})
		}
	}
	b.f.Nodes = slices.Clone(b.nodes)
	for _, v := range b.bases {
		b.f.Use(v)
	}
}

// rollBack undoes all but the first n definitions.
func (b *builder) rollBack(n int) {
	for _, d := range slices.Backward(b.undo[n:]) {
		b.current[d.variable] = d.value
	}
	b.undo = b.undo[:n]
}

// defineEntries gives a value to each location that may hold an argument.
func (b *builder) defineEntries() {
	f, m := b.f, b.f.Machine
	entry := func(l model.Loc) model.Value {
		v := b.add(model.Node{Op: model.Entry, Addr: f.Entry, Imm: int64(l)})
		f.Entries = append(f.Entries, model.Arg{Loc: l, Value: v})
		return v
	}
	for r := range b.liveIn[0].Intersect(b.args).All {
		b.current[r] = entry(model.Loc(r))
	}
	if gp := m.GlobalPointer; b.p.GlobalPointer != 0 && b.liveIn[0].Has(gp) {
		b.current[gp] = b.add(model.Node{Op: ir.Address, Addr: f.Entry, Imm: int64(b.p.GlobalPointer), Size: uint8(m.PointerSize)})
	}
	first, word := int64(m.ReturnAddress+m.Shadow), int64(m.PointerSize)
	incoming := func(offset int64) bool {
		return offset >= first && offset < first+model.MaxStackWords*word && (!f.Variadic || offset < first+f.RestStack)
	}
	for i, s := range b.slots {
		if incoming(s.offset) {
			b.current[ir.NumRegs+i] = entry(model.Stack(s.offset - first))
		}
	}
	for _, o := range f.Objects {
		for at := o.Offset; at < o.Offset+o.Size && incoming(at) && !m.SpillArea; at += word {
			argument := entry(model.Stack(at - first))
			b.add(model.Node{Op: ir.Store, Addr: f.Entry, Imm: at, C: argument, Size: uint8(word), Attr: model.InFrame | ir.Wide})
		}
	}
}

func (b *builder) renameBlock(block int32) {
	for i, variable := range b.phis.From(block) {
		b.define(variable, b.firstPhi[block]+model.Value(i))
	}
	for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
		switch in := &b.Code[i]; in.Op {
		case ir.Nop, ir.Trap:
		case ir.Call:
			b.renameCall(in, &b.sites[b.siteAt[i]])
		case ir.Return:
			b.f.Exits = append(b.f.Exits, model.Exit{Addr: in.Addr, Values: b.values(b.rets, 0, 0)})
		default:
			if in.Op != ir.Jump || in.A != ir.None {
				b.renameOperation(in, i)
			}
		}
	}
	for nth, to := range b.Successors(block) {
		e, before := b.edgeFrom(block, nth), len(b.undo)
		if len(b.preds.From(to)) == 1 {
			b.edgeInto[to] = e
			continue
		}
		found := b.assume(e)
		for i, variable := range b.phis.From(to) {
			at, v := int32(b.nodes[b.firstPhi[to]+model.Value(i)].A)+b.filled[to], b.current[variable]
			if b.f.PhiOperands[at] = v; b.isZero(v) || found != model.Undefined && model.SourceIn(b.nodes, v, 4) == found {
				b.f.Zeros.Operands = append(b.f.Zeros.Operands, at)
			}
		}
		b.filled[to]++
		b.rollBack(before)
	}
}

func (b *builder) renameOperation(in *ir.Inst, at int32) {
	read := func(r ir.Reg) model.Value {
		if r == b.f.Machine.StackPointer {
			return b.add(model.Node{Op: model.Frame, Addr: in.Addr, Imm: b.stackAt[at], Size: uint8(b.f.Machine.PointerSize)})
		}
		return b.current[r]
	}
	n := model.Node{Addr: in.Addr, Imm: in.Imm, Op: in.Op, Size: in.Size, From: in.From, Scale: in.Scale,
		Cond: in.Cond, Sign: in.Sign, Attr: in.Attr, Dst: in.Dst}
	if in.Op == model.Frame && in.A == b.f.Machine.StackPointer {
		in.A = ir.None
	}
	n.A, n.B, n.C = read(in.A), read(in.B), read(in.C)
	if in.B == ir.None {
		n.Attr |= model.Immediate
	}
	if in.Op == ir.Branch && in.A != ir.None {
		n.A, n.C = model.Undefined, n.A
	} else if model.ReadsFlags(in) {
		n.C = b.current[ir.Flags]
	}
	if in.Op == ir.Const && in.Imm == 0 {
		n.Used = b.holdsGuard(b.current[in.Dst]) // it is there to wipe the register
	}
	variable := int32(in.Dst)
	if in.Attr&model.InFrame != 0 {
		b.bases, n.A, n.Pushed = append(b.bases, n.A), model.Undefined, b.movesStack(at)
		if slot := b.variableAt(in.Imm); slot != 0 && in.Op == ir.Load {
			n.Op, n.A = ir.Copy, b.readSlot(slot, in)
			if b.discardsArgument(&n) {
				n.A = model.Undefined
			}
		} else if slot != 0 {
			n.Op, n.A, n.C, variable = ir.Copy, n.C, model.Undefined, slot
			s := &b.slots[slot-ir.NumRegs]
			isReused := s.filled && !b.f.Unoptimised
			if !s.loads || isReused {
				n.Note = model.Temporary
			}
			s.filled = s.filled || b.nodes[n.A].Op != ir.Const
		}
	}
	if n.Op == ir.Copy && b.isZero(n.A) || n.Op == ir.Store && b.isZero(n.C) {
		b.f.Zeros.Nodes = append(b.f.Zeros.Nodes, model.Value(len(b.nodes)))
	}
	if v := b.add(n); variable != 0 {
		b.define(variable, v)
	}
}

// holdsGuard reports whether a value is the stack protector, or its copy in the frame.
func (b *builder) holdsGuard(v model.Value) bool {
	n := &b.nodes[v]
	for i := 0; i < 2 && n.Op == ir.Copy; i++ {
		n = &b.nodes[n.A]
	}
	return n.Op == ir.Load && n.Attr&ir.Thread != 0
}

// readSlot returns the content of a slot, which may have been written in halves or as part
// of a wider one.
func (b *builder) readSlot(variable int32, in *ir.Inst) model.Value {
	v, i := b.current[variable], int(variable-ir.NumRegs)
	if n := &b.nodes[v]; n.Op == ir.Copy && 2*n.Size == in.Size && i+1 < len(b.slots) && b.slots[i+1].offset == in.Imm+int64(n.Size) {
		low, high := v, b.current[variable+1]
		if b.f.Machine.BigEndian {
			low, high = high, low
		}
		return b.add(model.Node{Op: ir.Pack, Addr: in.Addr, Size: in.Size, A: low, B: high})
	}
	if v == model.Undefined && i > 0 && b.slots[i-1].offset+int64(b.slots[i-1].size) > in.Imm {
		below := b.slots[i-1]
		shift := 8 * (in.Imm - below.offset)
		if b.f.Machine.BigEndian {
			shift = 8 * (below.offset + int64(below.size) - in.Imm - int64(in.Size))
		}
		if shift <= 0 {
			return b.current[variable-1]
		}
		return b.add(model.Node{Op: ir.Shr, Addr: in.Addr, Size: below.size, A: b.current[variable-1], Imm: shift, Attr: model.Immediate})
	}
	return v
}

// values lists what is defined of some registers, and of some words of the frame.
func (b *builder) values(regs ir.RegSet, stack, words int64) []model.Arg {
	const chunk = 1 << 12
	if cap(b.pool)-len(b.pool) < ir.NumRegs+model.MaxStackWords {
		b.pool = make([]model.Arg, 0, chunk)
	}
	first, word := len(b.pool), int64(b.f.Machine.PointerSize)
	for r := range regs.All {
		if v := b.current[r]; v != model.Undefined {
			b.pool = append(b.pool, model.Arg{Loc: model.Loc(r), Value: v})
		}
	}
	for i := range words {
		if v := b.current[b.variableAt(stack+i*word)]; v != model.Undefined {
			b.pool = append(b.pool, model.Arg{Loc: model.Stack(i * word), Value: v})
		}
	}
	for i := first; i < len(b.pool); i++ {
		if b.isZero(b.pool[i].Value) {
			b.f.Zeros.Args = append(b.f.Zeros.Args, &b.pool[i])
		}
	}
	return slices.Clip(b.pool[first:])
}

// appendPacked adds the declared stack arguments that do not start a word, as on Apple's arm64.
func (b *builder) appendPacked(args []model.Arg, s *site) []model.Arg {
	if s.callee.Known == nil {
		return args
	}
	for _, param := range s.callee.Params {
		if param.Loc.OnStack() && param.Loc.Offset()%int64(s.machine.PointerSize) != 0 {
			args = append(args, model.Arg{Loc: param.Loc, Value: b.current[b.variableAt(s.stack+param.Loc.Offset())]})
		}
	}
	return args
}

func (b *builder) renameCall(in *ir.Inst, s *site) {
	call := model.Call{Callee: s.callee, Machine: s.machine, Tail: in.Attr&model.TailCall != 0, Args: b.values(s.args, s.stack, s.words)}
	call.Node = b.add(model.Node{Op: ir.Call, Addr: in.Addr, A: b.current[in.A], Imm: int64(len(b.f.Calls))})
	call.Pops = int32(s.pops(s.callee))
	if s.callee != nil {
		call.Machine, call.Args = s.callee.Machine, b.appendPacked(call.Args, s)
	}
	results := s.machine.Results()
	for r := range s.liveAfter.Intersect(s.machine.Volatile).All {
		v := model.Undefined
		if !s.clobbers.Has(r) && b.current[r] != model.Undefined {
			v = b.add(model.Node{Op: model.Kept, Addr: in.Addr, A: b.current[r], Dst: r})
		} else if s.clobbers.Has(r) && results.Has(r) {
			v = b.add(model.Node{Op: model.Result, Addr: in.Addr, A: call.Node, Imm: int64(r), Dst: r})
			call.Results = append(call.Results, model.Arg{Loc: model.Loc(r), Value: v})
		}
		b.define(int32(r), v)
	}
	b.define(int32(ir.Flags), model.Undefined)
	b.f.Calls = append(b.f.Calls, call)
}
