package csource_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/testenv"
)

var triples = map[string]string{
	"x86-64": "x86_64-linux-gnu", "x86-32": "i686-linux-gnu", "arm64": "aarch64-linux-gnu", "arm": "armv7-linux-gnueabihf",
	"armeb": "armebv7-linux-gnueabihf", "mips": "mips-linux-gnu", "riscv32": "riscv32-linux-gnu", "riscv64": "riscv64-linux-gnu",
	"x86-64-windows": "x86_64-w64-mingw32", "x86-32-windows": "i686-w64-mingw32",
	"x86-64-darwin": "x86_64-apple-darwin", "arm64-darwin": "arm64-apple-darwin",
}

// compile runs clang on source for a target, and returns what it prints.
func compile(t *testing.T, name, source string, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.c")
	if err := os.WriteFile(path, []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	flags = append(flags, "--target="+triples[name], "-w", "-ferror-limit=5", path)
	out, err := exec.Command(testenv.Need(t, "clang"), flags...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%.3000s", err, out)
	}
	return string(out)
}

// assertions states the size and alignment of every type of p that C can name, and the offset of
// every field.
func assertions(p *ctype.Program, skip func(name string) bool) (text string, count int) {
	var b strings.Builder
	assert := func(format string, args ...any) {
		fmt.Fprintf(&b, "_Static_assert("+format+", \"\");\n", args...)
		count++
	}
	var fields func(name string, t *ctype.Type, base int64)
	fields = func(name string, t *ctype.Type, base int64) {
		for _, f := range t.Fields {
			if f.BitSize == 0 && f.Name == "" {
				fields(name, f.Type.Underlying(), base+f.Offset)
			} else if f.BitSize == 0 {
				fmt.Fprintf(&b, "#undef %s\n", f.Name)
				assert("__builtin_offsetof(%s, %s) == %d", name, f.Name, base+f.Offset)
			}
		}
	}
	for _, t := range p.Types {
		if name := link.Name(t); name != "" && t.Size > 0 && !skip(t.Name) {
			fmt.Fprintf(&b, "#undef %s\n", t.Name)
			assert("sizeof(%s) == %d", name, t.Size)
			if t.IsRecord() {
				assert("_Alignof(%s) == %d", name, t.Align)
			}
			if t.IsRecord() || t.Kind == ctype.Typedef && t.Elem.Name == "" {
				fields(name, t.Underlying(), 0)
			}
		}
	}
	return b.String(), count
}

func TestSystemHeadersHaveTheCompilersLayouts(t *testing.T) {
	for name := range triples {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			target := targetOf(t, name)
			system := csource.SystemDirs(target)
			if target.OS == "darwin" || name == "armeb" || name == "riscv32" {
				t.Skip("Debian has no headers for it")
			} else if !strings.Contains(strings.Join(system, " "), strings.NewReplacer("armv7", "arm").Replace(triples[name])) {
				if os.Getenv("CI") == "true" {
					t.Fatal("the target's headers are not installed")
				}
				t.Skip("the target's headers are not installed")
			}
			// Our own declarations are left out: clang knows some of them as builtins.
			var source string
			for _, file := range map[string][]string{"linux": {"linux.h", "posix.h"}, "windows": {"windows.h"}}[target.OS] {
				data, err := os.ReadFile("../../profile/generate/headers/" + file)
				if err != nil {
					t.Fatal(err)
				}
				head, _, _ := strings.Cut(string(data), `#include "runtime.h"`)
				source += strings.NewReplacer(`#include "posix.h"`, "", "#define _FORTIFY_SOURCE 2", "").Replace(head)
			}
			programs, err := csource.Read(csource.Options{Target: target, System: system}, csource.Unit{Path: "all.c", Text: source})
			if err != nil {
				t.Fatal(err)
			} else if w := programs[0].Warnings; w != nil {
				t.Fatal(w)
			}
			text, count := assertions(programs[0], func(name string) bool {
				return strings.HasPrefix(name, "__m") || name == "max_align_t" || strings.HasPrefix(name, "__cfloat")
			})
			if t.Log(count, "assertions"); count < 1000 {
				t.Error("too few")
			}
			flags := []string{"-fsyntax-only", "-nostdlibinc"}
			if target.OS == "windows" {
				flags = append(flags, "-fms-extensions") // as MinGW's gcc has by default
			}
			for _, dir := range system {
				flags = append(flags, "-idirafter", dir)
			}
			compile(t, name, source+text, flags...)
		})
	}
}

// randomRecords writes records that mix every feature that bears on layout.
func randomRecords(r *rand.Rand, windows bool) string {
	pick := func(list ...string) string { return list[r.IntN(len(list))] }
	var b strings.Builder
	types := []string{"char", "short", "int", "long", "long long", "double", "long double", "void *", "_Bool", "enum e", "double _Complex"}
	b.WriteString("enum e { E };\n")
	for i := range 300 {
		keyword, pack := pick("struct", "struct", "struct", "union"), pick("", "", "", "1", "2", "4")
		attribute := pick("", "", "", "", "__attribute__((packed))", "__attribute__((aligned(16)))")
		// Compilers for Windows disagree among themselves on bit-fields in these.
		hasBits := !windows || keyword == "struct" && !strings.Contains(attribute, "packed")
		fmt.Fprintf(&b, "#pragma pack(%s)\n%s r%d { char first;", pack, keyword, i)
		for j := range r.IntN(8) {
			integer := r.IntN(4)
			spelling := []string{"unsigned char", "unsigned short", "unsigned", "unsigned long long"}[integer]
			switch n := r.IntN(10); {
			case hasBits && n < 4:
				fmt.Fprintf(&b, " %s m%d : %d;", spelling, j, 1+r.IntN(8<<integer))
			case hasBits && n == 4 && (!windows || pack == ""):
				fmt.Fprintf(&b, " %s : %d;", spelling, r.IntN(2)*r.IntN(8<<integer))
			default:
				fmt.Fprintf(&b, " %s m%d%s %s;", pick(types...), j, pick("", "", "[3]"), pick("", "", "", "", "__attribute__((aligned(8)))"))
			}
		}
		fmt.Fprintf(&b, " } %s;\n", attribute)
		if i < 10 {
			types = append(types, fmt.Sprint(keyword, " r", i))
		}
	}
	return b.String() + "#pragma pack()\n"
}

func TestRandomRecordsHaveTheCompilersLayouts(t *testing.T) {
	for name := range triples {
		t.Run(name, func(t *testing.T) {
			source := randomRecords(rand.New(rand.NewPCG(1, 2)), strings.HasSuffix(name, "windows"))
			p := read(t, name, source)
			if p.Warnings != nil {
				t.Fatal(p.Warnings)
			}
			text, _ := assertions(p, func(string) bool { return false })
			// offsetof cannot see a bit-field, but clang can print where it put each field.
			_, dump, _ := strings.Cut(compile(t, name, source+text, "-fsyntax-only", "-Xclang", "-fdump-record-layouts-simple"), "Type: ")
			places := map[string]string{}
			for record := range strings.SplitSeq(dump, "Type: ") {
				name, rest, _ := strings.Cut(record, "\n")
				_, rest, _ = strings.Cut(rest, "FieldOffsets: [")
				offsets, _, _ := strings.Cut(rest, "]")
				places[name] = " " + offsets + ","
			}
			for _, record := range p.Types {
				rest := places[link.Name(record)]
				for _, f := range record.Fields {
					var found bool
					if _, rest, found = strings.Cut(rest, fmt.Sprintf(" %d,", 8*f.Offset+int64(f.BitOffset))); !found {
						t.Errorf("%s.%s is at bit %d of byte %d; clang has%s", record.Name, f.Name, f.BitOffset, f.Offset, places[link.Name(record)])
						break
					}
				}
			}
		})
	}
}
