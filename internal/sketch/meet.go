package sketch

import "github.com/retyper/retyper/internal/constraint"

// Meet relates two nodes of one procedure. They may or may not have one source type.
type Meet struct {
	From, To NodeID
	Kind     MeetKind
}

// MeetKind says how two nodes are related.
type MeetKind uint8

// The kinds of meet.
const (
	Phi         MeetKind = iota // From is one of several values that flow into To
	WeakFlow                    // From flows into To by a weak constraint, as at a comparison
	Resized                     // From is copied to To, which has another size
	PassedBack                  // a callee's scheme passes From on to To: both belong to one call
	PointeeCopy                 // what From points to is copied to what To points to
	SameShape                   // they have the same fields, which From lists
)

// Actual is an argument or a result at a direct call. It meets the callee's formal.
type Actual struct {
	Node   NodeID
	Callee int32
	Slot   Slot
}

// Accessor is a call whose scheme moves Value to or from a field of what Base points to, as that
// of a getter or a setter does. Both are actuals of the call, and Slot is that of Base.
type Accessor struct {
	Base, Value  NodeID
	Offset, Size int32
	Callee       int32
	Slot         Slot
}

// IndirectActual is an argument or a result at a call through the pointer Function.
type IndirectActual struct {
	Node, Function NodeID
	Slot           Slot
}

// Slot names a parameter or a result by its position.
type Slot struct {
	Index  int32
	Result bool
}

// SlotOf returns the slot of an in_N or out label.
func SlotOf(l constraint.Label) Slot { return Slot{l.Offset, l.Kind == constraint.Out} }

// GlobalUse is a node that stands for a global. All those of one global meet.
type GlobalUse struct {
	Node   NodeID
	Global int32
}

// Reference is a node that holds the address of a procedure.
type Reference struct {
	Node      NodeID
	Procedure int32
}

// MaxFormals bounds the index of a parameter of a procedure that declares none.
const MaxFormals = 256

// HasSlot reports whether a procedure can have a parameter or a result.
func (h *Header) HasSlot(s Slot) bool {
	declared := len(h.Ins)
	if s.Result {
		declared = len(h.Outs)
	}
	return s.Index >= 0 && (int(s.Index) < declared || !h.Declared && s.Index < MaxFormals)
}

// Formal returns the parameter or result in a slot, or nil.
func (p *Procedure) Formal(s Slot) *Formal {
	list := p.Parameters
	if s.Result {
		list = p.Results
	}
	if s.Index < 0 || int(s.Index) >= len(list) {
		return nil
	}
	return &list[s.Index]
}
