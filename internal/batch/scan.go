package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/image"
)

// headSize is how much of a file decides whether it is a binary and which shard it belongs to.
const headSize = 4096

// Shard is one of Count parts of the work, numbered from 1. The zero Shard is all of it.
type Shard struct{ Index, Count int }

// ParseShard reads "I/N".
func ParseShard(text string) (Shard, error) {
	left, right, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(left)
	count, errCount := strconv.Atoi(right)
	if errIndex != nil || errCount != nil || index < 1 || index > count {
		return Shard{}, errors.New("want I/N with I from 1 to N, such as 1/4")
	}
	return Shard{index, count}, nil
}

// holds reports whether a key falls to this shard.
func (s Shard) holds(key []byte) bool {
	sum := sha256.Sum256(key)
	return s.Count == 0 || int(binary.BigEndian.Uint64(sum[:])%uint64(s.Count)) == s.Index-1
}

// content is a set of identical files.
type content struct {
	paths  []string // sorted
	sha256 string
	size   int64
	output string // a name within the output folder
	record Record // of the first path
}

type inventory struct {
	contents   []*content
	unreadable []Record
	skipped    int
}

func scan(ctx context.Context, o Options) (*inventory, error) {
	found := &inventory{}
	fail := func(path string, err error) {
		if e, ok := errors.AsType[*fs.PathError](err); ok {
			err = e.Err
		}
		if o.Shard.holds([]byte(path)) {
			found.unreadable = append(found.unreadable, Record{Path: path, Status: Failed, Error: err.Error()})
		}
	}
	bySum := map[string]*content{}
	for _, path := range listFiles(ctx, o, fail) {
		if ctx.Err() != nil {
			break
		}
		switch c, err := identify(path, o.Shard); {
		case errors.Is(err, errNotBinary):
			found.skipped++
		case err != nil:
			fail(path, err)
		case c == nil:
		case bySum[c.sha256] != nil:
			bySum[c.sha256].paths = append(bySum[c.sha256].paths, path)
		default:
			c.output = outputName(path, c.sha256) + o.Extension
			bySum[c.sha256] = c
			found.contents = append(found.contents, c)
		}
	}
	return found, context.Cause(ctx)
}

// listFiles lists regular files, sorted. It follows a symbolic link only if it is one of the
// paths given: in unpacked firmware, links point out of the tree.
func listFiles(ctx context.Context, o Options, fail func(string, error)) []string {
	outDir, _ := os.Stat(o.Dir)
	var files []string
	var visit func(path string, kind fs.FileMode)
	visit = func(path string, kind fs.FileMode) {
		if kind.IsRegular() {
			files = append(files, path)
		}
		if !kind.IsDir() || ctx.Err() != nil {
			return
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			fail(path, err)
		}
		if info, _ := os.Stat(path); os.SameFile(info, outDir) { // some results are binaries too
			entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return resultName.MatchString(e.Name()) })
		}
		for _, e := range entries {
			visit(filepath.Join(path, e.Name()), e.Type())
		}
	}
	for _, path := range o.Paths {
		if info, err := os.Stat(path); err != nil {
			fail(path, err)
		} else {
			visit(filepath.Clean(path), info.Mode())
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

var errNotBinary = errors.New("not a binary")

// identify hashes a binary, or returns nil if it is another shard's. A file's size and head pick
// its shard, so that identical files meet in one shard and no other shard reads them in full.
func identify(path string, shard Shard) (*content, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // only read
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(f, headSize))
	switch {
	case err != nil:
		return nil, err
	case !image.Recognise(head):
		return nil, errNotBinary
	case !shard.holds(fmt.Appendf(head, "%d", info.Size())):
		return nil, nil
	}
	hash := sha256.New()
	_, _ = hash.Write(head) // a hash never fails
	if _, err := io.Copy(hash, f); err != nil {
		return nil, err
	}
	return &content{paths: []string{path}, sha256: hex.EncodeToString(hash.Sum(nil)), size: info.Size()}, nil
}

var (
	unsafeInName = regexp.MustCompile(`^[.-]|[^\w.+-]`)
	resultName   = regexp.MustCompile(`-[0-9a-f]{16}\.[\w.]+$`)
)

// outputName is a name that people can find, that any shell can take, and that is unique.
func outputName(path, sum string) string {
	const maxStem = 100
	stem := unsafeInName.ReplaceAllString(filepath.Base(path), "_")
	return stem[:min(len(stem), maxStem)] + "-" + sum[:16]
}

// records lists a record for each file, by path.
func (found *inventory) records() []Record {
	records := slices.Clone(found.unreadable)
	for _, c := range found.contents {
		for i, path := range c.paths {
			r := c.record
			if r.Path = path; i > 0 {
				r.SameAs, r.Seconds = c.paths[0], 0
			}
			records = append(records, r)
		}
	}
	slices.SortFunc(records, func(a, b Record) int { return cmp.Compare(a.Path, b.Path) })
	return records
}
