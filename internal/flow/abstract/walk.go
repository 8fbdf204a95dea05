package abstract

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// Walker visits the operations of one decoded function after another, with what is known of the
// registers before each. It reuses its buffers.
type Walker struct {
	Registers
	states  []span // by block
	saved   []Binding
	pending []int32
}

// span is the state on entry to a block, in Walker.saved.
type span struct {
	first, end int32
	reached    bool
}

// Sample visits each operation once, with the state of the first path that reaches it.
// That is cheap, but another path may bring other values.
func (w *Walker) Sample(p *model.Program, b *model.Body, visit func(i int32)) {
	w.explore(p, b, false, visit)
}

// Settle visits each operation once, with only the values that hold on every path.
func (w *Walker) Settle(p *model.Program, b *model.Body, visit func(i int32)) {
	w.explore(p, b, true, func(int32) {})
	for block, s := range w.states {
		if s.reached {
			w.run(b, int32(block), visit)
		}
	}
}

// explore finds a state for each block. With meet, a block runs again whenever it loses a value,
// which can happen only once for each register.
func (w *Walker) explore(p *model.Program, b *model.Body, meet bool, visit func(i int32)) {
	w.states = append(w.states[:0], make([]span, len(b.Blocks))...)
	w.saved, w.pending = w.saved[:0], w.pending[:0]
	if len(b.Code) == 0 {
		return
	}
	w.Enter(p, b.Code[0].Addr)
	for w.flowTo(0, meet); len(w.pending) > 0; {
		block := w.pending[len(w.pending)-1]
		w.pending = w.pending[:len(w.pending)-1]
		w.run(b, block, visit)
		for _, to := range slices.Backward(b.Successors(block)) {
			w.flowTo(to, meet)
		}
	}
}

func (w *Walker) flowTo(block int32, meet bool) {
	s := &w.states[block]
	if !s.reached {
		first := len(w.saved)
		w.saved = w.Save(w.saved)
		*s, w.pending = span{int32(first), int32(len(w.saved)), true}, append(w.pending, block)
		return
	}
	if !meet {
		return
	}
	differs := func(x Binding) bool { return x.Reg != w.p.Machine.StackPointer && w.Get(x.Reg) != x.Value }
	if end := s.first + int32(len(slices.DeleteFunc(w.saved[s.first:s.end], differs))); end < s.end {
		s.end, w.pending = end, append(w.pending, block)
	}
}

func (w *Walker) run(b *model.Body, block int32, visit func(i int32)) {
	w.Restore(w.saved[w.states[block].first:w.states[block].end])
	for i := b.Blocks[block].Start; i < b.Blocks[block].End; i++ {
		if visit(i); b.Code[i].Op == ir.Call {
			w.Call(0)
		} else {
			w.Step(&b.Code[i])
		}
	}
}

// Result is the value that an operation is about to define.
func (w *Walker) Result(in *ir.Inst) Value {
	if in.Dst == ir.None {
		return Value{}
	}
	return w.evaluate(in)
}
