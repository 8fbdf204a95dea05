package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/testenv"
)

func write(t *testing.T, path, content string) {
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
}

// hostileNames fit in the place of close_last in a string table.
var hostileNames = []string{"while", "half", "close", "struct_1", "__LINE__", "unknown8_t", "\xff\xfe\x80", "*/ @ /*", "a\\",
	"??/", "\x1b]0;x\a", "\u009b2J\u202e", "a\n#error\r", "</script>", "\";!id`id`", "%s%n%!", "0", ""}

// checkText fails unless text is UTF-8 that a terminal shows as it is.
func checkText(t *testing.T, what, text string) {
	t.Helper()
	i := strings.IndexFunc(text, func(r rune) bool { return r != '\n' && r != '\t' && !unicode.IsGraphic(r) })
	if i >= 0 || !utf8.ValidString(text) {
		t.Errorf("%s: unsafe text %.60q", what, text[max(i-20, 0):])
	}
}

// checkOutputs writes each format for a command, and has our own readers take what they can.
func checkOutputs(t *testing.T, command string, haveImage bool) (header string) {
	t.Helper()
	for _, name := range export.Names(haveImage) {
		line := command + " --format " + name
		code, stdout, stderr := retyper(t.Context(), nil, line)
		if checkText(t, line, stderr); code != exitResult {
			t.Fatalf("%s: exit %d: %s", line, code, stderr)
		}
		if format, _ := export.ByName(name); !format.Binary {
			checkText(t, line, stdout)
		}
		reader := ""
		switch name {
		case "c":
			header, reader = stdout, "profile -"
		case "json", "ftdb":
			if reader = "profile -"; !json.Valid([]byte(stdout)) {
				t.Errorf("%s: not JSON", line)
			}
		case "sdb":
			reader = "profile -"
		case "constraints":
			reader = "solve -"
		case "gtirb":
			reader = "infer -"
		case "html":
			if strings.Count(stdout, "</script>") != strings.Count(stdout, "<script") {
				t.Errorf("%s: a name ends a script", line)
			}
		case "r2":
			if strings.ContainsAny(stdout, "!`") {
				t.Errorf("%s: a name reaches radare2's shell", line)
			}
		}
		if reader != "" {
			if code, _, stderr := retyper(t.Context(), strings.NewReader(stdout), reader+" -f json"); code != exitResult {
				t.Errorf("%s, read back: %s", line, stderr)
			}
		}
	}
	return header
}

func TestHostileNames(t *testing.T) {
	binary := workspace(t)
	var constraints strings.Builder
	for i, name := range hostileNames {
		t.Run(fmt.Sprintf("%+q", name), func(t *testing.T) {
			padded := name + strings.Repeat("\x00", len("close_last")-len(name))
			write(t, "named.so", string(bytes.ReplaceAll(binary, []byte("close_last"), []byte(padded))))
			write(t, fmt.Sprint(i, ".h"), checkOutputs(t, "infer named.so --imports", true))
			var result struct{ Functions []struct{ Address string } }
			_, stdout, _ := retyper(t.Context(), nil, "named.so -f json")
			if err := json.Unmarshal([]byte(stdout), &result); err != nil || len(result.Functions) != 2 {
				t.Fatalf("%v: %s", err, stdout)
			}
			address := result.Functions[0].Address
			for line, want := range map[string]int{"explain named.so " + address: exitResult, "explain named.so 0x1": exitNoResult,
				"harness named.so " + address: exitResult} {
				code, stdout, stderr := retyper(t.Context(), nil, line)
				if checkText(t, line, stdout+stderr); code != want {
					t.Errorf("%s: exit %d: %s", line, code, stderr)
				}
			}
		})
	}
	// Constraints can also name parameters, globals and tags, at any length.
	for i, name := range append(hostileNames, strings.Repeat("long", 1<<14)) {
		fmt.Fprintf(&constraints, "atom %[3]q\nglobal %[4]q size=8 storage\nfunction %[2]q\nin_0 name=%[1]q\nin_1 name=%[1]q\n"+
			"%[2]q.in_0 <= %[3]q\n%[2]q.in_1 <= %[4]q.store.σ8@0\n", name, name+fmt.Sprint(i), "#t"+name, "g"+name)
	}
	write(t, "named.txt", constraints.String())
	write(t, "solved.h", checkOutputs(t, "solve named.txt", false))

	// A warning quotes the input.
	write(t, "bad.h", "int f(void);\n#include \"\x1b[2J\xff\"\nint \x1b[2J;\n")
	_, _, stderr := retyper(t.Context(), nil, "list.so --profile bad.h")
	if checkText(t, "warnings", stderr); !strings.Contains(stderr, "[2J") {
		t.Errorf("no warning quotes the name: %s", stderr)
	}
	shell(t, testenv.Need(t, "gcc")+" -std=c11 -fsyntax-only -fno-builtin [0-9]*.h solved.h")
}

// TestRefusalsAreCheap runs each command with 256 MiB of data and 5 seconds of processor time.
func TestRefusalsAreCheap(t *testing.T) {
	binary := workspace(t)
	patched := func(offset int, with string) string {
		return string(binary[:offset]) + with + string(binary[offset+len(with):])
	}
	const segmentCount, firstSegmentSize, sectionCount = 56, 64 + 56 + 40, 60 // offsets in the file
	var pointers, macros strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&pointers, "typedef t%d *t%d;\n", i, i+1)
	}
	for i := range 40 {
		fmt.Fprintf(&macros, "#define M%d M%d M%[2]d\n", i+1, i)
	}
	binary = []byte(patched(sectionCount, "\x00\x00"))
	for _, c := range []struct{ command, input, want string }{
		{"truncate -s 3G in; retyper in", "", "limit of 2 GiB"},
		{"truncate -s 3G in; retyper solve in", "", "limit of 2 GiB"},
		{"truncate -s 3G in; retyper list.so --profile in", "", "limit of 1073741824 bytes"},
		{"truncate -s 1G big.h; retyper profile in", `#include "big.h"`, "limit of 67108864 bytes"},
		{"truncate -s 1M in; retyper in", patched(segmentCount, "\x00\x20"), "limit of 4096 segments"},
		{"retyper in", patched(firstSegmentSize, "\x00\x00\x00\x00\x00\x00\x10"), "bytes in a section"},
		{"retyper solve in", "VAR a" + strings.Repeat(".load", 1e6), "4096 labels, which is the limit"},
		{"retyper solve in", "function f\nf.in_4000000000 <= a", "from 0 to 4095"},
		{"retyper profile in", `#include "in"`, "limit of 256"},
		{"retyper profile in", "int " + strings.Repeat("(", 1e5) + "a" + strings.Repeat(")", 1e5) + ";", "limit of 256"},
		{"retyper profile in", "typedef int t0;\n" + pointers.String(), "limit of 1000"},
		{"retyper profile in", "#define M0 ;\n" + macros.String() + "M40", "the limit of"},
		{"retyper profile in", strings.Repeat(`{"types":[`, 1e5), "exceeded max depth"},
	} {
		write(t, "in", c.input)
		got := shell(t, "ulimit -d 262144 -t 5; "+c.command+" >/dev/null || echo exit $?")
		if !strings.Contains(got, c.want) || strings.Contains(got, "goroutine") {
			t.Errorf("%s on %.30q: got %.300q, want %q", c.command, c.input, got, c.want)
		}
	}
}
