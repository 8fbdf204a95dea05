package static_test

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/testenv"
)

// compile skips the test if the static C library is not installed, except in CI.
func compile(t *testing.T, compiler string, args ...string) {
	t.Helper()
	words := strings.Fields(compiler)
	out, err := exec.Command(testenv.Need(t, words[0]), append(words[1:], args...)...).CombinedOutput()
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s: %v\n%s", compiler, err, out)
	} else if err != nil {
		t.Skipf("%s lacks a package of .ci/packages/static.txt: %s", compiler, out)
	}
}

func symbolsOf(t *testing.T, path string) []elf.Symbol {
	t.Helper()
	file, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }() // only read
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	for i, s := range symbols {
		if file.Machine == elf.EM_ARM && elf.ST_TYPE(s.Info) != elf.STT_OBJECT {
			symbols[i].Value &^= 1
		}
	}
	return symbols
}

// The shipped patterns go stale when a lifter changes much. Then this test fails, and go generate mends it.
func TestShippedLibraries(t *testing.T) {
	for _, c := range []struct{ name, compiler, library string }{
		{"glibc", "gcc", "glibc"},
		{"musl", "musl-gcc", "musl"},
		{"arm64", "clang --target=aarch64-linux-gnu -fuse-ld=lld", "glibc"},
		{"arm", "clang --target=arm-linux-gnueabihf -fuse-ld=lld", "glibc"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
				t.Skip("it needs the compilers of x86-64 Linux")
			}
			dir := t.TempDir()
			object, whole, stripped := filepath.Join(dir, "o.o"), filepath.Join(dir, "whole"), filepath.Join(dir, "stripped")
			compile(t, c.compiler, "-O2", "-w", "-c", "testdata/common.c", "-o", object)
			compile(t, c.compiler, "-static", object, "-lm", "-o", whole)
			compile(t, c.compiler, "-static", "-s", object, "-lm", "-o", stripped)
			p := infer(t, stripped)
			byName := checkNames(t, p, symbolsOf(t, whole), symbolsOf(t, object))
			if got := byName["fopen"]; got == nil || got.Library != c.library {
				t.Errorf("fopen is not from %s", c.library)
			}
			checkCallers(t, p, byName)
			if os.Getenv("CI") == "true" && strings.Contains(fmt.Sprint(p.Warnings), "not Debian 12's build") {
				t.Error("the patterns no longer fit the library that they were made from")
			}
		})
	}
}

var decoration = regexp.MustCompile(`^(x_)?_+|(_part|_resolver)?(_[0-9a-f]{5,})?$|\..*`)

// checkNames compares the names given with a program's symbols, and returns its functions by those.
func checkNames(t *testing.T, p *ctype.Program, symbols, ofObject []elf.Symbol) map[string]*ctype.Function {
	byAddress, byName, isRight := map[uint64]*ctype.Function{}, map[string]*ctype.Function{}, map[*ctype.Function]bool{}
	given := 0
	for _, f := range p.Functions {
		if byAddress[f.Address] = f; f.Library != "" && f.Suggested != nil {
			given++
		}
	}
	for _, s := range symbols {
		f := byAddress[s.Value]
		if f == nil || elf.ST_TYPE(s.Info) == elf.STT_TLS {
			continue
		}
		if byName[s.Name] = f; f.Library == "" || f.Suggested == nil {
			continue
		}
		if decoration.ReplaceAllString(s.Name, "") == decoration.ReplaceAllString(f.Suggested.Name, "") {
			isRight[f] = true
		} else if strings.HasPrefix(s.Name, "own_") {
			t.Errorf("%s is taken for %s", s.Name, f.Suggested.Name)
		}
	}
	called := slices.DeleteFunc(ofObject, func(s elf.Symbol) bool { return s.Section != elf.SHN_UNDEF || byName[s.Name] == nil })
	var missed []string
	for _, s := range called {
		if !isRight[byName[s.Name]] {
			missed = append(missed, s.Name)
		}
	}
	// The bounds leave room for a system whose libraries are not Debian's.
	if len(called) < 80 || 100*len(missed) > 15*len(called) || 100*len(isRight) < 97*given {
		t.Errorf("%d of %d names are right; of %d functions called, %v are not named", len(isRight), given, len(called), missed)
	}
	return byName
}

// checkCallers wants what a dynamic build gives.
func checkCallers(t *testing.T, p *ctype.Program, byName map[string]*ctype.Function) {
	names := cname.Assign(p)
	for name, want := range map[string]string{
		"main":        `^int main\(\w+ argc, .*\*argv\)$`,
		"own_point":   `^struct \w+ \*\w+\(int \w+, (const )?(struct \w+|void) \*\w+\)$`,
		"own_open":    `^struct \w+ \*\w+\(const char \*\w+\)$`,
		"own_streams": `\(FILE \*\w+, char \*\w+, `,
		"fprintf":     `^int \w+\(FILE \*\w+, const char \*\w+, \.\.\.\)$`,
	} {
		if byName[name] == nil {
			t.Errorf("%s was not found", name)
		} else if got := names.Prototype(byName[name]); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s is %s", name, got)
		}
	}
}

func TestBoundsWithoutUnwindTables(t *testing.T) {
	functions := infer(t, "testdata/bin/bounds").Functions
	var offsets []uint64
	for _, f := range functions {
		offsets = append(offsets, f.Address-functions[0].Address)
	}
	if want := []uint64{0, 0x1c, 0x24, 0x2c, 0x3c, 0x44}; !slices.Equal(offsets, want) {
		t.Errorf("the functions are at %#x, want %#x", offsets, want)
	}
}
