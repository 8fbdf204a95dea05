package image

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// builder collects an Image in any order, within the limits. The formats share it.
// Once a limit is passed err is set, and loops over tables stop.
type builder struct {
	*Image
	data      []byte
	err       error
	entries   uint64
	nameBytes uint64
	warned    map[string]bool
}

func newBuilder(data []byte) *builder {
	return &builder{Image: &Image{}, data: data, warned: map[string]bool{}}
}

// word is the size of a pointer.
func (b *builder) word() uint64 { return uint64(b.Target.PointerSize) }

// wrap reduces the result of address arithmetic to the size of a pointer.
func (b *builder) wrap(addr uint64) uint64 {
	if b.Target.PointerSize == 4 {
		return uint64(uint32(addr))
	}
	return addr
}

// warn records a warning, once for each message.
func (b *builder) warn(addr uint64, format string, args ...any) {
	if len(b.Warnings) >= maxWarnings {
		return
	}
	if message := fmt.Sprintf(format, args...); !b.warned[message] {
		b.warned[message] = true
		b.Warnings = append(b.Warnings, ctype.Warning{Address: addr, Message: message})
	}
}

func (b *builder) addSymbol(s Symbol) { b.Symbols = append(b.Symbols, s) }
func (b *builder) addImport(i Import) { b.Imports = append(b.Imports, i) }
func (b *builder) addUnwind(u Unwind) { b.Unwind = append(b.Unwind, u) }
func (b *builder) addStart(a uint64)  { b.Starts = append(b.Starts, a) }
func (b *builder) addPointer(addr, target uint64) {
	b.Pointers = append(b.Pointers, Pointer{addr, b.wrap(target)})
}

// sortPointers makes PointerAt work. Of two pointers at one address, the first is kept.
func (b *builder) sortPointers() {
	b.Pointers = sortUnique(b.Pointers, func(p Pointer) uint64 { return p.Addr })
}

// fits reports whether a range lies within the address space.
func (b *builder) fits(addr, size uint64) bool {
	end := addr + size
	return end > addr && end-1 == b.wrap(end-1)
}

// newSection describes size bytes at addr. The first fileSize of them lie at offset in the file.
func (b *builder) newSection(name string, kind SectionKind, addr, size, offset, fileSize uint64) (s Section, ok bool) {
	if size == 0 || !b.within(size, maxSectionSize, "bytes in a section") {
		return s, false
	}
	if !b.fits(addr, size) {
		b.warn(0, "section %.64q lies outside the address space and is ignored", name)
		return s, false
	}
	fileSize = min(fileSize, size)
	data := span(b.data, offset, fileSize)
	if uint64(len(data)) < fileSize {
		b.warn(addr, "the file is truncated: section %.64q lacks %d bytes", name, fileSize-uint64(len(data)))
	}
	return Section{name, kind, addr, size, data}, true
}

func (b *builder) addSection(name string, kind SectionKind, addr, size, offset, fileSize uint64) {
	if s, ok := b.newSection(name, kind, addr, size, offset, fileSize); ok {
		b.Sections = append(b.Sections, s)
	}
}

// split makes addr a boundary of the settled sections, and returns the index of the next one.
func (b *builder) split(addr uint64) int {
	i, found := slices.BinarySearchFunc(b.Sections, addr, func(s Section, a uint64) int { return cmp.Compare(s.Addr, a) })
	if s := b.Section(addr); s != nil && !found {
		tail := s.slice(addr, s.Addr+s.Size)
		*s = s.slice(s.Addr, addr)
		b.Sections = slices.Insert(b.Sections, i, tail)
	}
	return i
}

// cut unmaps a range of the settled sections, and returns the index of the hole.
func (b *builder) cut(addr, size uint64) int {
	from, to := b.split(addr), b.split(addr+size)
	b.Sections = slices.Delete(b.Sections, from, to)
	return from
}

// relabel gives a name and a kind to whatever is mapped of a range.
func (b *builder) relabel(name string, kind SectionKind, addr, size uint64) {
	if !b.fits(addr, size) {
		return
	}
	for i, end := b.split(addr), b.split(addr+size); i < end && b.spend(); i++ {
		b.Sections[i].Name, b.Sections[i].Kind = name, kind
	}
}

// slice returns the part of s that lies in [from, to), which must overlap it.
func (s Section) slice(from, to uint64) Section {
	from, to = max(from, s.Addr), min(to, s.Addr+s.Size)
	return Section{s.Name, s.Kind, from, to - from, span(s.Data, from-s.Addr, to-from)}
}

// settleSections orders the sections and makes them disjoint, after which Section, Bytes and
// Uint work. Of two that overlap, the one that starts first is kept whole.
func (b *builder) settleSections() {
	slices.SortStableFunc(b.Sections, func(x, y Section) int { return cmp.Compare(x.Addr, y.Addr) })
	kept, end, stored := b.Sections[:0], uint64(0), uint64(0)
	for _, s := range b.Sections {
		if s.Addr < end {
			b.warn(s.Addr, "sections overlap")
			if s.Addr+s.Size <= end {
				continue
			}
			s = s.slice(end, s.Addr+s.Size)
		}
		kept, end = append(kept, s), s.Addr+s.Size
		stored += uint64(len(s.Data))
	}
	b.Sections = kept
	b.within(stored, b.inProportion(mappedPerByte), "mapped bytes for its size")
}

// at returns a reader over the mapped bytes from addr, at most size of them.
func (b *builder) at(addr, size uint64) *reader { return b.reader(span(b.Bytes(addr), 0, size), 0) }

// isCode reports whether the file holds an instruction, other than a stub's, at addr.
func (b *builder) isCode(addr uint64) bool {
	s := b.Section(addr)
	return s != nil && s.Kind == Code && addr-s.Addr < uint64(len(s.Data))
}

// ErrEmpty is the error for a file that is well formed, but has nothing in it.
var ErrEmpty = errors.New("the file maps no code or data")

// finish puts the tables in order and drops entries that point nowhere.
func (b *builder) finish() (*Image, error) {
	if len(b.Sections) == 0 {
		return nil, ErrEmpty
	}
	if b.Entry != 0 && !b.isCode(b.Entry) {
		b.warn(b.Entry, "the entry point is not in the file's code")
		b.Entry = 0
	}
	b.Imports = slices.DeleteFunc(b.Imports, func(i Import) bool { return i.Name == "" || b.Section(i.Slot) == nil })
	b.Imports = sortUnique(b.Imports, func(i Import) uint64 { return i.Slot })
	b.Pointers = slices.DeleteFunc(b.Pointers, func(p Pointer) bool {
		return b.Section(p.Addr) == nil || b.ImportAt(p.Addr) != nil
	})
	b.sortPointers()
	b.finishUnwind()
	b.finishFunclets()
	b.finishSymbols()
	for _, list := range []*[]uint64{&b.Starts, &b.Hints} {
		*list = slices.DeleteFunc(*list, func(a uint64) bool { return !b.isCode(a) })
		slices.Sort(*list)
		*list = slices.Compact(*list)
	}
	return b.Image, nil
}

// sortUnique sorts by key and keeps the first entry of each key.
func sortUnique[T any](list []T, key func(T) uint64) []T {
	order := func(x, y T) int { return cmp.Compare(key(x), key(y)) }
	if !slices.IsSortedFunc(list, order) {
		slices.SortStableFunc(list, order)
	}
	return slices.CompactFunc(list, func(x, y T) bool { return key(x) == key(y) })
}

func (b *builder) finishUnwind() {
	b.Unwind = slices.DeleteFunc(b.Unwind, func(u Unwind) bool { return u.End <= u.Start || !b.isCode(u.Start) })
	b.Unwind = sortUnique(b.Unwind, func(u Unwind) uint64 { return u.Start })
	for i := range b.Unwind {
		u := &b.Unwind[i]
		u.End = min(u.End, u.Start+uint64(len(b.Bytes(u.Start))))
		u.Pads = slices.DeleteFunc(u.Pads, func(p LandingPad) bool { return p.End <= p.Start || !b.isCode(p.Pad) })
	}
}

// finishFunclets also marks the unwind range of each funclet as a fragment.
func (b *builder) finishFunclets() {
	b.Funclets = slices.DeleteFunc(b.Funclets, func(f Funclet) bool { return !b.isCode(f.Addr) })
	b.Funclets = sortUnique(b.Funclets, func(f Funclet) uint64 { return f.Addr })
	for _, f := range b.Funclets {
		if u := b.UnwindAt(f.Addr); u != nil {
			u.Fragment, u.Continues = true, false
		}
	}
}

func (b *builder) finishSymbols() {
	b.Symbols = slices.DeleteFunc(b.Symbols, func(s Symbol) bool {
		if s.Name == "" || b.Section(s.Addr) == nil || s.Func && !b.isCode(s.Addr) {
			return true
		}
		// Compilers name the cold part of f "f.cold". It is not a function.
		if !s.Func || !strings.HasSuffix(strings.TrimRight(s.Name, ".0123456789"), ".cold") {
			return false
		}
		if u := b.UnwindAt(s.Addr); u != nil {
			u.Fragment = true
		}
		return true
	})
	slices.SortFunc(b.Symbols, func(x, y Symbol) int {
		if x.Addr != y.Addr {
			return cmp.Compare(x.Addr, y.Addr)
		}
		return cmp.Or(cmp.Compare(x.obscurity(), y.obscurity()), cmp.Compare(len(x.Name), len(y.Name)),
			cmp.Compare(x.Name, y.Name), cmp.Compare(y.Size, x.Size))
	})
	type key struct {
		addr uint64
		name string
	}
	seen := make(map[key]bool, len(b.Symbols))
	b.Symbols = slices.DeleteFunc(b.Symbols, func(s Symbol) bool {
		repeat := seen[key{s.Addr, s.Name}]
		seen[key{s.Addr, s.Name}] = true
		return repeat
	})
}

// obscurity ranks the aliases of an address: the public name, such as open, before __open.
func (s Symbol) obscurity() int {
	rank := min(len(s.Name)-len(strings.TrimLeft(s.Name, "_")), 3)
	if !s.Exported {
		rank += 4
	}
	if !s.Copied {
		rank += 8
	}
	return rank
}
