package image

import (
	"debug/pe"
	"fmt"
	"slices"
	"strings"
)

func (f *peFile) readImports() {
	// Windows ignores the directory's size, and stops at an entry with no name or no slots.
	r := readerAt(f.from(f.directories[pe.IMAGE_DIRECTORY_ENTRY_IMPORT].rva), 0)
	if f.directories[pe.IMAGE_DIRECTORY_ENTRY_IMPORT].rva != 0 && !r.more() {
		f.warn(0, "the import table is not in the file")
	}
	for n := uint64(1); r.more() && f.within(n, maxSegments, "libraries"); n++ {
		names := r.u32()
		r.skip(8)
		library, slots := r.u32(), r.u32()
		if library == 0 || slots == 0 {
			return
		}
		if f.from(names) == nil {
			names = slots
		}
		f.readThunks(library, names, slots, 0)
	}
}

func (f *peFile) readDelayImports() {
	r := readerAt(f.from(f.directories[pe.IMAGE_DIRECTORY_ENTRY_DELAY_IMPORT].rva), 0)
	for n := uint64(1); r.more() && f.within(n, maxSegments, "libraries"); n++ {
		attributes, library, _, slots, names := r.u32(), r.u32(), r.u32(), r.u32(), r.u32()
		if r.skip(12); library == 0 {
			return
		}
		bias := uint64(0)
		if attributes&1 == 0 && library >= f.base { // the first version holds addresses, not RVAs
			bias = f.base
		}
		f.readThunks(library-bias, names-bias, slots-bias, bias)
	}
}

// readThunks reads the imports from one library. Its arguments are RVAs.
func (f *peFile) readThunks(libraryName, names, slots, bias uint64) {
	library, word := f.name(f.from(libraryName), 0), f.word()
	slot := f.base + slots
	for r := readerAt(f.from(names), 0); r.more() && f.spend(); slot += word {
		entry := r.uint(word)
		if entry == 0 {
			break
		}
		name := undecorate(f.name(f.from(entry-bias), 2))
		if entry>>(8*word-1) != 0 {
			name = ordinalName(library, entry&0xffff)
		}
		if name == "" {
			f.warn(slot, "the import table is damaged")
			break
		}
		f.addImport(Import{Slot: slot, Name: name, Library: library})
	}
	f.tables = append(f.tables, Section{Name: "imports", Kind: Slots, Addr: f.base + slots, Size: slot - f.base - slots})
}

// fixedOrdinals lists runs of ordinals that never change, because programs import by them.
var fixedOrdinals = []struct {
	libraries string
	first     uint64
	names     string
}{
	{"ws2_32 wsock32", 1, "accept bind closesocket connect getpeername getsockname getsockopt htonl htons"},
	{"ws2_32", 10, "ioctlsocket inet_addr inet_ntoa"},
	{"wsock32", 10, "inet_addr inet_ntoa ioctlsocket"},
	{"ws2_32 wsock32", 13, "listen ntohl ntohs recv recvfrom select send sendto setsockopt shutdown socket"},
	{"ws2_32 wsock32", 51, "gethostbyaddr gethostbyname getprotobyname getprotobynumber getservbyname getservbyport gethostname"},
	{"ws2_32 wsock32", 111, "WSAGetLastError WSASetLastError"},
	{"ws2_32 wsock32", 115, "WSAStartup WSACleanup"},
	{"ws2_32 wsock32", 151, "__WSAFDIsSet"},
	{"oleaut32", 2, "SysAllocString SysReAllocString SysAllocStringLen SysReAllocStringLen SysFreeString SysStringLen " +
		"VariantInit VariantClear VariantCopy VariantCopyInd VariantChangeType"},
}

func ordinalName(library string, ordinal uint64) string {
	const maxFileName = 255
	stem := strings.TrimSuffix(strings.ToLower(library[:min(len(library), maxFileName)]), ".dll")
	for _, run := range fixedOrdinals {
		if !strings.Contains(" "+run.libraries+" ", " "+stem+" ") {
			continue
		}
		if names := strings.Fields(run.names); ordinal-run.first < uint64(len(names)) {
			return names[ordinal-run.first]
		}
	}
	return fmt.Sprintf("%s_ordinal_%d", stem, ordinal)
}

// undecorate turns the stdcall and fastcall names _f@8, f@8 and @f@8 into f.
func undecorate(name string) string {
	stem := strings.TrimRight(name, "0123456789")
	if len(stem) == len(name) || len(stem) < 2 || stem[0] == '?' || !strings.HasSuffix(stem, "@") {
		return name
	}
	if (stem[0] == '_' || stem[0] == '@') && !strings.HasPrefix(stem, "_Z") {
		stem = stem[1:]
	}
	return strings.TrimRight(stem, "@")
}

func (f *peFile) readExports() {
	directory := f.directories[pe.IMAGE_DIRECTORY_ENTRY_EXPORT]
	r := readerAt(f.from(directory.rva), 20)
	count, named := r.u32(), r.u32()
	addresses := span(f.from(r.u32()), 0, 4*count)
	names, ordinals := readerAt(span(f.from(r.u32()), 0, 4*named), 0), readerAt(f.from(r.u32()), 0)
	if uint64(len(addresses)) < 4*count || uint64(len(names.data)) < 4*named {
		f.warn(f.base+directory.rva, "the export table is damaged")
	}
	// An address within the directory is the name of a function in another library.
	defined := func(rva uint64) bool { return rva != 0 && rva-directory.rva >= directory.size }
	for names.more() && f.spend() {
		name, rva := f.name(f.from(names.u32()), 0), readerAt(addresses, 4*ordinals.u16()).u32()
		if defined(rva) {
			f.addSymbol(Symbol{Name: undecorate(name), Addr: f.base + rva, Func: f.isCode(f.base + rva), Exported: true})
		}
	}
	for r := readerAt(addresses, 0); r.more() && f.spend(); {
		if rva := r.u32(); defined(rva) {
			f.addStart(f.base + rva)
		}
	}
}

// coffSymbol is an entry of the COFF symbol table that lies in a section.
type coffSymbol struct {
	Symbol
	auxiliary bool // more records follow it, as they do the symbol of a section
}

func (f *peFile) coffSymbols() (symbols []coffSymbol) {
	const function, external, static = 0x20, 2, 3
	for r := readerAt(f.symbols, 0); r.more() && f.spend(); {
		field, value, section, kind, class := r.bytes(8), r.u32(), r.u16(), r.u16(), r.u8()
		auxiliary := r.u8()
		r.skip(auxiliary * coffSymbolSize)
		if r.short || section-1 >= uint64(len(f.sections)) || class != external && class != static {
			continue
		}
		name := string(untilNUL(field))
		if name == "" {
			name = f.name(f.strings, readerAt(field, 4).u32())
		}
		if plain := undecorate(name); plain != name || f.Target.Arch != archX86 {
			name = plain
		} else {
			name = strings.TrimPrefix(name, "_")
		}
		symbols = append(symbols, coffSymbol{Symbol{Name: name, Addr: f.sections[section-1] + value, Func: kind == function}, auxiliary > 0})
	}
	return symbols
}

// readSymbols reads the COFF symbols, which MinGW leaves in a file that is not stripped.
func (f *peFile) readSymbols() {
	symbols := f.coffSymbols()
	// gcc's UEFI programs are converted from ELF by objcopy, which marks no symbol as a function.
	untyped := !slices.ContainsFunc(symbols, func(s coffSymbol) bool { return s.Func })
	for _, s := range symbols {
		isMark := s.auxiliary || strings.HasPrefix(s.Name, ".") || strings.HasSuffix(s.Name, "__") // a section, a label or the linker's
		s.Func = s.Func || untyped && !isMark && f.isCode(s.Addr)
		if s.Func || !isMark && f.HoldsData(s.Addr) {
			f.addSymbol(s.Symbol)
		}
	}
}
