// Package idioms tests inference on small C programs that carry their own expectations.
// See testdata/README.md.
package idioms

//go:generate bash testdata/build.sh

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
)

var (
	update = flag.Bool("update", false, "rewrite "+knownFailures)
	known  = flag.Bool("known", false, "print want and got for the known failures")
)

const knownFailures = "testdata/known-failures.txt"

func TestIdioms(t *testing.T) {
	failures, reasons := map[string]bool{}, map[string]string{}
	for line := range strings.Lines(read(t, knownFailures)) {
		key, reason, _ := strings.Cut(strings.TrimSpace(line), " # ")
		failures[key], reasons[key] = true, reason
		if reason == "" && !*update {
			t.Errorf("%s gives no reason for %s: add one after \" # \"", knownFailures, key)
		}
	}
	unchecked, builds, ran := maps.Clone(failures), 0, 0
	for line := range strings.Lines(read(t, "testdata/addresses.txt")) {
		words := strings.Fields(line)
		builds++
		t.Run(words[0], func(t *testing.T) {
			ran++
			for _, o := range run(t, words[0], addresses(t, words[1:])) {
				delete(unchecked, o.key)
				switch {
				case *update:
					failures[o.key] = o.failure != ""
				case o.failure != "" && !failures[o.key]:
					t.Error(o.failure)
				case o.failure == "" && failures[o.key]:
					t.Errorf("%s passes now: run go test ./internal/idioms -update", o.key)
				}
				if *known && o.failure != "" && failures[o.key] {
					fmt.Println(o.failure)
				}
			}
		})
	}
	if ran == builds && !t.Failed() {
		for key := range unchecked {
			if failures[key] = false; !*update {
				t.Errorf("%s lists %q, which has no expectation", knownFailures, key)
			}
		}
	}
	if *update {
		var list strings.Builder
		for _, key := range slices.Sorted(maps.Keys(failures)) {
			if failures[key] {
				list.WriteString(key + " # " + reasons[key] + "\n")
			}
		}
		if err := os.WriteFile(knownFailures, []byte(list.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// outcome is the verdict on one expectation for one target.
type outcome struct {
	key     string // its line in the list of known failures
	failure string // empty if it passed
}

// run infers the types of the build PROGRAM.TARGET and checks them.
func run(t *testing.T, build string, addresses map[string]uint64) []outcome {
	program, target, _ := strings.Cut(build, ".")
	result, err := driver.Infer(t.Context(), []byte(read(t, filepath.Join("testdata/bin", build))), driver.Options{PlainNames: true})
	if err != nil {
		t.Fatal(err)
	}
	source := program + ".c"
	wants, err := parseWants(read(t, filepath.Join("testdata", source)), int64(result.Types.Target.PointerSize))
	if err != nil || len(wants) == 0 {
		t.Fatalf("%s: %d expectations: %v", source, len(wants), err)
	}
	var outcomes []outcome
	m := newMatcher(result.Types)
	for _, w := range wants {
		if !w.appliesTo(target) {
			continue
		}
		address, ok := addresses[w.name]
		if !ok {
			t.Fatalf("%s:%d: the build has no %s: run go generate ./internal/idioms", source, w.line, w.name)
		}
		o := outcome{key: fmt.Sprintf("%s %s:%s", target, source, w.name)}
		if got, faults := m.check(w, address); len(faults) > 0 {
			o.failure = fmt.Sprintf("%s (line %d, at %#x): %s\n\twant %s\n\tgot  %s",
				o.key, w.line, address, strings.Join(faults, "; "), w.text, got)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

// addresses reads names, each followed by its address.
func addresses(t *testing.T, words []string) map[string]uint64 {
	table := map[string]uint64{}
	for pair := range slices.Chunk(words, 2) {
		address, err := strconv.ParseUint(pair[1], 0, 64)
		if err != nil {
			t.Fatal(err)
		}
		table[pair[0]] = address
	}
	return table
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
