package flow_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

const base = 0x400000

// analyse takes code for a raw image, which starts with its first function.
func analyse(t testing.TB, arch string, code []byte) *flow.Program {
	t.Helper()
	return analyseAt(t, arch, base, code)
}

func analyseAt(t testing.TB, arch string, base uint64, code []byte) *flow.Program {
	t.Helper()
	m, err := image.Load(code, image.Options{Arch: arch, Base: base, HasBase: true})
	if err != nil {
		t.Fatal(err)
	}
	machine, err := lift.For(m)
	if err != nil {
		t.Fatal(err)
	}
	p, err := flow.Analyse(t.Context(), m, machine, profile.Builtin(m.Target), parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// signature spells the places of parameters and results. A + joins the parts of one value.
func signature(p *flow.Program, f *flow.Function) string {
	list := func(params []flow.Param) (text string) {
		for i, param := range params {
			if i > 0 && params[i-1].Of == param.Of {
				text += "+"
			} else if i > 0 {
				text += " "
			}
			if param.Of < 0 {
				text += "*"
			}
			text += fmt.Sprintf("%s:%d", p.Location(param.Loc), param.Size)
		}
		return text
	}
	return strings.TrimSpace(fmt.Sprintf("%s(%s) %s", f.Convention, list(f.Params), list(f.Results)))
}

func TestSignatures(t *testing.T) {
	for _, test := range []struct{ name, arch, code, want string }{
		{"stack probe that touches", "x86-64", `
			b800500000       mov eax, 0x5000
			e80f000000       call 1f
			4829c4           sub rsp, rax
			8b07             mov eax, [rdi]
			01f0             add eax, esi
			4881c400500000   add rsp, 0x5000
			c3               ret
			57               1: push rdi
			56               push rsi
			488d7c2418       lea rdi, [rsp+24]
			4889c6           mov rsi, rax
			4881ef00100000   2: sub rdi, 0x1000
			8507             test [rdi], eax
			4881ee00100000   sub rsi, 0x1000
			77ee             ja 2b
			5e               pop rsi
			5f               pop rdi
			c3               ret`,
			"(rdi:8 rsi:4) rax:4"},
		{"stack probe that allocates", "x86-32", `
			b800500000       mov eax, 0x5000
			e816000000       call 1f
			8b842408500000   mov eax, [esp+0x5008]
			0faf842404500000 imul eax, [esp+0x5004]
			81c400500000     add esp, 0x5000
			c3               ret
			8d4c2404         1: lea ecx, [esp+4]
			81e900100000     2: sub ecx, 0x1000
			8501             test [ecx], eax
			2d00100000       sub eax, 0x1000
			77f1             ja 2b
			89e0             mov eax, esp
			89cc             mov esp, ecx
			ff30             push [eax]
			c3               ret`,
			"(stack+0:4 stack+4:4) eax:4"},
		{"carry joins halves", "x86-32", `
			8b442404         mov eax, [esp+4]
			8b542408         mov edx, [esp+8]
			0344240c         add eax, [esp+12]
			13542410         adc edx, [esp+16]
			c3               ret`,
			"(stack+0:4+stack+4:4 stack+8:4+stack+12:4) eax:4+edx:4"},
		{"sums without a carry stay apart", "x86-32", `
			8b442404         mov eax, [esp+4]
			03442408         add eax, [esp+8]
			c3               ret`,
			"(stack+0:4 stack+4:4) eax:4"},
		{"popped result pointer", "x86-32", `
			8b442404         mov eax, [esp+4]
			8b4c2408         mov ecx, [esp+8]
			8908             mov [eax], ecx
			894804           mov [eax+4], ecx
			c20400           ret 4`,
			"(*stack+0:4 stack+4:4)"},
		{"echoed result pointer", "x86-64", `
			4889f8           mov rax, rdi
			48897010         mov [rax+16], rsi
			c3               ret
			4883ec28         sub rsp, 40
			4889e7           mov rdi, rsp
			e8ecffffff       call 0
			4883c428         add rsp, 40
			c3               ret`,
			"(*rdi:8 rsi:8)"},
		{"callee pops", "x86-32", `
			8b442404         mov eax, [esp+4]
			0fafc0           imul eax, eax
			c20800           ret 8`,
			"stdcall(stack+0:4 stack+4:0) eax:4"},
		{"result register unset on one path", "x86-32", `
			837c240400       cmp dword ptr [esp+4], 0
			7406             je 1f
			8b442404         mov eax, [esp+4]
			8900             mov [eax], eax
			c3               1: ret`,
			"(stack+0:4)"},
		{"float computed in extended precision", "x86-32", `
			d9442404         fld dword ptr [esp+4]
			d84c2408         fmul dword ptr [esp+8]
			c3               ret`,
			"(stack+0:4 stack+4:4) st0:4"},
		{"halves in registers", "thumb", `
			8018             adds r0, r0, r2
			5941             adcs r1, r3
			7047             bx lr`,
			"(r0:4+r1:4 r2:4+r3:4) r0:4+r1:4"},
		{"conditional move then branch", "thumb", `
			0528             cmp r0, #5
			18bf             it ne
			0721             movne r1, #7
			00d1             bne 1f
			0921             movs r1, #9
			0160             1: str r1, [r0]
			7047             bx lr`,
			"(r0:4)"},
		{"conditional load then branch", "thumb", `
			0528             cmp r0, #5
			18bf             it ne
			0168             ldrne r1, [r0]
			00d1             bne 1f
			0921             movs r1, #9
			0160             1: str r1, [r0]
			7047             bx lr`,
			"(r0:4)"},
		{"push that only makes room", "thumb", `
			16b5             push {r1, r2, r4, lr}
			0446             mov r4, r0
			6846             mov r0, sp
			00f002f8         bl 1f
			2060             str r0, [r4]
			16bd             pop {r1, r2, r4, pc}
			4068             1: ldr r0, [r0, #4]
			7047             bx lr`,
			"(r0:4) r0:4"},
		{"target in the first free register", "arm64", `
			030440f9         ldr x3, [x0, #8]
			f00303aa         mov x16, x3
			00021fd6         br x16`,
			"(x0:8 x1:0 x2:0) x0:0"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var code []byte
			for line := range strings.Lines(test.code) {
				digits, _, _ := strings.Cut(strings.TrimSpace(line), " ")
				bytes, err := hex.DecodeString(digits)
				if err != nil {
					t.Fatal(err)
				}
				code = append(code, bytes...)
			}
			p := analyse(t, test.arch, code)
			if got := signature(p, p.Functions[0]); got != test.want {
				t.Errorf("got %s, want %s", got, test.want)
			}
		})
	}
}

func TestValueFoundToBeZeroIsAConstant(t *testing.T) {
	// test rdi, rdi; jz 1f; mov [rsi], rdi; ret; 1: mov [rdx], rdi; ret
	f := analyse(t, "x86-64", []byte("\x48\x85\xff\x74\x04\x48\x89\x3e\xc3\x48\x89\x3a\xc3")).Functions[0]
	constant := map[uint64]bool{}
	for _, n := range f.Nodes {
		if n.Addr == base+5 || n.Addr == base+9 {
			_, constant[n.Addr-base] = f.Constant(n.C)
		}
	}
	if len(constant) != 2 || constant[5] || !constant[9] {
		t.Errorf("stores of a constant, by offset: %v, want only the one at 9", constant)
	}
}

// jump appends a jump, a branch or a call to an offset in the code.
func jump(code []byte, opcode string, to int) []byte {
	code = append(code, opcode...)
	return binary.LittleEndian.AppendUint32(code, uint32(to-len(code)-4))
}

const (
	call, jmp, jz = "\xe8", "\xe9", "\x0f\x84"
	step          = "\x03\x07" // add eax, [rdi]
	start, ret    = "\x31\xc0", "\xc3"
)

// ladder is one function in which each of n blocks may leave by the same exit.
func ladder(n int) []byte {
	code := []byte(start)
	for range n {
		code = jump(append(code, step...), jz, len(start)+n*(len(step)+6))
	}
	return append(code, ret...)
}

// nest is one function of n loops, each inside the next.
func nest(n int) []byte {
	code := []byte(start + strings.Repeat(step, n))
	for i := range n {
		code = jump(append(code, step...), jz, len(start)+(n-1-i)*len(step))
	}
	return append(code, ret...)
}

// chain is n functions, each of which passes its argument to the next.
func chain(n int) (code []byte) {
	for range n - 1 {
		code = append(jump(code, call, len(code)+6), ret...)
	}
	return append(code, start+step+ret...)
}

// overlap is n functions that all jump into the same run of instructions, with a word pushed.
func overlap(n int, run string) (code []byte) {
	for i := range n {
		code = jump(code, call, 5*n+1+6*i)
	}
	code = append(code, ret...)
	for range n {
		code = jump(append(code, 0x53), jmp, 11*n+2+len(ret))
	}
	return append(code, "\xcc"+ret+run+"\x5b"+ret...)
}

func TestAddressZeroIsOnlyTheFunctionThere(t *testing.T) {
	p := analyseAt(t, "x86-64", 0, []byte{
		0xe8, 1, 0, 0, 0, // call 1f
		0xc3,
		0xe8, 0, 0, 1, 0, // 1: call outside the image
		0x85, 0xc0, 0x74, 5, // test eax, eax; je 2f
		0xe8, 0xec, 0xff, 0xff, 0xff, // call 0
		0xc3, // 2:
	})
	if len(p.Functions) != 2 || len(p.Functions[1].Calls) != 2 {
		t.Fatalf("found %d functions, or not both calls of the second", len(p.Functions))
	}
	if calls := p.Functions[1].Calls; calls[0].Callee != nil || calls[1].Callee != p.Functions[0] {
		t.Errorf("the callees are %v and %v", calls[0].Callee, calls[1].Callee)
	}
	if f := p.FunctionAt(0x10000); f != nil {
		t.Errorf("an address outside the image is the function at %#x", f.Entry)
	}
}

func TestLargeCodeIsAnalysed(t *testing.T) {
	for name, code := range map[string][]byte{"ladder": ladder(100_000), "chain": chain(10_000)} {
		p := analyse(t, "x86-64", code)
		if got := signature(p, p.Functions[0]); !strings.HasPrefix(got, "(rdi:8)") || len(p.Warnings) > 0 {
			t.Errorf("%s: got %s, with warnings %v", name, got, p.Warnings)
		}
	}
}

func TestLimitsAreNamed(t *testing.T) {
	for want, code := range map[string][]byte{
		"limit of 256 steps an operation":      nest(5000),
		"limit of 32 operations for each byte": overlap(200, strings.Repeat("\xd9\xe8", 1000)),
		"limit is 4194304 operations":          []byte(strings.Repeat("\xd9\xe8", 1<<19) + ret),
	} {
		p := analyse(t, "x86-64", code)
		if !strings.Contains(fmt.Sprint(p.Warnings), want) {
			t.Errorf("no warning says %q: %v", want, p.Warnings)
		}
	}
}

func BenchmarkShapes(b *testing.B) {
	for i, shape := range []func(int) []byte{ladder, nest, chain} {
		for _, n := range []int{25_000, 100_000} {
			code := shape(n)
			b.Run(fmt.Sprint([]string{"ladder", "nest", "chain"}[i], "/", n), func(b *testing.B) {
				for b.Loop() {
					analyse(b, "x86-64", code)
				}
			})
		}
	}
}

// FuzzAnalyse checks that no code makes the analysis of a function fail.
func FuzzAnalyse(f *testing.F) {
	arches := []string{"x86-64", "x86-32", "arm64", "arm", "thumb"}
	for i := range arches {
		f.Add(uint8(i), slices.Concat(ladder(3), nest(3), chain(3), overlap(3, step)))
	}
	f.Fuzz(func(t *testing.T, arch uint8, code []byte) {
		// The prefix keeps it from being taken for a file of some format.
		for _, w := range analyse(t, arches[int(arch)%len(arches)], append([]byte("\x90\x90\x90\x90"), code...)).Warnings {
			if strings.Contains(w.Message, "skipped") && !strings.Contains(w.Message, "limit") {
				t.Error(w.Message)
			}
		}
	})
}
