package solve

import "github.com/retyper/retyper/internal/graph"

// visit is the labels of a state that a row of children, or a shape, has been given.
type visit struct {
	labels uint32 // their number
	pos    int32
	row    int32 // the index of the row's first arc, or the complement of a shape
}

// visitSet is a hash set with open addressing. A Go map would take twice as long, because it
// can be neither emptied nor grown again cheaply, and every component does both.
type visitSet struct {
	slots, spare []visit // the length of slots is a power of two, and an empty one has no labels
	count        int
}

func (s *visitSet) reset() {
	const fewest = 1 << 6
	s.slots, s.count = graph.Zeroed(s.slots, fewest), 0
}

// add reports whether v is new.
func (s *visitSet) add(v visit) bool {
	slot := s.slotOf(v)
	if *slot == v {
		return false
	}
	*slot = v
	if s.count++; 2*s.count > len(s.slots) {
		s.grow()
	}
	return true
}

func (s *visitSet) slotOf(v visit) *visit {
	hash := (uint64(v.labels)<<32 | uint64(uint32(v.row^v.pos<<16))) * 0x9e3779b97f4a7c15
	mask := uint64(len(s.slots) - 1)
	for i := hash>>32 ^ hash>>48; ; i++ {
		if slot := &s.slots[i&mask]; slot.labels == 0 || *slot == v {
			return slot
		}
	}
}

func (s *visitSet) grow() {
	old := s.slots
	s.slots, s.spare = graph.Zeroed(s.spare, 2*len(old)), old
	for _, v := range old {
		if v.labels != 0 {
			*s.slotOf(v) = v
		}
	}
}
