package image

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func TestPE(t *testing.T) {
	for _, name := range []string{"x64.exe", "x86.exe", "arm64.exe"} {
		t.Run(name, func(t *testing.T) {
			m := load(t, fixture(t, name), Options{})
			for name, library := range map[string]string{"library_call": "library.dll", "library_ordinal_5": "library.dll", "delayed": "late.dll"} {
				i := imported(t, m, name)
				if wantKind(t, m, name, i.Slot, Slots); i.Library != library {
					t.Errorf("%s comes from %q", name, i.Library)
				}
			}
			if !symbol(t, m, "decorated").Exported || !slices.Contains(m.Starts, symbol(t, m, "on_thread").Addr) {
				t.Errorf("symbols %+v, starts %x", m.Symbols, m.Starts)
			}
			if m.Target.Arch == archX86 {
				return
			}
			if u := unwindAt(t, m, symbol(t, m, "exported").Addr); u.Fragment || u.End > symbol(t, m, "decorated").Addr {
				t.Errorf("unwind = %+v", u)
			}
		})
	}
}

func TestChainedUnwind(t *testing.T) {
	data := fixture(t, "x64.exe")
	m := load(t, data, Options{})
	pdata := m.Sections[slices.IndexFunc(m.Sections, func(s Section) bool { return s.Name == ".pdata" })]
	m.Bytes(m.Sections[0].Addr + uint64(le.Uint32(pdata.Data[8:])))[0] |= 4 << 3 // the image shares data
	if u := load(t, data, Options{}).Unwind; !u[0].Fragment || u[1].Fragment {
		t.Errorf("unwind = %+v", u)
	}
}

func TestDamagedPE(t *testing.T) {
	data := fixture(t, "x64.exe")
	relocations := int(le.Uint32(data[bytes.Index(data, []byte(".reloc"))+20:]))
	for want, data := range map[string][]byte{
		"truncated":                   data[:relocations],
		"base relocations are damage": patched(data, relocations+4, 0xff, 0xff),
	} {
		m := load(t, data, Options{})
		if imported(t, m, "library_call"); m.Relocatable || len(m.Warnings) == 0 || !strings.Contains(m.Warnings[0].Message, want) {
			t.Errorf("relocatable %v, warnings %v, want %q", m.Relocatable, m.Warnings, want)
		}
	}
}

func TestWindowsNames(t *testing.T) {
	for name, want := range map[string]string{
		"_f@8": "f", "f@8": "f", "@f@12": "f", "f@@16": "f", "_open": "_open", "sha256": "sha256", "@4": "@4",
		"_Z1fi@4": "_Z1fi", "?x@@3HA": "?x@@3HA",
	} {
		if got := undecorate(name); got != want {
			t.Errorf("undecorate(%q) = %q, want %q", name, got, want)
		}
	}
	for ordinal, want := range map[uint64]string{1: "accept", 10: "ioctlsocket", 23: "socket", 24: "ws2_32_ordinal_24", 116: "WSACleanup"} {
		if got := ordinalName("WS2_32.dll", ordinal); got != want {
			t.Errorf("ordinal %d is %q, want %q", ordinal, got, want)
		}
	}
}

func TestUEFIConvertedFromELF(t *testing.T) {
	m := load(t, special(t, "x64.efi"), Options{})
	if !symbol(t, m, "twice").Func || symbol(t, m, "counter").Func {
		t.Errorf("symbols = %+v", m.Symbols)
	}
	wantPointer(t, m, symbol(t, m, "table").Addr, symbol(t, m, "twice").Addr)
}

func TestRefusalListsTheProcessorsOfPE(t *testing.T) {
	data := fixture(t, "x86.exe")
	_, err := Load(patched(data, int(le.Uint32(data[peHeaderPointer:]))+4, 0xc4, 0x01), Options{})
	if err == nil || !strings.HasSuffix(err.Error(), "ARM on Windows (supported in PE files: x86-64, x86-32 and arm64)") {
		t.Errorf("error = %v", err)
	}
}

func TestHybridKeepsOnlyItsOwnCode(t *testing.T) {
	m := load(t, special(t, "hybrid.dll"), Options{})
	wantKind(t, m, "the arm64 function", m.Base+0x1000, Code)
	wantKind(t, m, "the x86-64 function", m.Base+0x1004, Metadata)
	if len(m.Warnings) != 1 || !strings.Contains(m.Warnings[0].Message, "hybrid") {
		t.Errorf("warnings = %v", m.Warnings)
	}
}
