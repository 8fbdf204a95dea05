package csource

import (
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

// testdata/builtins.txt holds the names that clang 14 refuses to see declared on one of our targets.
func TestNamesOfBuiltins(t *testing.T) {
	list, err := os.ReadFile("testdata/builtins.txt")
	if err != nil {
		t.Fatal(err)
	}
	number := &ctype.Type{Kind: ctype.Float, Size: 4}
	signature := &ctype.Type{Kind: ctype.Func, Elem: number, Params: []ctype.Param{{Type: number}}}
	var functions, globals, typedefs ctype.Program
	enum := &ctype.Type{Kind: ctype.Enum, Name: "all", Size: 4}
	for name := range strings.FieldsSeq(string(list)) {
		functions.Functions = append(functions.Functions, &ctype.Function{Name: name, Type: signature})
		globals.Globals = append(globals.Globals, &ctype.Global{Name: name, Type: number})
		typedefs.Types = append(typedefs.Types, &ctype.Type{Kind: ctype.Typedef, Name: name, Size: 4, Elem: number})
		enum.Enumerators = append(enum.Enumerators, ctype.Enumerator{Name: name})
	}
	all := maps.Clone(targets)
	all["aarch64-windows-msvc"] = ctype.Target{Arch: "arm64", OS: "windows", PointerSize: 8}
	all["thumbv7-windows-msvc"] = ctype.Target{Arch: "arm", OS: "windows", PointerSize: 4}
	for triple, target := range all {
		t.Run(triple, func(t *testing.T) {
			for _, p := range []ctype.Program{functions, globals, typedefs, {Types: []*ctype.Type{enum}}} {
				p.Target = target
				compile(t, text(t, &p, WriteOptions{}), "clang", "-fsyntax-only", "-fno-ms-compatibility", "--target="+triple)
			}
		})
	}
}

func TestBuiltinKeepsItsNameElsewhere(t *testing.T) {
	signature := &ctype.Type{Kind: ctype.Func, Elem: &ctype.Type{Kind: ctype.Float, Size: 4}}
	p := &ctype.Program{Target: linux64, Functions: []*ctype.Function{{Name: "__clear_cache", Type: signature}}}
	header := text(t, p, WriteOptions{})
	use := header + "#ifdef __clear_cache\n#error renamed\n#endif\nfloat use(void) { return __clear_cache(); }\n"
	compile(t, use, "clang", "-fsyntax-only", "--target=x86_64-linux-gnu") // where it is not built in
	read, err := Read(Options{Target: linux64}, Unit{Path: "own.h", Text: header})
	if err != nil || len(read[0].Functions) != 1 || read[0].Functions[0].Name != "__clear_cache" || len(read[0].Warnings) > 0 {
		t.Errorf("read back as %+v: %v", read, err)
	}
}
