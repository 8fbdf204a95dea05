package syscalls_test

//go:generate bash testdata/build.sh

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
)

func TestNumberTypesTheArguments(t *testing.T) {
	const fd = `int \w+ /\* #\w+ \*/`
	wants := map[string]struct{ calls, prototype string }{
		"open_in":      {"sys_openat", `\(` + fd + `, const char \*\w+\)`},
		"read_some":    {"sys_read", `\(` + fd + `, void \*\w+, size_t \w+\)`},
		"close_surely": {"sys_close", `\(` + fd + `\)`},
		"wake":         {"sys_futex", `\((uint32_t|unsigned int) \*\w+\)`},
		"accept_with":  {"sys_accept4", `\(int \w+, ` + fd + `\)`},
		"open_through": {"syscall_openat", `\(const char \*\w+\)`},
		"either":       {"", `^[^#]*$`},
	}
	paths, _ := filepath.Glob("testdata/bin/*")
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			r, err := driver.Infer(t.Context(), data, driver.Options{})
			if err != nil {
				t.Fatal(err)
			}
			names := cname.Assign(r.Types)
			for name, want := range wants {
				i := slices.IndexFunc(r.Types.Functions, func(f *ctype.Function) bool { return f.Name == name })
				if i < 0 {
					t.Fatalf("%s is missing", name)
				}
				f := r.Types.Functions[i]
				if got := names.Prototype(f); !regexp.MustCompile(want.prototype).MatchString(got) {
					t.Errorf("got %s, want %s", got, want.prototype)
				}
				if filepath.Base(path) == "riscv32" && name == "wake" { // it has only the calls with a 64-bit time
					want.calls += "_time64"
				}
				calls := slices.DeleteFunc(f.Calls, func(name string) bool { return name[:3] != "sys" })
				if want.calls == "" && len(calls) > 0 || want.calls != "" && !slices.Equal(calls, []string{want.calls}) {
					t.Errorf("%s calls %v, want %q", name, calls, want.calls)
				}
			}
		})
	}
}
