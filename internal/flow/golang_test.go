package flow_test

import (
	"bytes"
	"debug/elf"
	"debug/gosym"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/testenv"
)

// buildGo returns a stripped program. One is too large to keep as a fixture.
func buildGo(t *testing.T, system, arch string) []byte {
	path := filepath.Join(t.TempDir(), "program")
	cmd := exec.Command(testenv.Need(t, "go"), "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "./testdata/goprogram")
	cmd.Env = append(os.Environ(), "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return read(t, path)
}

func TestGoSignatures(t *testing.T) {
	for target, want := range map[string]map[string]string{
		"linux/amd64": {
			"main.credit": "go(rax:8 rbx:8 rcx:8 rdi:8) rax:8+rbx:1",
			"main.open":   "go(rax:4 rbx:2 xmm0:8) rax:8",
			"main.main":   "go()",
		},
		"darwin/arm64": {
			"main.credit": "go(x0:8 x1:8 x2:8 x3:8) x0:8+x1:1",
			"main.open":   "go(x0:4 x1:2 v0:8) x0:8",
			"main.main":   "go()",
		},
		"windows/386": {"main.main": "go-stack()"},
	} {
		t.Run(target, func(t *testing.T) {
			system, arch, _ := strings.Cut(target, "/")
			p := analyseFile(t, buildGo(t, system, arch))
			got := map[string]string{}
			for _, f := range p.Functions {
				got[f.Symbol] = signature(p, f)
			}
			for name, text := range want {
				if got[name] != text {
					t.Errorf("%s is %q, want %q", name, got[name], text)
				}
			}
			if warns(p.Warnings, "results on the stack") != (arch == "386") {
				t.Errorf("the warnings are %v", p.Warnings)
			}
		})
	}
}

func TestGoFunctionTable(t *testing.T) {
	data := buildGo(t, "linux", "amd64")
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	section := file.Section(".gopclntab")
	table, err := gosym.NewTable(nil, gosym.NewLineTable(data[section.Offset:], file.Section(".text").Addr))
	if err != nil || len(table.Funcs) == 0 {
		t.Fatal("debug/gosym finds no functions: ", err)
	}
	p := analyseFile(t, data)
	for _, want := range table.Funcs {
		if f := p.ByEntry[want.Entry]; want.End > want.Entry && (f == nil || f.Symbol != want.Name) {
			t.Errorf("%s is not at %#x", want.Name, want.Entry)
		}
	}
	if extra := len(p.Functions) - len(table.Funcs); extra > len(table.Funcs)/50 {
		t.Errorf("%d functions are not in the table", extra)
	}

	copy(data[section.Offset+8:], bytes.Repeat([]byte{0x7f}, 8)) // the count of functions
	if m, err := image.Load(data, image.Options{}); err != nil || m.Go != nil || !warns(m.Warnings, "function table cannot be read") {
		t.Errorf("a damaged table gives no warning: %v", err)
	}
}
