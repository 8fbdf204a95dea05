package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// CommonPrefix keeps the structs of a family apart.
//
//	struct circle { struct shape base; double radius; };
//	struct label  { struct shape base; char *text; };
//	void move(struct shape *s);    // is given both
var CommonPrefix = &Policy{
	Name:   "common-prefix",
	Doc:    "If a function's arguments agree with its parameter but not with each other, each begins with the parameter's struct.",
	Passes: weakPass,
	Run:    decidePrefixes,
}

// summarise counts, for the agreement, only the actuals that do not contradict the formal.
func (r *run) summarise(formal graph.LayoutID, actuals []graph.PlaceID) bindingSummary {
	s, reach := bindingSummary{actuals: int32(len(actuals)), agreement: graph.Unanimous}, r.Layout(formal).Reach()
	for _, a := range actuals {
		if l := r.Target(a); !l.IsEmpty() {
			s.known++
			if l.Reach() > reach {
				s.longer++
			}
		}
	}
	if formal != 0 && len(actuals) > 1 {
		layouts, _ := r.Targets(actuals)
		layouts = slices.DeleteFunc(layouts, func(l graph.LayoutID) bool { return l == formal || r.Compare(formal, l, 0).Conflicts > 0 })
		_, share := r.Consensus(layouts)
		s.agreement = int32(share)
	}
	return s
}

// decidePrefixes deals with the actuals that were no longer than a common prefix when they met it.
// One that has not grown since is the prefix itself.
func decidePrefixes(r *run) {
	disputed := r.disputedFormals()
	for _, link := range r.undecided {
		formal, actual := r.LayoutOf(link.A), r.LayoutOf(link.B)
		x, y := r.Layout(formal), r.Layout(actual)
		hasGrown := y.Reach() > x.Reach() || len(y.Fields) > len(x.Fields)
		switch {
		case formal == actual || r.Compare(formal, actual, 0).Conflicts > 0:
		case hasGrown:
			r.AddPart(actual, graph.Part{Layout: formal})
		case !disputed[link.A] || y.IsEmpty():
			r.join(link.A, link.B)
		}
		r.KeepApart(link.A, link.B)
	}
	r.undecided = nil
}

// disputedFormals finds the prefixes whose actuals contradict each other within the prefix. Those
// are polymorphic: to join one actual would give its field types to the function.
//
//	T get(struct box *b) { return b->value; }    // T is int for one caller, float for another
func (r *run) disputedFormals() map[graph.PlaceID]bool {
	disputed, first := map[graph.PlaceID]bool{}, map[graph.PlaceID]graph.LayoutID{}
	for _, link := range r.undecided {
		formal, actual := r.LayoutOf(link.A), r.LayoutOf(link.B)
		if r.Layout(actual).IsEmpty() || r.Layout(actual).Reach() > r.Layout(formal).Reach() || r.Compare(formal, actual, 0).Conflicts > 0 {
			continue
		}
		if other, seen := first[link.A]; !seen {
			first[link.A] = actual
		} else if r.Compare(other, actual, 0).Conflicts > 0 {
			disputed[link.A] = true
		}
	}
	return disputed
}

// DivergentUses is CommonPrefix seen from the caller.
//
//	if (e->kind == KEY) on_key((struct key *)e); else on_move((struct move *)e);
var DivergentUses = &Policy{
	Name: "divergent-uses",
	Doc:  "If a struct is passed to functions that agree with it but not with each other, each of theirs begins with it.",
}

// isDowncastAt reports whether an actual is such a struct, and a formal's layout one that goes on after it.
func (r *run) isDowncastAt(actual graph.PlaceID, formal graph.LayoutID) bool {
	own := r.LayoutOf(actual)
	l := r.Layout(own)
	if r.dissentOf(actual) == 0 || own == formal || l.IsPlain() || l.OnStack || l.IsArray || l.IsNamed() || !r.uses(DivergentUses) {
		return false
	}
	const mostHeaderWords = 16 // a longer layout is a whole struct, whose callees disagree about a union in it
	longer := r.Layout(formal)
	return l.Reach() <= mostHeaderWords*r.Word && longer.Reach() > l.Reach() && !longer.IsNamed() && r.Compare(formal, own, 0).Conflicts == 0
}

// derive makes one layout begin with another. If it uses only what follows, that is where the base ends.
func (r *run) derive(derived, base graph.LayoutID) {
	r.AddPart(derived, graph.Part{Layout: base})
	l, fields := r.Layout(base), r.Layout(derived).Fields
	end := (l.Reach() + r.Word - 1) / r.Word * r.Word
	if l.Passed = true; len(fields) > 0 && fields[0].Offset == end && len(l.Fields) > 1 && l.Views <= 1 && l.Size == 0 {
		l.IsBase, l.Size = true, end
	}
}

// CompleteStructs stops a small struct from taking in the fields of those that embed it.
//
//	struct task { struct list link; int id; };
//	list_remove(&task->link);
var CompleteStructs = &Policy{
	Name: "complete-structs",
	Doc:  "A class, or a struct whose size is known or that many calls pass, does not grow: a longer struct begins with it.",
}

// So many calls show all of a small struct, if the longer struct has under a quarter as many.
const (
	wellAttested = 16
	rarerFactor  = 4
)

// classSlack is how many words may follow the last field that a class's own methods use.
const classSlack = 4

// extends reports whether one representative is another, complete one with more fields after it.
func (r *run) extends(outer, inner graph.LayoutID) bool {
	x, y := r.Layout(outer), r.Layout(inner)
	if y.IsBase {
		return x.Reach() > y.Size || x.IsArray
	}
	isAllocated := y.Size != 0 && !y.IsArray
	isAttested := r.pass >= stackPass && y.Calls >= wellAttested && len(y.Fields) <= fewFields && rarerFactor*x.Calls <= y.Calls
	isClass := y.Class != 0 && x.Class == 0
	isComplete := isAllocated || isAttested || isClass
	if !isComplete || y.IsPlain() || y.Handle != nil && !x.OnStack || !r.uses(CompleteStructs) {
		return false
	}
	excess := x.Reach() - y.Reach()
	switch {
	case isClass && isAllocated:
		return excess > 0
	case x.IsArray:
		return false
	case !isAllocated && !isAttested:
		return excess > classSlack*r.Word
	}
	// One more word, seen in a single function, is more likely a field that the others do not use.
	isBacked := x.OnStack || y.Size != 0 || x.Calls > 0
	return excess > r.Word || excess > 0 && isBacked
}

// SinglePrefix undoes CommonPrefix where later merges have made all the arguments one struct.
var SinglePrefix = &Policy{
	Name:   "single-prefix",
	Doc:    "A struct that turns out to begin only one other, and is not complete, is that other.",
	Passes: tidyPass,
	Run:    mergeSinglePrefixes,
}

func mergeSinglePrefixes(r *run) {
	const several = -1
	containers := make([]graph.LayoutID, r.NumLayouts())
	r.eachLayout(func(id graph.LayoutID) {
		for _, p := range r.Layout(id).Parts {
			inner := r.FindLayout(p.Layout)
			if containers[inner] == 0 && p.Offset == 0 && p.Stride == 0 {
				containers[inner] = id
			} else if containers[inner] != id || p.Offset != 0 {
				containers[inner] = several
			}
		}
	})
	for id, container := range containers {
		if container <= 0 {
			continue
		}
		outer, inner := r.FindLayout(container), r.FindLayout(graph.LayoutID(id))
		if outer != inner && !r.extends(outer, inner) && r.Compare(outer, inner, 0).Conflicts == 0 {
			r.Merge(outer, inner)
		}
	}
}
