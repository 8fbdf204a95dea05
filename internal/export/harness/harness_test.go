package harness_test

//go:generate gcc -O2 -shared -fPIC -s -Wl,-z,noseparate-code,-z,norelro -o testdata/planted.so testdata/planted.c
//go:generate gcc -O2 -shared -fPIC -s -Wl,-z,noseparate-code,-z,norelro -o testdata/maze.so testdata/maze.c
//go:generate gcc -O2 -shared -fPIC -s -Wl,-z,noseparate-code,-z,norelro -o testdata/memory.so testdata/memory.c

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export/harness"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/format/ftdb"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func compile(t *testing.T, compiler string, source []byte, args ...string) string {
	t.Helper()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the fixtures are for x86-64 Linux")
	}
	path := write(t, "harness.c", source)
	program := strings.TrimSuffix(path, ".c")
	args = slices.Concat([]string{"-Wall", "-Werror", "-o", program, path}, args)
	if out, err := exec.Command(testenv.Need(t, compiler), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s\n%s", err, out, source)
	}
	return program
}

// fuzz builds a harness with libFuzzer and runs it.
func fuzz(t *testing.T, source []byte, runs string, link ...string) (log string, err error) {
	t.Helper()
	// Under the widest address randomisation, a PIE can land on the heap of clang 14's sanitizer.
	program := compile(t, "clang", source, append(link, "-fsanitize=fuzzer,address", "-no-pie", "-ldl")...)
	c := exec.Command(program, "-seed=1", "-runs="+runs, "-len_control=0", "-verbosity=0", "-artifact_prefix="+t.TempDir()+"/")
	c.Env = append(os.Environ(), "ASAN_OPTIONS=symbolize=0")
	out, err := c.CombinedOutput()
	return string(out), err
}

func library(path string) (*ctype.Program, *harness.Library) {
	data := must(os.ReadFile(path))
	r := must(driver.Infer(context.Background(), data, driver.Options{}))
	return r.Types, &harness.Library{Path: must(filepath.Abs(path)), File: data, Image: r.Image}
}

// unexported finds store, which has no name, as the one function that deliver calls.
func unexported(p *ctype.Program) *ctype.Function {
	return must(subset.FindFunction(p, must(subset.FindFunction(p, "deliver")).Calls[0]))
}

func TestFindsPlantedBugInStrippedLibrary(t *testing.T) {
	p, lib := library("testdata/planted.so")
	source := generate(p, unexported(p).Name, lib).Source
	log, err := fuzz(t, source, "2000000")
	if err == nil || !regexp.MustCompile(`(?s)heap-buffer-overflow.*WRITE of size.*17-byte region`).MatchString(log) {
		t.Errorf("the fuzzer did not find the overflow: %v\n%s", err, log)
	}

	source = generate(p, "checksum", lib).Source
	if log, err := fuzz(t, source, "20000"); err != nil {
		t.Errorf("a sound function crashed: %v\n%s", err, log)
	}
}

func TestRefusesAnotherBuild(t *testing.T) {
	p, lib := library("testdata/planted.so")
	f := unexported(p)
	lib.Path = write(t, "odd \"name\" ??! \\\n.so", lib.File)
	program := compile(t, "gcc", must(harness.Generate(p.Target, f, harness.Options{Library: lib})).Source, "-DFUZZ_MAIN", "-ldl")
	if out, err := exec.Command(program).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	code := lib.Image.Bytes(f.Address)[:16]
	c := exec.Command(program)
	c.Env = append(os.Environ(), "RETYPER_LIBRARY="+write(t, "other.so", bytes.Replace(lib.File, code, make([]byte, len(code)), 1)))
	if out, err := c.CombinedOutput(); err == nil || !strings.Contains(string(out), "not the build") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestArgumentsFromDatabase(t *testing.T) {
	module := compile(t, "clang", must(os.ReadFile("testdata/module.c")), "-c", "-fsanitize=fuzzer-no-link,address")
	var database bytes.Buffer
	declared := must(load.Load([]string{"testdata/module.c"}, load.Options{Verbatim: true, Prune: true})).Declared()
	if err := ftdb.Write(&database, declared); err != nil {
		t.Fatal(err)
	}
	p := must(load.Load([]string{write(t, "module.json", database.Bytes())}, load.Options{})).Declared()
	for _, name := range []string{"buffers", "boxed_length", "words", "height", "draw", "consume", "fuzz_target"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := must(harness.Generate(p.Target, must(subset.FindFunction(p, name)), harness.Options{})).Source
			if bytes.Contains(source, []byte("never_used")) {
				t.Error("the harness has a type that it does not need")
			}
			if log, err := fuzz(t, source, "20000", module); err != nil || !strings.Contains(log, "reached") {
				t.Errorf("%v\n%s", err, log)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	p := must(load.Load([]string{write(t, "api.h", []byte(`
		struct big { char bytes[1 << 27]; };
		struct opaque;
		int huge(struct big *b);
		int wide(int a[1 << 27]);
		int incomplete(struct opaque o);
		int label(void) __asm__("a\n.byte 0");
		int sub_1130(int n);
		int fuzz_read(void);
		int main(void);`))}, load.Options{})).Declared()
	p.Functions = append(p.Functions, p.Imports...)
	for name, want := range map[string]string{
		"huge": "limit", "wide": "limit", "incomplete": "incomplete", "label": "cannot link", "sub_1130": "--profile",
		"main": "of its own", "fuzz_read": "of its own",
	} {
		_, err := harness.Generate(p.Target, must(subset.FindFunction(p, name)), harness.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
	for build, want := range map[string]string{
		"linux-x86-64": "not a shared object", "linux-x86-64-nopie": "not a shared object", "windows-x86-64-msvc": "not exported",
	} {
		p, lib := library("../../idioms/testdata/bin/calls." + build)
		_, err := harness.Generate(p.Target, p.Functions[0], harness.Options{Library: lib})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", build, err, want)
		}
	}
}
