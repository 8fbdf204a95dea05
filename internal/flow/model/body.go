package model

import "github.com/retyper/retyper/internal/ir"

// Body is the decoded code of a function, before SSA.
type Body struct {
	Code   []ir.Inst
	Blocks []Block // Blocks[0] is the entry
	Edges  []int32 // the successors of all blocks

	Spans        []Span   // the bytes that it covers, in order
	Callees      []uint64 // entries of the functions that it calls or jumps to
	Called       []uint64 // those of them that it reaches other than by a branch
	Taken        []uint64 // code addresses that it computes
	Undecodable  int
	TooLong      bool // it has too many operations, and only some are here
	Instructions int
	Pops         int64
}

// Block is a basic block.
type Block struct {
	Start, End         int32 // in Body.Code
	FirstEdge, EndEdge int32
	Leaves             bool // it has a call, a return or a computed jump
}

// Span is a range of addresses.
type Span struct{ Start, End uint64 }

// Successors lists where a block can go. After a Branch, the fall-through comes first.
func (b *Body) Successors(i int32) []int32 { return b.Edges[b.Blocks[i].FirstEdge:b.Blocks[i].EndEdge] }

// ReadsFlags reports whether an operation tests the flags. A Branch may test another register.
func ReadsFlags(in *ir.Inst) bool {
	return in.Op == ir.Set || in.Op == ir.Select || in.Op == ir.Branch && in.A == ir.None
}
