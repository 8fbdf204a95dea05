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
	nameBytes int
	callSites uint64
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

// within reports whether loading may go on with n of something.
func (b *builder) within(n, limit uint64, what string) bool {
	if n > limit && b.err == nil {
		b.err = errLimit(what, limit)
	}
	return b.err == nil
}

// name returns the string at offset in a string table.
func (b *builder) name(table []byte, offset uint64) string {
	if b.err != nil {
		return ""
	}
	s := untilNUL(span(table, offset, maxNameLength))
	b.nameBytes += len(s)
	b.within(uint64(b.nameBytes), maxNameBytes, "bytes of names")
	return string(s)
}

func add[T any](b *builder, list *[]T, entry T, what string) {
	if b.within(uint64(len(*list))+1, maxEntries, what) {
		*list = append(*list, entry)
	}
}

func (b *builder) addSymbol(s Symbol) { add(b, &b.Symbols, s, "symbols") }
func (b *builder) addImport(i Import) { add(b, &b.Imports, i, "imports") }
func (b *builder) addUnwind(u Unwind) { add(b, &b.Unwind, u, "unwind records") }
func (b *builder) addStart(a uint64)  { add(b, &b.Starts, a, "function starts") }
func (b *builder) addPointer(addr, target uint64) {
	add(b, &b.Pointers, Pointer{addr, b.wrap(target)}, "relocations")
}

// addSection maps size bytes at addr. The first fileSize of them lie at offset in the file.
func (b *builder) addSection(name string, kind SectionKind, addr, size, offset, fileSize uint64) {
	if size == 0 || !b.within(size, maxSectionSize, "bytes in a section") {
		return
	}
	if end := addr + size - 1; end < addr || end != b.wrap(end) || end == ^uint64(0) {
		b.warn(0, "section %q lies outside the address space and is ignored", name)
		return
	}
	fileSize = min(fileSize, size)
	data := span(b.data, offset, fileSize)
	if uint64(len(data)) < fileSize {
		b.warn(addr, "the file is truncated: section %q lacks %d bytes", name, fileSize-uint64(len(data)))
	}
	b.Sections = append(b.Sections, Section{name, kind, addr, size, data})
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
	// A small file could otherwise map the same bytes at endless addresses.
	b.within(stored, 4*uint64(len(b.data))+1<<20, "mapped bytes (four times its size and 1 MiB)")
}

// at returns a reader over the mapped bytes from addr, at most size of them.
func (b *builder) at(addr, size uint64) *reader { return readerAt(span(b.Bytes(addr), 0, size), 0) }

// isCode reports whether the file holds an instruction, other than a stub's, at addr.
func (b *builder) isCode(addr uint64) bool {
	s := b.Section(addr)
	return s != nil && s.Kind == Code && addr-s.Addr < uint64(len(s.Data))
}

// finish puts the tables in order and drops entries that point nowhere.
func (b *builder) finish() (*Image, error) {
	if b.err != nil {
		return nil, b.err
	}
	if len(b.Sections) == 0 {
		return nil, errors.New("the file maps no code or data")
	}
	if b.Entry != 0 && !b.isCode(b.Entry) {
		b.warn(b.Entry, "the entry point is not in the file's code")
		b.Entry = 0
	}
	b.Imports = sortUnique(b.Imports, func(i Import) uint64 { return i.Slot })
	b.Pointers = slices.DeleteFunc(b.Pointers, func(p Pointer) bool {
		return b.Section(p.Addr) == nil || b.ImportAt(p.Addr) != nil
	})
	b.Pointers = sortUnique(b.Pointers, func(p Pointer) uint64 { return p.Addr })
	b.finishUnwind()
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

func (b *builder) finishSymbols() {
	b.Symbols = slices.DeleteFunc(b.Symbols, func(s Symbol) bool {
		if s.Name == "" || b.Section(s.Addr) == nil || s.Func && !b.isCode(s.Addr) {
			return true
		}
		// Compilers name the cold part of f "f.cold". It is not a function.
		if !s.Func || !strings.HasSuffix(strings.TrimRight(s.Name, ".0123456789"), ".cold") {
			return false
		}
		if i, ok := slices.BinarySearchFunc(b.Unwind, s.Addr, func(u Unwind, a uint64) int { return cmp.Compare(u.Start, a) }); ok {
			b.Unwind[i].Fragment = true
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
