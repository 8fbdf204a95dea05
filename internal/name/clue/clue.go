// Package clue is what the code and the data of a binary say about names. It is data only:
// package gather makes clues before types are known, and package name reads them afterwards.
package clue

// Clue says one thing about a subject.
type Clue struct {
	Procedure string  `json:"in,omitempty"` // the function that the subject belongs to; empty for Data
	Subject   Subject `json:"subject"`
	Kind      Kind    `json:"kind"`
	Name      string  `json:"name,omitempty"` // an identifier; for a Use, one of the uses below
	Text      string  `json:"text,omitempty"` // the string that the name was taken from
	Address   uint64  `json:"at,omitempty"`   // the instruction or table entry

	Cases []Case  `json:"cases,omitempty"` // Enumerators and Selection
	Other Subject `json:"other,omitzero"`  // Selection: the tag
}

// Case is a value of an integer, and its name if it has one.
type Case struct {
	Value int64  `json:"value"`
	Name  string `json:"name,omitempty"`
}

// Subject is a variable or a function, in terms that need no types.
type Subject struct {
	Is      Class  `json:"is"`
	Index   int64  `json:"index,omitempty"`
	Address uint64 `json:"address,omitempty"`
}

// Class says how to read a Subject.
type Class string

// The classes of subject. A lane tells apart the accesses of one instruction.
const (
	None     Class = ""
	Function Class = "function" // the procedure itself
	Param    Class = "param"    // the procedure's parameter Index
	Local    Class = "local"    // the stack variable at frame offset Index
	Data     Class = "data"     // what lies at Address
	Returned Class = "returned" // the result of the call at Address
	Loaded   Class = "loaded"   // what lane Index of the instruction at Address loads
	Stored   Class = "stored"   // where lane Index of the instruction at Address stores
)

// Kind is a kind of evidence. Users see these words, and docs/names.md explains them.
type Kind string

// The kinds of clue that give a name.
const (
	OwnName   Kind = "function name"  // __func__ in a call
	Message   Kind = "message"        // a message that names the function that prints it
	Table     Kind = "table"          // a string beside a pointer in a table
	Assertion Kind = "assertion"      // the text of an assertion
	Label     Kind = "format label"   // "retries=%d"
	Phrase    Kind = "format phrase"  // "bad size %d"
	Key       Kind = "key"            // set_int("retries", n)
	TypeName  Kind = "type name"      // of the struct that the subject points to
	File      Kind = "source file"    // the file that holds the function
	TableKey  Kind = "key of a table" // a string beside a function that is not its name
	Runtime   Kind = "C runtime"      // the start-up code that the compiler adds
)

// The other kinds.
const (
	Use         Kind = "use"         // the code uses the subject in a telling way
	Enumerators Kind = "enumerators" // the code turns values of the subject into names
	Selection   Kind = "selection"   // the subject is used only where Other has one of the Cases
)

// The uses.
const (
	Incremented = "incremented" // x++
	Released    = "released"    // if (--x == 0)
	Masked      = "masked"      // x & FLAG, x |= FLAG
	Switched    = "switched"    // it is compared with several constants
	Bounds      = "bounds"      // for (i = 0; i < x; i++)
	Advanced    = "advanced"    // bytes[*x], *x += n
	Doubled     = "doubled"     // x *= 2
	Walked      = "walked"      // p = p->x, in a loop

)

// The ways in which code turns numbers into names. One is the Name of a clue of kind Enumerators.
const (
	BySwitch = "switch"
	ByArray  = "array of names"
	ByTable  = "table of names"
)
