package lift

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/testenv"
)

// TestAgainstObjdump compares the mnemonic and the operands of every instruction of real libraries.
// Package arm has a test of its own, because its listing also runs over data.
func TestAgainstObjdump(t *testing.T) {
	for _, c := range []struct{ tools, path, options string }{
		{"mips", "/usr/mips-linux-gnu/lib/libc.so.6", "gpr-names=32,hwr-names=numeric"},
		{"mips", "/usr/mipsel-linux-gnu/lib/libm.so.6", "gpr-names=32,hwr-names=numeric"},
		{"riscv64", "/usr/riscv64-linux-gnu/lib/libc.so.6", "no-aliases"},
		{"riscv64", "/usr/riscv64-linux-gnu/lib/libm.so.6", "no-aliases"},
	} {
		t.Run(c.path, func(t *testing.T) {
			t.Parallel()
			if _, err := os.Stat(c.path); err != nil && os.Getenv("CI") != "true" {
				t.Skip(err)
			}
			compareWithObjdump(t, c.tools, c.path, c.options)
		})
	}
}

// Debian has no library for RV32 or with the bit-manipulation extensions, so random bytes stand in.
func TestRandomRISCVAgainstObjdump(t *testing.T) {
	for _, arch := range []string{"rv32", "rv64"} {
		t.Run(arch, func(t *testing.T) {
			t.Parallel()
			random, source := rand.New(rand.NewPCG(1, 0)), &strings.Builder{}
			functions := []uint32{0, 1, 4, 5, 0x10, 0x14, 0x20, 0x24, 0x30, 0x34} // that the extensions use
			for range 15000 {
				const opcode32, longer, function = 3, 0x10, 0x7f << 25
				word := random.Uint32() | opcode32
				if word&0x1c == 0x1c {
					word &^= longer
				}
				if random.IntN(2) == 0 {
					word = word&^function | functions[random.IntN(len(functions))]<<25
				}
				fmt.Fprintf(source, ".word %d\n.half %d\n", word, random.IntN(1<<14)<<2|random.IntN(opcode32))
			}
			path := filepath.Join(t.TempDir(), "random.o")
			as := exec.Command(testenv.Need(t, "riscv64-linux-gnu-as"), "-march="+arch+"gc_zba_zbb_zbc_zbs_zfh", "-o", path)
			as.Stdin = strings.NewReader(source.String())
			// Symbols would mark the bytes as data.
			for _, cmd := range []*exec.Cmd{as, exec.Command(testenv.Need(t, "riscv64-linux-gnu-strip"), path)} {
				if out, err := cmd.CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, out)
				}
			}
			compareWithObjdump(t, "riscv64", path, "no-aliases")
		})
	}
}

func compareWithObjdump(t *testing.T, tools, path, options string) {
	const maxReports = 20
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := image.Load(data, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := For(file)
	if err != nil {
		t.Fatal(err)
	}
	args := []string{"-dz", "-j", ".text", "--no-show-raw-insn", "-M", options, path}
	if filepath.Ext(path) == ".o" {
		args = append(args, fmt.Sprint("--adjust-vma=", file.Sections[0].Addr))
	}
	listing, err := exec.Command(testenv.Need(t, tools+"-linux-gnu-objdump"), args...).Output()
	if err != nil {
		t.Fatal(err)
	}
	var agreed, wrong int
	for line := range strings.Lines(string(listing)) {
		place, want, _ := strings.Cut(strings.TrimSpace(line), ":\t")
		addr, err := strconv.ParseUint(place, 16, 64)
		if err != nil || strings.HasPrefix(want, ".") { // objdump knows no such instruction
			continue
		}
		if got := m.Disassemble(addr); sameInstruction(got, want) {
			agreed++
		} else if wrong++; wrong <= maxReports {
			t.Errorf("%#x: got %q, want %q", addr, got, want)
		}
	}
	if t.Logf("%d agree, %d differ", agreed, wrong); agreed == 0 {
		t.Error("no instruction was compared")
	}
}

// unprinted are the instructions whose operands we leave out or give as a number, and the endings
// and operands that we leave out of any.
var (
	unprintedOperands = strings.Fields("break teq sync cfc1 ctc1 fence csrrw csrrs csrrc csrrwi csrrsi csrrci")
	unprintedEndings  = strings.Fields(".aqrl .aq .rl 64 ,rne ,rtz ,rdn ,rup ,rmm ,dyn ,unknown")
)

func sameInstruction(ours, theirs string) bool {
	theirs, _, _ = strings.Cut(theirs, " #")
	theirs, _, _ = strings.Cut(theirs, " <")
	name, operands, _ := strings.Cut(ours, " ")
	theirName, theirOperands, _ := strings.Cut(theirs, "\t")
	for _, ending := range unprintedEndings {
		if theirName = strings.TrimSuffix(theirName, ending); ending[0] == ',' {
			theirOperands = strings.TrimSuffix(theirOperands, ending)
		}
	}
	operands = strings.ReplaceAll(operands, ", ", ",")
	isShiftByZero := strings.Contains(theirs, "64\t")
	if slices.Contains(unprintedOperands, name) || isShiftByZero {
		return name == theirName
	}
	return name == theirName && strings.ReplaceAll(operands, "0x", "") == strings.ReplaceAll(theirOperands, "0x", "")
}
