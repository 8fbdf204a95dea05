package load_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/btf"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile/load"
)

const debugDir = "../../format/debuginfo/testdata/bin/"

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// declared loads files for a binary. With no binary, it converts them.
func declared(t *testing.T, binary string, paths ...string) *ctype.Program {
	t.Helper()
	opts := load.Options{Verbatim: true}
	if binary != "" {
		m, err := image.Load(contents(t, binary), image.Options{})
		if err != nil {
			t.Fatal(err)
		}
		opts.Image, opts.Target = m, m.Target
	}
	p, err := load.Load(paths, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p.Declared()
}

func saved(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// outline spells a type with its qualifiers, and a record with its members if it is outermost or has no name.
func outline(t *ctype.Type, outermost, typedefs bool) string {
	if t.Kind == ctype.Typedef && !typedefs {
		return outline(t.Elem, outermost, typedefs)
	}
	if t.Kind != ctype.Typedef && t.IsRecord() && !outermost && !typedefs {
		return fmt.Sprint("record of ", t.Size) // a PDB gives an unnamed one the name of its typedef
	}
	text := fmt.Sprint(t.Kind, " ", t.Name, t.Spelling, " ", t.Size, t.Enumerators, t.Variadic)
	if t.Elem != nil {
		text += fmt.Sprintf(" of %d(%s)", t.ElemQual, outline(t.Elem, outermost && t.Kind != ctype.Func, typedefs))
	}
	for _, p := range t.Params {
		text += fmt.Sprintf(" (%s %s)", p.Name, outline(p.Type, false, typedefs))
	}
	for _, f := range t.Fields {
		if outermost || t.Name == "" {
			text += fmt.Sprintf(" {%s@%d.%d:%d %d %s}", f.Name, f.Offset, f.BitOffset, f.BitSize, f.Qual, outline(f.Type, f.Name == "", typedefs))
		}
	}
	return text
}

func outlines(p *ctype.Program, typedefs bool) map[string]string {
	all := map[string]string{}
	for _, f := range p.Functions {
		all[f.Name] = f.Convention + outline(f.Type, true, typedefs)
	}
	for _, g := range p.Globals {
		all[g.Name] = fmt.Sprint(g.Const, outline(g.Type, true, typedefs))
	}
	for _, t := range p.Types {
		if t.Name == "item" || t.Name == "count_t" || t.Name == "visit_fn" {
			all[t.Name] = outline(t, true, typedefs)
		}
	}
	return all
}

func TestDebugInformationEqualsItsSource(t *testing.T) {
	for _, name := range strings.Fields("shop.debug dwarf2.so x86.so shop.o arm64.so mips.o darwin.o dwz.so mingw.dll shop.pdb shop.btf btf.so") {
		p := declared(t, "", debugDir+name)
		text := string(contents(t, debugDir+"../shop.c"))
		if strings.Contains(name, "btf") { // pahole flattens arrays
			text = strings.Replace(text, "[2][3]", "[6]", 1)
		}
		source := mustLoad(t, p.Target.Processor()+"-"+p.Target.OS, text).Declared()
		typedefs := name != "shop.pdb"
		got, want := outlines(p, typedefs), outlines(source, typedefs)
		delete(want, "limits") // compilers disagree on whether the array is const as well as its elements
		if strings.Contains(name, "btf") {
			delete(want, "first_item") // pahole leaves variables out
		} else if !strings.HasPrefix(got["limits"], "truearray  16") {
			t.Errorf("%s: limits is %s", name, got["limits"])
		}
		if len(want) < 8 || p.Warnings != nil {
			t.Errorf("%s: %d declarations, warnings %v", name, len(want), p.Warnings)
		}
		for key := range want {
			if got[key] != want[key] {
				t.Errorf("%s: %s\n got %s\nwant %s", name, key, got[key], want[key])
			}
		}
	}
}

func function(p *ctype.Program, name string) *ctype.Function {
	for _, f := range p.Functions {
		if f.Name == name {
			return f
		}
	}
	return &ctype.Function{}
}

func TestAddressesNeedTheSameBuild(t *testing.T) {
	pdb := string(contents(t, debugDir+"shop.pdb"))
	dll, err := image.Load(contents(t, debugDir+"shop.dll"), image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	otherPDB := saved(t, "other.pdb", strings.ReplaceAll(pdb, string(dll.BuildID[:16]), "another build id"))
	for _, c := range []struct{ binary, debug, warning string }{
		{"shop.so", debugDir + "shop.debug", ""},
		{"shop.dll", debugDir + "shop.pdb", ""},
		{"shop.so", debugDir + "older.so", "older.so: its build id is"},
		{"shop.dll", otherPDB, "so its declarations apply only by name"},
	} {
		p := declared(t, debugDir+c.binary, c.debug)
		m, _ := image.Load(contents(t, debugDir+c.binary), image.Options{})
		f := function(p, "report")
		if c.warning == "" {
			if s := m.SymbolAt(f.Address); s == nil || s.Name != "report" || !function(p, "restock").HasAddress || p.Warnings != nil {
				t.Errorf("%s: report is at %#x; warnings %v", c.debug, f.Address, p.Warnings)
			}
		} else if f.Type == nil || f.HasAddress || !strings.Contains(fmt.Sprint(p.Warnings), c.warning) {
			t.Errorf("%s: report is %+v; warnings %v", c.debug, f, p.Warnings)
		}
	}
}

func TestHeaderOverridesDebugFile(t *testing.T) {
	p := declared(t, debugDir+"shop.so", debugDir+"shop.debug", saved(t, "a.h", "long restock(void *mine);"))
	count := len(slices.DeleteFunc(slices.Clone(p.Functions), func(f *ctype.Function) bool { return f.Name != "restock" }))
	if f := function(p, "restock"); count != 1 || !f.HasAddress || f.Type.Params[0].Name != "mine" {
		t.Errorf("%d declarations, the first %+v", count, f)
	}
}

func TestClassesInDWARF(t *testing.T) {
	p := declared(t, "", debugDir+"classes.so")
	f := function(p, "_ZN4shop10descriptorENS_6HandleERKNS_7DerivedE")
	const want = "(struct shop__Handle *handle, const struct shop__Derived *owner)"
	if got := cname.Assign(p).Prototype(f); !strings.HasSuffix(got, want) {
		t.Fatalf("got %s, want %s", got, want)
	}
	var fields []string
	for _, field := range f.Type.Params[1].Type.Elem.Fields {
		fields = append(fields, fmt.Sprint(field.Name, "@", field.Offset))
	}
	if got := strings.Join(fields, " "); got != "_vptr.Base@0 tag@8 extra@9" {
		t.Errorf("Derived has %s", got)
	}
	if function(p, "_ZN4shop4openEi").Type != nil || !strings.Contains(fmt.Sprint(p.Warnings), "C cannot declare: 1") {
		t.Errorf("a class that is returned in memory is declared, or has no warning: %v", p.Warnings)
	}
}

func TestModuleBTF(t *testing.T) {
	p := declared(t, "", debugDir+"shop.btf", debugDir+"module.btf")
	if got := cname.Assign(p).Prototype(function(p, "order_amount")); got != "count_t order_amount(const struct order *order)" {
		t.Errorf("got %s", got)
	}
}

// Tidying goes by the typedefs that a program lists, so with fewer a module would spell its kernel's structs differently.
func TestModuleBTFListsTheKernelsTypes(t *testing.T) {
	target := ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}
	file, err := btf.Read(contents(t, debugDir+"shop.btf"), contents(t, debugDir+"module.btf"), target)
	if err != nil || !slices.ContainsFunc(file.Program.Types, func(t *ctype.Type) bool { return t.Name == "visit_fn" }) {
		t.Errorf("the kernel's visit_fn is not listed: %v", err)
	}
}

func TestDebugRefusals(t *testing.T) {
	for path, want := range map[string]string{
		debugDir + "module.btf": "name the kernel's file first",
		debugDir + "shop.so":    "neither DWARF nor BTF",
		saved(t, "dwz.so", string(contents(t, debugDir+"dwz.so"))): `part of its DWARF is in "/usr/lib/debug/.dwz/shared.debug"`,
	} {
		if _, err := load.Load([]string{path}, load.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}
