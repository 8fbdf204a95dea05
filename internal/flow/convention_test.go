package flow_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

const idioms = "../idioms/testdata/bin/"

// analyseListing reads lines that each begin with an instruction in hexadecimal, as a raw image for a system.
func analyseListing(t *testing.T, arch, system, listing string) *flow.Program {
	t.Helper()
	var code []byte
	for line := range strings.Lines(strings.TrimSpace(listing)) {
		instruction, err := hex.DecodeString(strings.Fields(line)[0])
		if err != nil {
			t.Fatal(err)
		}
		code = append(code, instruction...)
	}
	m, err := image.Load(code, image.Options{Arch: arch, Base: base, HasBase: true})
	if err != nil {
		t.Fatal(err)
	}
	m.Target.OS = system
	return analyseImage(t, m)
}

// Each listing is a caller and then the function under test.
func TestConventions(t *testing.T) {
	for _, test := range []struct{ name, arch, listing, want string }{
		{"registers, but the caller pops", "x86-32", `
			6a03       push 3
			ba02000000 mov edx, 2
			b901000000 mov ecx, 1
			e802000000 call 1f
			59         pop ecx
			c3         ret
			8d0411     1: lea eax, [ecx+edx]
			03442404   add eax, [esp+4]
			c3         ret`,
			"custom(ecx:4 edx:4 stack+0:4) eax:4"},
		{"a pending push is for a later call", "x86-32", `
			6a03       push 3
			b901000000 mov ecx, 1
			e802000000 call 1f
			59         pop ecx
			c3         ret
			8d4101     1: lea eax, [ecx+1]
			c3         ret`,
			"thiscall(ecx:4) eax:4"},
		{"an argument in a preserved register", "x86-32", `
			56         push esi
			be01000000 mov esi, 1
			e802000000 call 1f
			5e         pop esi
			c3         ret
			57         1: push edi
			8d7e01     lea edi, [esi+1]
			8d0437     lea eax, [edi+esi]
			5f         pop edi
			c3         ret`,
			"custom(esi:4) eax:4"},
		{"System V in a Windows file", "x86-64", `
			bf01000000 mov edi, 1
			e801000000 call 1f
			c3         ret
			8d0437     1: lea eax, [rdi+rsi]
			c3         ret`,
			"sysv_abi(rdi:4 rsi:4) eax:4"},
		{"a large struct whose fields are mostly unread", "x86-32", `
			e801000000 call 1f
			c3         ret
			8b442404   1: mov eax, [esp+4]
			03442430   add eax, [esp+48]
			03442460   add eax, [esp+96]
			c3         ret`,
			"3 parameters"},
	} {
		p := analyseListing(t, test.arch, "windows", test.listing)
		f := p.Functions[len(p.Functions)-1]
		got := strings.ReplaceAll(signature(p, f), "rax", "eax")
		if strings.HasSuffix(test.want, "parameters") {
			got = string(rune('1'+f.Params[len(f.Params)-1].Of)) + " parameters"
		}
		if got != test.want {
			t.Errorf("%s: got %s, want %s", test.name, got, test.want)
		}
	}
}

func TestUnknownConventionWarns(t *testing.T) {
	p := analyseListing(t, "x86-64", "windows", `
		e806000000 call 1f
		e805000000 call 2f
		c3         ret
		8d0437     1: lea eax, [rdi+rsi]
		c3         ret
		8d4201     2: lea eax, [rdx+1]
		c3         ret`)
	if len(p.Warnings) != 1 || p.Warnings[0].Address != p.Functions[2].Entry || !warns(p.Warnings, "fits both") {
		t.Errorf("the warnings are %v", p.Warnings)
	}
}

func TestMainFunctionsAreNamed(t *testing.T) {
	for _, arch := range []string{"x86-32", "x86-64", "arm64"} {
		for kind, name := range map[string]string{"wmain": "wmain", "winmain": "WinMain", "dll": "DllMain"} {
			p := analyseFile(t, read(t, idioms+"entries.windows-"+arch+"-"+kind))
			if !slices.ContainsFunc(p.Functions, func(f *flow.Function) bool { return f.Symbol == name && f.Expected != nil }) {
				t.Errorf("%s has no %s", arch, name)
			}
		}
	}
}

func TestStartAndSaveAreas(t *testing.T) {
	targets := []string{"linux-x86-64", "linux-x86-32", "linux-arm64", "linux-thumb", "windows-x86-64-msvc", "windows-arm64-msvc"}
	for _, target := range targets {
		p, variadics := analyseFile(t, read(t, idioms+"variadic."+target)), 0
		for _, f := range p.Functions {
			if f.Entry == p.Image.Entry && p.Image.Format == "elf" && len(f.Params) > 0 {
				t.Errorf("%s: _start is %s", target, signature(p, f))
			}
			if !f.Variadic {
				continue
			}
			// None of them has a variable but its va_list, of which arm64 passes a copy.
			const largestList = 32
			variadics++
			for _, o := range f.Objects {
				if stores := storesTo(f, o.Offset, o.Size); stores > largestList {
					t.Errorf("%s: %#x stores %d bytes in the variable at %d", target, f.Entry, stores, o.Offset)
				}
			}
		}
		if variadics < 4 {
			t.Errorf("%s has %d variadic functions", target, variadics)
		}
	}
}

// storesTo counts the bytes of a stack variable that a function writes.
func storesTo(f *flow.Function, offset, size int64) int {
	written := map[int64]bool{}
	for _, n := range f.Nodes {
		if n.Op == ir.Store && n.Attr&flow.InFrame != 0 && n.Imm >= offset && n.Imm < offset+size {
			for i := range int64(n.Size) {
				written[n.Imm+i] = true
			}
		}
	}
	return len(written)
}

func TestDeclaredLocations(t *testing.T) {
	code := []byte{
		0xbe, 1, 0, 0, 0, // mov esi, 1
		0xe8, 3, 0, 0, 0, // call 1f
		0x8b, 0x07, // mov eax, [edi]
		0xc3,             // ret
		0x8b, 0x7e, 0x04, // 1: mov edi, [esi+4]
		0xc3, // ret
	}
	for location, wantsWarning := range map[string]bool{"si": false, "x9": true} {
		m, err := image.Load(code, image.Options{Arch: "x86-32", Base: base, HasBase: true})
		if err != nil {
			t.Fatal(err)
		}
		word := &ctype.Type{Kind: ctype.Int, Size: 4}
		declared := &ctype.Function{Name: "f", Address: base + 13, HasAddress: true, Convention: "usercall",
			Type: &ctype.Type{Kind: ctype.Func, Elem: word, ResultLocation: "edi", Params: []ctype.Param{{Type: word, Location: location}}}}
		known, err := profile.New(&ctype.Program{Target: m.Target, Functions: []*ctype.Function{declared}}, &profile.Overlay{})
		if err != nil {
			t.Fatal(err)
		}
		p := analyseWith(t, m, known)
		if warns(p.Warnings, "no location") != wantsWarning {
			t.Errorf("%s: the warnings are %v", location, p.Warnings)
		}
		if wantsWarning {
			continue
		}
		caller, callee := p.Functions[0], p.Functions[1]
		passed, _ := caller.Constant(caller.Calls[0].Passed[0].Value)
		isRead := callee.Nodes[callee.Params[0].Value].Need != 0
		if got := signature(p, callee); got != "usercall(esi:4) edi:4" || passed != 1 || !isRead {
			t.Errorf("got %s, which is passed %d and reads it: %t", got, passed, isRead)
		}
		if results := caller.Calls[0].Results; len(results) == 0 || p.Location(results[len(results)-1].Loc) != "edi" {
			t.Errorf("the caller receives %v", results)
		}
	}
}

func analyseFile(t *testing.T, data []byte) *flow.Program {
	m, err := image.Load(data, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return analyseImage(t, m)
}

func analyseImage(t *testing.T, m *image.Image) *flow.Program {
	return analyseWith(t, m, profile.Builtin(m.Target))
}

func analyseWith(t *testing.T, m *image.Image, known *profile.Profile) *flow.Program {
	machine, err := lift.For(m)
	if err != nil {
		t.Fatal(err)
	}
	p, err := flow.Analyse(t.Context(), m, machine, known, parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func warns(warnings []ctype.Warning, text string) bool {
	return slices.ContainsFunc(warnings, func(w ctype.Warning) bool { return strings.Contains(w.Message, text) })
}
