// Package ghidra_test runs the script and the DWARF import in headless Ghidra. Ghidra is large
// and slow to start, so the tests run only if RETYPER_GHIDRA is set: see docs/ghidra.md.
package ghidra_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/testenv"
)

const (
	binaries = "../internal/image/testdata/bin/"
	list     = "../testdata/list.so"
	script   = "ApplyRetyperTypes.java"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func infer(t *testing.T, binary, header string) *driver.Result {
	if os.Getenv("RETYPER_GHIDRA") == "" {
		t.Skip("RETYPER_GHIDRA is not set")
	}
	path := filepath.Join(t.TempDir(), "known.h")
	profiles := must([]string{path}, os.WriteFile(path, []byte(header), 0o600))
	return must(driver.Infer(t.Context(), must(os.ReadFile(binary)), driver.Options{Profiles: profiles}))
}

func write(r *driver.Result, format, path string) string {
	var text strings.Builder
	err := must(export.ByName(format)).Write(&text, export.Whole(r, ""))
	return must(path, errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text.String()), 0o600)))
}

func writeJSON(t *testing.T, r *driver.Result) string {
	return write(r, "json", filepath.Join(t.TempDir(), "types.json"))
}

// check imports a binary, runs scripts, and matches patterns with what Ghidra then has.
func check(t *testing.T, binary string, scripts []string, patterns ...string) {
	t.Helper()
	home, ghidra := t.TempDir(), os.Getenv("RETYPER_GHIDRA")
	args := []string{ghidra}
	if strings.HasSuffix(ghidra, ".jar") {
		args = []string{testenv.Need(t, "java"), "-XX:TieredStopAtLevel=1", "-cp", ghidra, "ghidra.JarRun"}
	}
	// Ghidra takes a folder within a folder of scripts for a Java package.
	helpers := filepath.Join(home, "scripts")
	path := must(must(os.Getwd())+";"+helpers, os.CopyFS(helpers, os.DirFS("testdata")))
	args = append(append(args, home, "project", "-import", binary, "-scriptPath", path), scripts...)
	cmd := exec.Command(args[0], append(args[1:], "-postScript", "Describe.java")...)
	cmd.Env = append(os.Environ(), "JAVA_TOOL_OPTIONS=-Djava.awt.headless=true -Duser.home="+home) // the user's settings stay as they are
	out, err := cmd.CombinedOutput()
	if err != nil || regexp.MustCompile(`SCRIPT ERROR|ERROR ApplyRetyperTypes`).Match(out) {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(`\.java> ` + pattern).Match(out) {
			t.Errorf("no match for %s", pattern)
		}
	}
	if t.Failed() {
		t.Logf("%s", out)
	}
}

const known = `union both { long long n; double d; }; enum mode { A, B }; typedef unsigned short port;
	struct item { char tag; struct item *next; union both u[2]; enum mode m; unsigned a:1, b:2; port p; int (*each)(struct item *); };
	int twice(struct item *first, double scale, ...);`

func TestScriptKeepsTheUsersWork(t *testing.T) {
	json := writeJSON(t, infer(t, binaries+"x64.so", known))
	check(t, binaries+"x64.so", []string{"-postScript", script, json, "-postScript", "Edit.java", "-postScript", script, json},
		`functions: 5 applied, 0 left alone, 0 failed`, `functions: 4 applied, 1 left alone, 0 failed`,
		`function int .*twice\(mine \* first, double scale, \.\.\.\) in \[RDI:8, XMM0_Qa:8\]`,
		`function short .*exported\(`, `data counter float`, `data zeroed \w+\[`,
		`record mine 48; 0 char my_tag; 8 mine \* next; 16 both\[2\] u; 32 mode m; 36 uint:1 a; 36 uint:2 b; 38 port p; 40 \w+ \* each`)
}

func TestScriptReachesTheDecompiler(t *testing.T) {
	check(t, list, []string{"-postScript", script, writeJSON(t, infer(t, list, "int unused;"))},
		`function double .*half\(double a1\)`, `code .*->next_0.*close\(\w+->fd_8\)`)
}

func TestScriptAppliesNamesEnumsAndLocals(t *testing.T) {
	const names = "../internal/name/testdata/gcc-x86-64.so"
	json := writeJSON(t, infer(t, names, "int unused;"))
	check(t, names, []string{"-postScript", script, json, "-postScript", script, json, "-postScript", "Count.java"},
		`function int .*retry_later\(conn \* c, int delay\)`, `record conn 40; 0 int retries_0;.* 20 state state_14;`, `data hard_limit_\w+ int`,
		`code .*case STATE_READY`, `code .*char line_\w+ \[64\].*= va_rsi`, `count: \d+ functions, \d+ casts, 0 unset`)
}

func TestScriptOnThumb(t *testing.T) {
	r := infer(t, binaries+"thumb.so", "int twice(int a, long long b, float c, int d);")
	check(t, binaries+"thumb.so", []string{"-noanalysis", "-postScript", script, writeJSON(t, r)},
		`function int .*twice\(int a, longlong b, float c, int d\) in \[r0:4, r3:4,r2:4, s0:4, Stack\[0x0\]:4\]`)
}

func TestScriptOnPE(t *testing.T) {
	r := infer(t, binaries+"x86.exe", known+"int __attribute__((stdcall)) decorated(int x); int start(int own);")
	for _, f := range r.Types.Functions {
		if f.Name == "start" {
			f.Type.Params[0].Location = "eax" // as gcc passes it to a static function
		}
	}
	json := writeJSON(t, r)
	check(t, binaries+"x86.exe", []string{"-postScript", script, json, "-postScript", "Edit.java", "-postScript", script, json},
		`function int __stdcall \S+\(int x\) in \[Stack\[0x4\]:4\]`, `function int __cdecl \S+\(int own\) in \[EAX:4\]`,
		`function int __cdecl \S+\(mine \* first`, `functions: \d+ applied, 1 left alone, 0 failed`)
}

func TestDWARF(t *testing.T) {
	r, dir := infer(t, list, "int unused;"), t.TempDir()
	write(r, "dwarf", filepath.Join(dir, fmt.Sprintf(".build-id/%x/%x.debug", r.Image.BuildID[:1], r.Image.BuildID[1:])))
	t.Setenv("DWARF_EXTERNAL_DEBUG_FILES", dir)
	check(t, list, []string{"-preScript", "DWARFSetExternalDebugFilesLocationPrescript.java"},
		`function double .*half\(double a1\)`, `function int .*close_last\(\w+ \* a1\)`, `code .*->fd_8`)
}
