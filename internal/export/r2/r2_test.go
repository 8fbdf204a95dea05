package r2_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export/r2"
	"github.com/retyper/retyper/internal/format/sdb"
	"github.com/retyper/retyper/internal/testenv"
)

const binaries = "../../image/testdata/bin/"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func save(t *testing.T, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	return must(path, os.WriteFile(path, data, 0o600))
}

// radare2 runs the installed program, or else pip's r2libr, and returns what the commands print.
func radare2(t *testing.T, binary string, script []byte, commands ...string) string {
	t.Helper()
	args := []string{"radare2"}
	if _, err := exec.LookPath(args[0]); err != nil {
		args = []string{testenv.Need(t, "python3"), "testdata/radare2.py"}
		if exec.Command(args[0], args[1], "-v").Run() != nil && os.Getenv("CI") != "true" {
			t.Skip("neither radare2 nor pip's r2libr is installed")
		}
	}
	args = append(args, "-N", "-q", "-e", "scr.color=0", "-i", save(t, "types.r2", script))
	for _, command := range commands {
		args = append(args, "-c", command)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(args[0], append(args[1:], binary)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || strings.Contains(stderr.String(), "ERROR") {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return string(out)
}

func infer(t *testing.T, binary, header string) *ctype.Program {
	profiles := []string{save(t, "known.h", []byte(header))}
	return must(driver.Infer(t.Context(), must(os.ReadFile(binary)), driver.Options{Profiles: profiles})).Types
}

func script(p *ctype.Program) []byte {
	var out bytes.Buffer
	return must(&out, r2.Write(&out, p, cname.Assign(p))).Bytes()
}

func at(p *ctype.Program, command, name string) string {
	for _, f := range p.Functions {
		if f.Name == name {
			return fmt.Sprintf("%s @ %#x", command, f.Address)
		}
	}
	panic(name)
}

func expect(t *testing.T, out string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(out) {
			t.Errorf("no match for %s in:\n%s", pattern, out)
		}
	}
}

const known = `struct inner { short s; long long wide; };
	struct item { char tag; struct item *next; struct inner in; int counts[3]; double last; };
	int twice(struct item *first, double scale);`

// layout is what shows that radare2 has struct item of a 64-bit target right.
var layout = []string{`^item\.next$`, `^item\.counts$`, `^item\.last$`}

var askLayout = []string{"ahts 8", "ahts 32", "ahts 48"}

func TestScript(t *testing.T) {
	for _, name := range []string{"x64.so", "x64-fixed", "x86.so", "arm64.so", "thumb.so", "arm.so", "x64.exe", "arm64.macho"} {
		t.Run(name, func(t *testing.T) {
			p := infer(t, binaries+name, known)
			out := radare2(t, binaries+name, script(p), append(askLayout, at(p, "afs", "twice"), at(p, "afs", "exported"), "tll")...)
			expect(t, out, `^int twice \(struct item \*first, double scale\);`, ` exported \(\w`, `= 0x0+7$`)
			if p.Target.PointerSize == 8 {
				expect(t, out, layout...)
			}
		})
	}
}

func TestProfile(t *testing.T) {
	p := infer(t, binaries+"x64.so", known)
	var profile bytes.Buffer
	path := save(t, "types.sdb.txt", must(&profile, sdb.Write(&profile, p)).Bytes())
	out := radare2(t, binaries+"x64.so", []byte(at(p, "af twice", "twice")+"\ntos "+path+"\n"), append(askLayout, at(p, "afs", "twice"))...)
	expect(t, out, append(layout, `twice \(struct item \*first, `)...)
}

func TestConvention(t *testing.T) {
	p := infer(t, binaries+"x86.exe", "int __attribute__((stdcall)) decorated(int);")
	// r2libr comes without radare2's files of conventions.
	conventions := save(t, "cc.sdb.txt", []byte("cdecl=cc\ncc.cdecl.argn=stack\nstdcall=cc\ncc.stdcall.argn=stack\n"))
	out := radare2(t, binaries+"x86.exe", append([]byte("afco "+conventions+"\n"), script(p)...), at(p, "afc", "decorated"))
	expect(t, out, `^stdcall$`)
}

// Each name tries to set a flag called hit, which is harmless and easy to see.
func TestHostileNames(t *testing.T) {
	line := regexp.MustCompile(`^(#[\w .:-]*|"tk [\w .*]+=[\w .,*()\[\]-]+"|(af|afn|f|tl|tna|tnn) [\w @=.:]+|CCu base64:[\w+/=]+ @ \w+)\n$`)
	for _, name := range []string{"a;f hit", "a`f hit`", "a|f hit", "a\nf hit", "a\rf hit", "a\";f hit;\"", "a$(f hit)", "a@0 ~>#'\x00\xff",
		"rax", strings.Repeat("long", 100)} {
		p := infer(t, binaries+"x64.so", "struct s { int m; }; int twice(struct s *p);")
		ask := at(p, "afs", "twice")
		for _, f := range p.Functions {
			if f.Name == "twice" {
				param := &f.Type.Params[0]
				f.Name, param.Name, param.Type.Elem.Name, param.Type.Elem.Fields[0].Name = name, name, name, name
			}
		}
		p.Globals[0].Name = name
		for text := range strings.Lines(string(script(p))) {
			if !line.MatchString(text) {
				t.Errorf("%q gave the line %q", name, text)
			}
		}
		out := radare2(t, binaries+"x64.so", script(p), ask, "CC."+strings.TrimPrefix(ask, "afs"), "fq~^hit?")
		expect(t, out, `^int \w+ \(struct \w+ \*\w+\);$`, `^symbol: `+regexp.QuoteMeta(cname.Terminal(name)[:3]), `^0\n\z`)
	}
}
