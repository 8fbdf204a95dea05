package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
)

// covered returns the bytes of code sections that are known to be no new function.
func (d *discovery) covered() []model.Span {
	spans := slices.Clone(d.orphans)
	for _, u := range d.p.Image.Unwind {
		spans = append(spans, model.Span{Start: u.Start &^ d.p.Machine.ModeBit, End: u.End &^ d.p.Machine.ModeBit})
	}
	for _, s := range d.p.Image.Symbols {
		if !s.Func && d.p.IsCode(s.Addr) {
			spans = append(spans, model.Span{Start: s.Addr, End: s.Addr + s.Size})
		}
	}
	for _, entry := range d.sorted {
		spans = append(spans, d.starts[entry].Body.Spans...)
	}
	return mergeSpans(spans)
}

// addPointers adds the code addresses that data holds or that code computes.
func (d *discovery) addPointers(covered []model.Span) {
	consider := func(addr uint64) {
		at := addr &^ d.p.Machine.ModeBit
		if s := d.starts[addr]; s != nil {
			s.Addressed = true
		} else if at%max(d.p.Machine.CodeAlign, 1) == 0 && !within(covered, at) && d.textAt(at) == 0 {
			d.add(addr, fromPointer)
		}
	}
	for _, pointer := range d.p.Image.Pointers {
		section := d.p.Image.Section(pointer.Addr)
		if section == nil || section.Kind == image.Slots {
			continue
		}
		// A pointer in code is an operand or a literal, which counts once its function is decoded,
		// or else a jump table's entry, which is no function.
		if section.Kind != image.Code || d.starts[pointer.Target] != nil || !isNear(pointer.Addr, pointer.Target) {
			consider(pointer.Target)
		}
	}
	for _, entry := range d.sorted {
		for _, addr := range d.starts[entry].Body.Taken {
			consider(addr)
		}
	}
}

// isNear reports whether two addresses may be in one function.
func isNear(a, b uint64) bool {
	const largeFunction = 1 << 16
	return max(a, b)-min(a, b) < largeFunction
}

// textAt returns the length of the string at an address, or 0. Firmware keeps its strings among its code.
func (d *discovery) textAt(addr uint64) uint64 {
	const shortest, longest = 6, 1 << 10
	data := d.p.Image.Bytes(addr)
	isBinary := func(c byte) bool { return (c < ' ' || c > '~') && (c < '\t' || c > '\r') }
	switch end := slices.IndexFunc(data[:min(len(data), longest)], isBinary); {
	case end < 0 && len(data) >= longest:
		return longest
	case end >= shortest && data[end] == 0:
		return uint64(end)
	}
	return 0
}
