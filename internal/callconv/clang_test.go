package callconv

import (
	"bytes"
	"cmp"
	"debug/elf"
	"debug/macho"
	"debug/pe"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/testenv"
)

var (
	seed  = flag.Uint64("seed", 1, "of the random prototypes")
	count = flag.Int("prototypes", 80, "for each target")
)

var targets = []struct {
	name, triple string // the triple may have further flags after it
	conventions  []string
}{
	{"x86-64", "x86_64-linux-gnu", []string{"", "", "", "ms_abi"}},
	{"x86-64-darwin", "x86_64-apple-macos11", nil},
	{"x86-64-windows", "x86_64-pc-windows-msvc", []string{"", "", "", "sysv_abi"}},
	{"x86-32", "i686-linux-gnu", []string{"", "stdcall", "fastcall", "regparm(1)", "regparm(2)", "regparm(3)"}},
	{"x86-32-windows", "i686-pc-windows-msvc", []string{"", "stdcall", "fastcall", "thiscall"}},
	{"arm64", "aarch64-linux-gnu", nil},
	{"arm64-darwin", "arm64-apple-macos11", nil},
	{"arm64-windows", "aarch64-pc-windows-msvc", nil},
	{"arm", "armv7a-linux-gnueabihf", nil},
	{"arm", "armv7a-linux-gnueabi", nil},
	{"armeb", "armebv7a-linux-gnueabihf", nil},
	{"mips", "mips-linux-gnu", nil},
	{"mipsel", "mipsel-linux-gnu -msoft-float", nil},
	{"riscv64", "riscv64-linux-gnu", nil},
	{"riscv32", "riscv32-linux-gnu -mabi=ilp32f", nil},
	{"riscv32", "riscv32-linux-gnu -march=rv32imac -mabi=ilp32", nil},
}

// The functions keep their data at fixed addresses, so that the object file needs no linking.
const (
	data      = 0x100000
	perValue  = 0x400 // bytes of data for each parameter
	perMember = 16
	alignment = 1 << 12 // of each function, so that no symbols are needed to find it
)

// TestAgainstClang has clang compile functions that copy each member of each parameter to an
// address of its own, and return a value from another. Following the bytes through the machine
// code shows where clang expects each. For variadic arguments it compiles the caller instead.
func TestAgainstClang(t *testing.T) {
	for _, target := range targets {
		t.Run(target.triple, func(t *testing.T) {
			t.Parallel()
			parsed, err := abi.ParseTarget(target.name)
			if err != nil {
				t.Fatal(err)
			}
			g := &generator{Rand: rand.New(rand.NewPCG(*seed, 0)), ABI: abi.New(parsed)}
			samples := make([]sample, *count)
			for i := range samples {
				samples[i] = g.sample(i, target.conventions)
			}
			code := compile(t, target.triple, g.source.String())
			isSoft := regexp.MustCompile(`(gnueabi|soft-float|ilp32)$`).MatchString(target.triple)
			m, err := lift.For(&image.Image{Target: parsed, SoftFloat: isSoft, SingleFloat: strings.HasSuffix(target.triple, "ilp32f"),
				Sections: []image.Section{{Size: uint64(len(code)), Data: code}}})
			if err != nil {
				t.Fatal(err)
			}
			for i, s := range samples {
				if err := s.check(m, uint64(i*alignment)); err != nil {
					t.Errorf("%s: %v", s.text, err)
				}
			}
			if t.Failed() {
				t.Log(g.source.String())
			}
		})
	}
}

// sample is a random prototype. If it has unnamed arguments, its function is a call that passes them.
type sample struct {
	Prototype
	unnamed []*ctype.Type
	text    string
}

func (g *generator) sample(n int, conventions []string) sample {
	s := sample{Prototype: Prototype{Result: g.value(), Variadic: g.IntN(6) == 0}}
	if conventions != nil && !s.Variadic {
		s.Convention = g.pick(conventions)
	}
	for range 1 + g.IntN(14) {
		s.Params = append(s.Params, g.value())
	}
	if s.Convention == "thiscall" {
		s.Params[0] = g.Primitive("int")
	}
	if s.Variadic && g.IntN(2) == 0 {
		return g.caller(n)
	} else if g.clangDeviates(s.Prototype) {
		return g.sample(n, conventions)
	}
	var params []string
	var body string
	for i, t := range s.Params {
		params = append(params, fmt.Sprint(t.Spelling, " p", i))
		for j, m := range membersOf(member{Type: t}) {
			body += fmt.Sprintf("*(volatile %s *)%d = p%d%s; ", m.Spelling, addressOf(i+1, j), i, m.path)
		}
	}
	body += s.Result.Spelling + " r; "
	for j, m := range membersOf(member{Type: s.Result}) {
		body += fmt.Sprintf("r%s = *(volatile %s *)%d; ", m.path, m.Spelling, addressOf(0, j))
	}
	if s.Variadic {
		params = append(params, "...")
	}
	s.text = fmt.Sprintf("__attribute__((%s)) %s f%d(%s)", s.Convention, s.Result.Spelling, n, strings.Join(params, ", "))
	fmt.Fprintf(&g.source, "__attribute__((aligned(%d))) %s { %sreturn r; }\n", alignment, s.text, body)
	return s
}

// caller passes the types that a format string can ask for.
func (g *generator) caller(n int) sample {
	s := sample{Prototype: Prototype{Params: []*ctype.Type{g.Primitive("int")}, Variadic: true}}
	args := "0"
	for i := range 1 + g.IntN(20) {
		t := g.Primitive(g.pick([]string{"int", "long", "long long", "double", "double"}))
		s.unnamed = append(s.unnamed, t)
		args += fmt.Sprintf(", *(volatile %s *)%d", t.Spelling, addressOf(i, 0))
	}
	s.text = fmt.Sprintf("void f%d(void) { ((void (*)(int, ...))%d)(%s); *(volatile int *)%d = 0; }", n, data, args, data)
	fmt.Fprintf(&g.source, "__attribute__((aligned(%d))) %s\n", alignment, s.text)
	return s
}

// clangDeviates reports whether some version of clang disagrees with the compiler that defines the
// convention.
func (g *generator) clangDeviates(p Prototype) bool {
	longDouble := func(t *ctype.Type) bool {
		return slices.ContainsFunc(scalarsOf(t), func(s scalar) bool { return s.Spelling == "long double" })
	}
	return slices.ContainsFunc(append([]*ctype.Type{p.Result}, p.Params...), func(t *ctype.Type) bool {
		switch {
		case longDouble(t):
			return t.Kind == ctype.Union || p.Convention != "" && p.Convention != "stdcall"
		case p.Convention != "fastcall":
			return false
		case g.Target.OS == "windows":
			return t.Spelling == "long long"
		}
		return t.IsRecord() && t.Size <= 4
	})
}

func addressOf(value, member int) int64 { return int64(data + value*perValue + member*perMember) }

// compile returns the machine code of some C.
func compile(t *testing.T, triple, source string) []byte {
	path := filepath.Join(t.TempDir(), "sample.o")
	cmd := exec.Command(testenv.Need(t, "clang"), append(strings.Fields("--target="+triple),
		"-O1", "-w", "-fno-pic", "-mno-relax", "-fno-stack-protector", "-xc", "-c", "-", "-o", path)...)
	cmd.Stdin = strings.NewReader(source)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	object, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var code []byte
	if f, notELF := elf.NewFile(bytes.NewReader(object)); notELF == nil {
		code, err = f.Section(".text").Data()
	} else if f, notMachO := macho.NewFile(bytes.NewReader(object)); notMachO == nil {
		code, err = f.Section("__text").Data()
	} else if f, notCOFF := pe.NewFile(bytes.NewReader(object)); notCOFF == nil {
		code, err = f.Section(".text").Data()
	}
	if len(code) == 0 {
		t.Fatalf("the object has no code: %v", err)
	}
	return code
}

// probes are the bytes of a scalar that are followed: the first of each word, if it can be split.
func probes(m member) []int64 {
	if m.Size == 8 && m.Kind == ctype.Int {
		return []int64{0, 4}
	}
	return []int64{0}
}

// locate returns the place of a byte of a value, given that of the first stack argument.
func locate(m *ir.Machine, v Value, isRecord bool, offset int64, stack origin) origin {
	if v.Indirect {
		return locate(m, Value{Parts: v.Parts}, false, lowByte(m), stack).pointee().plus(offset)
	}
	for _, p := range v.Parts {
		if within := offset - p.Offset; within < 0 || within >= p.Size {
			continue
		} else if p.Reg == ir.None && m.BigEndian && !isRecord && p.Size < 4 { // it is widened first
			return stack.plus(p.Stack + 4 - p.Size + within)
		} else if p.Reg == ir.None {
			return stack.plus(p.Stack + within)
		} else if m.BigEndian {
			return origin{m.Names[p.Reg], bytesInRegister(m, p, isRecord) - 1 - within}
		} else {
			return origin{m.Names[p.Reg], within}
		}
	}
	return origin{base: "nowhere"}
}

// bytesInRegister is how far from the low end a big-endian part starts. A record starts at the top.
func bytesInRegister(m *ir.Machine, p Part, isRecord bool) int64 {
	if isRecord && !p.Float {
		return int64(m.PointerSize)
	}
	return p.Size
}

// lowByte is the offset of the least significant byte of a pointer.
func lowByte(m *ir.Machine) int64 {
	if m.BigEndian {
		return int64(m.PointerSize) - 1
	}
	return 0
}

// holds returns what is in a place at the end of the trace.
func (t *tracer) holds(place origin) origin {
	if r := slices.Index(t.Names, place.base); r > 0 {
		return t.regs[r].bytes[place.offset]
	}
	return t.at(place)
}

func (s sample) check(m *ir.Machine, addr uint64) error {
	t, err := trace(m, addr)
	if err != nil {
		return err
	}
	placement, own := Place(m, s.Prototype), m.With(s.Convention)
	if s.unnamed != nil {
		return s.checkCall(t, PlaceUnnamed(m, placement.Used, s.unnamed))
	}
	stack := origin{"frame", int64(own.ReturnAddress + own.Shadow)}
	for i, param := range s.Params {
		for j, member := range membersOf(member{Type: param}) {
			for _, at := range probes(member) {
				ours, clangs := locate(m, placement.Params[i], param.IsRecord(), member.offset+at, stack), t.at(origin{"absolute", addressOf(i+1, j) + at})
				if ours != clangs {
					return fmt.Errorf("byte %d of p%d%s is placed in %v, and clang reads %v", at, i, member.path, ours, clangs)
				}
			}
		}
	}
	for j, member := range membersOf(member{Type: s.Result}) {
		for _, at := range probes(member) {
			ours := locate(m, placement.Result, s.Result.IsRecord(), member.offset+at, stack)
			if got := t.holds(ours); got != (origin{"absolute", addressOf(0, j) + at}) {
				return fmt.Errorf("byte %d of r%s is placed in %v, where clang leaves %v", at, member.path, ours, got)
			}
		}
	}
	if t.pops != placement.Pops {
		return fmt.Errorf("%d bytes are popped, and clang pops %d", placement.Pops, t.pops)
	}
	return nil
}

func (s sample) checkCall(t *tracer, values []Value) (err error) {
	stack := t.pointsTo(t.StackPointer).plus(int64(t.Shadow))
	for i, v := range values {
		ours := locate(t.Machine, v, false, 0, stack)
		if got := t.holds(ours); got != (origin{"absolute", addressOf(i, 0)}) {
			err = cmp.Or(err, fmt.Errorf("unnamed argument %d is placed in %v, where clang passes %v", i, ours, got))
		}
	}
	return err
}
