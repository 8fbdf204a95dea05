package idioms

import (
	"encoding/binary"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/image"
)

// The suite is worth nothing unless a wrong type fails it.
func TestMatcher(t *testing.T) {
	fd := &ctype.Type{Kind: ctype.Int, Size: 4, Tags: []string{"FileDescriptor"}}
	node := &ctype.Type{Kind: ctype.Struct, Name: "node", Size: 16}
	link := &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: node}
	node.Fields = []ctype.Field{{Type: link}, {Offset: 8, Type: fd}}
	other := &ctype.Type{Kind: ctype.Pointer, Size: 8, Const: true, Elem: &ctype.Type{Kind: ctype.Struct, Name: "other"}}
	program := &ctype.Program{Target: ctype.Target{PointerSize: 8}, Functions: []*ctype.Function{{
		Type:   &ctype.Type{Kind: ctype.Func, Elem: link, Params: []ctype.Param{{Type: link}, {Type: other}}},
		Locals: []ctype.Local{{Type: fd}},
	}}}
	for text, fault := range map[string]string{
		"struct A *f(struct A *, const struct B *) { int }; struct A size 2P { 0: struct A *; P: int #FileDescriptor }": "",

		"struct A *f(struct B *, _)":                    "A and B are both",
		"struct A *f(_, const struct A *)":              "but A is",
		"struct stat *f(_, _)":                          "is struct node",
		"_ f(const _ *, _)":                             "must be const",
		"_ f(_, _ *)":                                   "must not be const",
		"_ f(_)":                                        "2 parameters",
		"_ f(_, _, ...)":                                "variadic",
		"noreturn _ f(_, _)":                            "noreturn",
		"FILE f(_, _)":                                  "the result is",
		"_ f(_, _) { int; int }":                        "stack variable 2",
		"struct A *f(_, _); struct A size P { 0: _ }":   "size 16",
		"struct A *f(_, _); struct A { P+4: _ }":        "no field at 12",
		"struct A *f(_, _); struct A { P: word }":       "A at 8 is",
		"struct A *f(_, _); struct A { P: int #Errno }": "lacks #Errno",
		"_ f": "no global",
	} {
		wants, err := parseWants("// want: "+text, 8)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		_, faults := newMatcher(program).check(wants[0], 0)
		if got := strings.Join(faults, "; "); !strings.Contains(got, fault) || fault == "" && got != "" {
			t.Errorf("%s: got %q, want %q", text, got, fault)
		}
	}
	for _, line := range []string{"// want int f(int)", "// want: int f(int", "// want: const int n", "// want: int n; struct A { x: int }"} {
		if _, err := parseWants(line, 8); err == nil {
			t.Errorf("%q was accepted", line)
		}
	}
}

// This input is too large to commit, so it is made here: a raw image that calls many small
// functions, one of which is damaged.
func TestHugeInputThatPartlyFails(t *testing.T) {
	const (
		base, count, damaged = 0x400000, 5000, 3000
		call, ret, invalid   = 0xe8, 0xc3, 0x06
		callSize, first      = 5, 5*count + 1
	)
	getter := []byte{0x8b, 0x47, 0x04, 0x0f, 0xaf, 0x07, ret} // mov eax, [rdi+4]; imul eax, [rdi]
	var code []byte
	for i := range count {
		code = binary.LittleEndian.AppendUint32(append(code, call), uint32(first+i*len(getter)-(i+1)*callSize))
	}
	code = append(code, ret)
	for range count {
		code = append(code, getter...)
	}
	bad := uint64(first + damaged*len(getter))
	code[bad+3] = invalid

	options := driver.Options{Image: image.Options{Arch: "x86-64", Base: base, HasBase: true}}
	result, err := driver.Infer(t.Context(), code, options)
	if err != nil {
		t.Fatal(err)
	}
	typed := 0
	for _, f := range result.Types.Functions {
		if p := f.Type.Params; f.Address > base && f.Address != base+bad && len(p) == 1 && p[0].Type.Kind == ctype.Pointer {
			typed++
		}
	}
	if typed != count-1 {
		t.Errorf("%d sound functions take a pointer, want %d", typed, count-1)
	}
	if w := result.Types.Warnings; len(w) != 1 || w[0].Address != base+bad {
		t.Errorf("warnings are %v, want one at %#x", w, base+bad)
	}
}
