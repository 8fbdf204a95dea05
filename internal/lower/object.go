package lower

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
)

type objectID int32

// object is what pointers point to.
type object struct {
	class            classID  // 0 unless it is a C++ class
	members          []member // by offset, then size
	parts            []part   // by offset
	size             int32    // of its allocation, or 0
	atLeast          int32    // bytes that some call covers
	stride           int32    // it is one of an array of this stride, or 0
	widest           int32    // member
	folded           bool     // its members lie within the stride
	frame            bool     // it is a stack variable, and so far nothing else
	views            int32    // the objects that it was merged from, less one
	users            int32    // the calls that pass it
	declares         bool     // some member is a declared struct
	pinned           bool     // it is a field of one
	contained        bool     // it begins somewhere inside another
	shared           bool     // it crosses a call
	dirty, unsettled bool
	awaited          int32 // the epoch in which a member waits to merge it
}

// member is a field, or a struct that a library declares.
type member struct {
	offset, size int32
	stride       int32 // it is indexed
	cell         cellID
	declared     *ctype.Type
	strong, weak uint16    // accesses
	tally        [3]uint16 // accesses of each class
	claims
	unsettled, polymorphic bool
}

// classes has a bit for each class that a fair share of the accesses have.
func (m *member) classes() (set uint8) {
	const share = 6
	most := int(max(m.tally[pointer], m.tally[integer], m.tally[float]))
	for class, n := range m.tally {
		if n > 0 && int(n)*share >= most {
			set |= 1 << class
		}
	}
	return set
}

func (m *member) mixed() bool { return m.classes()&(m.classes()-1) != 0 }

// sure reports whether the size of a member can be trusted.
func (m *member) sure() bool { return m.strong > 0 || m.tally[pointer]+m.tally[float] > 0 }

func (m *member) end() int32 { return m.offset + m.size }

// part is an object that begins inside another: what &p->f points to.
type part struct {
	offset, stride int32
	object         objectID
}

// maxMembers bounds one object. Only an array that is used by constant index has more.
const maxMembers = 1 << 12

func (l *lowerer) newObject() objectID {
	id := objectID(len(l.objects))
	l.objects, l.merged = append(l.objects, object{}), append(l.merged, untouched)
	return id
}

func (l *lowerer) findObject(id objectID) objectID { return l.merged.find(id) }

// object returns the representative of an object. The pointer lasts until the next newObject.
func (l *lowerer) object(id objectID) *object { return &l.objects[l.findObject(id)] }

func (o *object) empty() bool { return len(o.members) == 0 && len(o.parts) == 0 && o.class == 0 }

// blank reports whether not even the size of an object is known.
func (o *object) blank() bool { return o.empty() && o.size == 0 }

// from returns the index of the first member at or after an offset.
func (o *object) from(offset int32) int {
	low, high := 0, len(o.members)
	for low < high {
		if middle := (low + high) / 2; o.members[middle].offset < offset {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// extent is where the last member that is surely there ends.
func (o *object) extent() int32 {
	for i := len(o.members) - 1; i >= 0; i-- {
		if o.members[i].strong > 0 || o.members[i].size > 1 {
			return o.members[i].end()
		}
	}
	return 0
}

// reach is the size of an object, as far as it is known.
func (o *object) reach() int32 {
	if n := len(o.parts); n > 0 && o.size == 0 && o.parts[n-1].stride == 0 {
		return max(o.extent(), o.parts[n-1].offset)
	}
	return max(o.extent(), o.size)
}

// plain reports whether an object is a scalar, or an array of them.
func (o *object) plain() bool {
	if o.class != 0 {
		return false
	}
	if n := len(o.members); n > 0 {
		text := o.widest == 1 && o.members[0].offset < 4
		if !text && (o.members[0].offset != 0 || o.members[n-1].offset != 0) || slices.ContainsFunc(o.members[:min(n, 4)], func(m member) bool { return m.declared != nil }) {
			return false
		} else if text {
			return true
		}
	}
	return !slices.ContainsFunc(o.parts, func(p part) bool { return p.offset != 0 && p.stride == 0 })
}

func (l *lowerer) touch(id objectID) {
	if o := &l.objects[id]; !o.dirty {
		o.dirty, l.dirty = true, append(l.dirty, id)
	}
}

// search finds the member that has the place of m, or where it would go.
func (o *object) search(m *member) (int, bool) {
	i := o.from(m.offset)
	for ; i < len(o.members) && o.members[i].offset == m.offset && o.members[i].size <= m.size; i++ {
		if o.members[i].size == m.size && o.members[i].declared == m.declared {
			return i, true
		}
	}
	return i, false
}

// insert adds a member, or its claims to the member that has its place.
func (l *lowerer) insert(id objectID, m member) {
	id = l.findObject(id)
	l.merged.stamp(id, l.now)
	o := &l.objects[id]
	if m.stride != 0 || o.stride != 0 || len(o.parts) > 0 {
		l.touch(id)
	}
	o.declares = o.declares || m.declared != nil
	i, found := o.search(&m)
	switch {
	case found:
		other := &o.members[i]
		if other.count(&m); m.cell != 0 && l.find(m.cell) != l.find(other.cell) {
			l.addClaim(other, m.cell)
		}
		l.appendClaims(other, m.claims)
	case len(o.members) < maxMembers:
		o.members, o.widest = slices.Insert(o.members, i, m), max(o.widest, m.size)
	default:
		return
	}
	if o.members[i].unsettled && !o.unsettled {
		o.unsettled, l.unsettled = true, append(l.unsettled, id)
	}
}

// count adds the accesses of another member.
func (m *member) count(other *member) {
	m.strong, m.weak, m.stride = saturate(m.strong, other.strong), saturate(m.weak, other.weak), commonStride(m.stride, other.stride)
	for class, n := range other.tally {
		m.tally[class] = saturate(m.tally[class], n)
	}
	m.polymorphic = m.polymorphic || other.polymorphic
}

// echo returns a member that stands for m elsewhere, without its claims and its weight.
func (m member) echo() member {
	m.claims, m.unsettled, m.strong, m.weak = claims{}, false, min(m.strong, 1), min(m.weak, 1)
	classes := m.classes()
	for class := range m.tally {
		m.tally[class] = uint16(classes >> class & 1)
	}
	return m
}

// commonStride is the stride that explains two. An index of unknown scale gives stride 1,
// which any other outweighs.
func commonStride(a, b int32) int32 {
	if a == 1 && b > 1 || b == 1 && a > 1 {
		return max(a, b)
	}
	return graph.GCD(a, b)
}

func (l *lowerer) addPart(id objectID, p part) {
	id = l.findObject(id)
	l.merged.stamp(id, l.now)
	o := &l.objects[id]
	i, _ := slices.BinarySearchFunc(o.parts, p.offset, func(q part, offset int32) int { return cmp.Compare(q.offset, offset) })
	for j := i; j < len(o.parts) && o.parts[j].offset == p.offset; j++ {
		if l.findObject(o.parts[j].object) == l.findObject(p.object) {
			o.parts[j].stride = commonStride(o.parts[j].stride, p.stride)
			l.touch(id)
			return
		}
	}
	if len(o.parts) < maxMembers {
		o.parts = slices.Insert(o.parts, i, p)
	}
	l.touch(id)
}

// unite merges two objects if their layouts agree, and reports whether they are one.
func (l *lowerer) unite(a, b objectID) bool {
	if a, b = l.findObject(a), l.findObject(b); a == b {
		return true
	}
	if !l.compare(a, b, 0).tolerable() || l.contains(a, b) || l.contains(b, a) || l.outgrows(a, b) || l.outgrows(b, a) {
		return false
	}
	l.merge(a, b)
	return true
}

// contains reports whether one object is known to begin with another, which it therefore is not.
func (l *lowerer) contains(outer, inner objectID) bool {
	for _, p := range l.objects[outer].parts {
		if p.offset > 0 {
			break
		}
		if p.offset == 0 && p.stride == 0 && l.findObject(p.object) == inner {
			return true
		}
	}
	return false
}

func (l *lowerer) merge(a, b objectID) {
	if a, b = l.findObject(a), l.findObject(b); a == b || l.objects[a].rivals(&l.objects[b]) {
		return
	}
	if len(l.objects[a].members)+len(l.objects[a].parts) < len(l.objects[b].members)+len(l.objects[b].parts) {
		a, b = b, a
	}
	l.absorb(a, b)
}

// absorb moves all that is known of b into a. Both are representatives.
func (l *lowerer) absorb(a, b objectID) {
	x, y := &l.objects[a], l.objects[b]
	l.merged.join(a, b, l.now)
	l.objects[b], x.class = object{}, max(x.class, y.class)
	x.frame, x.users = x.frame && y.frame || x.frame && y.empty() || y.frame && x.empty(), x.users+y.users
	if !y.empty() && !x.empty() {
		x.views += y.views + 1
	} else {
		x.views += y.views
	}
	x.contained = x.contained || y.contained
	x.size, x.atLeast, x.shared = max(x.size, y.size), max(x.atLeast, y.atLeast), x.shared || y.shared
	if x.stride = commonStride(x.stride, y.stride); x.stride != 0 || len(x.parts) > 0 {
		l.touch(a)
	}
	for _, m := range y.members {
		l.insert(a, m)
	}
	for _, p := range y.parts {
		l.addPart(a, p)
	}
}
