package csource

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/textfile"
)

// The headers that come with a compiler rather than with a C library.
//
//go:embed include
var builtinHeaders embed.FS

const builtinDir = "<built in>"

// SystemDirs returns the folders where this machine keeps the C library headers of a target.
func SystemDirs(t ctype.Target) []string {
	var candidates []string
	cpu := cmp.Or(map[string]string{"x86-64": "x86_64", "x86-32": "i686", "arm64": "aarch64"}[t.Arch], t.Processor())
	switch t.OS {
	case "windows":
		candidates = []string{"/usr/" + cpu + "-w64-mingw32/include"}
	case "darwin":
		candidates = []string{"/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk/usr/include"}
	default:
		triple := cpu + "-linux-gnu"
		if t.Arch == "arm" {
			triple += "eabihf"
		}
		candidates = []string{"/usr/local/include", "/usr/" + triple + "/include",
			"/usr/include/" + strings.Replace(triple, "i686", "i386", 1), "/usr/include"}
	}
	var dirs []string
	for _, dir := range candidates {
		if info, err := os.Stat(dir); err == nil && info.IsDir() {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// find returns the path of the header name in dir, or "".
func (r *reader) find(dir, name string) string {
	if dir == builtinDir {
		// One file stands for all of a compiler's x86 vector headers. mingw-w64 has its own intrin.h.
		if strings.HasSuffix(name, "mintrin.h") || name == "x86intrin.h" || name == "cpuid.h" || name == "mm_malloc.h" {
			name = "vectors.h"
		}
		if _, err := fs.Stat(builtinHeaders, "include/"+name); err != nil {
			return ""
		}
		return builtinDir + "/" + name
	}
	path := filepath.Join(dir, name)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		return path
	}
	// Windows programs write <Windows.h>, and mingw-w64's names are in lower case.
	if lower := strings.ToLower(name); r.windows && lower != name {
		return r.find(dir, lower)
	}
	return ""
}

// load returns the tokens of a header, which all units share.
func (r *reader) load(path string) ([]token, error) {
	if tokens, ok := r.headers[path]; ok {
		return tokens, nil
	}
	text, err := readHeader(path)
	if err != nil {
		return nil, err
	}
	r.headers[path] = lex(path, text, maxTokens+1)
	return r.headers[path], nil
}

func readHeader(path string) (string, error) {
	if name, ok := strings.CutPrefix(path, builtinDir); ok {
		data, err := builtinHeaders.ReadFile("include" + name)
		return string(data), err
	}
	return readText(path)
}

func readText(path string) (string, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return "", err
	case !info.Mode().IsRegular():
		return "", fmt.Errorf("%s is not a regular file", path)
	case info.Size() > maxFileSize:
		return "", fmt.Errorf("%s is larger than the limit of %d bytes", path, maxFileSize)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}
