package lower

import (
	"cmp"
	"slices"
)

// linkLocals joins the numbers that flow together within each function.
func (l *lowerer) linkLocals() {
	for i := range l.meetings {
		if m := &l.meetings[i]; m.local && l.scalar(l.cell(m.formal)) {
			m.done = true
			for _, a := range m.actuals {
				l.join(m.formal, a)
			}
		}
	}
	l.resolveArithmetic()
}

// linkCalls joins arguments with parameters, and results with their uses. Functions that know
// much of a struct go first, so that those that know little are judged by full layouts.
func (l *lowerer) linkCalls() {
	sortDescending(l.meetings, &l.keys, func(m meeting) int { return len(m.actuals) })
	l.meetParameters()
	for _, least := range []int{8, 4, 2, 1} {
		l.meetStructs(least)
	}
	l.settle()
	l.meetStructs(1)
	l.settle()
	// A frame reuses its space and has no clear borders, so it is laid only on layouts that are known.
	l.framesMet = true
	for i := range l.frames {
		l.meet(&l.frames[i])
	}
	l.meetStructs(1)
	l.settle()
	for round := range 3 {
		l.joinAll(&l.agreements, l.join)
		l.spreadDeclarations()
		l.shareParts()
		l.meetSignatures()
		l.meetGenerics(round)
		l.meetStructs(1)
		l.joinAll(&l.pointees, l.joinPointees)
		l.joinCopies()
		if round > 0 {
			l.meetScalars()
		}
		l.settle()
	}
}

func (l *lowerer) joinAll(links *[]link, join func(a, b cellID) bool) {
	*links = slices.DeleteFunc(*links, func(k link) bool {
		a, b := cellID(k.a), cellID(k.b)
		if l.scalar(l.cell(a)) || l.scalar(l.cell(b)) {
			l.loose = append(l.loose, k)
			return true
		}
		return join(a, b)
	})
}

// joinPointees is the policy for memcpy and its like: source and destination have one type,
// unless one of them is a buffer of bytes.
func (l *lowerer) joinPointees(a, b cellID) bool {
	p, q := l.pointee(a), l.pointee(b)
	x, y := l.object(p), l.object(q)
	if x.empty() && y.empty() {
		return false
	}
	if x.empty() || y.empty() || x.plain() == y.plain() {
		l.unite(p, q)
	}
	return true
}

// substance is how much is known of what a cell points to: 0 for nothing, or a plain scalar.
func (l *lowerer) substance(id cellID) int {
	o := l.object(l.objectOf(id))
	switch {
	case l.cell(id).votes[code] >= proof && o.empty():
		return 1
	case o.plain():
		return 0
	case o.class != 0:
		return fewMembers + len(o.members)
	case len(o.members) > 0 && o.members[0].declared != nil:
		return 4
	}
	return len(o.members) + len(o.parts)
}

// maxSweeps bounds the passes over the meetings at one strength. Each goes up or down the
// whole call graph.
const maxSweeps = 6

// meetStructs resolves the meetings whose formal points to at least so many members.
func (l *lowerer) meetStructs(least int) {
	for sweep, changed := 0, true; changed && sweep < maxSweeps && !l.stopped(); sweep++ {
		changed, l.now = false, l.now+1
		for i := range l.meetings {
			m := &l.meetings[i]
			if m.done || m.scalar {
				continue
			}
			if l.stale(m) {
				m.formal, m.object, m.seen = l.find(m.formal), l.objectOf(m.formal), l.now
				m.scalar, m.substance = l.scalar(l.cell(m.formal)), int32(l.substance(m.formal))
			}
			if int(m.substance) >= least {
				m.done, changed = true, true
				l.meet(m)
			}
		}
		l.resolveArithmetic()
	}
}

// stale reports whether what a meeting remembers of its formal may be out of date.
func (l *lowerer) stale(m *meeting) bool {
	return l.parents.changed(m.formal, m.seen) || l.merged.changed(m.object, m.seen)
}

// meetParameters joins the parameters that are handed on unchanged. No link is more reliable,
// and the structs that it builds are whole enough to refuse the bad links that follow.
func (l *lowerer) meetParameters() {
	parameter := make([]bool, len(l.cells))
	for _, p := range l.procedures {
		for _, f := range p.ins {
			parameter[l.find(f.cell)] = true
		}
	}
	direct := collect(l, len(l.meetings), func(direct []meeting, i int) []meeting {
		m := &l.meetings[i]
		if m.local || !parameter[l.find(m.formal)] || l.scalar(l.cell(m.formal)) {
			return direct
		}
		if handed := slices.DeleteFunc(slices.Clone(m.actuals), func(a cellID) bool { return !parameter[l.find(a)] }); len(handed) > 0 {
			direct = append(direct, meeting{formal: m.formal, actuals: handed})
		}
		return direct
	})
	l.meetings, direct = direct, l.meetings
	for _, least := range []int{8, 4, 2} {
		l.meetStructs(least)
	}
	l.meetings = direct
	for i := range l.objects {
		l.objects[i].users = 0 // each of these calls is met again
	}
}

// maxCompared is how many of the largest arguments of a function are compared with each other.
const maxCompared = 12

// meet joins a formal with its actuals. If they agree with it and not with each other, it is
// their common prefix: each begins with it, and they stay apart.
func (l *lowerer) meet(m *meeting) {
	actuals := l.upcast(m.actuals)
	if onStack := func(a cellID) bool { return l.object(l.objectOf(a)).frame }; !l.framesMet && !m.local && slices.ContainsFunc(actuals, onStack) {
		l.frames = append(l.frames, meeting{formal: m.formal, actuals: slices.DeleteFunc(slices.Clone(actuals), func(a cellID) bool { return !onStack(a) })})
		actuals = slices.DeleteFunc(slices.Clone(actuals), onStack)
	}
	base := l.objectOf(m.formal)
	objects, _ := l.distinct(actuals)
	objects = slices.DeleteFunc(objects, func(o objectID) bool { return o == base || l.compare(base, o, 0).conflicts > 0 })
	_, share := l.consensus(objects)
	prefix := base != 0 && share < harmony
	if o := l.object(base); base != 0 && !m.local {
		o.shared, o.users = true, o.users+int32(len(actuals))
	}
	extent := l.object(base).reach()
	for _, a := range actuals {
		inner, outer := l.findObject(base), l.objectOf(a)
		derived := outer != inner && (prefix && l.objects[outer].reach() > extent || l.outgrows(outer, inner))
		switch o := &l.objects[outer]; {
		case o.frame && len(l.objects[inner].members) <= fewMembers && slices.ContainsFunc(o.members, func(m member) bool { return m.mixed() }):
			l.loose = append(l.loose, link{int32(m.formal), int32(a)}) // it holds several variables in turn
		case derived && l.compare(inner, outer, 0).conflicts == 0:
			l.addPart(outer, part{object: inner})
			l.edit(a).vote(pointer, bound)
		case prefix && !derived && !l.late:
			l.doubtful = append(l.doubtful, link{int32(m.formal), int32(a)})
		case derived, !l.join(m.formal, a):
			l.loose = append(l.loose, link{int32(m.formal), int32(a)})
		}
	}
}

// fewMembers is the size of a struct that calls can be expected to show in full.
const fewMembers = 8

// outgrows is the policy for a struct that begins with another: the inner one has a known size,
// or so many calls pass it that no more of it is left to find.
func (l *lowerer) outgrows(outer, inner objectID) bool {
	const attested = 16
	x, y := &l.objects[outer], &l.objects[inner]
	closed := (y.size != 0 && !y.folded || l.framesMet && y.users >= attested && len(y.members) <= fewMembers && 4*x.users <= y.users) && !y.plain()
	return inner != 0 && closed && !x.folded && x.reach() > y.reach() && (x.frame || y.size != 0 || x.reach() > y.reach()+l.word || x.users > 0)
}

// meetGenerics is the policy for a formal that the function does not look into: it takes the
// type of its actuals if they all have one, and otherwise stays generic.
func (l *lowerer) meetGenerics(round int) {
	// Formals that are stored in one field stand or fall together.
	open := collect(l, len(l.meetings), func(open []meeting, i int) []meeting {
		m := &l.meetings[i]
		if m.done || m.scalar || l.scalar(l.cell(m.formal)) {
			return open
		}
		return append(open, meeting{formal: l.find(m.formal), actuals: slices.Clip(m.actuals), shared: m.shared || m.local, local: m.local})
	})
	slices.Reverse(open) // callers first
	groups, index := open[:0], make(map[cellID]int32, len(open))
	for _, m := range open {
		if i, ok := index[m.formal]; ok {
			groups[i].actuals = append(groups[i].actuals, m.actuals...)
		} else {
			index[m.formal], groups = int32(len(groups)), append(groups, m)
		}
	}
	for i := range groups {
		g := &groups[i]
		if g.actuals = l.upcast(g.actuals); l.substance(g.formal) == 0 && l.unanimous(g, round) {
			for _, a := range g.actuals {
				if l.substance(a) > 0 || g.shared && !g.local || l.object(l.objectOf(g.formal)).empty() && !l.object(l.objectOf(a)).empty() {
					l.join(g.formal, a)
				}
			}
			l.object(l.objectOf(g.formal)).shared = l.objectOf(g.formal) != 0
		}
	}
	l.resolveArithmetic()
}

func (l *lowerer) unanimous(m *meeting, round int) bool {
	own := l.object(l.objectOf(m.formal))
	if !slices.ContainsFunc(m.actuals, func(a cellID) bool { return !l.objects[l.objectOf(a)].blank() }) {
		return own.empty() && slices.ContainsFunc(m.actuals, func(a cellID) bool { return l.substance(a) > 0 })
	}
	if own.folded || len(own.members) > 0 && own.members[0].stride != 0 || l.cell(m.formal).class() == integer ||
		(!m.shared || m.local) && slices.ContainsFunc(m.actuals, func(a cellID) bool { return l.scalar(l.cell(a)) || l.cell(a).class() == integer }) {
		return false
	}
	objects, empty := l.distinct(m.actuals)
	plain, indexed := 0, false
	for _, o := range objects {
		if l.objects[o].plain() {
			plain, indexed = plain+1, indexed || l.objects[o].folded || l.objects[o].widest == 1
		}
	}
	isGeneric := l.cell(m.formal).flags&generic != 0
	switch {
	case plain > 0 && plain < len(objects) && (!m.shared || m.local || indexed), plain > 0 && !own.empty():
		return false
	case isGeneric && (empty*2 > len(m.actuals) || round == 0 && empty > 0):
		return false
	case plain > 0 && round == 0:
		return false
	}
	objects = objects[:min(len(objects), maxCompared)]
	for i, a := range objects {
		for _, b := range objects[:i] {
			k := l.compare(a, b, 0)
			if k.conflicts > 0 || k.tooLarge || plain == 0 && (isGeneric || !m.shared && own.empty() && k.matches < k.unmatched) {
				return false
			}
		}
	}
	return true
}

// meetScalars is the policy for pointers to scalars. Merging them would give all the strings of
// a program one element type, so an actual of which nothing is known gets a copy instead.
func (l *lowerer) meetScalars() {
	for i := range l.meetings {
		m := &l.meetings[i]
		if m.done || m.scalar {
			continue
		} else if o := l.object(l.objectOf(m.formal)); len(o.members) == 0 || !o.plain() {
			continue
		}
		m.done = true
		for _, a := range m.actuals {
			l.lend(m.formal, a)
		}
	}
	l.resolveArithmetic()
}

// lend lets the first field behind one pointer be that behind another.
func (l *lowerer) lend(from, to cellID) {
	if l.scalar(l.cell(to)) || l.cell(to).votes[code] >= proof || l.objectOf(from) == l.objectOf(to) {
		return
	}
	l.edit(to).vote(pointer, bound)
	target := l.pointee(to)
	source := l.object(l.objectOf(from))
	if len(source.members) == 0 {
		return
	}
	m := slices.MaxFunc(source.members, func(a, b member) int { return cmp.Compare(a.strong, b.strong) })
	if source.folded {
		m.stride = source.stride
	}
	if f := l.fit(l.object(target), &m, m.offset); f == conflict || m.strong == 0 && !l.object(target).empty() || m.size == 1 && l.substance(to) > 1 && f < match {
		return
	}
	if original := m.cell; l.object(l.objectOf(original)).empty() || l.cell(original).flags&generic != 0 && l.substance(original) == 0 {
		m.cell = l.newCell(m.size)
		copied, c := l.cell(m.cell), l.cell(original)
		for t, votes := range c.votes {
			copied.votes[t] = min(votes, bound)
		}
		l.loose = append(l.loose, link{int32(original), int32(m.cell)})
	}
	l.insert(target, m.echo())
}

// linkWeakly lets a pointer of which nothing is known take the type of one that it is compared with.
func (l *lowerer) linkWeakly() {
	l.late = true
	for _, k := range l.doubtful {
		formal, actual := l.objectOf(cellID(k.a)), l.objectOf(cellID(k.b))
		if likeness := l.compare(formal, actual, 0); l.objects[actual].reach() <= l.objects[formal].reach() && len(l.objects[actual].members) <= len(l.objects[formal].members) && likeness.conflicts == 0 {
			l.join(cellID(k.a), cellID(k.b))
		} else if likeness.conflicts == 0 && formal != actual {
			l.addPart(actual, part{object: formal})
		}
		l.loose = append(l.loose, k)
	}
	for range 2 {
		for _, k := range l.weak {
			a, b := cellID(k.a), cellID(k.b)
			if x, y := l.object(l.objectOf(a)), l.object(l.objectOf(b)); x.empty() != y.empty() && (l.cell(a).flags|l.cell(b).flags)&generic == 0 {
				l.join(a, b)
			}
		}
		l.resolveArithmetic()
	}
	l.loose = append(l.loose, l.weak...)
	// What is still unknown of a sum goes by the order in which compilers write an address.
	for _, s := range l.sums {
		if l.cell(s.z).class() == pointer && l.cell(s.y).class() != pointer {
			l.edit(s.x).vote(pointer, bound)
			l.edit(s.y).vote(integer, bound)
		} else {
			l.addsTo(shift{from: s.x, to: s.z})
			l.addsTo(shift{from: s.y, to: s.z})
		}
	}
	l.meetStructs(1)
	l.meetScalars()
	for _, s := range l.shifts {
		l.addsTo(s)
	}
	for round := 0; round < deepest && l.spreadDeclarations(); round++ {
		l.settle()
	}
	l.flattenPrefixes()
	l.shareParts()
	l.meetSignatures()
	l.reroll()
	l.settle()
}
