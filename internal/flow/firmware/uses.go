package firmware

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// use is a constant that the code treats as an address. The constant alone shows nothing:
// 0x40490fdb is both a register and pi.
type use struct {
	addr, size uint64
	how        evidence
}

type evidence uint8

const (
	indexed  evidence = iota // it is added to something and accessed, so it may be only an offset
	accessed                 // it is accessed as it is
	passed                   // it is given to a function that accesses it, so something starts there
)

// foldConstants makes one constant of each large one that is built in steps. A Cortex-M0 has no other way.
//
//	movs r3, #0xa0
//	lsls r3, r3, #23
func foldConstants(p *model.Program, f *model.Function) {
	for i := range f.Nodes {
		n := &f.Nodes[i]
		if n.Op == ir.Load || n.Op == ir.Store {
			foldAccess(p, f, n)
		}
		if n.Op != ir.Shl && n.Op != ir.Add && n.Op != ir.Sub || int(n.Size) != p.Machine.PointerSize {
			continue
		}
		a, b := &f.Nodes[f.Source(n.A, n.Size)], &model.Node{Op: ir.Const, Imm: n.Imm}
		if n.Attr&model.Immediate == 0 {
			b = &f.Nodes[f.Source(n.B, n.Size)]
		}
		value := a.Imm + b.Imm
		switch n.Op {
		case ir.Sub:
			value = a.Imm - b.Imm
		case ir.Shl:
			value = a.Imm << (b.Imm & 63)
		}
		if a.Op == ir.Const && b.Op == ir.Const && isOutsideAddress(p, p.Wrap(value)) {
			n.Op, n.Imm = ir.Const, value
		}
	}
}

// foldAccess makes a fixed address of a constant base and a constant index, which stands for an offset too large for the instruction.
func foldAccess(p *model.Program, f *model.Function, n *model.Node) {
	base, hasBase := f.Constant(n.A)
	index, hasIndex := f.Constant(n.B)
	if addr := base + index*int64(max(n.Scale, 1)) + n.Imm; hasBase && hasIndex && isOutsideAddress(p, p.Wrap(addr)) {
		n.A, n.B, n.Scale, n.Imm = model.Undefined, model.Undefined, 0, int64(p.Wrap(addr))
	}
}

// isSingleBit reports whether a constant is as likely to be a flag, or the float 2.0, as the first address of a memory.
func isSingleBit(n uint64) bool { return n&(n-1) == 0 }

// eachUse calls visit for the uses in a function. Root is the constant itself, before any offset.
func eachUse(p *model.Program, f *model.Function, visit func(u use, root uint64)) {
	for i := range f.Nodes {
		n := &f.Nodes[i]
		if n.Op != ir.Load && n.Op != ir.Store || n.Attr&(model.InFrame|ir.Thread) != 0 {
			continue
		}
		w := rootWalk{p: p, f: f, size: uint64(n.Size), visit: visit}
		if n.A == model.Undefined && n.B == model.Undefined {
			w.found(n.Imm, 0, accessed)
		} else {
			w.sum(n, 0, accessed)
		}
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		for _, a := range c.Args {
			if n := &f.Nodes[f.Source(a.Value, 0)]; c.Callee == nil || n.Op != ir.Const && n.Op != ir.Address && n.Op != model.Phi && n.Op != ir.Select {
				continue
			}
			if reach := f.Reach(c, a.Loc); reach > 0 {
				w := rootWalk{p: p, f: f, size: uint64(reach), visit: visit}
				w.value(a.Value, 0, passed)
			}
		}
	}
}

// rootWalk goes back from an address to the constants that it is computed from.
type rootWalk struct {
	p     *model.Program
	f     *model.Function
	size  uint64
	steps int
	visit func(u use, root uint64)
}

func (w *rootWalk) found(root, offset int64, how evidence) {
	w.visit(use{w.p.Wrap(root + offset), w.size, how}, w.p.Wrap(root))
}

func (w *rootWalk) value(v model.Value, offset int64, how evidence) {
	const mostSteps = 16
	if w.steps++; v == model.Undefined || w.steps > mostSteps {
		return
	}
	switch n := &w.f.Nodes[w.f.Source(v, 0)]; n.Op {
	case ir.Const, ir.Address:
		w.found(n.Imm, offset, how)
	case ir.Add, ir.Lea:
		w.sum(n, offset, how)
	case ir.Select:
		w.value(n.A, offset, how)
		w.value(n.B, offset, how)
	case model.Phi:
		for _, operand := range w.f.Operands(n)[:min(n.B, mostSteps)] {
			if c, ok := w.f.Constant(operand); ok {
				w.found(c, offset, how)
			}
		}
	}
}

// sum follows A + B*Scale + Imm.
func (w *rootWalk) sum(n *model.Node, offset int64, how evidence) {
	imm := n.Imm
	if n.B != model.Undefined {
		if how = indexed; n.Op == ir.Add {
			imm = 0
		}
	}
	if _, isFixed := w.f.Constant(n.A); !isFixed && isOutsideAddress(w.p, w.p.Wrap(imm)) {
		w.found(imm, offset, indexed)
		return
	}
	if w.value(n.A, offset+imm, how); n.Scale <= 1 {
		w.value(n.B, offset+imm, how)
	}
}

// isOutsideAddress reports whether the file maps nothing at a value, and it is no small number, positive or negative.
func isOutsideAddress(p *model.Program, addr uint64) bool {
	return addr >= model.LowestAddress && addr < p.Wrap(-model.LowestAddress) && p.Image.Section(addr) == nil
}
