package main

import (
	"os"
	"strings"
	"testing"
)

func TestProfileCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("include", 0o777); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"include/box.h": "struct box { char c; T *p; };",
		"api.h":         "#include <box.h>\n#include <stddef.h>\nbroken here;\nint __stdcall open_box(struct box *b);",
	} {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	const api = "profile api.h -Iinclude -D T=int "
	for _, c := range []struct {
		line          string
		code          int
		want, wantNot string
	}{
		{api, exitResult, "int open_box(struct box *b);", "ptrdiff_t"},
		{api, exitResult, `api.h:3:1: skipped a declaration: unknown type "broken"`, "box.h"},
		{api + "--all", exitResult, "ptrdiff_t", "stdcall"},
		{api + "-f ftdb", exitResult, `"R::box:128;"`, "/*"},
		{api + "--target x86-32-windows -o types.sdb.txt", exitResult, "1 function,", "open_box"},
		{"profile types.sdb.txt --format json", exitResult, "stdcall", "warning:"},
		{"profile types.sdb.txt --target arm64", exitNoResult, "its layouts are for 4-byte pointers", "open_box"},
		{"profile -", exitResult, "long from_stdin(void);", "warning"},
		{"profile missing.h", exitNoResult, "missing.h: ", "Generated"},
		{"profile include", exitNoResult, "include: the folder has neither", "Generated"},
		{"profile", exitUsage, "missing FILE", "Generated"},
		{api + "-o api.h", exitUsage, "would overwrite an input", "Generated"},
		{api + "-f html", exitUsage, "want c, json, sdb or ftdb", "Generated"},
		{api + "--target sparc", exitUsage, `unknown target "sparc"`, "Generated"},
	} {
		var stdout, stderr strings.Builder
		code := run(t.Context(), strings.Fields(c.line), strings.NewReader("long from_stdin(void);"), &stdout, &stderr)
		if out := stdout.String() + stderr.String(); code != c.code || !strings.Contains(out, c.want) || strings.Contains(out, c.wantNot) {
			t.Errorf("%s: want exit %d with %q and without %q; got %d:\n%s", c.line, c.code, c.want, c.wantNot, code, out)
		}
	}
}
