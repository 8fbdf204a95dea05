package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/guess"
)

// buildCorpus makes a corpus with one entry for each name, all from one source file.
func buildCorpus(t *testing.T, source string, names ...string) (corpus string) {
	t.Helper()
	needLinux(t)
	corpus = t.TempDir()
	for _, name := range names {
		dir := filepath.Join(corpus, name)
		if err := os.Mkdir(dir, 0o700); err != nil {
			t.Fatal(err)
		}
		runTool(t, "gcc", "-O2", "-g", "-shared", "-fPIC", "-fno-semantic-interposition", "-o", filepath.Join(dir, "debug"), source)
		runTool(t, "strip", "-o", filepath.Join(dir, "binary"), filepath.Join(dir, "debug"))
	}
	return corpus
}

func TestWorthOfPolicies(t *testing.T) {
	var out strings.Builder
	if err := policies(&out, []string{buildCorpus(t, "testdata/sample.c", "one"), "const-parameters", "unions"}); err != nil {
		t.Fatal(err)
	}
	// The fourth column is const_r. The sample has one const parameter, and no union.
	for _, row := range []string{`const-parameters( +\+0\.00){3} +\+100\.00 `, `unions( +\+0\.00){9}\n`} {
		if !regexp.MustCompile(row).MatchString(out.String()) {
			t.Errorf("no row matches %s in\n%s", row, out.String())
		}
	}
}

func TestFit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "weights.txt")
	var out strings.Builder
	if err := fit(&out, []string{buildCorpus(t, "testdata/sample.c", "a-one", "a-two"), path}); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?m)^a-one +100\.0 (.*\n)+a +100\.0 .*\nmean `).MatchString(out.String()) {
		t.Errorf("the table is\n%s", out.String())
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if weights, err := guess.Parse(string(text)); err != nil || len(weights["scalar is exact"]) == 0 {
		t.Errorf("the weights are\n%s\n%v", text, err)
	}
}

func TestBlame(t *testing.T) {
	var out strings.Builder
	if err := blame(&out, filepath.Join(buildCorpus(t, "testdata/cast.c", "one"), "one")); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`^\d+\tforwarded-parameters\t0x\w+\tconfuse\tstruct apple\tstruct pear\n$`).MatchString(out.String()) {
		t.Errorf("the merges are\n%s", out.String())
	}
}
