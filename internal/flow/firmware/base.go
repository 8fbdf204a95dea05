package firmware

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
)

// Load is image.Load, but a raw image with no base gets the one that its contents show, with a warning that says so.
func Load(data []byte, opts image.Options) (*image.Image, error) {
	m, err := image.Load(data, opts)
	if !errors.Is(err, image.ErrNoBase) {
		return m, err
	}
	// The start of a long file is evidence enough.
	const longest = 16 << 20
	opts.Base, opts.HasBase = 0, true
	if m, err = image.Load(data[:min(len(data), longest)], opts); err != nil {
		return nil, err
	}
	whole := image.Section{Kind: image.Code, Size: uint64(min(len(data), longest)), Data: data[:min(len(data), longest)]}
	search, err := newBaseSearch(withSections(m, []image.Section{whole}), uint64(len(data)))
	if err != nil {
		return nil, err
	}
	base, evidence := search.run()
	if evidence == "" {
		return nil, errors.New("a raw image needs --base: neither a vector table nor pointers to strings show where this one is loaded")
	}
	opts.Base = base
	if m, err = image.Load(data, opts); err != nil {
		return nil, err
	}
	m.Warnings = append(m.Warnings, ctype.Warning{Message: fmt.Sprintf("the base address is taken to be %#x, from %s; --base overrides it", base, evidence)})
	return m, nil
}

const page = 1 << 12

// baseSearch looks for the base at which most words of an image point to the start of something.
type baseSearch struct {
	m       *image.Image // at base 0
	machine *ir.Machine
	size    uint64
	words   []uint64 // distinct, in order
	strings []uint64 // offsets, in order
	worth   []int8   // by offset: what a pointer to it says for a base
}

func newBaseSearch(m *image.Image, size uint64) (*baseSearch, error) {
	const shortestString = 4
	machine, err := lift.For(m)
	if err != nil {
		return nil, err
	}
	all := &m.Sections[0]
	s := &baseSearch{m: m, machine: machine, size: size, worth: make([]int8, all.Size)}
	s.words = possibleAddresses(m, machine)
	eachString(all.Data, shortestString, func(offset int) { s.strings = append(s.strings, uint64(offset)) })
	return s, nil
}

// run returns the base and what shows it, or no evidence.
func (s *baseSearch) run() (base uint64, evidence string) {
	if at, vectors := s.m.FindVectors(0); vectors != nil && s.m.Target.Arch == "arm" {
		s.markStrings(0)
		s.markThumbFunctions()
		const fewestHits, leastLead = 1, 2
		if base, ok := s.clearBest(s.fitting(at, vectors), fewestHits, leastLead); ok {
			return base, "the vector table"
		}
	}
	// A run of numbers hits every string at some base, but it also hits their insides.
	s.markStrings(-1)
	const fewestHits, leastLead = 12, 8
	if base, ok := s.clearBest(s.byStrings(), fewestHits, leastLead); ok {
		s.markStrings(0)
		return base, fmt.Sprintf("%d pointers to strings", s.hits(base))
	}
	return 0, ""
}

func (s *baseSearch) markStrings(inside int8) {
	clear(s.worth)
	data := s.m.Sections[0].Data
	for _, offset := range s.strings {
		for s.worth[offset], offset = 1, offset+1; data[offset] != 0; offset++ {
			s.worth[offset] = inside
		}
	}
}

// fitting lists the bases at which a vector table is aligned, and its handlers lie after it in the image.
func (s *baseSearch) fitting(at uint64, vectors []uint64) (bases []uint64) {
	const alignment, most = 0x80, 1 << 12
	reset := vectors[image.ResetVector]
	lowest, highest := reset, reset
	for _, handler := range vectors[image.ResetVector:] {
		if handler != 0 && max(handler, reset)-min(handler, reset) < s.size { // others run from RAM
			lowest, highest = min(lowest, handler), max(highest, handler)
		}
	}
	tableEnd := at + 4*min(uint64(len(vectors)), image.FirstInterrupt)
	if lowest < tableEnd {
		return nil
	}
	// Flash is erased in pages, so a larger image has a rounder base.
	step := uint64(alignment)
	for s.size/step > most {
		step *= 2
	}
	for base := (lowest - tableEnd) / step * step; base <= lowest && highest-base < s.size; base -= step {
		bases = append(bases, base)
	}
	return bases
}

// markThumbFunctions marks the instructions that save the return address or loop on themselves,
// as the default handler does, and those that follow a return.
func (s *baseSearch) markThumbFunctions() {
	const longest = 2 << 20
	savesLink := func(in ir.Inst) bool {
		return in.Op == ir.Store && in.C == s.machine.Link && in.A == s.machine.StackPointer
	}
	var code []ir.Inst
	for at := uint64(1); at < min(uint64(len(s.worth)), longest); at += 2 {
		var next uint64
		var ok bool
		if code, next, ok = s.machine.Lift(code[:0], at); !ok {
			continue
		}
		last := code[len(code)-1]
		loops := last.Op == ir.Jump && last.A == ir.None && uint64(last.Imm) == at
		if loops || slices.ContainsFunc(code, savesLink) {
			s.worth[at] = 1
		}
		if (last.Op == ir.Return || loops) && next < uint64(len(s.worth)) {
			s.worth[next] = 1
		}
	}
}

// byStrings lists the bases that are worth a count. Where three strings in a row are pointed to, three
// pointers in a row differ by their lengths. A small image has too few for that, but its base is a multiple of a page.
func (s *baseSearch) byStrings() []uint64 {
	const commonest, mostBases = 8, 32
	type lengths [2]uint64
	byLengths, inPage := map[lengths][]uint64{}, map[uint64][]uint64{}
	for i, offset := range s.strings {
		if i+2 < len(s.strings) {
			key := lengths{s.strings[i+1] - offset, s.strings[i+2] - offset}
			byLengths[key] = append(byLengths[key], offset)
		}
		inPage[offset%page] = append(inPage[offset%page], offset)
	}
	votes := map[uint64]int{}
	vote := func(word uint64, offsets []uint64) {
		for _, offset := range offsets[:min(len(offsets), commonest)] {
			if base := word - offset; word >= offset && s.fits(base) {
				votes[base]++
			}
		}
	}
	const smallImage = 1 << 18
	for i, word := range s.words {
		if i+2 < len(s.words) {
			vote(word, byLengths[lengths{s.words[i+1] - word, s.words[i+2] - word}])
		}
		if s.size < smallImage {
			vote(word, inPage[word%page])
		}
	}
	bases := slices.SortedFunc(maps.Keys(votes), func(a, b uint64) int { return cmp.Or(cmp.Compare(votes[b], votes[a]), cmp.Compare(a, b)) })
	bases = bases[:min(len(bases), mostBases)]
	// The neighbours of the favourite show how many hits chance gives there.
	for step := uint64(4); len(bases) > 0 && step <= 16; step += 4 {
		bases = append(bases, bases[0]+step)
	}
	slices.Sort(bases)
	return slices.Compact(bases)
}

func (s *baseSearch) fits(base uint64) bool {
	return base <= math.MaxUint64>>(64-8*s.m.Target.PointerSize)-(s.size-1)
}

func (s *baseSearch) hits(base uint64) (count int) {
	first, _ := slices.BinarySearch(s.words, base)
	for _, word := range s.words[first:] {
		if word-base >= uint64(len(s.worth)) {
			break
		}
		count += int(s.worth[word-base])
	}
	return max(count, 0)
}

// clearBest returns the base with most hits, if it stands twice as far above the median as the next does.
// Being a multiple of a page counts as one more.
func (s *baseSearch) clearBest(bases []uint64, fewestHits, leastLead int) (base uint64, ok bool) {
	if len(bases) == 0 {
		return 0, false
	}
	counts := make([]int, len(bases))
	for i, base := range bases {
		if counts[i] = s.hits(base); base%page == 0 && counts[i] > 0 {
			counts[i]++
		}
	}
	most := slices.Max(counts)
	base = bases[slices.Index(counts, most)]
	counts = append(counts, 0) // so that there is a next
	slices.Sort(counts)
	next, chance := counts[len(counts)-2], counts[(len(counts)-1)/2]
	return base, most >= fewestHits && most-next >= leastLead && most-chance >= 2*(next-chance)
}
