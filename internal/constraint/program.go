package constraint

import "github.com/retyper/retyper/internal/ctype"

// Program is everything that the solver and lowering know of a binary.
type Program struct {
	Target     ctype.Target
	Packs      string // the built-in packs that name its types, joined by commas
	Lattice    *Lattice
	Procedures []*Procedure // names are unique
	Globals    []Global     // names are unique, and differ from those of procedures
	Classes    []Class      // C++ only; names are unique
}

// Global is a type variable that all procedures share.
type Global struct {
	Name string
	// Storage means that the variable is the address of a C global, whose type is therefore
	// its pointee. Otherwise the variable is the C global itself.
	Storage     bool
	Address     uint64 // 0 if not known
	Size        int64  // the most bytes that it can cover; 0 if not known
	Filled      int64  // the bytes up to the last that is not zero at first
	Exact       bool   // Size is its true size
	ReadOnly    bool
	ThreadLocal bool // each thread has its own, so it has no Address
	Device      bool // it is the registers of a device
}

// Procedure is a scope of constraints: a function, or the initialisers of data.
type Procedure struct {
	Name       string
	Kind       ProcedureKind
	Address    uint64 // 0 if not known
	Convention string
	Variadic   bool
	NoReturn   bool
	// Declared means that Ins and Outs are the whole signature. Otherwise the signature is
	// whatever in_N and out the constraints mention.
	Declared  bool
	Fixed     bool     // its callers give it that signature, so those of its siblings do not add to it
	Ins, Outs []Formal // in_N is Ins[N]; out is Outs[0]
	// Library is the library that its code was recognised from. If it is External too, it lies
	// in the program, but its declaration stands in for its code.
	Library string
	// Symbol is the name that its library or its profile knows it by, if that is not Name.
	Symbol string

	Vars        []Var
	Terms       []Term // a term comes after its parent
	Constraints []Constraint
}

// ProcedureKind says what a scope stands for.
type ProcedureKind uint8

// The kinds of scope.
const (
	Defined     ProcedureKind = iota // a function of the program
	External                         // an import: its constraints are its known type scheme
	Initialiser                      // initialised data: not a function, and never called
)

// Formal is a parameter or a result.
type Formal struct {
	Name     string // may be empty
	Location string // as in ctype.Param; may be empty
	Size     int32  // bytes; 0 if not known
	Type     string // what a C++ name or vtable says, such as "const class:Shape*"; may be empty
}

// VarKind says what a base variable stands for.
type VarKind uint8

// The kinds of base variable.
const (
	Local     VarKind = iota // a value; Size is its width, or 0
	Self                     // the procedure itself: Self.in_0 is its first parameter
	Instance                 // a call site: a fresh instance of the scheme of procedure Ref
	Reference                // the address of procedure Ref, also instantiated afresh
	Shared                   // global Ref
	Constant                 // lattice atom Ref
	Frame                    // the address of the stack variable at offset Ref, of at most Size bytes
	Slot                     // a value of Size bytes that the stack frame holds at offset Ref
)

// Var is a base variable. A procedure has one Var for itself and for each global and atom.
type Var struct {
	Kind VarKind
	Ref  int32
	Size int32
	Name string // empty for a generated variable, which text names when it prints it
}

// TermID is an index into Procedure.Terms.
type TermID int32

// NoTerm is the parent of a base variable.
const NoTerm TermID = -1

// Term is a derived type variable: Parent.Label, or the base variable itself.
// A procedure has one Term for each distinct derived type variable.
type Term struct {
	Parent TermID
	Var    int32 // the base variable, an index into Procedure.Vars
	Label  Label
}

// Kind is the form of a constraint.
type Kind uint8

// The forms of constraint.
const (
	// Subtype is Left ⊑ Right. With an Offset or a Stride it is pointer arithmetic,
	// Left + Offset + Stride·i ⊑ Right for an unknown i: the paper's .+n, appendix A.2.
	Subtype Kind = iota
	Exists       // VAR Left
	Add          // ADD(Left, Right; Result), figure 13
	Sub          // SUB(Left, Right; Result)
	// Extent says that Left points to an allocation of Offset bytes, or else of an unknown
	// number of elements of Stride bytes.
	Extent
	// Bits says that the field Left holds a bit-field of Stride bits, from bit Offset up. Stride is
	// negated for a signed one. It is weak if the bits were only read.
	Bits
	// Array says that the indexed field Left lies in an array of Offset bytes, or in rows of Stride
	// bytes. Either may be 0.
	Array
)

// IsShape reports whether a kind only describes a field, and is no use of it.
func (k Kind) IsShape() bool { return k == Bits || k == Array }

// Constraint is one fact about the terms of a procedure.
type Constraint struct {
	At                  uint64 // the instruction behind it; 0 if none
	Left, Right, Result TermID // those that the Kind does not use are 0
	Offset, Stride      int32
	Kind                Kind
	// Weak marks evidence that compilers often make up, such as one lane of a wide copy.
	// Lowering lets other evidence win over it.
	Weak bool
}
