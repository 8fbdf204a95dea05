package image

// A rebase is a pointer within the file; a bind is a pointer to a symbol. Three generations of
// tables list them: indirect symbols, the byte code of LC_DYLD_INFO, and chained fixups.

// binding is the symbol that a bind refers to.
type binding struct {
	name    string
	library int64 // counted from 1; 0 and below mean a search that begins with this file
	addend  uint64
}

// readFixups reports whether the file lists all its pointers.
func (f *machoFile) readFixups() bool {
	warnings := len(f.Warnings)
	switch {
	case f.commands[lcChainedFixups] != nil:
		f.readChainedFixups(f.linkedit(lcChainedFixups, 0, 1))
	case f.commands[lcDyldInfo] != nil:
		// Binds come first, because a lazy slot is also rebased, to the code that binds it.
		f.readBinds(f.linkedit(lcDyldInfo, 8, 1), false)
		f.readBinds(f.linkedit(lcDyldInfo, 24, 1), true)
		f.readBinds(f.linkedit(lcDyldInfo, 16, 1), false)
		f.readRebases(f.linkedit(lcDyldInfo, 0, 1))
	default:
		f.readIndirectSymbols()
		return false
	}
	return len(f.Warnings) == warnings
}

func (f *machoFile) bind(place uint64, to binding) {
	if addr, ok := f.exports[to.name]; ok && to.library <= 0 {
		f.addPointer(place, addr+to.addend)
		return
	}
	imported := Import{Slot: place, Name: plainName(to.name), Addend: int64(to.addend)}
	if to.library > 0 && to.library <= int64(len(f.libraries)) {
		imported.Library = f.libraries[to.library-1]
	}
	f.addImport(imported)
}

func (f *machoFile) readIndirectSymbols() {
	const local = 1 << 31
	indirect := f.linkedit(lcDysymtab, 48, 4)
	symbols, names := f.linkedit(lcSymtab, 0, machoSymbolSize), f.linkedit(lcSymtab, 8, 1)
	for _, s := range f.sections {
		if s.kind != sectionPointers && s.kind != sectionLazyPointers {
			continue
		}
		r := readerAt(span(indirect, 4*s.firstPointer, s.size/2), 0)
		for place := s.addr; r.more() && f.spend(); place += 8 {
			index := r.u32()
			symbol := readerAt(symbols, index*machoSymbolSize)
			if name, _, library := symbol.u32(), symbol.uint(3), symbol.u8(); !symbol.short {
				f.bind(place, binding{name: f.name(names, name), library: int64(library)})
			} else if index == local {
				f.rebase(place)
			}
		}
	}
}

func (f *machoFile) rebase(place uint64) {
	if target, ok := f.Uint(place, 8); ok {
		f.addPointer(place, target)
	}
}

func (f *machoFile) segment(index uint64) machoSegment {
	if index >= uint64(len(f.segments)) {
		f.warn(0, "a fixup names a segment that does not exist")
		return machoSegment{}
	}
	return f.segments[index]
}

// repeat visits count words from place, with a gap after each, and returns the next place.
func (f *machoFile) repeat(place, count, gap uint64, visit func(uint64)) uint64 {
	for ; count > 0 && f.spend(); count-- {
		visit(place)
		place += 8 + gap
	}
	return place
}

func (f *machoFile) readRebases(code []byte) {
	var place uint64
	for r := readerAt(code, 0); r.more(); {
		op := r.u8()
		switch immediate := op & 0xf; op >> 4 {
		case 0: // done
			return
		case 1: // set the type
		case 2:
			place = f.segment(immediate).addr + r.uleb()
		case 3:
			place += r.uleb()
		case 4:
			place += 8 * immediate
		case 5:
			place = f.repeat(place, immediate, 0, f.rebase)
		case 6:
			place = f.repeat(place, r.uleb(), 0, f.rebase)
		case 7:
			place = f.repeat(place, 1, r.uleb(), f.rebase)
		case 8:
			place = f.repeat(place, r.uleb(), r.uleb(), f.rebase)
		default:
			f.warn(0, "the rebase table has the unknown operation %#x", op)
			return
		}
	}
}

func (f *machoFile) readBinds(code []byte, lazy bool) {
	var place uint64
	var name []byte
	var to binding
	var segment machoSegment
	// Threaded binds, the forerunner of chained fixups, list the symbols first. Chains then index the list.
	var threaded bool
	var listed []chainedImport
	visit := func(place uint64) {
		if threaded {
			listed = append(listed, chainedImport{to, name})
			return
		}
		to.name = f.name(name, 0)
		f.bind(place, to)
	}
	for r := readerAt(code, 0); r.more(); {
		op := r.u8()
		switch immediate := op & 0xf; op >> 4 {
		case 0: // done, which follows each entry of the lazy table
			if !lazy {
				return
			}
		case 1:
			to.library = int64(immediate)
		case 2:
			to.library = int64(r.uleb())
		case 3:
			to.library = int64(signExtend(immediate, 4))
		case 4:
			name = r.cstring()
		case 5: // set the type
		case 6:
			to.addend = r.sleb()
		case 7:
			segment = f.segment(immediate)
			place = segment.addr + r.uleb()
		case 8:
			place += r.uleb()
		case 9:
			place = f.repeat(place, 1, 0, visit)
		case 10:
			place = f.repeat(place, 1, r.uleb(), visit)
		case 11:
			place = f.repeat(place, 1, 8*immediate, visit)
		case 12:
			place = f.repeat(place, r.uleb(), r.uleb(), visit)
		case 13:
			if threaded = true; immediate == 0 {
				r.uleb() // the length of the list
			} else {
				f.readChain(segment, place-segment.addr, chainARM64E, listed)
			}
		default:
			f.warn(0, "the bind table has the unknown operation %#x", op)
			return
		}
	}
}

// The formats of a chained pointer.
const (
	chainARM64E       = 1
	chain64           = 2
	chain64Offset     = 6
	chainARM64EKernel = 7
	chainARM64EUser   = 9
	chainARM64EUser24 = 12
)

func (f *machoFile) readChainedFixups(table []byte) {
	r := readerAt(table, 4)
	starts, importsAt, namesAt, count, format := r.u32(), r.u32(), r.u32(), r.u32(), r.u32()
	imports := f.chainedImports(readerAt(table, importsAt), span(table, namesAt, MaxFileSize), count, format)
	r.pos = starts
	for index, segments := uint64(0), r.u32(); index < segments && r.more(); index++ {
		offset := r.u32()
		if offset == 0 {
			continue
		}
		info := readerAt(table, starts+offset+4)
		pageSize, format := info.u16(), info.u16()
		info.skip(12)
		const noFixups = 0xffff
		for page, pages := uint64(0), info.u16(); page < pages && info.more() && f.spend(); page++ {
			if first := info.u16(); first != noFixups {
				f.readChain(f.segment(index), page*pageSize+first, format, imports)
			}
		}
	}
}

// chainedImport is a binding whose name is read, and so counted, at each use.
type chainedImport struct {
	binding
	text []byte
}

func (f *machoFile) chainedImports(r *reader, names []byte, count, format uint64) (imports []chainedImport) {
	const withAddend, wide = 2, 3
	for ; count > 0 && r.more() && f.spend(); count-- {
		var to binding
		var name uint64
		if format == wide {
			to.library, _, name, to.addend = int64(r.signed(2)), r.u16(), r.u32(), r.u64()
		} else {
			to.library, name = int64(r.u8()), r.uint(3)>>1
			if to.library > 0xf0 {
				to.library -= 0x100
			}
		}
		if format == withAddend {
			to.addend = r.signed(4)
		}
		imports = append(imports, chainedImport{to, span(names, name, maxNameLength)})
	}
	return imports
}

// readChain follows the pointers of one page, each of which holds the distance to the next.
func (f *machoFile) readChain(segment machoSegment, offset, format uint64, imports []chainedImport) {
	for data := span(f.data, segment.offset, segment.fileSize); f.spend(); {
		r, place := readerAt(data, offset), segment.addr+offset
		link, ok := decodeLink(r.u64(), format, f.base)
		switch {
		case !ok:
			f.warn(place, "chained fixups of format %d are not supported", format)
			return
		case r.short || link.bind && link.target >= uint64(len(imports)):
			f.warn(place, "the chained fixups are damaged")
			return
		case link.bind:
			to := imports[link.target]
			f.bind(place, binding{f.name(to.text, 0), to.library, to.addend + link.addend})
		default:
			f.addPointer(place, link.target)
		}
		if link.next == 0 {
			return
		}
		offset += link.next
	}
}

// link is one pointer of a chain. Its target is an address, or for a bind an import's index.
type link struct {
	bind                 bool
	target, addend, next uint64
}

func decodeLink(word, format, base uint64) (l link, ok bool) {
	field := func(shift, width uint64) uint64 { return word >> shift & (1<<width - 1) }
	switch format {
	case chain64, chain64Offset:
		l = link{bind: field(63, 1) == 1, next: 4 * field(51, 12)}
		if l.bind {
			l.target, l.addend = field(0, 24), field(24, 8)
		} else if l.target = field(0, 36); format == chain64Offset {
			l.target += base
		}
		return l, true
	case chainARM64E, chainARM64EKernel, chainARM64EUser, chainARM64EUser24:
		l = link{bind: field(62, 1) == 1, next: 8 * field(51, 11)}
		if format == chainARM64EKernel {
			l.next /= 2
		}
		switch signed := field(63, 1) == 1; {
		case l.bind:
			if l.target = field(0, 16); format == chainARM64EUser24 {
				l.target = field(0, 24)
			}
			if !signed {
				l.addend = signExtend(field(32, 19), 19)
			}
		case signed:
			l.target = base + field(0, 32)
		case format == chainARM64E:
			l.target = field(0, 43)
		default:
			l.target = base + field(0, 43)
		}
		return l, true
	}
	return l, false
}
