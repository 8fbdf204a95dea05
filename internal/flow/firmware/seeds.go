package firmware

import (
	"context"
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// findSeeds looks for functions in what a trial took for data. The search never gets past a header or
// a table unless something calls across it. Data hardly ever decodes to several calls to one prologue.
func (t *trial) findSeeds(ctx context.Context) (seeds []uint64, err error) {
	const fewestCalls, longest = 4, 16 << 20
	calls, budget := map[uint64]int{}, uint64(longest)
	for i := range t.Image.Sections {
		s := &t.Image.Sections[i]
		if s.Kind != image.Code {
			continue
		}
		at := s.Addr
		for _, code := range append(t.codeIn(s), model.Span{Start: s.Addr + s.Size}) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			size := min(code.Start-at, budget)
			t.countCalls(model.Span{Start: at, End: at + size}, calls)
			at, budget = code.End, budget-size
		}
	}
	for _, target := range slices.Sorted(maps.Keys(calls)) {
		f := t.ByEntry[target]
		if isNew := f == nil || !t.isSure[f.Index]; isNew && calls[target] >= fewestCalls && t.beginsFrame(target) {
			seeds = append(seeds, target)
		}
	}
	return seeds, nil
}

// countCalls decodes straight through a range, in each instruction set.
func (t *trial) countCalls(r model.Span, calls map[uint64]int) {
	m := t.Machine
	var code []ir.Inst
	for mode := range m.ModeBit + 1 {
		align := max(m.CodeAlign, 1)
		if m.ModeBit != 0 && mode == 0 {
			align = 4
		}
		for at := (r.Start+align-1)/align*align | mode; at < r.End; {
			next, ok := uint64(0), false
			if code, next, ok = m.Lift(code[:0], at); !ok {
				code, next = code[:0], at+align
			}
			for _, in := range code {
				if in.Op == ir.Call && in.A == ir.None && t.IsCode(uint64(in.Imm)) {
					calls[uint64(in.Imm)]++
				}
			}
			at = max(next, at+align)
		}
	}
}

// beginsFrame reports whether one of the first instructions at an address stores through the stack pointer.
func (t *trial) beginsFrame(addr uint64) bool {
	const soon = 6
	for range soon {
		code, next, ok := t.Machine.Lift(nil, addr)
		if !ok || slices.ContainsFunc(code, func(in ir.Inst) bool { return in.Op >= ir.Jump }) {
			return false
		}
		if slices.ContainsFunc(code, func(in ir.Inst) bool { return in.Op == ir.Store && in.A == t.Machine.StackPointer }) {
			return true
		}
		addr = next
	}
	return false
}

// withStarts returns a copy of an image with more starts.
func withStarts(m *image.Image, starts []uint64) *image.Image {
	changed := *m
	changed.Starts = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.Starts, starts))))
	return &changed
}
