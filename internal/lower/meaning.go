package lower

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/solve"
)

// meaning is what an atom, or a bound, says of a cell.
type meaning struct {
	traits uint16
	flags  cellFlags
	size   int32
	name   constraint.Atom // a typedef
	tags   tagSet
	to     *ctype.Type // the pointee, if the atom names one
}

// tagSet is an index into meanings.tagSets. The zero set is empty.
type tagSet int32

// meanings may be used by several workers at once. The numbers of tag sets, and of typedefs
// outside the lattice, depend on which worker came first: never let them decide anything.
type meanings struct {
	ofAtom  []meaning
	ofBound [][2]atomic.Pointer[meaning] // as a lower and as an upper bound

	lock     sync.Mutex
	types    []*ctype.Type                   // by atom; then other typedefs
	names    map[*ctype.Type]constraint.Atom // the inverse of types
	tagSets  [][]constraint.Atom
	tagIndex map[string]tagSet
	unions   map[[2]tagSet]tagSet
}

func (m *meanings) internTags(tags []constraint.Atom) tagSet {
	slices.Sort(tags)
	tags = slices.Compact(tags)
	key := fmt.Sprint(tags)
	set, ok := m.tagIndex[key]
	if !ok {
		set = tagSet(len(m.tagSets))
		m.tagSets, m.tagIndex[key] = append(m.tagSets, tags), set
	}
	return set
}

func (m *meanings) joinTags(a, b tagSet) tagSet {
	if a == 0 || b == 0 || a == b {
		return max(a, b)
	}
	return m.uniteTags(a, b)
}

func (m *meanings) uniteTags(a, b tagSet) tagSet {
	m.lock.Lock()
	defer m.lock.Unlock()
	set, ok := m.unions[[2]tagSet{a, b}]
	if !ok {
		set = m.internTags(slices.Concat(m.tagSets[a], m.tagSets[b]))
		m.unions[[2]tagSet{a, b}] = set
	}
	return set
}

func (l *lowerer) findMeanings() {
	lattice := l.program.Lattice
	l.tagIndex, l.unions, l.names = map[string]tagSet{}, map[[2]tagSet]tagSet{}, map[*ctype.Type]constraint.Atom{}
	l.ofBound = make([][2]atomic.Pointer[meaning], l.solution.Bounds())
	l.internTags(nil)
	provider := lattice.Below(constraint.Int32, constraint.Uint32)
	for a := range constraint.Atom(lattice.Len()) {
		var m meaning
		var t *ctype.Type
		if lattice.IsTag(a) {
			m.tags = l.internTags([]constraint.Atom{a})
		} else if t = l.profile.TypeOf(lattice, a); t != nil {
			if m = meaningOf(t); t.Kind == ctype.Typedef || t.Kind == ctype.Enum {
				m.name, l.names[t] = a, a
			}
		} else if parents := lattice.Parents(a); !a.Builtin() && len(parents) > 0 && parents[0] < a {
			m = l.ofAtom[parents[0]]
		}
		switch a {
		case constraint.Num:
			m.traits = 1 << integer
		case constraint.Int, constraint.Uint:
			if provider {
				m.size = 0
			}
		case constraint.Pointer:
			m.traits = 1 << pointer
		case constraint.Code:
			m.traits = 1<<pointer | 1<<code
		case constraint.Written:
			m.flags = written
		case constraint.Read:
			m.flags = read
		case constraint.Literal:
			m.flags = literal
		case constraint.Bit:
			m.traits = 1 << bit
		case constraint.Negative:
			m.traits = 1 << signed
		}
		// An integer type that may carry a pointer says nothing of the class.
		if m.traits&(1<<integer) != 0 && lattice.Below(constraint.Pointer, a) {
			m.traits &^= 1 << integer
		}
		l.ofAtom, l.types = append(l.ofAtom, m), append(l.types, t)
	}
}

func meaningOf(t *ctype.Type) meaning {
	t = t.Underlying()
	m := meaning{size: int32(t.Size)}
	switch t.Kind {
	case ctype.Pointer:
		m.traits, m.size, m.to = 1<<pointer, 0, t.Elem
		if to := t.Elem.Underlying(); to.Kind == ctype.Func {
			m.traits, m.to = m.traits|1<<code, nil
		} else if to.Kind == ctype.Void {
			m.to = nil
		}
	case ctype.Float:
		m.traits = 1 << float
	case ctype.Char:
		m.traits = 1<<integer | 1<<character
	case ctype.Bool:
		m.traits = 1<<integer | 1<<bit
	case ctype.Int, ctype.Enum:
		m.traits = 1<<integer | [...]uint16{0, 1 << signed, 1 << unsigned}[t.Sign]
	}
	return m
}

// meaningOfBound sums up the atoms of a bound that the others do not imply.
func (l *lowerer) meaningOfBound(b solve.Bound, upper bool) *meaning {
	cache := &l.ofBound[b][0]
	if upper {
		cache = &l.ofBound[b][1]
	}
	if m := cache.Load(); m != nil {
		return m
	}
	m := new(meaning)
	atoms, lattice := l.solution.Atoms(b), l.program.Lattice
	var names []constraint.Atom
	for _, a := range atoms {
		if upper && slices.ContainsFunc(atoms, func(other constraint.Atom) bool { return other != a && lattice.Below(other, a) }) {
			continue
		}
		x := l.ofAtom[a]
		m.traits, m.flags, m.size, m.tags = m.traits|x.traits, m.flags|x.flags, max(m.size, x.size), l.joinTags(m.tags, x.tags)
		if x.name != 0 {
			names = append(names, a)
		}
	}
	m.name = l.commonName(names, upper)
	cache.Store(m)
	return m
}

// commonName is the one typedef that suits several: for sources, the nearest above them all.
func (l *lowerer) commonName(names []constraint.Atom, upper bool) constraint.Atom {
	if len(names) == 0 || len(names) > 1 && upper {
		return 0
	}
	for _, a := range l.program.Lattice.Above(names[0]) {
		if l.ofAtom[a].name != 0 && !slices.ContainsFunc(names, func(b constraint.Atom) bool { return !l.program.Lattice.Below(b, a) }) {
			return a
		}
	}
	return 0
}

// apply counts a meaning as evidence of a cell.
func (l *lowerer) apply(id cellID, m *meaning, weight uint16) {
	c := l.edit(id)
	const classes, signs = 1<<pointer | 1<<integer | 1<<float, 1<<signed | 1<<unsigned
	present := m.traits
	// Bounds that contradict each other came through a union or a cast.
	if class := present & classes; class&(class-1) != 0 {
		return
	}
	if present&signs == signs {
		present &^= signs
	}
	if c.size == 0 && weight != hint {
		c.size = m.size
	}
	if m.size != 0 && c.size != 0 && m.size != c.size && weight < proof {
		return
	}
	for t := range traits {
		if present&(1<<t) != 0 {
			c.vote(t, weight)
		}
	}
	c.flags, c.tags = c.flags|m.flags, l.joinTags(c.tags, m.tags)
	c.voteName(m.name, weight)
}
