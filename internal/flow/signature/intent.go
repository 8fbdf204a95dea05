package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// Compilers leave no dead code. So a value that nothing is known to read, and that sits in an
// argument register at a call or in a result register at a return, was put there on purpose.

// markUses sets used on every value that an operation reads.
func markUses(f *model.Function) {
	for i := range f.Nodes {
		switch n := &f.Nodes[i]; {
		case n.Op == model.Phi, n.Op == model.Kept, n.Op == model.Result:
		case n.Note == model.Decided:
			f.Use(n.C)
		default:
			f.Use(n.A)
			f.Use(n.B)
			f.Use(n.C)
		}
	}
}

// maxLeaves bounds the walk behind one value, so that a huge function stays linear.
const maxLeaves = 256

// walker visits the definitions that can reach a use.
type walker struct {
	stamp []int32
	epoch int32
	queue []model.Value
}

// leaves calls visit for each value that reaches v through Phi nodes.
func (w *walker) leaves(f *model.Function, v model.Value, visit func(model.Value)) {
	if f.Nodes[v].Op != model.Phi {
		visit(v)
		return
	}
	if len(w.stamp) < len(f.Nodes) {
		w.stamp = make([]int32, 2*len(f.Nodes))
	}
	w.epoch++
	w.queue = append(w.queue[:0], v)
	for i := 0; i < len(w.queue) && i < maxLeaves; i++ {
		n := &f.Nodes[w.queue[i]]
		if n.Op != model.Phi {
			visit(w.queue[i])
			continue
		}
		for _, operand := range f.Operands(n)[:min(n.B, maxLeaves)] {
			if len(w.queue) == maxLeaves {
				break
			}
			if w.stamp[operand] != w.epoch {
				w.stamp[operand], w.queue = w.epoch, append(w.queue, operand)
			}
		}
	}
}

// intent is how a value came to be in a register.
type intent uint8

const (
	garbage    intent = iota // it is undefined, or a by-product
	untouched                // it has been there since entry
	leftOver                 // a call left it there
	scratch                  // the function computed it and has some other use for it
	deliberate               // the function computed it and has no other use for it
)

func intentOf(f *model.Function, v model.Value) intent {
	n := &f.Nodes[v]
	switch source := &f.Nodes[f.Source(v, 0)]; {
	case v == model.Undefined || n.Op == model.Kept || source == &f.Nodes[model.Undefined]:
		return garbage
	case n.Op == model.Entry:
		return untouched
	case n.Op == model.Result:
		return leftOver
	case n.Used:
		return scratch
	case byProduct(f, v):
		return garbage
	}
	return deliberate
}

// byProduct reports whether an unused value comes from an instruction that is there for the
// sake of something else: its flags, its other result, or its effect on the stack pointer.
func byProduct(f *model.Function, v model.Value) bool {
	n := &f.Nodes[v]
	isPop := n.Op == ir.Load && n.Pushed || n.Dst != ir.None && isPopped(f, v)
	isDestroyed := n.Op == ir.Clobber && n.A == model.Undefined
	isLane := n.Attr&ir.Wide != 0 && n.Attr&model.InFrame == 0
	if isPop || isDestroyed || isLane {
		return true
	}
	const longest = 64 // operations in an instruction
	for step := model.Value(-1); step <= 1; step += 2 {
		for i := v + step; i > 0 && int(i) < len(f.Nodes) && f.Nodes[i].Addr == n.Addr && (i-v)*step < longest; i += step {
			other := &f.Nodes[i]
			flags := other.Dst == ir.Flags && !f.Machine.NoFlags
			setsTwo := other.Op == ir.Div || n.Op == ir.Div || other.Op == ir.Clobber
			sibling := setsTwo && other.Dst != ir.None && other.Dst < ir.Flags
			if other.Used && (flags || sibling) {
				return true
			}
		}
	}
	return false
}

// isPopped reports whether a load from a slot only moves the stack pointer. A push and a pop with
// no call between them are the shortest way to load a constant.
func isPopped(f *model.Function, v model.Value) bool {
	const nearby = 8
	store := f.Nodes[v].A
	if !f.Nodes[v].Pushed || f.Nodes[v].Op != ir.Copy {
		return false
	}
	moves := f.Nodes[store].Pushed && f.Nodes[f.Nodes[store].A].Op == ir.Const && store < v && v-store < nearby
	return !moves || slices.ContainsFunc(f.Nodes[store:v], func(n model.Node) bool { return n.Op == ir.Call })
}
