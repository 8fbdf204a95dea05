package image

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/format/gtirb"
)

func irFixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("../format/gtirb/testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// editedIR returns ddisasm's IR of x64.so after a change.
func editedIR(t *testing.T, edit func(*gtirb.Module)) []byte {
	m, _, err := gtirb.Parse(irFixture(t, "x64.gtirb"))
	if err != nil {
		t.Fatal(err)
	}
	edit(m)
	return gtirb.Marshal(gtirb.UUID{1}, m)
}

func TestGTIRBWithoutELFTables(t *testing.T) {
	m := load(t, editedIR(t, func(m *gtirb.Module) {
		m.Sections = slices.DeleteFunc(m.Sections, func(s gtirb.Section) bool { return named(s.Name, ".dynamic", ".rela", ".eh_frame") })
	}), Options{})
	wantPointer(t, m, symbol(t, m, "greeting").Addr, symbol(t, m, "message").Addr+1)
	wantKind(t, m, "the slot", imported(t, m, "library_call").Slot, Slots)
	if twice := symbol(t, m, "twice"); !slices.Contains(m.Starts, twice.Addr) || twice.Exported || !symbol(t, m, "exported").Exported {
		t.Errorf("got the starts %#x and the symbols %v", m.Starts, m.Symbols)
	}
}

func TestRefusedGTIRB(t *testing.T) {
	for want, edit := range map[string]func(*gtirb.Module){
		"MIPS":       func(m *gtirb.Module) { m.ISA = gtirb.MIPS32 },
		"big-endian": func(m *gtirb.Module) { m.BigEndian = true },
		"unlinked":   func(m *gtirb.Module) { gtirb.BinaryType.Write(m.Tables, gtirb.List{"REL"}) },
		"no code":    func(m *gtirb.Module) { m.Sections = nil },
	} {
		if _, err := Load(editedIR(t, edit), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzGTIRB(f *testing.F) {
	f.Add(irFixture(f, "x64.gtirb"))
	f.Add(irFixture(f, "pe.gtirb"))
	f.Fuzz(func(t *testing.T, data []byte) { checkLoad(t, data, Options{}) })
}
