package export

import (
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/image"
)

var depth = flag.Int("depth", 2000, "length of the chains in the tests of deep inputs")

// smallStack ends the process if a stack passes 256 KiB, where Go allows 1 GB. A function
// that recurses along a chain then overflows on a small input.
func smallStack(t *testing.T) {
	old := debug.SetMaxStack(256 << 10)
	t.Cleanup(func() { debug.SetMaxStack(old) })
}

// chain is the concatenation of its links, from 0 to *depth-1.
func chain(link func(i int) string) string {
	var b strings.Builder
	for i := range *depth {
		b.WriteString(link(i))
	}
	return b.String()
}

func rel32(n int) string { return string(binary.LittleEndian.AppendUint32(nil, uint32(n))) }

func TestDeepCode(t *testing.T) {
	const (
		load   = "\x48\x8b\x3f" // mov rdi, [rdi]
		test   = "\x48\x85\xff" // test rdi, rdi
		add    = "\x48\x01\xf7" // add rdi, rsi
		finish = "\x8b\x07\xc3" // mov eax, [rdi]; ret
	)
	n := *depth
	repeat := func(code string) string { return strings.Repeat(code, n) }
	for name, code := range map[string]string{ // x86-64
		"calls":          repeat(load + "\xe8" + rel32(1) + "\xc3"),
		"cycle of calls": repeat(test+"\x74\x05\xe8"+rel32(1)+"\xc3") + "\xe8" + rel32(-11*n-5),
		"jumps":          repeat("\xeb\x01\xcc"),
		"loads":          repeat(load),
		"copies":         repeat("\x48\x89\xf8\x48\x89\xc7"),
		"sums":           repeat(add),
		"offsets":        repeat("\x48\x8d\x7f\x08\x89\x37"),
		"pushes":         repeat("\x57") + repeat("\x5f"),
		"selections":     repeat(test + "\x48\x0f\x44\xfe"),
		"diamonds":       repeat(test + "\x74\x03" + load),
		"nested ifs":     chain(func(i int) string { return load + test + "\x0f\x84" + rel32(15*(n-1-i)) }) + repeat(add),
		"nested loops":   repeat(load) + chain(func(i int) string { return test + "\x0f\x85" + rel32(-12*(i+1)) }),
	} {
		t.Run(name, func(t *testing.T) {
			smallStack(t)
			r, err := driver.Infer(t.Context(), []byte(code+finish),
				driver.Options{Image: image.Options{Arch: "x86-64", Base: 0x10000, HasBase: true}})
			checkDeep(t, r, err)
		})
	}
}

func TestFarReadsOfTheStackAreNotParameters(t *testing.T) {
	for code, most := range map[string]int{
		"\x8b\x84\x24\x00\x00\x10\x00\xc3": 0,    // mov eax, [esp+0x100000]; ret
		"\xc2\xfc\xff":                     1024, // ret 0xfffc
	} {
		r, err := driver.Infer(t.Context(), []byte(code), driver.Options{Image: image.Options{Arch: "x86-32", Base: 0x10000, HasBase: true}})
		if err != nil {
			t.Fatal(err)
		}
		if got := len(r.Types.Functions[0].Type.Params); got > most {
			t.Errorf("%x: %d parameters", code, got)
		}
	}
}

func TestAValueThatExtendsItself(t *testing.T) {
	// push {r4, lr}; b 2f; 1: uxtb r4, r4; 2: cmp r4, #0; bne 1b; pop {r4, pc}
	code := []byte("\x10\xb5\x00\xe0\xe4\xb2\x00\x2c\xfc\xd1\x10\xbd")
	r, err := driver.Infer(t.Context(), code, driver.Options{Image: image.Options{Arch: "thumb", Base: 0x10000, HasBase: true}})
	checkDeep(t, r, err)
}

func TestDeepConstraints(t *testing.T) {
	links := func(format string) string {
		return chain(func(i int) string { return fmt.Sprintf(format+"\n", i, i+1) })
	}
	const start = "function f\nf.in_0 <= v0\n"
	for name, text := range map[string]string{
		"copies":    start + links("v%d <= v%d"),
		"pointers":  start + links("v%d.load.σ8@0 <= v%d"),
		"structs":   start + links("v%d.load.σ8@8 <= v%d\nVAR v%[1]d.load.σ4@0"),
		"offsets":   start + links("v%d+8 <= v%d\nVAR v%[1]d.load.σ4@0"),
		"functions": start + links("v%d.out <= v%d"),
		"sums":      start + links("ADD(v%d, n; v%d)") + "VAR v0.load.σ4@0",
		"calls":     links("function f%d\nf%[1]d.in_0.load.σ8@8 <= f%d.in_0"),
		"globals":   links("global g%d size=8 storage\nfunction f%[1]d\nin_0\ng%d <= g%[1]d.store.σ8@0"),
	} {
		t.Run(name, func(t *testing.T) {
			smallStack(t)
			r, err := driver.Parse(t.Context(), name, []byte(text), driver.Options{})
			if err != nil {
				t.Fatal(err)
			}
			checkDeep(t, r, r.Solve(t.Context(), driver.Options{}))
		})
	}
}

func TestDeepProfiles(t *testing.T) {
	binary := read(t, "../../testdata/list.so")
	for name, format := range map[string]string{
		"pointers":  "struct s%[1]d { struct s%d *next; int fd; };\n",
		"callbacks": "struct s%[1]d { int (*next)(struct s%d *); int fd; };\n",
	} {
		t.Run(name, func(t *testing.T) {
			smallStack(t)
			path := filepath.Join(t.TempDir(), "deep.h")
			text := chain(func(i int) string { return fmt.Sprintf("struct s%[2]d;\n"+format, i, i+1) })
			if err := os.WriteFile(path, []byte(text+"int close_last(struct s0 *);"), 0o666); err != nil {
				t.Fatal(err)
			}
			r, err := driver.Infer(t.Context(), binary, driver.Options{Profiles: []string{path}})
			checkDeep(t, r, err)
		})
	}
}

func checkDeep(t *testing.T, r *driver.Result, err error) {
	if err != nil || len(r.Types.Functions) == 0 {
		t.Fatal("no function:", err)
	}
	writeEverything(t, r, nil)
}
