package lower

import "slices"

// resolveArithmetic turns additions into parts, as far as it is known what is a pointer.
func (l *lowerer) resolveArithmetic() {
	l.sums = slices.DeleteFunc(l.sums, func(s sum) bool {
		x, y, z := l.operandClass(s.x), l.operandClass(s.y), l.operandClass(s.z)
		base, index := s.x, s.y
		switch {
		case s.subtract && (y == pointer || x == pointer && z == integer):
			l.edit(s.z).vote(integer, proof)
			l.weak = append(l.weak, link{int32(s.x), int32(s.y)})
			return true
		case x == integer && (y == integer || s.subtract), z == integer && !s.subtract:
			for _, id := range [...]cellID{s.x, s.y, s.z} {
				l.edit(id).vote(integer, bound)
			}
			l.loose = append(l.loose, link{int32(s.x), int32(s.z)}, link{int32(s.y), int32(s.z)})
			return true
		case x == pointer && y != pointer && (!s.subtract || y == integer || z == pointer), z == pointer && (y == integer || s.subtract):
		case !s.subtract && x != pointer && (y == pointer || z == pointer && x == integer):
			base, index = s.y, s.x
		default:
			return false
		}
		l.edit(index).vote(integer, bound)
		l.edit(base).vote(pointer, bound)
		l.shifts = append(l.shifts, shift{from: base, to: s.z, stride: 1})
		return true
	})
	l.resolveShifts()
	l.normalise()
}

func (l *lowerer) operandClass(id cellID) trait {
	c := l.cell(id)
	if l.scalar(c) {
		return integer
	} else if c.object != 0 {
		return pointer
	} else if class := c.class(); class != noClass && c.votes[class] >= bound {
		return class
	}
	return noClass
}

func (l *lowerer) resolveShifts() {
	seen, open := l.shiftsSeen, l.shifts[:0]
	l.now++
	l.shiftsSeen = l.now
	for _, s := range l.shifts {
		if !l.parents.changed(s.from, seen) && !l.parents.changed(s.to, seen) {
			open = append(open, s)
			continue
		}
		switch from, to := l.operandClass(s.from), l.operandClass(s.to); {
		case from != noClass && from != pointer || to != noClass && to != pointer:
			l.addsTo(s)
		case from == pointer || to == pointer:
			l.edit(s.from).vote(pointer, bound)
			l.edit(s.to).vote(pointer, bound)
			l.addPart(l.pointee(s.from), part{s.offset, s.stride, l.pointee(s.to)})
		default:
			open = append(open, shift{l.find(s.from), l.find(s.to), s.offset, s.stride})
		}
	}
	l.shifts = open
}

// addsTo records integer arithmetic.
func (l *lowerer) addsTo(s shift) {
	for _, id := range [...]cellID{s.from, s.to} {
		c := l.edit(id)
		c.flags |= arithmetic | nonBit
		c.vote(integer, hint)
	}
	l.loose = append(l.loose, link{int32(s.from), int32(s.to)})
}
