package image

import (
	"bytes"
	"math/bits"
	"slices"
)

// This file reads the tables of Windows exception handlers, for their landing pads and funclets.
// A scope table lists the __try blocks of a function. A FuncInfo describes a C++ function, with an
// unwind map of its cleanups and a try map of its catch blocks; version 4 packs the same in fewer bytes.

// readHandlerData reads the data at an RVA that an unwind record gives its handler. The tables do
// not say which handler that is, so each form is tried in turn.
func (f *peFile) readHandlerData(u *Unwind, rva uint64) {
	first := readerAt(f.from(rva), 0).u32()
	if isLSDA := first&0xff == encodingOmitted && first > 0xffff; isLSDA && !isFuncInfo(f.from(first)) {
		u.Pads = f.readLSDA(f.base+rva, u.Start)
		if slices.ContainsFunc(u.Pads, func(p LandingPad) bool { return p.Pad < u.Start || p.Pad >= u.End }) {
			u.Pads = nil
		}
		return
	}
	switch {
	case f.readScopeTable(u, readerAt(f.from(rva), 0)):
	case isFuncInfo(f.from(first)):
		u.Catches = f.readFuncInfo(f.from(first))
	case f.HoldsData(f.base + first):
		u.Catches = f.readFuncInfo4(f.from(first))
	}
}

// readScopeTable reports whether r holds the scope table of u.
func (f *peFile) readScopeTable(u *Unwind, r *reader) bool {
	var pads []LandingPad
	var funclets []Funclet
	count := r.u32()
	for i := uint64(0); i < count && f.spend(); i++ {
		from, to, handler, pad := f.base+r.u32(), f.base+r.u32(), f.base+r.u32(), f.base+r.u32()
		if r.short || i == 0 && from < u.Start || to <= from || !f.isCode(from) {
			return false
		}
		// With a pad the handler is the filter of an __except, and without one a __finally block.
		funclets = append(funclets, Funclet{Addr: handler, Finally: pad == f.base})
		if pad > u.Start {
			pads = append(pads, LandingPad{from, to, pad})
		}
	}
	u.Pads, f.Funclets = pads, append(f.Funclets, funclets...)
	return count > 0
}

func isFuncInfo(data []byte) bool {
	const firstMagic, lastMagic = 0x19930520, 0x19930522
	magic := readerAt(data, 0).u32() & (1<<29 - 1)
	return magic >= firstMagic && magic <= lastMagic
}

// reference reads a field of a FuncInfo that is an address on x86-32 and an RVA elsewhere.
func (f *peFile) reference(r *reader) uint64 {
	if f.word() == 4 {
		return r.u32()
	}
	return f.base + r.u32()
}

func (f *peFile) addFunclet(addr uint64) { f.Funclets = append(f.Funclets, Funclet{Addr: addr}) }

// readFuncInfo reports whether the function has a catch block.
func (f *peFile) readFuncInfo(data []byte) (catches bool) {
	const cleanupSize, trySize = 8, 20
	catchSize := 12 + f.word()
	r := readerAt(data, 4)
	cleanups, unwindMap, tries, tryMap := r.u32(), f.reference(r), r.u32(), f.reference(r)
	for r := f.at(unwindMap, cleanups*cleanupSize); r.more() && f.spend(); {
		r.skip(4)
		f.addFunclet(f.reference(r))
	}
	for r := f.at(tryMap, tries*trySize); r.more() && f.spend(); {
		r.skip(12)
		count, list := r.u32(), f.reference(r)
		for r := f.at(list, count*catchSize); r.more() && f.spend(); r.skip(catchSize - 16) {
			r.skip(12)
			f.addFunclet(f.reference(r))
		}
	}
	return tries > 0
}

// packed reads a number of version 4. The low bits of its first byte give its length.
func (r *reader) packed() uint64 {
	first := r.u8()
	more := uint64(bits.TrailingZeros8(^uint8(first)))
	if more >= 4 {
		return r.u32()
	}
	return (first | r.uint(more)<<8) >> (more + 1)
}

// readFuncInfo4 reports whether the function has a catch block. The format has no magic number, so
// its funclets count only if all of them lie in code.
func (f *peFile) readFuncInfo4(data []byte) (catches bool) {
	const hasFlags, hasUnwindMap, hasTryMap, reserved = 0x04, 0x08, 0x10, 0x80
	r := readerAt(data, 0)
	header, before := r.u8(), len(f.Funclets)
	if header&hasFlags != 0 {
		r.packed()
	}
	if header&hasUnwindMap != 0 {
		f.readUnwindMap4(readerAt(f.from(r.u32()), 0))
	}
	if header&hasTryMap != 0 {
		f.readTryMap4(readerAt(f.from(r.u32()), 0))
	}
	if header&reserved != 0 || slices.ContainsFunc(f.Funclets[before:], func(x Funclet) bool { return !f.isCode(x.Addr) }) {
		f.Funclets = f.Funclets[:before]
		return false
	}
	return header&hasTryMap != 0
}

// maxHandlerRows bounds a table of version 4, because other data may be mistaken for one.
const maxHandlerRows = 1 << 12

func (f *peFile) readUnwindMap4(r *reader) {
	const nothing, funclet = 0, 3
	for count := min(r.packed(), maxHandlerRows); count > 0 && r.more() && f.spend(); count-- {
		switch r.packed() & 3 {
		case nothing:
		case funclet:
			f.addFunclet(f.base + r.u32())
		default: // a destructor, and where in the frame its object is
			r.skip(4)
			r.packed()
		}
	}
}

func (f *peFile) readTryMap4(r *reader) {
	for count := min(r.packed(), maxHandlerRows); count > 0 && r.more() && f.spend(); count-- {
		_, _, _ = r.packed(), r.packed(), r.packed() // the states that it covers
		f.readCatches4(readerAt(f.from(r.u32()), 0))
	}
}

func (f *peFile) readCatches4(r *reader) {
	const hasAdjectives, hasType, hasObject, continuesAtRVA = 0x01, 0x02, 0x04, 0x08
	for count := min(r.packed(), maxHandlerRows); count > 0 && r.more() && f.spend(); count-- {
		header := r.u8()
		if header&hasAdjectives != 0 {
			r.packed()
		}
		if header&hasType != 0 {
			r.skip(4)
		}
		if header&hasObject != 0 {
			r.packed()
		}
		addr := f.base + r.u32()
		if f.addFunclet(addr); !f.isCode(addr) {
			return
		}
		for range header >> 4 & 3 { // where the function goes on
			if header&continuesAtRVA != 0 {
				r.skip(4)
			} else {
				r.packed()
			}
		}
	}
}

// findHandlerTables finds the tables of x86-32 by their content: only instructions refer to them.
func (f *peFile) findHandlerTables() {
	for _, s := range f.Sections {
		for at := 0; s.Kind <= ReadOnly && at+4 <= len(s.Data); at += 4 {
			switch data := s.Data[at:]; {
			case isFuncInfo(data):
				f.readFuncInfo(data)
			case isScopeTable4(data):
				f.readScopes(readerAt(data, scopeHeaderSize), -2)
			}
		}
	}
	// The older scope table has no header, so it is told by its use: push -1; push table.
	pushes := []byte{0x6a, 0xff, 0x68}
	for _, s := range f.Sections {
		for _, rest, found := bytes.Cut(s.Data, pushes); found && s.Kind == Code; _, rest, found = bytes.Cut(rest, pushes) {
			f.readScopes(readerAt(f.Bytes(readerAt(rest, 0).u32()), 0), -1)
		}
	}
}

const scopeHeaderSize = 16

// isScopeTable4 recognises the header that _except_handler4 reads: the frame offsets of two
// cookies, each followed by a zero.
func isScopeTable4(data []byte) bool {
	isOffset := func(word uint32) bool { return int32(word) < 0 && int32(word) > -1<<20 }
	if len(data) < scopeHeaderSize || le.Uint32(data[4:])|le.Uint32(data[12:]) != 0 {
		return false
	}
	return isOffset(le.Uint32(data)) && isOffset(le.Uint32(data[8:]))
}

// readScopes reads an x86-32 scope table, which has no count. Each row names the one that encloses
// it, or else outermost.
func (f *peFile) readScopes(r *reader, outermost int32) {
	for row := int32(0); r.more(); row++ {
		parent, filter, handler := int32(r.u32()), r.u32(), r.u32()
		nests := parent == outermost || parent >= 0 && parent < row
		if !nests || !f.isCode(handler) || filter != 0 && !f.isCode(filter) {
			return
		}
		if f.Funclets = append(f.Funclets, Funclet{Addr: filter}, Funclet{Addr: handler, Finally: filter == 0}); !f.spend() {
			return
		}
	}
}
