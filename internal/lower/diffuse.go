package lower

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
	links := l.loose[:0]
	for _, k := range l.loose {
		if a, b := l.find(cellID(k.a)), l.find(cellID(k.b)); a != b && !l.cells[a].clashes(&l.cells[b]) {
			links = append(links, link{int32(a), int32(b)})
		}
	}
	type gift struct {
		to    int32
		trait trait
	}
	const rounds = 6
	var gifts []gift
	for range rounds {
		gifts = gifts[:0]
		offer := func(from, to int32) {
			x, y := &l.cells[from], &l.cells[to]
			if class := x.class(); class != noClass && y.class() == noClass && y.object == 0 {
				gifts = append(gifts, gift{to, class})
			}
			if sign := x.sign(); sign != noClass && y.sign() == noClass {
				gifts = append(gifts, gift{to, sign})
			}
			if y.size == 0 && x.class() != noClass {
				y.size = x.size
			}
		}
		for _, k := range links {
			offer(k.a, k.b)
			offer(k.b, k.a)
		}
		for _, g := range gifts {
			l.cells[g.to].vote(g.trait, hint)
		}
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
