package ssa

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// findReads records which arguments the function may read, and its reach through each.
func findReads(f *model.Function) {
	word := int64(f.Machine.PointerSize)
	f.Entries = slices.DeleteFunc(f.Entries, func(e model.Arg) bool {
		isPreserved := !e.Loc.OnStack() && !f.Machine.Volatile.Has(ir.Reg(e.Loc))
		return isPreserved && slices.Contains(f.Machine.SavedArgs, ir.Reg(e.Loc)) && isOnlySaved(f, e.Value)
	})
	for _, e := range f.Entries {
		if e.Loc.OnStack() {
			f.StackBytes = max(f.StackBytes, e.Loc.Offset()+word)
		} else {
			f.Reads.Add(ir.Reg(e.Loc))
		}
	}
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case n.Op == ir.Load || n.Op == ir.Store:
			extendReach(f, n.A, n.Imm, model.Reach{Bytes: int32(n.Size), Array: n.B != model.Undefined})
		case n.Op == model.Phi:
			noteWordCursor(f, model.Value(i))
		case n.Op == ir.Copy && f.Nodes[n.A].Op == model.Entry && model.Loc(f.Nodes[n.A].Imm).OnStack():
			f.StackBytes = max(f.StackBytes, model.Loc(f.Nodes[n.A].Imm).Offset()+int64(n.Size))
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil || !c.Callee.Built && c.Callee.Known == nil {
			continue
		}
		constant := func(l model.Loc) (int64, bool) { return f.Constant(c.In(l)) }
		for _, a := range c.Args {
			if r := c.Callee.ReachAt(a.Loc, constant); r != (model.Reach{}) {
				extendReach(f, a.Value, 0, r)
			}
		}
	}
}

// isOnlySaved reports whether a register's value on entry goes nowhere but to the frame.
func isOnlySaved(f *model.Function, entry model.Value) bool {
	reads := func(n model.Node) bool {
		if n.Op == model.Phi {
			return slices.Contains(f.Operands(&n), entry)
		}
		isSave := n.Op == ir.Copy && n.Dst == ir.None
		return !isSave && (n.A == entry || n.B == entry || n.C == entry)
	}
	passes := func(c model.Call) bool {
		return slices.ContainsFunc(c.Args, func(a model.Arg) bool { return a.Value == entry })
	}
	return !slices.ContainsFunc(f.Nodes, reads) && !slices.ContainsFunc(f.Calls, passes)
}

// noteWordCursor takes a parameter that a loop advances a word at a time for a possible va_list.
func noteWordCursor(f *model.Function, phi model.Value) {
	operands := f.Operands(&f.Nodes[phi])
	advances := func(v model.Value) bool {
		n := &f.Nodes[f.Source(v, 0)]
		return addsConstant(n) && n.Imm == int64(f.Machine.PointerSize) && f.Source(n.A, 0) == phi
	}
	if len(operands) == 2 && slices.ContainsFunc(operands, advances) {
		extendReach(f, operands[0], 0, model.Reach{Variadic: true})
		extendReach(f, operands[1], 0, model.Reach{Variadic: true})
	}
}

func addsConstant(n *model.Node) bool {
	return (n.Op == ir.Add || n.Op == ir.Lea) && n.Attr&model.Immediate != 0
}

// indexedBase returns the operand of a sum to which a masked or scaled index is added, or nil.
// A processor with no address of three parts reaches an array in a struct that way.
//
//	add  r2, r0, r3
//	strb r1, [r2, #4]
func indexedBase(f *model.Function, sum *model.Node) *model.Node {
	if sum.Op != ir.Add || sum.B == model.Undefined {
		return nil
	}
	word := uint8(f.Machine.PointerSize)
	a, b := &f.Nodes[f.Source(sum.A, word)], &f.Nodes[f.Source(sum.B, word)]
	isIndex := func(n *model.Node) bool { return n.Op == ir.Shl || n.Op == ir.And && n.Imm >= 0 }
	if isIndex(b) {
		return a
	} else if isIndex(a) {
		return b
	}
	return nil
}

// extendReach records a use of memory at an offset from a value, if that comes from a parameter.
func extendReach(f *model.Function, v model.Value, offset int64, r model.Reach) {
	const longest = 8 // a short walk is enough: the reach is a lower bound
	n := &f.Nodes[f.Source(v, uint8(f.Machine.PointerSize))]
	for steps := 1; steps < longest && addsConstant(n); steps++ {
		offset += n.Imm
		n = &f.Nodes[f.Source(n.A, uint8(f.Machine.PointerSize))]
	}
	if base := indexedBase(f, n); base != nil && !r.Variadic {
		n, r.Array = base, true
	}
	if n.Op != model.Entry {
		return
	}
	if f.Reaches == nil {
		f.Reaches = map[model.Loc]model.Reach{}
	}
	reach := f.Reaches[model.Loc(n.Imm)]
	if end := offset + int64(r.Bytes); end > int64(reach.Bytes) && end < model.MaxReach {
		reach.Bytes = int32(end)
	}
	reach.Array = reach.Array || r.Array && offset == 0
	reach.Variadic = reach.Variadic || r.Variadic
	f.Reaches[model.Loc(n.Imm)] = reach
}
