package main

import (
	"archive/zip"
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/testenv"
)

// mockClients stand in for the package managers. Each logs its call and copies a package from $MOCK.
var mockClients = map[string]string{
	"apt-get": `last=${*: -1}; [[ $last == update ]] || cp "$MOCK/${last%:*}.deb" .`,
	"npm":     `cp "$MOCK/windows.tgz" .`,
	"pip":     `cp "$MOCK/windows.whl" .`,
	"micromamba": `if [[ $1 == search ]]; then echo '"url": "file:///win-1.0-0.conda"'
		else mkdir -p "$CONDA_PKGS_DIRS" && cp -r "$MOCK/windows" "$CONDA_PKGS_DIRS/win-1.0-0"; fi`,
}

// mock is a folder of packages, with the clients in bin and the corpus in out.
type mock struct {
	*testing.T
	dir string
}

func (m mock) path(name string) string {
	path := filepath.Join(m.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		m.Fatal(err)
	}
	return path
}

func (m mock) copy(from, to string) { writeFile(m.T, m.path(to), readFile(m.T, from)) }

// deb packs the folder of that name.
func (m mock) deb(name string) {
	control := "Package: " + name + "\nVersion: 1\nArchitecture: all\nMaintainer: nobody\nDescription: a mock\n"
	writeFile(m.T, m.path(name+"/DEBIAN/control"), []byte(control))
	runTool(m.T, "dpkg-deb", "--nocheck", "--build", m.path(name), m.path(name+".deb"))
}

func (m mock) addDebianPackages() {
	const alt = "/usr/lib/debug/.dwz/sum.debug"
	split := splitByDWZ(m.T, m.TempDir(), "debug", alt)
	runTool(m.T, "strip", "-o", m.path("sum/usr/lib/libsum.so.1.2"), split)
	file, err := elf.NewFile(bytes.NewReader(readFile(m.T, split)))
	if err != nil {
		m.Fatal(err)
	}
	note, err := sectionData(file, ".note.gnu.build-id")
	if err != nil {
		m.Fatal(err)
	}
	id := note[16:] // after the note's header and its owner
	m.copy(split, fmt.Sprintf("sum-dbg/usr/lib/debug/.build-id/%x/%x.debug", id[:1], id[1:]))
	m.copy(split+".alt", "sum-dbg"+alt)
	runTool(m.T, "gcc", "-g", "-fPIC", "-shared", "-o", m.path("whole/usr/lib/libwhole.so"), "testdata/sample.c")
	for _, name := range []string{"sum", "sum-dbg", "whole"} {
		m.deb(name)
	}
}

func (m mock) addWindowsPackages() {
	m.copy("testdata/pdb/x86_64/binary", "windows/bin/win.dll")
	m.copy("testdata/pdb/x86_64/debug", "windows/bin/win.pdb")
	m.copy("testdata/pdb/x86_64/binary", "windows/bin/lone.dll")
	runTool(m.T, "tar", "-czf", m.path("windows.tgz"), "-C", m.dir, "windows")
	var wheel bytes.Buffer
	archive := zip.NewWriter(&wheel)
	if err := errors.Join(archive.AddFS(os.DirFS(m.path("windows"))), archive.Close()); err != nil {
		m.Fatal(err)
	}
	writeFile(m.T, m.path("windows.whl"), wheel.Bytes())
}

func newMock(t *testing.T) mock {
	needLinux(t)
	for _, program := range []string{"bash", "python3", "readelf"} {
		testenv.Need(t, program)
	}
	m := mock{t, t.TempDir()}
	for name, body := range mockClients {
		script := "#!/usr/bin/env bash\necho \"" + name + " $*\" >>\"$MOCK/log\"\n" + body + "\n"
		if err := os.WriteFile(m.path("bin/"+name), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	m.addDebianPackages()
	m.addWindowsPackages()
	return m
}

// lay runs corpus.sh on a list.
func (m mock) lay(list, pattern string) (output string, err error) {
	writeFile(m.T, m.path("list"), []byte(list))
	cmd := exec.Command("bash", "../corpus.sh", m.path("list"), m.path("out"), pattern)
	cmd.Env = append(os.Environ(), "MOCK="+m.dir, "PATH="+m.path("bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
	text, err := cmd.CombinedOutput()
	return string(text), err
}

func (m mock) has(name string) bool {
	_, err := os.Stat(filepath.Join(m.dir, "out", name, "binary"))
	return err == nil
}

func TestCorpusScript(t *testing.T) {
	const list = `# A comment, then a blank line.

split     mipsel  sum                 sum-dbg  libsum.so.1.*
whole     all     whole               -        libwhole.so
by-npm    npm     win@1.0             -        bin/win.dll
by-pip    pip     win_amd64/win==1.0  -        bin/win.dll
by-conda  conda   win-64/win=1.0=0    -        bin/win.dll
`
	m := newMock(t)
	if output, err := m.lay(list, "^split"); err != nil || m.has("whole") {
		t.Fatalf("with a pattern: %v\n%s", err, output)
	}
	if output, err := m.lay(list, "."); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, name := range []string{"split", "whole", "by-npm", "by-pip", "by-conda"} {
		if truth := mustReadTruth(t, m.path("out/"+name+"/debug")); truth.Functions[0].Name != "sum" {
			t.Errorf("%s: functions = %v", name, truth.Functions)
		}
		if binary := readFile(t, m.path("out/"+name+"/binary")); bytes.Contains(binary, []byte(".debug_info")) {
			t.Errorf("%s: the binary is not stripped", name)
		}
	}
	log := string(readFile(t, m.path("log")))
	// Nothing that was downloaded may run.
	for _, want := range []string{"download sum-dbg:mipsel", "--ignore-scripts", "--only-binary=:all:", "--download-only"} {
		if !strings.Contains(log, want) {
			t.Errorf("no %q in the calls:\n%s", want, log)
		}
	}
	if _, err := m.lay(list, "."); err != nil || string(readFile(t, m.path("log"))) != log {
		t.Errorf("a second run downloaded again, or failed: %v", err)
	}

	for line, want := range map[string]string{
		"bad amd64 absent - libsum.so.1.*":  "cannot unpack absent",
		"bad amd64 sum sum-dbg libother.so": "no libother.so in sum",
		"bad amd64 sum whole libsum.so.1.*": "no debug file",
		"bad npm win@1.0 - bin/lone.dll":    "no debug file",
	} {
		if output, err := m.lay(line+"\n", "."); err == nil || !strings.Contains(output, want) || m.has("bad") {
			t.Errorf("%s: want a failure with %q and no entry; got %v\n%s", line, want, err, output)
		}
	}
}
