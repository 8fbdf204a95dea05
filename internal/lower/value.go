package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
)

// value is the type of a place. Depth counts the pointers and callbacks that lead to it.
func (l *lowerer) value(id graph.PlaceID, depth int) *ctype.Type {
	return l.typeOf(id, l.Place(id).Tags, depth)
}

// typeOf is value with other tags. A parameter shows only its own purposes, not all those of its type.
func (l *lowerer) typeOf(id graph.PlaceID, tags graph.TagSet, depth int) *ctype.Type {
	if l.Place(id).Flags&graph.ByValue != 0 {
		t := l.record(l.LayoutOf(id))
		l.fill(l.LayoutOf(id))
		return t
	}
	return l.typeOfClass(id, l.classOf(id), tags, depth)
}

func (l *lowerer) typeOfClass(id graph.PlaceID, class graph.Trait, tags graph.TagSet, depth int) *ctype.Type {
	p := l.Place(id)
	switch {
	case l.nameFits(id, class):
		return l.scalar(scalarKey{name: p.Name, tags: tags})
	case class == graph.Pointer && p.Votes[graph.Code] > 0 && l.Target(id).IsEmpty():
		return l.pointerTo(l.callback(id, depth), false, tags)
	case class == graph.Pointer:
		to := l.target(l.LayoutOf(id), depth)
		if scalar := l.forms[l.LayoutOf(id)].scalar; to.Size > 1 && to.Kind != ctype.Pointer && !to.IsRecord() {
			to = l.row(to, scalar)
		}
		holdsLiterals := p.Flags&(graph.Literal|graph.Written) == graph.Literal && to.Kind == ctype.Char
		return l.pointerTo(to, holdsLiterals, tags)
	}
	key := l.numberOf(id, class)
	key.tags = tags
	return l.scalar(key)
}

// nameFits reports whether a place has a typedef that the rest of its evidence agrees with.
func (l *lowerer) nameFits(id graph.PlaceID, class graph.Trait) bool {
	p := l.Place(id)
	if p.Name == 0 || p.NameVotes == 0 {
		return false
	}
	named := l.TypeNamed(p.Name).Underlying()
	if p.Size != 0 && int64(p.Size) != named.Size || (class == graph.Pointer) != (named.Kind == ctype.Pointer) {
		return false
	}
	if class == graph.Pointer { // a name must not hide a struct
		to, record := l.Target(id), named.Elem.Underlying()
		holdsIt := to.HasDeclared && int64(to.Extent()) <= max(record.Size, int64(to.Widest)) || to.Handle != nil
		return to.IsPlain() || record.IsRecord() && holdsIt
	}
	signsAgree := named.Sign == ctype.NoSign || p.Sign() == graph.NoTrait || (named.Sign == ctype.Signed) == (p.Sign() == graph.Signed)
	return signsAgree || p.NameVotes >= graph.Proof
}

// scalarKey is a number, or a typedef if name is set.
type scalarKey struct {
	kind ctype.Kind
	sign ctype.Sign
	size int32
	name constraint.Atom
	tags graph.TagSet
}

func (l *lowerer) scalar(key scalarKey) *ctype.Type {
	t := l.scalars[key]
	if t != nil {
		return t
	}
	t = &ctype.Type{Kind: key.kind, Sign: key.sign, Size: int64(key.size), Tags: l.tagNames(key.tags)}
	if named := l.TypeNamed(key.name); key.name != 0 && (key.tags == 0 || named.Kind == ctype.Enum) {
		t = named
	} else if key.name != 0 {
		tagged := *named
		tagged.Tags, t = t.Tags, &tagged
	}
	l.scalars[key] = t
	return t
}

type pointerKey struct {
	to      *ctype.Type
	isConst bool
	tags    graph.TagSet
}

func (l *lowerer) pointerTo(to *ctype.Type, isConst bool, tags graph.TagSet) *ctype.Type {
	key := pointerKey{to, isConst, tags}
	t := l.pointers[key]
	if t == nil {
		t = &ctype.Type{Kind: ctype.Pointer, Size: int64(l.Word), Elem: to, Const: isConst, Tags: l.tagNames(tags)}
		l.pointers[key] = t
	}
	return t
}

// maxTags is the most purposes that a value can have. One that serves more has none.
const maxTags = 2

func (l *lowerer) tagNames(set graph.TagSet) (names []string) {
	if tags := l.TagsIn(set); len(tags) <= maxTags {
		for _, a := range tags {
			names = append(names, l.Sketches.Lattice.Name(a)[1:])
		}
	}
	slices.Sort(names)
	return names
}

func arrayOf(element *ctype.Type, count int64) *ctype.Type {
	return &ctype.Type{Kind: ctype.Array, Elem: element, Count: count, Size: count * element.Size}
}
