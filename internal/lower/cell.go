package lower

import "github.com/retyper/retyper/internal/constraint"

type cellID int32

// trait is something that a cell may be.
type trait uint8

const (
	pointer trait = iota
	integer
	float
	signed
	unsigned
	character
	bit
	code
	traits

	noClass = traits
)

// The weights of evidence.
const (
	hint  = 1 // an instruction that is often there for another reason
	bound = 2 // a bound that the solver brought from elsewhere
	proof = 4 // an instruction or a prototype
)

type cellFlags uint8

const (
	written    cellFlags = 1 << iota // something stores through it
	read                             // something loads through it
	literal                          // it is given a constant string
	generic                          // a library treats it as void *, or its users disagree
	byValue                          // it is its object, not a pointer to it
	arithmetic                       // it is added to
	pinned                           // it is a field of a declared struct
	nonBit                           // it is used as more than a truth value
)

// cell is a place that has one C type.
type cell struct {
	object objectID
	size   int32
	name   constraint.Atom // the typedef with the most votes, or 0
	tags   tagSet
	votes  [traits]uint16
	named  uint16
	proven uint8 // a bit for each class that there is proof of
	flags  cellFlags
}

func (l *lowerer) newCell(size int32) cellID {
	id := cellID(len(l.cells))
	l.cells, l.parents = append(l.cells, cell{size: size}), append(l.parents, untouched)
	return id
}

func (l *lowerer) find(id cellID) cellID { return l.parents.find(id) }

// cell returns the representative of a cell. The pointer lasts until the next newCell.
func (l *lowerer) cell(id cellID) *cell { return &l.cells[l.find(id)] }

// edit is cell, for changing the evidence in it.
func (l *lowerer) edit(id cellID) *cell {
	id = l.find(id)
	l.parents.stamp(id, l.now)
	return &l.cells[id]
}

func saturate(a, b uint16) uint16 { return uint16(min(int(a)+int(b), 1<<16-1)) }

func (c *cell) vote(t trait, weight uint16) {
	if c.votes[t] = saturate(c.votes[t], weight); weight >= proof && t <= float {
		c.proven |= 1 << t
	}
}

// voteName keeps the majority among typedef names, by the method of Boyer and Moore.
func (c *cell) voteName(name constraint.Atom, weight uint16) {
	switch {
	case name == 0:
	case name == c.name:
		c.named = saturate(c.named, weight)
	case weight > c.named:
		c.name, c.named = name, weight-c.named
	default:
		c.named -= weight
	}
}

// class is the best supported of pointer, integer and float.
func (c *cell) class() trait {
	best, most := noClass, 0
	for _, t := range [...]trait{float, pointer, integer} {
		if score := int(c.votes[t]) + int(c.proven>>t&1)<<16; score > most {
			best, most = t, score
		}
	}
	return best
}

// firmClass is the class, if there is more than a hint of it.
func (c *cell) firmClass() trait {
	if class := c.class(); class != noClass && (c.proven != 0 || c.votes[class] >= bound && c.votes[class] > c.votes[pointer]+c.votes[integer]+c.votes[float]-c.votes[class]) {
		return class
	}
	return noClass
}

// clashes reports whether two cells are proven to be of different classes or sizes.
func (c *cell) clashes(d *cell) bool {
	return c.size != d.size && c.size != 0 && d.size != 0 || c.proven != 0 && d.proven != 0 && c.proven&d.proven == 0
}

// scalar reports whether a cell cannot be a pointer.
func (l *lowerer) scalar(c *cell) bool {
	return c.object == 0 && (c.proven != 0 && c.proven&(1<<pointer) == 0 || c.size != 0 && c.size != l.word)
}

// objectOf returns what a cell points to, or 0.
func (l *lowerer) objectOf(id cellID) objectID { return l.findObject(l.cell(id).object) }

// pointee returns what a cell points to, making it a pointer if need be.
func (l *lowerer) pointee(id cellID) objectID {
	c := l.cell(id)
	if c.object == 0 {
		l.edit(id).object = l.newObject()
	}
	return l.findObject(c.object)
}

// join merges two cells and their objects, unless they disagree. It reports whether they are one.
func (l *lowerer) join(a, b cellID) bool {
	if a, b = l.find(a), l.find(b); a == b {
		return true
	}
	x, y := &l.cells[a], &l.cells[b]
	if a == 0 || b == 0 || x.clashes(y) || (x.object != 0 && y.votes[code] >= proof || y.object != 0 && x.votes[code] >= proof) && x.votes[code]*y.votes[code] == 0 {
		return false
	}
	if x.object != 0 && y.object != 0 && !l.unite(x.object, y.object) {
		return false
	}
	l.parents.join(a, b, l.now)
	x.object, x.size = max(x.object, y.object), max(x.size, y.size)
	if x.proven&y.proven != 0 {
		x.proven, y.proven = x.proven&y.proven, 0
	}
	x.proven, x.flags, x.tags = x.proven|y.proven, x.flags|y.flags, l.joinTags(x.tags, y.tags)
	for t := range x.votes {
		x.votes[t] = saturate(x.votes[t], y.votes[t])
	}
	x.voteName(y.name, y.named)
	return true
}

// joinOrLoosen joins two cells, or else lets them lend each other evidence.
func (l *lowerer) joinOrLoosen(a, b cellID) {
	if !l.join(a, b) {
		l.loose = append(l.loose, link{int32(a), int32(b)})
	}
}
