package gtirb_test

import (
	"bytes"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	export "github.com/retyper/retyper/internal/export/gtirb"
	"github.com/retyper/retyper/internal/format/gtirb"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/testenv"
)

const (
	binaries = "../../image/testdata/bin/"
	fixture  = "../../format/gtirb/testdata/x64.gtirb" // ddisasm's IR of x64.so
	list     = "../../../testdata/list.so"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func infer(t *testing.T, data []byte, profiles ...string) *driver.Result {
	t.Helper()
	r, err := driver.Infer(t.Context(), data, driver.Options{Profiles: profiles})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func write(r *driver.Result) ([]byte, error) {
	var out bytes.Buffer
	err := export.Write(&out, r.Types, export.Options{Image: r.Image, Input: r.Input, Source: "bad\xffname", Names: cname.Assign(r.Types)})
	return out.Bytes(), err
}

func module(data []byte) *gtirb.Reader {
	m, _, err := gtirb.Parse(data)
	return &gtirb.Reader{Module: must(m, err)}
}

func save(t *testing.T, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	return must(path, os.WriteFile(path, data, 0o600))
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testenv.Need(t, program), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func prototypes(r *driver.Result) map[uint64]string {
	all, names := map[uint64]string{}, cname.Assign(r.Types)
	for _, f := range r.Types.Functions {
		all[f.Address] = names.Prototype(f)
	}
	return all
}

func function(r *driver.Result, name string) *ctype.Function {
	return r.Types.Functions[slices.IndexFunc(r.Types.Functions, func(f *ctype.Function) bool { return f.Name == name })]
}

// sameImage checks that an IR gives what inference needs of the binary.
func sameImage(t *testing.T, got, want *image.Image) {
	t.Helper()
	if got.Target != want.Target || got.Relocatable != want.Relocatable || len(got.Warnings) > 0 {
		t.Errorf("got %v, relocatable %v, warnings %v", got.Target, got.Relocatable, got.Warnings)
	}
	for _, i := range want.Imports {
		if found := got.ImportAt(i.Slot); found == nil || found.Name != i.Name {
			t.Errorf("got %v, want the import %v", found, i)
		}
	}
	for _, p := range want.Pointers {
		if target, _ := got.PointerAt(p.Addr); target != p.Target {
			t.Errorf("got %#x, want the pointer %#x", target, p)
		}
	}
	for _, s := range want.Symbols {
		if s.Exported && s.Func && !slices.ContainsFunc(got.Symbols, func(g image.Symbol) bool { g.Size = s.Size; return g == s }) {
			t.Errorf("no symbol %+v", s)
		}
	}
}

func TestSameResultAsTheBinary(t *testing.T) {
	got, want := infer(t, must(os.ReadFile(fixture))), infer(t, must(os.ReadFile(binaries+"x64.so")))
	sameImage(t, got.Image, want.Image)
	if got, want := prototypes(got), prototypes(want); len(got) == 0 || !maps.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestDdisasm(t *testing.T) {
	for _, name := range []string{"x64-fixed", "x86.so", "arm64.so", "thumb.so", "arm.so", "x64.exe", "x86.exe", "x64.o"} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "out.gtirb")
			run(t, "ddisasm", binaries+name, "--ir", path, "-j1")
			data := must(os.ReadFile(path))
			for name, table := range module(data).Tables {
				if value, err := table.Decode(); err != nil || !bytes.Equal(gtirb.Encode(table.Type, value).Data, table.Data) {
					t.Errorf("%s does not survive: %v", name, err)
				}
			}
			if name == "x64.o" {
				if _, err := image.Load(data, image.Options{}); err == nil || !strings.Contains(err.Error(), "unlinked") {
					t.Errorf("got %v", err)
				}
				return
			}
			got, want := infer(t, data).Image, must(image.Load(must(os.ReadFile(binaries+name)), image.Options{}))
			sameImage(t, got, want)
			if got.SoftFloat != want.SoftFloat || got.GOT != want.GOT || got.Entry != want.Entry || len(got.Unwind) != len(want.Unwind) {
				t.Errorf("got soft float %v, GOT %#x, entry %#x, unwind %v", got.SoftFloat, got.GOT, got.Entry, got.Unwind)
			}
		})
	}
}

func TestNewIRReadsBack(t *testing.T) {
	for _, name := range []string{"x64.so", "x64-fixed", "thumb.so", "x86.exe", "arm64.macho"} {
		t.Run(name, func(t *testing.T) {
			plain := infer(t, must(os.ReadFile(binaries+name)))
			data := must(write(plain))
			if !bytes.Equal(data, must(write(plain))) {
				t.Error("two runs differ")
			}
			again := infer(t, data)
			sameImage(t, again.Image, plain.Image)
			if got, want := len(gtirb.Prototypes.Read(module(data))), len(plain.Types.Functions); got != want {
				t.Errorf("%d prototypes for %d functions", got, want)
			}
			for _, f := range plain.Types.Functions {
				if got := function(again, f.Name); got.Address != f.Address || len(got.Type.Params) != len(f.Type.Params) {
					t.Errorf("got %+v, want %+v", got, f)
				}
			}
		})
	}
}

func TestPrototypesActAsAProfile(t *testing.T) {
	header := save(t, "known.h", []byte(`union both { long n; double d; }; enum mode { A, B }; typedef unsigned short port;
		struct chain { struct chain *next; int fd; enum mode m; union both u; unsigned a:1, b:2; port p[2]; };
		port close_last(struct chain *, float);`))
	first := must(write(infer(t, must(os.ReadFile(list)), header)))
	r := infer(t, first)
	if got, want := cname.Assign(r.Types).Prototype(function(r, "close_last")), "port close_last(struct chain *a1, float a2)"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if fields := function(r, "close_last").Type.Params[0].Type.Elem.Fields; len(fields) != 6 || fields[3].Type.Kind != ctype.Union {
		t.Errorf("got the fields %v", fields)
	}
	for _, name := range []string{gtirb.Types.Name, gtirb.TypeNames.Name, gtirb.Prototypes.Name} {
		if !bytes.Equal(module(must(write(r))).Tables[name].Data, module(first).Tables[name].Data) {
			t.Errorf("a second run changed %s", name)
		}
	}
	r = infer(t, first, save(t, "other.h", []byte("void close_last(void);")))
	if got := function(r, "close_last").Type; len(got.Params) != 0 {
		t.Errorf("the file's prototype beat the profile: %+v", got)
	}
}

func TestKeepsWhatTheFileHas(t *testing.T) {
	data := must(os.ReadFile(fixture))
	m, tables := module(data), map[string]gtirb.AuxData{"private": {Type: "odd", Data: []byte{1, 2}}}
	symbol := func(name string) gtirb.UUID {
		return m.Symbols[slices.IndexFunc(m.Symbols, func(s gtirb.Symbol) bool { return s.Name == name })].Referent
	}
	gtirb.Comments.Write(tables, map[gtirb.Offset]string{{Element: symbol("twice")}: "mine"})
	gtirb.DataTypes.Write(tables, map[gtirb.UUID]string{symbol("counter"): "my_t"})
	data = must(gtirb.Rewrite(data, tables))
	before := module(data).Tables
	m = module(must(write(infer(t, must(write(infer(t, data)))))))
	if got := gtirb.Comments.Read(m)[gtirb.Offset{Element: symbol("twice")}]; !regexp.MustCompile(`^mine\nretyper: .* twice\(.*\)$`).MatchString(got) {
		t.Errorf("the comment is %q", got)
	}
	if got := gtirb.DataTypes.Read(m)[symbol("counter")]; got != "my_t" {
		t.Errorf("the type is %q", got)
	}
	for name, table := range before {
		if name != "comments" && name != "types" && !bytes.Equal(m.Tables[name].Data, table.Data) {
			t.Errorf("%s changed", name)
		}
	}
}

func TestForeignTypeTable(t *testing.T) {
	data := must(write(infer(t, must(os.ReadFile(fixture)))))
	r := infer(t, must(gtirb.Rewrite(data, map[string]gtirb.AuxData{"typeTable": {Type: "mapping<UUID,bool>"}})))
	if !slices.ContainsFunc(r.Types.Warnings, func(w ctype.Warning) bool { return strings.Contains(w.Message, "prototypes are ignored") }) {
		t.Errorf("got the warnings %v", r.Types.Warnings)
	}
	if _, err := write(r); err == nil || !strings.Contains(err.Error(), "typeTable") {
		t.Errorf("got %v", err)
	}
}

func TestPythonReaders(t *testing.T) {
	if exec.Command(testenv.Need(t, "python3"), "-c", "import gtirb, gtirb_types").Run() != nil {
		if os.Getenv("CI") != "true" {
			t.Skip("pip's gtirb and gtirb-types are not installed")
		}
		// It asks for a gtirb that ddisasm cannot live with, so it cannot be in .ci/packages.
		dir := t.TempDir()
		run(t, "python3", "-m", "pip", "install", "--quiet", "--no-deps", "--target", dir, "gtirb-types==0.2.0")
		t.Setenv("PYTHONPATH", dir)
	}
	for _, c := range []struct {
		inputs []string
		want   []string
	}{
		{[]string{list}, []string{`function close_last .text \(\*\w+\[0, 8\]\) IntType4`, `function half .text \(FloatType8\) FloatType8`}},
		{[]string{binaries + "thumb.so"}, []string{`function twice .text \(IntType4\)`}},
		{[]string{fixture, fixture}, []string{`function twice .text \(IntType4\)`, `data counter .*int`, `comment CodeBlock retyper: .* twice\(`}},
	} {
		path := save(t, "typed.gtirb", must(write(infer(t, must(os.ReadFile(c.inputs[0]))))))
		out := run(t, "python3", append([]string{"testdata/describe.py", path}, c.inputs[1:]...)...)
		for _, want := range c.want {
			if !regexp.MustCompile(want).MatchString(out) {
				t.Errorf("%s: no match for %s in:\n%s", c.inputs[0], want, out)
			}
		}
	}
}

func FuzzInferAndWrite(f *testing.F) {
	f.Add(must(os.ReadFile(fixture)))
	for _, path := range []string{list, binaries + "x86.exe", binaries + "thumb.so"} {
		f.Add(must(write(must(driver.Infer(f.Context(), must(os.ReadFile(path)), driver.Options{})))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// The driver recovers from panics, so the loader is called directly first.
		if _, err := image.Load(data, image.Options{}); err != nil || !gtirb.Recognise(data) {
			return
		}
		if r, err := driver.Infer(t.Context(), data, driver.Options{Jobs: 1}); err == nil {
			if out, err := write(r); err == nil {
				module(out)
			}
		}
	})
}
