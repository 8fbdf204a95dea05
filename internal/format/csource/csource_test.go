package csource_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/csource"
)

func targetOf(t testing.TB, name string) ctype.Target {
	target, err := abi.ParseTarget(name)
	if err != nil {
		t.Fatal(err)
	}
	return target
}

// read has no system headers, like a machine with no compiler.
func read(t testing.TB, target, source string) *ctype.Program {
	t.Helper()
	programs, err := csource.Read(csource.Options{Target: targetOf(t, target)}, csource.Unit{Path: "a.c", Text: source})
	if err != nil {
		t.Fatal(err)
	}
	return programs[0]
}

func declarations(p *ctype.Program) string {
	names := cname.Assign(p)
	var list []string
	for _, g := range p.Globals {
		list = append(list, names.Declare(g.Type, g.Name))
	}
	for _, f := range p.Functions {
		list = append(list, names.Prototype(f))
	}
	return strings.Join(list, "; ")
}

var examples = [][2]string{
	{"void (*signal(int sig, void handler(int)))(int);", "void (*signal(int sig, void (*handler)(int)))(int)"},
	{"long unsigned int f(char *const argv[], int m[][3], ...);", "unsigned long f(char *const *argv, int (*m)[3], ...)"},
	{"unsigned\u00A0x;", "unsigned int x"},
	{"void f(int n, double a[static n]);", "void f(int n, double *a)"},
	{"typedef int T; int f(T), g(T T); T (x);", "T x; int f(T a1); int g(T T_2)"},
	{"int f(a, b) char *b; { return a; }", "int f(int a, char *b)"},
	{"typedef union { int *p; long *q; } U __attribute__((transparent_union)); void f(U);", "void f(int *a1)"},
	{"int x __attribute__((mode(DI))); __typeof__(x) *y; bool z;", "long x; long *y; _Bool z"},
	{`int a[] = {1, [5] = 2, 3}; char s[] = "a\n" "\x41";`, "int a[7]; char s[4]"},
	{"struct s { char c; struct { int i[4]; }; } v; char a[sizeof v.i], b[(long)&((struct s *)0)->i[1]];", "struct s v; char a[16]; char b[8]"},
	{"enum { A = 1 << 3, B }; char a[B % 5 + (-1 < 0u) + ('\\377' < 0) + (1 ? 2 : 1 / 0)];", "char a[7]"},
	{"#include <stdint.h>\n#include <stddef.h>\nuint64_t f(size_t n);", "uint64_t f(size_t n)"},
	{"#define CAT(a, b) a##b\n#define X(n) CAT(x, n)\n#define N 2\nint X(N), CAT(y, N), CAT(, z), CAT(w,);", "int x2; int yN; int z; int w"},
	{"#define f(x) f(x, int b)\n#define g f\nvoid g(char a);", "void f(char a, int b)"},
	{"#define F(n, ...) void n(int a, ## __VA_ARGS__);\nF(f) F(g, char b, char c)", "void f(int a); void g(int a, char b, char c)"},
	{"#define F(n, ...) void n(int a __VA_OPT__(,) __VA_ARGS__);\nF(f) F(g, char b)", "void f(int a); void g(int a, char b)"},
	{"#define S(x) #x\nchar a[sizeof S(a  \"b\")];", "char a[6]"},
	{"#define D defined(D)\n#if !D\nint a;\n#elif ~0 > 0u && !UNSET\nint b;\n#else\ndon't\n#endif", "int b"},
	{"#if __has_include(<stdbool.h>) && !__has_include(\"no.h\")\nint a\\\nb; // c\n#endif", "int ab"},
}

func TestDeclarations(t *testing.T) {
	for _, c := range examples {
		p := read(t, "x86-64", c[0])
		if got := declarations(p); got != c[1] || p.Warnings != nil {
			t.Errorf("%s\n got %s %v\nwant %s", c[0], got, p.Warnings, c[1])
		}
	}
}

func TestAttributes(t *testing.T) {
	const source = `int __stdcall a(int); __attribute__((fastcall)) void b(int); int __stdcall c(int, ...);
		_Noreturn void d(void); void e(void) __attribute__((__noreturn__)); __declspec(noreturn) void f(void);
		[[noreturn]] void g(void); void h(int (__stdcall *callback)(int)) __attribute__((address(0x401000)));`
	for target, want := range map[string]string{
		"x86-32-windows": "a:stdcall b:fastcall c: d:! e:! f:! g:! h:@401000",
		"x86-64-windows": "a: b: c: d:! e:! f:! g:! h:@401000",
	} {
		var got []string
		for _, f := range read(t, target, source).Functions {
			text := f.Name + ":" + f.Convention
			if f.NoReturn {
				text += "!"
			}
			if f.HasAddress {
				text += fmt.Sprintf("@%x", f.Address)
			}
			got = append(got, text)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", target, got, want)
		}
	}
}

var mistakes = []string{
	"missing_t bad(int);", "int bad(missing_t);", "int bad(missing_t x) { return 1; }", "int bad(int x;",
	"struct bad { missing_t m; int n; } v;", "struct bad { struct bad self; };", "int bad[1 / 0];", "}", "@ '", "class A { public: int x; };",
	"struct bad { int m : 99; };", "int bad(void) {", `#include "missing.h"`, "#error stop", "#if (\n#endif", "#endif",
	`_Static_assert(sizeof(int) == 3, "");`, "char bad[1ULL << 62];",
	"int " + strings.Repeat("(", 1000) + "bad" + strings.Repeat(")", 1000) + ";",
	strings.Repeat("struct {", 1000) + "int i;" + strings.Repeat("} m;", 1000),
}

func TestAMistakeCostsOneDeclaration(t *testing.T) {
	for _, mistake := range mistakes {
		p := read(t, "x86-64", "int before(void);\n\n"+mistake+"\n;int after(void);")
		if got := declarations(p); got != "int before(void); int after(void)" {
			t.Errorf("%.50s: kept %s", mistake, got)
		}
		if len(p.Warnings) != 1 || !strings.HasPrefix(p.Warnings[0].Message, "a.c:3:") {
			t.Errorf("%.50s: warnings %v, want one for line 3", mistake, p.Warnings)
		}
	}
}

func TestLimits(t *testing.T) {
	self := filepath.Join(t.TempDir(), "self.h")
	if err := os.WriteFile(self, []byte(`#include "self.h"`), 0o666); err != nil {
		t.Fatal(err)
	}
	doubling := "#define TWICE(x) x##x\n#define T(x) TWICE(x)\n"
	for _, source := range []string{
		`#include "` + filepath.ToSlash(self) + `"`,
		"#define F(x) x\n" + strings.Repeat("F(", 1000) + strings.Repeat(")", 1000),
		doubling + strings.Repeat("T(", 50) + "a" + strings.Repeat(")", 50),
	} {
		_, err := csource.Read(csource.Options{Target: targetOf(t, "arm")}, csource.Unit{Path: "a.c", Text: source})
		if err == nil || !strings.Contains(err.Error(), "the limit of") {
			t.Errorf("%.50s: got %v, want a refusal that names a limit", source, err)
		}
	}
}

func TestBodies(t *testing.T) {
	const head = "struct s { int (*g)(void); }; int g(void), h(void), k(void);\nint f(struct s *s, int (*k)(void)) "
	f := func(body string) *ctype.Function { return read(t, "x86-64", head+body).Functions[3] }
	plain := f("{ return h() + h() + s->g() + k(); }")
	if !slices.Equal(plain.Calls, []string{"h"}) {
		t.Errorf("calls %v, want h", plain.Calls)
	}
	if f("{\n\treturn h ( )+h() /* again */ + s->g() + k(); // done\n}").Source.BodyHash != plain.Source.BodyHash {
		t.Error("white space and comments change the hash")
	}
	if f("{ return h() - h() + s->g() + k(); }").Source.BodyHash == plain.Source.BodyHash {
		t.Error("an operator does not change the hash")
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range examples {
		f.Add(c[0])
	}
	for _, c := range dialectExamples {
		f.Add(c[1])
	}
	for _, mistake := range mistakes {
		f.Add(mistake)
	}
	f.Fuzz(func(t *testing.T, source string) {
		target := targetOf(t, []string{"x86-64", "x86-32-windows"}[len(source)%2])
		if programs, err := csource.Read(csource.Options{Target: target}, csource.Unit{Path: "a.c", Text: source}); err == nil {
			declarations(programs[0])
		}
	})
}
