package lift

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// goRegisters are the registers of Go's internal ABI, which passes arguments and results alike.
var goRegisters = map[string]struct{ ints, floats, fixed string }{
	"x86-64": {
		ints:   "rax rbx rcx rdi rsi r8 r9 r10 r11",
		floats: "xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7 xmm8 xmm9 xmm10 xmm11 xmm12 xmm13 xmm14",
		fixed:  "rbp r14 xmm15 xmm15.hi", // the frame, the goroutine, and zero
	},
	"arm64": {
		ints:   "x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15",
		floats: "v0 v1 v2 v3 v4 v5 v6 v7 v8 v9 v10 v11 v12 v13 v14 v15",
		fixed:  "x28 x29", // the goroutine and the frame
	},
	"riscv64": {
		ints:   "a0 a1 a2 a3 a4 a5 a6 a7 s0 s1 s2 s3 s4 s5 s6 s7",
		floats: "fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 fs0 fs1 fs2 fs3 fs4 fs5 fs6 fs7",
		fixed:  "s11 gp tp", // the goroutine, and two that it leaves alone
	},
}

// addGo adds Go's conventions to a machine: the one with registers where there is one, and the older
// one that keeps everything on the stack. Under both a call changes nearly every register.
func addGo(m *ir.Machine, arch string) {
	registers := func(names string) (list []ir.Reg) {
		for name := range strings.FieldsSeq(names) {
			list = append(list, ir.Reg(slices.Index(m.Names, name)))
		}
		return list
	}
	table, hasRegisters := goRegisters[arch]
	stack := *m
	stack.Others = nil
	stack.Convention = ir.Convention{Name: ir.GoStack, ABI: ir.Go, StackPointer: m.StackPointer, Link: m.Link,
		ReturnAddress: m.ReturnAddress, IntResults: m.IntResults[:1], NoVariadics: true, ExtendsInts: m.ExtendsInts}
	if m.Link != ir.None { // the callee keeps its return address below the arguments
		stack.Shadow = m.PointerSize
	}
	for r := ir.Reg(1); int(r) < len(m.Names); r++ {
		if r != m.StackPointer && !slices.Contains(registers(table.fixed), r) {
			stack.Volatile.Add(r)
		}
	}
	if m.Others = append(m.Others, &stack); !hasRegisters {
		return
	}
	fast := stack
	fast.Name, fast.SpillArea = ir.GoRegisters, true
	fast.IntArgs, fast.FloatArgs = registers(table.ints), registers(table.floats)
	fast.IntResults, fast.FloatResults = fast.IntArgs, fast.FloatArgs
	m.Others = append(m.Others, &fast)
}
