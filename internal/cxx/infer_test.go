package cxx_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper"
	"github.com/retyper/retyper/internal/testenv"
)

func infer(t *testing.T, path string, jobs int) *retyper.Result {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	result, err := retyper.Infer(t.Context(), data, &retyper.Options{Jobs: jobs})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func write(t *testing.T, r *retyper.Result, format string) string {
	var out bytes.Buffer
	if err := r.Write(&out, format); err != nil {
		t.Fatal(format, err)
	}
	return out.String()
}

var (
	noise  = regexp.MustCompile(`/\* (0x[0-9a-f]+|\d+ bytes) \*/|/\* guess[^*]*\*/|unsigned char gap_\w+\[\d+\];|\bstruct |__attribute__\(\(thiscall\)\)`)
	number = regexp.MustCompile(`\b(sub|struct|field|base)_[0-9a-f]+`)
)

// plain leaves out of a header what differs between targets: addresses, offsets, padding, and names from their libraries.
func plain(header string) string {
	text := strings.Join(strings.Fields(number.ReplaceAllString(noise.ReplaceAllString(header, ""), "$1")), " ")
	return strings.NewReplacer(" ;", ";", "( *", "(*", "Str_10", "field", "Str_8", "field").Replace(text)
}

// expected lists what the headers of the fixtures that match a pattern must hold.
var expected = map[string][]string{
	"*": {
		"Shape { const Shape_vtable *vptr; int field; const char *field; };",
		"Circle { Shape base; double field; };",
		"Square { Shape base; double field; };", // alike, but not merged
		"Label { Shape base; Printable base;",
		"Printable { const Printable_vtable *vptr;",
		"Shape *shape);", // describe is given all three
	},
	"exported.*": {
		"/* Circle::Circle(int, double) */ void _ZN6CircleC1Eid(Circle *this, int a2, double a3);",
		"_ZNK5Shape8containsEii(const Shape *this, int a2, int a3);", // it reads none of them
		"int _ZN5Shape5twiceEi(int a1);",
		"_ZN8geometry6scaledEdRK5Shape6Colourt(double a1, const Shape *shape,",
		"_ZN8geometry4whenEP2tm(tm *a1);",
		"_Bool _ZN8geometry8positiveIlEEbT_(",
		"void (*destructor)(Shape *); void (*deleting_destructor)(Shape *); double (*area)(const Shape *);", // a pure function
		"void (*rename)(Circle *, const char *);",
	},
	"[eh]*":           {"std__string { char *data; unsigned ", "int find(const std__string *string);"},
	"exported.x86-64": {"*result, const Circle *this);", "Colourt(double a1, const Shape *shape, int a3, unsigned short a4);"},
	"[hm]*": {
		"void sub(Circle *this, ", // its constructor
		"double sub(Square *this);",
		"sub(Shape *this, int a2, int a3);", // from the function that overrides it
		"void sub(Shape *this, const char *a2);",
	},
	"microsoft.*": {"/* Label::`scalar deleting dtor'(unsigned int) */ void *"},
	"hidden.x86-64": {
		"/* Label::~Label() */ void _ZN5LabelD0Ev(Label *this);",
		"_Bool sub(Shape *this, int a2, int a3);",
		"*result, Circle *this);",
		"extern const Label_vtables _ZTV5Label;",
		"Label_vtable slots; long offset_to_top_18; const type_info *type_info_18; Printable_vtable slots_18; };",
	},
	"[eh]*[46]": {"void record(const char *a1, int fd /* #FileDescriptor */);"}, // from its landing pad
}

func eachFixture(t *testing.T, pattern string, test func(t *testing.T, path string)) {
	paths, _ := filepath.Glob(filepath.Join("testdata", "bin", pattern))
	if len(paths) == 0 {
		t.Fatalf("no fixture matches %s", pattern)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path) })
	}
}

func TestHeaders(t *testing.T) {
	for pattern, wants := range expected {
		eachFixture(t, pattern, func(t *testing.T, path string) {
			header := plain(write(t, infer(t, path, 1), "c"))
			for _, want := range wants {
				if !strings.Contains(header, want) {
					t.Errorf("the header lacks %q", want)
				}
			}
			if t.Failed() {
				t.Log(header)
			}
		})
	}
}

func TestImportsHaveSpelledParameters(t *testing.T) {
	eachFixture(t, "hidden.*", func(t *testing.T, path string) {
		constraints := write(t, infer(t, path, 1), "constraints")
		want := `external "?_ZN7library3Log5writeEPKc.*\n  in_0 name=this .*type=class:library::Log\*\n  in_1 .*type="const char\*"\n  in_2 .*type=uint`
		if !regexp.MustCompile(want).MatchString(constraints) {
			t.Errorf("the constraints lack %s", want)
		}
	})
}

func TestHeadersCompile(t *testing.T) {
	clang := testenv.Need(t, "clang")
	eachFixture(t, "*", func(t *testing.T, path string) {
		kind, processor, _ := strings.Cut(filepath.Base(path), ".")
		target := strings.ReplaceAll(processor, "-", "_") + "-linux-gnueabi"
		if kind == "microsoft" {
			target = processor + "-pc-windows-msvc"
		} else if processor != "arm" {
			target = strings.TrimSuffix(target, "eabi")
		}
		command := exec.CommandContext(t.Context(), clang, "--target="+target, "-fsyntax-only", "-Wall", "-Werror", "-xc", "-")
		command.Stdin = strings.NewReader(write(t, infer(t, path, 1), "c"))
		if out, err := command.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	})
}

func TestConstraintsSolveToTheSameTypes(t *testing.T) {
	eachFixture(t, "*", func(t *testing.T, path string) {
		inferred := infer(t, path, 2)
		solved, err := retyper.Solve(t.Context(), []byte(write(t, inferred, "constraints")), nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := plain(write(t, solved, "c")), plain(write(t, inferred, "c")); got != want {
			t.Errorf("solved:\n%s\ninferred:\n%s", got, want)
		}
	})
}

func TestEveryFormatIsDeterministic(t *testing.T) {
	eachFixture(t, "*.x86-64", func(t *testing.T, path string) {
		one, many := infer(t, path, 1), infer(t, path, 4)
		for _, format := range retyper.Formats() {
			if write(t, one, format) != write(t, many, format) {
				t.Errorf("%s depends on the number of jobs", format)
			}
		}
	})
}

func TestBadClassLines(t *testing.T) {
	for text, want := range map[string]string{
		"base A":                        "must come after a class line",
		"class A\nclass A":              "already the name of a class",
		"class A\nbase A":               "must be declared before",
		"class A\nvtable slots 0x10":    "expected a semicolon or an address",
		"class A\nvtable slots; size=8": "at, offset",
	} {
		if _, err := retyper.Solve(t.Context(), []byte(text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

// FuzzSolve checks that lowering survives any hierarchy that text can give.
func FuzzSolve(f *testing.F) {
	const seed = `atom "class:B*" <: ptr
class A
vtable slots 0x10 0x0; at=0x110
class B
base A
base A offset=8
vtable slots 0x20 0x30; at=0x130
vtable slots 0x30; at=0x150 offset=8
global _ZTV1B at=0x120 size=56 storage
function f at=0x10 declared
in_0 name=this type=class:A*
in_1 type="const class:B**"
out type=class:C*
f.in_0.load.σ8@0.load.σ8@8.in_1 ⊑ f.in_1
function g at=0x20 declared
in_0 name=this type=class:B*
"class:B*" ⊑ g.in_0.load.σ8@16
`
	if _, err := retyper.Solve(f.Context(), []byte(seed), nil); err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text string) {
		result, err := retyper.Solve(t.Context(), []byte(text), &retyper.Options{Jobs: 1})
		if err == nil {
			write(t, result, "c")
		} else if strings.Contains(err.Error(), "internal error") {
			t.Error(err)
		}
	})
}

func TestMicrosoftNames(t *testing.T) {
	symbol := regexp.MustCompile(`\*/ ([\w ]+ \**)\w+\(`) // as the header makes it safe
	for _, processor := range []string{"x86_64", "i686", "aarch64"} {
		result := infer(t, "testdata/named/account."+processor, 1)
		header := symbol.ReplaceAllString(plain(write(t, result, "c")), "*/ ${1}f(")
		header = strings.NewReplacer(" __attribute__((stdcall))", "", " __attribute__((fastcall))", "", "long long", "long", "int len)", "int a3)").Replace(header)
		for _, want := range []string{
			"/* Account::Account(char const*, unsigned int) */ void f(Account *this, const char *a2, unsigned int a3);",
			"/* Account::pay(long, bool) */ _Bool f(Account *this, long a2, _Bool a3);",
			"/* Account::move(Point const&) */ void f(Account *this, const Point *point);",
			"/* Account::owner() const */ const char *f(const Account *this);",
			"/* Account::rate(Kind, double) */ double f(int a1, double a2);", // it is static
			"*result, int a3);", // where returns a class, after this
			"/* audit(Account*, float, short) */ void f(Account *account, float a2, short a3);",
			"/* share(int) */ float f(int a1);",
			"Account { const char *field; unsigned int field;",
		} {
			if !strings.Contains(header, want) {
				t.Errorf("%s: the header lacks %q:\n%s", processor, want, header)
			}
		}
		want := `in_0 name=this .*type=class:Log\*\n  in_1 .*type="const char\*"`
		if !regexp.MustCompile(want).MatchString(write(t, result, "constraints")) {
			t.Errorf("%s: the import lacks %s", processor, want)
		}
	}
}
