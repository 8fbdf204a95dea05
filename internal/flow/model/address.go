package model

import (
	"sort"

	"github.com/retyper/retyper/internal/ir"
)

func (p *Program) FindAbsolute() {
	p.absolute = map[uint64]bool{}
	for _, pointer := range p.Image.Pointers {
		if p.IsCode(pointer.Addr) {
			p.absolute[pointer.Target] = true
		}
	}
}

// LowestAddress is where addresses begin. Smaller constants are numbers even where something is mapped, unless they are marked.
const LowestAddress = 1 << 16

// MarkAddress records that the code of firmware shows a constant to be an address, or to be none.
func (p *Program) MarkAddress(addr uint64, is bool) {
	if p.marked == nil {
		p.marked = map[uint64]bool{}
	}
	p.marked[addr] = is
}

// IsAbsolute reports whether an immediate or a displacement is taken for an address.
func (p *Program) IsAbsolute(n int64) bool {
	addr := p.Wrap(n)
	if is, isMarked := p.marked[addr]; isMarked {
		return is && p.Image.Section(addr) != nil
	}
	mayBeAddress := !p.Image.Relocatable || p.absolute[addr] || p.Image.Thread.Holds(addr)
	return addr >= LowestAddress && mayBeAddress && p.Image.Section(addr) != nil
}

// MayBeUpperPart reports whether a constant can be what lui loads on the way to an address.
// The lower part is signed, so nothing need be mapped at the upper part itself.
func (p *Program) MayBeUpperPart(n int64) bool {
	unit := int64(1) << p.Machine.UpperShift
	if unit == 1 || n == 0 || n%unit != 0 || p.Image.Relocatable {
		return false
	}
	sections, lowest := p.Image.Sections, p.Wrap(n-unit/2)
	i := sort.Search(len(sections), func(i int) bool { return sections[i].Addr+sections[i].Size > lowest })
	return i < len(sections) && sections[i].Addr < lowest+uint64(unit)
}

// IsAddress reports whether a node is a constant that is taken for an address.
func (p *Program) IsAddress(n *Node) bool {
	return n.Op == ir.Address || n.Op == ir.Const && n.Size >= 4 && p.IsAbsolute(n.Imm)
}

// Wrap reduces n to the width of an address.
func (p *Program) Wrap(n int64) uint64 {
	if p.Machine.PointerSize == 4 {
		return uint64(uint32(n))
	}
	return uint64(n)
}
