package firmware

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// initialData is what the start-up code copies from flash to RAM: the variables with a value, and any code that runs there.
//
//	for (from = &_sidata, to = &_sdata; to < &_edata;) *to++ = *from++;
type initialData struct{ from, to, size uint64 }

// findInitialData does not look for the loop, which has many forms, but for three constants of one function that fit it.
// The linker puts those bytes last in flash and about first in RAM, so they must end where the image does.
func (t *trial) findInitialData() (initialData, bool) {
	const largestTrailer, firstFew = 32, 3 // padding, a checksum or a DFU suffix
	m := t.Image
	slack := func(c initialData) uint64 { return uint64(len(m.Bytes(c.from))) - c.size }
	var fitting []initialData
	consider := func(c initialData) {
		isImage := t.IsCode(c.from) && c.size > 0 && c.size <= uint64(len(m.Bytes(c.from))) && m.Entry-c.from >= c.size
		if isImage && slack(c) <= largestTrailer && (c.from|c.to)%4 == 0 && t.isFree(c.to, c.size) {
			fitting = append(fitting, c)
		}
	}
	for _, f := range t.startupFunctions() {
		flash, ram := t.addressesIn(f)
		for _, from := range flash {
			for i, to := range ram[:min(len(ram), firstFew)] {
				for _, end := range ram[i+1:] {
					consider(initialData{from, to, end - to})
				}
			}
			// Or it is the address of a table, whose length is in bytes or in words.
			source, _ := m.Uint(from, 4)
			to, _ := m.Uint(from+4, 4)
			length, _ := m.Uint(from+8, 4)
			consider(initialData{source, to, length})
			consider(initialData{source, to, 4 * length})
		}
	}
	if len(fitting) == 0 {
		return t.onlyCopy()
	}
	return slices.MinFunc(fitting, func(a, b initialData) int {
		return cmp.Or(cmp.Compare(slack(a), slack(b)), cmp.Compare(a.size, b.size))
	}), true
}

// onlyCopy is for an image that goes on after the initial data. It wants an entry point with one
// address in flash that is no code, and takes that to be copied between its two lowest addresses in RAM.
func (t *trial) onlyCopy() (c initialData, found bool) {
	entry := t.ByEntry[t.Image.Entry]
	if entry == nil {
		return c, false
	}
	flash, ram := t.addressesIn(entry)
	endOfCode := t.endOfCode(t.Image.Section(t.Address(entry)))
	flash = slices.DeleteFunc(flash, func(addr uint64) bool { return addr < endOfCode })
	if len(flash) != 1 || len(ram) < 2 {
		return c, false
	}
	c = initialData{flash[0], ram[0], ram[1] - ram[0]}
	return c, c.size <= uint64(len(t.Image.Bytes(c.from))) && t.isFree(c.to, c.size)
}

func (t *trial) endOfCode(s *image.Section) uint64 {
	if ranges := t.codeIn(s); len(ranges) > 0 {
		return ranges[len(ranges)-1].End
	}
	return s.Addr
}

// isFree reports whether a range can be RAM that the image does not cover.
func (t *trial) isFree(addr, size uint64) bool {
	overlaps := func(s image.Section) bool { return s.Addr < addr+size && addr < s.Addr+s.Size }
	isRAM := isOutsideAddress(t.Program, addr) && isOutsideAddress(t.Program, addr+size) && (t.Image.Vectors == nil || !isCortexDevice(addr))
	return isRAM && !slices.ContainsFunc(t.Image.Sections, overlaps)
}

// startupFunctions lists the entry point and the first few functions that it leads to.
func (t *trial) startupFunctions() (functions []*model.Function) {
	const most = 12
	add := func(entry uint64) {
		if f := t.ByEntry[entry]; f != nil && len(functions) < most && !slices.Contains(functions, f) {
			functions = append(functions, f)
		}
	}
	add(t.Image.Entry)
	for i := 0; i < len(functions); i++ {
		for _, entry := range functions[i].Body.Callees {
			add(entry)
		}
	}
	return functions
}

// addressesIn lists, in order, the constants of a function that are aligned addresses in the image, and those that can be in RAM.
func (t *trial) addressesIn(f *model.Function) (flash, ram []uint64) {
	const most = 48
	var w abstract.Walker
	w.Sample(t.Program, f.Body, func(at int32) {
		value := w.Result(&f.Body.Code[at])
		switch addr := t.Wrap(value.N); {
		case !value.Constant() || slices.Contains(flash, addr) || slices.Contains(ram, addr):
		case t.IsCode(addr) && addr%4 == 0 && len(flash) < most:
			flash = append(flash, addr)
		case t.isFree(addr, 1) && len(ram) < most:
			ram = append(ram, addr)
		}
	})
	const unrolled = 16
	all := slices.Clone(flash)
	isNextLap := func(addr uint64) bool { return slices.Contains(all, addr-4) || slices.Contains(all, addr-unrolled) }
	flash = slices.DeleteFunc(flash, isNextLap)
	slices.Sort(flash)
	slices.Sort(ram)
	return flash, ram
}

// initialStack returns the constant that the stack pointer is given in the first instructions, or 0.
func initialStack(p *model.Program) uint64 {
	const longest = 256
	var w abstract.Walker
	addr := p.Image.Entry
	w.Enter(p, addr)
	for range longest {
		code, next, ok := p.Machine.Lift(nil, addr)
		if !ok {
			break
		}
		for i := range code {
			in := &code[i]
			if value := w.Result(in); in.Dst == p.Machine.StackPointer && value.Constant() {
				return p.Wrap(value.N)
			}
			if w.Step(in); (in.Op == ir.Call || in.Op == ir.Jump) && in.A == ir.None {
				next = uint64(in.Imm)
			}
		}
		addr = next
	}
	return 0
}

// applyTo returns an image with the bytes where they are copied to.
func (c initialData) applyTo(m *image.Image) *image.Image {
	s := m.Section(c.from)
	moved := part(s, model.Span{Start: c.from, End: c.from + c.size}, "raw", image.Code)
	moved.Addr = c.to
	sections := slices.DeleteFunc(slices.Clone(m.Sections), func(other image.Section) bool { return other.Addr == s.Addr })
	m = withSections(m, append(sections, moved, part(s, model.Span{Start: s.Addr, End: c.from}, s.Name, s.Kind),
		part(s, model.Span{Start: c.from, End: c.from + c.size}, "initial data", image.Metadata),
		part(s, model.Span{Start: c.from + c.size, End: s.Addr + s.Size}, s.Name, s.Kind)))
	isElsewhere := func(handler uint64) bool { return handler&1 == 0 || handler-c.to >= c.size }
	return withStarts(m, slices.DeleteFunc(slices.Clone(m.Vectors), isElsewhere))
}
