package lift

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

func TestConventions(t *testing.T) {
	for _, c := range []struct {
		arch, os       string
		soft           bool
		ints, floats   string
		changed, saved string
	}{
		{"x86-64", "linux", false, "rdi rsi rdx rcx r8 r9", "xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7", "rax rsi r11 xmm15.hi", "rbx rbp rsp r12"},
		{"x86-64", "windows", false, "rcx rdx r8 r9", "xmm0 xmm1 xmm2 xmm3", "rax r11 xmm5.hi xmm16", "rsi rdi xmm6 xmm15.hi"},
		{"x86-32", "linux", false, "", "", "eax ecx edx st0 xmm7", "ebx esi edi ebp esp"},
		{"arm64", "linux", false, "x0 x1 x2 x3 x4 x5 x6 x7", "v0 v1 v2 v3 v4 v5 v6 v7", "x8 x18 x30 v8.hi v16", "x19 x29 sp v8 v15"},
		{"arm64", "darwin", false, "x0 x1 x2 x3 x4 x5 x6 x7", "v0 v1 v2 v3 v4 v5 v6 v7", "x17", "x18"},
		{"arm", "linux", false, "r0 r1 r2 r3", "s0 s1 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 s12 s13 s14 s15", "r3 r12 lr s15 d16", "r4 r11 sp s16 s31"},
		{"arm", "linux", true, "r0 r1 r2 r3", "", "r0 s0", "r4"},
		{"mips", "linux", false, "a0 a1 a2 a3", "f12 f14", "at v1 t9 ra lo f19", "s0 gp sp s8 f20"},
		{"riscv64", "linux", false, "a0 a1 a2 a3 a4 a5 a6 a7", "fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7", "ra t0 t6 ft11", "sp gp tp s0 s11 fs0"},
		{"riscv32", "linux", true, "a0 a1 a2 a3 a4 a5 a6 a7", "", "a0 fs0", "s1"},
	} {
		m, err := For(&image.Image{Target: ctype.Target{Arch: c.arch, OS: c.os}, SoftFloat: c.soft})
		if err != nil {
			t.Fatal(err)
		}
		spell := func(regs []ir.Reg) string {
			var names []string
			for _, r := range regs {
				names = append(names, m.Names[r])
			}
			return strings.Join(names, " ")
		}
		if ints, floats := spell(m.IntArgs), spell(m.FloatArgs); ints != c.ints || floats != c.floats {
			t.Errorf("%s %s: arguments are %q and %q", c.arch, c.os, ints, floats)
		}
		for volatile, names := range map[bool]string{true: c.changed, false: c.saved} {
			for name := range strings.FieldsSeq(names) {
				if r := slices.Index(m.Names, name); r < 0 || m.Volatile.Has(ir.Reg(r)) != volatile {
					t.Errorf("%s %s: %s is not volatile=%v", c.arch, c.os, name, volatile)
				}
			}
		}
	}
}

func TestUnsupportedProcessor(t *testing.T) {
	if _, err := For(&image.Image{Target: ctype.Target{Arch: "sparc"}}); err == nil || !strings.Contains(err.Error(), "sparc") {
		t.Errorf("got %v, want an error that names the processor", err)
	}
}

// TestDisassemble runs concurrently, for the race detector.
func TestDisassemble(t *testing.T) {
	var wg sync.WaitGroup
	for _, c := range []struct{ set, code, want string }{
		{"x86-64", "\x48\x8b\x47\x08", "mov rax, qword ptr [rdi+0x8]"},
		{"x86-64", "\xf3\x0f\x1e\xfa", "endbr64"},
		{"x86-64", "\xc5\xf8\x77\xc3", "vzeroupper"},
		{"x86-64", "\x06", "(bad)"},
		{"x86-32", "\xeb\x0e", "jmp 0x1010"},
		{"arm64", "\x02\x00\x00\x94", "bl 0x1008"},
		{"arm64", "\xfe\xff\xff\x17", "b 0xff8"},
		{"arm64", "\x00\x00\x00\xb0", "adrp x0, 0x2000"},
		{"thumb", "\x0c\xbf\x01\x23\x00\x23", "ite eq; moveq r3, #1; movne r3, #0"},
		{"a32", "\x04\x00\x91\xe5", "ldr r0, [r1, #4]"},
	} {
		s := instructionSets[slices.IndexFunc(instructionSets, func(s instructionSet) bool { return s.name == c.set })]
		m := s.machine(t, []byte(c.code))
		wg.Go(func() {
			if got := m.Disassemble(base | s.mode); got != c.want {
				t.Errorf("%s: got %q, want %q", c.set, got, c.want)
			}
		})
	}
	wg.Wait()
}

// flaw says how the operations of one instruction break the rules of package ir, if they do.
func flaw(m *ir.Machine, ops []ir.Inst, addr uint64) string {
	if len(ops) == 0 {
		return "no operation"
	}
	var defined ir.RegSet
	for i, in := range ops {
		for j, r := range []ir.Reg{in.A, in.B, in.C, in.Dst} {
			switch {
			case r >= ir.NumRegs, r < ir.Flags && (int(r) >= len(m.Names) || m.Names[r] == "pc"):
				return fmt.Sprint("no such register: ", r)
			case r >= ir.Temp && j < 3 && !defined.Has(r):
				return "an undefined temporary"
			}
		}
		defined.Add(in.Dst)
		computes := in.Op > ir.Nop && in.Op < ir.Jump
		needsA := in.Op == ir.Copy || in.Op >= ir.Add && in.Op < ir.Clobber && in.Op != ir.Set
		switch {
		case in.Addr != addr && (m.ABI != ir.O32 || in.Addr != addr+4): // a delay slot keeps its own
			return "a wrong address"
		case (computes && in.Op != ir.Store) != (in.Dst != ir.None):
			return "a wrong destination"
		case computes && !slices.Contains([]uint8{1, 2, 4, 8, 10}, in.Size):
			return "a wrong size"
		case needsA && in.A == ir.None, in.Op == ir.Store && in.C == ir.None,
			(in.Op == ir.Insert || in.Op == ir.Pack || in.Op == ir.Select) && in.B == ir.None:
			return "a missing operand"
		case (in.Op == ir.Load || in.Op == ir.Store || in.Op == ir.Lea) && in.B != ir.None && in.Scale == 0:
			return "an index with no scale"
		case (in.Op == ir.Extend || in.Op == ir.Insert) && (in.From == 0 || in.From > in.Size):
			return "a wrong part"
		case in.Op >= ir.Jump && in.Op != ir.Branch && i < len(ops)-1:
			return "operations after a transfer of control"
		}
	}
	return ""
}

func checkAt(t *testing.T, m *ir.Machine, code []byte, offset int, mode uint64) {
	t.Helper()
	addr := base + uint64(offset) | mode
	ops, next, ok := m.Lift(nil, addr)
	switch asm := m.Disassemble(addr); {
	case asm == "":
		t.Fatalf("%.16x has no spelling", code[offset:])
	case !ok && len(ops) > 0:
		t.Fatalf("%.16x: a failure left operations", code[offset:])
	case ok && (next <= addr || next&m.ModeBit != mode || next-mode > base+uint64(len(code))):
		t.Fatalf("%.16x: %s: next is %#x", code[offset:], asm, next)
	case ok && flaw(m, ops, addr) != "":
		t.Fatalf("%.16x: %s: %s in %+v", code[offset:], asm, flaw(m, ops, addr), ops)
	}
}

func TestRandomBytes(t *testing.T) {
	code := make([]byte, 1<<17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(code)
	for _, s := range instructionSets {
		t.Run(s.name, func(t *testing.T) {
			m := s.machine(t, code)
			for offset := 0; offset < len(code); offset += 2 {
				checkAt(t, m, code, offset, s.mode)
			}
		})
	}
}

func FuzzLift(f *testing.F) {
	for i, s := range instructionSets {
		for _, r := range s.rows(f) {
			f.Add(uint8(i), r.code)
		}
	}
	f.Fuzz(func(t *testing.T, set uint8, code []byte) {
		s := instructionSets[int(set)%len(instructionSets)]
		checkAt(t, s.machine(t, code), code, 0, s.mode)
	})
}

// liftTable returns a function that lifts every instruction of a table, and their number.
func liftTable(t testing.TB, s instructionSet) (liftAll func(), count int) {
	var code []byte
	var starts []uint64
	for _, r := range s.rows(t) {
		starts = append(starts, base+uint64(len(code))|s.mode)
		code = slices.Concat(code, r.code, bytes.Repeat([]byte{0xff}, 8-len(r.code)%4))
	}
	m, ops := s.machine(t, code), make([]ir.Inst, 0, 64)
	return func() {
		for _, addr := range starts {
			m.Lift(ops, addr)
		}
	}, len(starts)
}

func TestNoAllocation(t *testing.T) {
	for _, s := range instructionSets {
		liftAll, _ := liftTable(t, s)
		if n := testing.AllocsPerRun(10, liftAll); n != 0 {
			t.Errorf("%s: %v allocations", s.name, n)
		}
	}
}

func BenchmarkLift(b *testing.B) {
	for _, s := range instructionSets {
		b.Run(s.name, func(b *testing.B) {
			liftAll, count := liftTable(b, s)
			for b.Loop() {
				liftAll()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/instruction")
		})
	}
}
