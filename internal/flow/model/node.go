package model

import "github.com/retyper/retyper/internal/ir"

// AnySize is the Need of a value that is only handed to code that we cannot see.
const AnySize = 1

// NeedFor encodes a number of bytes as a Need.
func NeedFor(size uint8) uint8 { return size << 1 }

// Bytes is how many bytes of the node's value are read, or 0 if no use says.
func (n *Node) Bytes() uint8 { return n.Need >> 1 }

// Use marks a value as used, and with it those that flow into it unchanged.
func (f *Function) Use(v Value) {
	var buffer [8]Value
	for work := append(buffer[:0], v); len(work) > 0; {
		n := &f.Nodes[work[len(work)-1]]
		if work = work[:len(work)-1]; n.Used {
			continue
		}
		if n.Used = true; n.Op == Phi {
			work = append(work, f.Operands(n)...)
		} else if n.Op == Kept || n.Op == ir.Select {
			work = append(work, n.A, n.B)
		}
	}
}

// Value is an index into Function.Nodes: one definition of a register or stack slot.
type Value int32

// Undefined is the content of a register that a call has destroyed, and any absent operand.
const Undefined Value = 0

// Zero is a constant that every function has.
const Zero Value = 1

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
	TailCall // a Call that stands for a jump
	ViaStub  // a Call that the compiler had to assume could go anywhere
	ToImport // a Call whose Imm is an import slot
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
	Used bool // something reads it, even if that is dead code
	// Pushed marks an access to a slot by an instruction that also moves the stack pointer.
	Pushed bool
	Note   Note
}

// Note is a fact about one kind of node. The facts share a byte, which keeps a Node at 40.
type Note uint8

const (
	Decided   Note = 1 + iota // a Select that a branch on the same condition follows
	Temporary                 // a Copy that stores an argument of a call, or reuses a slot
	Marked                    // an Entry, for which what callers pass is marked as used
)

// IsOnSingles reports whether a node is vector arithmetic on a lane of two floats.
func (n *Node) IsOnSingles() bool { return n.Op == ir.Clobber && n.From == 4 }

// Operands returns the operands of a Phi.
func (f *Function) Operands(phi *Node) []Value { return f.PhiOperands[phi.A : phi.A+phi.B] }

// CallOf returns the call that a Result comes from.
func (f *Function) CallOf(result *Node) *Call { return &f.Calls[f.Nodes[result.A].Imm] }

// Source looks through copies that lose none of the low size bytes.
func (f *Function) Source(v Value, size uint8) Value { return SourceIn(f.Nodes, v, size) }

// maxCopies bounds a walk through copies, so that a long chain of them stays linear.
const maxCopies = 256

func SourceIn(nodes []Node, v Value, size uint8) Value {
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

// Once a register has been tested and found to be zero, a compiler uses it wherever it needs a
// zero or a null pointer. Such a use is of a constant, and must not tie the types together.
// Signatures are still told from the registers, so the uses are only listed until those are known.

// Zeros are the uses of values that are known to be zero there.
type Zeros struct {
	Nodes    []Value // a Copy or a Store of one
	Operands []int32 // in Function.PhiOperands
	Args     []*Arg
}
