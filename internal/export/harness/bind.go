package harness

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

// checkedBytes is how much of an unexported function a harness compares before it calls it.
const checkedBytes = 16

// Library is the binary that holds a function.
type Library struct {
	Path  string // where the harness will look for it
	File  []byte
	Image *image.Image
}

// binding is how a harness reaches its function.
type binding struct {
	callee string // what to call
	text   string // C that defines it
	link   string // what else goes on the compiler's command line
}

// A label reaches the assembler as it is.
var plainSymbol = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.$]*$`)

// bind decides how to call f, whose prototype is declared as id.
func bind(f *ctype.Function, id string, lib *Library) (binding, error) {
	if lib == nil {
		return linked(f, id)
	}
	address := f.Address
	if f.Thumb {
		address |= 1
	}
	exported := slices.IndexFunc(lib.Image.Symbols, func(s image.Symbol) bool { return s.Exported && s.Addr == address })
	if lib.Image.Format != "elf" {
		if exported < 0 {
			return binding{}, errors.New("it is not exported, and only an ELF shared object can be called by address")
		}
		return linked(f, id)
	}
	if !lib.isSharedObject() {
		return binding{}, errors.New("the file is not a shared object, so a harness cannot load it")
	}
	path := lib.Path
	if !strings.Contains(path, "/") {
		path = "./" + path // or else the loader would search the system's folders
	}
	var find string
	if exported >= 0 {
		find = fmt.Sprintf("fuzz_exported(%s, %s)", quote(path), quote(lib.Image.Symbols[exported].Name))
	} else {
		code := lib.fixedCode(f)
		find = fmt.Sprintf("fuzz_unexported(%s, %#x, %d, %s, %d)", quote(path), f.Address, address-f.Address, quote(string(code)), len(code))
	}
	// A constructor runs before AFL++ forks and before libFuzzer measures the first input.
	text := fmt.Sprintf("\nstatic __typeof__(%s) *fuzz_target;\n\n", id) +
		define("__attribute__((constructor)) static void fuzz_load(void)", []string{"FUZZ_SET(fuzz_target, " + find + ");"})
	return binding{"fuzz_target", libraryText + strings.TrimSuffix(text, "\n"), "-ldl"}, nil
}

func linked(f *ctype.Function, id string) (binding, error) {
	b, symbol := binding{callee: id, link: "SOURCES_OR_LIBRARY"}, f.Name
	if f.Source != nil && f.Source.Symbol != "" {
		symbol = f.Source.Symbol
	}
	switch {
	case definesSymbol(symbol):
		return b, errors.New("the harness has a symbol of its own by that name")
	case f.HasAddress && symbol == fmt.Sprintf("sub_%x", f.Address):
		return b, errors.New("it has no symbol to link with: give the shared object as the input, and this file with --profile")
	case !plainSymbol.MatchString(symbol):
		return b, fmt.Errorf("a harness cannot link with the symbol %.80q", symbol)
	case symbol != id:
		b.callee = "fuzz_target"
		b.text = fmt.Sprintf("\nextern __typeof__(%s) fuzz_target FUZZ_SYMBOL(%s);\n", id, quote(symbol))
	}
	return b, nil
}

var generatedSymbol = regexp.MustCompile(`^(main$|LLVMFuzzerTestOneInput$|fuzz_(fill|new|make)_)`)

func definesSymbol(symbol string) bool {
	return generatedSymbol.MatchString(symbol) ||
		ownName.MatchString(symbol) && regexp.MustCompile(`\b`+regexp.QuoteMeta(symbol)+`\b`).MatchString(runtimeText)
}

// isSharedObject tells a library from an object file and from a program, position-independent or not.
func (lib *Library) isSharedObject() bool {
	const typeOffset = elf.EI_NIDENT
	return elf.Type(binary.LittleEndian.Uint16(lib.File[typeOffset:])) == elf.ET_DYN &&
		!slices.ContainsFunc(lib.Image.Imports, func(i image.Import) bool { return i.Name == "__libc_start_main" })
}

// fixedCode returns the first bytes of f, up to any that the loader changes.
func (lib *Library) fixedCode(f *ctype.Function) []byte {
	code := lib.Image.Bytes(f.Address)
	code = code[:min(len(code), checkedBytes)]
	for i := range code {
		at := f.Address + uint64(i)
		if _, relocated := lib.Image.PointerAt(at); relocated || lib.Image.ImportAt(at) != nil {
			return code[:i]
		}
	}
	return code
}

// quote spells any bytes as a C string.
func quote(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '?' {
			fmt.Fprintf(&b, `\%03o`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return `"` + b.String() + `"`
}
