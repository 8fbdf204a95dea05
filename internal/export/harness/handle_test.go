package harness_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/export/harness"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/profile/load"
)

// handleLibrary returns the declarations of testdata/handles.c, two of them as inference would give them.
func handleLibrary(t *testing.T) *ctype.Program {
	inferred := write(t, "inferred.h", []byte(`
		int unpack(_Bool *a1, unsigned long *a2, const _Bool *a3, unsigned long a4);
		int stretch(const unsigned char *a1, int a2);`))
	return must(load.Load([]string{"testdata/handles.h", inferred}, load.Options{Prune: true})).Declared()
}

func generate(p *ctype.Program, name string, lib *harness.Library) *harness.Harness {
	return must(harness.Generate(p.Target, must(subset.FindFunction(p, name)), harness.Options{Functions: p.Functions, Library: lib}))
}

func TestNoCrashOfItsOwnMaking(t *testing.T) {
	module := compile(t, "clang", must(os.ReadFile("testdata/handles.c")), "-Itestdata", "-c", "-fsanitize=fuzzer-no-link,address")
	p := handleLibrary(t)
	for name, rule := range map[string]string{
		"Parse":        "an opaque handle is made, and freed again",
		"ParserFree":   "a destructor is not called twice",
		"ParseAndDrop": "a handle that the function freed is left alone",
		"ring_slot":    "a void * handle comes through a pointer, with a size that is not zero",
		"hash_update":  "a context is initialised by the function of its own family",
		"reader_next":  "a constructor reads the fuzzer's bytes, and may fail",
		"mac":          "a bound holds against a length",
		"digest":       "a bounded output does not share the input's length",
		"hex":          "an output may be longer than the input",
		"unpack":       "inferred _Bool buffers are bytes, and a length may come by pointer",
		"stretch":      "a guessed length may be none",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if log, err := fuzz(t, generate(p, name, nil).Source, "20000", module); err != nil || !strings.Contains(log, "reached") {
				t.Errorf("%s: %v\n%s", rule, err, log)
			}
		})
	}
}

func TestWarnsOfHandlesThatItMakesUp(t *testing.T) {
	p := handleLibrary(t)
	for name, want := range map[string]string{
		"Parse":       "",
		"mac":         "",
		"hash_update": "",
		"read_memory": "c is a handle or a context, and no constructor is evident",
		"file_read":   "f may come from fileopen, whose arguments are not evident",
	} {
		if got, _, _ := strings.Cut(strings.Join(generate(p, name, nil).Warnings, "; "), ":"); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestWarnsOfHandleThatIsNeverFreed(t *testing.T) {
	header := write(t, "api.h", []byte("struct s *s_new(void); int s_run(struct s *s);"))
	warnings := generate(must(load.Load([]string{header}, load.Options{})).Declared(), "s_run", nil).Warnings
	if len(warnings) != 1 || !strings.Contains(warnings[0], "no destructor") {
		t.Errorf("got %q", warnings)
	}
}

func TestPlainStructIsConstructedUnlessOnlyRead(t *testing.T) {
	header := write(t, "api.h", []byte("struct s { int n; } *s_new(void); int change(struct s *s), look(const struct s *s);"))
	p := must(load.Load([]string{header}, load.Options{})).Declared()
	for name, want := range map[string]bool{"change": true, "look": false} {
		if got := strings.Contains(string(generate(p, name, nil).Source), "s_new()"); got != want {
			t.Errorf("%s: calls the constructor: %v", name, got)
		}
	}
}

func TestCoverageOfLibraryWithNoInstrumentation(t *testing.T) {
	p, lib := library("testdata/maze.so")
	source := generate(p, "maze", lib).Source
	const runs = "1000000"
	if log, err := fuzz(t, source, runs); err == nil || !strings.Contains(log, "deadly signal") {
		t.Errorf("the fuzzer did not get through the maze: %v\n%s", err, log)
	}
	// One more byte makes another build, in which the addresses prove nothing.
	t.Setenv("RETYPER_LIBRARY", write(t, filepath.Base(lib.Path), append(lib.File, 0)))
	if log, err := fuzz(t, source, "20000"); err != nil || !strings.Contains(log, "another build") {
		t.Errorf("%v\n%s", err, log)
	}
}
