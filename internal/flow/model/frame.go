package model

import "sort"

// DynamicFrame is where the stack pointer is taken to be after it moves by an unknown amount.
// It keeps arguments pushed from there apart from the fixed frame.
const DynamicFrame = -1 << 28

// ObjectAt returns the index of the object that covers a frame offset, or -1.
func (f *Function) ObjectAt(offset int64) int {
	i := sort.Search(len(f.Objects), func(i int) bool { return f.Objects[i].Offset > offset }) - 1
	if i < 0 || offset >= f.Objects[i].Offset+f.Objects[i].Size {
		return -1
	}
	return i
}

// IsVariable reports whether a store to a slot sets a variable, rather than an argument of a call.
// Optimised code spills unrelated values to one slot, so there only the first counts.
func (f *Function) IsVariable(n *Node) bool {
	return !n.Pushed && n.Note != Temporary && n.Imm > DynamicFrame/2
}

// MaxStackWords bounds the stack arguments of a call.
const MaxStackWords = 64
