package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/retyper/retyper/internal/atomicfile"
	"github.com/retyper/retyper/internal/image"
)

// standard is the path that stands for stdin or stdout.
const standard = "-"

// displayName is how messages name an input.
func displayName(path string) string {
	if path == standard {
		return "stdin"
	}
	return path
}

// about makes an error name a file, once.
func about(name string, err error) error {
	if e, ok := err.(*fs.PathError); ok && (e.Path == name || e.Path == "/dev/"+name) {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// readInput reads a file, or stdin for "-". An error names the file.
func (a *app) readInput(path string) ([]byte, error) {
	var data *bytes.Buffer
	err := a.readInto(path, func(size int) io.Writer {
		data = bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		return data
	})
	if err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// readText is readInput for a string, which spares the parser a copy.
func (a *app) readText(path string) (string, error) {
	var text strings.Builder
	err := a.readInto(path, func(size int) io.Writer {
		text.Grow(size)
		return &text
	})
	return text.String(), err
}

// readInto copies an input to a buffer, which it asks for with the size to expect.
func (a *app) readInto(path string, buffer func(size int) io.Writer) error {
	in := a.stdin
	if path != standard {
		f, err := os.Open(path)
		if err != nil {
			return about(path, err)
		}
		defer func() { _ = f.Close() }() // only read
		in = f
	}
	tooLarge := fmt.Errorf("%s: the file exceeds the limit of %d GiB", displayName(path), image.MaxFileSize>>30)
	size := 0
	if info := statStream(in); info != nil && info.Mode().IsRegular() {
		if info.Size() > image.MaxFileSize {
			return tooLarge
		}
		size = int(info.Size())
	}
	n, err := io.Copy(buffer(size), io.LimitReader(in, image.MaxFileSize+1))
	if err != nil {
		return about(displayName(path), err)
	}
	if n > image.MaxFileSize {
		return tooLarge
	}
	return nil
}

// statStream describes the file behind a stream, or returns nil.
func statStream(stream any) fs.FileInfo {
	if f, ok := stream.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			return info
		}
	}
	return nil
}

// checkOutput refuses, before any work is done, an output that is one of the inputs, that has no
// folder, or that is binary data bound for a terminal. An empty path, like "-", is stdout.
func (a *app) checkOutput(path string, binary bool, inputs ...string) error {
	if path == "" || path == standard {
		if binary && isTerminal(a.stdout) {
			return usagef("this format is binary: use -o FILE or redirect the output")
		}
		return nil
	}
	out, err := os.Stat(path)
	if err != nil {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("%s: cannot write: %w", path, errors.Unwrap(err))
		}
		return nil
	}
	if out.IsDir() {
		return fmt.Errorf("%s: cannot write: is a directory", path)
	}
	for _, input := range inputs {
		in := statStream(a.stdin)
		if input != standard {
			in, _ = os.Stat(input) // reading it reports the error
		}
		if out.Mode().IsRegular() && os.SameFile(in, out) {
			return usagef("%s: the output would overwrite an input", path)
		}
	}
	return nil
}

// writeOutput replaces a file all at once, or writes to stdout if path is empty or "-".
func (a *app) writeOutput(ctx context.Context, path string, write func(io.Writer) error) error {
	if path != "" && path != standard {
		return atomicfile.Write(ctx, path, write)
	}
	out := bufio.NewWriterSize(a.stdout, 64<<10)
	var err error
	if isTerminal(a.stdout) {
		s := &screen{out: out, colour: wantsColour(a.stdout)}
		if err = write(s); err == nil {
			err = s.show(len(s.partial))
		}
	} else {
		err = write(out)
	}
	if err == nil {
		err = out.Flush()
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("stdout: cannot write: %w", e.Err)
	}
	return err
}

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // as Windows has them
	return errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
