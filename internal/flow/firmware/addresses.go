package firmware

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// possibleAddresses lists the distinct values in an image of one section that may be absolute addresses, in order.
// Those are its words, and the constants that its code builds from two parts.
func possibleAddresses(m *image.Image, machine *ir.Machine) []uint64 {
	const window = 1 << 10
	all := &m.Sections[0]
	codeEnds, values := make([]uint64, all.Size/window+2), []uint64(nil) // by window: the end of its last return, or 0
	if isRISC := machine.Link != ir.None; isRISC && m.Target.Arch != "arm64" {
		values = sweep(m, machine, func(end uint64) { codeEnds[end/window] = end })
	}
	// Code that has lui has no literals, and its own words mislead: addiu a0, a0, 0x1234 is 0x24841234.
	hasLiterals := machine.UpperShift == 0
	for i := range all.Size/window + 1 {
		data := model.Span{Start: i * window, End: min((i+1)*window, all.Size)}
		if !hasLiterals && codeEnds[i+1] != 0 {
			continue
		} else if !hasLiterals {
			data.Start = max(data.Start, codeEnds[i])
		}
		eachWord(m, new(part(all, data, "", all.Kind)), func(value uint64) { values = append(values, value) })
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// sweep decodes straight through an image. It returns the large numbers that are computed from other numbers.
func sweep(m *image.Image, machine *ir.Machine, noteReturn func(end uint64)) (values []uint64) {
	const longest = 4 << 20
	p := &model.Program{Image: m, Machine: machine}
	var regs abstract.Registers
	var code []ir.Inst
	regs.Enter(p, 0)
	for at := m.Entry & machine.ModeBit; at < min(m.Sections[0].Size, longest); {
		var next uint64
		var ok bool
		if code, next, ok = machine.Lift(code[:0], at); !ok {
			code, next = code[:0], at+machine.CodeAlign
		}
		for i := range code {
			in := &code[i]
			if in.Op == ir.Return {
				noteReturn(next &^ machine.ModeBit)
				regs.Enter(p, 0)
			} else if v := regs.Step(in); v.Kind == abstract.Number && in.Op != ir.Const && in.Op != ir.Load && p.Wrap(v.N) >= model.LowestAddress {
				values = append(values, p.Wrap(v.N))
			}
		}
		at = next
	}
	return values
}
