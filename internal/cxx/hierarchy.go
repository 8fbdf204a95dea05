package cxx

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

// Hierarchy answers questions about classes, which it knows by index. None is no class.
type Hierarchy struct {
	Classes []constraint.Class
	// Families lists the distinct functions of each slot, those of bases first.
	Families [][]uint64

	primary, depth []int32
	slots          []int // how many the first table has, or would have
	family         map[slot]int
	owners         map[uint64]int32
	tables         map[uint64]Subobject
}

// None stands for no class.
const None = -1

type slot struct {
	class int32
	index int
}

// Subobject is a place in the objects of a class.
type Subobject struct{ Class, Offset int32 }

// NewHierarchy indexes classes whose bases come before them.
func NewHierarchy(classes []constraint.Class) *Hierarchy {
	n := len(classes)
	h := &Hierarchy{Classes: classes, primary: make([]int32, n), depth: make([]int32, n), slots: make([]int, n),
		family: map[slot]int{}, owners: map[uint64]int32{}, tables: map[uint64]Subobject{}}
	for i := range int32(n) {
		if h.primary[i] = h.DirectBase(i, 0); h.primary[i] != None && h.depth[h.primary[i]] < maxDepth {
			h.depth[i] = h.depth[h.primary[i]] + 1
		} else {
			h.primary[i] = None
		}
	}
	h.countSlots()
	h.findFamilies()
	return h
}

// DirectBase returns the base at an offset. Empty bases share their place with another.
func (h *Hierarchy) DirectBase(class, offset int32) int32 {
	found := int32(None)
	for _, b := range h.Classes[class].Bases {
		if b.Offset == offset && (found == None || h.Classes[found].Tables == nil && h.Classes[b.Class].Tables != nil) {
			found = b.Class
		}
	}
	return found
}

// Holder returns the class whose first table has the layout of the table at an offset in a class.
func (h *Hierarchy) Holder(class, offset int32) int32 {
	for depth := 0; offset != 0 && class != None; depth++ {
		nearest := int32(-1)
		for _, b := range h.Classes[class].Bases {
			if b.Offset <= offset {
				nearest = max(nearest, b.Offset)
			}
		}
		if nearest < 0 || depth > maxDepth {
			return None
		}
		class, offset = h.DirectBase(class, nearest), offset-nearest
	}
	return class
}

// countSlots gives a base whose table the linker dropped the slots that all its heirs have.
func (h *Hierarchy) countSlots() {
	offer := func(class int32, slots int) {
		lacksTable := class != None && h.Classes[class].Tables == nil
		if lacksTable && slots > 0 && (h.slots[class] == 0 || slots < h.slots[class]) {
			h.slots[class] = slots
		}
	}
	for i := int32(len(h.Classes)) - 1; i >= 0; i-- {
		for _, t := range h.Classes[i].Tables {
			if h.tables[t.Address] = (Subobject{i, t.Offset}); t.Offset == 0 {
				h.slots[i] = len(t.Slots)
			} else {
				offer(h.Holder(i, t.Offset), len(t.Slots))
			}
		}
		offer(h.primary[i], h.slots[i])
	}
}

func (h *Hierarchy) findFamilies() {
	const several = -1
	familyOf := map[uint64]int{}
	for i, c := range h.Classes {
		for _, t := range c.Tables {
			holder := h.Holder(int32(i), t.Offset)
			for index, function := range t.Slots {
				if function == 0 {
					continue
				}
				if owner, seen := h.owners[function]; t.Offset == 0 && seen {
					h.owners[function] = h.Common(owner, int32(i))
				} else if t.Offset == 0 {
					h.owners[function] = int32(i)
				}
				if holder == None {
					continue
				}
				key := h.introduction(holder, index)
				if _, ok := h.family[key]; !ok {
					h.family[key], h.Families = len(h.Families), append(h.Families, nil)
				}
				if family, seen := familyOf[function]; !seen {
					familyOf[function], h.Families[h.family[key]] = h.family[key], append(h.Families[h.family[key]], function)
				} else if family != h.family[key] {
					familyOf[function] = several
				}
			}
		}
	}
	// Compilers and linkers fold functions that have the same code, whatever their types.
	for i := range h.Families {
		h.Families[i] = slices.DeleteFunc(h.Families[i], func(function uint64) bool { return familyOf[function] == several })
	}
}

func (h *Hierarchy) introduction(class int32, index int) slot {
	for h.primary[class] != None && h.slots[h.primary[class]] > index {
		class = h.primary[class]
	}
	return slot{class, index}
}

// Slots is the length of the first table of a class, or 0 if it has no virtual functions.
func (h *Hierarchy) Slots(class int32) int { return h.slots[class] }

// Family returns the index in Families of a slot of a class, if any function fills that slot.
func (h *Hierarchy) Family(class int32, index int) (family int, ok bool) {
	family, ok = h.family[h.introduction(class, index)]
	return family, ok
}

// Owner returns the class that a virtual function's this points to.
func (h *Hierarchy) Owner(function uint64) int32 {
	if owner, ok := h.owners[function]; ok {
		return owner
	}
	return None
}

// TableAt returns where objects hold an address, if it is that of a table.
func (h *Hierarchy) TableAt(addr uint64) (Subobject, bool) {
	s, ok := h.tables[addr]
	return s, ok
}

// Common returns the nearest class that two classes both are or begin with.
func (h *Hierarchy) Common(a, b int32) int32 {
	for a != b {
		if min(a, b) == None || int(max(a, b)) >= len(h.Classes) {
			return None
		}
		if h.depth[a] < h.depth[b] {
			a, b = b, a
		}
		a = h.primary[a]
	}
	return a
}
