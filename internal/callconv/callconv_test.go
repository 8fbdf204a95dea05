package callconv

import (
	"fmt"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
)

func machineFor(t *testing.T, name string) (*ir.Machine, *abi.ABI) {
	target, err := abi.ParseTarget(name)
	if err != nil {
		t.Fatal(err)
	}
	m, err := lift.For(&image.Image{Target: target})
	if err != nil {
		t.Fatal(err)
	}
	return m, abi.New(target)
}

// parseType reads a primitive, or a struct of them such as {float;float}.
func parseType(a *abi.ABI, text string) *ctype.Type {
	body, isStruct := strings.CutPrefix(strings.TrimSpace(text), "{")
	if !isStruct {
		return a.Primitive(strings.Fields(text)...)
	}
	var members []abi.Member
	for field := range strings.SplitSeq(strings.TrimSuffix(body, "}"), ";") {
		members = append(members, abi.Member{Field: ctype.Field{Type: parseType(a, field)}})
	}
	t := &ctype.Type{Kind: ctype.Struct}
	a.Layout(t, members, abi.Rules{})
	return t
}

func spell(m *ir.Machine, v Value) string {
	var parts []string
	for _, p := range v.Parts {
		if p.Reg == ir.None {
			parts = append(parts, fmt.Sprint("+", p.Stack))
		} else {
			parts = append(parts, m.Names[p.Reg])
		}
	}
	if v.Indirect {
		return "*" + parts[0]
	}
	return strings.Join(parts, ",")
}

// TestPlace needs no compiler. Each prototype is its result and then its parameters.
func TestPlace(t *testing.T) {
	const f3, d4, five = "{float;float;float}", "{double;double;double;double}", "long, long, long, long, long"
	for _, c := range []struct{ target, convention, prototype, want string }{
		{"arm64", "", "float, " + f3 + ", float", "v0 v0,v1,v2 v3"},
		{"arm64", "", "double, " + d4 + ", long", "v0 v0,v1,v2,v3 x0"},
		{"arm64", "", "double, {long;double}, long", "v0 x0,x1 x2"},
		{"arm64", "", d4 + ", long", "v0,v1,v2,v3 x0"},
		{"arm64", "", "{long;long;long}, {long;long;long}", "*x8 *x0"},
		{"arm64", "", "int, int, __int128", "x0 x0 x2,x3"},
		{"arm64-darwin", "", "int, " + five + ", long, long, long, int, int, char", "x0 x0 x1 x2 x3 x4 x5 x6 x7 +0 +4 +8"},
		{"arm", "", "float, " + f3 + ", float", "s0 s0,s1,s2 s3"},
		{"arm", "", "float, float, double, float", "s0 s0 s2 s1"},
		{"x86-64", "", "long, " + five + ", {long;long}, long", "rax rdi rsi rdx rcx r8 +0 r9"},
		{"x86-64", "", "long, " + five + ", long, long, {long;long}", "rax rdi rsi rdx rcx r8 r9 +0 +8"},
		{"x86-64", "", "long double, long double, int, _Float128", "st0 +0 rdi xmm0"},
		{"x86-64", "ms_abi", "int, int, double", "rax rcx xmm1"},
		{"x86-64-windows", "", "int, {char;char;char}, {float}", "rax *rcx rdx"},
		{"x86-32-windows", "fastcall", "int, float, int, int", "eax +0 ecx edx"},
		{"x86-32-windows", "fastcall", "int, long long, int, int", "eax +0 ecx edx"}, // as Visual C++ has it
		{"x86-32", "fastcall", "int, long long, int, int", "eax +0 +8 +12"},          // as gcc has it
		{"x86-32", "fastcall", "int, {char}, int, int", "eax +0 edx +4"},
		{"x86-32", "regparm3", "int, long long, int, int", "eax eax,edx ecx +0"},
	} {
		m, a := machineFor(t, c.target)
		var types []*ctype.Type
		for text := range strings.SplitSeq(c.prototype, ",") {
			types = append(types, parseType(a, text))
		}
		placement := Place(m, Prototype{Result: types[0], Params: types[1:], Convention: c.convention})
		got := spell(m, placement.Result)
		for _, v := range placement.Params {
			got += " " + spell(m, v)
		}
		if got != c.want {
			t.Errorf("%s %s (%s): got %s, want %s", c.target, c.convention, c.prototype, got, c.want)
		}
	}
}

// A profile may declare a struct that contains itself, or whose fields lie outside it.
func TestMalformedTypesStillGetAPlace(t *testing.T) {
	cyclic := &ctype.Type{Kind: ctype.Struct, Size: 8}
	cyclic.Fields = []ctype.Field{{Type: cyclic}, {Type: cyclic}, {Type: &ctype.Type{Kind: ctype.Int, Size: 8}}}
	float := &ctype.Type{Kind: ctype.Float, Size: 8}
	outside := &ctype.Type{Kind: ctype.Struct, Size: 8, Fields: []ctype.Field{{Offset: -8, Type: float}, {Offset: 1 << 40, Type: float}}}
	empty := &ctype.Type{Kind: ctype.Array, Size: 1 << 40, Elem: &ctype.Type{Kind: ctype.Void}}
	huge := &ctype.Type{Kind: ctype.Struct, Size: 1 << 40, Fields: []ctype.Field{{Type: empty}}}
	for _, target := range targets {
		m, a := machineFor(t, target.name)
		for _, bad := range []*ctype.Type{cyclic, outside, huge, {Kind: ctype.Void}} {
			placement := Place(m, Prototype{Result: bad, Params: []*ctype.Type{bad, a.Primitive("int")}})
			if len(placement.Params[1].Parts) != 1 {
				t.Errorf("%s: the int after it is in %v", target.name, placement.Params[1])
			}
		}
	}
}

func TestPlaceExplicit(t *testing.T) {
	for _, c := range []struct {
		target, convention, locations, want string // the result is an int, then come a long long, an int and a double
		pops                                int64
		fails                               bool
	}{
		{"x86-32", "usercall", "si eax,edx cl st0", "esi eax,edx ecx st0", 0, false},
		{"x86-32", "userpurge", " stack+4  ", "eax +4 +12 +16", 24, false},
		{"x86-64", "usercall", "r8d rbx sil ymm3", "r8 rbx rsi xmm3", 0, false},
		{"arm64", "usercall", "w19 x20 w1 d2", "x19 x20 x1 v2", 0, false},
		{"arm", "usercall", "r4 r0,r1 r5 d1", "r4 r0,r1 r5 s2", 0, false},
		{"x86-32", "usercall", "eax x0 esp stack+x", "eax +0 +8 +12", 0, true},
	} {
		m, a := machineFor(t, c.target)
		at := strings.Split(c.locations, " ")
		function := &ctype.Type{Kind: ctype.Func, Elem: a.Primitive("int"), ResultLocation: at[0]}
		for i, name := range []string{"long long", "int", "double"} {
			function.Params = append(function.Params, ctype.Param{Type: a.Primitive(name), Location: at[i+1]})
		}
		placement, err := PlaceExplicit(m, function, c.convention)
		got := spell(m, placement.Result)
		for _, v := range placement.Params {
			got += " " + spell(m, v)
		}
		if got != c.want || placement.Pops != c.pops || (err != nil) != c.fails {
			t.Errorf("%s %q: got %s, %d bytes popped, error %v", c.target, c.locations, got, placement.Pops, err)
		}
	}
}
