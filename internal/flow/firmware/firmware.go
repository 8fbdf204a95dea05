// Package firmware works out what a file for a processor with no operating system leaves unsaid.
//
//   - Load finds the base address of a raw image.
//   - Divide tells its code from its constants and variables, by a trial search for functions.
//   - MarkLowAddresses tells small addresses from numbers, where the image starts at 0.
//   - MapMemory gives sections to the RAM and the devices that the code uses, after SSA.
//
// They run in that order. A block is the registers of one device, and becomes one global.
package firmware

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
)

// withSections returns a copy of an image with other sections, which must be disjoint.
func withSections(m *image.Image, sections []image.Section) *image.Image {
	changed := *m
	changed.Sections = slices.DeleteFunc(sections, func(s image.Section) bool { return s.Size == 0 })
	slices.SortFunc(changed.Sections, func(a, b image.Section) int { return cmp.Compare(a.Addr, b.Addr) })
	return &changed
}

// part returns a range of a section as one of another name and kind.
func part(s *image.Section, r model.Span, name string, kind image.SectionKind) image.Section {
	return image.Section{Name: name, Kind: kind, Addr: r.Start, Size: r.End - r.Start, Data: s.Data[r.Start-s.Addr : r.End-s.Addr]}
}

func isText(c byte) bool { return c >= ' ' && c <= '~' || c >= '\t' && c <= '\r' }

// eachString calls visit with the offset of each C string of at least some length.
func eachString(data []byte, shortest int, visit func(offset int)) {
	start := 0
	for i, c := range data {
		if isText(c) {
			continue
		}
		if c == 0 && i-start >= shortest {
			visit(start)
		}
		start = i + 1
	}
}

// eachWord calls visit with each value in a section that may be an address. In x86 code those are not aligned.
func eachWord(m *image.Image, s *image.Section, visit func(value uint64)) {
	size := uint64(m.Target.PointerSize)
	step := size
	if m.Target.Arch == "x86-32" {
		step = 1
	}
	for offset := -s.Addr % step; offset+size <= uint64(len(s.Data)); offset += step {
		value, _ := m.Uint(s.Addr+offset, int(size))
		visit(value)
	}
}
