package driver

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/static"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// splitArchives separates the static libraries among some profiles, which hold code, from those that hold declarations.
func splitArchives(profiles []string) (archives, others []string) {
	for _, path := range profiles {
		if isArchive(path) {
			archives = append(archives, path)
		} else {
			others = append(others, path)
		}
	}
	return archives, others
}

// isArchive leaves it to the loader of profiles to report a file that cannot be read. It spares a pipe, which can be read only once.
func isArchive(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }() // only read
	var header [8]byte
	_, err = io.ReadFull(f, header[:])
	return err == nil && static.IsArchive(header[:])
}

// learnArchives makes the patterns of static libraries. Its errors and warnings name the archive.
func learnArchives(ctx context.Context, paths []string, target ctype.Target, pool parallel.Pool) (
	libraries []*static.Library, warnings []ctype.Warning, err error,
) {
	for _, path := range paths {
		archive, err := readArchive(ctx, path, target)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", path, err)
		}
		if archive.Skipped > 0 {
			warnings = append(warnings, ctype.Warning{Message: fmt.Sprintf("%s: skipped %d members: %v", path, archive.Skipped, archive.Why)})
		}
		l, err := static.Learn(ctx, filepath.Base(path), archive.Units, profile.Builtin(target), pool)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", path, err)
		}
		libraries = append(libraries, l)
	}
	return libraries, warnings, nil
}

func readArchive(ctx context.Context, path string, target ctype.Target) (*static.Archive, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > image.MaxFileSize {
		return nil, fmt.Errorf("the file exceeds the limit of %d bytes", image.MaxFileSize)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return static.ReadArchive(ctx, data, target)
}
