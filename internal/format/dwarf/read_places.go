package dwarf

import (
	"debug/dwarf"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// The operations of a location that the reader knows.
const (
	readAddr         = 0x03
	readPlusConstant = 0x23
	readEAX          = 0x50
	readECX          = 0x51
	readEDX          = 0x52
	readAddrx        = 0xa1
)

// The kinds of entry in a DWARF 5 range list. In a location list, the last three are one higher.
const (
	listBaseIndex = iota + 1
	listIndexIndex
	listIndexLength
	listOffsets
	listBase
	listStartEnd
	listStartLength
)

// firstOfList returns where the first item of a range or location list starts, and the bytes after its bounds.
func (u *sourceUnit) firstOfList(f field, isLocation bool) (start uint64, rest cursor) {
	old, lists, listsBase := u.ranges, u.rangeLists, u.rangesBase
	if isLocation {
		old, lists, listsBase = u.locations, u.locationLists, u.locationsBase
	}
	base, size := u.base, u.addressSize
	if u.version < 5 {
		c := old.From(f.number)
		start, end := u.order.Uint(&c, size), u.order.Uint(&c, size)
		if start == 1<<(8*size)-1 { // it sets the base
			base, start, end = end, u.order.Uint(&c, size), u.order.Uint(&c, size)
		}
		if start|end == 0 {
			return 0, nil
		}
		return base + start, c
	}
	if f.form == formRnglistx || f.form == formLoclistx {
		f.number = listsBase + u.order.At(lists, listsBase+f.number*u.offsetSize, u.offsetSize)
	}
	for c := lists.From(f.number); ; {
		u.Spend(1)
		kind := c.U8()
		if isLocation && kind > listBase {
			kind--
		}
		switch kind {
		case listBaseIndex:
			base = u.indexedAddress(c.ULEB())
			continue
		case listBase:
			base = u.order.Uint(&c, size)
			continue
		case listIndexIndex, listIndexLength:
			start, _ = u.indexedAddress(c.ULEB()), c.ULEB()
		case listOffsets:
			start, _ = base+c.ULEB(), c.ULEB()
		case listStartEnd:
			start, _ = u.order.Uint(&c, size), u.order.Uint(&c, size)
		case listStartLength:
			start, _ = u.order.Uint(&c, size), c.ULEB()
		default:
			return 0, nil
		}
		return start, c
	}
}

// start is the address of a function. Of one with a cold part, compilers list the entry first.
func (e entry) start() (address uint64, hasCode bool) {
	if ranges := e.field(dwarf.AttrRanges); ranges.form != 0 {
		address, _ = e.unit.firstOfList(ranges, false)
		return address, true
	}
	return e.address(dwarf.AttrLowpc), e.has(dwarf.AttrLowpc)
}

// staticAddress is the address of a variable, or 0 if it does not lie whole at a fixed one.
func (e entry) staticAddress() (address uint64) {
	c := e.field(dwarf.AttrLocation).bytes
	switch c.U8() {
	case readAddr:
		address = e.unit.order.Uint(&c, e.unit.addressSize)
	case readAddrx:
		address = e.unit.indexedAddress(c.ULEB())
	}
	if len(c) > 0 {
		return 0
	}
	return address
}

// isDiscarded reports whether an address is one that linkers leave for what they have removed.
func (u *sourceUnit) isDiscarded(address uint64) bool {
	return address <= 1 || address >= 1<<(8*u.addressSize)-2
}

// registerOnEntry is the first operation of a parameter's location at the start of its function.
func (e entry) registerOnEntry(start uint64) uint64 {
	f := e.field(dwarf.AttrLocation)
	if f.form == 0 || f.bytes != nil {
		return f.bytes.At(0, 1)
	}
	from, c := e.unit.firstOfList(f, true)
	if from != start {
		return 0
	} else if e.unit.version < 5 {
		e.unit.order.Uint(&c, 2)
	} else {
		c.ULEB()
	}
	return c.U8()
}

// registerConvention tells the convention of an x86-32 function from where its parameters arrive.
// GCC does not state it, and both compilers pass the arguments of a static function in registers.
func registerConvention(t *ctype.Type, registers []uint64) string {
	switch {
	case slices.Contains(registers, readEAX):
		// A parameter that is not used has no location, so only one on the stack shows where registers end.
		count := 3
		for i, op := range registers[:min(len(registers), count)] {
			isWord := t.Params[i].Type.Size <= 4 && t.Params[i].Type.Underlying().Kind != ctype.Float
			if i > 0 && op == opFbreg && isWord && registers[0] == readEAX {
				count = min(count, i)
			}
		}
		return fmt.Sprint("regparm", count)
	case len(registers) > 1 && registers[1] == readEDX:
		return "fastcall"
	case len(registers) > 0 && registers[0] == readECX:
		return "thiscall"
	}
	return ""
}
