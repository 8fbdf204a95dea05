package load

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/ftdb"
	typesjson "github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/format/sdb"
	"github.com/retyper/retyper/internal/format/svd"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/textfile"
)

const (
	maxFileSize  = 1 << 30
	commandsFile = "compile_commands.json"
)

func readFile(path string) ([]byte, error) {
	tooLarge := fmt.Errorf("%s: the file exceeds the limit of %d bytes", path, maxFileSize)
	if info, err := os.Stat(path); err == nil && info.Size() > maxFileSize {
		return nil, tooLarge
	}
	var data []byte
	f, err := os.Open(path)
	if err == nil {
		defer func() { _ = f.Close() }() // only read
		data, err = io.ReadAll(io.LimitReader(f, maxFileSize+1))
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w", path, e.Err)
	}
	if len(data) > maxFileSize {
		return nil, tooLarge
	}
	return data, err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// isProfileFolder reports whether path is a folder, and not that of a build.
func isProfileFolder(path string) bool {
	_, err := os.Stat(filepath.Join(path, commandsFile))
	return err != nil && isFolder(path)
}

// open reads a file and adds it to the inputs or to the overlay.
func (l *loader) open(path string) error {
	if isFolder(path) {
		path = filepath.Join(path, commandsFile)
	}
	data, err := l.ReadFile(path)
	if err != nil {
		return err
	}
	if path == "-" {
		path = "stdin"
	}
	in := input{path: path}
	if isDebugFile(data) {
		if err := l.openDebug(&in, data); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		l.inputs = append(l.inputs, in)
		return nil
	}
	var text string
	if !sdb.IsCompiled(data) {
		if text, err = textfile.Decode(data); err != nil {
			return fmt.Errorf("%s: not a profile: %w", path, err)
		} else if strings.TrimSpace(text) == "" {
			return fmt.Errorf("%s: the file is empty", path)
		}
	}
	if profile.IsOverlay(text) {
		return l.overlay.Read(path, text)
	}
	if svd.Is(text) {
		err = l.openSVD(&in, text)
	} else {
		err = in.identify(data, text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	l.inputs = append(l.inputs, in)
	return nil
}

func (l *loader) openSVD(in *input, text string) error {
	device, err := svd.Parse(text)
	if err != nil {
		return err
	}
	var vectors []uint64
	if l.Image != nil {
		vectors = l.Image.Vectors
	} else {
		in.target = ctype.Target{Arch: "arm", OS: "none", PointerSize: 4}
	}
	in.interpret = func(target ctype.Target) (*ctype.Program, error) { return device.Program(target, vectors) }
	return nil
}

// C may start with a bracket too, but only as [[attribute]].
var jsonStart = regexp.MustCompile(`^\s*(\{|\[\s*[^\[\s])`)

// The banner of our own headers may have been moved down or reflowed by whoever edited them.
var ourBanner = regexp.MustCompile(`Generated\W+by\W+Retyper`)

var addressComment = regexp.MustCompile(`(?m)^/\* (0x[0-9a-f]+) \*/`)

func (in *input) identify(data []byte, text string) error {
	switch start := strings.TrimSpace(jsonStart.FindString(text)); {
	case start == "{":
		return in.identifyObject(text)
	case start != "":
		var err error
		if in.units, in.warnings, err = csource.Commands(in.path, text); err != nil || in.units != nil {
			return err
		} else if in.warnings != nil {
			return fmt.Errorf("no C file that it lists can be read: %s", strings.TrimPrefix(in.warnings[0].Message, in.path+": "))
		}
		return errors.New("it lists no files")
	case sdb.IsCompiled(data) || sdb.IsText(text):
		var db sdb.Database
		err := db.Add(in.path, data)
		in.keys, in.target = data, db.Target()
		return err
	}
	// In our own headers the address is in a comment, and it outlives a change of name.
	if ourBanner.MatchString(text) {
		text = csource.RestoreLocations(addressComment.ReplaceAllString(text, "__attribute__((address($1)))"))
	}
	in.units = []csource.Unit{{Path: in.path, Text: text}}
	return nil
}

func (in *input) identifyObject(text string) error {
	var head struct{ Format any }
	// Where the JSON is broken, the reader of the native format says on which line.
	if err := json.Unmarshal([]byte(text), &head); err == nil && head.Format == nil {
		db, err := ftdb.Parse(text)
		if err != nil {
			return fmt.Errorf(`read as a function/type database, since it has no "format": %w`, err)
		}
		in.target, in.interpret = db.Target(), db.Program
		return nil
	}
	p, err := typesjson.Read([]byte(text))
	if err != nil {
		return err
	}
	p.Warnings = nil // they were those of an earlier run
	in.target, in.interpret = p.Target, func(ctype.Target) (*ctype.Program, error) { return p, nil }
	return nil
}
