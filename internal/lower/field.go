package lower

import (
	"cmp"
	"slices"
)

// claim is a value that is loaded from a member or stored in it: one of a list.
type claim struct {
	cell cellID
	next int32
}

// claims is the list of a member. Its cells are joined only once the member's object is as
// whole as it will get, because only then does it show whether they agree.
type claims struct{ first, last int32 }

func (l *lowerer) addClaim(m *member, id cellID) {
	l.claims = append(l.claims, claim{cell: id})
	at := int32(len(l.claims) - 1)
	l.appendClaims(m, claims{at, at})
}

func (l *lowerer) appendClaims(m *member, list claims) {
	if list.first == 0 {
		return
	}
	if m.first == 0 {
		m.first = list.first
	} else {
		l.claims[m.last].next = list.first
	}
	m.last, m.unsettled = list.last, true
}

// cellsOf returns the distinct cells of a member, its own first.
func (l *lowerer) cellsOf(m *member, cells []cellID) []cellID {
	own := l.find(m.cell)
	cells = append(cells[:0], own)
	for at := m.first; at != 0; at = l.claims[at].next {
		if id := l.find(l.claims[at].cell); id != own {
			cells = append(cells, id)
		}
	}
	slices.Sort(cells[1:])
	return slices.Compact(cells)
}

// settle joins the cells of each member. An object that is itself waiting to be merged with
// others goes after the member that points to them.
func (l *lowerer) settle() {
	for round := int32(1); len(l.unsettled) > 0 && !l.stopped(); round++ {
		var batch []objectID
		for _, id := range l.unsettled {
			if l.merged.isRoot(id) {
				batch = append(batch, id)
			}
		}
		l.unsettled, l.epoch = nil, l.epoch+1
		const patience = 6
		if round%patience != 0 {
			for _, id := range collect(l, len(batch), func(list []objectID, i int) []objectID { return l.appendAwaited(list, batch[i]) }) {
				l.objects[id].awaited = l.epoch
			}
		}
		sortDescending(batch, &l.keys, func(id objectID) int { return len(l.objects[id].members) })
		for _, id := range batch {
			if o := &l.objects[id]; l.merged.isRoot(id) && o.awaited == l.epoch {
				l.unsettled = append(l.unsettled, id)
			} else if l.merged.isRoot(id) {
				o.unsettled = false
				l.settleObject(id)
			}
		}
	}
}

// appendAwaited lists the unsettled objects that the members of another may merge.
func (l *lowerer) appendAwaited(list []objectID, id objectID) []objectID {
	members := l.objects[id].members
	for i := range members {
		for at := members[i].first; at != 0 && members[i].unsettled; at = l.claims[at].next {
			if to := l.objectOf(l.claims[at].cell); to != id && l.objects[to].unsettled && len(l.objects[to].members) <= len(members) {
				list = append(list, to)
			}
		}
	}
	return list
}

// sortDescending is a stable sort that computes each weight once.
func sortDescending[T any](list []T, keys *[]int64, weight func(T) int) {
	*keys = (*keys)[:0]
	for i, x := range list {
		*keys = append(*keys, -int64(weight(x))<<32|int64(i))
	}
	if slices.IsSorted(*keys) {
		return
	}
	slices.Sort(*keys)
	for i, x := 0, slices.Clone(list); i < len(list); i++ {
		list[i] = x[int32((*keys)[i])]
	}
}

func (l *lowerer) settleObject(id objectID) {
	for i := 0; i < len(l.objects[id].members); i++ { // it has none once it is merged away
		m := &l.objects[id].members[i]
		if !m.unsettled {
			continue
		}
		cells, was := l.cellsOf(m, l.claimed), *m
		l.claimed = cells
		m.claims, m.unsettled = claims{}, false
		rest, polymorphic := l.settleMember(&was, cells)
		// Joining may have moved the member, and even given it new claims.
		o := l.object(id)
		for j := o.from(was.offset); j < len(o.members) && o.members[j].offset == was.offset; j++ {
			if m := &o.members[j]; m.size == was.size && m.declared == nil {
				unsettled := m.unsettled
				if l.find(m.cell) == l.find(was.cell) {
					m.cell, rest = rest[0], rest[1:]
				}
				for _, c := range rest {
					l.addClaim(m, c)
				}
				m.unsettled, m.polymorphic = unsettled, polymorphic
				if class := l.cell(m.cell).firmClass(); class != noClass && m.tally == [3]uint16{} {
					m.tally[class] = 1
				}
			}
		}
	}
}

// maxApart is how many values of other types a member remembers.
const maxApart = 24

// settleMember is the policy for fields. The values of a field have one type, unless they are
// of several classes or point to layouts that disagree: then it is a union or a void *.
// It returns the cells that stay apart, the best supported first.
func (l *lowerer) settleMember(m *member, cells []cellID) (rest []cellID, polymorphic bool) {
	if len(cells) == 1 {
		return cells, m.polymorphic
	}
	var groups [noClass + 1][]cellID
	for _, id := range cells {
		class := l.cell(id).firmClass()
		if !l.object(l.objectOf(id)).empty() {
			class = pointer
		}
		groups[class] = append(groups[class], id)
	}
	main := pointer
	for _, class := range [...]trait{integer, float} {
		if len(groups[class]) > 0 && (len(groups[main]) == 0 || m.tally[class] > m.tally[main]) {
			main = class
		}
	}
	mixed := m.mixed()
	if !mixed {
		groups[main], groups[noClass] = append(groups[main], groups[noClass]...), nil
	}
	for _, class := range [...]trait{main, (main + 1) % 3, (main + 2) % 3, noClass} {
		group := groups[class]
		if len(group) == 0 {
			continue
		}
		var seed objectID
		if class == pointer {
			group = l.upcast(group)
			objects, _ := l.distinct(group)
			// The pointers in a union with numbers are as likely to be of several types.
			var share int
			seed, share = l.consensus(objects)
			polymorphic = share < fieldHarmony || share < harmony && (mixed || m.polymorphic)
		}
		if class == pointer && polymorphic || class == noClass {
			l.clusterPointers(group)
			l.richestFirst(group)
			rest = append(rest, group[:min(len(group), maxApart)]...)
			continue
		}
		if class == pointer {
			l.richestFirst(group)
		}
		if i := slices.IndexFunc(group, func(id cellID) bool { return seed != 0 && l.objectOf(id) == seed }); i > 0 {
			group[0], group[i] = group[i], group[0]
		}
		rest = append(rest, group[0])
		for _, id := range group[1:] {
			if !l.join(group[0], id) && len(rest) < maxApart {
				rest = append(rest, id)
			}
		}
	}
	return rest, polymorphic
}

// richestFirst orders pointers by how much is known of their objects.
func (l *lowerer) richestFirst(cells []cellID) {
	l.keys = l.keys[:0]
	for _, id := range cells {
		l.keys = append(l.keys, -int64(l.substance(id))<<32|int64(id))
	}
	slices.Sort(l.keys)
	for i, key := range l.keys {
		cells[i] = cellID(key)
	}
}

// clusterPointers joins those of a polymorphic member's values that are plainly alike.
func (l *lowerer) clusterPointers(cells []cellID) {
	objects, _ := l.distinct(cells)
	const fewest, leaders = 3, 4
	for i, a := range objects {
		for _, b := range objects[:min(i, leaders)] {
			if len(l.object(a).members) < fewest {
				break
			}
			if k := l.compare(a, b, 0); k.conflicts == 0 && !k.tooLarge && k.firm >= fewest && k.unmatched*3 <= k.firm && l.unite(a, b) {
				break
			}
		}
	}
}

// distinct lists the objects that some cells point to, largest first, and counts the cells of
// whose pointee nothing is known.
func (l *lowerer) distinct(cells []cellID) (objects []objectID, empty int) {
	for _, id := range cells {
		if o := l.objectOf(id); !l.objects[o].blank() {
			objects = append(objects, o)
		} else {
			empty++
		}
	}
	return l.distinctObjects(objects), empty
}

func (l *lowerer) distinctObjects(objects []objectID) []objectID {
	for i, id := range objects {
		objects[i] = l.findObject(id)
	}
	slices.Sort(objects)
	objects = slices.Compact(objects)
	slices.SortStableFunc(objects, func(a, b objectID) int { return cmp.Compare(len(l.objects[b].members), len(l.objects[a].members)) })
	return objects
}

// consensus finds the layout that most views of some objects agree with. It returns one object
// that has it, and the share of the views that do, in percent.
func (l *lowerer) consensus(objects []objectID) (seed objectID, share int) {
	if len(objects) < 2 {
		return slices.Max(append(objects, 0)), 100
	}
	heaviest := slices.MaxFunc(objects, func(a, b objectID) int { return cmp.Compare(l.objects[a].views, l.objects[b].views) })
	for _, id := range slices.Compact([]objectID{objects[0], heaviest, objects[len(objects)/3]}) {
		if agreeing := l.agreeing(id, objects); agreeing > share {
			seed, share = id, agreeing
		}
		if share >= harmony {
			break
		}
	}
	return seed, share
}

// The shares of views that make a parameter, and a field, one type. A field has more strays:
// every cast of its value is one.
const (
	harmony      = 90
	fieldHarmony = 72
)

func (l *lowerer) agreeing(seed objectID, objects []objectID) (share int) {
	weight := func(o *object) int { return 1 + int(min(o.views, 64)) + min(len(o.members), 8)/3 }
	whole := l.objects[seed]
	whole.members = append(l.scratch[:0], whole.members...)
	total, agreed := 0, 0
	for _, id := range objects {
		view := &l.objects[id]
		if total += weight(view); id != seed && !l.compareObjects(&whole, view, 0).tolerable() {
			continue
		}
		if agreed += weight(view); id == seed {
			continue
		}
		whole.size = max(whole.size, view.size)
		for _, m := range view.members {
			if whole.folded {
				m.offset = modulo(m.offset, whole.stride)
			}
			if i, found := whole.search(&m); found {
				whole.members[i].count(&m)
			} else if len(whole.members) < maxMembers {
				whole.members, whole.widest = slices.Insert(whole.members, i, m), max(whole.widest, m.size)
			}
		}
	}
	l.scratch = whole.members
	return 100 * agreed / total
}
