package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// TestMain doubles as a worker that behaves as the content of its input says.
func TestMain(m *testing.M) {
	if len(os.Args) != 4 || os.Args[1] != "worker" {
		os.Exit(m.Run())
	}
	refuse := func(err error) {
		fmt.Fprintf(os.Stderr, "retyper: %v\n", err)
		os.Exit(exitRefusal)
	}
	Supervise(context.Background(), os.Stdin, 200<<20, refuse)
	data, _ := os.ReadFile(os.Args[2])
	switch strings.TrimPrefix(string(data), elf) {
	case "refuse":
		refuse(errors.New(os.Args[2] + ": truncated"))
	case "crash":
		panic("boom")
	case "grow":
		data = make([]byte, 300<<20)
		fallthrough
	case "hang":
		time.Sleep(time.Minute)
	}
	if err := os.WriteFile(os.Args[3], data, 0o666); err != nil {
		refuse(err)
	}
	fmt.Println(`{"functions": 7}`)
}

const elf = "\x7fELF"

func tree(t *testing.T, files map[string]string) Options {
	root := t.TempDir()
	for name, content := range files {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return Options{Paths: []string{root}, Dir: filepath.Join(root, "out"), Extension: ".json", Jobs: 2, Settings: "a",
		Command: func(input, output string) []string { return []string{self, "worker", input, output} }}
}

func run(t *testing.T, o Options) *Outcome {
	t.Helper()
	outcome, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	for i := range outcome.Records {
		outcome.Records[i].Seconds = 0
	}
	return outcome
}

func TestFailuresAreIsolated(t *testing.T) {
	o := tree(t, map[string]string{"a": elf + "good", "b/copy": elf + "good", "crash": elf + "crash",
		"grow": elf + "grow", "refuse": elf + "refuse", "text": "hello", "empty": ""})
	_ = os.Symlink("a", filepath.Join(o.Paths[0], "link")) // not on every system
	outcome := run(t, o)
	var got []string
	for _, r := range outcome.Records {
		got = append(got, fmt.Sprintf("%s %s %s", filepath.Base(r.Path), r.Status, r.Error))
	}
	want := []string{"a ok ", "copy ok ", "crash crash exit status 2: panic: boom",
		"grow memory exceeded the memory limit of 200 MiB", "refuse error truncated"}
	if !slices.Equal(got, want) || outcome.Skipped != 2 {
		t.Fatalf("got %q and %d skipped", got, outcome.Skipped)
	}
	first, second := outcome.Records[0], outcome.Records[1]
	if second.SameAs != first.Path || second.Output != first.Output || second.Functions != 7 {
		t.Errorf("the copy is %+v", second)
	}
}

func TestTimeout(t *testing.T) {
	o := tree(t, map[string]string{"hang": elf + "hang"})
	o.Timeout = 50 * time.Millisecond
	if r := run(t, o).Records[0]; r.Status != TimedOut {
		t.Errorf("got %+v", r)
	}
}

func TestResume(t *testing.T) {
	o := tree(t, map[string]string{"a": elf + "1", "b": elf + "2", "c": elf + "3"})
	whole := run(t, o)
	summary, _ := os.ReadFile(o.SummaryPath())
	abandoned := filepath.Join(o.Dir, "."+whole.Records[2].Output+".0123456789abcdef.tmp")
	if err := errors.Join(
		os.WriteFile(o.SummaryPath(), summary[:len(summary)-20], 0o666), // killed while noting c
		os.WriteFile(abandoned, nil, 0o666),
		os.Remove(filepath.Join(o.Dir, whole.Records[1].Output)),
	); err != nil {
		t.Fatal(err)
	}
	if again := run(t, o); again.Reused != 1 || !reflect.DeepEqual(again.Records, whole.Records) {
		t.Errorf("got %+v", again)
	}
	if _, err := os.Stat(abandoned); err == nil {
		t.Error("the temporary file is still there")
	}
	if o.Settings = "b"; run(t, o).Reused != 0 {
		t.Error("results made with other settings were reused")
	}
}

func TestShardsAddUpToTheWhole(t *testing.T) {
	files := map[string]string{}
	for i := range 20 {
		files[fmt.Sprint("f", i)] = fmt.Sprint(elf, i%15)
	}
	o := tree(t, files)
	whole := run(t, o).Records
	var parts []Record
	o.Dir, o.Paths = t.TempDir(), slices.Repeat(o.Paths, 2)
	if err := os.RemoveAll(filepath.Join(o.Paths[0], "out")); err != nil {
		t.Fatal(err)
	}
	for i := range 3 {
		o.Shard = Shard{i + 1, 3}
		part := run(t, o).Records
		if len(part) == 0 {
			t.Errorf("shard %d is empty", i+1)
		}
		parts = append(parts, part...)
	}
	slices.SortFunc(parts, func(a, b Record) int { return strings.Compare(a.Path, b.Path) })
	if !reflect.DeepEqual(parts, whole) {
		t.Errorf("got %+v, want %+v", parts, whole)
	}
}
