package cname

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/testenv"
)

var (
	linux64 = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}
	i32     = &ctype.Type{Kind: ctype.Int, Size: 4}
	char    = &ctype.Type{Kind: ctype.Char, Size: 1}
)

func pointer(to *ctype.Type, isConst bool) *ctype.Type {
	return &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: to, Const: isConst}
}

func array(of *ctype.Type, count int64) *ctype.Type {
	return &ctype.Type{Kind: ctype.Array, Size: count * of.Size, Elem: of, Count: count}
}

func function(result *ctype.Type, params ...*ctype.Type) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Func, Elem: result}
	for _, p := range params {
		t.Params = append(t.Params, ctype.Param{Type: p})
	}
	return t
}

func TestRealNamesWinOverRepairedOnes(t *testing.T) {
	p := &ctype.Program{Target: linux64}
	for _, name := range []string{"a.b", "a_b", "f", "f", "f_2", "int", "linux", "9", "", "\xff*/", "__linux__", "__cxa_throw"} {
		p.Functions = append(p.Functions, &ctype.Function{Name: name, Address: 0x10, Type: function(void)})
	}
	names := Assign(p)
	var got []string
	for _, f := range p.Functions {
		got = append(got, names.Function(f))
	}
	want := []string{"a_b_2", "a_b", "f", "f_3", "f_2", "int_", "linux_", "_9", "sub_10", "___", "x__linux__", "__cxa_throw"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestScopes(t *testing.T) {
	size := &ctype.Type{Kind: ctype.Typedef, Name: "size_t", Size: 4, Elem: i32}
	tagged := &ctype.Type{Kind: ctype.Typedef, Name: "size_t", Size: 4, Elem: i32, Tags: []string{"Size"}}
	other := &ctype.Type{Kind: ctype.Typedef, Name: "size_t", Size: 1, Elem: char}
	inner := &ctype.Type{Kind: ctype.Union, Size: 4, Fields: []ctype.Field{{Name: "x", Type: i32}}}
	stat := &ctype.Type{Kind: ctype.Struct, Name: "stat", Size: 8,
		Fields: []ctype.Field{{Name: "x", Type: i32}, {Offset: 4, Type: inner}}}
	f := &ctype.Function{Name: "stat", Type: function(void, size, tagged, other, pointer(stat, false)),
		Locals: []ctype.Local{{Name: "a2", Type: i32}}}
	f.Type.Params[0].Name = "size_t"
	names := Assign(&ctype.Program{Target: linux64, Functions: []*ctype.Function{f}})
	want := "void stat(size_t size_t_3, size_t a2 /* #Size */, size_t_2 a3, struct stat *a4)"
	if got := names.Prototype(f); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	got := []string{names.Field(stat, 0), names.Field(stat, 1), names.Field(inner, 0), names.Locals(f)[0]}
	if want := []string{"x", "", "x_2", "a2_2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDeclare(t *testing.T) {
	loop := pointer(nil, false)
	loop.Elem = loop
	names := Assign(&ctype.Program{Target: linux64})
	for want, typ := range map[string]*ctype.Type{
		"const char *const *x":                    pointer(pointer(char, true), true),
		"const int (*x)[4]":                       pointer(array(i32, 4), true),
		"int (*x[2])(char *)":                     array(pointer(function(i32, pointer(char, false)), true), 2),
		"int (*(*x)(void))[]":                     pointer(function(pointer(array(i32, 0), false)), false),
		"int x[3][1]":                             array(array(i32, 0), 3),
		"unknown24_t x":                           {Kind: ctype.Int, Size: 3},
		"unknown64_t x(unknown64_t)":              function(array(i32, 2), void),
		"int x(/* ... */)":                        {Kind: ctype.Func, Elem: i32, Variadic: true},
		"int (__attribute__((stdcall)) *x)(void)": pointer(&ctype.Type{Kind: ctype.Func, Elem: i32, Convention: "stdcall"}, false),
		"void **x":                                loop,
	} {
		if got := names.Declare(typ, "x"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSharedSignaturesDoNotExplode(t *testing.T) {
	typ := i32
	for range 100_000 {
		typ = pointer(function(typ, typ, typ), false)
	}
	names := Assign(&ctype.Program{Target: linux64, Types: []*ctype.Type{typ}})
	if got := names.Declare(typ, "x"); len(got) > 4000 {
		t.Errorf("declaration has %d bytes", len(got))
	}
}

func TestPredefinedMacrosAreAvoided(t *testing.T) {
	commands := [][]string{{testenv.Need(t, "gcc")}}
	for _, target := range []string{"x86_64-linux-gnu", "i686-linux-gnu", "aarch64-linux-gnu", "armv7-linux-gnueabihf",
		"x86_64-windows-gnu", "i686-windows-gnu", "i686-windows-msvc", "arm64-apple-macos", "x86_64-apple-macos"} {
		commands = append(commands, []string{testenv.Need(t, "clang"), "--target=" + target})
	}
	for _, c := range commands {
		out, err := exec.Command(c[0], append(c[1:], "-dM", "-E", "-xc", "-")...).Output()
		if err != nil {
			t.Fatal(c, err)
		}
		for _, m := range regexp.MustCompile(`#define (\w+)`).FindAllStringSubmatch(string(out), -1) {
			if Identifier(m[1]) == m[1] {
				t.Errorf("%v defines %s", c, m[1])
			}
		}
	}
}

func FuzzText(f *testing.F) {
	for _, s := range []string{"", "a*/b", "/*/", "**//", "\x1b[2J", "\xff\u202e\u009b", "while", strings.Repeat("é", 3000)} {
		f.Add(s)
	}
	valid := regexp.MustCompile(`^[A-Za-z_]\w*$`)
	f.Fuzz(func(t *testing.T, s string) {
		if id := Identifier(s); !valid.MatchString(id) || len(id) > MaxLength || reserved(id) {
			t.Errorf("identifier %q", id)
		}
		if c := Comment(s); strings.Contains(c, "*/") || strings.Contains(c, "/*") || strings.ContainsAny(c, "\x00\n\r\x1b\u009b\u202e") {
			t.Errorf("comment %q", c)
		}
	})
}
