package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestHarness(t *testing.T) {
	workspace(t)
	const source = "struct unused { int n; };\nstatic int parse(const char *text, ...) { return *text; }\n"
	if err := os.WriteFile("module.c", []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		line           string
		code           int
		stdout, stderr string
	}{
		{"harness list.so close_last", exitResult, "= fuzz_descriptor();", "with 1 argument"},
		{"profile module.c -o module.ftdb", exitResult, "", ""},
		{"harness module.ftdb parse", exitResult, "    parse(text);", "-Dstatic="},
		{"harness - parse", exitResult, "from stdin", "variadic"},
		{"harness list.so close_lost", 1, "", "close_last"},
		{"harness empty f", 1, "", "empty: the file is empty"},
		{"harness cut f", 1, "", "cut: the file is truncated"},
		{"harness absent f", 1, "", "absent: "},
		{"harness list.so", 2, "", "missing FUNCTION"},
		{"harness list.so half -o list.so", 2, "", "overwrite"},
	} {
		code, stdout, stderr := retyper(t.Context(), strings.NewReader(source), c.line)
		if code != c.code || !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) {
			t.Errorf("%s: exit %d\n%s%s", c.line, code, stdout, stderr)
		}
	}
}

// Inference sees memory stored where a struct info * also goes, and finds fields in ctx.
func TestHarnessKeepsDeclaredTypes(t *testing.T) {
	library, err := filepath.Abs("../../internal/export/harness/testdata/memory")
	if err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	args := []string{"harness", library + ".so", "read_memory", "--profile", library + ".h"}
	if code := run(t.Context(), args, strings.NewReader(""), &stdout, &stderr); code != exitResult {
		t.Fatalf("exit %d: %s", code, &stderr)
	}
	for _, want := range []string{"size = fuzz_n;", "FUZZ_SET(memory, fuzz_buffer(fuzz_n, 0));", "FUZZ_SET(c, fuzz_zeros(FUZZ_BYTES));"} {
		if !strings.Contains(stdout.String(), want) {
			t.Errorf("no %s in:\n%s", want, &stdout)
		}
	}
	if !strings.Contains(stderr.String(), "no constructor is evident") {
		t.Errorf("no warning in: %s", &stderr)
	}
}
