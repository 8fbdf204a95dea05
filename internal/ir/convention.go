package ir

// Machine is all that later stages know of a processor.
type Machine struct {
	Lifter
	Convention
	PointerSize int
	Names       []string // of the registers, by Reg
	ModeBit     uint64   // the bit of a code address that selects an instruction set, or 0
	CodeAlign   uint64   // instructions start at multiples of this
	// UpperShift is where code splits a constant address that takes two instructions, as lui and
	// a signed offset do. It is 0 if code does not.
	UpperShift uint8
	// NoFlags means that its branches compare registers, so each comparison has one user.
	NoFlags   bool
	BigEndian bool // its data is
	// UnreadCode names the instruction sets of the code at odd addresses, if they are not lifted.
	UnreadCode string
	// Others are the same processor under conventions that single functions of the image may follow.
	Others []*Machine
}

// With returns the machine among Others whose convention has a name, or else m.
func (m *Machine) With(convention string) *Machine {
	for _, other := range m.Others {
		if other.Name == convention {
			return other
		}
	}
	return m
}

// ABI names the rules by which package callconv divides declared values among registers.
type ABI uint8

// The ABIs.
const (
	SysV64 ABI = iota
	Win64
	SysV32
	Win32
	AAPCS64 // arm64, but for Apple's
	Apple64
	AAPCS32
	O32 // MIPS
	RISCV
	Go
)

// The names of Go's conventions.
const GoRegisters, GoStack = "go", "go-stack"

// Convention is the calling convention of a target.
type Convention struct {
	Name string // such as ms_abi; empty for the target's own
	ABI  ABI

	StackPointer Reg
	Link         Reg    // holds the return address on entry, or None
	Volatile     RegSet // a call may change these; it always changes Flags
	// GlobalPointer holds one address in every function, from which code reaches its data; or None.
	GlobalPointer Reg
	// EntryAddress holds a function's own address on entry, so calls go through it; or None.
	EntryAddress Reg

	IntArgs, FloatArgs       []Reg
	IntResults, FloatResults []Reg
	ExtendedResult           Reg // holds a long double result, if FloatResults do not; or None
	// Variants are the target's other conventions and the compiler's own, likeliest first.
	Variants []Variant
	// SavedArgs are further registers, even some that a call preserves, in which a compiler that
	// sees every caller may pass arguments. With SavedArgsFollow it fills IntArgs first.
	SavedArgs       []Reg
	SavedArgsFollow bool
	// Positional means that the Nth argument takes the Nth register of its class and uses up
	// the Nth of the other class too.
	Positional bool
	// LeadingFloats means that only the floats before any other argument take FloatArgs, and that
	// each uses up the IntArgs which it would have filled.
	LeadingFloats bool
	// WidestFloat is the size of the widest float that takes one of FloatArgs, where ABIs differ in that.
	WidestFloat int
	// ExtendsInts means that every 4-byte value is kept sign-extended, and is moved and compared as a whole register.
	ExtendsInts bool
	// AlignPairs means that an 8-byte argument starts at an even register or stack slot.
	AlignPairs bool

	ReturnAddress int // bytes that a call pushes
	Shadow        int // bytes that a caller reserves below the first stack argument

	// CalleePops means that a function of the system removes its own stack arguments.
	CalleePops bool
	// PopsResultPointer means that a function removes the pointer to a struct that it returns.
	PopsResultPointer bool
	// EchoesResultPointer means that it returns that pointer, and little other code would.
	EchoesResultPointer bool
	// ExcessPrecision means that floats of every width are computed and returned in one format.
	ExcessPrecision bool
	// ScratchFollowsArgs means that compilers take the first free one of IntArgs for scratch.
	ScratchFollowsArgs bool
	WideMoves          bool // compilers copy whole registers, however narrow the value
	ShortLong          bool // a long has 4 bytes, whatever a pointer has

	// PacksFloats means that two floats of a struct share a register. Elsewhere each has its own.
	PacksFloats bool
	// SpillArea means that a caller reserves a place on the stack for each register argument, after
	// the stack arguments. Those need not wait for the registers to be full.
	SpillArea   bool
	NoVariadics bool

	ResultPointer   Reg  // points to a struct returned in memory; None if the first argument does
	VectorCount     Reg  // tells a variadic callee how many FloatArgs are in use, or None
	VariadicOnStack bool // variadic arguments never use registers
	VariadicInInts  bool // variadic floats travel as integers do
	GOTBase         Reg  // holds the image's GOT in position-independent stubs, or None
	ProbeSize       Reg  // tells a stack probe how much room is wanted, or None
}

// Variant is a convention that differs from the standard one in its integer registers, or in who
// removes the stack arguments.
type Variant struct {
	Name    string
	IntArgs []Reg
	Pops    bool
}

// AnyIntArgs returns the registers in which some convention of the target passes integers.
func (c *Convention) AnyIntArgs() RegSet {
	set := SetOf(c.IntArgs...)
	for _, v := range c.Variants {
		set = set.Union(SetOf(v.IntArgs...))
	}
	return set
}

// Args returns every register that may hold an argument.
func (c *Convention) Args() RegSet {
	set := c.AnyIntArgs().Union(SetOf(c.FloatArgs...)).Union(SetOf(c.ResultPointer))
	set.Remove(None)
	return set
}

// Results returns every register that may hold a result.
func (c *Convention) Results() RegSet {
	set := SetOf(c.IntResults...).Union(SetOf(c.FloatResults...)).Union(SetOf(c.ExtendedResult))
	set.Remove(None)
	return set
}
