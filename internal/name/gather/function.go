package gather

import (
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
)

// function searches one function after another, reusing its buffers.
type function struct {
	*flow.Function
	p    *program
	seen map[clueKey]bool
	work int // what is left of the steps that reading its switches and tables may take

	// These are made when first needed.
	hasGraph bool
	ranked   []int32     // the reachable blocks, by rank
	preds    graph.Graph // in the order of a Phi's operands
	edges    []graph.Edge
	blocks   []int32      // by value
	exits    []model.Exit // by address
}

type clueKey struct {
	subject clue.Subject
	kind    clue.Kind
	name    string
}

func (f *function) start(p *program, code *flow.Function) {
	f.Function, f.p, f.hasGraph, f.seen, f.exits = code, p, false, nil, nil
	const leastWork, workPerNode = 1 << 15, 32
	f.work = leastWork + workPerNode*len(code.Nodes)
}

// add records a clue, unless it has no subject or repeats one.
func (f *function) add(c clue.Clue) {
	key := clueKey{c.Subject, c.Kind, c.Name}
	if c.Subject.Is == clue.None || f.seen[key] && c.Cases == nil {
		return
	}
	if f.seen == nil {
		f.seen = map[clueKey]bool{}
	}
	f.seen[key] = true
	f.p.byFunction[f.Index] = append(f.p.byFunction[f.Index], c)
}

// name gives a name to the variables that hold a value.
func (f *function) name(v flow.Value, kind clue.Kind, name string, s *site) {
	c := clue.Clue{Subject: f.subject(v), Kind: kind, Name: name, Text: s.text, Address: f.addressOf(s.call.Node)}
	f.add(c)
	c.Subject = f.slotOf(v)
	f.add(c)
}

func (f *function) addressOf(v flow.Value) uint64 { return f.Nodes[v].Addr &^ f.p.Machine.ModeBit }

// maxCopies bounds a walk through copies.
const maxCopies = 32

// origin looks through copies and changes of width.
func (f *function) origin(v flow.Value) flow.Value {
	for range maxCopies {
		switch n := &f.Nodes[v]; n.Op {
		case ir.Copy, ir.Extend, flow.Kept:
			v = n.A
		case ir.Insert:
			v = n.B
		default:
			return v
		}
	}
	return v
}

// slotOf returns the stack variable that a value was read from. Optimised code reuses slots, so there it returns none.
func (f *function) slotOf(v flow.Value) clue.Subject {
	for i := 0; f.Unoptimised && i < maxCopies && (f.Nodes[v].Op == ir.Copy || f.Nodes[v].Op == ir.Extend); i++ {
		n := &f.Nodes[v]
		if n.Attr&flow.InFrame != 0 && n.Dst != ir.None {
			return clue.Subject{Is: clue.Local, Index: n.Imm}
		}
		v = n.A
	}
	return clue.Subject{}
}

// subject returns the variable that a value is, or is the address of. It may be none.
func (f *function) subject(v flow.Value) clue.Subject {
	v = f.origin(v)
	switch n := &f.Nodes[v]; n.Op {
	case flow.Entry:
		for _, param := range f.Params {
			if param.Value == v && param.Of >= 0 {
				return clue.Subject{Is: clue.Param, Index: int64(param.Of)}
			}
		}
	case ir.Load:
		return f.access(v)
	case flow.Result:
		return clue.Subject{Is: clue.Returned, Address: f.addressOf(n.A)}
	case flow.Frame:
		return clue.Subject{Is: clue.Local, Index: n.Imm}
	case ir.Const, ir.Address:
		if s := f.p.Image.Section(f.p.Wrap(n.Imm)); f.p.IsAddress(n) && s != nil && s.Kind == image.Data {
			return clue.Subject{Is: clue.Data, Address: f.p.Wrap(n.Imm)}
		}
	}
	return clue.Subject{}
}

// access returns the subject of a Load or a Store.
func (f *function) access(v flow.Value) clue.Subject {
	n := &f.Nodes[v]
	s := clue.Subject{Is: clue.Loaded, Address: f.addressOf(v)}
	if n.Op == ir.Store {
		s.Is = clue.Stored
	}
	const mostOperations = 32 // of one instruction
	for before := v - 1; before > max(0, v-mostOperations) && f.Nodes[before].Addr == n.Addr; before-- {
		if f.Nodes[before].Op == n.Op && f.Nodes[before].Need != 0 {
			s.Index++
		}
	}
	return s
}

// constant returns the second operand of a node, if that is a constant.
func (f *function) constant(n *flow.Node) (int64, bool) {
	if n.Attr&flow.Immediate != 0 {
		return n.Imm, true
	}
	return f.Constant(n.B)
}

// buildGraph finds the block of each value, and the predecessors of each block.
func (f *function) buildGraph() {
	if f.hasGraph {
		return
	}
	f.hasGraph, f.edges = true, f.edges[:0]
	f.ranked, f.blocks = graph.Zeroed(f.ranked, len(f.Regions)), graph.Zeroed(f.blocks, len(f.Nodes))
	reachable := 0
	for i := range f.Regions {
		if r := &f.Regions[i]; r.Rank > 0 {
			f.ranked[r.Rank-1], reachable = int32(i), reachable+1
		}
	}
	f.ranked = f.ranked[:reachable]
	for _, block := range f.ranked {
		r := &f.Regions[block]
		for v := r.First; v < r.End; v++ {
			f.blocks[v] = block
		}
		for _, to := range r.Successors {
			f.edges = append(f.edges, graph.Edge{From: to, To: block})
		}
	}
	f.preds.Set(len(f.Regions), f.edges)
	for _, block := range f.ranked {
		for v := f.Regions[block].Phis; f.isPhiOf(v, block); v++ {
			f.blocks[v] = block
		}
	}
}

func (f *function) isPhiOf(v flow.Value, block int32) bool {
	isJoin := len(f.preds.From(block)) > 1
	return isJoin && int(v) < len(f.Nodes) && f.Nodes[v].Op == flow.Phi && f.Nodes[v].Addr == f.Regions[block].Addr
}

// predecessorIndex returns which operand of the Phis of a block comes from a predecessor.
func (f *function) predecessorIndex(from, to int32) int {
	index, _ := slices.BinarySearchFunc(f.preds.From(to), f.Regions[from].Rank, func(block, rank int32) int {
		return int(f.Regions[block].Rank - rank)
	})
	return index
}

// countCalls counts the calls of a block. A long block counts as many, unread.
func (f *function) countCalls(block int32) (count int) {
	const longest = 256 // operations
	if r := &f.Regions[block]; r.End-r.First > longest {
		return longest
	}
	for v := f.Regions[block].First; v < f.Regions[block].End; v++ {
		if f.Nodes[v].Op == ir.Call {
			count++
		}
	}
	return count
}

// last returns the node that a block ends with.
func (f *function) last(block int32) *flow.Node {
	if r := &f.Regions[block]; r.End > r.First {
		return &f.Nodes[r.End-1]
	}
	return &f.Nodes[flow.Undefined]
}

// guard is a branch on a comparison, and the condition under which it leads to some block.
type guard struct {
	block int32
	test  flow.Value // what set the flags, or the register that the branch tests
	holds ir.Cond
}

// guardsOf returns the branches that lead straight to a block, in the order of their ranks.
func (f *function) guardsOf(block int32) (guards []guard) {
	const mostJumps, mostGuards = 3, 8
	for range mostJumps {
		preds := f.preds.From(block)
		if len(preds) != 1 || len(f.Regions[preds[0]].Successors) != 1 {
			break
		}
		block = preds[0]
	}
	preds := f.preds.From(block)
	for _, pred := range preds[:min(len(preds), mostGuards)] {
		if branch := f.last(pred); branch.Op == ir.Branch && branch.C != flow.Undefined {
			g := guard{pred, branch.C, branch.Cond}
			if slices.Index(f.Regions[pred].Successors, block) == 0 {
				g.holds = g.holds.Not()
			}
			guards = append(guards, g)
		}
	}
	return guards
}
