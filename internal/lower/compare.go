package lower

import "github.com/retyper/retyper/internal/ctype"

// likeness counts how the members of two objects fall on each other.
type likeness struct {
	matches   int // the same place and class
	anchors   int // of those, pointers to one struct
	conflicts int // overlaps and clashes of class between members that are surely there
	unmatched int // members of the smaller that the larger lacks
	tooLarge  bool
}

// tolerable is the policy for two views that data flow connects. They are nearly always of one
// type, and unions and bit-fields make a few conflicts in any large struct.
func (k likeness) tolerable() bool {
	return (k.conflicts == 0 || k.conflicts*4 <= k.matches) && (!k.tooLarge || k.matches >= 8)
}

// compare lays object b at an offset in object a.
func (l *lowerer) compare(a, b objectID, offset int32) (k likeness) {
	large, small := l.object(a), l.object(b)
	if offset == 0 && large.stride == 0 && small.stride == 0 {
		k.tooLarge = large.size != 0 && (small.extent() > large.size || small.size != 0 && small.size != large.size && !(large.plain() && small.plain())) ||
			small.size != 0 && large.extent() > small.size
	}
	if len(large.members) < len(small.members) {
		large, small, offset = small, large, -offset
	}
	for i := 0; i < len(small.members); {
		// Rivals for one place count once, by the best of them.
		best, first := conflict, &small.members[i]
		for ; i < len(small.members) && small.members[i].offset == first.offset; i++ {
			best = max(best, l.fit(large, &small.members[i], first.offset+offset))
		}
		switch best {
		case conflict:
			k.conflicts++
		case vacant:
			k.unmatched++
		case anchor:
			k.anchors++
			fallthrough
		case match:
			k.matches++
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
	anchor
)

// lookBack is how many earlier members can still cover an offset.
const lookBack = 64

func (l *lowerer) fit(o *object, m *member, offset int32) fitness {
	clash, best := false, vacant
	end := o.from(offset + m.size)
	for i := end - 1; i >= 0 && o.members[i].offset+o.widest > offset && end-i <= lookBack; i-- {
		if other := &o.members[i]; other.end() > offset {
			f := l.fitMember(other, m, offset-other.offset)
			clash, best = clash || f == conflict, max(best, f)
		}
	}
	if clash && best < match {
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
	x, y := l.cell(a.cell), l.cell(b.cell)
	switch {
	case offset == 0 && a.size == b.size && x.clashes(y):
		return conflict
	case offset == 0 && a.size == b.size:
		if to := l.findObject(x.object); to != 0 && to == l.findObject(y.object) && !l.objects[to].plain() {
			return anchor
		}
		return match
	case a.strong == 0 && (a.size > b.size || a.size < 4) || b.strong == 0 && (b.size > a.size || b.size < 4):
		// Even a byte that is only tested does not lie within a pointer or a float.
		if wide := l.wider(a, b); wide.strong == 0 || l.cell(wide.cell).proven&^(1<<integer) == 0 {
			return overlap
		}
	case offset == 0 && a.stride == 0 && b.stride == 0 && l.cell(l.wider(a, b).cell).proven&^(1<<integer) == 0 && min(a.size, b.size) == 4:
		return overlap // a long that is cast to int
	}
	return conflict
}

func (l *lowerer) wider(a, b *member) *member {
	if a.size > b.size {
		return a
	}
	return b
}

// fitDeclared lays a member at an offset in a declared type.
func (l *lowerer) fitDeclared(t *ctype.Type, m *member, offset int64) fitness {
	u := t.Underlying()
	switch {
	case m.declared != nil && m.declared.Underlying() == u && offset == 0:
		return anchor
	case m.strong == 0:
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
		if proven := uint16(l.cell(m.cell).proven); proven == 0 || proven&meaningOf(u).traits != 0 {
			return match
		}
	case u.Kind == ctype.Char || u.Kind == ctype.Int && int64(m.size) < u.Size:
		return overlap
	}
	return conflict
}
