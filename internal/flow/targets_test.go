package flow_test

import (
	"bytes"
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/image"
)

const fixtures = "../image/testdata/bin"

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// checkIntToInt checks that a function is found, as int f(int).
func checkIntToInt(t *testing.T, data []byte, options image.Options, is func(*ctype.Function) bool) {
	t.Helper()
	result, err := driver.Infer(t.Context(), data, driver.Options{Image: options})
	if err != nil {
		t.Fatal(err)
	}
	i := slices.IndexFunc(result.Types.Functions, is)
	if i < 0 {
		t.Fatal("the function was not found")
	}
	isInt := func(t *ctype.Type) bool { return t.Kind == ctype.Int && t.Size == 4 }
	if f := result.Types.Functions[i]; len(f.Type.Params) != 1 || !isInt(f.Type.Params[0].Type) || !isInt(f.Type.Elem) {
		t.Errorf("%s has %d parameters and is not int (int)", f.Name, len(f.Type.Params))
	}
}

func named(name string) func(*ctype.Function) bool {
	return func(f *ctype.Function) bool { return f.Name == name }
}

// These are objects, libraries, and fixed and static programs, in every format.
func TestEveryKindOfFile(t *testing.T) {
	paths, _ := filepath.Glob(fixtures + "/*")
	if len(paths) == 0 {
		t.Fatal("no fixtures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			for _, name := range []string{"twice", "start"} {
				checkIntToInt(t, read(t, path), image.Options{}, named(name))
			}
		})
	}
}

func TestCallToIndirectFunctionIsNotToItsResolver(t *testing.T) {
	result, err := driver.Infer(t.Context(), read(t, fixtures+"/x64-static"), driver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	functions := result.Types.Functions
	resolver, caller := functions[slices.IndexFunc(functions, named("choose"))], functions[slices.IndexFunc(functions, named("call_chosen"))]
	if len(resolver.Type.Params) != 0 || resolver.Type.Elem.Kind != ctype.Pointer || caller.Type.Elem.Kind != ctype.Int {
		t.Error("the resolver and the caller of what it picks have each other's types")
	}
}

func TestNoSectionHeaders(t *testing.T) {
	for name, field := range map[string][2]int{"x64.so": {0x28, 0x3c}, "arm64.so": {0x28, 0x3c}, "x86.so": {0x20, 0x30}, "thumb.so": {0x20, 0x30}} {
		t.Run(name, func(t *testing.T) {
			data := read(t, filepath.Join(fixtures, name))
			clear(data[field[0]:][:4]) // e_shoff
			clear(data[field[1]:][:4]) // e_shnum and e_shstrndx
			checkIntToInt(t, data, image.Options{}, named("start"))
		})
	}
}

func TestRawImages(t *testing.T) {
	for name, arch := range map[string]string{"x64.so": "x86-64", "x86.so": "x86-32", "arm64.so": "arm64", "thumb.so": "thumb", "arm.so": "arm"} {
		t.Run(arch, func(t *testing.T) {
			data := read(t, filepath.Join(fixtures, name))
			file, err := elf.NewFile(bytes.NewReader(data))
			if err != nil {
				t.Fatal(err)
			}
			symbols, _ := file.Symbols()
			twice := symbols[slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == "twice" })].Value &^ 1
			text := file.Section(".text")
			checkIntToInt(t, data[text.Offset:][:text.Size], image.Options{Arch: arch, Base: text.Addr, HasBase: true},
				func(f *ctype.Function) bool { return f.Address == twice })
		})
	}
}
