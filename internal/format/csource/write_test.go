package csource

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/testenv"
)

var seeds = flag.Uint64("seeds", 3, "random programs per target")

var linux64 = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}

var targets = map[string]ctype.Target{
	"x86_64-linux-gnu":      linux64,
	"i686-linux-gnu":        {Arch: "x86-32", OS: "linux", PointerSize: 4},
	"aarch64-linux-gnu":     {Arch: "arm64", OS: "linux", PointerSize: 8},
	"armv7-linux-gnueabihf": {Arch: "arm", OS: "linux", PointerSize: 4},
	"x86_64-windows-msvc":   {Arch: "x86-64", OS: "windows", PointerSize: 8},
	"i686-windows-msvc":     {Arch: "x86-32", OS: "windows", PointerSize: 4},
	"arm64-apple-macos":     {Arch: "arm64", OS: "darwin", PointerSize: 8},
	"i686-windows-gnu":      {Arch: "x86-32", OS: "windows", PointerSize: 4},
}

func text(t testing.TB, p *ctype.Program, opts WriteOptions) string {
	t.Helper()
	var b bytes.Buffer
	if err := Write(&b, p, opts); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func compile(t *testing.T, source, compiler string, args ...string) {
	t.Helper()
	cmd := exec.Command(testenv.Need(t, compiler), append(args, "-std=c11", "-fno-builtin", "-w", "-xc", "-")...)
	cmd.Stdin = strings.NewReader(source)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s %v: %v\n%.3000s", compiler, args, err, out)
	}
}

// eachField visits the named fields of the records that have some, with their offsets.
func eachField(p *ctype.Program, visit func(record *ctype.Type, spelt, name string, f ctype.Field)) {
	names := cname.Assign(p)
	var walk func(record, t *ctype.Type, base int64)
	walk = func(record, t *ctype.Type, base int64) {
		for i, f := range t.Fields {
			if f.Offset += base; names.Inline(f.Type) {
				walk(record, f.Type, f.Offset)
			} else {
				visit(record, names.Declare(record, ""), names.Field(t, i), f)
			}
		}
	}
	for _, t := range p.Types {
		walk(t, t, 0)
	}
}

func assertions(p *ctype.Program) string {
	var b strings.Builder
	eachField(p, func(record *ctype.Type, spelt, name string, f ctype.Field) {
		fmt.Fprintf(&b, "_Static_assert(sizeof(%s) == %d, \"\");\n", spelt, record.Size)
		if f.BitSize == 0 {
			fmt.Fprintf(&b, "_Static_assert(__builtin_offsetof(%s, %s) == %d, \"\");\n", spelt, name, f.Offset)
		}
		if f.BitSize == 0 && f.Type.Size > 0 {
			fmt.Fprintf(&b, "_Static_assert(sizeof(((%s *)0)->%s) == %d, \"\");\n", spelt, name, f.Type.Size)
		}
	})
	return b.String()
}

func TestOffsetsOnEveryTarget(t *testing.T) {
	for triple, target := range targets {
		t.Run(triple, func(t *testing.T) {
			for seed := range *seeds {
				p := randomProgram(seed, target)
				source := text(t, p, WriteOptions{Locals: true})
				if source != text(t, p, WriteOptions{Locals: true}) {
					t.Error("two runs differ")
				}
				compile(t, source+assertions(p), "clang", "-fsyntax-only", "-fno-ms-compatibility", "--target="+triple)
				p.Types = p.Types[:1]
				compile(t, text(t, p, WriteOptions{Shallow: true}), "clang", "-fsyntax-only", "-fno-ms-compatibility", "--target="+triple)
				compile(t, source, "gcc", "-fsyntax-only")
			}
		})
	}
}

// A bit-field has no offsetof, so a program sets each one and looks for its bits.
func TestBitPositions(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("runs code for x86-64 Linux")
	}
	p := randomProgram(1, linux64)
	source := text(t, p, WriteOptions{}) + assertions(p) + `
int wrong(unsigned char *p, int size, int first, int count) {
	for (int i = 0; i < 8 * size; i++)
		if ((p[i / 8] >> i % 8 & 1) != (i >= first && i < first + count)) return 1;
	return 0;
}
int check(void) {
`
	eachField(p, func(_ *ctype.Type, spelt, name string, f ctype.Field) {
		if f.BitSize > 0 {
			source += fmt.Sprintf("{ static %s v; v.%s = -1; if (wrong((void *)&v, sizeof v, %d, %d)) return 1; }\n",
				spelt, name, int(f.Offset)*8+f.BitOffset, f.BitSize)
		}
	})
	if !strings.Contains(source, "static") {
		t.Fatal("the program has no bit-field")
	}
	program := filepath.Join(t.TempDir(), "bits")
	for _, layout := range []string{"-mno-ms-bitfields", "-mms-bitfields"} {
		compile(t, source+"return 0; }\n", "gcc", layout, "-Wl,--defsym=main=check", "-o", program)
		if err := exec.Command(program).Run(); err != nil {
			t.Errorf("%s: a bit-field is misplaced: %v", layout, err)
		}
	}
}

func sample(t testing.TB) []byte {
	data, err := os.ReadFile("../json/testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAppearance(t *testing.T) {
	p, err := json.Read(sample(t))
	if err != nil {
		t.Fatal(err)
	}
	want, err := os.ReadFile("testdata/sample.h")
	if got := text(t, p, WriteOptions{Source: "sample", Locals: true, Imports: true}); err != nil || got != string(want) {
		t.Errorf("%v: got\n%s", err, got)
	}
	if got := text(t, p, WriteOptions{}); strings.Contains(got, "close(") || strings.Contains(got, "local_8") {
		t.Errorf("imports or stack variables appear unasked:\n%s", got)
	}
}

func TestDeepNesting(t *testing.T) {
	const depth = 20_000
	inner := unsigned(4)
	for range depth {
		inner = &ctype.Type{Kind: ctype.Struct, Size: 4, Fields: []ctype.Field{{Type: inner}}}
	}
	got := text(t, &ctype.Program{Target: linux64, Types: []*ctype.Type{inner}}, WriteOptions{})
	if n := strings.Count(got, "{"); n != depth || strings.Contains(got, "incomplete") {
		t.Errorf("%d of %d structs are defined in full", n, depth)
	}
}

func FuzzWrite(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := json.Read(data); err == nil && strings.ContainsAny(text(t, p, WriteOptions{Locals: true}), "\x00\x1b") {
			t.Error("control character in the header")
		}
	})
}

func TestGuessesAreMarked(t *testing.T) {
	integer := unsigned(4)
	record := &ctype.Type{Kind: ctype.Struct, Name: "struct_1", Size: 8, Fields: []ctype.Field{
		{Name: "field_0", Type: integer, Confidence: ctype.Medium, Qual: ctype.VolatileQual},
		{Name: "field_4", Offset: 4, Type: integer, Confidence: ctype.Low}}}
	signature := &ctype.Type{Kind: ctype.Func, Elem: integer, Params: []ctype.Param{
		{Name: "a1", Type: integer, Confidence: ctype.High},
		{Name: "a2", Type: integer, Confidence: ctype.Low, Suggested: &ctype.Suggestion{Name: "len"}}}}
	p := &ctype.Program{Target: linux64, Functions: []*ctype.Function{{Name: "f", Type: signature, ReturnConfidence: ctype.Low}},
		Globals: []*ctype.Global{{Name: "sure", Type: record, Confidence: ctype.High}, {Name: "unsure", Type: integer, Confidence: ctype.Low}}}
	got := text(t, p, WriteOptions{Names: cname.AssignSuggested(p)})
	for _, want := range []string{`"guess" marks`, "volatile unsigned int field_0;\n", "field_4; /* guess */",
		"unsigned int len); /* guess: result, len */", " sure;\n", "unsure; /* guess */"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in\n%s", want, got)
		}
	}
}

func TestTheMostUsedComesFirstAndLibraryCodeLast(t *testing.T) {
	record := func(name string) *ctype.Type {
		return &ctype.Type{Kind: ctype.Struct, Name: name, Size: 4, Fields: []ctype.Field{{Name: "field_0", Type: unsigned(4)}}}
	}
	function := func(name, library string, t *ctype.Type) *ctype.Function {
		pointer := &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: t}
		return &ctype.Function{Name: name, Library: library, Type: &ctype.Type{Kind: ctype.Func, Elem: pointer}}
	}
	rare, common := record("struct_1"), record("struct_2")
	got := text(t, &ctype.Program{Target: linux64, Functions: []*ctype.Function{function("start", ctype.CRuntime, rare),
		function("copy", "glibc", rare), function("one", "", rare), function("two", "", common), function("three", "", common)}}, WriteOptions{})
	rest := got
	for _, want := range []string{"struct_2 {", "struct_1 {", "one(", "three(", "Functions of glibc", "copy(", "C runtime", "start("} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is out of order in\n%s", want, got)
		}
	}
}
