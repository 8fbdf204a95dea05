package main

import (
	"debug/dwarf"
	"encoding/binary"
	"fmt"
	"strings"
)

// The DWARF operations that place a variable or a frame.
const (
	opAddr         = 0x03
	opReg0         = 0x50
	opFbreg        = 0x91
	opCallFrameCFA = 0x9c
	opAddrx        = 0xa1
)

// addGlobals lists each named variable that has a static address, once.
func (t *truthReader) addGlobals() {
	seen := map[uint64]bool{}
	for _, d := range t.variables {
		address := t.staticAddress(d)
		if address == 0 || seen[address] || t.name(d) == "" {
			continue
		}
		if id := t.typeOf(d); t.out.Types[id].Size > 0 {
			seen[address] = true
			t.out.Globals = append(t.out.Globals, global{fmt.Sprintf("%#x", address), t.name(d), id})
		}
	}
}

// staticAddress is 0 unless the location is an address and nothing more.
func (t *truthReader) staticAddress(d *die) uint64 {
	location, _ := d.Val(dwarf.AttrLocation).([]byte)
	size := uint64(t.target.PointerSize)
	var address [8]byte
	switch {
	case len(location) < 2:
	case location[0] == opAddr && uint64(len(location)) == 1+size:
		copy(address[:], location[1:])
	case location[0] == opAddrx:
		index, n := binary.Uvarint(location[1:])
		at := uint64(number(d.unit, dwarf.AttrAddrBase)) + index*size
		if 1+n == len(location) && at+size <= uint64(len(t.addresses)) {
			copy(address[:], t.addresses[at:at+size])
		}
	}
	return binary.LittleEndian.Uint64(address[:])
}

// locals lists the stack variables of a function that was compiled without optimisation.
func (t *truthReader) locals(function *die) (locals []local) {
	producer, _ := function.unit.Val(dwarf.AttrProducer).(string)
	base, ok := t.frameBase(function)
	if !ok || !unoptimised(producer) {
		return nil
	}
	var visit func(scope *die)
	visit = func(scope *die) {
		for _, d := range scope.children {
			if d.Tag == dwarf.TagLexDwarfBlock {
				visit(d)
			}
			offset, ok := frameOffset(d)
			if ok && d.Tag == dwarf.TagVariable && t.name(d) != "" && t.out.Types[t.typeOf(d)].Size > 0 {
				locals = append(locals, local{t.name(d), base + offset, t.typeOf(d)})
			}
		}
	}
	visit(function)
	return locals
}

// unoptimised reports whether a producer string records switches, and they leave the level at 0.
func unoptimised(producer string) bool {
	level := "-O0"
	for word := range strings.FieldsSeq(producer) {
		if strings.HasPrefix(word, "-O") {
			level = word
		}
	}
	return level == "-O0" && strings.Contains(producer, " -g")
}

// frameBase is the offset of a function's frame base from the stack pointer on entry.
func (t *truthReader) frameBase(function *die) (offset int64, ok bool) {
	base, _ := function.Val(dwarf.AttrFrameBase).([]byte)
	framePointer, isX86 := map[string]byte{"x86-64": opReg0 + 6, "x86-32": opReg0 + 5}[t.target.Arch]
	switch {
	case len(base) != 1:
		return 0, false
	case base[0] == opCallFrameCFA && isX86: // above the return address
		return t.target.PointerSize, true
	case base[0] == framePointer && isX86: // at the saved frame pointer
		return -t.target.PointerSize, true
	}
	return 0, base[0] == opCallFrameCFA
}

// frameOffset reads a location that is an offset from the frame base and nothing more.
func frameOffset(d *die) (offset int64, ok bool) {
	location, _ := d.Val(dwarf.AttrLocation).([]byte)
	if len(location) < 2 || location[0] != opFbreg {
		return 0, false
	}
	value, n := binary.Uvarint(location[1:])
	if 1+n != len(location) || 7*n > 64 {
		return 0, false
	}
	return int64(value<<(64-7*n)) >> (64 - 7*n), true
}

func (c *comparison) globals() {
	reported := map[uint64]*ctype{}
	for _, g := range c.got.Globals {
		reported[parseAddress(g.Address)] = c.got.resolve(g.Type)
	}
	for _, g := range c.truth.Globals {
		c.stored("globals", miss{address: g.Address, name: g.Name, slot: "global"}, g.Type, reported[parseAddress(g.Address)])
	}
}

func (c *comparison) locals(want, have function) {
	reported := map[int64]*ctype{}
	for _, l := range have.Locals {
		reported[l.Offset] = c.got.resolve(l.Type)
	}
	for _, l := range want.Locals {
		slot := fmt.Sprintf("stack%+d:%s", l.Offset, l.Name)
		c.stored("stack", miss{address: want.Address, name: want.Name, slot: slot}, l.Type, reported[l.Offset])
	}
}

// stored scores a global or a stack variable. have is nil if none was reported there.
func (c *comparison) stored(column string, m miss, id int, have *ctype) {
	want := c.truth.resolve(id)
	if have == nil {
		have = missing
	}
	right := want.Size == have.Size && (want.class() == have.class() || want.isRecord() && have.isRecord())
	c.count(column, right)
	if !right {
		m.want, m.have = c.truth.spellStored(want), c.got.spellStored(have)
		c.misses = append(c.misses, m)
	}
}

// spellStored is spell with the size of an aggregate, since that is scored.
func (r *result) spellStored(t *ctype) string {
	switch {
	case t.Kind == "array":
		return fmt.Sprintf("%s[%d] (%d bytes)", r.spell(r.resolve(t.Of)), t.Count, t.Size)
	case t.isRecord():
		return fmt.Sprintf("%s (%d bytes)", r.spell(t), t.Size)
	}
	return r.spell(t)
}
