package pack

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype/abi"
)

func TestChoose(t *testing.T) {
	for _, c := range []struct{ target, kind, libraries, imports, exports, want string }{
		{"x86-64", "", "libc.so.6 libz.so.1", "", "", "zlib"},
		{"x86-64", "", "libc.so.6 libother.so.1", "crc32 refresh", "", ""},
		{"x86-64", "", "", "PyList_New", "", "python"},
		{"x86-64", "", "", "PyNotInTheAPI", "", ""},
		{"x86-64", "", "libc.so.6", "", "PyList_New PyInit_posix deflateInit_", ""},
		{"x86-64", "", "libgtk-x11-2.0.so.0", "gtk_widget_show", "", ""},
		{"mips", "", "libc.so", "", "", "musl"},
		{"arm64", "", "libc.so libdl.so", "", "Java_a_B_c", "bionic jni"},
		{"arm64-darwin", "", "libz.1.dylib libobjc.A.dylib", "", "", "objc zlib"},
		{"x86-32-windows", "", "VCRUNTIME140.dll libcrypto-3.dll", "", "", "msvc openssl"},
		{"x86-64-windows", "", "KERNEL32.dll", "CoCreateInstance RtlCaptureContext", "", "com"},
		{"x86-64-windows", "native", "NDIS.SYS", "", "", "nt"},
		{"arm64-windows", "uefi", "", "", "", "uefi"},
		{"x86-64-windows", "", "libasound.dll", "", "", ""},
	} {
		target, err := abi.ParseTarget(c.target)
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, p := range Choose(Binary{target, c.kind, strings.Fields(c.libraries), strings.Fields(c.imports), strings.Fields(c.exports)}) {
			names = append(names, p.Name)
		}
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%v: got %q", c, got)
		}
	}
}

func TestTheManualListsEveryPack(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/libraries.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range All() {
		if !strings.Contains(string(manual), "\n| `"+p.Name+"` |") {
			t.Errorf("docs/libraries.md has no row for %s", p.Name)
		}
	}
}

func TestEveryArchiveExpands(t *testing.T) {
	files, _ := fs.Glob(embedded, "data/*")
	for _, file := range files {
		if a, err := Expand(file, read(file)); err != nil || len(a.Types()) == 0 {
			t.Errorf("%s declares no type: %v", file, err)
		}
	}
}
