package signature

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// A Go function whose stack may have to grow lists its own parameters. It spills each to the area that
// its caller reserves, and starts again:
//
//	mov [rsp+8], rax; mov [rsp+16], ebx; call runtime.morestack; mov rax, [rsp+8]; mov ebx, [rsp+16]; jmp start

// limitToSpilled rules out the registers that such a function does not spill.
func limitToSpilled(f *model.Function) {
	if growsStack(f) { // what it reads of its caller's frame is no argument
		f.Entries = nil
	}
	grows := func(c model.Call) bool { return c.Callee != nil && growsStack(c.Callee) }
	if !f.Machine.SpillArea || !slices.ContainsFunc(f.Calls, grows) {
		return
	}
	for _, e := range f.Entries {
		if !e.Loc.OnStack() && spillInCallersArea(f, e.Value) == nil {
			f.Unset.Add(ir.Reg(e.Loc))
		}
	}
}

func growsStack(f *model.Function) bool { return strings.HasPrefix(f.Symbol, "runtime.morestack") }

// spillInCallersArea returns the spill of an argument, or nil. The argument may come through the Phi at the start.
func spillInCallersArea(f *model.Function, entry model.Value) *model.Node {
	for i := range f.Nodes {
		n := &f.Nodes[i]
		if n.Op != ir.Copy || n.Dst != ir.None || n.Imm < 0 {
			continue
		}
		if stored := &f.Nodes[n.A]; n.A == entry || stored.Op == model.Phi && slices.Contains(f.Operands(stored), entry) {
			return n
		}
	}
	return nil
}

// isGoFloat reports whether a register is one of Go's for floats. Nearly every function leaves those as
// it found them, which must not count as returning an argument.
func isGoFloat(m *ir.Machine, r ir.Reg) bool { return m.ABI == ir.Go && isFloat(m, model.Loc(r)) }

// fillResults gives a Go function the results before the last that a caller reads.
func (s *finder) fillResults(f *model.Function) {
	for i := len(f.Machine.IntResults) - 1; i > 0 && f.Machine.ABI == ir.Go; i-- {
		if returnsIn(f, model.Loc(f.Machine.IntResults[i])) {
			s.returns(f, model.Loc(f.Machine.IntResults[i-1]), model.AnySize)
		}
	}
}
