package name

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/name/clue"
)

// uses is the set of telling things that code does with a variable.
type uses uint8

const (
	incremented uses = 1 << iota
	released
	masked
	switched
	bounds
	doubled
	walked
	advanced
)

var useNamed = map[string]uses{clue.Incremented: incremented, clue.Released: released, clue.Masked: masked, clue.Switched: switched,
	clue.Bounds: bounds, clue.Doubled: doubled, clue.Walked: walked, clue.Advanced: advanced}

// role is a plain name, and the reason that users see for it.
type role struct {
	name, reason string
	weight       int
}

var (
	nextRole      = role{"next", "it leads to the next node of a list", 55}
	prevRole      = role{"prev", "it is the link beside next", 45}
	refcountRole  = role{"refcount", "it is counted down, and tested for zero", 50}
	countRole     = role{"count", "it is counted up, and bounds a loop", 36}
	capacityRole  = role{"capacity", "it is doubled", 40}
	flagsRole     = role{"flags", "its bits are tested or set", 55}
	kindRole      = role{"kind", "it is the subject of a switch", 36}
	functionRole  = role{"func", "it points to a function", 36}
	argumentsRole = role{"ap", "it is a va_list", 60}
	callbackRole  = role{"callback", "it points to a function", 36}
	contextRole   = role{"data", "it is the void * beside a callback", 45}
	lengthRole    = role{"len", "it is the size that follows a buffer", 40}
	bufferRole    = role{"buf", "it points to bytes, and their size follows", 36}
	offsetRole    = role{"offset", "it points to a position in a buffer, which is advanced", 65}
	tagRole       = role{"kind", "it selects the member of a union", 40}
	fdRole        = role{"fd", "it is a file descriptor", 50}
)

func (r role) vote() *vote {
	stays := r != offsetRole && r != fdRole && r != contextRole
	return &vote{Suggestion: ctype.Suggestion{Name: r.name, Evidence: byRole, Text: r.reason}, weight: r.weight, stays: stays}
}

// nameRoles gives a plain name to the variables that have no better one.
func (n *namer) nameRoles() {
	votes := map[role]*vote{}
	give := func(id variableID, r role) {
		if r.name == "" || n.variables[id].chosen != nil {
			return
		} else if votes[r] == nil {
			votes[r] = r.vote()
		}
		n.offer(id, votes[r])
	}
	for _, p := range n.procedures {
		for id := p.parameters; id < p.parameters+p.count; id++ {
			give(id, n.parameterRole(id, p.parameter(id-p.parameters-1), p.parameter(id-p.parameters+1)))
		}
	}
	for _, r := range n.own {
		next, prev := n.links(r)
		give(next, nextRole)
		give(prev, prevRole)
		for i := range r.Fields {
			give(r.fields+variableID(i), n.fieldRole(r, i))
		}
	}
}

func (n *namer) isInteger(id variableID) bool { return id != 0 && n.typeOf(id).Kind == ctype.Int }

func (n *namer) pointsTo(id variableID, kinds ...ctype.Kind) bool {
	return id != 0 && n.typeOf(id).Kind == ctype.Pointer && slices.Contains(kinds, n.typeOf(id).Elem.Underlying().Kind)
}

// isBufferAndSize reports whether two variables are like (char *, size_t).
func (n *namer) isBufferAndSize(buffer, size variableID) bool {
	isBytes := n.pointsTo(buffer, ctype.Char) || n.pointsTo(buffer, ctype.Int) && n.typeOf(buffer).Elem.Size == 1
	return isBytes && n.isInteger(size) && n.typeOf(size).Size == n.typeOf(buffer).Size && n.typeOf(size).Sign != ctype.Signed
}

// commonRole returns the role of a parameter or a field that depends on nothing around it.
func (n *namer) commonRole(id variableID) role {
	switch used := n.variables[id].uses; {
	case !n.isInteger(id):
	case slices.Contains((*n.variables[id].typ).Tags, "FileDescriptor"):
		return fdRole
	case used&masked != 0 && used&(incremented|bounds|switched) == 0:
		return flagsRole
	}
	return role{}
}

// parameterRole returns the role of a parameter, given those before and after it.
func (n *namer) parameterRole(id, before, after variableID) role {
	switch r := n.commonRole(id); {
	case r.name != "":
		return r
	case n.pointsTo(id, ctype.Int) && n.variables[id].uses&advanced != 0:
		return offsetRole
	case n.pointsTo(id, ctype.Func):
		return functionRole
	case n.pointee(id) != nil && n.pointee(id).Name == "__va_list_tag":
		return argumentsRole
	case n.pointsTo(before, ctype.Func) && n.pointsTo(id, ctype.Void):
		return contextRole
	case n.isBufferAndSize(before, id) && !n.isBufferAndSize(before, after): // of two numbers, either may be the size
		return lengthRole
	case n.isBufferAndSize(id, after) && !n.typeOf(id).Const:
		return bufferRole
	}
	return role{}
}

func (n *namer) fieldRole(r *record, i int) role {
	id := r.fields + variableID(i)
	used := n.variables[id].uses
	isInTable := i > 0 && n.pointsTo(id-1, ctype.Func) || i+1 < len(r.Fields) && n.pointsTo(id+1, ctype.Func)
	switch common := n.commonRole(id); {
	case n.pointsTo(id, ctype.Func) && !isInTable: // a struct of nothing but callback_8, callback_10 is no easier to read
		return callbackRole
	case common.name != "":
		return common
	case !n.isInteger(id):
	case used&released != 0 && used&bounds == 0:
		return refcountRole
	case used&doubled != 0:
		return capacityRole
	case used&bounds != 0 && used&incremented != 0:
		return countRole
	case used&switched != 0 && used&(incremented|bounds) == 0:
		return kindRole
	}
	return role{}
}

// links returns the fields that make a struct the node of a list, or none.
func (n *namer) links(r *record) (next, prev variableID) {
	var own, walks []variableID
	for id := r.fields; id < r.fields+variableID(len(r.Fields)); id++ {
		if n.pointee(id) == r {
			if own = append(own, id); n.variables[id].uses&walked != 0 {
				walks = append(walks, id)
			}
		}
	}
	switch {
	case len(own) == 1:
		return own[0], 0
	case len(walks) != 1: // a tree, or several lists
		return 0, 0
	case len(own) == 2 && own[1] == own[0]+1:
		return walks[0], own[0] + own[1] - walks[0]
	}
	return walks[0], 0
}
