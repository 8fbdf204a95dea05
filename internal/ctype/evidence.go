package ctype

// Finding is why one part of a signature has its type.
type Finding struct {
	Subject    string // such as a1, a1->field_8 or result
	Type       *Type
	Confidence Confidence
	Field      bool   // the subject is a field behind a parameter or the result
	Default    string // if not empty, what was assumed for want of evidence
	Chains     []Chain
}

// Chain is the shortest way from a subject to one piece of evidence.
type Chain struct {
	Shows    string // such as "a pointer", "unsigned" or "#FileDescriptor"
	Conflict bool   // it speaks against the type
	Steps    []Step
}

// Step is one instruction of a chain.
type Step struct {
	Address     uint64 // 0 if no instruction stands behind it
	Function    string
	Instruction string // disassembled; empty for initialised data
	Note        string
}

// Access is a function that reads or writes a field.
type Access struct {
	Struct   string // its name
	Offset   int64
	Function string
	Write    bool
}
