package load_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/profile/load"
)

const flaggedSource = `#include <stddef.h>
struct s { char c; long l; void *p; };
struct small { enum { A } e; wchar_t w; };
int f(int a);
#if __STDC_VERSION__ >= 201112L
int c11;
#endif
#ifdef __OPTIMIZE__
int optimised;
#endif
#ifdef EXTRA
int extra;
#endif
`

func TestCompilerFlags(t *testing.T) {
	dir := t.TempDir()
	put := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	put("a.c", flaggedSource)
	put("flags.rsp", "-O2\n-DEXTRA\n")
	put("loop.rsp", "@loop.rsp")
	for _, c := range []struct{ command, target, want, warning string }{
		{"gcc", "", "x86-64 linux 24 8 c11", ""},
		{"gcc -m32", "", "x86-32 linux 12 8 c11", ""},
		{"ccache /opt/bin/arm-linux-gnueabihf-gcc-12", "", "arm linux 12 8 c11", ""},
		{"arm-none-eabi-gcc -fshort-wchar", "", "arm linux 12 4 c11", ""},
		{"clang --target=i686-w64-mingw32", "", "x86-32 windows 12 8 c11", ""},
		{"clang -target arm64-apple-macos13", "", "arm64 darwin 24 8 c11", ""},
		{"gcc @flags.rsp", "", "x86-64 linux 24 8 c11 optimised extra", ""},
		{"gcc -Wp,-MD,a.d,-DEXTRA -std=gnu99", "", "x86-64 linux 24 8 extra", ""},
		{"gcc -fpack-struct=2 -fshort-enums", "", "x86-64 linux 18 6 c11", ""},
		{"gcc -m32 -mregparm=3", "", "x86-32 linux 12 8 c11 regparm3", ""},
		{"cl.exe /DEXTRA /Zp1", "", "x86-64 windows 13 6 c11 extra", ""},
		{"VC/bin/Hostx64/x86/cl.exe /Gz /D EXTRA", "", "x86-32 windows 12 8 c11 extra stdcall", ""},
		{"gcc -m32", "x86-64", "x86-64 linux 24 8 c11", "-m32 is ignored, and layouts are those of x86-64-linux"},
		{"gcc -m32 -malign-double", "", "x86-32 linux 12 8 c11", "-malign-double is ignored"},
		{"sparc-linux-gnu-gcc", "", "x86-64 linux 24 8 c11", "sparc-linux-gnu-gcc is ignored"},
		{"gcc @missing.rsp", "", "x86-64 linux 24 8 c11", "@missing.rsp is ignored"},
		{"gcc @loop.rsp", "", "x86-64 linux 24 8 c11", "@loop.rsp is ignored"},
	} {
		put("compile_commands.json", fmt.Sprintf(`[{"directory": ".", "file": "a.c", "command": "%s -c a.c"}]`, c.command))
		target, _ := abi.ParseTarget(c.target)
		loaded, err := load.Load([]string{dir}, load.Options{Target: target, Prune: true})
		if err != nil {
			t.Fatal(err)
		}
		p := loaded.Declared()
		got := fmt.Sprint(p.Target.Arch, " ", p.Target.OS, " ", loaded.Type("struct s").Size, loaded.Type("struct small").Size)
		for _, g := range p.Globals {
			got += " " + g.Name
		}
		got = strings.TrimSpace(got + " " + p.Functions[0].Convention)
		if got != c.want || !strings.Contains(fmt.Sprint(p.Warnings), c.warning) || c.warning == "" && p.Warnings != nil {
			t.Errorf("%s: got %s, want %s; warnings %v", c.command, got, c.want, p.Warnings)
		}
	}
}
