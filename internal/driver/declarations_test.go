package driver_test

//go:generate testdata/declared/build.sh

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/json"
)

func inferWith(t *testing.T, binary string, profiles ...string) *driver.Result {
	t.Helper()
	data, err := os.ReadFile(binary)
	if err != nil {
		t.Fatal(err)
	}
	r, err := driver.Infer(t.Context(), data, driver.Options{Profiles: profiles})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func headerOf(t *testing.T, p *ctype.Program) string {
	t.Helper()
	var out strings.Builder
	if err := csource.Write(&out, p, csource.WriteOptions{Locals: true}); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(cComment.ReplaceAllString(out.String(), "")), " ")
}

func contradictions(p *ctype.Program) (messages []string) {
	for _, w := range p.Warnings {
		if strings.Contains(w.Message, "is declared otherwise") {
			messages = append(messages, w.Message)
		}
	}
	return messages
}

// checkPrototypes compares each declared function with its declaration, and returns how many there are.
func checkPrototypes(t *testing.T, r *driver.Result) (count int) {
	t.Helper()
	declared := map[string]*ctype.Function{}
	for _, f := range r.Declared().Functions {
		declared[f.Name] = f
	}
	theirs, ours := cname.Assign(r.Declared()), cname.Assign(r.Types)
	for _, f := range r.Types.Functions {
		if want := declared[f.Name]; want != nil {
			if got, want := ours.Prototype(f), theirs.Prototype(want); got != want {
				t.Errorf("declared %s\n     got %s", want, got)
			}
			count++
		}
	}
	return count
}

func TestDeclarationsAreLaw(t *testing.T) {
	for name, want := range map[string][]string{
		"api":   {"struct img { int field_0; int field_4; int field_8;"},
		"db":    {"struct db { unsigned long field_0; const char *field_8; int (*field_10)(void *, int, char **); void *field_18; };"},
		"casts": {"const struct opt *opt_next(const struct opt *prev);"},
		"ops":   {"forward(const struct ops *a1, const struct file *a2, const double *a3, unsigned int a4)"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join("testdata", "declared", name)
			r := inferWith(t, path+".so", path+".h")
			if checkPrototypes(t, r) == 0 {
				t.Error("no function is declared")
			}
			header := headerOf(t, r.Types)
			for _, part := range want {
				if !strings.Contains(header, part) {
					t.Errorf("%q is not in\n%s", part, header)
				}
			}
			if strings.Contains(header, "struct_") || len(r.Types.Warnings) > 0 {
				t.Errorf("there is a numbered struct or a warning: %v\n%s", r.Types.Warnings, header)
			}
		})
	}
}

func TestTrueContradictionsAreReported(t *testing.T) {
	got := contradictions(inferWith(t, "testdata/declared/wrong.so", "testdata/declared/wrong.h").Types)
	want := []string{
		"parameter 1 of deref is declared otherwise, but this uses it as a pointer",
		"parameter 1 of write_through is declared otherwise, but this writes through it",
		"parameter 1 of inside_pointer is declared otherwise, but this accesses 4 bytes at offset 0x4, where it has no such field",
		"parameter 1 of in_padding is declared otherwise, but this accesses 4 bytes at offset 0xc, where it has no such field",
	}
	if !slices.Equal(got, want) {
		t.Errorf("the warnings are:\n%s", strings.Join(got, "\n"))
	}
}

func TestRealLibrariesKeepTheirHeaders(t *testing.T) {
	for library, header := range map[string]string{"libsqlite3.so.0": "sqlite3.h", "libpng16.so.16": "png.h", "libz.so.1": "zlib.h"} {
		t.Run(header, func(t *testing.T) {
			library, header := filepath.Join("/usr/lib/x86_64-linux-gnu", library), filepath.Join("/usr/include", header)
			if _, err := os.Stat(header); err != nil && os.Getenv("CI") == "true" {
				t.Fatal(err)
			} else if _, missing := os.Stat(library); err != nil || missing != nil || testing.Short() {
				t.Skipf("it takes a second, %s and %s", library, header)
			}
			const least = 70 // zlib has the fewest
			if count := checkPrototypes(t, inferWith(t, library, header)); count < least {
				t.Errorf("only %d functions are declared", count)
			}
		})
	}
}

// forgetProvenance drops what a declaration rightly changes: the doubts that warnings state, and where each import is from.
func forgetProvenance(p *ctype.Program) {
	p.Warnings = nil
	for _, f := range p.Imports {
		f.Origin = ""
	}
}

func TestAResultFedBackGivesTheSameTypes(t *testing.T) {
	paths, _ := filepath.Glob("../idioms/testdata/bin/*.linux-x86-64")
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range append(paths, "../cxx/testdata/bin/hidden.x86-64") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			first := inferWith(t, path).Types
			forgetProvenance(first)
			var stored bytes.Buffer
			profile := filepath.Join(t.TempDir(), "result.json")
			if err := json.Write(&stored, first); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(profile, stored.Bytes(), 0o600); err != nil {
				t.Fatal(err)
			}
			second := inferWith(t, path, profile).Types
			if got := contradictions(second); len(got) > 0 {
				t.Errorf("the warnings are %q", got)
			}
			forgetProvenance(second)
			var again bytes.Buffer
			if err := json.Write(&again, second); err != nil {
				t.Fatal(err)
			}
			if again.String() != stored.String() {
				t.Errorf("the first result is\n%s\nand the second\n%s", headerOf(t, first), headerOf(t, second))
			}
		})
	}
}
