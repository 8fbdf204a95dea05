package model

// Region is a basic block once it is in SSA form. It has the index that it had in the Body.
type Region struct {
	Addr       uint64
	First, End Value // its nodes, which are none if it is unreachable
	Phis       Value // its first Phi; the others follow, and have the same Addr
	Dominator  int32 // the immediate one; the entry's is itself
	// Rank is its place, from 1, in a walk of the dominator tree, or 0 if it is unreachable.
	// The operands of a Phi are in the order of the ranks of the blocks that they come from.
	Rank       int32
	Successors []int32 // after a Branch, the fall-through comes first
}
