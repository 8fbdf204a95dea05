package image

import (
	"bytes"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/testenv"
)

func withoutSectionHeaders(data []byte) []byte {
	if elf.Class(data[elf.EI_CLASS]) == elf.ELFCLASS32 {
		return patched(data, 32, 0, 0, 0, 0)
	}
	return patched(data, 40, 0, 0, 0, 0)
}

func TestFixedAddress(t *testing.T) {
	m := load(t, fixture(t, "x64-fixed"), Options{})
	if s := symbol(t, m, "library_data"); !s.Copied || s.Size != 16 {
		t.Errorf("library_data = %+v", s)
	}
	slot := imported(t, m, "library_call").Slot
	wantKind(t, m, "the slot", slot, Slots)
	lazy, _ := m.Uint(slot, 8)
	wantKind(t, m, "the slot's first value", lazy, Stubs)
	if _, ok := m.PointerAt(slot); ok || slot-m.GOT > 64 || len(m.BuildID) != 20 {
		t.Errorf("slot %#x, GOT %#x, pointers %x, build id %x", slot, m.GOT, m.Pointers, m.BuildID)
	}
}

func TestColdPart(t *testing.T) {
	// Without the symbol guarded.cold, only the frame rules can tell.
	m := load(t, withoutSectionHeaders(fixture(t, "x64-fixed")), Options{})
	file, err := elf.NewFile(bytes.NewReader(fixture(t, "x64-fixed")))
	if err != nil {
		t.Fatal(err)
	}
	symbols, _ := file.Symbols()
	var want, got []uint64
	for _, s := range symbols {
		if s.Name == "guarded.cold" {
			want = append(want, s.Value)
		}
	}
	for _, u := range m.Unwind {
		if u.Fragment {
			got = append(got, u.Start)
		}
	}
	if len(want) != 1 || !slices.Equal(got, want) {
		t.Errorf("fragments = %x, want %x", got, want)
	}
}

func TestIndirectFunction(t *testing.T) {
	m := load(t, fixture(t, "x64-static"), Options{})
	wantKind(t, m, "the slot", imported(t, m, "chosen").Slot, Slots)
	if !slices.Contains(m.Starts, symbol(t, m, "choose").Addr) {
		t.Errorf("the resolver is not among the starts %x", m.Starts)
	}
}

func TestARMHints(t *testing.T) {
	for _, name := range []string{"thumb.so", "arm.so", "thumb.o"} {
		m := load(t, fixture(t, name), Options{})
		if !slices.Contains(m.Hints, symbol(t, m, "twice").Addr&^1) || len(m.Unwind) > 0 {
			t.Errorf("%s: hints %x, unwind %v", name, m.Hints, m.Unwind)
		}
	}
}

// TestStillLoads damages what the system does not read. The tables must not change.
func TestStillLoads(t *testing.T) {
	for _, name := range []string{"x64.so", "x86.so", "arm64.so", "thumb.so", "x64-relr.so", "x64-fixed"} {
		data := fixture(t, name)
		whole := load(t, data, Options{})
		word := whole.Target.PointerSize
		headers := int(readerAt(data, uint64(24+2*word)).u32())
		text := bytes.Index(data[headers:], le.AppendUint32(nil, uint32(whole.Section(symbol(t, whole, "twice").Addr).Addr)))
		for damage, test := range map[string]struct {
			data  []byte
			warns bool
		}{
			"no headers":    {withoutSectionHeaders(data), false},
			"headers cut":   {data[:headers+10], true},
			"headers wiped": {patched(data, headers, bytes.Repeat([]byte{0xff}, len(data))...), true},
			"headers zero":  {patched(data, headers, make([]byte, len(data))...), true},
			"text moved":    {patched(data, headers+text+word, 1, 0), true},
			"byte order":    {patched(data, elf.EI_DATA, byte(elf.ELFDATA2MSB)), false},
			"trailing data": {append(bytes.Clone(data), "trailer"...), false},
		} {
			t.Run(name+"/"+damage, func(t *testing.T) {
				m := load(t, test.data, Options{})
				if len(m.Warnings) > 0 != test.warns {
					t.Errorf("warnings = %v", m.Warnings)
				}
				got, want := []any{m.Entry, m.GOT, m.Imports, m.Unwind, m.Starts, m.BuildID}, []any{whole.Entry, whole.GOT, whole.Imports, whole.Unwind, whole.Starts, whole.BuildID}
				if !reflect.DeepEqual(got, want) || m.Relocatable && !slices.Equal(m.Pointers, whole.Pointers) {
					t.Errorf("got  %v\nwant %v", got, want)
				}
				for _, s := range whole.Symbols {
					wantKind(t, m, s.Name, s.Addr, whole.Section(s.Addr).Kind)
					if s.Exported && !slices.Contains(m.Symbols, s) {
						t.Errorf("lost %+v", s)
					}
				}
				slot := imported(t, m, "library_call").Slot
				wantKind(t, m, "the slot", slot, Slots)
				lazy, _ := m.Uint(slot, word)
				wantKind(t, m, "the PLT", lazy, Stubs)
			})
		}
	}
}

func TestOverlappingSegments(t *testing.T) {
	data := withoutSectionHeaders(fixture(t, "x64-static"))
	counter := symbol(t, load(t, fixture(t, "x64-static"), Options{}), "counter").Addr
	// The last program header now maps the file's first bytes over the counter.
	header := le.AppendUint32(le.AppendUint32(nil, uint32(elf.PT_LOAD)), uint32(elf.PF_R))
	for _, field := range []uint64{0, counter, counter, 4, 4} {
		header = le.AppendUint64(header, field)
	}
	m := load(t, patched(data, 64+56*(int(le.Uint16(data[56:]))-1), header...), Options{})
	if got := string(m.Bytes(counter)); got != elfMagic {
		t.Errorf("the later segment does not win: %q", got)
	}
}

// TestObjectAgainstLinker has lld link each object at the addresses that Load chose.
func TestObjectAgainstLinker(t *testing.T) {
	for _, name := range []string{"x64.o", "x86.o", "arm64.o", "arm.o", "thumb.o"} {
		t.Run(name, func(t *testing.T) {
			compareWithLinker(t, filepath.Join("testdata", "bin", name), load(t, fixture(t, name), Options{}))
		})
	}
}

// compareWithLinker takes a triple and the flags that go with it, if the processor alone does not give them.
func compareWithLinker(t *testing.T, path string, m *Image, target ...string) {
	var script, externs strings.Builder
	for _, s := range m.Sections {
		if s.Kind != Extern && !named(s.Name, ".ARM.exidx", ".eh_frame") {
			fmt.Fprintf(&script, "%s %#x : { *(%[1]s) }\n", s.Name, s.Addr)
		}
	}
	for _, i := range m.Imports {
		fmt.Fprintf(&externs, ".globl %s\n.type %[1]s, %%function\n.set %[1]s, %#x\n", i.Name, i.Slot)
	}
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for name, text := range map[string]string{
		"script": "SECTIONS {\n" + script.String() + "/DISCARD/ : { *(.ARM.exidx* .eh_frame) } }", "externs.s": externs.String(),
	} {
		if err := os.WriteFile(in(name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	triple := map[string]string{archX64: "x86_64", archX86: "i686", archARM64: "aarch64", archARM: "armv7a"}[m.Target.Arch] + "-linux"
	linker := "ld.lld-19" // older ones lack big-endian ARM
	if target == nil {
		target, linker = []string{triple}, "ld.lld"
	}
	for _, command := range [][]string{
		slices.Concat([]string{"clang", "-target"}, target, []string{"-c", in("externs.s"), "-o", in("externs.o")}),
		{linker, "-O0", "--no-relax", "--no-check-sections", "-e", "0", "-T", in("script"), path, in("externs.o"), "-o", in("linked")},
	} {
		if output, err := exec.Command(testenv.Need(t, command[0]), command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	}
	data, err := os.ReadFile(in("linked"))
	if err != nil {
		t.Fatal(err)
	}
	linked, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range m.Sections {
		if s.Kind != Metadata && len(s.Data) > 0 {
			if want, _ := linked.Section(s.Name).Data(); !bytes.HasPrefix(want, s.Data) { // lld may pad
				t.Errorf("%s:\ngot  %x\nwant %x", s.Name, s.Data, want)
			}
		}
	}
}

func TestObjectGOT(t *testing.T) {
	m := load(t, fixture(t, "x64-pic.o"), Options{})
	exported := symbol(t, m, "exported")
	var reached []string
	for addr := exported.Addr; addr < exported.Addr+exported.Size; addr++ {
		// Any four bytes may be an offset from the next instruction.
		slot := addr + 4 + readerAt(m.Bytes(addr), 0).signed(4)
		if s := m.Section(slot); s == nil || s.Kind != Slots {
			continue
		}
		if i := m.ImportAt(slot); i != nil {
			reached = append(reached, i.Name)
		} else if target, _ := m.PointerAt(slot); target == symbol(t, m, "zeroed").Addr {
			reached = append(reached, "zeroed")
		}
	}
	if slices.Sort(reached); !slices.Equal(reached, []string{"library_data", "zeroed"}) {
		t.Errorf("the code reaches the slots of %v", reached)
	}
}

func TestLibraryWithoutPIC(t *testing.T) {
	m := load(t, special(t, "x86-nopic.so"), Options{})
	refers := func(from string, to uint64, relative bool) bool {
		s := symbol(t, m, from)
		for at := s.Addr; at < s.Addr+s.Size; at++ {
			value, _ := m.Uint(at, 4)
			if relative {
				value += at + 4
			}
			if uint32(value) == uint32(to) {
				return true
			}
		}
		return false
	}
	call := imported(t, m, "library_call").Slot
	wantKind(t, m, "library_call", call, Extern)
	if !refers("exported", call, true) || !refers("start", symbol(t, m, "exported").Addr, true) {
		t.Error("a call is not linked")
	}
	if !refers("exported", imported(t, m, "library_data").Slot+8, false) || !refers("twice", symbol(t, m, "counter").Addr, false) {
		t.Error("an access to data is not linked")
	}
}

// TestObjectsOfOtherProcessors builds sample.c as it runs, so that each relocation model costs no fixture.
func TestObjectsOfOtherProcessors(t *testing.T) {
	for _, flags := range []string{
		"mips-linux-gnu -mno-abicalls -G0", "mipsel-linux-gnu -mno-abicalls -G0", "riscv32-linux-gnu -mno-relax",
		"riscv64-linux-gnu -mno-relax -mcmodel=medany", "riscv64-linux-gnu -mno-relax", "armebv7a-linux-gnueabihf -mthumb",
	} {
		t.Run(flags, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "sample.o")
			args := append(strings.Fields("--target="+flags), "-O1", "-fno-pic", "-c", "testdata/sample.c", "-o", path)
			if output, err := exec.Command(testenv.Need(t, "clang"), args...).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			m := load(t, data, Options{})
			if len(m.Warnings) > 0 {
				t.Error(m.Warnings)
			}
			compareWithLinker(t, path, m, strings.Fields(flags)...)
		})
	}
}
