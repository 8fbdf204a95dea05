package static_test

//go:generate bash testdata/build.sh

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/flow/static"
)

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func infer(t *testing.T, path string, profiles ...string) *ctype.Program {
	t.Helper()
	r, err := driver.Infer(t.Context(), read(t, path), driver.Options{Profiles: profiles})
	if err != nil {
		t.Fatal(err)
	}
	return r.Types
}

func recognised(p *ctype.Program) (names []string) {
	for _, f := range p.Functions {
		if f.Library != "" {
			names = append(names, f.Library+":"+f.Suggested.Or(f.Name))
		}
	}
	slices.Sort(names)
	return names
}

func TestArchiveNamesItsFunctions(t *testing.T) {
	for _, name := range []string{"thumb", "x86-64"} {
		t.Run(name, func(t *testing.T) {
			binary, archive := "testdata/bin/"+name, "lib"+name+".a"
			if got := recognised(infer(t, binary)); got != nil {
				t.Errorf("without the archive, %v are recognised", got)
			}
			p := infer(t, binary, "testdata/bin/"+archive, "testdata/sdk.h")
			want := strings.Fields(strings.ReplaceAll("@:queue_get @:queue_put @:sdk_checksum @:sdk_fail", "@", archive))
			if got := recognised(p); !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
			// The header types the callers, and the struct stays as opaque as it declares it.
			send := cname.Assign(p).Prototype(p.Functions[0])
			if !strings.Contains(send, "(struct queue *") || len(p.Warnings) > 0 {
				t.Errorf("got %s and %v", send, p.Warnings)
			}
		})
	}
}

func TestArchiveThatIsNotLinkedIn(t *testing.T) {
	p := infer(t, "../../../testdata/list.so", "testdata/bin/libx86-64.a")
	if got := recognised(p); got != nil || !strings.Contains(fmt.Sprint(p.Warnings), "no function of libx86-64.a") {
		t.Errorf("got %v and %v", got, p.Warnings)
	}
}

func TestBadArchives(t *testing.T) {
	good := read(t, "testdata/bin/libx86-64.a")
	for want, data := range map[string][]byte{
		"a member is for arm":     read(t, "testdata/bin/libthumb.a"),
		"truncated in the member": good[:len(good)-40],
		"truncated in the header": good[:30],
		"offset 8 is damaged":     bytes.Replace(good, []byte("`\n"), []byte("??"), 1),
		"not an ELF object":       bytes.ReplaceAll(good, []byte("\x7fELF"), []byte("junk")),
		"thin archive":            []byte("!<thin>\n"),
		"no object that can be":   []byte("!<arch>\n"),
	} {
		path := filepath.Join(t.TempDir(), "bad.a")
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		_, err := driver.Infer(t.Context(), read(t, "testdata/bin/x86-64"), driver.Options{Profiles: []string{path}})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "bad.a") {
			t.Errorf("got %v, want %q and the file's name", err, want)
		}
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(read(f, "testdata/bin/libx86-64.a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := static.ReadArchive(t.Context(), data, ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8})
		if err == nil && len(a.Units) == 0 {
			t.Error("an archive with no objects was accepted")
		}
	})
}
