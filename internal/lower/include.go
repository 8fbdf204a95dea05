package lower

import "github.com/retyper/retyper/internal/constraint"

// relocation is what to add to the numbers of a shard. Zero stays none, and a root stays one.
type relocation struct {
	cells   cellID
	objects objectID
	claims  int32
}

func moved[T ~int32](id, by T) T {
	if id <= 0 {
		return id
	}
	return id + by
}

func (r relocation) cell(id cellID) cellID       { return moved(id, r.cells) }
func (r relocation) object(id objectID) objectID { return moved(id, r.objects) }
func (r relocation) link(k link) link {
	return link{moved(k.a, int32(r.cells)), moved(k.b, int32(r.cells))}
}

// appendMoved appends each element of a list, as move changes it.
func appendMoved[T any](to, from []T, move func(T) T) []T {
	to = append(to, from...)
	for i := len(to) - len(from); i < len(to); i++ {
		to[i] = move(to[i])
	}
	return to
}

// include links the shard of some procedures into the graph of the program.
func (l *lowerer) include(s *shard, procedures []int32) {
	r := relocation{cellID(len(l.cells) - 1), objectID(len(l.objects) - 1), int32(len(l.claims) - 1)}
	l.includeGraph(s, r)
	l.includeLinks(s, r)
	for i, index := range procedures {
		own, known := &s.procedures[i], &l.procedures[index]
		known.ins, known.outs, known.locals = l.includeFormals(own.ins, known.ins, r), l.includeFormals(own.outs, known.outs, r), own.locals
		for j := range own.locals {
			own.locals[j].cell = r.cell(own.locals[j].cell)
		}
		if l.trace != nil {
			l.trace.relocate(index, r)
		}
	}
	l.includeMeetings(s, r)
	for _, p := range s.proxies {
		l.includeGlobal(p.global, r.cell(p.cell))
	}
	for _, n := range s.named {
		l.noteInstance(r.cell(n.cell), n.atom)
	}
}

func (l *lowerer) includeGraph(s *shard, r relocation) {
	for i := range s.cells {
		s.cells[i].object = r.object(s.cells[i].object)
	}
	for i := range s.objects { // they have no parts yet
		for j := range s.objects[i].members {
			m := &s.objects[i].members[j]
			m.cell, m.first, m.last = r.cell(m.cell), moved(m.first, r.claims), moved(m.last, r.claims)
		}
	}
	l.cells, l.objects = append(l.cells, s.cells[1:]...), append(l.objects, s.objects[1:]...)
	l.parents = appendMoved(l.parents, s.parents[1:], func(id int32) int32 { return moved(id, int32(r.cells)) })
	l.merged = appendMoved(l.merged, s.merged[1:], func(id int32) int32 { return moved(id, int32(r.objects)) })
	l.claims = appendMoved(l.claims, s.claims[1:], func(c claim) claim { return claim{r.cell(c.cell), moved(c.next, r.claims)} })
	l.dirty, l.unsettled = appendMoved(l.dirty, s.dirty, r.object), appendMoved(l.unsettled, s.unsettled, r.object)
}

func (l *lowerer) includeLinks(s *shard, r relocation) {
	l.agreements, l.pointees = appendMoved(l.agreements, s.agreements, r.link), appendMoved(l.pointees, s.pointees, r.link)
	l.weak, l.loose = appendMoved(l.weak, s.weak, r.link), appendMoved(l.loose, s.loose, r.link)
	l.copies = appendMoved(l.copies, s.copies, func(c [2]objectID) [2]objectID { return [2]objectID{r.object(c[0]), r.object(c[1])} })
	l.shifts = appendMoved(l.shifts, s.shifts, func(x shift) shift { return shift{r.cell(x.from), r.cell(x.to), x.offset, x.stride} })
	l.sums = appendMoved(l.sums, s.sums, func(x sum) sum { return sum{r.cell(x.x), r.cell(x.y), r.cell(x.z), x.subtract} })
	l.uses = appendMoved(l.uses, s.uses, func(u use) use { return use{r.cell(u.function), u.label, r.cell(u.cell), u.site} })
	l.references = appendMoved(l.references, s.references, func(x reference) reference { return reference{r.cell(x.cell), x.procedure} })
}

// includeFormals returns the parameters or results of a procedure. A caller in an earlier shard
// may have made cells for them already.
func (l *lowerer) includeFormals(own, known []formal, r relocation) []formal {
	for i := range own {
		own[i].cell = r.cell(own[i].cell)
	}
	for i, f := range known {
		if i == len(own) {
			return append(own, known[i:]...)
		}
		l.joinOrLoosen(own[i].cell, f.cell)
		own[i].meet = f.meet
	}
	return own
}

// includeMeetings keeps all meetings in the order in which the procedures first mention them.
func (l *lowerer) includeMeetings(s *shard, r relocation) {
	included := 0
	includeUpTo := func(end int) {
		for ; included < end; included++ {
			m := s.meetings[included]
			m.formal, m.actuals = r.cell(m.formal), appendMoved(m.actuals[:0], m.actuals, r.cell)
			l.meetings = append(l.meetings, m)
		}
	}
	for _, a := range s.arrivals {
		includeUpTo(int(a.after))
		if f := l.formal(a.callee, constraint.Label{Kind: a.kind, Offset: a.index}); f != nil && a.actual != 0 {
			if f.meet == 0 {
				l.meetings = append(l.meetings, meeting{formal: f.cell})
				f.meet = int32(len(l.meetings))
			}
			l.meetings[f.meet-1].actuals = append(l.meetings[f.meet-1].actuals, r.cell(a.actual))
		}
	}
	includeUpTo(len(s.meetings))
}

// includeGlobal makes a global one with its proxy. What lies at one address is one object,
// whether its views agree or not.
func (l *lowerer) includeGlobal(global int32, proxy cellID) {
	if a, b := l.objectOf(l.globals[global]), l.objectOf(proxy); l.program.Globals[global].Storage && a != 0 && b != 0 && a != b {
		views := l.objects[a].views + l.objects[b].views
		l.absorb(a, b)
		l.objects[a].views = views
	}
	// A join would keep only the classes that both have proof of, but this is one cell's evidence.
	x, y := l.edit(l.globals[global]), l.edit(proxy)
	x.proven, y.proven = x.proven|y.proven, x.proven|y.proven
	l.joinOrLoosen(l.globals[global], proxy)
}
