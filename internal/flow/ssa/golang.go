package ssa

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// markGo gives Go's convention to the functions that Go's table lists.
func markGo(p *model.Program) {
	code := p.Image.Go
	if code == nil {
		return
	}
	m := p.Machine.With(ir.GoRegisters)
	if !code.RegisterABI || m == p.Machine {
		m = p.Machine.With(ir.GoStack)
		p.Warn(0, "this Go code returns its results on the stack, so they are not recovered")
	}
	for _, f := range p.Functions {
		if f.Entry >= code.Start && f.Entry < code.End {
			setConvention(f, m)
			f.Void = m.Name == ir.GoStack
		}
	}
}

// goHelpers name the routines of Go's runtime across whose calls the compiler keeps values in registers.
var goHelpers = []string{"gcWriteBarrier", "duffzero", "duffcopy"}

// goClobbers returns the registers that the callers of a Go function take it to change.
func goClobbers(f *model.Function) ir.RegSet {
	if !slices.ContainsFunc(goHelpers, func(name string) bool { return strings.Contains(f.Symbol, name) }) {
		return f.Machine.Volatile
	}
	clobbers := f.Clobbers
	for _, e := range f.Entries {
		changes := func(exit model.Exit) bool { return !alwaysHolds(f, exit.In(e.Loc), e.Value, 0) }
		if !e.Loc.OnStack() && !slices.ContainsFunc(f.Exits, changes) {
			clobbers.Remove(ir.Reg(e.Loc))
		}
	}
	return clobbers
}

// alwaysHolds reports whether a value is a copy of another on every path.
func alwaysHolds(f *model.Function, v, original model.Value, depth int) bool {
	const deepest, widest = 3, 4
	v = f.Source(v, 0)
	n := &f.Nodes[v]
	if n.Op != model.Phi || n.B > widest {
		return v == original
	}
	// A loop that has led nowhere else within a few steps is taken to lead nowhere else at all.
	differs := func(operand model.Value) bool { return !alwaysHolds(f, operand, original, depth+1) }
	return depth == deepest || !slices.ContainsFunc(f.Operands(n), differs)
}
