package gather

import (
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
)

// findUses notes the things that code does with a parameter or a field that hint at its role.
func (f *function) findUses() {
	masks := map[flow.Value]uint64{} // the bits of each parameter that are tested
	for i := range f.Nodes {
		n, v := &f.Nodes[i], flow.Value(i)
		if n.Need == 0 {
			continue
		}
		switch n.Op {
		case ir.Store:
			f.findUpdate(v, n)
		case ir.Load:
			f.findWalk(v, n)
			f.readNameArray(v, n)
		case ir.Test, ir.And:
			if mask, ok := f.constant(n); ok && isOneBit(mask, n.Size) {
				// A field is tested in many functions. A parameter must show several bits in this one,
				// and not only those by which an inlined memcpy tests a length.
				const lengthBits = 7
				x := f.origin(n.A)
				if f.Nodes[x].Op == flow.Entry {
					masks[x] |= uint64(mask)
				}
				if f.Nodes[x].Op != flow.Entry || bits.OnesCount64(masks[x]) > 1 && masks[x] > lengthBits {
					f.use(x, clue.Masked, v)
				}
			}
		case ir.Branch:
			f.findBound(n)
		}
	}
}

func (f *function) use(v flow.Value, how string, at flow.Value) {
	f.add(clue.Clue{Subject: f.subject(v), Kind: clue.Use, Name: how, Address: f.addressOf(at)})
}

// isOneBit reports whether a mask picks one bit. The lowest is as often a test for an odd number or of a bool.
func isOneBit(mask int64, size uint8) bool {
	if size < 8 {
		mask &= 1<<(8*size) - 1
	}
	return mask > 1 && bits.OnesCount64(uint64(mask)) == 1
}

// findUpdate recognises x++, --x and x |= FLAG on a value in memory.
func (f *function) findUpdate(v flow.Value, store *flow.Node) {
	result := f.origin(store.C)
	n := &f.Nodes[result]
	if n.Op != ir.Add && n.Op != ir.Sub && n.Op != ir.Lea && n.Op != ir.Or && n.Op != ir.Shl {
		return
	}
	load := &f.Nodes[f.origin(n.A)]
	if load.Op != ir.Load || load.Imm != store.Imm || f.origin(load.A) != f.origin(store.A) || store.B != flow.Undefined {
		return
	}
	k, isConstant := f.constant(n)
	if n.Op == ir.Sub {
		k = -k
	}
	isSum := n.Op != ir.Or && n.Op != ir.Shl
	switch {
	case isSum && n.A == n.B, n.Op == ir.Shl && isConstant && k == 1:
		f.use(n.A, clue.Doubled, v)
	case n.Op == ir.Add && !isConstant && f.isCursor(load), isSum && k > 0 && f.isCursor(load):
		f.use(load.A, clue.Advanced, v)
	case !isConstant:
	case n.Op == ir.Or && isOneBit(k, n.Size):
		f.use(n.A, clue.Masked, v)
	case isSum && k == 1:
		f.use(n.A, clue.Incremented, v)
	case isSum && k == -1 && f.isTestedForZero(result):
		f.use(n.A, clue.Released, v)
	}
}

// isCursor reports whether a function adds what a parameter points to to another parameter.
//
//	blob[*offset] = c; *offset += 1;
func (f *function) isCursor(load *flow.Node) bool {
	const smallFunction = 200 // operations
	if load.Imm != 0 || f.Nodes[f.origin(load.A)].Op != flow.Entry || len(f.Nodes) > smallFunction {
		return false
	}
	isPair := func(a, b flow.Value) bool {
		other := &f.Nodes[f.origin(b)]
		return f.Nodes[f.origin(a)].Op == flow.Entry && other.Op == ir.Load && other.Imm == 0 && f.origin(other.A) == f.origin(load.A)
	}
	return slices.ContainsFunc(f.Nodes, func(n flow.Node) bool {
		isSum := n.Op == ir.Load || n.Op == ir.Store || n.Op == ir.Lea || n.Op == ir.Add
		return isSum && (isPair(n.A, n.B) || isPair(n.B, n.A))
	})
}

// isTestedForZero reports whether the next branch is on a value being zero.
func (f *function) isTestedForZero(v flow.Value) bool {
	const soon = 8 // operations
	for i := v + 1; i < min(v+soon, flow.Value(len(f.Nodes))); i++ {
		if branch := &f.Nodes[i]; branch.Op == ir.Branch {
			test := &f.Nodes[branch.C]
			isSame := f.origin(branch.C) == v || f.origin(test.A) == v || test.Addr == f.Nodes[v].Addr
			return isSame && branch.Cond != ir.Other
		}
	}
	return false
}

// findWalk recognises p = p->next.
func (f *function) findWalk(v flow.Value, load *flow.Node) {
	if phi := &f.Nodes[f.origin(load.A)]; phi.Op == flow.Phi && phi.B <= maxMerged && load.B == flow.Undefined {
		for _, operand := range f.Operands(phi) {
			if f.origin(operand) == v {
				f.use(v, clue.Walked, v)
			}
		}
	}
}

// findBound recognises the end of a counting loop.
func (f *function) findBound(branch *flow.Node) {
	test := &f.Nodes[branch.C]
	if test.Op != ir.Compare || test.Attr&(flow.Immediate|ir.Float) != 0 {
		return
	}
	if f.isCounter(test.A) {
		f.use(test.B, clue.Bounds, branch.C)
	} else if f.isCounter(test.B) {
		f.use(test.A, clue.Bounds, branch.C)
	}
}

// isCounter reports whether a value is i + 1, where i starts at zero and then takes that value.
func (f *function) isCounter(v flow.Value) bool {
	v = f.origin(v)
	phi := &f.Nodes[v]
	if phi.Op == ir.Add || phi.Op == ir.Lea {
		phi = &f.Nodes[f.origin(phi.A)]
	}
	if phi.Op != flow.Phi || phi.B > maxMerged {
		return false
	}
	var starts, steps bool
	for _, operand := range f.Operands(phi) {
		n := &f.Nodes[f.origin(operand)]
		starts = starts || n.Op == ir.Const && n.Imm == 0
		steps = steps || (n.Op == ir.Add || n.Op == ir.Lea) && n.Imm == 1 && &f.Nodes[f.origin(n.A)] == phi
	}
	return starts && steps
}
