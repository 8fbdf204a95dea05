package ssa

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// Each way to reach a thread-local variable is folded into its made-up address (image.ThreadStorage).
//
//	mov eax, fs:[-8]                           ; local exec
//	mov rax, [got]; mov eax, fs:[rax]          ; initial exec
//	lea rdi, [got]; call __tls_get_addr        ; general and local dynamic
//	lea rax, [descriptor]; call [rax]          ; descriptors, and macOS
//	mov rax, gs:[0x58]; mov rax, [rax+rcx*8]   ; Windows

// inlineDescriptorCalls replaces each call through a descriptor by its result. That must come before
// SSA, because such a call keeps the argument registers.
func (b *builder) inlineDescriptorCalls() {
	t := b.p.Image.Thread
	if t == nil {
		return
	}
	if b.inlinePointerCalls(); len(t.Descriptors) == 0 {
		return
	}
	// One path to each block is enough: a call that is passed a descriptor on one is on all.
	states := make([][]abstract.Binding, len(b.Blocks))
	for n, block := range b.order {
		if b.regs.Restore(states[block]); n == 0 {
			b.regs.Enter(b.p, b.f.Entry)
		}
		for i := range b.insts(block) {
			in := &b.insts(block)[i]
			if in.Op == ir.Call && !b.inlineDescriptorCall(in, t) {
				b.regs.Call(0)
			} else {
				b.regs.Step(in)
			}
		}
		for _, to := range b.Successors(block) {
			if states[to] == nil {
				states[to] = b.regs.Save(nil)
				b.spend(len(states[to]))
			}
		}
	}
}

// inlinePointerCalls handles ARM's __aeabi_read_tp, which returns the thread pointer and keeps the
// argument registers.
func (b *builder) inlinePointerCalls() {
	m := b.f.Machine
	for i := range b.Code {
		if in := &b.Code[i]; in.Op == ir.Call && b.callee(in) != nil && b.readsThreadPointer(b.callee(in)) {
			*in = ir.Inst{Addr: in.Addr, Op: ir.Load, Size: uint8(m.PointerSize), Dst: m.IntResults[0], Attr: ir.Thread}
		}
	}
}

func (b *builder) readsThreadPointer(f *model.Function) bool {
	if f.Imported || !f.Built {
		return f.Symbol == "__aeabi_read_tp"
	}
	const longest = 8 // nodes
	if len(f.Nodes) > longest || len(f.Exits) != 1 || len(f.Calls) > 0 {
		return false
	}
	n := &f.Nodes[f.Exits[0].In(model.Loc(f.Machine.IntResults[0]))]
	return n.Op == ir.Address && n.Imm != 0 && uint64(n.Imm) == b.p.Image.Thread.Pointer
}

func (b *builder) inlineDescriptorCall(call *ir.Inst, t *image.ThreadStorage) bool {
	m := b.f.Machine
	if call.A == ir.None && call.Attr&model.ToImport == 0 {
		return false
	}
	for _, r := range append(m.IntResults[:1:1], m.IntArgs[:min(1, len(m.IntArgs))]...) {
		argument := b.regs.Get(r)
		if variable, ok := t.Descriptors[uint64(argument.N)]; ok && argument.Constant() {
			result := ir.Inst{Addr: call.Addr, Op: ir.Const, Size: uint8(m.PointerSize), Dst: m.IntResults[0], A: r, B: call.A}
			if result.Imm = int64(variable - t.Pointer); t.Pointer == 0 {
				result.Op = ir.Address
			}
			*call = result
			return true
		}
	}
	return false
}

// threadFolder rewrites the nodes of one function. Operands come before their uses, so one pass does.
type threadFolder struct {
	*model.Program
	*model.Function
	storage *image.ThreadStorage
	blocks  map[model.Value]bool // Windows: pointers into the thread's array of blocks
}

func (b *builder) foldThreadAccesses() {
	if b.p.Image.Thread == nil {
		return
	}
	x := threadFolder{Program: b.p, Function: b.f, storage: b.p.Image.Thread, blocks: map[model.Value]bool{}}
	for v := range x.Nodes {
		switch n := &x.Nodes[v]; n.Op {
		case ir.Load, ir.Store:
			if x.Image.Format != "pe" || !x.foldWindowsLoad(model.Value(v), n) {
				x.foldAccess(n)
			}
		case ir.Add, ir.Lea:
			x.foldSum(model.Value(v), n)
		case model.Result:
			x.foldLookup(model.Value(v), n)
		}
	}
}

// become makes a node the constant address of a variable. Its operands stay, so that they count as used.
func (x *threadFolder) become(n *model.Node, addr uint64) {
	n.Op, n.Imm, n.Size, n.Attr = ir.Address, int64(x.Wrap(int64(addr))), uint8(x.Program.Machine.PointerSize), 0
}

// isThreadAddress reports whether a value is the thread pointer, or was folded from it.
func (x *threadFolder) isThreadAddress(v model.Value) bool {
	n := &x.Nodes[x.Source(v, 0)]
	return n.Op == ir.Address && (x.storage.Holds(uint64(n.Imm)) || n.Imm != 0 && uint64(n.Imm) == x.storage.Pointer)
}

// constantPart adds up the displacement of a node and its constant operands, and returns the others.
func (x *threadFolder) constantPart(n *model.Node) (sum int64, a, b model.Value) {
	sum, a, b = n.Imm, n.A, n.B
	if n.Op == ir.Add && n.Attr&model.Immediate == 0 {
		sum = 0
	}
	if c, ok := x.Constant(a); ok {
		sum, a = sum+c, model.Undefined
	}
	if c, ok := x.Constant(b); ok {
		sum, b = sum+c*int64(max(n.Scale, 1)), model.Undefined
	}
	return sum, a, b
}

func (x *threadFolder) foldAccess(n *model.Node) {
	// A load of the stack protector through its address has the Thread attribute too.
	relative := n.Attr&ir.Thread != 0 && x.storage.Pointer != 0 && x.Nodes[x.Source(n.A, 0)].Op != model.Imported
	if !relative && !x.isThreadAddress(n.A) && !x.isThreadAddress(n.B) {
		return
	}
	addr, a, b := x.constantPart(n)
	if relative {
		addr += int64(x.storage.Pointer)
	}
	isFirstWord := n.Imm == 0 && n.A == model.Undefined && n.B == model.Undefined
	switch {
	case relative && n.Op == ir.Load && isFirstWord: // it holds the thread pointer
		x.become(n, x.storage.Pointer)
	case x.storage.Holds(x.Wrap(addr)):
		x.Use(n.A)
		x.Use(n.B)
		n.Imm, n.A, n.B, n.Attr = int64(x.Wrap(addr)), a, b, n.Attr&^ir.Thread
	}
}

func (x *threadFolder) foldSum(v model.Value, n *model.Node) {
	if x.blocks[x.Source(n.A, 0)] || x.blocks[x.Source(n.B, 0)] {
		x.blocks[v] = true
	} else if x.isThreadAddress(n.A) || x.isThreadAddress(n.B) {
		if addr, a, b := x.constantPart(n); a == model.Undefined && b == model.Undefined {
			x.become(n, uint64(addr))
		}
	}
}

// foldLookup folds the result of __tls_get_addr. On x86-32 it has a third underscore, and its argument in eax.
func (x *threadFolder) foldLookup(v model.Value, n *model.Node) {
	c := x.CallOf(n)
	if c.Callee == nil || ir.Reg(n.Imm) != c.Machine.IntResults[0] || !strings.HasSuffix(c.Callee.Symbol, "__tls_get_addr") {
		return
	}
	argument := c.In(model.Loc(c.Machine.IntResults[0]))
	if len(c.Machine.IntArgs) > 0 {
		argument = c.In(model.Loc(c.Machine.IntArgs[0]))
	}
	index, constant := x.Constant(argument)
	if n := &x.Nodes[argument]; n.Op == ir.Lea && n.A == model.Undefined { // lea eax, [ebx*1+slot], as the ABI spells it
		index, _, _ = x.constantPart(n)
		_, constant = x.Constant(n.B)
	}
	if variable, ok := x.storage.Indexes[x.Wrap(index)]; ok && constant {
		c.Results = slices.DeleteFunc(c.Results, func(r model.Arg) bool { return r.Value == v })
		n.A = argument
		x.become(n, variable)
	}
}

// foldWindowsLoad follows the thread's environment block to its array of blocks, and that to the module's.
func (x *threadFolder) foldWindowsLoad(v model.Value, n *model.Node) bool {
	const arrayWord = 11 // ThreadLocalStoragePointer
	word := x.Program.Machine.PointerSize
	switch {
	case n.Op != ir.Load || int(n.Size) != word:
		return false
	case n.Imm == int64(arrayWord*word) && n.A == model.Undefined && n.B == model.Undefined:
		x.blocks[v] = true
	case x.blocks[x.Source(n.A, 0)] || x.blocks[x.Source(n.B, 0)]:
		x.become(n, x.storage.Own.Addr)
	default:
		return false
	}
	return true
}
