package dwarf

import (
	"bytes"
	"context"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/testenv"
)

// processor says how to build and run the fixture, and where its arguments go.
type processor struct {
	compiler string
	qemu     string // empty if an x86-64 host runs it
	sysroot  string
	sum      string // the locations of the parameters
	wide     string
}

var processors = map[string]processor{
	"x86-64":    {"gcc -O2", "", "", "rdi rsi", "xmm0 rdi rsi rdx rcx r8 r9 stack+0 stack+8 stack+16"},
	"x86-64-O0": {"gcc -O0", "", "", "rdi rsi", "xmm0 rdi rsi rdx rcx r8 r9 stack+0 stack+8 stack+16"},
	"x86-32": {"gcc -O2 -m32", "", "", "stack+0 stack+4",
		"stack+0 stack+8 stack+16 stack+20 stack+24 stack+28 stack+32 stack+36 stack+40 stack+44"},
	"arm64": {"clang -O2 -fuse-ld=lld --target=aarch64-linux-gnu", "qemu-aarch64", "/usr/aarch64-linux-gnu",
		"x0 x1", "v0 x0 x1 x2 x3 x4 x5 x6 x7 stack+0"},
	"thumb": {"clang -O2 -fuse-ld=lld --target=armv7-linux-gnueabihf -mthumb", "qemu-arm", "/usr/arm-linux-gnueabihf",
		"r0 r1", "s0 r0,r1 r2 r3 stack+0 stack+4 stack+8 stack+12 stack+16 stack+20"},
	"arm": {"clang -O2 -fuse-ld=lld --target=armv7-linux-gnueabihf -marm", "qemu-arm", "/usr/arm-linux-gnueabihf",
		"r0 r1", "s0 r0,r1 r2 r3 stack+0 stack+4 stack+8 stack+12 stack+16 stack+20"},
	// qemu shows gdb only half of a 64-bit float register, so this one keeps doubles in pairs.
	"mips": {"clang -O2 -fuse-ld=lld --target=mips-linux-gnu -mfp32", "qemu-mips", "/usr/mips-linux-gnu",
		"a0 a1", "f12 a2,a3 stack+0 stack+4 stack+8 stack+12 stack+16 stack+20 stack+24 stack+28"},
	"riscv64": {"clang -O2 -fuse-ld=lld-19 --target=riscv64-linux-gnu", "qemu-riscv64", "/usr/riscv64-linux-gnu",
		"a0 a1", "fa0 a0 a1 a2 a3 a4 a5 a6 a7 stack+0"},
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, testenv.Need(t, program), args...)
	cmd.Env = append(os.Environ(), "DEBUGINFOD_URLS=")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func expect(t *testing.T, out string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(out) {
			t.Errorf("no match for %s", pattern)
		}
	}
	if t.Failed() {
		t.Fatalf("in:\n%s", out)
	}
}

// fixture is testdata/list.c, built and stripped.
type fixture struct {
	processor
	path     string
	original []byte
	image    *image.Image
	symbols  map[string]elf.Symbol
}

func build(t *testing.T, name string) *fixture {
	t.Helper()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the fixture is built and run on x86-64 Linux")
	}
	f := &fixture{processor: processors[name], path: filepath.Join(t.TempDir(), "list"), symbols: map[string]elf.Symbol{}}
	command := strings.Fields(f.compiler)
	if f.qemu != "" {
		testenv.Need(t, f.qemu)
		testenv.Need(t, "ld.lld")
		lib := f.sysroot + "/lib/"
		command = append(command, "-nostdlib", "-funwind-tables", lib+"Scrt1.o", lib+"crti.o", lib+"crtn.o", lib+"libc.so.6",
			"-Wl,--unresolved-symbols=ignore-all")
	}
	run(t, command[0], append(command[1:], "-fPIE", "-pie", "-Wl,--build-id=sha1", "-o", f.path+".full", "testdata/list.c")...)
	run(t, "llvm-strip", "-o", f.path, f.path+".full")
	full, err := elf.Open(f.path + ".full")
	check(t, err)
	symbols, err := full.Symbols()
	check(t, err)
	check(t, full.Close())
	for _, s := range symbols {
		f.symbols[s.Name] = s
	}
	f.original, err = os.ReadFile(f.path)
	check(t, err)
	f.image, err = image.Load(f.original, image.Options{})
	check(t, err)
	return f
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f *fixture) address(symbol string) uint64 {
	if f.image.Target.Arch == "arm" {
		return f.symbols[symbol].Value &^ 1
	}
	return f.symbols[symbol].Value
}

func (f *fixture) sub(symbol string) string { return fmt.Sprintf("sub_%x", f.address(symbol)) }

// program is what perfect inference would give, apart from locals.
func (f *fixture) program() *ctype.Program {
	word := int64(f.image.Target.PointerSize)
	pointer := func(to *ctype.Type) *ctype.Type { return &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: to} }
	integer, double := &ctype.Type{Kind: ctype.Int, Size: 4}, &ctype.Type{Kind: ctype.Float, Size: 8}
	node := &ctype.Type{Kind: ctype.Struct, Name: "node", Size: 3 * word}
	node.Fields = []ctype.Field{{Name: "next", Type: pointer(node)},
		{Name: "name", Offset: word, Type: pointer(&ctype.Type{Kind: ctype.Char, Size: 1})}, {Name: "value", Offset: 2 * word, Type: integer}}
	function := func(symbol, locations string, result *ctype.Type, params ...*ctype.Type) *ctype.Function {
		signature := &ctype.Type{Kind: ctype.Func, Elem: result}
		for i, location := range strings.Fields(locations) {
			signature.Params = append(signature.Params, ctype.Param{Type: params[min(i, len(params)-1)], Location: location})
		}
		s := f.symbols[symbol]
		return &ctype.Function{Address: f.address(symbol), HasAddress: true, Size: s.Size, Thumb: s.Value != f.address(symbol), Type: signature}
	}
	return &ctype.Program{
		Target: f.image.Target,
		Functions: []*ctype.Function{
			function("count", strings.Fields(f.sum)[0], &ctype.Type{}, pointer(integer)),
			function("sum", f.sum, integer, pointer(node), integer),
			function("wide", f.wide, double, double, &ctype.Type{Kind: ctype.Int, Size: 8}, integer),
		},
		Globals: []*ctype.Global{{Name: "calls", Address: f.symbols["calls"].Value, HasAddress: true, Type: integer}},
	}
}

func (f *fixture) write(t *testing.T, p *ctype.Program) string {
	t.Helper()
	var out bytes.Buffer
	check(t, Write(&out, p, cname.AssignSuggested(p), f.image, f.original))
	check(t, os.WriteFile(f.path+".debug", out.Bytes(), 0o600))
	expect(t, run(t, "llvm-dwarfdump", "--verify", f.path+".debug"), "No errors")
	return f.path + ".debug"
}

// gdb runs the program to a breakpoint on a function, and then some commands.
func (f *fixture) gdb(t *testing.T, setup []string, function string, commands ...string) string {
	t.Helper()
	debugger, start := "gdb", []string{"break " + function, "run"}
	if f.qemu != "" {
		socket := filepath.Join(t.TempDir(), "s")
		qemu := exec.CommandContext(t.Context(), f.qemu, "-L", f.sysroot, "-g", socket, f.path)
		check(t, qemu.Start())
		t.Cleanup(func() { _ = qemu.Wait() }) // the test's context has killed it by then
		for range 3000 {
			if _, err := os.Stat(socket); err == nil {
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
		debugger, start = "gdb-multiarch", []string{"set sysroot " + f.sysroot, "target remote " + socket, "break " + function, "continue"}
	}
	args := []string{"-nx", "-batch"}
	for _, list := range [][]string{setup, start, commands, {"kill"}} {
		for _, command := range list {
			args = append(args, "-ex", command)
		}
	}
	return run(t, debugger, args...)
}

// offsetOfTotal measures where sum keeps the local whose address it passes to count.
func (f *fixture) offsetOfTotal(t *testing.T) (offset int64) {
	t.Helper()
	argument := "$" + strings.Fields(f.sum)[0]
	if argument == "$stack+0" {
		argument = "*(char **)($sp + 4)"
	}
	out := f.gdb(t, []string{"file " + f.path + ".full"}, "*sum", "set $entry = (long)$sp", "break *count", "continue",
		`printf "offset %d\n", (long)`+argument+" - $entry")
	_, after, _ := strings.Cut(out, "offset ")
	if _, err := fmt.Sscan(after, &offset); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
	return offset
}

func TestGDB(t *testing.T) {
	for name := range processors {
		t.Run(name, func(t *testing.T) {
			f := build(t, name)
			p := f.program()
			p.Functions[1].Locals = []ctype.Local{{Name: "total", Offset: f.offsetOfTotal(t), Type: p.Globals[0].Type}}
			out := f.gdb(t, []string{"file " + f.path, "symbol-file " + f.write(t, p)}, f.sub("sum"),
				"print *a1", "print a1->next->value", "print *a1->next", "print calls", "ptype "+f.sub("sum"),
				"break "+f.sub("count"), "continue", "print *a1", "up", "print total",
				"break "+f.sub("wide"), "continue")
			expect(t, out, `Breakpoint 1, .*sub_\w+ \(a1=0x\w+, a2=7\)`, `\$1 = \{next = 0x\w+, name = 0x\w+ ".*list", value = 11\}`,
				`\$2 = 22\n`, `\$3 = \{next = 0x0, name = 0x\w+ "second", value = 22\}`, `\$4 = 40\n`, `type = int \(struct node \*, int\)`,
				`\$5 = 1000\n`, `\$6 = 1000\n`, `\(a1=1.5, a2=5000000001, a3=1, .* a9=1, a10=99\)`)
			// In the caller's frame a parameter is right or absent, never what its register holds now.
			if name == "x86-64-O0" {
				expect(t, out, `#1 .* \(a1=<optimized out>, a2=<optimized out>\)`)
			} else {
				expect(t, out, `#1 .* \(a1=\S+( out>)?, a2=(7|<optimized out>)\)`)
			}
		})
	}
}

func TestGDBFindsTheFileByBuildID(t *testing.T) {
	f := build(t, "x86-64")
	id, root := fmt.Sprintf("%x", f.image.BuildID), t.TempDir()
	dir := filepath.Join(root, ".build-id", id[:2])
	check(t, os.MkdirAll(dir, 0o700))
	check(t, os.Rename(f.write(t, f.program()), filepath.Join(dir, id[2:]+".debug")))
	out := f.gdb(t, []string{"set debug-file-directory " + root, "file " + f.path}, f.sub("sum"), "print a1->next->value")
	expect(t, out, `\$1 = 22\n`)
	if strings.Contains(strings.ReplaceAll(out, "warning: Error disabling address space", ""), "warning") {
		t.Errorf("gdb warns:\n%s", out)
	}
}

func TestLLDB(t *testing.T) {
	f := build(t, "x86-64")
	out := run(t, "lldb", "--no-lldbinit", "--batch", "-o", "settings set target.disable-aslr false",
		"-o", "target symbols add "+f.write(t, f.program()), "-o", "breakpoint set --name "+f.sub("sum"), "-o", "run",
		"-o", "frame variable a2 a1->next->value", "-o", "target variable calls", "-o", "kill", f.path)
	expect(t, out, `\(int\) a2 = 7`, `a1->next->value = 22`, `\(int\) calls = 40`)
}

func TestEveryKindOfType(t *testing.T) {
	f := build(t, "x86-64")
	p := f.program()
	short, char := &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: 2}, &ctype.Type{Kind: ctype.Char, Size: 1}
	pointer := func(to *ctype.Type) *ctype.Type { return &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: to} }
	loop := &ctype.Type{Kind: ctype.Typedef, Name: "loop"}
	loop.Elem = loop
	p.Types = []*ctype.Type{{Kind: ctype.Struct, Name: "all\n", Size: 64, Fields: []ctype.Field{
		{Name: "text", Type: &ctype.Type{Kind: ctype.Pointer, Size: 8, Const: true, Elem: char}},
		{Name: "callback", Offset: 8, Type: pointer(&ctype.Type{Kind: ctype.Func, Elem: &ctype.Type{}, Variadic: true, Params: []ctype.Param{{Type: short}}})},
		{Name: "opaque", Offset: 16, Type: pointer(&ctype.Type{Kind: ctype.Struct, Name: "opaque"})},
		{Offset: 24, Type: &ctype.Type{Kind: ctype.Union, Size: 4, Fields: []ctype.Field{
			{Name: "f", Type: &ctype.Type{Kind: ctype.Float, Size: 4}}, {Name: "b", Type: &ctype.Type{Kind: ctype.Bool, Size: 1}}}}},
		{Name: "bits", Offset: 28, Type: short, BitOffset: 3, BitSize: 5},
		{Name: "int", Offset: 32, Type: &ctype.Type{Kind: ctype.Enum, Name: "colour", Size: 4, Enumerators: []ctype.Enumerator{{Name: "red", Value: -200}}}},
		{Name: "odd", Offset: 36, Type: &ctype.Type{Kind: ctype.Unknown, Size: 3}},
		{Name: "pair", Offset: 40, Type: &ctype.Type{Kind: ctype.Array, Size: 16, Count: 2, Elem: &ctype.Type{Kind: ctype.Unknown, Size: 8}}},
		{Name: "loop", Offset: 56, Type: pointer(loop)},
		{Name: "rest", Offset: 64, Type: &ctype.Type{Kind: ctype.Array, Elem: char}},
	}}}
	path := f.write(t, p)
	expect(t, run(t, "pahole", path), `struct all_\w* \{`, `const char +\* +text; +/\* +0 +8 \*/`,
		`void +\(\*callback\)\(unsigned short, \.\.\.\); +/\* +8 +8`, `struct opaque \* +opaque;`, `union \{\s+float +f; +/\* +24 +4 \*/\s+_Bool +b;`,
		`unsigned short +bits:5; +/\* +28: 3 +2`, `enum colour +int_; +/\* +32 +4`, `unknown24_t +odd; +/\* +36 +3`,
		`unknown64_t +pair\[2\]; +/\* +40 +16`, `char +rest\[\]; +/\* +64 +0`, `size: 64`)
	expect(t, run(t, "gdb", "-nx", "-batch", "-ex", "print (int)red", "-ex", "ptype loop", path), `= -200\n`, `type = void\n`)
}

func TestRefusals(t *testing.T) {
	object := append([]byte(elf.ELFMAG), make([]byte, 60)...)
	object[elf.EI_NIDENT] = byte(elf.ET_REL)
	for format, c := range map[string]struct {
		original []byte
		want     string
	}{"pe": {[]byte("MZ"), "only be written for an ELF"}, "macho": {nil, "--format c"}, "elf": {object, "link it first"}} {
		if err := Write(io.Discard, &ctype.Program{}, nil, &image.Image{Format: format}, c.original); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", format, err)
		}
	}
}

func TestWithoutSectionHeaders(t *testing.T) {
	f := build(t, "x86-64")
	const shoff, shnum = 0x28, 0x3c
	clear(f.original[shoff : shoff+8])
	clear(f.original[shnum : shnum+4])
	check(t, os.WriteFile(f.path, f.original, 0o700))
	var err error
	f.image, err = image.Load(f.original, image.Options{})
	check(t, err)
	out := f.gdb(t, []string{"file " + f.path, "symbol-file " + f.write(t, f.program())}, f.sub("sum"), "print a1->next->value")
	expect(t, out, `\$1 = 22\n`)
}

// charEncoding returns the encoding of plain char in a file.
func charEncoding(t *testing.T, path string) string {
	t.Helper()
	entry := regexp.MustCompile(`DW_ATE_\w+`).FindString(run(t, "llvm-dwarfdump", "--name=char", path))
	if entry == "" {
		t.Fatalf("%s has no char", path)
	}
	return entry
}

func TestSignOfChar(t *testing.T) {
	for _, name := range []string{"x86-64", "x86-32", "arm64", "arm"} {
		f := build(t, name)
		command, object := strings.Fields(f.compiler), f.path+".o"
		run(t, command[0], append(command[1:], "-g", "-c", "-o", object, "testdata/list.c")...)
		if got, want := charEncoding(t, f.write(t, f.program())), charEncoding(t, object); got != want {
			t.Errorf("%s: char is %s, and the compiler's is %s", name, got, want)
		}
	}
}

func TestFalseIdentity(t *testing.T) {
	for name, falseClass := range map[string]elf.Class{"x86-64": elf.ELFCLASS32, "x86-32": elf.ELFCLASS64, "arm": elf.ELFCLASSNONE} {
		f := build(t, name)
		var want, got bytes.Buffer
		p := f.program()
		check(t, Write(&want, p, cname.Assign(p), f.image, f.original))
		f.original[elf.EI_CLASS], f.original[elf.EI_DATA], f.original[elf.EI_VERSION] = byte(falseClass), byte(elf.ELFDATA2MSB), 9
		var err error
		f.image, err = image.Load(f.original, image.Options{})
		check(t, err)
		p = f.program()
		check(t, Write(&got, p, cname.Assign(p), f.image, f.original))
		if !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Errorf("%s: the debug file depends on bytes that the loader ignores", name)
		}
	}
}
