// Package ir is the machine-independent form of code: the few operations that say something
// about types, and calling conventions as tables.
//
// One machine instruction becomes a short run of Insts over registers. A register holds at
// most 8 bytes, apart from an extended float. A 16-byte vector register is two registers, its
// lanes, so that a pair of pointers moved through it stays a pair of pointers.
package ir

// Reg is a machine register, the flags, or a temporary. Each lifter numbers its machine
// registers from 1, below Flags.
type Reg uint8

// Temporaries are Temp, Temp+1, ... and live only within one call of Lift.
const (
	None    Reg = 0
	Flags   Reg = 107
	Temp    Reg = 108
	NumRegs     = 128
)

// Op is an operation. It reads the low Size bytes of its operands and defines all of Dst,
// zero-extended, unless its comment says otherwise.
type Op uint8

// In the operations from Add to Test, the second operand is Imm, sign-extended, when B is None.
const (
	Nop     Op = iota // padding and hints
	Const             // Dst = Imm
	Address           // Dst = Imm, which comes from the program counter and so is an address
	Copy              // Dst = A
	Load              // Dst = Size bytes at A + B*Scale + Imm; with no A or B, Imm is an address
	Store             // Size bytes at A + B*Scale + Imm = C
	Lea               // Dst = A + B*Scale + Imm, whether an address or a number; A may be None
	Add
	Sub
	Mul
	Div // a quotient, a remainder or the high half of a product, by Sign
	And
	Or
	Xor
	Shl
	Shr     // arithmetic if Sign is Signed
	Compare // Flags = A compared with B; with Attr Float, as floats
	Test    // Flags = A & B compared with zero
	Mix     // Dst = some other integer function of A and B: rotate, byte swap, bit count, carry
	Extend  // Dst = the low From bytes of A, extended by Sign to Size bytes
	Insert  // Dst = A with its low From bytes replaced by B: a write to part of a register
	Pack    // Dst = the low Size/2 bytes of A, then those of B
	Set     // Dst = 1 if Cond holds of Flags, else 0
	Select  // Dst = A if Cond holds of Flags, else B
	FloatOp // Dst = floating-point arithmetic on A and, unless they are None, B and C
	ToFloat // Dst = the From-byte integer A, by Sign, as a float; with Attr Float, A is a float
	ToInt   // Dst = the From-byte float A as an integer, by Sign
	Clobber // Dst = something unknown, computed from A and B unless they are None; all are pairs of floats if From is 4, and of ints with Attr Wide
	Jump    // go to A, or to Imm if A is None
	Branch  // go to Imm if Cond holds of Flags, else on to the next Inst
	Call    // call A, or Imm if A is None; pushing the return address is not shown
	Return  // return, and pop Imm bytes of arguments; popping the return address is not shown. A is a link register of a helper's own, or None
	Trap    // execution does not go on
)

// Cond is a condition on the flags, as a relation between the operands that set them.
type Cond uint8

// Other is any condition that says nothing of sign: overflow, parity, unordered.
const (
	Other Cond = iota
	Equal
	NotEqual
	Less // signed
	LessEqual
	Greater
	GreaterEqual
	Below // unsigned
	BelowEqual
	Above
	AboveEqual
	Negative
	NotNegative
)

// Not returns the condition that holds when c does not.
func (c Cond) Not() Cond {
	return [...]Cond{Other, NotEqual, Equal, GreaterEqual, Greater, LessEqual, Less,
		AboveEqual, Above, BelowEqual, Below, NotNegative, Negative}[c]
}

// Swapped returns the condition that holds of the same operands in the other order.
func (c Cond) Swapped() Cond {
	return [...]Cond{Other, Equal, NotEqual, Greater, GreaterEqual, Less, LessEqual,
		Above, AboveEqual, Below, BelowEqual, Other, Other}[c]
}

// Sign is how an operation reads its operands.
type Sign uint8

// NoSign is for an operation that is the same either way.
const (
	NoSign Sign = iota
	Signed
	Unsigned
)

// Attr is a set of further facts about an operation.
type Attr uint8

const (
	// Float marks a move, bitwise operation or comparison whose opcode is meant for scalar
	// floats, such as movsd. Opcodes that compilers use for any data, such as movups, lack it.
	Float Attr = 1 << iota
	// Wide marks a Load or Store that is one lane of a vector move, or part of a block
	// operation. Its size says little about the fields beneath.
	Wide
	// Thread marks a Load or Store whose address is relative to thread-local storage.
	Thread
)

// Inst is one operation.
type Inst struct {
	Addr    uint64 // of the machine instruction
	Imm     int64
	Op      Op
	Size    uint8
	From    uint8
	Scale   uint8
	Dst     Reg
	A, B, C Reg
	Cond    Cond
	Sign    Sign
	Attr    Attr
}

// Lifter translates the code of one image. It is safe for concurrent use.
type Lifter interface {
	// Lift appends the operations of the instruction at addr, at least one, and returns the
	// address of the next. It fails only on bytes that are no instruction.
	//
	// A Branch need not come last: an instruction that is conditional as a whole begins with
	// a Branch to the next one. Instructions that cannot be lifted apart, such as an IT block,
	// are lifted together.
	Lift(dst []Inst, addr uint64) (out []Inst, next uint64, ok bool)
	// Disassemble spells the instruction at addr for a person.
	Disassemble(addr uint64) string
}

// Memory returns the bytes from addr to the end of its section.
type Memory func(addr uint64) []byte
