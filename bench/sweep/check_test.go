package main

import (
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

func TestSigns(t *testing.T) {
	const base, allocated = 0x400000, 0x300000
	code := []byte{
		0x85, 0xff, 0x74, 0x06, // test edi, edi; je 1f
		0xb8, 0, 0, 0x30, 0, // mov eax, allocated
		0x90,
		0xc3, // 1: ret
	}
	m, err := image.Load(code, image.Options{Arch: "x86-64", Base: base, HasBase: true})
	if err != nil {
		t.Fatal(err)
	}
	whole := func(result *ctype.Type) *ctype.Function {
		return &ctype.Function{Address: base, Size: uint64(len(code)), Type: &ctype.Type{Kind: ctype.Func, Elem: result}}
	}
	returning := func(size int64, fields ...ctype.Field) *ctype.Function {
		return whole(&ctype.Type{Kind: ctype.Pointer, Elem: &ctype.Type{Kind: ctype.Struct, Size: size, Fields: fields}})
	}
	many, stuck, cut := whole(nil), whole(nil), whole(nil)
	many.Type.Params, stuck.NoReturn, cut.Size = make([]ctype.Param, mostParams+1), true, 4
	rest := &ctype.Function{Address: base + 4, Size: 7, Type: cut.Type}
	for _, test := range []struct {
		name      string
		functions []*ctype.Function
		want      string
	}{
		{"sound", []*ctype.Function{whole(nil)}, ""},
		{"parameters", []*ctype.Function{many}, "has 33 parameters"},
		{"returns", []*ctype.Function{stuck}, "is _Noreturn, but returns at 0x40000a"},
		{"overlap", []*ctype.Function{whole(nil), rest}, "starts inside"},
		{"cut short", []*ctype.Function{cut, rest}, "starts inside"},
		{"huge struct", []*ctype.Function{returning(2 << 20)}, "has 2097152 bytes"},
		{"allocated struct", []*ctype.Function{returning(allocated)}, ""},
		{"array", []*ctype.Function{returning(2<<20, ctype.Field{Type: &ctype.Type{Kind: ctype.Array, Size: 2 << 20}})}, ""},
	} {
		signs, err := check(m, &ctype.Program{Functions: test.functions})
		if got := strings.Join(signs, "; "); err != nil || !strings.Contains(got, test.want) || (got == "") != (test.want == "") {
			t.Errorf("%s: got %q and error %v, want %q", test.name, got, err, test.want)
		}
	}
}
