package lower

// reroll is the policy of the paper's example G.3. If the first step of a walk is unrolled, its
// node looks like a struct of its own that points to the list. It is the list.
func (l *lowerer) reroll() {
	for id := range objectID(len(l.objects)) {
		if !l.merged.isRoot(id) || l.objects[id].plain() {
			continue
		}
		for _, m := range l.objects[id].members {
			next := l.objectOf(m.cell)
			if next == 0 || next == id || !l.pointsToItself(next, m.offset) {
				continue
			}
			if k := l.compare(id, next, 0); k.conflicts == 0 && !k.tooLarge && k.unmatched == 0 && len(l.objects[id].members) <= len(l.objects[next].members) &&
				2*len(l.objects[id].members) > len(l.objects[next].members) {
				l.merge(id, next)
				break
			}
		}
	}
}

func (l *lowerer) pointsToItself(id objectID, offset int32) bool {
	o := &l.objects[id]
	for _, m := range o.members[o.from(offset):o.from(offset+1)] {
		if l.objectOf(m.cell) == id {
			return true
		}
	}
	return false
}
