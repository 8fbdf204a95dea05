package ftdb_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/ftdb"
)

var target = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}

// file is a database as another program sees it.
type file struct {
	Sources          []map[string]int
	Funcs, FuncDecls []struct {
		ID, Fid, Nargs, Refcount                int
		Name, Linkage, Location, Hash, Declhash string
		Calls, Types, Fids                      []int
		CallInfo                                []map[string]any `json:"call_info"`
		Callrefs                                [][]any
		Attributes                              []string
	}
	Types []struct {
		ID, Fid, Refcount, Size      int
		Class, Str, Hash, Qualifiers string
		Refs, Decls, Memberoffsets   []int
		Bitfields                    map[string]int
	}
}

func written(t *testing.T, p *ctype.Program) (f file) {
	var out bytes.Buffer
	if err := ftdb.Write(&out, p); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(out.Bytes(), &f); err != nil || bytes.Contains(out.Bytes(), []byte("null")) {
		t.Fatalf("%v, or a null, in %s", err, &out)
	}
	return f
}

func fromC(t *testing.T, sources ...string) file {
	var units []csource.Unit
	for i, source := range sources {
		units = append(units, csource.Unit{Path: fmt.Sprint(i, ".c"), Text: source})
	}
	programs, err := csource.Read(csource.Options{Target: target}, units...)
	if err != nil {
		t.Fatal(err)
	}
	return written(t, link.Merge(target, programs...))
}

func (f file) hashes(ids ...int) string {
	var list []string
	for _, id := range ids {
		list = append(list, f.Types[id].Hash)
	}
	return strings.Join(list, " ")
}

func (f file) find(t *testing.T, hash string) int {
	t.Helper()
	for _, e := range f.Types {
		if e.Hash == hash {
			return e.ID
		}
	}
	t.Fatalf("no type %s", hash)
	return 0
}

func expect(t *testing.T, what string, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("%s: got %v, want %s", what, got, want)
	}
}

func TestStructX(t *testing.T) {
	f := fromC(t, `struct Y { float f; }; struct Z { void (*pf)(struct Y *); };
		struct X { unsigned long z; struct X *_X; struct Y *_Y; struct Z _Z; };
		int foo(struct X *pX) { return 0; }`)
	// The description counts ten, taking the function and the pointer to it as one.
	expect(t, "types", len(f.Types), "11")
	expect(t, "foo", f.hashes(f.Funcs[0].Types...), "B::int:32; P::R::X:256;:64;")
	expect(t, "X", f.hashes(f.Types[f.find(t, "R::X:256;")].Refs...), "B::unsigned long:64; P::R::X:256;:64; P::R::Y:32;:64; R::Z:64;")
}

func TestStructA(t *testing.T) {
	f := fromC(t, "struct A { struct B { int x; }; float y; enum C { u }; long z : 5; };")
	a := f.Types[f.find(t, "R::A:64;")]
	expect(t, "refs", f.hashes(a.Refs...), "R::B:32; B::float:32; E::C:32; B::long:64;")
	expect(t, "the rest", []any{a.Decls, a.Bitfields, a.Memberoffsets}, "[[0 2] map[3:5] [0 32]]")
}

func TestQualifiers(t *testing.T) {
	f := fromC(t, "void f(const volatile char *restrict p, long long *const *q) {}")
	expect(t, "f", f.hashes(f.Funcs[0].Types[1:]...), "P:r:B:cv:char:8;:64; P::P:c:B::long long:64;:64;:64;")
}

func TestTranslationUnits(t *testing.T) {
	const shared = "struct s { int i; }; int b(struct s *), puts(const char *);\n" +
		"static inline __attribute__((always_inline)) int get(void) { return 1; }\n"
	f := fromC(t,
		shared+"static int own(void) { return 1+1; }\nint a(void) { return own() + b(0) + b(0) + get(); }",
		shared+"struct t { char c; }; static int own(void) { return 2; }\n  int b(struct s *s) { return own() + puts(0); }")
	var got []string
	for _, fn := range slices.Concat(f.Funcs, f.FuncDecls) {
		got = append(got, fmt.Sprintln(fn.ID, fn.Name, fn.Linkage, fn.Location, fn.Fids, fn.Refcount, fn.Calls, fn.Attributes))
	}
	expect(t, "functions", strings.Join(got, ""), `0 b external 1.c:4:3 [1] 1 [4 5] []
1 get internal 0.c:2:1 [0 1] 2 [] [always_inline]
2 own internal 0.c:3:1 [0] 1 [] []
3 a external 0.c:4:1 [0] 1 [0 1 2] []
4 own internal 1.c:3:23 [1] 1 [] []
5 puts external 1.c:1:22 [1] 1 [] []
`)
	s, only := f.Types[f.find(t, "R::s:32;")], f.Types[f.find(t, "R::t:8;")]
	expect(t, "files and counts", []any{f.Sources, s.Fid, s.Refcount, only.Fid, only.Refcount}, "[[map[0.c:0] map[1.c:1]] 0 2 1 1]")
}

func TestEachCallIsDescribed(t *testing.T) {
	f := fromC(t, "int a(void), b(void); int f(void) { return a() + b(); }").Funcs[0]
	expect(t, "calls and callrefs", []any{f.Calls, f.Callrefs}, "[[1 2] [[] []]]")
	expect(t, "call_info", f.CallInfo, "[map[args:[] end: expr: loc: ord:0 start:] map[args:[] end: expr: loc: ord:1 start:]]")
}

func TestInferredGapsAreMembers(t *testing.T) {
	field := ctype.Field{Name: "f", Offset: 8, Type: &ctype.Type{Kind: ctype.Unknown, Size: 4}}
	record := &ctype.Type{Kind: ctype.Struct, Name: "s", Size: 24, Fields: []ctype.Field{field}}
	f := written(t, &ctype.Program{Target: target, Types: []*ctype.Type{record}})
	expect(t, "refs", f.hashes(f.Types[0].Refs...), "CA::B::unsigned char:8;:64; B::unsigned int:32; CA::B::unsigned char:8;:96;")
}

// original has no member names and no offsets, and its ids are not indexes.
const original = `{"sources": [{"a.c": 0}],
"funcs": [{"id": 7, "name": "f", "types": [3, 11], "variadic": false, "attributes": ["noreturn"]}],
"types": [
{"id": 1, "class": "record", "str": "A", "size": 64, "union": false, "refs": [2, 3, 5, 6], "decls": [0, 2], "bitfields": {"3": 5}},
{"id": 2, "class": "record", "str": "B", "size": 32, "union": 0, "refs": [4]},
{"id": 3, "class": "builtin", "str": "float", "size": 32},
{"id": 4, "class": "builtin", "str": "int", "size": 32},
{"id": 5, "class": "enum", "str": "C", "size": 32, "refs": [4], "values": [-1]},
{"id": 6, "class": "builtin", "str": "long", "size": 64},
{"id": 10, "class": "record_forward", "str": "A", "qualifiers": "c"},
{"id": 11, "class": "decayed_pointer", "size": 64, "refs": [10]}]}`

func read(text string) (*ctype.Program, error) {
	db, err := ftdb.Parse(text)
	if err != nil {
		return nil, err
	}
	return db.Program(target)
}

func TestReadOriginal(t *testing.T) {
	p, err := read(original)
	if err != nil {
		t.Fatal(err)
	}
	param := p.Functions[0].Type.Params[0].Type
	z := param.Elem.Fields[1]
	bit := 8*z.Offset + int64(z.BitOffset)
	expect(t, "f", []any{p.Functions[0].NoReturn, param.Const, len(param.Elem.Fields), bit, z.BitSize}, "[true true 2 32 5]")

	for edit, want := range map[string]string{
		`"refs": [99]}`: "there is no type with id 99",
		`"refs": [1]}`:  "type 1 contains itself",
	} {
		_, err := read(strings.Replace(original, `"refs": [4]}`, edit, 1))
		expect(t, edit, err, want)
	}
	p, err = read(strings.Replace(original, `"refs": [4]}`, `"refs": [4, 4]}`, 1))
	if err != nil || len(p.Warnings) != 1 || !link.Opaque(p.Types[1]) {
		t.Errorf("a record whose members overrun it is not opaque: %v", err)
	}
}

// undecayed has parameters as CAS writes them:
//
//	int f(const char key[32], char *argv[], va_list ap, int g(int));
const undecayed = `{"funcs": [{"name": "f", "types": [0, 2, 4, 7, 8]}], "types": [
{"id": 0, "class": "builtin", "str": "int", "size": 32},
{"id": 1, "class": "builtin", "str": "char", "size": 8},
{"id": 2, "class": "const_array", "size": 256, "qualifiers": "c", "refs": [1]},
{"id": 3, "class": "pointer", "size": 64, "refs": [1]},
{"id": 4, "class": "incomplete_array", "refs": [3]},
{"id": 5, "class": "record", "str": "__va_list_tag", "size": 192, "refs": [0, 0, 3, 3]},
{"id": 6, "class": "const_array", "size": 192, "refs": [5]},
{"id": 7, "class": "typedef", "str": "va_list", "size": 192, "refs": [6]},
{"id": 8, "class": "function", "refs": [0, 0]}]}`

func TestParametersDecayAndKeepTheirBounds(t *testing.T) {
	text := undecayed
	for _, source := range []string{"as CAS writes it", "as we write it"} {
		p, err := read(text)
		if err != nil {
			t.Fatal(err)
		}
		f := p.Functions[0]
		expect(t, source, cname.Assign(p).Prototype(f), "int f(const char *a1, char **a2, struct __va_list_tag *a3, int (*a4)(int))")
		expect(t, source, []int64{f.Type.Params[0].Bound, f.Type.Params[1].Bound}, "[32 0]")
		var out strings.Builder
		if err := ftdb.Write(&out, p); err != nil {
			t.Fatal(err)
		}
		text = out.String()
	}
}

func TestUnknownClassGivesAWarning(t *testing.T) {
	p, err := read(`{"types": [{"id": 4, "class": "matrix", "size": 128}, {"id": 3, "class": "matrix", "size": 256, "refs": [99]}]}`)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, "warnings", p.Warnings, `[{0 types of the unknown class "matrix" keep only their size: type 3 and 1 more}]`)
}

func FuzzRead(f *testing.F) {
	f.Add(original)
	f.Add(undecayed)
	f.Add(`{"types": [{"id": 0, "class": "builtin", "str": "int", "size": 32}, {"id": 1, "class": "const_array", "size": 64, "refs": [0]},
		{"id": 2, "class": "typedef", "str": "t", "refs": [4]}, {"id": 3, "class": "function", "refs": [0, 2]},
		{"id": 4, "class": "pointer", "refs": [3]},
		{"id": 5, "class": "record", "size": 96, "refs": [0, 1], "refnames": ["a", "b"], "memberoffsets": [0, 32], "bitfields": {"0": 3}}],
		"globals": [{"name": "g", "type": 5}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := read(text); err == nil {
			if err := ftdb.Write(io.Discard, link.Merge(target, p)); err != nil {
				t.Error(err)
			}
		}
	})
}
