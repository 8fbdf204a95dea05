package driver_test

//go:generate testdata/imports/build.sh

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
)

const importer = "testdata/imports/user.so"

func TestOriginsOfImports(t *testing.T) {
	header := filepath.Join(t.TempDir(), "acme.h")
	if err := os.WriteFile(header, []byte("int acme_open(int n);"), 0o600); err != nil {
		t.Fatal(err)
	}
	r, got := inferWith(t, importer, header), map[string]string{}
	for _, f := range r.Types.Imports {
		got[f.Name] = f.Origin
	}
	want := map[string]string{"inflateEnd": "builtin:zlib", "close": "builtin:libc", "acme_open": "profile", "acme_close": "calls"}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	unknown := driver.UnknownImports{Names: []string{"acme_close"}, Total: 4, Libraries: []string{"libacme.so.2"}}
	if got := r.UnknownImports(); !reflect.DeepEqual(got, unknown) {
		t.Errorf("got %v, want %v", got, unknown)
	}
}

func TestPacksDescribeOwnFunctionsOnlyOnRequest(t *testing.T) {
	header := headerOf(t, inferWith(t, importer).Types)
	if !strings.Contains(header, "finish(z_streamp") || strings.Contains(header, "deflateEnd(z_streamp") {
		t.Errorf("without a request: %s", header)
	}
	if header = headerOf(t, inferWith(t, importer, "builtin:zlib").Types); !strings.Contains(header, "deflateEnd(z_streamp") {
		t.Errorf("on request: %s", header)
	}
}
