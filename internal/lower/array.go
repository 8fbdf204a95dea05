package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/graph"
)

// normalise brings up to date the objects that have changed: it folds arrays, and lets parts
// and their containers learn from each other.
func (l *lowerer) normalise() {
	const passes = 6
	for pass := 0; pass < passes && len(l.dirty) > 0; pass++ {
		dirty := l.dirty
		l.dirty = nil
		for _, id := range dirty {
			if l.objects[id].dirty = false; l.merged.isRoot(id) {
				l.uniteParts(id)
				l.fold(l.findObject(id))
				l.merged.stamp(l.findObject(id), l.now)
			}
		}
	}
}

// uniteParts merges the parts that begin at one offset.
func (l *lowerer) uniteParts(id objectID) {
	parts := slices.Clone(l.objects[id].parts)
	for i, p := range parts {
		for j := i - 1; j >= max(0, i-maxCompared) && parts[j].offset == p.offset; j-- {
			// A struct and its first field begin together too.
			if a, b := l.object(parts[j].object), l.object(p.object); (a.empty() || b.empty() || a.plain() == b.plain()) && p.offset != 0 && l.unite(parts[j].object, p.object) {
				break
			}
		}
	}
	o := l.object(id)
	kept := o.parts[:0]
	for _, p := range o.parts {
		p.object = l.findObject(p.object)
		i := len(kept) - 1
		for i >= 0 && kept[i].offset == p.offset && kept[i].object != p.object {
			i--
		}
		if i >= 0 && kept[i].offset == p.offset {
			kept[i].stride = commonStride(kept[i].stride, p.stride)
		} else {
			kept = append(kept, p)
		}
	}
	o.parts = kept
}

// strideOf is the size of the element, if the evidence says that an object is one of an array.
func (l *lowerer) strideOf(id objectID) int32 {
	o := &l.objects[id]
	stride := o.stride
	size, uniform, allIndexed := int32(0), true, len(o.members) > 0
	for _, m := range o.members {
		if m.offset < m.stride {
			stride = commonStride(stride, m.stride)
		}
		if m.strong > 0 || size == 0 {
			uniform, size = uniform && (size == 0 || size == m.size), m.size
		}
		allIndexed = allIndexed && m.stride != 0
	}
	for _, p := range o.parts {
		if l.findObject(p.object) == id {
			stride = commonStride(commonStride(stride, p.stride), max(p.offset, -p.offset))
		} else if p.offset < p.stride {
			stride = commonStride(stride, p.stride)
		}
	}
	if stride == 0 && allIndexed && uniform && o.members[0].offset <= 2*o.members[0].stride {
		stride = o.members[0].stride // p[i+1]
	}
	if stride == 1 && uniform && size > 1 && (o.plain() || allIndexed) {
		return size
	}
	return stride
}

// fold is the policy for arrays: an offset that grows by a stride is a stride, not endless
// fields. It applies only if the members agree when laid over each other.
func (l *lowerer) fold(id objectID) {
	stride := l.strideOf(id)
	o := &l.objects[id]
	if o.folded = false; stride == 0 {
		return
	}
	if !l.foldable(o, stride) {
		o.stride = 0
		l.uniteElements(id, 0)
		return
	}
	stride = l.unrolled(o, stride)
	o.stride, o.folded = stride, true
	if n := len(o.members); n > 0 && (o.members[0].offset < 0 || o.members[n-1].offset >= stride || o.widest > stride) {
		members := o.members
		o.members, o.widest = nil, 0
		for _, m := range members {
			if m.offset = modulo(m.offset, stride); m.end() <= stride {
				l.insert(id, m)
			}
		}
	}
	l.uniteElements(id, stride)
}

func modulo(offset, stride int32) int32 { return (offset%stride + stride) % stride }

func (l *lowerer) foldable(o *object, stride int32) bool {
	var first object
	misfits, fits, distant := 0, 0, 0
	for _, m := range o.members {
		row := m.offset - modulo(m.offset, stride)
		m.offset -= row
		if m.stride == 0 && m.sure() && row > 0 && (m.declared != nil || m.tally[pointer] > 0 || m.size != stride) {
			distant++
		}
		f := l.fit(&first, &m, m.offset)
		switch weight := int(min(m.strong, 2)); {
		case m.end() > stride, f == conflict && row != 0, f >= match && row != 0 && !l.mayJoin(&first, &m):
			misfits += weight
		default:
			if fits += weight; f < match {
				i := first.from(m.offset + 1)
				first.members, first.widest = slices.Insert(first.members, i, m), max(first.widest, m.size)
			}
		}
	}
	// Code seldom names more than a few neighbours of an element; a struct has many fields.
	const neighbours = 8
	return misfits*16 <= fits && (distant <= neighbours || misfits == 0 && stride > l.word && distant > 2*len(first.members)) && (o.size == 0 || o.size%stride == 0)
}

// mayJoin reports whether a member can point to what the member in its place does.
func (l *lowerer) mayJoin(o *object, m *member) bool {
	to := l.objectOf(m.cell)
	for _, other := range o.members[o.from(m.offset):o.from(m.offset+1)] {
		if theirs := l.objectOf(other.cell); to == 0 || theirs == 0 || l.compare(to, theirs, 0).tolerable() {
			return true
		}
	}
	return false
}

// unrolled returns the size of the element of an array of numbers that a loop takes several
// at a time, or else the stride itself.
func (l *lowerer) unrolled(o *object, stride int32) int32 {
	var size, spacing int32
	offsets := map[int32]bool{}
	for _, m := range o.members {
		if m.declared != nil || m.strong > 0 && size != 0 && m.size != size {
			return stride
		}
		if m.strong > 0 {
			if size = m.size; m.classes() != 1<<float && size > 2 {
				return stride
			}
			spacing, offsets[modulo(m.offset, stride)] = graph.GCD(spacing, m.offset), true
		}
	}
	if size == 0 || stride%size != 0 || spacing%size != 0 || len(o.parts) > 0 && size > 1 {
		return stride
	}
	return size
}

// uniteElements merges an array with the parts that are its own elements. With no stride,
// that is only a part at an unknown distance.
func (l *lowerer) uniteElements(id objectID, stride int32) {
	parts := l.objects[id].parts
	l.objects[id].parts = nil
	dirty := l.objects[id].dirty
	l.objects[id].dirty = true // putting the parts back is no change
	var elements []part
	for _, p := range parts {
		if stride != 0 {
			p.offset = modulo(p.offset, stride)
		}
		if p.offset == 0 && (stride != 0 || p.stride == 1) {
			elements = append(elements, p)
		} else {
			l.addPart(id, p)
		}
	}
	l.objects[id].dirty = dirty
	for _, p := range elements {
		if element := l.object(p.object); stride == 0 && l.findObject(p.object) != l.findObject(id) {
			for i := range element.members {
				if m := &element.members[i]; m.size == 1 {
					m.stride = 1
				}
			}
		}
		l.unite(id, p.object)
	}
}
