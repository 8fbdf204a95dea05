package name

import (
	"cmp"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	identified "github.com/retyper/retyper/internal/identify/graph"
)

// variableID is an index into namer.variables. 0 is none.
type variableID = int32

type variableKind uint8

const (
	parameter variableKind = iota
	result                 // or another variable that only passes names on
	field
	global
	local
)

// variable is something with a name and a type.
type variable struct {
	typ       **ctype.Type
	suggested **ctype.Suggestion // nil for a result, and for a variable that has a name already
	chosen    *vote              // its name so far, or nil
	unknown   int32              // the values that it is given which come from no variable
	kind      variableKind
	isOwn     bool // its type was inferred, so it can become an enum
	uses      uses
}

// procedure is the variables of a function. Its parameters follow one another, as its locals do.
type procedure struct {
	parameters, result, locals variableID
	count                      int32 // of parameters

	name *vote  // the best for the function itself, or nil
	file string // the source file that its assertions name, without its extension
}

func (p *procedure) parameter(index int32) variableID {
	if index < 0 || index >= p.count {
		return 0
	}
	return p.parameters + index
}

// record is a struct or a union.
type record struct {
	*ctype.Type
	fields       variableID // the first
	isOwn        bool       // it was inferred, so it can be changed
	votes        []vote
	noun         string // what a pointer to it may be called, or ""
	isNounCommon bool   // that suits any pointer to it
	pointers     int    // the parameters that point to it
	customary    *vote  // the name of most pointers to it, or nil
	chosen       *vote
}

// container is where a layout that has no struct of its own lies in another.
type container struct {
	layout identified.LayoutID
	offset int32
}

// add appends a variable. One that has a real name passes it on to others.
func (n *namer) add(kind variableKind, name string, typ **ctype.Type, suggested **ctype.Suggestion, isOwn bool) variableID {
	v := variable{kind: kind, typ: typ, isOwn: isOwn}
	if !ctype.IsPlaceholder(name) {
		v.chosen = declaredName(name, kind)
	} else if isOwn || kind == global {
		v.suggested = suggested
	}
	n.variables = append(n.variables, v)
	return variableID(len(n.variables) - 1)
}

func (n *namer) listVariables() {
	n.variables, n.procedures = []variable{{typ: new(&ctype.Type{Kind: ctype.Void})}}, make([]procedure, len(n.Functions))
	for i, f := range n.Functions {
		if f != nil {
			n.addFunction(i, f)
		}
	}
	n.addGlobals()
	declared := map[*ctype.Type]bool{}
	for _, t := range link.Reached(n.graph.Profile.Declared()) {
		declared[t] = true
	}
	n.records = map[*ctype.Type]*record{}
	for _, t := range link.Reached(n.Types) {
		if t.IsRecord() {
			n.addRecord(t, !declared[t] && (t.Recovered || ctype.IsPlaceholder(t.Name)))
		}
	}
	n.findTargets()
	n.findContainers()
	n.addSlots()
}

// ofBorrowed is the weight of a plain name that comes from the parameter of a library function.
const ofBorrowed = 55

func (n *namer) addFunction(index int, f *ctype.Function) {
	p, isOwn := &n.procedures[index], !n.Declared[index] && !n.graph.Sketches.Procedures[index].Copied
	p.parameters, p.count = variableID(len(n.variables)), int32(len(f.Type.Params))
	for i := range f.Type.Params {
		param := &f.Type.Params[i]
		id := n.add(parameter, param.Name, &param.Type, &param.Suggested, isOwn)
		if n.Declared[index] && !ctype.IsPlaceholder(param.Name) {
			param.Suggested = nil // the user may have changed the name in an earlier result
		}
		v := &n.variables[id]
		if v.chosen == nil {
			continue
		}
		// Parameters takes some plain names from the callees. Better evidence may yet suggest another.
		ins := n.graph.Sketches.Procedures[index].Ins
		if v.chosen.Text = f.Name; isOwn && (i >= len(ins) || ins[i].Name == "") {
			v.suggested, v.chosen.weight, v.chosen.isSpread = &param.Suggested, ofBorrowed, true
		}
	}
	p.result = n.add(result, "", &f.Type.Elem, nil, isOwn)
	p.locals = variableID(len(n.variables))
	for i := range f.Locals {
		l := &f.Locals[i]
		n.add(local, l.Name, &l.Type, &l.Suggested, isOwn)
	}
}

func (n *namer) addGlobals() {
	n.ofGlobal = make(map[*ctype.Global]variableID, len(n.Types.Globals))
	byName := make(map[string]variableID, len(n.Types.Globals))
	for _, g := range n.Types.Globals {
		if g.Literal {
			continue
		}
		id := n.add(global, g.Name, &g.Type, &g.Suggested, n.graph.Profile.Global(g.Name) == nil)
		if n.ofGlobal[g], byName[g.Name] = id, id; g.HasAddress {
			n.byAddress = append(n.byAddress, g)
		}
	}
	slices.SortStableFunc(n.byAddress, func(a, b *ctype.Global) int { return cmp.Compare(a.Address, b.Address) })
	for _, g := range n.graph.Sketches.Globals {
		n.globals = append(n.globals, byName[g.Name])
	}
}

func (n *namer) addRecord(t *ctype.Type, isOwn bool) {
	r := &record{Type: t, fields: variableID(len(n.variables)), isOwn: isOwn}
	if n.records[t] = r; isOwn {
		n.own, n.hasUnions = append(n.own, r), n.hasUnions || t.Kind == ctype.Union
	}
	for i := range t.Fields {
		f := &t.Fields[i]
		id := n.add(field, f.Name, &f.Type, &f.Suggested, isOwn)
		if v := &n.variables[id]; isOwn {
			v.chosen = nil // such as vtable or as_float, which say nothing of a value
		} else if v.chosen != nil {
			v.chosen.Text = link.Name(t)
		}
	}
}

// findTargets lists the type of each layout. If the user leaves a struct opaque, lowering ends by
// copying all types, and its own list still has the originals.
func (n *namer) findTargets() {
	byName := make(map[string]*ctype.Type, len(n.own))
	for _, r := range n.own {
		byName[r.Name] = r.Type
	}
	n.targets = slices.Clone(n.Targets)
	for i, t := range n.targets {
		if t != nil && t.IsRecord() && n.records[t] == nil && byName[t.Name] != nil {
			n.targets[i] = byName[t.Name]
		}
	}
}

// addSlots adds a variable for each parameter that the functions behind one pointer share.
func (n *namer) addSlots() {
	n.slots = map[*identified.Signature]variableID{}
	for _, r := range n.graph.References {
		s := n.graph.Signatures[n.graph.Find(r.Place)]
		if s == nil || n.slots[s] != 0 || len(s.Functions) == 0 {
			continue
		}
		n.slots[s] = variableID(len(n.variables))
		for i := range int32(len(s.Ins)) {
			n.add(result, "", n.variables[n.procedures[s.Functions[0]].parameter(i)].typ, nil, false)
		}
	}
}

// findContainers notes the layouts whose fields lowering has put into an outer struct.
func (n *namer) findContainers() {
	n.containers = map[identified.LayoutID]container{}
	for id := range identified.LayoutID(n.graph.NumLayouts()) {
		if n.records[n.targets[id]] == nil || !n.graph.IsRepresentative(id) {
			continue
		}
		for _, part := range n.graph.Layout(id).Parts {
			inner := n.graph.FindLayout(part.Layout)
			if _, isShared := n.containers[inner]; isShared {
				n.containers[inner] = container{} // it lies in several, as what an int * points to may
			} else if n.records[n.targets[inner]] == nil {
				n.containers[inner] = container{id, part.Offset}
			}
		}
	}
}

// fieldIndex returns the field of a struct that covers an offset, or -1.
func fieldIndex(t *ctype.Type, offset int64) int {
	i := sort.Search(len(t.Fields), func(i int) bool { return t.Fields[i].Offset > offset }) - 1
	if t.Kind != ctype.Struct || i < 0 || offset >= t.Fields[i].Offset+t.Fields[i].Type.Size {
		return -1
	}
	return i
}

// member returns the variable at an offset in a value of some type, which the variable whole holds.
// For an access, that is the innermost number, pointer or union, and for an address, the outermost
// thing that starts there. An element of an array is not the array, so it is none.
func (n *namer) member(whole variableID, t *ctype.Type, offset int64, isAddress bool) variableID {
	for t != nil && offset >= 0 {
		t = t.Underlying()
		switch {
		case offset == 0 && whole != 0 && (isAddress || t.Kind != ctype.Struct && t.Kind != ctype.Array):
			return whole
		case t.Kind == ctype.Array && t.Elem.Size > 0:
			whole, t, offset = 0, t.Elem, offset%t.Elem.Size
		case n.records[t] != nil && fieldIndex(t, offset) >= 0:
			i := fieldIndex(t, offset)
			whole, t, offset = n.records[t].fields+variableID(i), t.Fields[i].Type, offset-t.Fields[i].Offset
		default:
			return 0
		}
	}
	return 0
}

// globalAt returns the global or the field of one that starts at an address.
func (n *namer) globalAt(address uint64) variableID {
	i := sort.Search(len(n.byAddress), func(i int) bool { return n.byAddress[i].Address > address }) - 1
	if i < 0 || address-n.byAddress[i].Address >= uint64(n.byAddress[i].Type.Size) {
		return 0
	}
	g := n.byAddress[i]
	return n.member(n.ofGlobal[g], g.Type, int64(address-g.Address), true)
}

// localAt returns the first local of a procedure at a frame offset.
func (n *namer) localAt(procedure int, offset int64) variableID {
	f := n.Functions[procedure]
	if f == nil {
		return 0
	}
	i := sort.Search(len(f.Locals), func(i int) bool { return f.Locals[i].Offset >= offset })
	isReused := i+1 < len(f.Locals) && f.Locals[i+1].Offset == offset
	if i == len(f.Locals) || f.Locals[i].Offset != offset || isReused {
		return 0
	}
	return n.procedures[procedure].locals + variableID(i)
}

// typeOf returns the type of a variable without its typedefs.
func (n *namer) typeOf(id variableID) *ctype.Type { return (*n.variables[id].typ).Underlying() }

// pointee returns the record that a variable points to, or nil.
func (n *namer) pointee(id variableID) *record {
	if id == 0 || n.typeOf(id).Kind != ctype.Pointer {
		return nil
	}
	return n.records[n.typeOf(id).Elem.Underlying()]
}
