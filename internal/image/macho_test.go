package image

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

func TestMachO(t *testing.T) {
	for _, name := range []string{"x64.macho", "arm64.macho"} { // byte code, then chained fixups
		m := load(t, fixture(t, name), Options{})
		if i := imported(t, m, "library_call"); i.Library != "library.dylib" || len(m.BuildID) != 16 || m.Target.OS != "darwin" {
			t.Errorf("%s: import %+v, build id %x, target %v", name, i, m.BuildID, m.Target)
		}
		if !m.AllStarts || !slices.Contains(m.Starts, symbol(t, m, "twice").Addr) ||
			!slices.ContainsFunc(m.Sections, func(s Section) bool { return s.Name == "__stubs" && s.Kind == Stubs }) {
			t.Errorf("%s: starts %x, or no stubs", name, m.Starts)
		}
	}
}

func TestIndirectSymbols(t *testing.T) {
	data := fixture(t, "x64.macho")
	want := load(t, data, Options{}).Imports
	m := load(t, bytes.Replace(data, []byte{lcDyldInfo, 0, 0, 0x80}, []byte{0x7f, 0, 0, 0}, 1), Options{})
	if m.Relocatable || !slices.Equal(m.Imports, want) {
		t.Errorf("imports = %+v, want %+v", m.Imports, want)
	}
}

func universal(files ...[]byte) []byte {
	big := binary.BigEndian
	out := big.AppendUint32(big.AppendUint32(nil, 0xcafebabe), uint32(len(files)))
	offset := 8 + 20*len(files)
	for _, file := range files {
		for _, field := range []uint32{le.Uint32(file[4:]), 0, uint32(offset), uint32(len(file)), 0} {
			out = big.AppendUint32(out, field)
		}
		offset += len(file)
	}
	return append(out, slices.Concat(files...)...)
}

func TestUniversal(t *testing.T) {
	x64 := fixture(t, "x64.macho")
	data := universal(patched(x64, 4, 18), x64, fixture(t, "arm64.macho"))
	for arch, want := range map[string]string{"": archX64, "arm64": archARM64, "x86_64": archX64} {
		m := load(t, data, Options{Arch: arch})
		if imported(t, m, "library_call"); m.Target.Arch != want || len(m.Warnings) > 0 != (arch == "") {
			t.Errorf("arch %q gives %v with warnings %v", arch, m.Target, m.Warnings)
		}
	}
	if _, err := Load(data, Options{Arch: "arm"}); err == nil || !strings.Contains(err.Error(), "PowerPC, x86-64, arm64") {
		t.Errorf("error = %v", err)
	}
}

func TestDecodeLink(t *testing.T) {
	const base = 1 << 32
	for _, test := range []struct {
		format, word uint64
		want         link
	}{
		{chain64Offset, 2<<51 | 0x4000, link{target: base + 0x4000, next: 8}},
		{chain64, 1<<63 | 3<<24 | 5, link{bind: true, target: 5, addend: 3}},
		{chainARM64E, 1<<51 | base + 0x4000, link{target: base + 0x4000, next: 8}},
		{chainARM64E, 1<<63 | 0xbeef<<32 | 0x4000, link{target: base + 0x4000}},
		{chainARM64EUser24, 3<<62 | 0xbeef<<32 | 0x12345, link{bind: true, target: 0x12345}},
		{chainARM64EUser, 1<<62 | 0x7ffff<<32 | 1, link{bind: true, target: 1, addend: ^uint64(0)}},
	} {
		if got, _ := decodeLink(test.word, test.format, base); got != test.want {
			t.Errorf("%#x in format %d is %+v, want %+v", test.word, test.format, got, test.want)
		}
	}
}

// command returns the body of a load command, within data.
func command(t *testing.T, data []byte, kind uint32) []byte {
	t.Helper()
	at := data[32:]
	for range le.Uint32(data[16:]) {
		if le.Uint32(at)&^(1<<31) == kind {
			return at[8:le.Uint32(at[4:])]
		}
		at = at[le.Uint32(at[4:]):]
	}
	t.Fatalf("no load command %#x", kind)
	return nil
}

func TestExportTrie(t *testing.T) {
	for _, name := range []string{"x64.macho", "arm64.macho"} {
		data := fixture(t, name)
		whole := load(t, data, Options{})
		clear(command(t, data, lcSymtab))
		stripped := load(t, data, Options{})
		for _, name := range []string{"exported", "start", "counter"} {
			if got, want := symbol(t, stripped, name), symbol(t, whole, name); got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestExportTrieWithACycle(t *testing.T) {
	data := fixture(t, "arm64.macho")
	copy(data[le.Uint32(command(t, data, lcExportsTrie)):], "\x00\x01a\x00\x00")
	if m := load(t, data, Options{}); len(m.Warnings) != 1 || !strings.Contains(m.Warnings[0].Message, "export trie") {
		t.Errorf("warnings = %v", m.Warnings)
	}
}

func TestThreadedBinds(t *testing.T) {
	const addr, bind, next = 0x4000, 1 << 62, 1 << 51
	f := &machoFile{builder: newBuilder(le.AppendUint64(le.AppendUint64(make([]byte, 8), bind|next|1), 0x1234))}
	f.Target, f.segments, f.libraries = target(archARM64, "darwin"), []machoSegment{{addr, 0, 24}}, []string{"library"}
	// A list of two symbols, then the chain at offset 8 of segment 0.
	f.readBinds([]byte("\xd0\x02\x11\x40_first\x00\x90\x40_second\x00\x90\x70\x08\xd1\x00"), false)
	if !slices.Equal(f.Imports, []Import{{Slot: addr + 8, Name: "second", Library: "library"}}) ||
		!slices.Equal(f.Pointers, []Pointer{{addr + 16, 0x1234}}) || len(f.Warnings) > 0 {
		t.Errorf("imports %+v, pointers %+v, warnings %v", f.Imports, f.Pointers, f.Warnings)
	}
}
