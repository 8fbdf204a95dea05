package driver

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/testenv"
)

func TestRecordThatBeginsWithTextKeepsItsPointers(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it needs a compiler that links ELF with a fixed base")
	}
	path := filepath.Join(t.TempDir(), "fixed")
	gcc := exec.CommandContext(t.Context(), testenv.Need(t, "gcc"), "-O2", "-no-pie", "-fno-pie", "-s", "-xc", "-", "-o", path)
	gcc.Stdin = strings.NewReader(`#include <stdio.h>
		int next(int x) { return x + 1; }
		struct { char name[16]; const char *help; int (*run)(int); } command = {"status", "show it", next};
		int main(void) { return printf("%p", (void *)&command); }`)
	if out, err := gcc.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	isRun := func(f ctype.Field) bool {
		return f.Type.Kind == ctype.Pointer && f.Type.Elem.Kind == ctype.Func
	}
	for _, g := range infer(t, path, Options{}).Types.Globals {
		if slices.ContainsFunc(g.Type.Fields, isRun) {
			return
		}
	}
	t.Error("no global has a function pointer among its fields")
}
