package export

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/image"
)

func read(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// smallBinaries returns fixtures of every format and processor.
func smallBinaries(t testing.TB) (binaries [][]byte) {
	for _, pattern := range []string{"../../testdata/*.so", "../image/testdata/bin/*o", "../image/testdata/bin/*.exe",

		"../idioms/testdata/bin/paper.linux-*", "../idioms/testdata/bin/calls.*-msvc", "../idioms/testdata/bin/*-thumb"} {
		paths, _ := filepath.Glob(pattern)
		if len(paths) == 0 {
			t.Fatal("no fixture matches", pattern)
		}
		for _, path := range paths {
			binaries = append(binaries, read(t, path))
		}
	}
	return binaries
}

// notInternal fails if a message reports a panic that the pipeline caught.
func notInternal(t *testing.T, message any) {
	t.Helper()
	if text := fmt.Sprint(message); strings.Contains(text, "internal error") {
		t.Fatal(text)
	}
}

// writeEverything accepts a refusal. Otherwise it writes every format and explains a few functions.
func writeEverything(t *testing.T, r *driver.Result, err error) {
	if notInternal(t, err); err != nil {
		return
	}
	notInternal(t, r.Types.Warnings)
	for _, f := range Formats {
		notInternal(t, f.Write(io.Discard, Whole(r, "input")))
	}
	for _, f := range r.Types.Functions[:min(2, len(r.Types.Functions))] {
		notInternal(t, r.Explain(io.Discard, f))
	}
}

func FuzzInfer(f *testing.F) {
	for _, binary := range smallBinaries(f) {
		f.Add(binary)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := driver.Infer(t.Context(), data, driver.Options{Jobs: 1})
		writeEverything(t, r, err)
	})
}

func FuzzSolve(f *testing.F) {
	f.Add(read(f, "../constraint/testdata/every.txt"))
	f.Add([]byte("f.in_0 <= p\np.load.σ8@0 <= p\np+8 <= g.in_0\ng.in_0.store.σ4@4 <= int\ng.out <= f.out"))
	for _, path := range []string{"../../testdata/list.so", "../image/testdata/bin/x86.so", "html/testdata/queue.so"} {
		var text bytes.Buffer
		r, err := driver.Infer(f.Context(), read(f, path), driver.Options{})
		if err == nil {
			err = r.Constraints.Write(&text)
		}
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text.Bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := driver.Parse(t.Context(), "input", data, driver.Options{Jobs: 1}); err == nil {
			writeEverything(t, r, r.Solve(t.Context(), driver.Options{Jobs: 1}))
		}
	})
}

var mutants = flag.Int("mutants", 5, "how many times TestMutatedCode damages each fixture")

// TestMutatedCode flips bits in code and data alone. Most of a fuzzer's changes never pass the loader.
func TestMutatedCode(t *testing.T) {
	for i, binary := range smallBinaries(t) {
		for seed := range *mutants {
			t.Run(fmt.Sprint(i, "-", seed), func(t *testing.T) {
				random, mutant := rand.New(rand.NewPCG(uint64(i), uint64(seed))), bytes.Clone(binary)
				loaded, err := image.Load(binary, image.Options{})
				if err != nil {
					t.Fatal(err)
				}
				for _, section := range loaded.Sections {
					start := bytes.Index(binary, section.Data) // absent if it was relocated
					if start < 0 || section.Kind == image.Metadata {
						continue
					}
					for range len(section.Data) >> (3 + random.IntN(5)) {
						mutant[start+random.IntN(len(section.Data))] ^= 1 << random.IntN(8)
					}
				}
				r, err := driver.Infer(t.Context(), mutant, driver.Options{Jobs: 1})
				writeEverything(t, r, err)
			})
		}
	}
}
