package solve

import "github.com/retyper/retyper/internal/constraint"

// Agreement says that two of a procedure's parameters and results have one type at each call,
// whatever that type is: From + Offset flows to To, or its pointee flows to that of To.
type Agreement struct {
	From, To constraint.Label
	Offset   int32
	Shifted  bool // by Offset, or by an amount that is not constant
	Pointee  bool
}

// Agreements lists the polymorphism of a procedure's scheme that concerns whole arguments.
func (s *Solution) Agreements(procedure int32) []Agreement { return s.agreements[procedure] }

func (c *scheme) agreements() (list []Agreement) {
	if len(c.edges) == 0 {
		return nil
	}
	// The formal that a node is, or whose pointee it is.
	type role struct {
		formal  key
		pointee bool
	}
	var room [2 * schemeLimit]role
	roles := append(room[:0], make([]role, len(c.nodes))...)
	for _, m := range c.mentions {
		if parent := roles[m.parent]; m.parent == 0 {
			roles[m.child] = role{formal: m.key}
		} else if parent.formal != 0 && !parent.pointee && m.key.inShape() == deref && roles[m.child].formal == 0 {
			roles[m.child] = role{parent.formal, true}
		}
	}
	for _, e := range c.edges {
		if from, to := roles[e.from], roles[e.to]; from.formal != 0 && to.formal != 0 && from.pointee == to.pointee && from != to {
			list = append(list, Agreement{from.formal.label(), to.formal.label(), c.nodes[e.to].pos - c.nodes[e.from].pos, e.shifted, from.pointee})
		}
	}
	return list
}
