package syscalls

import (
	"embed"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

//go:generate bash generate.sh

// numbers has a file for each processor, with a number and a name on each line.
//
//go:embed numbers
var numbers embed.FS

// convention is how a processor enters the kernel. Registers are named as its lifter names them.
type convention struct {
	number string
	args   string
	result string // the first holds the value, and any other is overwritten
	// gate is the offset in thread storage of a pointer that code may call instead, or 0.
	gate int64
}

var conventions = map[string]convention{
	"x86-64":  {number: "rax", args: "rdi rsi rdx r10 r8 r9", result: "rax"},
	"x86-32":  {number: "eax", args: "ebx ecx edx esi edi ebp", result: "eax", gate: 0x10},
	"arm64":   {number: "x8", args: "x0 x1 x2 x3 x4 x5", result: "x0"},
	"arm":     {number: "r7", args: "r0 r1 r2 r3 r4 r5", result: "r0"},
	"mips":    {number: "v0", args: "a0 a1 a2 a3", result: "v0 v1 a3"}, // the rest are on the stack
	"riscv32": {number: "a7", args: "a0 a1 a2 a3 a4 a5", result: "a0"},
	"riscv64": {number: "a7", args: "a0 a1 a2 a3 a4 a5", result: "a0"},
}

func readNames(arch string) map[int64]string {
	text, _ := numbers.ReadFile("numbers/" + arch + ".txt") // a test checks that each convention has one
	names := map[int64]string{}
	for line := range strings.Lines(string(text)) {
		number, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		n, _ := strconv.ParseInt(number, 10, 64)
		names[n] = name
	}
	return names
}

func registers(m *ir.Machine, names string) (list []ir.Reg) {
	for name := range strings.FieldsSeq(names) {
		list = append(list, ir.Reg(max(slices.Index(m.Names, name), 0)))
	}
	return list
}

// machine is the processor under the kernel's convention.
func (c convention) machine(m *ir.Machine) *ir.Machine {
	kernel, result := *m, registers(m, c.result)
	kernel.Others = nil
	// Each argument takes the next register, which is also what Arm's rules do with a word.
	kernel.Convention = ir.Convention{ABI: ir.AAPCS32, StackPointer: m.StackPointer, Shadow: m.Shadow,
		IntArgs: registers(m, c.args), IntResults: result[:1], Volatile: ir.SetOf(registers(m, c.result+" "+c.number)...)}
	if m.PointerSize == 8 {
		kernel.ABI = ir.AAPCS64
	}
	return &kernel
}
