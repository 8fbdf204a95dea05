package firmware

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// hideStartupLoops takes the addresses out of the loops that fill RAM at reset. Those run over
// whole sections, and would make an array of words of whichever variable comes first.
//
//	for (to = &_sbss; to < &_ebss;) *to++ = 0;
func hideStartupLoops(p *model.Program) {
	const mostStubs = 3
	f := p.ByEntry[p.Image.Entry]
	for i := 0; i <= mostStubs && f != nil; i++ {
		hideLoops(f)
		if len(f.Calls) != 1 || f.Calls[0].Callee == nil {
			break
		}
		f = f.Calls[0].Callee // it only sets up a stack
	}
}

func hideLoops(f *model.Function) {
	cursors := map[model.Value]bool{}
	hide := func(access *model.Node) {
		if phi := cursorOf(f, access.A); phi != model.Undefined {
			cursors[phi] = true
		} else if _, isFixed := f.Constant(access.A); isFixed && cursorOf(f, access.B) != model.Undefined {
			access.A = model.Undefined
		}
	}
	for i := range f.Nodes {
		n := &f.Nodes[i]
		if n.Op != ir.Store || n.Size < 4 || cursorOf(f, n.A)+cursorOf(f, n.B) == model.Undefined {
			continue
		}
		if stored := &f.Nodes[f.Source(n.C, 0)]; stored.Op == ir.Load {
			hide(n)
			hide(stored)
		} else if stored.Op == ir.Const && stored.Imm == 0 {
			hide(n)
		}
	}
	forget := func(v *model.Value) {
		if _, isFixed := f.Constant(*v); isFixed {
			*v = model.Undefined
		}
	}
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case cursors[model.Value(i)]:
			for j := range f.Operands(n) {
				forget(&f.Operands(n)[j])
			}
		case n.Op == ir.Compare && (cursors[cursorOf(f, n.A)] || cursors[cursorOf(f, n.B)] || areBounds(f, n)):
			forget(&n.A)
			forget(&n.B)
		}
	}
}

// areBounds reports whether a comparison is of two constants, which only the linker knows, to skip an empty section.
func areBounds(f *model.Function, compare *model.Node) bool {
	_, first := f.Constant(compare.A)
	_, second := f.Constant(compare.B)
	return first && second
}

// cursorOf returns the Phi that a value is a few steps from, if that starts as a constant, or else Undefined.
func cursorOf(f *model.Function, v model.Value) model.Value {
	const mostSteps = 16
	isConstant := func(v model.Value) bool {
		_, ok := f.Constant(v)
		return ok
	}
	for range mostSteps {
		v = f.Source(v, 0)
		n := &f.Nodes[v]
		isStep := (n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Lea) && n.B == model.Undefined
		if n.Op == model.Phi && slices.ContainsFunc(f.Operands(n), isConstant) {
			return v
		} else if !isStep {
			break
		}
		v = n.A
	}
	return model.Undefined
}
