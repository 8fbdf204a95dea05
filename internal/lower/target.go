package lower

import (
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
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
}

func (l *lowerer) formOf(id graph.LayoutID) form {
	if !l.IsRepresentative(id) || l.Layout(id).IsEmpty() {
		return form{}
	}
	if first := l.firstCharacter(l.Layout(id)); first != nil {
		return form{scalar: &member{Field: *first, isBuffer: true}}
	}
	members := l.members(id, true)
	if len(members) > 0 && l.isScalar(l.Layout(id), members) {
		layout := l.Layout(id)
		members[0].isBuffer = len(members) > 1 || layout.IsArray || layout.AtLeast > 1 || len(layout.Parts) > 0 || members[0].Stride != 0
		return form{scalar: &members[0]}
	}
	return form{isRecord: len(members) > 0}
}

// TextBuffers sees through the wide accesses of an inlined strcpy or memcmp.
//
//	if (s[0] == '-' && s[1] == '-' && !memcmp(s + 2, "help", 4))
var TextBuffers = &policy.Policy{
	Name:  "text-buffers",
	Doc:   "What is read by bytes from its start, and far less in wider units, is an array of bytes.",
	Stage: policy.Lower,
}

// firstCharacter returns the first byte of a layout that is such an array, and otherwise nil.
func (l *lowerer) firstCharacter(layout *graph.Layout) (first *graph.Field) {
	const bytesPerNumber, bytesPerPointer = 2, 8 // accesses that it takes to outweigh one
	if layout.IsNamed() || layout.HasDeclared || layout.Widest == 1 {
		return nil
	}
	balance := 0
	for i := range layout.Fields {
		switch f := &layout.Fields[i]; {
		case f.Size == 1:
			balance += int(f.Typed)
			if first == nil && f.Offset >= 0 {
				first = f
			}
		case f.Tally[graph.Pointer] > 0:
			balance -= bytesPerPointer * int(f.Typed)
		default:
			balance -= bytesPerNumber * int(f.Typed)
		}
	}
	if first == nil || first.Offset >= graph.TextStart || first.Typed == 0 || balance < 0 || !l.uses(TextBuffers) {
		return nil
	}
	return first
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
	if first.Offset != 0 && first.Size > 1 || first.Count > 1 {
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
	if t := l.memberType(*form.scalar, depth+1); l.targets[id] == nil {
		l.targets[id], l.states[id] = t, finished
	}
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
