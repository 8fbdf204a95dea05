package name_test

//go:generate bash testdata/build.sh

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/testenv"
)

const fixture = "testdata/gcc-x86-64.so"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func infer(t testing.TB, data []byte, o driver.Options) *export.View {
	t.Helper()
	r := must(driver.Infer(t.Context(), data, o))
	if len(r.Types.Warnings) > 0 {
		t.Errorf("warnings: %v", r.Types.Warnings)
	}
	return export.Whole(r, "")
}

func write(v *export.View, format string) string {
	var text strings.Builder
	err := must(export.ByName(format)).Write(&text, v)
	return must(text.String(), err)
}

func expect(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("nothing matches %s", pattern)
		}
	}
	if t.Failed() {
		t.Log(text)
	}
}

// examples gives what the header must show for each kind of evidence, and the builds whose code hides it.
var examples = []struct {
	evidence, want string
	except         []string
}{
	{"__func__ in an assertion", `int retry_later\(.*/\* sub_\w+ \*/`, nil},
	{"__func__ in the program's own assertion", `int check_quota\(.*/\* sub_\w+ \*/`, nil},
	{"a table of functions", `int run_again\(`, nil},
	{"a key that is no name", `int sub_\w+\(int a1\); /\* listed as "quit" \*/`, nil},
	{"a field in an assertion", `int retries_0;`, nil},
	{"a parameter in an assertion", `retry_later\(struct conn \*c, int delay\)`, nil},
	{"the program's own assertion", `conn_shrink\(.*, int amount\)`, nil},
	{"spreading to a caller", `conn_wait\(struct conn \*c, int delay\)`, nil},
	{"a format label", `int port_8;`, nil},
	{"a key", `int window_size_24;`, nil},
	{"a table of settings", `extern int hard_limit_\w+;`, nil},
	{"a setter", `conn_set_timeout\(struct conn \*c, int timeout\)`, nil},
	{"spreading to a field", `int timeout_4;`, nil},
	{"a getter", `int limit_c;`, nil},
	{"a library's parameter", `conn_open\(struct conn \*c, const char \*path\)`, nil},
	{"a file descriptor", `int fd_10;`, nil},
	{"a list", `struct waiter \*next_0;`, nil},
	{"a reference count", `int refcount_8;`, []string{"gcc-x86-64-O0.so", "clang-x86-32.so"}},
	{"a callback", `\(\*callback_\w+\)\(int\);`, nil},
	{"exported functions", `struct conn \{ /\* 40 bytes, struct_\d+ \*/`, nil},
	{"a type name", `struct waiter \{`, nil},
	{"a switch", `enum state \{.*\n +STATE_IDLE = 0,(?s:.*)STATE_FAILED = 5,\n\}`, nil},
	{"an enum that flows", `enum state state_14;(?s:.*)state_name\(enum state state\)`, nil},
	{"an array of names", `LEVEL_FATAL = 3,\n\}(?s:.*)print_level\(enum level level\)`, []string{"clang-x86-32.so"}},
	{"a table of names", `AF_INET6 = 10,(?s:.*)print_family\(enum af `, nil},
	{"a tagged union", `double as_float; /\* when kind_0 is 3 \*/`, []string{"clang-x86-32.so"}},
	{"keywords and junk", `hostile\(int a1, int return_\)`, nil},
}

func TestEachKindOfEvidence(t *testing.T) {
	for _, path := range must(filepath.Glob("testdata/*.so")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			header := write(infer(t, must(os.ReadFile(path)), driver.Options{}), "c")
			for _, e := range examples {
				if regexp.MustCompile(e.want).MatchString(header) == slices.Contains(e.except, filepath.Base(path)) {
					t.Errorf("%s: %s must match in all builds but %v", e.evidence, e.want, e.except)
				}
			}
			if t.Failed() {
				t.Log(header)
			}
		})
	}
}

// TestPlainNamesHaveTheSameTypes checks that suggestions change no plain name, and no type but an int to an enum.
func TestPlainNamesHaveTheSameTypes(t *testing.T) {
	data := must(os.ReadFile(fixture))
	plain, suggested := infer(t, data, driver.Options{PlainNames: true}), infer(t, data, driver.Options{})
	if text := write(plain, "json") + write(plain, "c"); strings.Contains(text, "sugges") || strings.Contains(text, "enum") {
		t.Errorf("plain names have suggestions:\n%s", text)
	}
	for i, f := range plain.Types.Functions {
		g := suggested.Types.Functions[i]
		if f.Name != g.Name || len(f.Type.Params) != len(g.Type.Params) {
			t.Fatalf("%s became %s", f.Name, g.Name)
		}
		for j, p := range f.Type.Params {
			q := g.Type.Params[j]
			isSameKind := p.Type.Kind == q.Type.Kind || p.Type.Kind.String() == "int" && q.Type.Kind.String() == "enum"
			if p.Name != q.Name || !isSameKind || p.Type.Size != q.Type.Size || p.Type.Sign != q.Type.Sign {
				t.Errorf("%s: %+v became %+v", f.Name, p, q)
			}
		}
	}
}

func TestLocalsAreNamed(t *testing.T) {
	v := infer(t, must(os.ReadFile(fixture)), driver.Options{})
	must(0, v.SelectFunction("conn_log"))
	expect(t, write(v, "c"), `char line_\w+\[64\];`)
}

func TestBothNamesAreAccepted(t *testing.T) {
	v := infer(t, must(os.ReadFile(fixture)), driver.Options{})
	if err := v.SelectFunction("retry_later"); err != nil {
		t.Fatal(err)
	}
	f, conn := v.Function, v.Function.Type.Params[0].Type.Elem
	if err := v.SelectFunction(f.Name); err != nil || v.Function != f || !strings.HasPrefix(f.Name, "sub_") {
		t.Errorf("%s: %v", f.Name, err)
	}
	for _, name := range []string{"conn", "struct conn", conn.Name} {
		if err := v.SelectType(name); err != nil || v.Type != conn {
			t.Errorf("%s: %v", name, err)
		}
	}
	var explanation strings.Builder
	if err := v.Explain(&explanation, f); err != nil {
		t.Fatal(err)
	}
	expect(t, explanation.String(), `\nc->retries_0: int`, `retry_later \(`+f.Name+`\) +function name at 0x`,
		`conn.retries_0 \(field_0\) +assertion at 0x\w+: "c->retries < delay"`, `struct conn \(`+conn.Name+`\) +function names`)

	whole := export.Whole(v.Result, "")
	expect(t, write(whole, "r2"), `afn retry_later @`, `\nf `+f.Name+` `, `struct.`+conn.Name+`.retries_0=int`)
	debug := filepath.Join(t.TempDir(), "names.debug")
	must(0, os.WriteFile(debug, []byte(write(whole, "dwarf")), 0o600))
	out := must(exec.Command(testenv.Need(t, "gdb"), "-batch", "-nx", fixture, "-ex", "symbol-file "+debug, "-ex", "break "+f.Name,
		"-ex", "break check_quota", "-ex", "ptype struct "+conn.Name, "-ex", "whatis retry_later", "-ex", "print (enum state)2").CombinedOutput())
	expect(t, string(out), `Breakpoint 1 at`, `Breakpoint 2 at`, `int retries_0;`, `int \(struct conn \*, int\)`, `STATE_READY`)
}

func TestDeclaredNamesWin(t *testing.T) {
	data := must(os.ReadFile(fixture))
	v := infer(t, data, driver.Options{})
	must(0, v.SelectFunction("retry_later"))
	again := func(name, text string) string {
		path := filepath.Join(t.TempDir(), name)
		return write(infer(t, data, driver.Options{Profiles: must([]string{path}, os.WriteFile(path, []byte(text), 0o600))}), "c")
	}
	// The user's struct and function have names that evidence suggests for others.
	header := again("known.h", fmt.Sprintf(`struct waiter { int attempts; int rest[9]; };
		__attribute__((address(%#x))) int check_quota(struct waiter *link, int pause);`, v.Function.Address))
	expect(t, header, `int check_quota\(struct waiter \*link, int pause\);\n`, `int attempts;`, `struct waiter_\d+ \{`, `conn_wait\(.*, int pause\)`)
	if strings.Contains(header, "retry_later") {
		t.Error("a declared function has a suggested name")
	}
	expect(t, again("opaque.h", "typedef struct db db; int conn_run(db *d);"), `struct db \{.*\n.* int retries_0;`)
	edited := strings.Replace(write(export.Whole(v.Result, ""), "json"), `"name":"`+v.Function.Name+`"`, `"name":"mine"`, 1)
	expect(t, again("earlier.json", edited), `int mine\(struct conn \*c, int delay\);\n`, `int retries_0;`, `enum state state_14;`)
}

// TestHostileStringsStayInert puts junk where each name comes from.
func TestHostileStringsStayInert(t *testing.T) {
	gcc := testenv.Need(t, "gcc")
	for _, junk := range []string{"*/#e", "\x1b[2J", "a\"b;", "int", "a1", "sub_0", "conn", "main", "_Bool", "9z"} {
		data := must(os.ReadFile(fixture))
		for _, name := range []string{"retry_later", "retries", "delay", "waiter", "STATE_IDLE", "debug", "AF_INET6", "backlog", "run_again", "hard-limit"} {
			data = bytes.ReplaceAll(data, []byte(name), []byte((junk + "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00")[:len(name)]))
		}
		header := write(infer(t, data, driver.Options{}), "c")
		compile := exec.Command(gcc, "-std=c11", "-Wall", "-Werror", "-Wno-main", "-fsyntax-only", "-fno-builtin", "-xc", "-")
		compile.Stdin = strings.NewReader(header)
		if out, err := compile.CombinedOutput(); err != nil || strings.Contains(header, "\x1b") {
			t.Errorf("%q: %v\n%s", junk, err, out)
		}
	}
}

func TestSameNamesFromConstraintsAndAtAnyJobCount(t *testing.T) {
	data := must(os.ReadFile(fixture))
	one, many := infer(t, data, driver.Options{Jobs: 1}), infer(t, data, driver.Options{Jobs: 4})
	if write(one, "json") != write(many, "json") {
		t.Error("the job count changes the result")
	}
	solved := must(driver.Parse(t.Context(), "printed", write(one, "constraints"), driver.Options{}))
	must(0, solved.Solve(t.Context(), driver.Options{}))
	expect(t, write(export.Whole(solved, ""), "c"), `int retry_later\(struct conn \*c, int delay\)`, `enum state state_14;`, `when kind_0 is 3`)
}

// FuzzClues gives the stage clues that no binary would, as a file of constraints may.
func FuzzClues(f *testing.F) {
	constraints, clues, _ := strings.Cut(write(infer(f, must(os.ReadFile(fixture)), driver.Options{}), "constraints"), "//clue ")
	for line := range strings.Lines("//clue " + clues) {
		f.Add(line)
	}
	f.Add(`//clue {"in":"puts","subject":{"is":"loaded","index":-1},"kind":"assertion","name":"*/"}`)
	f.Add(`//clue {"subject":{"is":"param"},"kind":"enumerators","cases":[{"value":1}]}`)
	f.Fuzz(func(t *testing.T, line string) {
		r, err := driver.Parse(t.Context(), "clues", constraints+"//clue "+strings.TrimPrefix(strings.ReplaceAll(line, "\n", " "), "//clue "), driver.Options{Jobs: 1})
		if err != nil {
			return
		}
		if must(0, r.Solve(t.Context(), driver.Options{Jobs: 1})); len(r.Types.Warnings) > 0 {
			t.Error(r.Types.Warnings)
		}
		write(export.Whole(r, ""), "c")
	})
}
