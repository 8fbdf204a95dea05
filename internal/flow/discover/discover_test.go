package discover_test

import (
	"bytes"
	"debug/elf"
	"debug/pe"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

//go:generate bash testdata/build.sh

func read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// analyse analyses a file as if it were stripped.
func analyse(t testing.TB, m *image.Image) *flow.Program {
	t.Helper()
	m.Symbols = slices.DeleteFunc(m.Symbols, func(s image.Symbol) bool { return !s.Exported || m.Format != "pe" })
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

func load(t testing.TB, data []byte) *image.Image {
	t.Helper()
	m, err := image.Load(data, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// labels returns the addresses of a fixture's symbols.
func labels(t *testing.T, data []byte, m *image.Image) map[string]uint64 {
	t.Helper()
	at := map[string]uint64{}
	if f, err := pe.NewFile(bytes.NewReader(data)); err == nil {
		for _, s := range f.Symbols {
			if s.SectionNumber > 0 {
				at[s.Name] = m.Base + uint64(f.Sections[s.SectionNumber-1].VirtualAddress+s.Value)
			}
		}
		return at
	}
	f, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	symbols, _ := f.Symbols()
	for _, s := range symbols {
		if at[s.Name] = s.Value; f.Type == elf.ET_REL {
			at[s.Name] += m.Sections[0].Addr
		}
	}
	return at
}

// describe spells the places and sizes of a function's parameters and results.
func describe(p *flow.Program, f *flow.Function) string {
	list := func(params []flow.Param) (words []string) {
		for _, param := range params {
			words = append(words, fmt.Sprintf("%s:%d", p.Location(param.Loc), param.Size))
		}
		return words
	}
	words := append([]string{"(" + strings.Join(list(f.Params), " ") + ")"}, list(f.Results)...)
	if f.NoReturn {
		words = append(words, "noreturn")
	}
	return strings.Join(words, " ")
}

// describeCalls spells the calls of a function, with ? for an indirect one.
func describeCalls(p *flow.Program, f *flow.Function, names map[uint64]string) string {
	text := " calls"
	for _, c := range f.Calls {
		name, places := "?", []string{}
		if c.Callee != nil {
			name = names[c.Callee.Entry]
		}
		for _, a := range c.Passed {
			places = append(places, p.Location(a.Loc))
		}
		text += fmt.Sprintf(" %s(%s)", name, strings.Join(places, " "))
	}
	return text
}

var wantLine = regexp.MustCompile(`(?m)^(?:#|//|@) want (\w+) ?(.*)$`)

// TestFixtures checks that the functions of each fixture are those that its source lists, in lines
// of the form "want NAME [SIGNATURE [calls CALL...]]". A function reaches to a label NAME_end, if it has one.
func TestFixtures(t *testing.T) {
	sources, _ := fs.Glob(os.DirFS("testdata"), "*.s")
	if len(sources) == 0 {
		t.Fatal("no fixtures")
	}
	for _, source := range sources {
		t.Run(source, func(t *testing.T) {
			data := read(t, "bin/"+strings.TrimSuffix(source, ".s"))
			m := load(t, data)
			at, p := labels(t, data, m), analyse(t, m)
			wants, names := wantLine.FindAllStringSubmatch(string(read(t, source)), -1), map[uint64]string{}
			for _, want := range wants {
				names[at[want[1]]] = want[1]
			}
			for _, f := range p.Functions {
				if names[f.Entry] == "" {
					t.Errorf("a function is invented at %#x", f.Entry)
				}
			}
			for _, line := range wants {
				name, want, f := line[1], line[2], p.ByEntry[at[line[1]]]
				if f == nil {
					t.Errorf("%s is not found", name)
					continue
				}
				got := describe(p, f)
				if strings.Contains(want, " calls") {
					got += describeCalls(p, f, names)
				}
				if want != "" && got != want {
					t.Errorf("%s is %s, want %s", name, got, want)
				}
				if end, ok := at[name+"_end"]; ok && f.Entry+f.Size != end {
					t.Errorf("%s has %d bytes, want %d", name, f.Size, end-f.Entry)
				}
			}
			if len(p.Warnings) > 0 {
				t.Error(p.Warnings)
			}
		})
	}
}

func TestGlobalPointer(t *testing.T) {
	data := read(t, "bin/riscv")
	m := load(t, data)
	if want, p := labels(t, data, m)["small_data"], analyse(t, m); p.GlobalPointer != want {
		t.Errorf("gp is %#x, want %#x", p.GlobalPointer, want)
	}
	m.Entry = 0
	if p := analyse(t, m); len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0].Message, "the value of gp") {
		t.Errorf("without the startup code, the warnings are %v", p.Warnings)
	}
}

func TestCompactCodeIsCountedInAWarning(t *testing.T) {
	data := read(t, "bin/compact")
	m := load(t, data)
	at, p := labels(t, data, m), analyse(t, m)
	if len(p.Functions) != 2 || p.ByEntry[at["first"]] == nil || p.ByEntry[at["last"]] == nil {
		t.Errorf("%d functions are found, want first and last", len(p.Functions))
	}
	want := fmt.Sprintf("MIPS16 or microMIPS code is not analysed: at least 1 functions, in about %d bytes", at["last"]-at["compact"]&^1)
	if len(p.Warnings) != 1 || p.Warnings[0].Message != want {
		t.Errorf("warnings are %v, want %q", p.Warnings, want)
	}
}

func TestExportNamesTheBodyBehindAThunk(t *testing.T) {
	data := read(t, "bin/msvc64")
	m := load(t, data)
	at, p := labels(t, data, m), analyse(t, m)
	if f := p.FunctionAt(at["chained_thunk"]); f == nil || f.Entry != at["chained"] || f.Symbol != "chained" {
		t.Errorf("the thunk stands for %+v", f)
	}
}

func TestFuncletsAreNoFunctions(t *testing.T) {
	for _, arch := range []string{"x64", "x86", "arm64"} {
		t.Run(arch, func(t *testing.T) {
			data := read(t, "bin/funclets-"+arch)
			m := load(t, data)
			at, p := labels(t, data, m), analyse(t, m)
			funclets := 0
			for name, addr := range at {
				isFunclet := strings.HasPrefix(name, "?catch$") || strings.HasPrefix(name, "?dtor$") || strings.HasPrefix(name, "?filt$")
				if isFunclet {
					funclets++
				}
				isFunction := slices.Contains([]string{"work", "cleans", "catches", "filters"}, strings.TrimPrefix(name, "_"))
				if found := p.ByEntry[addr] != nil; isFunclet && found || isFunction && !found {
					t.Errorf("%s is a function: %v", name, found)
				}
			}
			if funclets < 2 {
				t.Errorf("the fixture has %d funclets", funclets)
			}
		})
	}
}

func TestGoCallsIntoAnUnrolledLoop(t *testing.T) {
	const base = 0x400000
	// call 1f; lea eax, [rax+1]; ret; nop; 1: nop; ret
	code := []byte("\xe8\x05\x00\x00\x00\x8d\x40\x01\xc3\x90\x90\xc3")
	m, err := image.Load(code, image.Options{Arch: "x86-64", Base: base, HasBase: true})
	if err != nil {
		t.Fatal(err)
	}
	m.Go = &image.GoCode{Start: base, End: base + 12, RegisterABI: true}
	m.Unwind = []image.Unwind{{Start: base, End: base + 9}, {Start: base + 9, End: base + 12}}
	if p := analyse(t, m); len(p.Functions) != 2 || len(p.Functions[0].Calls) != 0 {
		t.Errorf("found %d functions, and %d calls in the first", len(p.Functions), len(p.Functions[0].Calls))
	}
}

// FuzzDiscover checks that no damage to the tables or the helpers of a fixture makes the analysis fail.
func FuzzDiscover(f *testing.F) {
	for _, name := range []string{"msvc64", "msvc32", "msvcarm", "funclets-x64", "funclets-x86", "thunks", "outlined", "cortexm"} {
		f.Add(read(f, "bin/"+name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := image.Load(data, image.Options{})
		if err != nil {
			return
		}
		for _, w := range analyse(t, m).Warnings {
			if strings.Contains(w.Message, "internal error") {
				t.Error(w.Message)
			}
		}
	})
}
