package ir

// Machine is all that later stages know of a processor.
type Machine struct {
	Lifter
	Convention
	PointerSize int
	Names       []string // of the registers, by Reg
	ModeBit     uint64   // the bit of a code address that selects an instruction set, or 0
	CodeAlign   uint64   // instructions start at multiples of this
}

// Convention is the calling convention of a target.
type Convention struct {
	StackPointer Reg
	Link         Reg    // holds the return address on entry, or None
	Volatile     RegSet // a call may change these; it always changes Flags

	IntArgs, FloatArgs       []Reg
	IntResults, FloatResults []Reg
	// PrivateArgs are registers outside IntArgs in which other conventions of the target, or
	// the compiler's own, pass integers.
	PrivateArgs []Reg
	// Positional means that the Nth argument takes the Nth register of its class and uses up
	// the Nth of the other class too.
	Positional bool
	// AlignPairs means that an 8-byte argument starts at an even register or stack slot.
	AlignPairs bool

	ReturnAddress int // bytes that a call pushes
	Shadow        int // bytes that a caller reserves below the first stack argument

	ResultPointer   Reg  // points to a struct returned in memory; None if the first argument does
	VectorCount     Reg  // tells a variadic callee how many FloatArgs are in use, or None
	VariadicOnStack bool // variadic arguments never use registers
	VariadicInInts  bool // variadic floats travel as integers do
	GOTBase         Reg  // holds the image's GOT in position-independent stubs, or None
}
