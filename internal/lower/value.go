package lower

import (
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

type scalarKey struct {
	kind ctype.Kind
	sign ctype.Sign
	size int32
	name constraint.Atom
	tags tagSet
}

type pointerKey struct {
	to      *ctype.Type
	isConst bool
	tags    tagSet
}

// deepest bounds types that nest without a struct in between: pointers to pointers, and
// callbacks that take callbacks.
const deepest = 4

// parameter is the policy for const (example 4.1): a pointee that is read and never written,
// here or in a callee, is const. One that is not read either is const if it is text, or if
// nothing in the program writes through its type.
func (e *emitter) parameter(f formal) *ctype.Type {
	upper := e.meaningOfBound(f.fact.Upper, true)
	isRead := upper.flags&read != 0
	if name := upper.name; name != 0 && !isRead && !f.written && e.program.Lattice.Below(constraint.Pointer, name) && int64(e.cell(f.cell).size) == e.types[name].Size {
		return e.scalarType(scalarKey{name: name}) // an integer that some callers put pointers in
	}
	t := e.typeOf(f.cell, noClass, upper.tags, 0)
	if t.Kind != ctype.Pointer || t.Elem.Kind == ctype.Func {
		return t
	}
	unwritten := e.cell(f.cell).flags&written == 0 && (t.Elem.Kind != ctype.Void || !f.handedOn)
	return e.pointerTo(t.Elem, !f.written && (isRead || t.Elem.Kind == ctype.Char || unwritten), upper.tags)
}

func (e *emitter) result(f formal) *ctype.Type {
	return e.typeOf(f.cell, noClass, e.meaningOfBound(f.fact.Lower, false).tags, 0)
}

func (e *emitter) value(id cellID, depth int) *ctype.Type {
	return e.typeOf(id, noClass, e.cell(id).tags, depth)
}

// typeOf is the type of a cell, as the given class if there is one.
func (e *emitter) typeOf(id cellID, as trait, tags tagSet, depth int) *ctype.Type {
	c := e.cell(id)
	size, class := c.size, c.class()
	switch {
	case as != noClass:
		class = as
	case c.flags&byValue != 0:
		t := e.record(e.objectOf(id))
		e.fill(e.objectOf(id))
		return t
	case c.object != 0 && !e.object(c.object).empty() && (size == 0 || size == e.word || c.proven&(1<<pointer) != 0):
		class = pointer
	case class == pointer && size != 0 && size != e.word:
		class = integer
	case class == noClass && (size == 0 || size == e.word) && c.sign() == noClass && c.votes[bit] == 0 && (e.word == 8 || size == 0 && e.program.Target.Arch == ""):
		class = pointer // with no evidence at all, the most likely type
	}
	if named := e.types[c.name]; c.name != 0 && c.named > 0 && (size == 0 || int64(size) == named.Size) && (class == pointer) == (named.Underlying().Kind == ctype.Pointer) &&
		(class != pointer || e.object(c.object).plain() || named.Underlying().Elem.Underlying().IsRecord()) && e.agreesInSign(c, named) {
		return e.scalarType(scalarKey{name: c.name, tags: tags})
	}
	key := scalarKey{kind: ctype.Int, size: size, tags: tags}
	switch {
	case class == pointer && c.votes[code] > 0 && e.object(c.object).empty():
		return e.pointerTo(e.functionType(id, depth), false, tags)
	case class == pointer:
		to := e.target(e.objectOf(id), depth)
		return e.pointerTo(to, c.flags&(literal|written) == literal && to.Kind == ctype.Char, tags)
	case size > 8 && class != float || size&(size-1) != 0 && size < 8:
		key.kind = ctype.Unknown
	case class == float:
		if key.kind = ctype.Float; size == 0 {
			key.size = 8
		} else if size > 8 {
			key.size = 8 + e.word
		} else if size < 4 {
			key.kind = ctype.Unknown
		}
	default:
		key.kind, key.sign, key.size = e.integer(c)
	}
	return e.scalarType(key)
}

func (e *emitter) agreesInSign(c *cell, named *ctype.Type) bool {
	sign := named.Underlying().Sign
	return sign == ctype.NoSign || c.sign() == noClass || (sign == ctype.Signed) == (c.sign() == signed) || c.named >= proof
}

// integer is the policy for integers. Where nothing shows the sign, a byte is a char and a
// number as wide as a pointer is a size.
func (e *emitter) integer(c *cell) (ctype.Kind, ctype.Sign, int32) {
	size, sign := c.size, c.sign()
	if size == 0 {
		size = 4
	}
	switch {
	case size == 1 && c.votes[bit] > 0 && c.flags&nonBit == 0 && c.votes[character] == 0:
		return ctype.Bool, ctype.NoSign, 1
	case size == 1 && sign != unsigned:
		return ctype.Char, ctype.NoSign, 1
	case sign == signed:
		return ctype.Int, ctype.Signed, size
	case sign == unsigned, size == 8 && e.word == 8, size == 2:
		return ctype.Int, ctype.Unsigned, size
	}
	return ctype.Int, ctype.NoSign, size
}

func (e *emitter) tagNames(set tagSet) (names []string) {
	tags, lattice := e.tagSets[set], e.program.Lattice
	for _, a := range tags {
		names = append(names, lattice.Name(a)[1:])
	}
	// A value that serves many purposes has none.
	const most = 2
	if slices.Sort(names); len(names) > most {
		return nil
	}
	return names
}

func (e *emitter) scalarType(key scalarKey) *ctype.Type {
	t := e.scalars[key]
	if t != nil {
		return t
	}
	t = &ctype.Type{Kind: key.kind, Sign: key.sign, Size: int64(key.size), Tags: e.tagNames(key.tags)}
	if key.name != 0 && (key.tags == 0 || e.types[key.name].Kind == ctype.Enum) {
		t = e.types[key.name]
	} else if key.name != 0 {
		tagged := *e.types[key.name]
		tagged.Tags, t = t.Tags, &tagged
	}
	e.scalars[key] = t
	return t
}

func (e *emitter) pointerTo(to *ctype.Type, isConst bool, tags tagSet) *ctype.Type {
	key := pointerKey{to, isConst, tags}
	t := e.pointers[key]
	if t == nil {
		t = &ctype.Type{Kind: ctype.Pointer, Size: int64(e.word), Elem: to, Const: isConst, Tags: e.tagNames(tags)}
		e.pointers[key] = t
	}
	return t
}

func (e *emitter) functionType(id cellID, depth int) *ctype.Type {
	id = e.find(id)
	if t, ok := e.functions[id]; ok && t != nil {
		return t
	} else if ok || depth >= deepest { // it takes or returns itself
		return &ctype.Type{Kind: ctype.Func, Elem: e.void}
	}
	e.functions[id] = nil
	t, s := &ctype.Type{Kind: ctype.Func, Elem: e.void}, e.signatures[id]
	if s != nil && len(s.functions) == 1 && e.declaration(e.program.Procedures[s.functions[0]]) != nil {
		t = e.declaration(e.program.Procedures[s.functions[0]]).Type
	} else if s != nil {
		for i, hub := range s.hubs[:len(s.ins)] {
			param := e.value(hub, depth+1)
			if param.Kind == ctype.Pointer && param.Elem.Kind != ctype.Func && e.allConst(s, i) {
				param = e.pointerTo(param.Elem, true, 0)
			}
			t.Params = append(t.Params, ctype.Param{Type: param})
		}
		if out := s.hubs[len(s.ins)]; out != 0 {
			t.Elem = e.value(out, depth+1)
		}
		t.Variadic = len(s.functions) > 0 && e.program.Procedures[s.functions[0]].Variadic
	}
	e.functions[id] = t
	return t
}

// allConst reports whether functions are known behind a pointer, and none writes through a parameter.
func (e *emitter) allConst(s *signature, i int) bool {
	read := false
	for _, f := range s.functions {
		if ins := e.procedures[f].ins; i < len(ins) && ins[i].fact.Upper != 0 {
			if read = true; ins[i].written {
				return false
			}
		}
	}
	return read
}

// target is the type of an object: a scalar if it has only one at its start, else a struct.
func (e *emitter) target(id objectID, depth int) *ctype.Type {
	id = e.findObject(id)
	if e.targets[id] != nil {
		return e.targets[id]
	}
	if id == 0 {
		return e.void
	}
	if e.state[id] == opening || depth >= deepest || e.objects[id].class != 0 { // it leads back to itself, which takes a struct
		return e.record(id)
	}
	e.state[id] = opening
	var t *ctype.Type
	switch form := e.forms[id]; {
	case form.record:
		return e.record(id)
	case form.scalar != nil:
		t = e.placeType(*form.scalar, depth+1)
	default:
		t = e.void
	}
	if e.targets[id] == nil {
		e.targets[id], e.state[id] = t, filled
	}
	return e.targets[id]
}

// form says whether an object is a struct, a scalar, or neither because nothing is known of it.
type form struct {
	record bool
	scalar *place
}

func (e *emitter) formOf(id objectID) form {
	places := e.arrange(id, true)
	if len(places) > 0 && e.isScalar(id, places) {
		return form{scalar: &places[0]}
	}
	return form{record: len(places) > 0}
}

// isScalar is the policy that tells T * from a pointer to a struct.
func (e *emitter) isScalar(id objectID, places []place) bool {
	o, first := &e.objects[id], places[0]
	if first.embedded != 0 || first.offset != 0 && first.size > 1 {
		return false
	}
	if len(places) == 1 && first.offset == 0 {
		return first.declared != nil || first.stride == first.size || o.folded && o.stride == first.size || !o.folded && (o.size <= first.size || first.size == 1)
	}
	// Bytes alone are text or a packet. A run of floats from the start is an array.
	for i, p := range places {
		if p.declared != nil || p.embedded != 0 || p.size != first.size || len(p.rivals) > 0 {
			return false
		}
		if p.size > 1 && (e.cell(p.cell).class() != float || p.offset != int32(i)*p.size || o.size != 0 || len(places) <= 2 && first.stride == 0) {
			return false
		}
	}
	return first.size > 1 || first.offset < 4 || first.stride != 0 && first.offset < 8
}

// record returns the struct of an object, whose fields may be filled in later.
func (e *emitter) record(id objectID) *ctype.Type {
	if e.object(id).class != 0 {
		return e.classRecord(e.findObject(id))
	}
	if id = e.findObject(id); e.targets[id] == nil || !e.targets[id].IsRecord() {
		e.targets[id], e.state[id] = &ctype.Type{Kind: ctype.Struct, Name: e.recordName("struct")}, declared
		e.unfilled = append(e.unfilled, id)
	}
	return e.targets[id]
}

func (e *emitter) recordName(kind string) string {
	for { // an earlier result may be among the profiles
		e.records++
		if name := kind + "_" + strconv.Itoa(e.records); len(e.profile.Declared().Types) == 0 || e.profile.Type(kind+" "+name) == nil {
			return name
		}
	}
}
