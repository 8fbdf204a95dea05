package internal_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// layers lists the folders of internal. Data moves one way, so a folder imports only from those
// before it. A folder that is not listed is a utility: anything may import it, and it imports
// only other utilities.
var layers = []string{
	"ctype", "constraint", "gtirb", "image", "ir", "lift", "profile", "cxx", "flow", "generate", "solve",
	"lower", "explain", "export", "driver", "output", "batch",
}

// forbidden lists what a folder may not import although the order would allow it.
var forbidden = map[string][]string{
	"solve": {"image", "ir", "lift", "profile", "flow", "generate"}, // it knows no machine
}

func TestImportOrder(t *testing.T) {
	const prefix = `"github.com/retyper/retyper/internal/`
	folder := func(path string) string { return strings.Split(filepath.ToSlash(path), "/")[0] }
	checked := 0
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, ok := strings.CutPrefix(spec.Path.Value, prefix)
			if !ok {
				continue
			}
			checked++
			from, to := folder(path), folder(strings.TrimSuffix(imported, `"`))
			if slices.Index(layers, to) > slices.Index(layers, from) || slices.Contains(forbidden[from], to) {
				t.Errorf("%s must not import %s: see the layers in internal/imports_test.go", path, to)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Errorf("checked %d imports: %v", checked, err)
	}
}
