package sdb_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/sdb"
)

func TestLayers(t *testing.T) {
	const (
		radare2 = "types types-64 types-linux types-x86-windows-64 windows/types-windows_base windows/types-windows_winuser"
		rizin   = "types-atomic types-libc types-32 types-64 types-linux types-windows " +
			"functions-libc functions-linux functions-windows functions-windows_winuser"
	)
	for _, c := range []struct{ files, system, want string }{
		{radare2, "linux", "types types-linux types-64"},
		{radare2, "windows", "types windows/types-windows_base windows/types-windows_winuser types-64 types-x86-windows-64"},
		{rizin, "linux", "types-atomic types-libc types-64 types-linux functions-libc functions-linux"},
		{rizin, "windows", "types-atomic types-libc types-64 types-windows functions-libc functions-windows functions-windows_winuser"},
		{"functions-linux types-linux", "linux", "types-linux functions-linux"},
	} {
		dir := t.TempDir()
		if err := os.Mkdir(filepath.Join(dir, "windows"), 0o777); err != nil {
			t.Fatal(err)
		}
		for name := range strings.FieldsSeq(c.files) {
			if err := os.WriteFile(filepath.Join(dir, name+".sdb.txt"), nil, 0o666); err != nil {
				t.Fatal(err)
			}
		}
		var got []string
		for _, path := range sdb.Layers(dir, ctype.Target{Arch: "x86-64", OS: c.system, PointerSize: 8}) {
			got = append(got, filepath.ToSlash(strings.TrimSuffix(path[len(dir)+1:], ".sdb.txt")))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s for %s:\n got %s\nwant %s", c.files, c.system, got, c.want)
		}
	}
}
