package image

import "debug/pe"

// readExceptions reads the unwind ranges of .pdata. On x86-32 there are none.
func (f *peFile) readExceptions() {
	r := readerAt(f.directory(pe.IMAGE_DIRECTORY_ENTRY_EXCEPTION), 0)
	switch f.Target.Arch {
	case archX64:
		f.readUnwindX64(r)
	case archARM64:
		f.readUnwindARM64(r)
	default:
		f.findHandlerTables()
	}
}

// The flags of an x86-64 unwind record.
const unwindHandlers, unwindChained = 3, 4

// unwindInfoX64 is the head of an x86-64 unwind record.
type unwindInfoX64 struct {
	flags, prologue, codes uint64
	rest                   uint64 // the RVA of its handler, or of the .pdata row that it is chained to
}

func (f *peFile) unwindInfoX64(rva uint64) unwindInfoX64 {
	if rva&1 != 0 { // it names another row instead of a record
		return unwindInfoX64{flags: unwindChained, rest: rva - 1}
	}
	r := readerAt(f.from(rva), 0)
	info := unwindInfoX64{flags: r.u8() >> 3, prologue: r.u8(), codes: r.u8()}
	info.rest = rva + 4 + 2*alignUp(info.codes, 2)
	return info
}

func (f *peFile) readUnwindX64(r *reader) {
	const longestChain = 32
	var previousEnd, previousOwner uint64
	for r.more() && f.spend() {
		u := Unwind{Start: f.base + r.u32(), End: f.base + r.u32()}
		info, owner := f.unwindInfoX64(r.u32()), u.Start
		// gcc gives a cold part its parent's frame, set up by a prologue of no length.
		u.Fragment = info.flags&unwindChained != 0 || info.prologue == 0 && info.codes > 0
		for i := 0; i < longestChain && info.flags&unwindChained != 0; i++ {
			row := readerAt(f.from(info.rest), 0)
			owner, _ = f.base+row.u32(), row.u32()
			info = f.unwindInfoX64(row.u32())
		}
		if owner == u.Start && info.flags&unwindHandlers != 0 {
			f.readHandlerData(&u, info.rest+4)
		}
		u.Continues = u.Start == previousEnd && owner == previousOwner
		previousEnd, previousOwner = u.End, owner
		f.addUnwind(u)
	}
}

func (f *peFile) readUnwindARM64(r *reader) {
	const full, packedFragment = 0, 2
	var previousEnd uint64
	for r.more() && f.spend() {
		u, info := Unwind{Start: f.base + r.u32()}, r.u32()
		if info&3 == full {
			f.readRecordARM64(&u, info)
		} else {
			u.End, u.Fragment = u.Start+4*(info>>2&0x7ff), info&3 == packedFragment
		}
		// The tables do not say whose fragment it is.
		u.Continues, previousEnd = u.Fragment && u.Start == previousEnd, u.End
		f.addUnwind(u)
	}
}

// readRecordARM64 reads an unwind record that is too long to be packed into .pdata.
func (f *peFile) readRecordARM64(u *Unwind, rva uint64) {
	const hasHandler, oneEpilogue = 1 << 20, 1 << 21
	r := readerAt(f.from(rva), 0)
	header := r.u32()
	epilogues, codeWords := header>>22&0x1f, header>>27
	if epilogues == 0 && codeWords == 0 {
		epilogues, codeWords = r.u16(), r.u16()&0xff
	}
	if header&oneEpilogue == 0 {
		r.skip(4 * epilogues)
	}
	u.End, u.Fragment = u.Start+4*(header&0x3ffff), inheritsFrame(r.bytes(4*codeWords))
	if header&hasHandler != 0 && !r.short {
		f.readHandlerData(u, rva+r.pos+4)
	}
}

// inheritsFrame reports whether the unwind codes of an arm64 prologue end with end_c, after which
// come those of the function that the range is a fragment of.
func inheritsFrame(codes []byte) bool {
	const firstOfTwoBytes, allocLarge, addFP, end, endChained, saveAny = 0xc0, 0xe0, 0xe2, 0xe4, 0xe5, 0xe7
	for r := readerAt(codes, 0); r.more(); {
		switch code := r.u8(); {
		case code == end, code == endChained:
			return code == endChained
		case code == allocLarge:
			r.skip(3)
		case code == saveAny:
			r.skip(2)
		case code == addFP, code >= firstOfTwoBytes && code < allocLarge:
			r.skip(1)
		}
	}
	return false
}
