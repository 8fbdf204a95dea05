package gather

import (
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// readNameArray finds a variable that indexes an array of strings.
//
//	puts(state_names[conn->state]);
func (f *function) readNameArray(v flow.Value, load *flow.Node) {
	isIndexed := load.B != flow.Undefined || f.Nodes[load.A].Op == ir.Add || f.Nodes[load.A].Op == ir.Lea || !f.p.Image.Relocatable
	if !isIndexed || load.Size < 4 || load.Attr&flow.InFrame != 0 {
		return
	}
	start := f.baseOf(load)
	if start == 0 {
		return
	}
	e := evaluator{function: f, variable: f.indexOf(load)}
	slot := func(number int64) (addr uint64, ok bool) {
		e.number, e.budget = number, maxOperations
		return e.address(load)
	}
	zero, known := slot(0)
	one, _ := slot(1)
	stride := int64(one - zero)
	if !known || stride <= 0 || stride > widestRow*int64(f.p.Machine.PointerSize) || f.subject(e.variable).Is == clue.None {
		return
	}
	// The array lies at the address that the code holds, and ends where code finds the next thing.
	first, end := int64(start-zero)/stride, f.p.nextReference(start+uint64(stride)-1)
	if addr, _ := slot(first); addr < start {
		first++
	}
	isRelative := load.Size == 4 && f.isAddedToBase(v)
	// A linker pads before a large array, so null pointers that end on such a boundary are no entries.
	const arrayAlignment = 32
	texts, followsNull := map[int64]string{}, false
	for number := first; number < first+mostCases; number++ {
		addr, known := slot(number)
		text, isEntry := f.p.nameAt(addr, load.Size, start, isRelative)
		if !known || addr >= end || !isEntry || text != "" && followsNull && addr%arrayAlignment == 0 {
			break
		}
		if followsNull = text == ""; !followsNull && e.mayReach(v) {
			texts[number] = text
		}
	}
	// An array of a few records with names is as often a plain list, which any number indexes.
	const manyRecords = 8
	if cases := casesOf(texts); stride == int64(load.Size) || len(cases) >= manyRecords || cases != nil && words.IsConstant(cases[0].Name) {
		f.addEnum(e.variable, cases, clue.ByArray, f.addressOf(v))
	}
}

// mayReach reports whether the nearest range checks let the supposed number through to a node.
func (e *evaluator) mayReach(v flow.Value) bool {
	const mostChecks = 3
	e.buildGraph()
	block := e.blocks[v]
	for range mostChecks {
		above := e.Regions[block].Dominator
		if to := e.next(above); block != 0 && to != noBlock && to != block && len(e.preds.From(block)) == 1 {
			return false
		}
		block = above
	}
	return true
}

// isAddedToBase reports whether what a load gives is soon added to a constant address. clang turns an
// array of pointers into one of offsets from its own start, which needs no relocations.
func (f *function) isAddedToBase(load flow.Value) bool {
	const soon = 6 // operations
	for v := load + 1; v < min(load+soon, flow.Value(len(f.Nodes))); v++ {
		if n := &f.Nodes[v]; n.Op == ir.Add || n.Op == ir.Lea {
			a, b := f.origin(n.A), f.origin(n.B)
			if a == load && f.isAddress(&f.Nodes[b]) || b == load && f.isAddress(&f.Nodes[a]) {
				return true
			}
		}
	}
	return false
}

// nameAt reads an element of an array of strings that begins at start. A null pointer or an empty string is an entry with no name.
func (p *program) nameAt(addr uint64, size uint8, start uint64, isRelative bool) (text string, isEntry bool) {
	word, ok := p.Image.Uint(addr, int(min(size, 8)))
	target, isPointer := p.pointerAt(addr)
	switch {
	case isRelative:
		target = p.Wrap(int64(start) + signExtend(word, size))
	case int(size) != p.Machine.PointerSize:
		return "", false
	case !isPointer:
		return "", ok && word == 0
	}
	text, data := p.textAt(target), p.Image.Bytes(target)
	return text, text != "" || len(data) > 0 && data[0] == 0 && !isRelative
}

// baseOf returns the constant address that the address of a load is computed from, or 0.
func (f *function) baseOf(load *flow.Node) uint64 {
	if root, _ := f.rootOf(load); f.isAddress(&f.Nodes[root]) {
		return f.p.Wrap(f.Nodes[root].Imm)
	} else if f.p.IsAbsolute(load.Imm) {
		return f.p.Wrap(load.Imm)
	}
	return 0
}

// rootOf returns the constant address or the parameter from which the address of a load steps or
// is indexed, or Undefined. The offset is the sum of the constants that are added to it at first.
func (f *function) rootOf(load *flow.Node) (root flow.Value, offset int64) {
	budget := maxOperations / 2
	var inSum func(n *flow.Node) (flow.Value, int64)
	find := func(v flow.Value) (flow.Value, int64) {
		for ; budget > 0; budget-- {
			v = f.Source(v, uint8(f.p.Machine.PointerSize))
			switch n := &f.Nodes[v]; {
			case n.Op == flow.Entry, f.isAddress(n):
				return v, 0
			case n.Op == flow.Phi && n.B > 0:
				v = f.Operands(n)[0] // the way into a loop comes first
			case n.Op == ir.Add || n.Op == ir.Lea:
				budget--
				return inSum(n)
			default:
				return flow.Undefined, 0
			}
		}
		return flow.Undefined, 0
	}
	inSum = func(n *flow.Node) (flow.Value, int64) {
		root, offset := find(n.A)
		if n.Scale <= 1 && n.B != flow.Undefined && !f.isAddress(&f.Nodes[root]) {
			if other, more := find(n.B); root == flow.Undefined || f.isAddress(&f.Nodes[other]) {
				root, offset = other, more
			}
		}
		return root, offset + n.Imm
	}
	return inSum(load)
}

func (f *function) isAddress(n *flow.Node) bool {
	return (n.Op == ir.Address || n.Op == ir.Const) && f.p.IsAddress(n)
}
