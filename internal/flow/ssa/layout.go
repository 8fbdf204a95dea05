package ssa

import (
	"cmp"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// layout divides a frame into objects, which stay in memory because their address is taken,
// and slots, which become SSA variables like registers.
type layout struct {
	slots []slot // by offset
}

type slot struct {
	offset        int64
	size          uint8
	loads, stores bool
	barrier       bool // it saves a register or holds a stack protector, so no object covers it
	filled        bool // a store to it has been renamed
	outgoing      bool // it may be an argument of a call
}

func (b *builder) layOut() {
	b.collectSlots()
	slices.SortFunc(b.escapes, func(x, y escape) int { return cmp.Compare(x.offset, y.offset) })
	escapes, slots, kept := b.escapes, b.slots, b.slots[:0]
	word, first := int64(b.f.Machine.PointerSize), int64(b.f.Machine.ReturnAddress)
	for len(escapes) > 0 {
		start := escapes[0].offset
		for len(slots) > 0 && slots[0].offset < start {
			kept, slots = append(kept, slots[0]), slots[1:]
		}
		ceiling := int64(0)
		switch {
		case start >= first:
			ceiling = start + model.MaxStackWords*word
		case start <= model.DynamicFrame/2:
			ceiling = model.DynamicFrame / 2
		}
		var covered int
		var o model.Object
		o, covered, escapes = delimit(escapes, slots, max(ceiling, start+1))
		if slots = slots[covered:]; o.Size > 0 && start > model.DynamicFrame/2 {
			b.f.Objects = append(b.f.Objects, o)
		}
	}
	b.slots = append(kept, slots...)
}

// delimit finds the object that starts at the first escape. It returns how many slots the
// object covers, and the escapes beyond it.
func delimit(escapes []escape, slots []slot, ceiling int64) (o model.Object, covered int, rest []escape) {
	start := escapes[0].offset
	end, array := start+1, false
	for next := 0; ; {
		if len(escapes) > 0 && escapes[0].offset < min(end, ceiling) {
			end, array = max(end, escapes[0].offset+int64(escapes[0].Bytes)), array || escapes[0].Array
			escapes = escapes[1:]
			continue
		}
		if next == len(slots) || slots[next].offset >= ceiling || len(escapes) > 0 && escapes[0].offset <= slots[next].offset {
			break
		}
		s := slots[next]
		if s.barrier {
			ceiling = s.offset
			break
		}
		// An ordinary variable is both written and read. A slot that is only one or the other
		// must be reached through the object's address too.
		oneSided := s.loads != s.stores
		isArgument := s.outgoing && !s.loads
		mayGrow := start < 0 || array // a parameter whose address is taken ends where the next begins
		if next++; s.offset < end || oneSided && !isArgument && mayGrow {
			end, covered = max(end, s.offset+int64(s.size)), next
		}
	}
	if len(escapes) > 0 {
		ceiling = min(ceiling, escapes[0].offset)
	}
	if covered < len(slots) {
		ceiling = min(ceiling, slots[covered].offset)
	}
	if start >= 0 {
		ceiling = min(ceiling, end)
	}
	return model.Object{Offset: start, Size: ceiling - start}, covered, escapes
}

func (b *builder) collectSlots() {
	m := b.f.Machine
	b.slots = b.slots[:0]
	for _, a := range b.accesses {
		saved := a.value.Kind == abstract.EntryValue && (!m.Volatile.Has(ir.Reg(a.value.N)) || ir.Reg(a.value.N) == m.Link)
		barrier := saved || a.guard || b.isGlobalPointer(a.value)
		b.slots = append(b.slots, slot{offset: a.offset, size: a.size, loads: !a.store, stores: a.store, barrier: barrier})
	}
	for _, s := range b.sites {
		for i := range s.words {
			b.slots = append(b.slots, slot{offset: s.stack + i*int64(m.PointerSize), outgoing: true})
		}
	}
	slices.SortFunc(b.slots, func(x, y slot) int { return cmp.Compare(x.offset, y.offset) })
	merged := b.slots[:0]
	for _, s := range b.slots {
		if n := len(merged); n > 0 && merged[n-1].offset == s.offset {
			t := &merged[n-1]
			t.size, t.loads, t.stores = max(s.size, t.size), s.loads || t.loads, s.stores || t.stores
			t.barrier, t.outgoing = s.barrier || t.barrier, s.outgoing || t.outgoing
		} else {
			merged = append(merged, s)
		}
	}
	b.slots = merged
}

// variableAt returns the SSA variable of the slot at a frame offset, or 0 if an object covers it.
func (b *builder) variableAt(offset int64) int32 {
	i := sort.Search(len(b.slots), func(i int) bool { return b.slots[i].offset >= offset })
	if i == len(b.slots) || b.slots[i].offset != offset {
		return 0
	}
	return ir.NumRegs + int32(i)
}

// unoptimised reports whether the code keeps its variables in the frame: then it loads from
// slots about as often as it does anything else.
func (b *builder) unoptimised() bool {
	loads, framePointer := 0, false
	for _, a := range b.accesses {
		if in := &b.Code[a.at]; !a.store && a.offset < 0 && b.variableAt(a.offset) != 0 && b.f.Machine.Volatile.Has(in.Dst) {
			loads++
		}
	}
	for _, in := range b.insts(b.order[min(1, len(b.order)-1)]) {
		nearEntry := in.Op == model.Frame && in.Imm >= -2*int64(b.f.Machine.PointerSize)
		framePointer = framePointer || nearEntry && !b.f.Machine.Volatile.Has(in.Dst)
	}
	const instructionsPerLoad, prologue = 6, 4
	return framePointer && loads*instructionsPerLoad >= b.Instructions-prologue
}

// dropReservations forgets what a push puts in a variable whose address is taken, if it is
// whatever a register held on entry: that is the shortest way to make room.
func (b *builder) dropReservations() {
	for _, a := range b.accesses {
		if a.value.Kind == abstract.EntryValue && b.movesStack(a.at) && b.variableAt(a.offset) == 0 {
			b.Code[a.at] = ir.Inst{Addr: b.Code[a.at].Addr}
		}
	}
}

// movesStack reports whether an operation is part of a push or a pop.
func (b *builder) movesStack(at int32) bool {
	for _, in := range b.Code[at+1:] {
		if in.Addr != b.Code[at].Addr {
			break
		} else if in.Op == ir.Nop && in.Attr&model.InFrame != 0 {
			return true
		}
	}
	return false
}
