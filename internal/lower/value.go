package lower

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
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

// DefaultPointers does not apply to 32-bit targets, where such a value is more often an int.
var DefaultPointers = &policy.Policy{
	Name:  "default-pointers",
	Doc:   "A 64-bit value of which nothing is known is a void *.",
	Stage: policy.Lower,
}

func (l *lowerer) classOf(id graph.PlaceID) graph.Trait {
	p := l.Place(id)
	class, fitsPointer := p.Class(), p.Size == 0 || p.Size == l.Word
	switch {
	case !l.Target(id).IsEmpty() && (fitsPointer || p.Proven.Has(graph.Pointer)):
		return graph.Pointer
	case class == graph.Pointer && !fitsPointer:
		return graph.Integer
	case class != graph.NoTrait || !fitsPointer:
		return class
	}
	hasHints := p.Sign() != graph.NoTrait || p.Votes[graph.Bit] > 0
	mayBeWide := l.Word == 8 || p.Size == 0 && l.Sketches.Target.Arch == ""
	if !hasHints && mayBeWide && l.uses(DefaultPointers) {
		return graph.Pointer
	}
	return graph.NoTrait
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
		holdsLiterals := p.Flags&(graph.Literal|graph.Written) == graph.Literal && to.Kind == ctype.Char
		return l.pointerTo(to, holdsLiterals, tags)
	}
	key := l.number(p, class, depth)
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
	if class == graph.Pointer { // a name for void * must not hide a struct
		return l.Target(id).IsPlain() || named.Elem.Underlying().IsRecord()
	}
	signsAgree := named.Sign == ctype.NoSign || p.Sign() == graph.NoTrait || (named.Sign == ctype.Signed) == (p.Sign() == graph.Signed)
	return signsAgree || p.NameVotes >= graph.Proof
}

func (l *lowerer) number(p *graph.Place, class graph.Trait, depth int) scalarKey {
	isPowerOfTwo := p.Size&(p.Size-1) == 0
	switch {
	case class == graph.Float && p.Size > 8: // a long double, with its padding
		return scalarKey{kind: ctype.Float, size: 8 + l.Word}
	case p.Size > 8 || !isPowerOfTwo, class == graph.Float && p.Size != 0 && p.Size < 4:
		return scalarKey{kind: ctype.Unknown, size: p.Size}
	case class == graph.Float:
		return scalarKey{kind: ctype.Float, size: cmp.Or(p.Size, 8)}
	}
	return l.integer(p, depth)
}

// TruthValues needs a byte: a wider result of 0 or 1 is as likely an int.
var TruthValues = &policy.Policy{
	Name:  "truth-values",
	Doc:   "A byte that is given 0 or 1, and seldom used as a number, is a bool.",
	Stage: policy.Lower,
}

// isTruthValue asks more of a pointee, because the zeros that end strings look like truth values.
func isTruthValue(p *graph.Place, isPointee bool) bool {
	const manyTimes = 4
	bit, asNumber := int(p.Votes[graph.Bit]), int(p.Votes[graph.Character])+int(p.Votes[graph.Signed])
	onlyBits := bit > 0 && p.Flags&graph.Counted == 0 && p.Votes[graph.Character] == 0
	mostlyBits := bit > manyTimes*asNumber && 2*bit > int(p.Votes[graph.Integer])
	return onlyBits || mostlyBits && !isPointee
}

// DefaultSigns follows the habits of C programs. Any other integer with no sign prints as signed.
var DefaultSigns = &policy.Policy{
	Name:  "default-signs",
	Doc:   "Where nothing shows the sign, a byte is a char, and a 16-bit or a 64-bit size is unsigned.",
	Stage: policy.Lower,
}

func (l *lowerer) integer(p *graph.Place, depth int) scalarKey {
	key, sign := scalarKey{kind: ctype.Int, size: cmp.Or(p.Size, 4)}, p.Sign()
	guesses := sign == graph.NoTrait && l.uses(DefaultSigns)
	switch {
	case key.size == 1 && isTruthValue(p, depth > 0) && l.uses(TruthValues):
		key.kind = ctype.Bool
	case key.size == 1 && (sign == graph.Character || sign == graph.Signed || guesses):
		key.kind = ctype.Char
	case sign == graph.Signed:
		key.sign = ctype.Signed
	case sign == graph.Unsigned, guesses && key.size == 2, guesses && key.size == 8 && l.Word == 8:
		key.sign = ctype.Unsigned
	}
	return key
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
