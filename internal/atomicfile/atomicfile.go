// Package atomicfile replaces files all at once, so that a failure leaves the old one intact.
package atomicfile

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// maxStem keeps a temporary file's name within the file system's limit.
const maxStem = 200

var temporaryName = regexp.MustCompile(`^\.(.+)\.[0-9a-f]{16}\.tmp$`)

// Abandoned reports whether name is that of a temporary file, as a killed process may leave one,
// and returns the name that it was to get.
func Abandoned(name string) (target string, ok bool) {
	if m := temporaryName.FindStringSubmatch(name); m != nil {
		return m[1], true
	}
	return "", false
}

// Write makes path hold what write produces. If that fails or ctx is cancelled, path is as it
// was and no other file is left. It keeps the mode of an old file and follows a symbolic link.
// A device or a pipe is written in place. An error of the file system names path.
func Write(ctx context.Context, path string, write func(io.Writer) error) error {
	err := replace(ctx, path, write)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: cannot write: %w", path, e.Err)
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return fmt.Errorf("%s: cannot write: %w", path, e.Err)
	}
	return err
}

func replace(ctx context.Context, path string, write func(io.Writer) error) error {
	old, err := os.Stat(path)
	exists := err == nil
	if exists {
		// Opening it also refuses a read-only file, which a rename would replace.
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return err
		}
		if !old.Mode().IsRegular() || isDescriptor(path) {
			return fill(f, write, false)
		}
		_ = f.Close() // nothing was written
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
	}
	dir, name := filepath.Split(path)
	temporary := fmt.Sprintf("%s.%s.%016x.tmp", dir, name[:min(len(name), maxStem)], rand.Uint64())
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	discard := func() { _ = os.Remove(temporary) } // fails once it is renamed
	defer discard()
	// The process may exit before write notices a cancellation.
	defer context.AfterFunc(ctx, discard)()
	if exists {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	err = fill(f, write, true)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err != nil {
		return err
	}
	return os.Rename(temporary, path)
}

// isDescriptor reports whether path names a file that the caller's shell has already opened.
func isDescriptor(path string) bool {
	return path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
}

// fill writes and closes f.
func fill(f *os.File, write func(io.Writer) error, sync bool) error {
	buffer := bufio.NewWriterSize(f, 64<<10)
	err := write(buffer)
	if err == nil {
		err = buffer.Flush()
	}
	if err == nil && sync {
		err = f.Sync() // a full disk may show only here
	}
	return errors.Join(err, f.Close())
}
