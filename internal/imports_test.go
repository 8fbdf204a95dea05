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
// only other utilities. A sub-folder belongs to its parent unless it is listed itself.
var layers = []string{
	"ctype", "constraint",
	"format/gtirb", // a container of code, which image loads
	"image", "ir", "lift", "callconv", "format", "profile", "cxx", "flow", "generate", "sketch", "solve",
	"identify", "lower", "name", "explain", "driver", "export", "batch",
}

// forbidden lists what a folder may not import although the order would allow it.
var forbidden = map[string][]string{
	"solve":    {"image", "ir", "lift", "callconv", "format", "format/gtirb", "profile", "flow", "generate"}, // it knows no machine
	"identify": {"flow", "generate", "solve"},                                                                // it has only sketches
	"lower":    {"flow", "generate", "solve"},
}

// layerOf returns the folder that stands for a file or package in layers.
func layerOf(path string) string {
	parts := strings.Split(filepath.ToSlash(path), "/")
	if len(parts) > 1 && slices.Contains(layers, parts[0]+"/"+parts[1]) {
		return parts[0] + "/" + parts[1]
	}
	return parts[0]
}

func TestImportOrder(t *testing.T) {
	const prefix = `"github.com/retyper/retyper/internal/`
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
			from, to := layerOf(path), layerOf(strings.TrimSuffix(imported, `"`))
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
