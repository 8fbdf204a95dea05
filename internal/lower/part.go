package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// shareParts joins the fields that a container and its parts both know.
func (l *lowerer) shareParts() {
	type placed struct {
		inner  objectID
		offset int32
	}
	var backward []objectID
	containers := map[placed][]objectID{}
	for id := range objectID(len(l.objects)) {
		if !l.merged.isRoot(id) || len(l.objects[id].parts) == 0 {
			continue
		}
		for _, p := range slices.Clone(l.objects[id].parts) {
			inner := l.findObject(p.object)
			if p.offset > 0 && inner != id {
				l.objects[inner].contained = true
				containers[placed{inner, p.offset}] = append(containers[placed{inner, p.offset}], id)
			}
			l.share(l.findObject(id), inner, p.offset)
		}
		if o := &l.objects[id]; len(o.parts) > 0 && o.parts[0].offset < 0 && !o.folded && !o.plain() {
			backward = append(backward, id)
		}
	}
	// The policy for container_of: a step back from a struct leads to one that contains it.
	for _, id := range backward {
		for _, p := range slices.Clone(l.object(id).parts) {
			outer := l.object(p.object)
			if p.offset >= 0 || p.stride != 0 || outer.widest == 1 && outer.plain() || l.findObject(p.object) == l.findObject(id) {
				continue
			}
			l.addPart(p.object, part{offset: -p.offset, object: id})
			known := containers[placed{id, -p.offset}]
			if objects := l.distinctObjects(known); len(objects) <= maxCompared {
				if _, share := l.consensus(objects); share == 100 {
					for _, container := range objects {
						l.unite(container, p.object)
					}
				}
			}
			for _, m := range slices.Clone(l.object(id).members[:l.object(id).from(0)]) {
				if m = m.echo(); m.offset >= p.offset && l.fit(l.object(p.object), &m, m.offset-p.offset) != conflict {
					m.offset -= p.offset
					l.insert(p.object, m)
				}
			}
		}
	}
	l.normalise()
	l.settle()
}

func (l *lowerer) share(outer, inner objectID, offset int32) {
	o, part := &l.objects[outer], &l.objects[inner]
	if outer == inner || offset < 0 || o.frame && part.users > 1 || l.compare(outer, inner, offset).conflicts > 0 {
		return
	}
	end := offset + max(part.extent(), 1)
	for _, m := range slices.Clone(o.members[o.from(offset):o.from(end)]) {
		m = m.echo()
		m.offset, m.stride = m.offset-offset, 0
		f := l.fit(part, &m, m.offset)
		if m.declared == nil && (f >= match || f == vacant && m.strong > 0) && (!part.plain() || m.size == l.word || f == vacant) {
			l.insert(inner, m)
		}
	}
}

// flattenPrefixes is the policy for a prefix that turns out to begin only one struct: it is that struct.
func (l *lowerer) flattenPrefixes() {
	const several = -1
	containers := make([]objectID, len(l.objects))
	for id := range objectID(len(l.objects)) {
		for _, p := range l.objects[id].parts {
			if inner := l.findObject(p.object); containers[inner] == 0 && p.offset == 0 && p.stride == 0 {
				containers[inner] = id
			} else if containers[inner] != id || p.offset != 0 {
				containers[inner] = several
			}
		}
	}
	for inner, outer := range containers {
		if a, b := l.findObject(max(outer, 0)), l.findObject(objectID(inner)); a != 0 && a != b && !l.outgrows(a, b) && l.compare(a, b, 0).conflicts == 0 {
			l.merge(a, b)
		}
	}
}

// noteCopy records a store of what was loaded from the same offset of another object. The
// second word of such a copy shows an assignment of a whole struct.
func (l *lowerer) noteCopy(s *scope, value, field constraint.TermID) {
	origin := s.terms[value].origin
	if s.terms[value].object != 0 {
		origin = value
	}
	from, to := &s.terms[origin], &s.terms[field]
	if origin != 0 && from.member.offset == to.member.offset && to.member.offset == l.word && from.object != to.object {
		l.copies = append(l.copies, [2]objectID{from.object, to.object})
	}
}

// joinCopies is the policy for struct assignment: a side of which only the copy is known has
// the type of the other.
func (l *lowerer) joinCopies() {
	onlyCopied := func(o *object) bool {
		return len(o.members) > 1 && o.members[0].offset == 0 && !slices.ContainsFunc(o.members, func(m member) bool { return m.strong > 0 && m.size < l.word || m.declared != nil })
	}
	l.copies = slices.DeleteFunc(l.copies, func(pair [2]objectID) bool {
		a, b := l.object(pair[0]), l.object(pair[1])
		whole := func(x, y *object) bool {
			return onlyCopied(x) && x.users == 0 && y.reach() <= x.reach() && x.reach() < y.reach()+2*l.word
		}
		return (whole(a, b) || whole(b, a) || a.reach() == b.reach() && l.compare(pair[0], pair[1], 0).unmatched == 0) && l.unite(pair[0], pair[1])
	})
}
