package image

import (
	"bytes"
	"debug/pe"
)

// GuardCheck names the slot through which Control Flow Guard checks the target of an indirect call.
// The loader fills it in, so it counts as an import.
const GuardCheck = "__guard_check_icall_fptr"

func (f *peFile) loadConfig() []byte {
	config := f.from(f.directories[pe.IMAGE_DIRECTORY_ENTRY_LOAD_CONFIG].rva)
	return span(config, 0, readerAt(config, 0).u32())
}

// readLoadConfig reads where the security cookie is, and what Control Flow Guard knows.
func (f *peFile) readLoadConfig() {
	word := f.word()
	r := readerAt(f.loadConfig(), 32+7*word)
	if f.Cookie = r.uint(word); f.Cookie == 0 {
		f.Cookie = f.findCookie()
	}
	r.skip(2 * word) // the safe exception handlers
	if check := r.uint(word); check != 0 {
		f.addImport(Import{Slot: check, Name: GuardCheck})
	}
	r.skip(word)
	// The table lists the functions whose address is taken.
	table, count, flags := r.uint(word), r.uint(word), r.u32()
	extra := flags >> 28
	firstFunction := ^uint64(0)
	for list := f.at(table, count*(4+extra)); !r.short && list.more() && f.spend(); list.skip(extra) {
		addr := f.base + list.u32()
		f.addStart(addr)
		firstFunction = min(firstFunction, addr)
	}
	if s := f.Section(table); s != nil && s.Kind == Code && s == f.Section(firstFunction) && table < firstFunction {
		f.separateConstants(s.Addr, firstFunction)
	}
}

// separateConstants undoes /merge:.rdata=.text, which puts the constants before the code. They reach
// at least to the last two adjacent pointers before a known function.
func (f *peFile) separateConstants(start, function uint64) {
	f.sortPointers()
	end := start
	for i := 1; i < len(f.Pointers) && f.Pointers[i].Addr+f.word() <= function; i++ {
		if at := f.Pointers[i].Addr; at == f.Pointers[i-1].Addr+f.word() {
			end = max(end, at+f.word())
		}
	}
	f.relabel(".rdata", ReadOnly, start, end-start)
}

// findCookie looks for the value that the security cookie has until the program starts.
func (f *peFile) findCookie() uint64 {
	initial := le.AppendUint64(nil, 0x2b992ddfa232)
	if f.word() == 4 {
		initial = le.AppendUint32(nil, 0xbb40e64e)
	}
	for _, s := range f.Sections {
		if s.Kind != Data {
			continue
		}
		if at := bytes.Index(s.Data, initial); at >= 0 {
			return s.Addr + uint64(at)
		}
	}
	return 0
}

// readCodeMap leaves out the foreign code of a hybrid file. ARM64X and ARM64EC files hold arm64 code,
// x86-64 code, and arm64 code with a convention made for calls between the two.
func (f *peFile) readCodeMap() {
	const hybridField, rowSize, kindMask = 200, 8, 3
	own, canBeHybrid := map[string]uint64{archARM64: 0, archX64: 2}[f.Target.Arch]
	metadata := readerAt(f.loadConfig(), hybridField).u64()
	if !canBeHybrid || metadata == 0 {
		return
	}
	header := readerAt(f.Bytes(metadata), 4)
	for r := f.at(f.base+header.u32(), rowSize*header.u32()); r.more() && f.spend(); {
		if start, size := r.u32(), r.u32(); start&kindMask != own {
			f.warn(0, "the file is a hybrid of arm64 and x86-64: only its plain %s code is read", f.Target.Arch)
			f.tables = append(f.tables, Section{Name: "hybrid", Kind: Metadata, Addr: f.base + start&^kindMask, Size: size})
		}
	}
}
