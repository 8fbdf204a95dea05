package ctype

// Program is a set of typed declarations: the result of inference, or the content of a profile.
type Program struct {
	Target    Target
	Functions []*Function // defined in the binary, by address; or declared by a profile
	Imports   []*Function // called by the binary and defined elsewhere, by name
	Globals   []*Global   // by address
	Types     []*Type     // named types to keep even if no declaration reaches them
	Warnings  []Warning
	Sources   []string // the files that it was made from; may be empty
}

// Function is a function and its signature.
type Function struct {
	Name       string // as the input spells it: any bytes, so each output makes it safe
	Demangled  string // C++ only
	Address    uint64 // link-time virtual address, Thumb bit clear
	HasAddress bool
	Size       uint64 // bytes from Address to the end of its contiguous code
	Thumb      bool
	Type       *Type  // of kind Func
	Convention string // such as stdcall; empty for the target's default
	NoReturn   bool
	Locals     []Local  // by offset
	Calls      []string // names of the functions and imports that it calls directly, sorted
	Source     *Source  // nil unless it was read from C source

	Suggested        *Suggestion
	ReturnConfidence Confidence
	// TableKey is the string that a table lists it under, as a command's handler is. It is seldom its name.
	TableKey string
	// Library is set if the function is not the program's own: CRuntime, or the library that its code was recognised from.
	Library string
	// Origin says what the prototype of an import came from, such as builtin:zlib. docs/libraries.md lists the values.
	Origin string
}

// CRuntime is the Library of the start-up and support code that a compiler links into every program.
const CRuntime = "C runtime"

// Local is a variable in a stack frame.
type Local struct {
	Name   string
	Offset int64 // from the stack pointer on entry to the function
	Type   *Type

	Suggested *Suggestion
}

// Global is a variable with static storage.
type Global struct {
	Name        string
	Address     uint64
	HasAddress  bool
	Const       bool // it lies in read-only memory
	ThreadLocal bool // each thread has its own, so it has no address
	Literal     bool // it is a string with no name of its own
	Type        *Type
	Source      *Source // nil unless it was read from C source

	Suggested  *Suggestion
	Confidence Confidence
}

// Warning is a problem that cost part of a result.
type Warning struct {
	Address uint64 // 0 if it concerns no one place
	Message string
}
