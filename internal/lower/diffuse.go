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
	knows := make([]known, len(l.cells))
	l.scan(len(l.cells), func(id int) {
		if l.parents.isRoot(cellID(id)) {
			knows[id] = l.cells[id].known()
		}
	})
	links := l.lendingLinks(knows)
	tasks := [...]func(){l.findWritten, func() { l.lendAlong(links, knows) }}
	l.check(l.pool.Each(l.ctx, "lower", len(tasks), func(_, i int) { tasks[i]() }))
	l.extendSignatures()
}

// known is what a cell can lend.
type known struct{ class, sign trait }

func (c *cell) known() known {
	if c.object != 0 {
		return known{pointer, c.sign()}
	}
	return known{c.class(), c.sign()}
}

// whole reports whether a cell has no more to gain.
func (k known) whole() bool { return k.class != noClass && (k.sign != noClass || k.class != integer) }

// lendingLinks lists the links, each way, along which a cell may gain something.
func (l *lowerer) lendingLinks(knows []known) []link {
	add := func(links []link, a, b cellID) []link {
		if a, b = l.find(a), l.find(b); a == b || knows[a].class == pointer && knows[b].class == pointer {
			return links
		}
		gains := func(from, to known) bool { return !to.whole() || to.sign == noClass && from.sign != noClass }
		forth, back := gains(knows[a], knows[b]), gains(knows[b], knows[a])
		if !forth && !back || l.cells[a].clashes(&l.cells[b]) {
			return links
		}
		if forth {
			links = append(links, link{int32(a), int32(b)})
		}
		if back {
			links = append(links, link{int32(b), int32(a)})
		}
		return links
	}
	loose := collect(l, len(l.loose), func(links []link, i int) []link { return add(links, cellID(l.loose[i].a), cellID(l.loose[i].b)) })
	return append(loose, collect(l, len(l.meetings), func(links []link, i int) []link {
		m := &l.meetings[i]
		for _, a := range m.actuals {
			links = add(links, m.formal, a)
		}
		return links
	})...)
}

// lendAlong lets cells gain from what was known a round ago.
func (l *lowerer) lendAlong(links []link, knows []known) {
	const rounds = 6
	var changed []int32
	for range rounds {
		links = slices.DeleteFunc(links, func(k link) bool {
			from, to := knows[k.a], knows[k.b]
			if to.class == noClass && from.class != noClass {
				l.cells[k.b].vote(from.class, hint)
				l.cells[k.b].size, changed = cmp.Or(l.cells[k.b].size, l.cells[k.a].size), append(changed, k.b)
			}
			if to.sign == noClass && from.sign != noClass {
				l.cells[k.b].vote(from.sign, bound)
				changed = append(changed, k.b)
			}
			return to.whole()
		})
		for _, id := range changed {
			knows[id] = l.cells[id].known()
		}
		changed = changed[:0]
	}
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
