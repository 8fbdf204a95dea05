// Command generate writes the built-in archives from headers. Its arguments name the packs to write,
// or the targets whose system library to write; with none it writes all. It runs in internal/profile,
// on Debian 12 for x86-64. docs/libraries.md lists what it needs.
package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

const dataDir = "pack/data"

func main() {
	log.SetFlags(0)
	names := os.Args[1:]
	if len(names) == 0 {
		names = slices.Clone(systemTargets)
		for _, k := range pack.Closure(pack.All()...) {
			names = append(names, k.Name)
		}
	}
	failed := false
	for _, name := range names {
		if err := generate(name); err != nil {
			log.Printf("%s: %v", name, err)
			failed = true
		}
	}
	if failed {
		os.Exit(1)
	}
}

func generate(name string) error {
	if slices.Contains(systemTargets, name) {
		return generateSystem(name)
	}
	k, err := pack.Named(name)
	if err != nil {
		return err
	}
	return generatePack(k)
}

func refuseWarnings(p *ctype.Program) error {
	const mostShown = 10
	for _, w := range p.Warnings[:min(len(p.Warnings), mostShown)] {
		log.Print(w.Message)
	}
	if len(p.Warnings) > 0 {
		return fmt.Errorf("%d warnings", len(p.Warnings))
	}
	return nil
}

func write(file string, p *ctype.Program, borrowed map[*ctype.Type]bool) error {
	data := archive.Write(p, borrowed)
	log.Printf("%s: %d functions, %d bytes", file, len(p.Functions), len(data))
	if strings.HasSuffix(file, pack.Compressed) {
		data = compress(data)
	}
	return os.WriteFile(filepath.Join(dataDir, file), data, 0o644)
}

func compress(data []byte) []byte {
	var compressed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&compressed, gzip.BestCompression) // the level is valid, and a buffer takes any write
	_, _ = w.Write(data)
	_ = w.Close()
	return compressed.Bytes()
}
