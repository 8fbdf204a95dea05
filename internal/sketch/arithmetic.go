package sketch

// Offset is From + Offset + Stride·i ⊑ To, for an unknown i.
type Offset struct {
	From, To       NodeID
	Offset, Stride int32
	Class          Class // of both nodes
}

// Sum is X + Y = Z, or X - Y = Z.
type Sum struct {
	X, Y, Z  NodeID
	Subtract bool
	Kind     SumKind
}

// SumKind says which operands of a sum are pointers.
type SumKind uint8

// The kinds of sum.
const (
	OpenSum      SumKind = iota // too little is known
	Integers                    // all three are integers
	Difference                  // X and Y are pointers, and Z is their distance
	LeftPointer                 // X and Z are pointers
	RightPointer                // Y and Z are pointers
)

// ClassifySum applies the rules of the paper's figure 13 to the classes of the operands.
func ClassifySum(x, y, z Class, subtract bool) SumKind {
	if subtract {
		return classifySubtraction(x, y, z)
	}
	switch {
	case z == Integer, x == Integer && y == Integer:
		return Integers
	case x == Pointer && y == Pointer:
		return OpenSum
	case x == Pointer, z == Pointer && y == Integer:
		return LeftPointer
	case y == Pointer, z == Pointer && x == Integer:
		return RightPointer
	}
	return OpenSum
}

func classifySubtraction(x, y, z Class) SumKind {
	switch {
	case y == Pointer, x == Pointer && z == Integer:
		return Difference
	case x == Integer, y == Integer && z == Integer:
		return Integers
	case z == Pointer, x == Pointer && y == Integer:
		return LeftPointer
	}
	return OpenSum
}
