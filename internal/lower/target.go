package lower

import (
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// state is how far the type of a layout has come.
type state uint8

const (
	unseen   state = iota
	opening        // it may be a scalar, whose type is being made
	declared       // it is a struct with no fields yet
	filling
	finished
)

// form says whether a layout is a struct or a scalar. It is neither if nothing is known of it.
type form struct {
	isRecord bool
	scalar   *member
	margin   guess.Odds // by which it is that, and by which its scalar has its type
	doubtful uint8      // the level of the share of its members that are unsure, or that have rivals
}

func (l *lowerer) formOf(id graph.LayoutID) form {
	layout := l.Layout(id)
	if !l.IsRepresentative(id) || layout.IsEmpty() {
		return form{}
	}
	members := l.members(id, true)
	if len(members) == 0 {
		return form{}
	}
	isScalar, odds := l.isScalar(layout, members), guess.Odds(settled)
	if l.mayBeEither(id, members) {
		odds = l.isStruct.Odds(guess.Subject{Layout: int32(id)}, l.pointeeOf(id, members, isScalar))
		// The look of a layout stands unless the odds are clearly against it, or say that it is text.
		const clearly = 100
		mayBeText := !isScalar && elementOf(members).Size == 1
		isScalar = isScalar && odds < clearly || odds <= -clearly || mayBeText && odds <= 0
	}
	if !isScalar {
		doubtful := 0
		for i := range members {
			doubtful += guess.Flags(!members[i].Sure() || members[i].rivals.sure || members[i].Polymorphic || members[i].Mixed())
		}
		return form{isRecord: true, margin: odds, doubtful: uint8(guess.Share(doubtful, len(members)))}
	}
	element := elementOf(members)
	element.isBuffer = len(members) > 1 || layout.IsArray || layout.AtLeast > 1 || len(layout.Parts) > 0 || element.Stride != 0
	return form{scalar: &element, margin: max(odds, -odds)}
}

// elementOf returns what an array with some members holds: their common size, or else bytes.
func elementOf(members []member) member {
	if len(members) == 1 {
		return members[0]
	}
	sure := slices.DeleteFunc(slices.Clone(members), func(m member) bool { return !m.Sure() })
	differs := func(m member) bool { return m.Size != sure[0].Size || m.Offset%m.Size != 0 }
	if len(sure) > 0 && !slices.ContainsFunc(sure, differs) {
		return sure[0]
	}
	if i := slices.IndexFunc(members, func(m member) bool { return m.Size == 1 }); i >= 0 {
		return members[i]
	}
	return member{Field: graph.Field{Size: 1}, isFlags: true}
}

// PlainPointers goes against the sketch, where *p is the field at offset 0 like any other.
var PlainPointers = &policy.Policy{
	Name:  "plain-pointers",
	Doc:   "A pointer to one field at offset 0, to bytes alone, or to a run of floats, is a T * and points to no struct.",
	Stage: policy.Lower,
}

// isScalar reports whether the members of a layout are one scalar, or an array of it.
func (l *lowerer) isScalar(layout *graph.Layout, members []member) bool {
	first := members[0]
	if first.Offset != 0 && first.Size > 1 || first.Count > 1 || first.Shape.ReplacesBits() && !layout.IsPlain() {
		return false
	}
	if len(members) == 1 && first.Offset == 0 {
		if first.Declared != nil || first.Stride == first.Size {
			return true
		} else if layout.IsArray {
			return layout.Stride == first.Size
		}
		return layout.Size <= first.Size || first.Size == 1
	}
	for i, m := range members {
		if m.Declared != nil || m.Size != first.Size || len(m.alternatives) > 0 {
			return false
		}
		if m.Size > 1 && (l.Place(m.Place).Class() != graph.Float || m.Offset != int32(i)*m.Size) {
			return false
		}
	}
	if first.Size > 1 { // two floats are more often a point or a complex number
		return layout.Size == 0 && (len(members) > 2 || first.Stride != 0)
	}
	return first.Offset < graph.TextStart || first.Stride != 0 && first.Offset < 2*graph.TextStart
}

// target is the type that pointers to a layout point to.
func (l *lowerer) target(id graph.LayoutID, depth int) *ctype.Type {
	id = l.FindLayout(id)
	layout, form := l.Layout(id), l.forms[id]
	leadsToItself := l.states[id] == opening || depth >= graph.MaxIndirection
	switch {
	case l.targets[id] != nil:
		return l.targets[id]
	case layout.Class != 0 || form.isRecord:
		return l.record(id)
	case form.scalar == nil:
		return l.void
	case leadsToItself || !l.uses(PlainPointers) && !l.isAlwaysPlain(layout, form.scalar):
		return l.record(id)
	}
	l.states[id] = opening
	outer := l.margin
	l.margin = form.margin
	if t := l.memberType(*form.scalar, depth+1); l.targets[id] == nil {
		l.targets[id], l.states[id] = t, finished
	}
	l.forms[id].margin, l.margin = max(l.margin, 1), outer
	return l.targets[id]
}

// isAlwaysPlain reports whether a layout of one scalar is no struct even without PlainPointers: a
// prototype says so, or it is the char * or the T ** of the paper's appendix G.
func (l *lowerer) isAlwaysPlain(layout *graph.Layout, m *member) bool {
	return layout.Scalars || m.Declared != nil || m.Size == 1 || l.classOf(m.Place) == graph.Pointer
}

// record returns the struct of a layout, whose fields may be filled in later.
func (l *lowerer) record(id graph.LayoutID) *ctype.Type {
	id = l.FindLayout(id)
	if t := l.targets[id]; t != nil && t.IsRecord() {
		return t
	}
	t := &ctype.Type{Kind: ctype.Struct}
	if class := l.Layout(id).Class; class != 0 {
		t.Name, t.Recovered = l.className(class), true
		if known := l.userStructs[t.Name]; known != nil {
			l.targets[id], l.states[id] = known, finished
			return known
		}
	} else if handle := l.Layout(id).Handle; handle != nil {
		t.Name, t.Recovered = handle.Name, true
	} else {
		t.Name = l.recordName("struct")
	}
	l.targets[id], l.states[id], l.unfilled = t, declared, append(l.unfilled, id)
	return t
}

// recordName returns the next free number. An earlier result may be among the profiles.
func (l *lowerer) recordName(kind string) string {
	for {
		l.records++
		name := kind + "_" + strconv.Itoa(l.records)
		if len(l.Profile.Declared().Types) == 0 || l.Profile.Type(kind+" "+name) == nil {
			return name
		}
	}
}

func hexName(prefix string, n int64) string { return prefix + strconv.FormatInt(n, 16) }
