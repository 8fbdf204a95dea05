package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// covered returns the bytes of code sections that are known to be no new function.
func (d *discovery) covered() []model.Span {
	spans := slices.Concat(d.orphans, d.unreadSpans())
	for _, u := range d.p.Image.Unwind {
		spans = append(spans, model.Span{Start: u.Start &^ d.p.Machine.ModeBit, End: u.End &^ d.p.Machine.ModeBit})
	}
	for _, e := range d.p.Image.Extents { // all but the first instruction, where the function is still to be found
		spans = append(spans, model.Span{Start: e.Start + d.p.Machine.CodeAlign, End: e.End})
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
		} else if !within(covered, at) && d.noteUnread(addr) {
			return
		} else if at%max(d.p.Machine.CodeAlign, 1) == 0 && !within(covered, at) && d.textAt(at) == 0 {
			d.add(addr, fromPointer)
		}
	}
	for _, target := range d.pointed {
		consider(target)
	}
	for _, entry := range d.sorted {
		for _, addr := range d.starts[entry].Body.Taken {
			if d.isFunclet(addr) { // MinGW uses an ordinary function as a filter
				d.add(addr, fromPointer)
			}
			consider(addr)
		}
	}
}

// findPointed lists the targets of the file's pointers that may be functions.
func findPointed(p *model.Program) (targets []uint64) {
	m, word := p.Image, uint64(p.Machine.PointerSize)
	inSwitch := map[uint64]bool{}
	for _, operand := range m.Pointers {
		if !p.IsCode(operand.Addr) || !isSwitchOperand(p, operand) {
			continue
		}
		for at := operand.Target; !inSwitch[at]; at += word {
			if target, ok := m.PointerAt(at); !ok || !isNear(target, operand.Addr) || at != operand.Target && p.IsAbsolute(int64(at)) {
				break
			}
			inSwitch[at] = true
		}
	}
	for _, pointer := range m.Pointers {
		section := m.Section(pointer.Addr)
		if section == nil || section.Kind == image.Slots || inSwitch[pointer.Addr] || !p.IsCode(pointer.Target) {
			continue
		}
		// A pointer in code is an operand or a literal, which counts once its function is decoded,
		// or else it is in a jump table there.
		if section.Kind != image.Code || !isNear(pointer.Addr, pointer.Target) {
			targets = append(targets, pointer.Target)
		}
	}
	return targets
}

// isSwitchOperand reports whether a pointer in code is the table of a jump: jmp [eax*4+table].
func isSwitchOperand(p *model.Program, operand image.Pointer) bool {
	const opcodeBytes = 3
	if first, ok := p.Image.PointerAt(operand.Target); !ok || !p.IsCode(first) {
		return false
	}
	code, _, _ := p.Machine.Lift(nil, operand.Addr-opcodeBytes)
	return len(code) == 2 && code[0].Op == ir.Load && code[0].B != ir.None && code[1].Op == ir.Jump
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
