package lift

import (
	"encoding/hex"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

var update = flag.Bool("update", false, "rewrite the operations in testdata")

// base is where test code is loaded.
const base = 0x1000

// instructionSet names a table in testdata.
type instructionSet struct {
	name, processor string
	mode            uint64
}

var instructionSets = []instructionSet{
	{"x86-64", "x86-64", 0},
	{"x86-32", "x86-32", 0},
	{"arm64", "arm64", 0},
	{"thumb", "arm", 1},
	{"a32", "arm", 0},
	{"mips", "mips", 0},
	{"mipsel", "mipsel", 0},
	{"riscv32", "riscv32", 0},
	{"riscv64", "riscv64", 0},
}

func (s instructionSet) machine(t testing.TB, code []byte) *ir.Machine {
	t.Helper()
	target, _ := ctype.TargetNamed(s.processor)
	m, err := For(&image.Image{
		Target: target, Relocatable: true, HasPushPop: s.processor == "riscv32",
		Sections: []image.Section{{Addr: base, Size: uint64(len(code)), Data: code}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// row is a line of a table: bytes | assembly | operations. The assembly is only for the reader.
// Bytes after a space are there to be looked at, and are no part of the instruction.
type row struct {
	code           []byte
	length         int
	hex, asm, want string
}

func (s instructionSet) path() string { return filepath.Join("testdata", s.name+".txt") }

func (s instructionSet) rows(t testing.TB) (rows []row) {
	t.Helper()
	data, err := os.ReadFile(s.path())
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		fields := strings.Split(strings.TrimSpace(line), " | ")
		code, err := hex.DecodeString(strings.ReplaceAll(fields[0], " ", ""))
		if err != nil || len(fields) != 3 {
			t.Fatalf("%s: bad line %q", s.path(), line)
		}
		own, _, _ := strings.Cut(fields[0], " ")
		rows = append(rows, row{code, len(own) / 2, fields[0], fields[1], fields[2]})
	}
	return rows
}

func TestTables(t *testing.T) {
	for _, s := range instructionSets {
		t.Run(s.name, func(t *testing.T) {
			var table strings.Builder
			for _, r := range s.rows(t) {
				m, got := s.machine(t, r.code), "(bad)"
				if ops, next, ok := m.Lift(nil, base|s.mode); ok {
					got = text(m, ops)
					if want := base + uint64(r.length) | s.mode; next != want {
						t.Errorf("%s: next is %#x, want %#x", r.asm, next, want)
					}
				}
				if got != r.want && !*update {
					t.Errorf("%s\n got %s\nwant %s", r.asm, got, r.want)
				}
				table.WriteString(r.hex + " | " + r.asm + " | " + got + "\n")
			}
			if *update {
				if err := os.WriteFile(s.path(), []byte(table.String()), 0o644); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}
