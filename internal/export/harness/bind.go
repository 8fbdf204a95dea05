package harness

import (
	"debug/elf"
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

	exports map[uint64]string // by address
}

// binding is how a harness reaches a function.
type binding struct {
	callee string // what to call
	text   string // C that defines it
}

// A label reaches the assembler as it is.
var plainSymbol = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.$]*$`)

// bind decides how to call f, whose prototype is declared as id. Where id will not do, it defines alias.
func bind(f *ctype.Function, id, alias string, lib *Library) (binding, error) {
	if lib == nil {
		return linked(f, id, alias)
	}
	symbol := lib.export(f)
	if !lib.isLoaded() {
		if symbol == "" {
			return binding{}, errors.New("it is not exported, and only an ELF shared object can be called by address")
		}
		return linked(f, id, alias)
	}
	if !lib.isSharedObject() {
		return binding{}, errors.New("the file is not a shared object, so a harness cannot load it")
	}
	path := lib.loadPath()
	find := fmt.Sprintf("fuzz_exported(%s, %s)", quote(path), quote(symbol))
	if symbol == "" {
		code := lib.fixedCode(f)
		find = fmt.Sprintf("fuzz_unexported(%s, %#x, %d, %s, %d)", quote(path), f.Address, thumbBit(f), quote(string(code)), len(code))
	}
	// The loader runs this before AFL++ forks and before libFuzzer measures the first input.
	load := define("__attribute__((constructor)) static void "+alias+"_load(void)", statement("FUZZ_SET(%s, %s);", alias, find))
	return binding{alias, fmt.Sprintf("\nstatic __typeof__(%s) *%s;\n\n%s", id, alias, strings.TrimSuffix(load, "\n"))}, nil
}

// isPublic reports whether f is a part of the library's interface that a harness can call.
func isPublic(f *ctype.Function, lib *Library) bool {
	if lib != nil && lib.export(f) == "" || f.Source != nil && f.Source.Static {
		return false
	}
	_, err := linked(f, f.Name, "")
	return err == nil
}

// isLoaded reports whether the harness loads the library when it starts, instead of being linked with it.
func (lib *Library) isLoaded() bool { return lib != nil && lib.Image.Format == "elf" }

func (lib *Library) loadPath() string {
	if !strings.Contains(lib.Path, "/") {
		return "./" + lib.Path // or else the loader would search the system's folders
	}
	return lib.Path
}

// export returns the name under which f is exported, or "".
func (lib *Library) export(f *ctype.Function) string {
	if lib.exports == nil {
		lib.exports = map[uint64]string{}
		for _, s := range slices.Backward(lib.Image.Symbols) {
			if s.Exported {
				lib.exports[s.Addr] = s.Name
			}
		}
	}
	return lib.exports[f.Address|thumbBit(f)]
}

func thumbBit(f *ctype.Function) uint64 {
	if f.Thumb {
		return 1
	}
	return 0
}

func linked(f *ctype.Function, id, alias string) (binding, error) {
	b, symbol := binding{callee: id}, f.Name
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
		b.callee = alias
		b.text = fmt.Sprintf("\nextern __typeof__(%s) %s FUZZ_SYMBOL(%s);\n", id, alias, quote(symbol))
	}
	return b, nil
}

var generatedSymbol = regexp.MustCompile(`^(main$|LLVMFuzzer(TestOneInput|Initialize)$|fuzz_(fill|new|make|call)_)`)

func definesSymbol(symbol string) bool {
	return generatedSymbol.MatchString(symbol) ||
		ownName.MatchString(symbol) && regexp.MustCompile(`\b`+regexp.QuoteMeta(symbol)+`\b`).MatchString(runtimeText)
}

// isSharedObject tells a library from an object file and from a program, position-independent or not.
func (lib *Library) isSharedObject() bool {
	const typeOffset = elf.EI_NIDENT
	return elf.Type(lib.Image.Target.ByteOrder().Uint16(lib.File[typeOffset:])) == elf.ET_DYN &&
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
		if c < ' ' || c > '~' || strings.IndexByte(`"\?`, c) >= 0 {
			fmt.Fprintf(&b, `\%03o`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return `"` + b.String() + `"`
}
