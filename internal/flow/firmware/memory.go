package firmware

import (
	"cmp"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// MapMemory adds sections for the addresses outside the file that the code uses, and lists the devices among them.
func MapMemory(p *model.Program) {
	hasLinux := func(f *model.Function) bool { return f.Origin.IsLibc }
	if !p.Image.IsFirmware() || slices.ContainsFunc(p.Functions, hasLinux) {
		return
	}
	for _, f := range p.Functions {
		foldConstants(p, f)
	}
	hideStartupLoops(p)
	x := &mapper{p: p}
	for _, f := range p.Functions {
		x.collect(f)
	}
	x.settle()
	x.mapDeclared()
	x.dropDoubtful()
	ram, devices := x.classify()
	x.mapRAM(ram)
	x.mapDevices(devices)
	slices.SortFunc(p.Devices, func(a, b model.Span) int { return cmp.Compare(a.Start, b.Start) })
	for _, u := range x.uses {
		p.MarkAddress(u.addr, true) // even relocatable code has these as they are
	}
	for _, b := range x.bits {
		if addr := p.Wrap(b.Imm); b.Op == ir.Const {
			if p.MarkAddress(addr, false); b.isAddress {
				b.Op, b.Imm = ir.Address, int64(addr)
			}
		}
	}
}

// bit is a constant with one bit set. Only the function that has it can show that it is an address.
type bit struct {
	*model.Node
	isAddress bool
}

type mapper struct {
	p         *model.Program
	uses      []use    // outside the file, by address
	constants []uint64 // outside the file, in order
	bits      []bit
	added     []image.Section
}

func (x *mapper) collect(f *model.Function) {
	p := x.p
	var singleBits uint64 // those that this function shows to be addresses
	eachUse(p, f, func(u use, root uint64) {
		if isSingleBit(root) && isOutsideAddress(p, root) && u.how != indexed {
			singleBits |= root
		}
		if isAligned := u.how == passed || u.addr%min(max(u.size, 1), 4) == 0; isAligned && isOutsideAddress(p, u.addr) {
			x.uses = append(x.uses, u)
		} else if root < model.LowestAddress && !p.Image.Relocatable && p.Image.HoldsData(root) && !isRound(root) {
			p.MarkAddress(root, true)
		}
	})
	for i := range f.Nodes {
		n := &f.Nodes[i]
		value, ok := f.Constant(model.Value(i))
		addr := p.Wrap(value)
		if !ok || !isOutsideAddress(p, addr) {
			continue
		}
		if x.constants = append(x.constants, addr); isSingleBit(addr) {
			x.bits = append(x.bits, bit{n, singleBits&addr != 0})
		}
	}
}

func (x *mapper) settle() {
	slices.SortFunc(x.uses, compareUses)
	slices.Sort(x.constants)
	x.uses, x.constants = slices.Compact(x.uses), slices.Compact(x.constants)
}

// compareUses puts the strongest evidence for an address first.
func compareUses(a, b use) int {
	return cmp.Or(cmp.Compare(a.addr, b.addr), cmp.Compare(b.how, a.how), cmp.Compare(b.size, a.size))
}

// usesIn returns those in a range.
func (x *mapper) usesIn(start, end uint64) []use {
	from := func(addr uint64) int {
		return sort.Search(len(x.uses), func(i int) bool { return x.uses[i].addr >= addr })
	}
	return x.uses[from(start):from(max(start, end))]
}

// mapDeclared maps the globals that a profile puts outside the file. A chip has many devices, so those count only if they are used.
func (x *mapper) mapDeclared() {
	declared := slices.DeleteFunc(slices.Clone(x.p.Profile.Declared().Globals), func(g *ctype.Global) bool {
		return !g.HasAddress || !isOutsideAddress(x.p, g.Address)
	})
	slices.SortStableFunc(declared, func(a, b *ctype.Global) int { return cmp.Compare(a.Address, b.Address) })
	var variables []use
	for _, g := range declared {
		size := uint64(max(g.Type.Size, 1))
		_, isConstant := slices.BinarySearch(x.constants, g.Address)
		if !hasRegisters(g.Type) {
			variables = append(variables, use{g.Address, size, passed})
		} else if isConstant && !isSingleBit(g.Address) || len(x.usesIn(g.Address, g.Address+size)) > 0 {
			x.add("device", g.Address, g.Address+size)
			x.p.MarkAddress(g.Address, true)
		}
	}
	x.publish()
	x.uses = append(x.uses, variables...)
	x.settle()
}

func hasRegisters(t *ctype.Type) bool {
	for t = t.Underlying(); t.Kind == ctype.Array; {
		t = t.Elem.Underlying()
	}
	isRegister := func(f ctype.Field) bool { return f.Qual&ctype.VolatileQual != 0 }
	return len(t.Fields) > 0 && !slices.ContainsFunc(t.Fields, func(f ctype.Field) bool { return !isRegister(f) && f.Type.Underlying().Kind != ctype.Array })
}

// dropDoubtful drops each indexed constant that lies far from all surer ones.
func (x *mapper) dropDoubtful() {
	const near = 1 << 17
	var sure []uint64
	for _, u := range x.uses {
		if u.how != indexed {
			sure = append(sure, u.addr)
		}
	}
	x.uses = slices.DeleteFunc(x.uses, func(u use) bool { return u.how == indexed && distance(sure, u.addr) > near })
}

// distance is that from an address to the nearest of a sorted list.
func distance(list []uint64, addr uint64) uint64 {
	least := ^uint64(0)
	i, _ := slices.BinarySearch(list, addr)
	for _, other := range list[max(i-1, 0):min(i+1, len(list))] {
		least = min(least, max(other, addr)-min(other, addr))
	}
	return least
}

// isCortexDevice follows the memory map that all Cortex-M chips share.
func isCortexDevice(addr uint64) bool {
	return addr >= 0x40000000 && addr < 0x60000000 || addr >= 0xa0000000
}

// ramSpread is how far apart two variables in one memory may be.
const ramSpread = 1 << 20

// classify divides the uses that are not mapped yet. On processors with no fixed memory map,
// RAM is what lies near the stack, the global pointer or the file's own sections.
func (x *mapper) classify() (ram, devices []use) {
	m := x.p.Image
	known := []uint64{initialStack(x.p), x.p.GlobalPointer}
	for _, s := range m.Sections {
		if s.Name != "device" {
			known = append(known, s.Addr, s.Addr+s.Size)
		}
	}
	known = slices.DeleteFunc(known, func(addr uint64) bool { return addr == 0 })
	slices.Sort(known)
	for _, u := range x.uses {
		isDevice := distance(known, u.addr) > ramSpread && (len(ram) == 0 || u.addr-ram[len(ram)-1].addr > ramSpread)
		if m.Vectors != nil {
			isDevice = isCortexDevice(u.addr)
		}
		switch {
		case m.Section(u.addr) != nil:
		case isDevice:
			devices = append(devices, u)
		default:
			ram = append(ram, u)
		}
	}
	return ram, devices
}

// mapRAM maps each run of uses with all that lies between, since a variable may only ever have its address stored.
func (x *mapper) mapRAM(uses []use) {
	for len(uses) > 0 {
		start := uses[0].addr
		end, limit := start, x.nextSection(start)
		for ; len(uses) > 0 && uses[0].addr < limit && uses[0].addr <= end+ramSpread; uses = uses[1:] {
			end = max(end, uses[0].addr+uses[0].size)
		}
		// The last variable may be an array. The start-up code knows where it ends, since it clears them all.
		const longestArray, guess = 1 << 16, 256
		if i, _ := slices.BinarySearch(x.constants, end); i < len(x.constants) && x.constants[i]-end < longestArray {
			end = x.constants[i]
		} else {
			end += guess
		}
		x.add("ram", start, end)
	}
	x.publish()
}

// nextSection is where the first section after an address starts, or else the highest address.
func (x *mapper) nextSection(addr uint64) uint64 {
	sections := x.p.Image.Sections
	if i := sort.Search(len(sections), func(i int) bool { return sections[i].Addr > addr }); i < len(sections) {
		return sections[i].Addr
	}
	return x.p.Wrap(-1)
}

// add maps as much of a range as is free, and reports whether any is. Ranges must come in order until publish.
func (x *mapper) add(name string, start, end uint64) bool {
	if n := len(x.added); n > 0 {
		start = max(start, x.added[n-1].Addr+x.added[n-1].Size)
	}
	if end = min(end, x.nextSection(start)); start >= end || x.p.Image.Section(start) != nil {
		return false
	}
	x.added = append(x.added, image.Section{Name: name, Kind: image.Data, Addr: start, Size: end - start})
	return true
}

func (x *mapper) publish() {
	x.p.Image, x.added = withSections(x.p.Image, append(x.added, x.p.Image.Sections...)), nil
}
