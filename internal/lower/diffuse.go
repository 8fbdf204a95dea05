package lower

import (
	"cmp"
	"slices"
)

// diffuse is the policy for cells with no evidence of their own: they take that of the cells
// that they are linked to, nearest first.
func (l *lowerer) diffuse() {
	l.meetGenerics(2)
	l.settle()
	for _, m := range l.meetings {
		for _, a := range m.actuals {
			l.loose = append(l.loose, link{int32(m.formal), int32(a)})
		}
	}
	// Only cells that lack something can gain, and only from what was known a round ago.
	type known struct{ class, sign trait }
	knows := make([]known, len(l.cells))
	review := func(id cellID) {
		c := &l.cells[id]
		if knows[id] = (known{c.class(), c.sign()}); c.object != 0 {
			knows[id].class = pointer
		}
	}
	for id := range cellID(len(l.cells)) {
		if l.parents.isRoot(id) {
			review(id)
		}
	}
	var links []link
	for _, k := range l.loose {
		if a, b := l.find(cellID(k.a)), l.find(cellID(k.b)); a != b && (knows[a].class != pointer || knows[b].class != pointer) && !l.cells[a].clashes(&l.cells[b]) {
			links = append(links, link{int32(a), int32(b)}, link{int32(b), int32(a)})
		}
	}
	const rounds = 6
	var changed []cellID
	for range rounds {
		links = slices.DeleteFunc(links, func(k link) bool {
			from, to := knows[k.a], knows[k.b]
			if to.class == noClass && from.class != noClass {
				l.cells[k.b].vote(from.class, hint)
				l.cells[k.b].size, changed = cmp.Or(l.cells[k.b].size, l.cells[k.a].size), append(changed, cellID(k.b))
			}
			if to.sign == noClass && from.sign != noClass {
				l.cells[k.b].vote(from.sign, bound)
				changed = append(changed, cellID(k.b))
			}
			return to.class != noClass && (to.sign != noClass || to.class != integer)
		})
		for _, id := range changed {
			review(id)
		}
		changed = changed[:0]
	}
	l.findWritten()
	l.extendSignatures()
}

// sign is the best supported of signed, unsigned and character.
func (c *cell) sign() trait {
	switch s, u, ch := c.votes[signed], c.votes[unsigned], c.votes[character]; {
	case c.size == 1 && ch > 0 && int(ch)*2 >= int(u):
		return character
	case s > u && (c.size != 8 || s >= proof):
		return signed
	case u > s && (c.size != 4 || u > hint):
		return unsigned
	}
	return noClass
}
