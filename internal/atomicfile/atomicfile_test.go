package atomicfile

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func writeNew(w io.Writer) error {
	_, err := io.WriteString(w, strings.Repeat("new", 100_000))
	return err
}

func oldFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "out")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	broken := errors.New("broken")
	for _, want := range []error{broken, context.Canceled} {
		path := oldFile(t)
		ctx, cancel := context.WithCancel(t.Context())
		err := Write(ctx, path, func(w io.Writer) error {
			entries, _ := os.ReadDir(filepath.Dir(path))
			if target, ok := Abandoned(entries[0].Name()); !ok || target != "out" {
				t.Errorf("the temporary file is not recognised among %v", entries)
			}
			if want == broken {
				return errors.Join(writeNew(w), broken)
			}
			cancel()
			return writeNew(w)
		})
		cancel()
		data, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(filepath.Dir(path))
		if !errors.Is(err, want) || string(data) != "old" || len(entries) != 1 {
			t.Errorf("got %v, content %.10q, files %v", err, data, entries)
		}
	}
}

func TestLinkAndModeSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and modes")
	}
	path := oldFile(t)
	if err := errors.Join(os.Symlink(path, path+".link"), Write(t.Context(), path+".link", writeNew)); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(path); err != nil || info.Size() != 300_000 || info.Mode() != 0o600 {
		t.Errorf("got %+v, %v", info, err)
	}
}

func TestErrorNamesThePath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "out")
	if err := Write(t.Context(), path, writeNew); err == nil || !strings.HasPrefix(err.Error(), path+": cannot write: ") {
		t.Errorf("got %v", err)
	}
}
