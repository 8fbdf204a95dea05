package solve

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// Bound is a set of atoms.
type Bound = sketch.Bound

// boundTable interns the sets of one program.
type boundTable struct {
	lattice      *constraint.Lattice
	upper, lower []Bound // of each atom alone
	kind         []flags // of each atom
	shiftable    Bound   // the atoms that hold of x + k if they hold of x
	untagged     Bound   // the atoms that are not tags
	ofPointers   Bound   // the atoms that only a pointer has
	lasting      Bound   // the atoms that describe a type, not what one function does with it

	lock sync.RWMutex
	sets [][]constraint.Atom
	ids  map[string]Bound
}

func newBoundTable(l *constraint.Lattice) *boundTable {
	t := &boundTable{lattice: l, ids: map[string]Bound{}}
	t.intern(nil)
	var shiftable, untagged, lasting, ofPointers []constraint.Atom
	for a := range constraint.Atom(l.Len()) {
		above := l.Above(a)
		slices.Sort(above)
		t.upper, t.lower = append(t.upper, t.intern(above)), append(t.lower, t.intern([]constraint.Atom{a}))
		var kind flags
		if l.Below(a, constraint.Pointer) {
			kind = isPointer
		} else if above[0] <= constraint.Bool && !l.Below(constraint.Pointer, a) {
			kind = isInteger
		}
		t.kind = append(t.kind, kind)
		access := a == constraint.Written || a == constraint.Read
		isNumber := kind == isInteger && a != constraint.Bool && !l.IsTag(a)
		if access || a == constraint.Pointer || isNumber {
			shiftable = append(shiftable, a)
		}
		if access || kind == isPointer {
			ofPointers = append(ofPointers, a)
		}
		if !l.IsTag(a) {
			untagged = append(untagged, a)
		}
		if !access {
			lasting = append(lasting, a)
		}
	}
	t.shiftable, t.untagged, t.lasting = t.intern(shiftable), t.intern(untagged), t.intern(lasting)
	t.ofPointers = t.intern(ofPointers)
	return t
}

func (t *boundTable) intern(set []constraint.Atom) Bound {
	var key []byte
	for _, a := range set {
		key = binary.AppendUvarint(key, uint64(a))
	}
	t.lock.Lock()
	defer t.lock.Unlock()
	b, ok := t.ids[string(key)]
	if !ok {
		b = Bound(len(t.sets))
		t.sets, t.ids[string(key)] = append(t.sets, set), b
	}
	return b
}

func (t *boundTable) atoms(b Bound) []constraint.Atom {
	t.lock.RLock()
	defer t.lock.RUnlock()
	return t.sets[b]
}

// strongest returns the atoms of a bound that the others do not imply.
func (t *boundTable) strongest(b Bound, upper bool) []constraint.Atom {
	return t.lattice.Strongest(t.atoms(b), upper)
}

// bounds is one worker's way into the table, with a cache in front of the lock.
type bounds struct {
	*boundTable
	cache [2][1 << 12]struct{ a, b, result Bound }

	products      builder[pair]
	sketches      builder[place]
	pendingStates []*state
}

func (s *bounds) union(a, b Bound) Bound {
	if a == 0 || a == b {
		return b
	} else if b == 0 {
		return a
	}
	return s.cached(opUnion, min(a, b), max(a, b))
}

func (s *bounds) intersect(a, b Bound) Bound {
	if a == 0 || b == 0 || a == b {
		return min(a, b)
	}
	return s.cached(opIntersect, min(a, b), max(a, b))
}

const (
	opUnion = iota
	opIntersect
)

func (s *bounds) cached(op int, a, b Bound) Bound {
	entry := &s.cache[op][(uint32(a)*0x9e3779b1+uint32(b))*0x85ebca6b>>20]
	if entry.a != a || entry.b != b {
		x, y := s.atoms(a), s.atoms(b)
		var set []constraint.Atom
		if op == opUnion {
			set = slices.Concat(x, y)
			slices.Sort(set)
			set = slices.Compact(set)
		} else {
			set = slices.DeleteFunc(slices.Clone(x), func(a constraint.Atom) bool {
				_, shared := slices.BinarySearch(y, a)
				return !shared
			})
		}
		entry.a, entry.b, entry.result = a, b, s.intern(set)
	}
	return entry.result
}
