package flow

import "github.com/retyper/retyper/internal/ir"

// Value is an index into Function.Nodes: one definition of a register or stack slot.
type Value int32

// Undefined is the content of a register that a call has destroyed, and any absent operand.
const Undefined Value = 0

// zero is a constant that every function has.
const zero Value = 1

// Operations that SSA adds to those of the IR.
const (
	Phi      = ir.Trap + 1 + iota // one of its Operands
	Entry                         // the content of location Imm on entry
	Result                        // what call A leaves in register Imm
	Kept                          // A, in a volatile register that a call happens not to change
	Frame                         // the address Imm bytes from the stack pointer on entry
	Imported                      // the address of the import whose slot is Imm
)

// Attributes that this package adds to those of the IR.
const (
	// Immediate marks an operation whose second operand is Imm.
	Immediate ir.Attr = 1 << (7 - iota)
	// InFrame marks a Load or Store at Imm from the stack pointer on entry, or a Copy to or
	// from the stack slot there.
	InFrame
	tail     // a Call that stands for a jump
	viaStub  // a Call that the compiler had to assume could go anywhere
	toImport // a Call whose Imm is an import slot
)

// Node is an operation in SSA form. Its fields are those of ir.Inst, but a Set, Select or
// Branch has the flags in C, a Call has its index in Imm, and the operands of an Address,
// Imported or Frame only record what it was computed from.
type Node struct {
	Addr    uint64
	Imm     int64
	A, B, C Value
	Op      ir.Op
	Size    uint8
	From    uint8
	Scale   uint8
	Cond    ir.Cond
	Sign    ir.Sign
	Attr    ir.Attr
	Dst     ir.Reg // None for a store to a stack slot
	// Need grows with how much of the value its uses read: see Bytes. It is 0 for dead code.
	Need uint8
	used bool // something reads it, even if that is dead code
	// pushed marks an access to a slot by an instruction that also moves the stack pointer.
	pushed    bool
	decided   bool // it is a Select that a branch on the same condition follows
	temporary bool // it stores an argument of a call, or reuses a slot
	marked    bool // it is an Entry, and what callers pass for it is marked as used
}

// Operands returns the operands of a Phi.
func (f *Function) Operands(phi *Node) []Value { return f.lists[phi.A : phi.A+phi.B] }

// callOf returns the call that a Result comes from.
func (f *Function) callOf(result *Node) *Call { return &f.Calls[f.Nodes[result.A].Imm] }

// Source looks through copies that lose none of the low size bytes.
func (f *Function) Source(v Value, size uint8) Value { return source(f.Nodes, v, size) }

// maxCopies bounds a walk through copies, so that a long chain of them stays linear.
const maxCopies = 256

func source(nodes []Node, v Value, size uint8) Value {
	for range maxCopies {
		n := &nodes[v]
		if n.Op != Kept && (n.Op != ir.Copy || n.Size < size) {
			break
		}
		v = n.A
	}
	return v
}

// Constant returns the number or address that a value always holds.
func (f *Function) Constant(v Value) (int64, bool) {
	n := &f.Nodes[f.Source(v, 0)]
	return n.Imm, n.Op == ir.Const || n.Op == ir.Address
}
