package lower

import (
	"github.com/retyper/retyper/internal/ctype"
)

// likeness counts how the members of two objects fall on each other.
type likeness struct {
	matches   int // the same place and class
	firm      int // of those, where both are known to have that class
	anchors   int // of those, pointers to one struct
	conflicts int // overlaps and clashes of class between members that are surely there
	unmatched int // members of the smaller that the larger lacks
	tooLarge  bool
}

// tolerable is the policy for two views that data flow connects. They are nearly always of one
// type, and unions and bit-fields make a few conflicts in any large struct.
func (k likeness) tolerable() bool {
	return k.conflicts <= k.anchors/2+max(k.firm/8, k.matches/16) && (!k.tooLarge || k.anchors >= 4)
}

// maxSampled is how many members are enough to compare two objects by.
const maxSampled = 64

// compare lays object b at an offset in object a.
func (l *lowerer) compare(a, b objectID, offset int32) likeness {
	return l.compareObjects(l.object(a), l.object(b), offset)
}

func (l *lowerer) compareObjects(a, b *object, offset int32) (k likeness) {
	if offset == 0 && a.rivals(b) {
		return likeness{conflicts: 1}
	}
	exceeds := func(x, y *object) bool {
		return y.size != 0 && !x.folded && (x.extent() > y.size || x.size > y.size && !y.folded) && (!x.plain() || !y.plain())
	}
	k.tooLarge = offset == 0 && (exceeds(a, b) || exceeds(b, a))
	isText := func(x, y *object) bool {
		return x.widest == 1 && len(x.members) > 1 && x.plain() && y.widest > 1 && y.members[0].offset > 0
	}
	if offset == 0 && (isText(a, b) || isText(b, a)) {
		k.conflicts++
	}
	// The members of b are looked up in a. An array takes them all into its first element.
	aFolds, bFolds := offset == 0 && a.folded && b.extent() > a.stride, offset == 0 && b.folded && a.extent() > b.stride
	if bFolds || !aFolds && (len(a.members) < len(b.members) && a.declares == b.declares || b.declares && !a.declares) {
		a, b, offset = b, a, -offset
	}
	for i := 0; i < len(b.members) && i < maxSampled && k.conflicts <= maxSampled/8; {
		// Rivals for one place count once, by the best supported of them.
		m := &b.members[i]
		for i++; i < len(b.members) && b.members[i].offset == m.offset; i++ {
			if b.members[i].strong > m.strong || b.members[i].declared != nil {
				m = &b.members[i]
			}
		}
		at := m.offset + offset
		if aFolds || bFolds {
			at = modulo(at, a.stride)
		}
		switch f := l.fit(a, m, at); {
		case f == conflict, (aFolds || bFolds) && m.sure() && (at+m.size > a.stride || f == vacant && at != m.offset):
			k.conflicts++
		case f == vacant:
			k.unmatched++
		case f >= match:
			k.matches, k.firm, k.anchors = k.matches+1, k.firm+min(int(f-match), 1), k.anchors+int(f-match)/2
		}
	}
	return k
}

// fitness is how one member falls on an object.
type fitness uint8

const (
	conflict fitness = iota
	vacant
	overlap // with something that may be wider or narrower than it seems
	match
	firmMatch
	anchor
)

// lookBack is how many earlier members can still cover an offset.
const lookBack = 64

func (l *lowerer) fit(o *object, m *member, offset int32) fitness {
	var against, support uint16
	best := vacant
	end := o.from(offset + m.size)
	for i := end - 1; i >= 0 && o.members[i].offset+o.widest > offset && end-i <= lookBack; i-- {
		if other := &o.members[i]; other.end() > offset {
			f := l.fitMember(other, m, offset-other.offset)
			if best = max(best, f); f == conflict && other.declared != nil {
				return conflict
			} else if f == conflict {
				against = max(against, other.strong, 1)
			} else if f >= match {
				support = max(support, other.strong, 1)
			}
		}
	}
	// A stray access must not make room for anything.
	const share = 4
	if int(against) > int(support)*share {
		return conflict
	}
	return best
}

// fitMember lays member b at an offset from the start of member a, which it overlaps.
func (l *lowerer) fitMember(a, b *member, offset int32) fitness {
	if b.declared != nil && (a.declared == nil || b.size > a.size) {
		a, b, offset = b, a, -offset
	}
	if a.declared != nil {
		return l.fitDeclared(a.declared, b, int64(offset))
	}
	if offset == 0 && a.size == b.size {
		x, y := a.classes(), b.classes()
		if x == 0 || y == 0 {
			return match
		} else if x&y == 0 {
			return conflict
		} else if x&y&(1<<pointer) == 0 {
			return firmMatch
		}
		if to := l.objectOf(a.cell); to != 0 && to == l.objectOf(b.cell) && !l.objects[to].plain() {
			return anchor
		}
		return firmMatch
	}
	wide, narrow := a, b
	if wide.size < narrow.size {
		wide, narrow = b, a
	}
	switch number := wide.classes()&^(1<<integer) == 0; {
	case !wide.sure(), !narrow.sure() && (number || narrow.size >= 4):
		return overlap
	case offset == 0 && number && narrow.size == 4 && a.stride == 0 && b.stride == 0 && wide.tally[integer] > 0:
		return overlap // a long that is cast to int
	}
	return conflict
}

// fitDeclared lays a member at an offset in a declared type.
func (l *lowerer) fitDeclared(t *ctype.Type, m *member, offset int64) fitness {
	u := t.Underlying()
	switch {
	case m.declared != nil && m.declared.Underlying() == u && offset == 0:
		return anchor
	case !m.sure():
		return overlap
	case offset < 0:
		return conflict
	case u.Kind == ctype.Array && u.Elem.Size > 0:
		return l.fitDeclared(u.Elem, m, offset%u.Elem.Size)
	case u.IsRecord():
		best := conflict
		for _, f := range u.Fields {
			if f.Offset <= offset && offset < f.Offset+f.Type.Size {
				best = max(best, l.fitDeclared(f.Type, m, offset-f.Offset))
			}
		}
		return best
	case m.declared != nil:
		return conflict
	case offset == 0 && u.Size == int64(m.size):
		if classes := uint16(m.classes()); classes == 0 || classes&meaningOf(u).traits != 0 {
			return match
		}
	case u.Kind == ctype.Char || u.Kind == ctype.Int && int64(m.size) < u.Size:
		return overlap
	}
	return conflict
}
