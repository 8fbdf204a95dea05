// Package sketch is what the solver hands on: a sketch for every variable (the paper's section
// 3.5), and the places where sketches meet. It is data only, and no later stage may change it.
//
// A node is a state of a sketch. It has lattice bounds, it may be known to be a pointer or an
// integer, and fields lead from it to further nodes. Variables that only rename one another are
// one node.
//
// Sketches share their parts. A node lists the fields that its own procedure uses. The rest of
// its sketch is that of the nodes that it meets: the parameters that it is passed to, the
// globals that it is stored in, and so on. Bounds are already carried across every meet.
//
// An import's scheme is not shared. Each call has a copy of it, among the caller's nodes.
package sketch

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// Program holds the sketches of a whole program.
type Program struct {
	Target     ctype.Target
	Lattice    *constraint.Lattice
	Globals    []constraint.Global
	Classes    []constraint.Class
	Procedures []Procedure         // in the order of the constraints' procedures
	Order      []int32             // of the procedures: callees before callers, recursion aside
	Bounds     [][]constraint.Atom // by Bound, each in ascending order
}

// Bound is a set of atoms. As an upper bound it stands for their meet, and holds every atom
// above each of them too. As a lower bound it stands for their join. The zero Bound is empty.
//
// Its number depends on the order in which workers met it: never let it decide anything.
type Bound uint32

// Procedure holds the sketches of one function's variables. A NodeID counts within it.
type Procedure struct {
	Header
	// Copied means that this is an import whose nodes each caller has a copy of. It has none itself.
	Copied  bool
	Callees []int32

	Nodes    []Node // node 0 is none
	Fields   []Field
	Values   []Value
	Evidence []Evidence
	Extents  []Extent
	Shapes   []Shape

	Parameters, Results []Formal
	Locals              []Local

	Meets      []Meet
	Actuals    []Actual
	Accessors  []Accessor
	Globals    []GlobalUse
	References []Reference
	Indirect   []IndirectActual
	Offsets    []Offset
	Sums       []Sum

	// Terms gives the node of each term of the constraints, for explanations.
	Terms []NodeID
}

// Header is what is declared of a procedure. Its fields are those of constraint.Procedure.
type Header struct {
	Name, Convention, Library, Symbol   string
	Address                             uint64
	Kind                                constraint.ProcedureKind
	Variadic, NoReturn, Declared, Fixed bool
	Ins, Outs                           []constraint.Formal
}

// NodeID is an index into Procedure.Nodes.
type NodeID int32

// Node is a state of a sketch.
type Node struct {
	Lower, Upper Bound
	Size         int32 // bytes; 0 if not known
	Class        Class
	Uses         Uses
}

// Class says whether a node is a pointer or an integer.
type Class uint8

// A node that is used as both is Undecided too.
const (
	Undecided Class = iota
	Pointer
	Integer
)

// Uses is a set of capabilities of a node.
type Uses uint8

// The capabilities.
const (
	Dereferenced Uses = 1 << iota // it is loaded from or stored through
	ByValue                       // it is a struct, and not a pointer to one
	StackAddress                  // it is the address of a stack variable
)

// Field is a capability Base.load.σN@k or Base.store.σN@k, or Base.σN@k if Base is ByValue.
type Field struct {
	At         uint64 // the first instruction that uses it
	Base, Node NodeID
	Offset     int32
	Size       int32 // 0 if the pointee is used whole
	Stride     int32 // not 0 if Base is indexed
	Count      int32 // as in constraint.Label
	// Typed counts the uses that show the field's size. Weak counts those that a compiler may
	// have widened or narrowed, such as one lane of a block copy.
	Typed, Weak uint16
	Kind        FieldKind
}

// FieldKind says how a field is reached.
type FieldKind uint8

// The kinds of field.
const (
	Loaded FieldKind = iota
	Stored
	Member // of a struct that is held by value
)

// Value is a node that is loaded from a field or stored in it.
type Value struct {
	Field int32 // an index into Procedure.Fields
	Node  NodeID
	// Moved means that nothing looks at the value: it only goes from one field to another.
	Moved bool
	// Source is the index, plus one, of the field that a stored value was copied from unchanged.
	Source int32
}

// Evidence is something that one instruction or one call says of a node.
type Evidence struct {
	At     uint64
	Node   NodeID
	Atom   constraint.Atom // unless Weight is FromCallee
	Bound  Bound           // if Weight is FromCallee
	Weight Weight
	Upper  bool // the node is used as the atom; otherwise it holds one
}

// Weight says how far evidence can be trusted.
type Weight uint8

// The weights.
const (
	Hint       Weight = iota // an instruction that is often there for another reason
	FromCallee               // the scheme of a function that takes or returns the node
	Direct                   // an instruction, or the procedure's own declaration
	FromImport               // the prototype of an import
)

// Extent says how many bytes a node points to.
type Extent struct {
	Node         NodeID
	Size, Stride int32 // an allocation of Size bytes, or else of elements of Stride bytes
	AtLeast      bool  // a call covers Size bytes, and there may be more
}

// Shape says that a field holds a bit-field, or else that it lies in an array.
type Shape struct {
	Field        int32 // an index into Procedure.Fields
	First, Width int32 // of the bits, from the lowest
	Written      bool  // the bits are replaced, and not only read
	Signed       bool
	Bytes, Row   int32 // of the whole array and of one row; either may be 0
}

// Formal is a parameter or a result. Its bounds are its own, without those of its copies.
type Formal struct {
	Node         NodeID
	Lower, Upper Bound
}

// Local is a variable in the stack frame.
type Local struct {
	Node         NodeID
	Offset, Size int32
	Address      bool // Node is its address, and Size only the room that it has
}
