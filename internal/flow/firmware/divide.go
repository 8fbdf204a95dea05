package firmware

import (
	"context"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
)

// Divide gives a raw image the sections that it was linked with, as far as its code shows them.
// It replaces the program's image and machine.
func Divide(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	if p.Image.Format != "raw" {
		return nil
	}
	t, err := newTrial(ctx, p.Image, p.Profile, pool)
	if err != nil {
		return err
	}
	copied, hasCopy := t.findInitialData()
	if hasCopy {
		if t, err = newTrial(ctx, copied.applyTo(p.Image), p.Profile, pool); err != nil {
			return err
		}
	}
	seeds, err := t.findSeeds(ctx)
	if err == nil && len(seeds) > 0 {
		t, err = newTrial(ctx, withStarts(t.Image, seeds), p.Profile, pool)
	}
	if err != nil {
		return err
	}
	var stores []uint64
	usesFloats := false
	for i, x := range t.traits {
		if t.isSure[i] {
			stores, usesFloats = append(stores, x.stores...), usesFloats || x.usesFloats
		}
	}
	slices.Sort(stores)
	var sections []image.Section
	for i := range t.Image.Sections {
		s := &t.Image.Sections[i]
		if s.Kind != image.Code {
			sections = append(sections, *s)
			continue
		}
		sections = append(sections, t.divide(s, func(gap model.Span) uint64 {
			switch {
			case !hasCopy:
				return firstVariable(s, gap, stores)
			case s.Addr == copied.to:
				return gap.Start
			}
			return gap.End // it is flash
		})...)
	}
	t.warn(p, sections)
	p.Image = withSections(t.Image, sections)
	p.Image.SoftFloat = !usesFloats
	p.Machine, err = lift.For(p.Image)
	return err
}

// warn says why code may have been taken for data.
func (t *trial) warn(p *model.Program, sections []image.Section) {
	const little, smallImage = 1 << 10, 8 << 10 // bytes
	for _, w := range t.Warnings {
		if w.Address == 0 && strings.Contains(w.Message, "operations for each byte") { // data alone causes the others
			p.Warn(0, "while telling code from data, %s", w.Message)
		}
	}
	var code, all uint64
	for _, s := range sections {
		if all += s.Size; s.Kind == image.Code {
			code += s.Size
		}
	}
	if all > smallImage && code < little {
		p.Warn(0, "hardly any code was found: check --arch and --base, and that the image is not compressed")
	}
}

// divide splits a section into code and what lies between. Of each such gap, variablesFrom gives the end of the constants.
func (t *trial) divide(s *image.Section, variablesFrom func(gap model.Span) uint64) (parts []image.Section) {
	at := s.Addr
	addData := func(end uint64) {
		split := variablesFrom(model.Span{Start: at, End: end})
		parts = append(parts, part(s, model.Span{Start: at, End: split}, ".rodata", image.ReadOnly),
			part(s, model.Span{Start: split, End: end}, ".data", image.Data))
	}
	for _, code := range t.codeIn(s) {
		addData(code.Start)
		parts, at = append(parts, part(s, code, ".text", image.Code)), code.End
	}
	addData(s.Addr + s.Size)
	return parts
}

// codeIn returns the ranges of a section that hold the sure functions, and those that follow on from them.
func (t *trial) codeIn(s *image.Section) (ranges []model.Span) {
	// A shorter gap may be functions that nothing calls, or the cases of a switch that was not read.
	const longestGap = 4 << 10
	end := s.Addr + s.Size
	first := sort.Search(len(t.Functions), func(i int) bool { return t.Functions[i].Entry >= s.Addr })
	for _, f := range t.Functions[first:] {
		start, n := t.Address(f), len(ranges)
		if start >= end {
			break
		}
		isNear := n > 0 && start < ranges[n-1].End+longestGap
		switch isSure := t.isSure[f.Index]; {
		case isSure && isNear, isNear && t.traits[f.Index].isWhole && t.follows(f, ranges[n-1].End):
			ranges[n-1].End = min(max(ranges[n-1].End, t.reach(f)), end)
		case isSure:
			ranges = append(ranges, model.Span{Start: start, End: min(t.reach(f), end)})
		}
	}
	if len(ranges) > 0 && ranges[0].Start < s.Addr+longestGap {
		ranges[0].Start = s.Addr
	}
	return ranges
}

// reach is where a function ends with its literals, which may lie beyond the functions after it.
func (t *trial) reach(f *model.Function) uint64 {
	const farthestLiteral = 4 << 10
	end := t.end(f)
	for _, span := range f.Body.Spans {
		if span.Start < t.end(f)+farthestLiteral && t.isSure[f.Index] {
			end = max(end, span.End)
		}
	}
	return end
}

// firstVariable guesses where the constants of a gap end. Linkers put the variables after them, so that
// is after the last string before the first address that code writes. A write among most of the strings is a stray.
func firstVariable(s *image.Section, gap model.Span, stores []uint64) uint64 {
	const longString = 8
	data, ends := s.Data[gap.Start-s.Addr:gap.End-s.Addr], []uint64{gap.Start}
	eachString(data, longString, func(offset int) { ends = append(ends, gap.Start+uint64(offset+slices.Index(data[offset:], 0)+1)) })
	i, _ := slices.BinarySearch(stores, ends[len(ends)*3/4])
	if i == len(stores) || stores[i] >= gap.End {
		return gap.End
	}
	after, _ := slices.BinarySearch(ends, stores[i]+1)
	return ends[after-1]
}
