package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/testenv"
)

const sumSignature = "int32 sum(const struct node* n)" // of testdata/sample.c

func runTool(t *testing.T, program string, args ...string) {
	t.Helper()
	if output, err := exec.Command(testenv.Need(t, program), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

func needLinux(t *testing.T) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the host's compiler must make ELF files")
	}
}

func mustReadTruth(t *testing.T, path string) *result {
	t.Helper()
	truth, err := readTruth(path)
	if err != nil {
		t.Fatal(err)
	}
	return truth
}

// expectSignatures compares the scored functions with a list, in any order.
func expectSignatures(t *testing.T, r *result, want ...string) {
	t.Helper()
	var got []string
	for _, f := range r.Functions {
		var params []string
		for _, p := range f.Params {
			text := r.spell(r.resolve(p.Type)) + " " + p.Name
			if r.resolve(p.Type).Const {
				text = "const " + text
			}
			params = append(params, text)
		}
		if f.Variadic {
			params = append(params, "...")
		}
		got = append(got, r.spell(r.resolve(f.Return))+" "+f.Name+"("+strings.Join(params, ", ")+")")
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestTruth(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the expected frames are those of x86-64 Linux")
	}
	// The offsets are read from each compiler's code: rbp lies at -8.
	for _, test := range []struct {
		compiler, level string
		locals          map[string]int64
	}{
		{"gcc", "-O0", map[string]int64{"total": -12, "digits": -24}},
		{"clang", "-O0", map[string]int64{"total": -20, "digits": -32}},
		{"gcc", "-O2", nil},
	} {
		t.Run(test.compiler+test.level, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "debug")
			runTool(t, test.compiler, test.level, "-g", "-grecord-gcc-switches",
				"-fno-stack-protector", "-fPIC", "-shared", "-o", path, "testdata/sample.c")
			truth := mustReadTruth(t, path)
			sizes := map[string]int64{}
			for _, g := range truth.Globals {
				sizes[g.Name] = truth.resolve(g.Type).Size
			}
			if sizes["head"] != 16 || sizes["table"] != 10 || test.level == "-O0" && sizes["calls"] != 8 {
				t.Errorf("sizes of globals = %v", sizes)
			}
			if len(truth.Functions) != 1 || len(truth.Functions[0].Locals) != len(test.locals) {
				t.Fatalf("functions = %+v", truth.Functions)
			}
			for _, l := range truth.Functions[0].Locals {
				if l.Offset != test.locals[l.Name] {
					t.Errorf("%s is at %d, want %d", l.Name, l.Offset, test.locals[l.Name])
				}
			}
		})
	}
}

func TestOtherProcessors(t *testing.T) {
	testenv.Need(t, "ld.lld")
	for flags, want := range map[string]target{
		"mipsel-linux-gnu":             {"mips", "linux", 4},
		"mips64el-linux-gnuabi64":      {"mips64", "linux", 8},
		"riscv32-linux-gnu -mno-relax": {"riscv32", "linux", 4},
		"riscv64-linux-gnu -mno-relax": {"riscv64", "linux", 8},
		"powerpc64le-linux-gnu":        {"ppc64", "linux", 8},
		// debug/dwarf refuses the indexed strings of clang's DWARF 5 in a small big-endian file.
		"mips-linux-gnu -gdwarf-4":    {"mips", "linux", 4},
		"powerpc-linux-gnu -gdwarf-4": {"ppc", "linux", 4},
	} {
		t.Run(flags, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "debug")
			runTool(t, "clang", append(strings.Fields("--target="+flags), "-O1", "-g", "-fpic", "-c", "-o", path+".o", "testdata/sample.c")...)
			runTool(t, "ld.lld", "-shared", "-Ttext=0x20000", "-Tdata=0x40000", "-o", path, path+".o")
			truth := mustReadTruth(t, path)
			if truth.Target != want {
				t.Errorf("target = %v", truth.Target)
			}
			expectSignatures(t, truth, sumSignature)
			if !truth.starts[0x20000] {
				t.Errorf("no function starts at .text: %v", truth.starts)
			}
			if !slices.ContainsFunc(truth.Globals, func(g global) bool { return g.Name == "table" && g.Address == "0x40000" }) {
				t.Errorf("table does not start .data: %v", truth.Globals)
			}
		})
	}
}

func TestModeBit(t *testing.T) {
	for arch, want := range map[string]uint64{"arm": 0x100, "mips": 0x100, "mips64": 0x100, "x86-32": 0x101} {
		if got := (&object{target: target{Arch: arch}}).codeAddress(0x101); got != want {
			t.Errorf("%s: got %#x, want %#x", arch, got, want)
		}
	}
}

// splitByDWZ builds two libraries in dir, and moves the DWARF that they share to dir/NAME.alt.
// That file records link as its path.
func splitByDWZ(t *testing.T, dir, name, link string, flags ...string) (path string) {
	t.Helper()
	needLinux(t)
	path, other := filepath.Join(dir, name), filepath.Join(dir, "other")
	flags = append(flags, "-gdwarf-4", "-fPIC", "-shared", "-Wl,--build-id", "testdata/sample.c", "-o")
	runTool(t, "gcc", append(flags, path)...)
	runTool(t, "gcc", append(flags, other, "-Dsum=add")...)
	runTool(t, "dwz", "-m", path+".alt", "-M", link, path, other)
	return path
}

func TestSplitDWARF(t *testing.T) {
	path := splitByDWZ(t, t.TempDir(), "debug", "shared")
	o, err := openObject(path)
	if err != nil || o.altDWARF == nil {
		t.Fatalf("dwz moved no entries: %v", err)
	}
	truth := mustReadTruth(t, path)
	expectSignatures(t, truth, sumSignature)
	if got := fieldsOf(t, truth, "node"); !strings.HasPrefix(got, "next@0 value@") {
		t.Errorf("node has %q", got)
	}
	// The entry of a static variable stays in the debug file, and its name moves.
	if !slices.ContainsFunc(truth.Globals, func(g global) bool { return g.Name == "calls" }) {
		t.Errorf("globals = %v", truth.Globals)
	}

	foreign := splitByDWZ(t, t.TempDir(), "debug", "shared", "-Dvalue=weight")
	if err := os.Rename(foreign+".alt", path+".alt"); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{path: "another build ID", foreign: "needs the file"} {
		if _, err := readTruth(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestHiddenParameters(t *testing.T) {
	needLinux(t)
	path := filepath.Join(t.TempDir(), "debug")
	runTool(t, "g++", "-g", "-fPIC", "-shared", "-o", path, "testdata/hidden.cpp")
	expectSignatures(t, mustReadTruth(t, path),
		"void base(struct base* this)",
		"void ~base(struct base* this)", "void ~base(struct base* this)", // the second also deletes
		"void ~derived(struct derived* this)", "void ~derived(struct derived* this)",
		"void derived(struct derived* this, int32 first)",
		"void derived(struct derived* this, void** __vtt_parm, int32 first)") // as the base of another class
}
