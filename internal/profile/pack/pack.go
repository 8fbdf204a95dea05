// Package pack holds the built-in declarations. A pack describes one library: files/NAME.pack says
// where its headers are and how to tell that a binary uses it, and holds its overlay; go generate
// turns the headers into archives in data. docs/libraries.md gives the syntax.
//
// The system library, which is the C library and on Windows its API too, is always there. It is
// in data under the name libc, and has no file in files.
package pack

import (
	"compress/gzip"
	"embed"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
)

//go:embed files data
var embedded embed.FS

// SystemName is the name of the system library's layer.
const SystemName = "libc"

// Pack is what a pack's file says.
type Pack struct {
	Name string
	// Words holds the words after each key of the file's head. A key may have several lines.
	Words   map[string][]string
	C       string // the translation unit that declares the library
	Overlay string
}

// The keys that choose and load a pack. The generator reads the others.
const (
	Title     = "title"
	Libraries = "libraries" // patterns of its file names, in lower case
	Prefixes  = "prefixes"  // of names that no other library has
	Imports   = "imports"   // functions of the system library that show that it is in use
	Exports   = "exports"   // prefixes of the functions that the library calls in a binary
	Entries   = "entries"   // PATTERN=TYPEDEF: the exports that the library calls, and their function type
	Start     = "start"     // NAME=TYPEDEF: likewise, the function at which a binary of its kind starts
	Kinds     = "kinds"     // of the binaries that always use it, as Binary.Kind
	Tables    = "tables"    // patterns of the structs through which the library and a binary call each other
	Unless    = "unless"    // packs that rule this one out
	Systems   = "systems"   // where it exists; everywhere if absent
	Requires  = "requires"  // packs whose types it borrows
	Targets   = "targets"   // those that it has an archive for; if absent, it has one portable archive
	Replaces  = "replaces"  // it is another C library, and goes before the system library
)

// All returns the packs by name.
var All = sync.OnceValue(func() (packs []*Pack) {
	files, _ := fs.Glob(embedded, "files/*.pack") // the pattern is well formed
	for _, file := range files {
		packs = append(packs, parse(strings.TrimSuffix(path.Base(file), ".pack"), read(file)))
	}
	return packs
})

func parse(name, text string) *Pack {
	p := &Pack{Name: name, Words: map[string][]string{}}
	text, overlay, _ := strings.Cut(text, "\n[overlay]\n")
	text, p.C, _ = strings.Cut(text, "\n[c]\n")
	p.Overlay = "retyper overlay 1\n" + overlay
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "//")
		if words := strings.Fields(line); len(words) > 0 {
			p.Words[words[0]] = append(p.Words[words[0]], words[1:]...)
		}
	}
	return p
}

// read returns an embedded file, or "" if there is none.
func read(name string) string {
	f, err := embedded.Open(name)
	if err != nil {
		return ""
	}
	var text strings.Builder
	if info, err := f.Stat(); err == nil {
		text.Grow(int(info.Size()))
	}
	_, _ = io.Copy(&text, f) // from memory to memory
	return text.String()
}

// Named returns the pack of a name.
func Named(name string) (*Pack, error) {
	var names []string
	for _, p := range All() {
		if p.Name == name {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return nil, fmt.Errorf("there is no pack %.40q: the packs are %s", name, strings.Join(names, ", "))
}

// Has reports whether the file has a key.
func (p *Pack) Has(key string) bool {
	_, ok := p.Words[key]
	return ok
}

// Text returns the words of a key as one string.
func (p *Pack) Text(key string) string { return strings.Join(p.Words[key], " ") }

// FileName is the name in data of an archive. The target is empty for a portable one.
func FileName(pack, target string) string {
	name := strings.TrimSuffix(pack+"."+target, ".") + ".bin"
	// Expanding would delay the start: every run reads the system library, and the packs of Windows are large.
	if pack == SystemName || strings.HasSuffix(target, "-windows") {
		return name
	}
	return name + Compressed
}

// Compressed ends the name of an archive in gzip's format.
const Compressed = ".gz"

// Expand returns the archive in a file's contents.
func Expand(name, contents string) (archive.Archive, error) {
	if !strings.HasSuffix(name, Compressed) || contents == "" {
		return archive.Archive(contents), nil
	}
	r, err := gzip.NewReader(strings.NewReader(contents))
	if err != nil {
		return "", err
	}
	var expanded strings.Builder
	_, err = io.Copy(&expanded, r)
	return archive.Archive(expanded.String()), err
}

var archives sync.Map // by file name; each is copied out of the executable once, when first needed

func open(pack, target string) archive.Archive {
	name := FileName(pack, target)
	a, ok := archives.Load(name)
	if !ok {
		expanded, err := Expand(name, read("data/"+name))
		if err != nil { // the tests read every archive
			panic(err)
		}
		a, _ = archives.LoadOrStore(name, expanded)
	}
	return a.(archive.Archive)
}

// system is the system whose headers serve a target. One with none of its own gets those of Linux.
func system(t ctype.Target) string {
	if t.OS == "windows" || t.OS == "darwin" {
		return t.OS
	}
	return "linux"
}

// openFor returns a pack's archive for a target, or "". Windows has one API for each pointer size.
func openFor(pack string, t ctype.Target) archive.Archive {
	if t.OS == "windows" {
		return open(pack, x86Like(t)+"-windows")
	}
	return open(pack, t.Processor()+"-"+system(t))
}

func x86Like(t ctype.Target) string {
	if t.PointerSize == 4 {
		return "x86-32"
	}
	return "x86-64"
}

// System returns the system library of a target, or else the nearest that there is.
func System(t ctype.Target) archive.Layer {
	a := openFor(SystemName, t)
	for _, arch := range []string{t.Processor(), map[int]string{4: "arm", 8: "arm64"}[t.PointerSize], "x86-64"} {
		if a == "" {
			a = open(SystemName, arch+"-linux")
		}
	}
	return archive.Layer{Archive: a, Name: SystemName, Trimmed: t.OS == "windows"}
}

// Layer returns the pack's declarations for a target, and false if it has none.
func (p *Pack) Layer(t ctype.Target) (archive.Layer, bool) {
	layer := archive.Layer{Name: p.Name, Portable: !p.Has(Targets), Replaces: p.Has(Replaces)}
	switch {
	case p.Has(Systems) && !slices.Contains(p.Words[Systems], system(t)):
	case layer.Portable:
		layer.Archive = open(p.Name, "")
	default:
		layer.Archive = openFor(p.Name, t)
	}
	return layer, layer.Archive != ""
}
