package graph

import "github.com/retyper/retyper/internal/ctype"

// Likeness counts how the fields of two layouts fall on each other.
type Likeness struct {
	Matches   int  // the same offset and size, and no clash of class
	Firm      int  // of those, where both are known to have one class
	Anchors   int  // of those, pointers to one struct
	Conflicts int  // overlaps and clashes of class between fields that are surely there
	Unmatched int  // fields of the smaller that the larger lacks
	TooLarge  bool // one goes on past the allocation of the other
}

// So many agreements of each kind excuse one conflict, and so many anchors excuse a wrong size.
const (
	anchorsPerConflict = 2
	firmPerConflict    = 8
	matchesPerConflict = 16
	anchorsOverSize    = 4
)

// Tolerable reports whether two views that data flow connects can be of one type. They nearly
// always are, and unions and bit-fields make a few conflicts in any large struct.
func (k Likeness) Tolerable() bool {
	excused := k.Anchors/anchorsPerConflict + max(k.Firm/firmPerConflict, k.Matches/matchesPerConflict)
	return k.Conflicts <= excused && (!k.TooLarge || k.Anchors >= anchorsOverSize)
}

// A comparison ends after so many fields, or so many conflicts.
const (
	maxSampled   = 64
	maxConflicts = 8
)

// Compare lays layout b at an offset in layout a.
func (g *Graph) Compare(a, b LayoutID, offset int32) Likeness {
	return g.compare(g.Layout(a), g.Layout(b), offset)
}

func (g *Graph) compare(a, b *Layout, offset int32) (k Likeness) {
	var aIsArray, bIsArray bool // and the other reaches past its first element
	if offset == 0 {
		if a.HasOtherName(b) {
			return Likeness{Conflicts: 1}
		}
		k.TooLarge = exceeds(a, b) || exceeds(b, a)
		if isTextBesideStruct(a, b) || isTextBesideStruct(b, a) {
			k.Conflicts++
		}
		aIsArray, bIsArray = a.IsArray && b.Extent() > a.Stride, b.IsArray && a.Extent() > b.Stride
	}
	// The fields of b are looked up in a, so a is the array, the declared struct or the larger one.
	bLeads := b.HasDeclared && !a.HasDeclared || a.HasDeclared == b.HasDeclared && len(a.Fields) < len(b.Fields)
	if bIsArray || !aIsArray && bLeads {
		a, b, offset = b, a, -offset
	}
	for i := 0; i < min(len(b.Fields), maxSampled) && k.Conflicts <= maxConflicts; {
		var f *Field
		f, i = b.bestAt(i)
		k.count(g.fitElement(a, f, f.Offset+offset, aIsArray || bIsArray))
	}
	return k
}

func (k *Likeness) count(fit Fit) {
	switch fit {
	case Conflict:
		k.Conflicts++
	case Vacant:
		k.Unmatched++
	case Anchor:
		k.Anchors++
		fallthrough
	case FirmMatch:
		k.Firm++
		fallthrough
	case Match:
		k.Matches++
	}
}

// exceeds reports whether x goes on past the allocation of y.
func exceeds(x, y *Layout) bool {
	if y.Size == 0 || x.IsArray {
		return false
	}
	longer := x.Extent() > y.Size || x.Size > y.Size && !y.IsArray
	bothPlain := x.IsPlain() && y.IsPlain()
	return longer && !bothPlain
}

// isTextBesideStruct reports whether x is a string, and y a struct whose start no code has used.
func isTextBesideStruct(x, y *Layout) bool {
	isText := x.Widest == 1 && len(x.Fields) > 1 && x.IsPlain()
	return isText && y.Widest > 1 && y.Fields[0].Offset > 0
}

// bestAt returns the best supported of the fields that start where field i does, and the index after them.
func (l *Layout) bestAt(i int) (best *Field, next int) {
	best = &l.Fields[i]
	for i++; i < len(l.Fields) && l.Fields[i].Offset == best.Offset; i++ {
		if l.Fields[i].Typed > best.Typed || l.Fields[i].Declared != nil {
			best = &l.Fields[i]
		}
	}
	return best, i
}

// Fit is how one field falls on a layout. Later values are better.
type Fit uint8

// The fits. The last three are as in Likeness.
const (
	Conflict Fit = iota
	Vacant
	Overlap // with something that may be wider or narrower than it seems
	Match
	FirmMatch
	Anchor
)

// fitElement is Fit, but in an array a field past the first element must repeat one within it.
func (g *Graph) fitElement(l *Layout, f *Field, offset int32, isArray bool) Fit {
	if !isArray {
		return g.Fit(l, f, offset)
	}
	offset = Modulo(offset, l.Stride)
	fit := g.Fit(l, f, offset)
	if f.Sure() && (offset+f.Size > l.Stride || fit == Vacant && offset != f.Offset) {
		return Conflict
	}
	return fit
}

const (
	lookBack    = 64 // earlier fields that can still cover an offset
	strayFactor = 4  // a match does not excuse a conflict with a field that is used this much more
)

// Fit lays a field at an offset in a layout.
func (g *Graph) Fit(l *Layout, f *Field, offset int32) Fit {
	var against, support uint16
	best := Vacant
	end := l.From(offset + f.Size)
	for i := end - 1; i >= max(end-lookBack, 0) && l.Fields[i].Offset+l.Widest > offset; i-- {
		other := &l.Fields[i]
		if other.End() <= offset {
			continue
		}
		fit := g.fitField(other, f, offset-other.Offset)
		best = max(best, fit)
		switch {
		case fit == Conflict && other.Declared != nil:
			return Conflict
		case fit == Conflict:
			against = max(against, other.Typed, 1)
		case fit >= Match:
			support = max(support, other.Typed, 1)
		}
	}
	if int(against) > int(support)*strayFactor {
		return Conflict
	}
	return best
}

// fitField lays field b at an offset from the start of field a, which it overlaps.
func (g *Graph) fitField(a, b *Field, offset int32) Fit {
	if b.Declared != nil && (a.Declared == nil || b.Size > a.Size) {
		a, b, offset = b, a, -offset
	}
	if a.Declared != nil {
		return fitDeclared(a.Declared, b, int64(offset))
	}
	if offset == 0 && a.Size == b.Size {
		return g.fitSamePlace(a, b)
	}
	wide, narrow := a, b
	if wide.Size < narrow.Size {
		wide, narrow = b, a
	}
	mayBeInteger := wide.Classes()&^(1<<Integer) == 0
	narrowMayBeLane := !narrow.Sure() && (mayBeInteger || narrow.Size >= 4)
	isLowHalf := offset == 0 && narrow.Size == 4 && a.Stride == 0 && b.Stride == 0
	castToInt := isLowHalf && mayBeInteger && wide.Tally[Integer] > 0
	areBitFields := wide.Shape.HasBits() && narrow.Shape.HasBits()
	if !wide.Sure() || narrowMayBeLane || castToInt || areBitFields {
		return Overlap
	}
	return Conflict
}

func (g *Graph) fitSamePlace(a, b *Field) Fit {
	x, y := a.Classes(), b.Classes()
	switch {
	case x == 0 || y == 0:
		return Match
	case x&y == 0:
		return Conflict
	case !(x & y).Has(Pointer):
		return FirmMatch
	}
	if to := g.LayoutOf(a.Place); to != 0 && to == g.LayoutOf(b.Place) && !g.layouts[to].IsPlain() {
		return Anchor
	}
	return FirmMatch
}

// fitDeclared lays a field at an offset in a declared type.
func fitDeclared(t *ctype.Type, f *Field, offset int64) Fit {
	u := t.Underlying()
	switch {
	case f.Declared != nil && f.Declared.Underlying() == u && offset == 0:
		return Anchor
	case !f.Sure():
		return Overlap
	case offset < 0:
		return Conflict
	case u.Kind == ctype.Array && u.Elem.Size > 0:
		return fitDeclared(u.Elem, f, offset%u.Elem.Size)
	case u.IsRecord():
		best := Conflict
		for _, member := range u.Fields {
			if member.Offset <= offset && offset < member.Offset+member.Type.Size {
				best = max(best, fitDeclared(member.Type, f, offset-member.Offset))
			}
		}
		return best
	case f.Declared != nil:
		return Conflict
	case offset == 0 && u.Size == int64(f.Size):
		if classes := f.Classes(); classes == 0 || classes&MeaningOf(u).Traits != 0 {
			return Match
		}
	case u.Kind == ctype.Char || u.Kind == ctype.Int && int64(f.Size) < u.Size:
		return Overlap
	}
	return Conflict
}
