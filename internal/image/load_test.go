package image

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

//go:generate bash testdata/build.sh

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "bin", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// special reads a fixture that shows one oddity, and that the tests of every format leave out.
func special(t testing.TB, name string) []byte {
	return fixture(t, filepath.Join("..", "special", name))
}

func fixtures(t testing.TB) (names []string) {
	entries, err := os.ReadDir(filepath.Join("testdata", "bin"))
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func load(t *testing.T, data []byte, opts Options) *Image {
	t.Helper()
	before := bytes.Clone(data)
	m, err := Load(data, opts)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(data, before) {
		t.Error("Load changed its input")
	}
	checkInvariants(t, m)
	return m
}

func symbol(t *testing.T, m *Image, name string) Symbol {
	t.Helper()
	i := slices.IndexFunc(m.Symbols, func(s Symbol) bool { return s.Name == name })
	if i < 0 {
		t.Fatalf("no symbol %s in %+v", name, m.Symbols)
	}
	return m.Symbols[i]
}

func imported(t *testing.T, m *Image, name string) Import {
	t.Helper()
	i := slices.IndexFunc(m.Imports, func(i Import) bool { return i.Name == name })
	if i < 0 {
		t.Fatalf("no import %s in %+v", name, m.Imports)
	}
	return m.Imports[i]
}

func wantKind(t *testing.T, m *Image, what string, addr uint64, kind SectionKind) {
	t.Helper()
	if s := m.Section(addr); s == nil || s.Kind != kind {
		t.Errorf("%s at %#x is not in a section of kind %d", what, addr, kind)
	}
}

func wantPointer(t *testing.T, m *Image, addr, want uint64) {
	t.Helper()
	if got, _ := m.PointerAt(addr); got != want {
		t.Errorf("the pointer at %#x is %#x, want %#x", addr, got, want)
	}
}

// TestSample checks that every format and processor tells the same story of sample.c.
func TestSample(t *testing.T) {
	archs := map[string]string{"x64": archX64, "x86": archX86, "arm64": archARM64, "arm": archARM, "thumb": archARM}
	for _, name := range fixtures(t) {
		t.Run(name, func(t *testing.T) {
			data, extension := fixture(t, name), filepath.Ext(name)
			m := load(t, data, Options{})
			cpu, _, _ := strings.Cut(strings.TrimSuffix(name, extension), "-")
			if m.Target.Arch != archs[cpu] || m.SoftFloat != (cpu == "arm") || len(m.Warnings) > 0 || !Recognise(data[:64]) {
				t.Errorf("target %v, soft float %v, warnings %v", m.Target, m.SoftFloat, m.Warnings)
			}
			at := func(name string) uint64 { return symbol(t, m, name).Addr }
			for name, kind := range map[string]SectionKind{"twice": Code, "counter": Data, "zeroed": Data, "message": ReadOnly, "table": ReadOnly} {
				wantKind(t, m, name, at(name), kind)
			}
			if value, _ := m.Uint(at("counter"), 4); value != 7 || !bytes.HasPrefix(m.Bytes(at("message")), []byte("hello\x00")) {
				t.Error("the bytes of the data are wrong")
			}
			if twice := symbol(t, m, "twice"); !twice.Func || twice.Exported || symbol(t, m, "counter").Func {
				t.Errorf("symbols = %+v", m.Symbols)
			}
			if m.Target.Arch == archARM && at("twice")&1 == 1 != (cpu == "thumb") {
				t.Errorf("the Thumb bit of %#x is wrong", at("twice"))
			}
			if extension != ".exe" && !slices.Contains(m.Starts, at("initialise")) {
				t.Errorf("the constructor is not among the starts %x", m.Starts)
			}
			if extension == ".so" || extension == ".o" {
				if m.Entry != 0 {
					t.Errorf("entry = %#x", m.Entry)
				}
			} else if m.Entry != at("start") {
				t.Errorf("entry = %#x, want %#x", m.Entry, at("start"))
			}
			// thumb.o builds addresses from halves.
			if fixed := extension == "" || name == "thumb.o"; m.Relocatable == fixed {
				t.Errorf("relocatable = %v", m.Relocatable)
			}
			if extension == "" {
				return
			}
			wantPointer(t, m, at("table"), at("twice"))
			wantPointer(t, m, at("table")+uint64(m.Target.PointerSize), at("exported"))
			wantPointer(t, m, at("greeting"), at("message")+1)
			slots := Slots
			if extension == ".o" {
				slots = Extern
			}
			for _, name := range []string{"library_call", "library_data"} {
				wantKind(t, m, name, imported(t, m, name).Slot, slots)
			}
			if !symbol(t, m, "exported").Exported {
				t.Error("an exported function is not marked")
			}
		})
	}
}

func unwindAt(t *testing.T, m *Image, start uint64) Unwind {
	t.Helper()
	i := slices.IndexFunc(m.Unwind, func(u Unwind) bool { return u.Start == start })
	if i < 0 {
		t.Fatalf("no unwind record at %#x", start)
	}
	return m.Unwind[i]
}

func TestLandingPads(t *testing.T) {
	for _, name := range []string{"x64.so", "x86.so", "arm64.so", "x64-fixed", "x64.exe", "x64.macho", "arm64.macho"} {
		t.Run(name, func(t *testing.T) {
			m := load(t, fixture(t, name), Options{})
			guarded := symbol(t, m, "guarded")
			u := unwindAt(t, m, guarded.Addr)
			if u.Fragment || len(u.Pads) == 0 || guarded.Size != 0 && u.End != u.Start+guarded.Size {
				t.Fatalf("unwind = %+v for %+v", u, guarded)
			}
			if p := u.Pads[0]; p.Start < u.Start || p.End > p.Pad || p.Pad >= u.End {
				t.Errorf("pad %+v does not follow its call in %+v", p, u)
			}
		})
	}
}

func TestRaw(t *testing.T) {
	code := []byte{0x70, 0x47, 0x70, 0x47}
	m := load(t, code, Options{Arch: "thumb", HasBase: true})
	if m.Format != "raw" || m.Target.Arch != archARM || !slices.Equal(m.Starts, []uint64{1}) || !bytes.Equal(m.Bytes(0), code) {
		t.Errorf("image = %+v", m)
	}

	const base = 0x8000000
	var firmware []byte
	for _, word := range []uint32{0x20001000, base + 25, base + 27, base + 27, 0, base + 27} {
		firmware = le.AppendUint32(firmware, word)
	}
	m = load(t, append(firmware, code...), Options{Arch: "arm", Base: base, HasBase: true})
	if m.Entry != base+25 || !slices.Equal(m.Starts, []uint64{base + 25, base + 27}) {
		t.Errorf("entry %#x, starts %x", m.Entry, m.Starts)
	}
	wantKind(t, m, "the last vector", base+20, Metadata)
	wantKind(t, m, "the reset handler", base+24, Code)
}

// patched returns a copy of data with bytes written at an offset.
func patched(data []byte, offset int, patch ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[offset:], patch)
	return data
}

func TestErrors(t *testing.T) {
	elf, pe, macho := fixture(t, "x64.so"), fixture(t, "x64.exe"), fixture(t, "x64.macho")
	peHeader := int(le.Uint32(pe[peHeaderPointer:]))
	raw := Options{Arch: "arm", Base: 0xffffffff, HasBase: true}
	for _, test := range []struct {
		want string
		data []byte
		opts Options
	}{
		{"empty", nil, Options{}},
		{"not a binary", []byte("int main;"), Options{}},
		{"not a binary", []byte(strings.Repeat("MZ is text. ", 9)), Options{}},
		{"not a binary", []byte("\xca\xfe\xba\xbe\x00\x00\x00\x34 a Java class"), Options{}},
		{"archive", []byte("!<arch>\n"), Options{}},
		{"needs --base", []byte("code"), Options{Arch: "arm"}},
		{"needs --arch", []byte("code"), Options{HasBase: true}},
		{"does not fit", []byte("code"), raw},
		{"only for raw", elf, raw},
		{`unsupported processor "z80"`, elf, Options{Arch: "z80"}},
		{"is for x86-64, not arm64", elf, Options{Arch: "aarch64"}},
		{"truncated", elf[:30], Options{}},
		{"truncated", elf[:100], Options{}},
		{"truncated", elf[:1500], Options{}},
		{"truncated", fixture(t, "x64.o")[:1000], Options{}},
		{"truncated", pe[:2], Options{}},
		{"truncated", pe[:1024], Options{}},
		{"truncated", macho[:100], Options{}},
		{"truncated", macho[:3000], Options{}},
		{"unsupported processor S390", patched(elf, 18, 22), Options{}},
		{"32-bit pointers", patched(fixture(t, "x86.so"), 18, 62), Options{}},
		{"unsupported processor Itanium", patched(pe, peHeader+4, 0, 2), Options{}},
		{"unsupported processor PowerPC", patched(macho, 4, 18), Options{}},
		{"unsupported processor MIPS with 64-bit registers", patched(patched(elf, 5, 2), 18, 0, 8), Options{}},
		{"ET_CORE", patched(elf, 16, 4), Options{}},
		{"DOS", patched(pe, peHeader, 'N'), Options{}},
		{"packed with UPX", patched(withoutSectionHeaders(elf), 800, []byte("UPX!")...), Options{}},
		{"packed with UPX", bytes.Replace(pe, []byte(".text"), []byte("UPX1\x00"), 1), Options{}},
	} {
		if _, err := Load(test.data, test.opts); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want an error with %q", err, test.want)
		}
	}
}

func BenchmarkLoad(b *testing.B) {
	path, err := os.Executable()
	if err != nil {
		b.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Load(data, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
