package image

import (
	"bytes"
	"debug/elf"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode"
)

// checkInvariants holds an image to what the comments on Image promise.
func checkInvariants(t *testing.T, m *Image) {
	t.Helper()
	end := uint64(0)
	for _, s := range m.Sections {
		if s.Addr < end || s.Addr+s.Size <= s.Addr || uint64(len(s.Data)) > s.Size {
			t.Fatalf("section %q at %#x of size %#x follows one that ends at %#x", s.Name, s.Addr, s.Size, end)
		}
		end = s.Addr + s.Size
	}
	code := func(addr uint64) bool { return m.Bytes(addr) != nil && m.Section(addr).Kind == Code }
	require := func(ok bool, what string, entry any) {
		if !ok {
			t.Fatalf("bad %s: %+v", what, entry)
		}
	}
	require(m.Entry == 0 || code(m.Entry), "entry", m.Entry)
	for i, s := range m.Symbols {
		require(s.Name != "" && m.Section(s.Addr) != nil && (!s.Func || code(s.Addr)) && (i == 0 || m.Symbols[i-1].Addr <= s.Addr), "symbol", s)
	}
	for i, x := range m.Imports {
		require(x.Name != "" && m.Section(x.Slot) != nil && (i == 0 || m.Imports[i-1].Slot < x.Slot), "import", x)
	}
	for i, p := range m.Pointers {
		require(m.ImportAt(p.Addr) == nil && m.Section(p.Addr) != nil && (i == 0 || m.Pointers[i-1].Addr < p.Addr), "pointer", p)
	}
	for i, u := range m.Unwind {
		require(u.Start < u.End && code(u.Start) && code(u.End-1) && (i == 0 || m.Unwind[i-1].Start < u.Start), "unwind record", u)
		for _, p := range u.Pads {
			require(p.Start < p.End && code(p.Pad), "landing pad", p)
		}
	}
	for _, start := range slices.Concat(m.Starts, m.Hints) {
		require(code(start), "start", start)
	}
	for _, w := range m.Warnings {
		require(!strings.ContainsFunc(w.Message, unicode.IsControl), "warning", w)
	}
}

func checkLoad(t *testing.T, data []byte, opts Options) {
	before := bytes.Clone(data)
	m, err := Load(data, opts)
	switch {
	case !bytes.Equal(data, before):
		t.Fatal("Load changed its input")
	case err == nil:
		checkInvariants(t, m)
	case strings.ContainsFunc(err.Error(), unicode.IsControl):
		t.Fatalf("the error is not one plain line: %q", err)
	}
}

func fuzzFormat(f *testing.F, wanted func(name string) bool) {
	for _, name := range fixtures(f) {
		if wanted(name) {
			f.Add(fixture(f, name))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) { checkLoad(t, data, Options{}) })
}

func suffix(s string) func(string) bool {
	return func(name string) bool { return strings.HasSuffix(name, s) }
}

func FuzzELF(f *testing.F) {
	for _, name := range []string{"x64-fixed", "x64-static", "x86.so", "arm64.so", "thumb.so"} {
		f.Add(fixture(f, name))
		f.Add(withoutSectionHeaders(fixture(f, name)))
	}
	fuzzFormat(f, suffix(".so"))
}

func FuzzObject(f *testing.F) { fuzzFormat(f, suffix(".o")) }
func FuzzPE(f *testing.F)     { fuzzFormat(f, suffix(".exe")) }

func FuzzMachO(f *testing.F) {
	f.Add(universal(fixture(f, "x64.macho")))
	fuzzFormat(f, suffix(".macho"))
}

func FuzzRaw(f *testing.F) {
	f.Add([]byte("\x00\x10\x00\x20\x11\x00\x00\x00\x11\x00\x00\x00\x11\x00\x00\x00\x70\x47"), "arm", uint64(0))
	f.Fuzz(func(t *testing.T, data []byte, arch string, base uint64) {
		checkLoad(t, data, Options{Arch: arch, Base: base, HasBase: true})
	})
}

// TestMutations puts extreme values in the fields of each fixture, which a fuzzer is slow to do.
func TestMutations(t *testing.T) {
	const mutations = 500
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range fixtures(t) {
		data := fixture(t, name)
		var fields []int
		for offset := 0; offset+8 <= len(data); offset += 4 {
			if le.Uint32(data[offset:]) != 0 {
				fields = append(fields, offset)
			}
		}
		for range mutations {
			mutant := bytes.Clone(data)
			for range 1 + random.IntN(4) {
				values := []uint64{0, 1, 1<<31 - 1, 1 << 63, ^uint64(0), ^uint64(7), random.Uint64N(uint64(len(data)))}
				value := le.AppendUint64(nil, values[random.IntN(len(values))])
				copy(mutant[fields[random.IntN(len(fields))]:], value[:1<<random.IntN(4)])
			}
			checkLoad(t, mutant, Options{})
		}
	}
}

// elfWithSegments is an x86-64 program with count segments, which each map size bytes of it.
func elfWithSegments(t *testing.T, count int, size uint64) []byte {
	data := withoutSectionHeaders(fixture(t, "x64-static"))[:64]
	le.PutUint16(data[56:], uint16(count))
	for i := range uint64(count) {
		for _, field := range []uint64{uint64(elf.PT_LOAD) | uint64(elf.PF_X)<<32, 0, i << 32, 0, size, size, 0} {
			data = le.AppendUint64(data, field)
		}
	}
	return data
}

func TestLimits(t *testing.T) {
	object := fixture(t, "x64.o")
	manySections := patched(patched(object, 60, 0, 0), int(le.Uint32(object[40:]))+32, 0xff, 0xff, 0xff)

	macho := fixture(t, "x64.macho")
	rebases := int(le.Uint32(macho[bytes.Index(macho, []byte{lcDyldInfo, 0, 0, 0x80})+8:]))
	endless := patched(macho, rebases, 0x22, 0, 0x60, 0xff, 0xff, 0xff, 0xff, 0x7f)
	binds := bytes.Index(macho, []byte{lcDyldInfo, 0, 0, 0x80}) + 16
	bindCode := slices.Concat([]byte{0x40}, bytes.Repeat([]byte("x"), 60000), []byte{0, 0x72, 0, 0xc0, 0xff, 0xff, 0x7f, 0})
	longNames := append(patched(macho, binds, le.AppendUint32(le.AppendUint32(nil, uint32(len(macho))), uint32(len(bindCode)))...), bindCode...)

	for want, data := range map[string][]byte{
		"4096 segments":      elfWithSegments(t, 5000, 64),
		"bytes in a section": elfWithSegments(t, 1, 1<<50),
		"mapped bytes":       elfWithSegments(t, 1000, 50000),
		"262144 sections":    manySections,
		"load commands":      patched(macho, 16, 0xff, 0xff),
		"table entries":      endless,
		"bytes of names":     longNames,
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Load(data, Options{})
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), "limit") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want the limit on %s", err, want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 32<<20 {
			t.Errorf("refusing at the limit on %s took %d bytes", want, used)
		}
	}
}
