package driver

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/flow"
)

func TestDebugFilesAsProfiles(t *testing.T) {
	const dir = "../format/debuginfo/testdata/bin/"
	const exported = "int each_item(struct item *head, visit_fn visit, void *context)"
	const static = "int restock(struct item *item, count_t amount)"
	for _, c := range []struct {
		binary, debug        string
		isExported, isStatic bool // which of the two are declared
	}{
		{"shop.so", "shop.debug", true, true},
		{"shop.so", "older.so", true, false},
		{"shop.so", "shop.btf", true, false},
		{"x86.so", "x86.so", true, true},
		{"x86.so", "", false, false}, // its own DWARF is not read
	} {
		var o Options
		if c.debug != "" {
			o.Profiles = []string{dir + c.debug}
		}
		types := infer(t, dir+c.binary, o).Types
		names := cname.Assign(types)
		has := func(prototype string) bool {
			return slices.ContainsFunc(types.Functions, func(f *ctype.Function) bool { return names.Prototype(f) == prototype })
		}
		if has(exported) != c.isExported || has(static) != c.isStatic {
			t.Errorf("%s with %q: the exported function is declared: %v; the static one: %v", c.binary, c.debug, has(exported), has(static))
		}
	}
}

func TestGhidraBase(t *testing.T) {
	header := filepath.Join(t.TempDir(), "ghidra.h")
	const text = "struct item { struct item *next; int fd; }; int FUN_00100290(struct item *head);"
	if err := os.WriteFile(header, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	types := infer(t, "../../testdata/list.so", Options{Profiles: []string{header}}).Types
	if f := types.Functions[0]; f.Type.Params[0].Name != "head" || len(types.Warnings) > 0 {
		t.Errorf("got %s and %v", cname.Assign(types).Prototype(f), types.Warnings)
	}
}

func TestDeclaredFunctionThatWasNotFound(t *testing.T) {
	declared := []*ctype.Function{{Name: "by_name"}, {Name: "lost", Address: 0x10, HasAddress: true}}
	if got := unmatched(declared, &flow.Program{}); len(got) != 1 || !strings.Contains(fmt.Sprint(got), `"lost" matches nothing`) {
		t.Errorf("got %v", got)
	}
}
