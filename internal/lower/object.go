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
	parent  objectID
	members []member // by offset, then size; several may claim one place
	parts   []part   // by offset
	size    int32    // of its allocation, or 0
	atLeast int32    // bytes that some call covers
	stride  int32    // it is one of an array of this stride, or 0
	widest  int32    // member
	folded  bool     // its members lie within the stride
	shared  bool     // it crosses a call
	dirty   bool
}

// member is a field, or a struct that a library declares.
type member struct {
	offset, size int32
	stride       int32 // it is indexed
	cell         cellID
	declared     *ctype.Type
	strong, weak uint16 // accesses
}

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
	l.objects = append(l.objects, object{parent: id})
	return id
}

func (l *lowerer) findObject(id objectID) objectID {
	for l.objects[id].parent != id {
		l.objects[id].parent = l.objects[l.objects[id].parent].parent
		id = l.objects[id].parent
	}
	return id
}

// object returns the representative of an object. The pointer lasts until the next newObject.
func (l *lowerer) object(id objectID) *object { return &l.objects[l.findObject(id)] }

func (o *object) empty() bool { return len(o.members) == 0 && len(o.parts) == 0 }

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

// plain reports whether an object is a scalar, or an array of them.
func (o *object) plain() bool {
	for _, m := range o.members {
		if m.declared != nil || m.offset != 0 && (m.size != 1 || m.stride == 0) {
			return false
		}
	}
	return !slices.ContainsFunc(o.parts, func(p part) bool { return p.offset != 0 && p.stride == 0 })
}

func (l *lowerer) touch(id objectID) {
	if o := &l.objects[id]; !o.dirty {
		o.dirty, l.dirty = true, append(l.dirty, id)
	}
}

// maxRivals is how many members may claim one place.
const maxRivals = 6

// insert adds a member. If another has its place, their cells are joined later.
func (l *lowerer) insert(id objectID, m member) {
	id = l.findObject(id)
	o := &l.objects[id]
	if m.stride != 0 || o.stride != 0 || len(o.parts) > 0 {
		l.touch(id)
	}
	i, rivals := o.from(m.offset), 0
	for ; i < len(o.members) && o.members[i].offset == m.offset && o.members[i].size <= m.size; i++ {
		other := &o.members[i]
		if other.size != m.size || other.declared != m.declared {
			continue
		}
		if rivals++; l.find(other.cell) == l.find(m.cell) || rivals == maxRivals {
			other.absorb(m)
			return
		}
	}
	if len(o.members) < maxMembers {
		o.members, o.widest = slices.Insert(o.members, i, m), max(o.widest, m.size)
	}
	if rivals > 0 {
		l.pending = append(l.pending, link{int32(id), m.offset})
	}
}

func (m *member) absorb(other member) {
	m.strong, m.weak, m.stride = saturate(m.strong, other.strong), saturate(m.weak, other.weak), commonStride(m.stride, other.stride)
}

// commonStride is the stride that explains two. An index of unknown scale gives stride 1,
// which any other outweighs.
func commonStride(a, b int32) int32 {
	if a == 1 && b > 1 || b == 1 && a > 1 {
		return max(a, b)
	}
	return graph.GCD(a, b)
}

// settle joins the cells of members that share a place, and whatever follows from that.
func (l *lowerer) settle() {
	var rivals []member
	for i := 0; i < len(l.pending); i++ {
		id, offset := objectID(l.pending[i].a), l.pending[i].b
		at := func() []member {
			o := l.object(id)
			return o.members[o.from(offset):o.from(offset+1)]
		}
		rivals = append(rivals[:0], at()...)
		for j, m := range rivals {
			for _, other := range rivals[:j] {
				if other.size == m.size && m.cell != 0 && l.join(other.cell, m.cell) {
					break
				}
			}
		}
		o, first := l.object(id), l.object(id).from(offset)
		kept := at()[:0]
		for _, m := range at() {
			same := func(other member) bool {
				return other.size == m.size && other.declared == m.declared && l.find(other.cell) == l.find(m.cell)
			}
			if j := slices.IndexFunc(kept, same); j >= 0 {
				kept[j].absorb(m)
			} else {
				kept = append(kept, m)
			}
		}
		o.members = slices.Delete(o.members, first+len(kept), first+len(at()))
	}
	l.pending = l.pending[:0]
}

func (l *lowerer) addPart(id objectID, p part) {
	id = l.findObject(id)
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
	if !l.compare(a, b, 0).tolerable() || l.contains(a, b) || l.contains(b, a) {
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
	if a, b = l.findObject(a), l.findObject(b); a == b {
		return
	}
	if len(l.objects[a].members)+len(l.objects[a].parts) < len(l.objects[b].members)+len(l.objects[b].parts) {
		a, b = b, a
	}
	x, y := &l.objects[a], l.objects[b]
	l.objects[b] = object{parent: a}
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
