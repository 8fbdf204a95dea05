package load_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/ftdb"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/format/sdb"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/testenv"
)

var writers = map[string]func(io.Writer, *ctype.Program) error{
	"sdb": sdb.Write, "ftdb": ftdb.Write, "json": json.Write,
	"c": func(w io.Writer, p *ctype.Program) error { return csource.Write(w, p, csource.WriteOptions{}) },
}

// loadTexts loads texts as files named 0, 1 and so on. An empty target leaves it to them.
func loadTexts(target string, texts ...string) (*profile.Profile, error) {
	opts := load.Options{Verbatim: true, Prune: true, ReadFile: func(path string) ([]byte, error) { return []byte(texts[path[0]-'0']), nil }}
	opts.Target, _ = abi.ParseTarget(target)
	return load.Load(strings.Fields("0 1 2 3")[:len(texts)], opts)
}

func mustLoad(t testing.TB, target string, texts ...string) *profile.Profile {
	t.Helper()
	p, err := loadTexts(target, texts...)
	if err != nil {
		t.Fatal(err)
	} else if p.Declared().Warnings != nil {
		t.Fatal(p.Declared().Warnings)
	}
	return p
}

func write(t testing.TB, format string, p *ctype.Program) string {
	t.Helper()
	var b bytes.Buffer
	if err := writers[format](&b, p); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func shapes(t testing.TB) string {
	data, err := os.ReadFile("testdata/shapes.h")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// facts lists a program's prototypes and layouts in an order of their own.
func facts(p *ctype.Program) []string {
	names := cname.Assign(p)
	var list []string
	for _, f := range p.Functions {
		list = append(list, fmt.Sprint(names.Prototype(f), f.Convention, f.NoReturn, f.Address))
	}
	for _, t := range cname.Reachable(p) {
		if t.Name != "" || t.IsRecord() || t.Kind == ctype.Enum {
			list = append(list, fmt.Sprint(link.Name(t), t.Size, t.Enumerators))
		}
		for _, f := range t.Fields {
			list = append(list, fmt.Sprintf("%s.%s: %s of %d bytes at bit %d, %d bits", t.Name, f.Name, f.Type.Kind, f.Type.Size,
				8*f.Offset+int64(f.BitOffset), f.BitSize))
		}
	}
	slices.Sort(list)
	return list
}

func compare(t *testing.T, got, want []string) {
	t.Helper()
	for _, fact := range want {
		if _, ok := slices.BinarySearch(got, fact); !ok {
			t.Errorf("lost: %s", fact)
		}
	}
	for _, fact := range got {
		if _, ok := slices.BinarySearch(want, fact); !ok {
			t.Errorf("made up: %s", fact)
		}
	}
}

func TestRoundTripsKeepLayoutsAndPrototypes(t *testing.T) {
	for _, target := range []string{"x86-64", "x86-32-windows", "arm"} {
		for _, format := range []string{"sdb", "ftdb", "json"} {
			t.Run(target+" "+format, func(t *testing.T) {
				original := mustLoad(t, target, shapes(t)).Declared()
				again := mustLoad(t, "", write(t, format, original)).Declared()
				if again.Target != original.Target {
					t.Errorf("the target became %v", again.Target)
				}
				got, want := facts(again), facts(original)
				if format == "json" && original.Target.PointerSize == 4 { // it keeps an integer's size, not its spelling
					want[slices.Index(want, "pair divide(long n, long by)false 0")] = "pair divide(int n, int by)false 0"
				}
				compare(t, got, want)
			})
		}
	}
}

func TestRegeneratedHeadersCompileToTheSameLayouts(t *testing.T) {
	original := mustLoad(t, "x86-64", shapes(t)).Declared()
	var asserts string
	for _, record := range original.Types {
		for _, f := range record.Fields {
			if f.Name != "" && f.BitSize == 0 {
				asserts += fmt.Sprintf("_Static_assert(__builtin_offsetof(%s, %s) == %d && sizeof(%[1]s) == %[4]d, \"\");\n",
					link.Name(record), f.Name, f.Offset, record.Size)
			}
		}
	}
	for _, format := range []string{"sdb", "ftdb"} {
		again := mustLoad(t, "", write(t, format, original)).Declared()
		clang := exec.Command(testenv.Need(t, "clang"), "--target=x86_64-linux-gnu", "-std=c11", "-fsyntax-only", "-xc", "-")
		clang.Stdin = strings.NewReader(write(t, "c", again) + asserts)
		if out, err := clang.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", format, err, out)
		}
	}
}

func TestTextIsReadAsPeopleSaveIt(t *testing.T) {
	original := mustLoad(t, "x86-64", shapes(t)).Declared()
	for _, text := range []string{shapes(t), write(t, "sdb", original), write(t, "ftdb", original)} {
		wide := []byte{0xFF, 0xFE}
		for _, unit := range utf16.Encode([]rune(text)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		for _, variant := range []string{"\uFEFF" + text, string(wide), strings.TrimSpace(strings.ReplaceAll(text, "\n", " \r\n\r\n "))} {
			compare(t, facts(mustLoad(t, "x86-64", variant).Declared()), facts(original))
		}
	}
}

func TestUsersTypesAndTheLibrarysAreOne(t *testing.T) {
	p := mustLoad(t, "x86-64", `struct stat; struct timeval { long seconds, microseconds; }; struct tm { char mine; };
		int f(struct stat *, struct timeval *, struct tm *);`)
	ours := p.Function("f").Type.Params
	for i, c := range []struct {
		function string
		param    int
		same     bool
	}{{"stat", 1, true}, {"gettimeofday", 0, true}, {"mktime", 0, false}} {
		if theirs := p.Function(c.function).Type.Params[c.param].Type.Elem; (theirs == ours[i].Type.Elem) != c.same {
			t.Errorf("%s: sharing its struct is not %v", c.function, c.same)
		}
	}
	if size := ours[0].Type.Elem.Size; size != 144 {
		t.Errorf("struct stat has %d bytes", size)
	}
}

func TestLaterFilesWin(t *testing.T) {
	p := mustLoad(t, "x86-64", "int f(int first); long close(long handle); extern int data_4010;", "int f(int second);")
	if name := p.Function("f").Type.Params[0].Name; name != "second" || len(p.Declared().Functions) != 2 {
		t.Errorf("f takes %s, among %d functions", name, len(p.Declared().Functions))
	}
	if f := p.Function("close"); f.Type.Params[0].Name != "handle" || f.Scheme == nil {
		t.Errorf("close takes %s, with the scheme %v", f.Type.Params[0].Name, f.Scheme)
	}
	if g := p.Global("data_4010"); !g.HasAddress || g.Address != 0x4010 {
		t.Errorf("data_4010 is at %#x", g.Address)
	}
}

func TestARenamedFunctionKeepsItsAddress(t *testing.T) {
	text := write(t, "c", mustLoad(t, "x86-64", "int sub_401000(int);").Declared())
	if f := mustLoad(t, "x86-64", strings.ReplaceAll(text, "sub_401000", "parse")).Function("parse"); f.Address != 0x401000 {
		t.Errorf("parse is at %#x", f.Address)
	}
}

const overlay = `// Pools.
retyper overlay 1
order #Pool #Arena <: #Allocator
alias pool_get_v2 pool_get
function pool_get
    allocates in_1 in_2
    self.in_0 <= #Pool
`

func TestOverlay(t *testing.T) {
	p := mustLoad(t, "x86-64", overlay, "void *pool_get(int pool, long n, long size);")
	if f := p.Function("pool_get_v2"); fmt.Sprint(f.Name, f.Alloc, f.Scheme) != "pool_get_v2[1 2] [self.in_0 ⊑ #Pool]" {
		t.Errorf("got %s %v %v", f.Name, f.Alloc, f.Scheme)
	}
	if !slices.Contains(p.Order(), [2]string{"#Arena", "#Allocator"}) {
		t.Errorf("order %v", p.Order())
	}
	if p, err := loadTexts("x86-64", overlay); err != nil || fmt.Sprint(p.Declared().Warnings) != `[{0 0:5: skipped "pool_get": no profile declares it}]` {
		t.Errorf("with no declaration: %v", err)
	}
}

func TestRefusals(t *testing.T) {
	const start = "retyper overlay 1\n"
	deep := "typedef int t0;"
	for i := range 1000 {
		deep += fmt.Sprintf("typedef t%d *t%d;", i, i+1)
	}
	for want, texts := range map[string][]string{
		"0: the hierarchy is inconsistent: #A <: #B <: #C <: #A":                        {start + "order #A <: #B\norder #B <: #C\norder #C <: #A"},
		"inconsistent: #FileDescriptor <: #Socket <: #FileDescriptor":                   {start + "order #FileDescriptor <: #Socket"},
		"inconsistent: num32 <: int <: int32 <: num32":                                  {start + "order num32 <: int"},
		"inconsistent: base <: derived <: base":                                         {start + "order base <: derived", "typedef int base; typedef base derived;"},
		`0:2: function "close" has no in_3: it has 1 parameters`:                        {start + "function close\nself.in_3 <: #A"},
		"0:3: expected spans in_POINTER in_N...":                                        {start + "function read\nspans 1 2"},
		"0:2: expected order, alias or function NAME":                                   {start + "noreturn"},
		"0:1: this version reads overlays":                                              {"retyper overlay 2"},
		"0: a type is nested deeper than the limit of 1000":                             {deep},
		"0: the file is empty":                                                          {" \n"},
		"0: not a profile: binary data":                                                 {"\x7fXYZ\x02\x01\x01\x00\x00\x00\x00\x00"},
		"0: it is neither C nor a profile of another kind":                              {"Dear reader,\n"},
		"0: line 2: invalid JSON":                                                       {"{\n]"},
		`0: read as a function/type database, since it has no "format": "types" is not`: {`{"a": 1}`},
		"0: its layouts are for 4-byte pointers, but x86-64 has 8-byte pointers":        {"retyper.target=arm-linux\nx=type\ny=type"},
		`0: no C file that it lists can be read: skipped "main.cpp": it is not C`:       {`[{"file": "main.cpp"}]`},
	} {
		if _, err := loadTexts("x86-64", texts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func writeFiles(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestCompilationDatabase(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"build/compile_commands.json": `[
			{"directory": ".", "file": "../a.c", "command": "cc -I '../my include' \"-DT=unsigned char\" -c ../a.c"},
			{"directory": "..", "file": "b.c", "arguments": ["cc", "-Imy include", "-D", "T=long", "-DGONE", "-UGONE", "-include", "x.h"]}]`,
		"my include/x.h": "struct x { int i; };",
		"a.c":            "#include <x.h>\nT a(struct x *x) { return 0; }",
		"b.c":            "#ifndef GONE\nT b(struct x *x) { return 0; }\n#endif",
	})
	p, err := load.Load([]string{filepath.Join(dir, "build")}, load.Options{})
	if err != nil || p.Declared().Warnings != nil {
		t.Fatal(err, p)
	}
	a, b := p.Function("a").Type, p.Function("b").Type
	if a.Elem.Size != 1 || b.Elem.Size != 8 || a.Params[0].Type.Elem != b.Params[0].Type.Elem || p.Type("struct x").Size != 4 {
		t.Errorf("got %v", facts(p.Declared()))
	}
}

func TestAFolderIsLayeredForTheTarget(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"types.sdb.txt":                "f=func\nfunc.f.args=2\nfunc.f.arg.0=word,a\nfunc.f.arg.1=int,b\nfunc.f.ret=int\nword=type\ntype.word=x\n",
		"types-32.sdb.txt":             "type.word.size=32\n",
		"types-64.sdb.txt":             "type.word.size=64\n",
		"types-windows_base.sdb.txt":   "func.f.args=1\n",
		"types-x86-windows-32.sdb.txt": "func.f.cc=stdcall\n",
	})
	for name, want := range map[string]string{"x86-32-windows": "1 4 stdcall", "x86-64-windows": "1 8 ", "arm": "2 4 "} {
		target, _ := abi.ParseTarget(name)
		p, err := load.Load([]string{dir}, load.Options{Target: target})
		if err != nil {
			t.Fatal(err)
		}
		f := p.Function("f")
		if got := fmt.Sprintf("%d %d %s", len(f.Type.Params), f.Type.Params[0].Type.Size, f.Convention); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

// FuzzLoad covers every reader, and every writer on what they accept.
func FuzzLoad(f *testing.F) {
	f.Add(shapes(f))
	f.Add(overlay)
	f.Add(`[{"directory": "testdata", "file": "shapes.h", "command": "cc -I . '-DA=b c'"}]`)
	small := mustLoad(f, "x86-64", "typedef struct s { struct s *p[2]; union { int b : 2; }; enum e { E } e; } s; s f(s (*)(int), ...);")
	for format := range writers {
		f.Add(strings.NewReplacer("\n ", "", "  ", "").Replace(write(f, format, small.Declared())))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := loadTexts("", text); err == nil {
			for format := range writers {
				write(t, format, p.Declared())
			}
			link.Tidy(p.Declared())
		}
	})
}
