package cxx

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

//go:generate bash testdata/build.sh

// explosive continues a name with templates that double at each of 30 levels. The first doubles
// the substitution of that number.
func explosive(name, template string, first int) string {
	for i := range 30 {
		previous := "S" + strings.ToUpper(strconv.FormatInt(int64(first+i), 36)) + "_"
		name += template + "I" + previous + previous + "E"
	}
	return name
}

func TestDemangle(t *testing.T) {
	for symbol, want := range map[string]string{
		"_ZNK5Shape8containsEii": "Shape::contains(int, int) const",
		"_ZNSolsEi":              "std::ostream::operator<<(int)",
		"_Z1fRKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE":           "f(std::string const&)",
		"_Z1fRKNSt3__112basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEEE": "f(std::__1::string const&)",
		"_Z1f1AIiiES_IS0_S0_E": "f(A<int, int>, A<A<int, int>, A<int, int> >)",
		"main":                 "",
		"_Z":                   "",
		"_ZN5Shape":            "",
		explosive("_Z1fIJiiEEv1AIT_T_E", "S0_", 3):                                         "",
		"_ZN1Acv" + strings.Repeat("T_IN1Acv", 40) + "i" + strings.Repeat("EE", 40) + "Ev": "",
		explosive("_Z1f1AIiiE", "S_", 0):                                                   "",
		"_Z1f" + strings.Repeat("P", 1<<20) + "i":                                          "",
	} {
		if got := Demangle(symbol); got != want {
			t.Errorf("%.60s: got %q, want %q", symbol, got, want)
		}
	}
}

func signatures(symbols ...string) map[string]*Signature {
	p := &Program{Hierarchy: NewHierarchy(nil), Signatures: map[string]*Signature{}, scopes: map[string]bool{}}
	p.readSignatures(ctype.Target{PointerSize: 8}, symbols)
	return p.Signatures
}

func TestMembership(t *testing.T) {
	want := map[string]Membership{
		"_Z1fi":           Free,
		"_ZSt1fi":         Free,
		"_ZN1A1fEi":       InClass, // it has a constructor
		"_ZN1AC1Ev":       Instance,
		"_ZN1AnwEm":       Free,
		"_ZN1B1fEP1C":     Scoped,
		"_ZN1C1fEv":       InClass, // it is a parameter of B::f
		"_ZNK1D1fEv":      Instance,
		"_ZN1EIiE1fEv":    InClass,
		"_ZN1n1fEv":       Free, // it holds two classes
		"_ZN1n1XD1Ev":     Instance,
		"_ZN1n1YaSERKS0_": Instance,
	}
	var symbols []string
	for symbol := range want {
		symbols = append(symbols, symbol)
	}
	got := signatures(symbols...)
	for symbol, membership := range want {
		if s := got[symbol]; s == nil || s.Membership != membership {
			t.Errorf("%s: got %+v, want membership %d", Demangle(symbol), s, membership)
		}
	}
	if got := signatures("_ZTV1A", "_ZN1A1xE", "_Z1fi.isra.0"); len(got) != 0 {
		t.Errorf("data and clones have signatures: %v", got)
	}
}

func load(t testing.TB, path string) *image.Image {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	m, err := image.Load(data, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func fixtures(t testing.TB) []string {
	paths, _ := filepath.Glob("testdata/bin/*")
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	return paths
}

func TestClasses(t *testing.T) {
	for _, path := range fixtures(t) {
		m := load(t, path)
		p, destructors := Read(m), 2
		if p.Microsoft {
			destructors = 1
		}
		var got []string
		for i, c := range p.Classes {
			text := fmt.Sprint(c.Name, " ", p.Slots(int32(i)))
			for _, b := range c.Bases {
				text += fmt.Sprintf(" %s@%d", p.Classes[b.Class].Name, b.Offset)
			}
			got = append(got, text)
		}
		slices.Sort(got)
		slots, labelSlots := destructors+4, destructors+4
		if !p.Microsoft {
			labelSlots++ // print is in its first table too
		}
		want := fmt.Sprintf("Circle %d Shape@0; Label %d Shape@0 Printable@%d; Printable 1; Shape %[1]d; Square %[1]d Shape@0", slots, labelSlots, 3*m.Target.PointerSize)
		if got := strings.Join(got, "; "); got != want {
			t.Errorf("%s:\n got %s\nwant %s", path, got, want)
		}
	}
}

func TestCIsNotCxx(t *testing.T) {
	if p := Read(load(t, "../../testdata/list.so")); p != nil {
		t.Errorf("got %+v", p)
	}
}

func TestFoldedFunctionsJoinNoFamily(t *testing.T) {
	table := func(slots ...uint64) []constraint.Table { return []constraint.Table{{Slots: slots}} }
	h := NewHierarchy([]constraint.Class{
		{Name: "A", Tables: table(1, 9)},
		{Name: "B", Bases: []constraint.Base{{Class: 0}}, Tables: table(2, 9, 3)},
		{Name: "C", Bases: []constraint.Base{{Class: 0}}, Tables: table(1, 4, 5)},
		{Name: "D", Tables: table(9)},
	})
	if got := fmt.Sprint(h.Families); got != "[[1 2] [4] [3] [5] []]" {
		t.Errorf("families: %s", got)
	}
	if got := []int32{h.Owner(1), h.Owner(4), h.Owner(9), h.Common(1, 2)}; !slices.Equal(got, []int32{0, 2, None, 0}) {
		t.Errorf("owners and the common base: %v", got)
	}
}

func FuzzName(f *testing.F) {
	f.Add(explosive("_Z1f1AIiiE", "S_", 0))
	for _, s := range load(f, "testdata/bin/exported.x86-64").Symbols {
		f.Add(s.Name)
	}
	f.Fuzz(func(t *testing.T, symbol string) {
		signatures(symbol)
		if text := Demangle(symbol); len(text) > 2<<maxDemangledBits {
			t.Errorf("%d bytes", len(text))
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, path := range fixtures(f) {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := image.Load(data, image.Options{})
		if err != nil {
			return
		}
		if p := Read(m); p != nil {
			for i, c := range p.Classes {
				if slices.ContainsFunc(c.Bases, func(b constraint.Base) bool { return int(b.Class) >= i }) {
					t.Errorf("%s comes before a base", c.Name)
				}
			}
		}
	})
}
