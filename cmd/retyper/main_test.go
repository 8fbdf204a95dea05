package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/testenv"
)

// asCommand makes the test binary act as retyper, for shells and for the workers of a batch.
const asCommand = "RETYPER_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// workspace changes to a new folder that holds list.so and a few bad inputs.
func workspace(t *testing.T) (binary []byte) {
	binary, err := os.ReadFile("../../testdata/list.so")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv(asCommand, "1")
	t.Chdir(t.TempDir())
	sparc := bytes.Clone(binary)
	sparc[18] = 2
	for name, data := range map[string][]byte{"list.so": binary, "empty": nil, "text": []byte("a ⊑ b\nb ⊑ c\n"),
		"cut": binary[:100], "sparc": sparc, "syntax": []byte("a ⊑ b\nc ⊑\n")} {
		if err := os.WriteFile(name, data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return binary
}

func retyper(ctx context.Context, stdin io.Reader, line string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = run(ctx, strings.Fields(line), stdin, &out, &errs)
	return code, out.String(), errs.String()
}

func TestResults(t *testing.T) {
	binary := workspace(t)
	for _, c := range []struct{ line, want, wantNot string }{
		{"infer list.so", " close_last(", " close("},
		{"list.so", " half(", "\x1b"},
		{"--imports -j 1 list.so", " close(", "\x1b"},
		{"- -o -", "from stdin", "list.so"},
		{"list.so -f JSON", `"retyper-types"`, "/*"},
		{"list.so --function half", " half(", "close_last"},
		{"list.so --function half --format schemes", "half", "close_last"},
		{"list.so --function half --format constraints", "half", "close_last"},
		{"list.so --type struct_1", " close_last(", "half"},
		{"explain list.so close_last", "is argument 1 of close, declared as #FileDescriptor", "half"},
		{"explain - half", "result: double", "close"},
		{"list.so --policies -const-parameters", " close_last(struct", "const"},
		{"list.so --policies paper", " close_last(const struct", "\x1b"},
		{"solve text --entails a<=c", "true\n", "false"},
		{"solve text --entails c<=a", "false\n", "true"},
	} {
		code, stdout, stderr := retyper(t.Context(), bytes.NewReader(binary), c.line)
		if code != exitResult || !strings.Contains(stdout, c.want) || strings.Contains(stdout, c.wantNot) {
			t.Errorf("%s: exit %d\n%s%s", c.line, code, stdout, stderr)
		}
		if !regexp.MustCompile(`^retyper: .* in [0-9.]+s\n$`).MatchString(stderr) {
			t.Errorf("%s: want one summary line, got %q", c.line, stderr)
		}
	}
	if _, _, stderr := retyper(t.Context(), nil, "-q list.so"); stderr != "" {
		t.Errorf("--quiet printed %q", stderr)
	}
	if _, _, stderr := retyper(t.Context(), nil, "list.so --stats"); !strings.Contains(stderr, "\nwrite ") {
		t.Errorf("--stats printed %q", stderr)
	}
}

func TestPoliciesAreListed(t *testing.T) {
	for _, command := range []string{"infer", "explain", "solve"} {
		code, stdout, stderr := retyper(t.Context(), nil, command+" --policies help")
		if code != exitResult || !strings.Contains(stdout, "\nsimilar-layouts ") || !strings.Contains(stdout, "paper (example 4.1)") {
			t.Errorf("%s: exit %d\n%s%s", command, code, stdout, stderr)
		}
	}
}

func TestFailures(t *testing.T) {
	binary := workspace(t)
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"absent", exitNoResult, "retyper: absent: "},
		{".", exitNoResult, "retyper: .: "},
		{"empty", exitNoResult, "empty: the file is empty"},
		{"text", exitNoResult, "text: not a binary"},
		{"cut", exitNoResult, "cut: the file is truncated"},
		{"sparc", exitNoResult, "sparc: unsupported processor SPARC"},
		{"\x1b[2J", exitNoResult, `\x1b[2J: `},
		{"solve syntax", exitNoResult, "retyper: syntax:2:"},
		{"list.so --function halve", exitNoResult, `list.so: no function named "halve"; did you mean "half"?`},
		{"explain list.so 0x1", exitNoResult, "no function at 0x1; the nearest is"},
		{"list.so -o absent/x.h", exitNoResult, "absent/x.h: cannot write"},
		{"batch absent -o out", exitNoResult, "retyper: absent: "},
		{"batch cut -o out -q", exitNoResult, "no binary gave a result"},
		{"list.so -o ./list.so", exitUsage, "would overwrite an input"},
		{"list.so --profile text -o text", exitUsage, "would overwrite an input"},
		{"explain list.so half -o list.so", exitUsage, "would overwrite an input"},
		{"list.so --format jsno", exitUsage, `did you mean "json"?`},
		{"list.so --fromat c", exitUsage, `did you mean "--format"?`},
		{"infre list.so", exitUsage, `did you mean "infer"?`},
		{"list.so --policies -array", exitUsage, `no policy "array"; did you mean "arrays"`},
		{"solve text --policies arrays", exitUsage, "is not default, paper, +NAME or -NAME"},
		{"list.so --jobs -1", exitUsage, "want a number"},
		{"list.so --base g", exitUsage, "want an address"},
		{"list.so --function a --type b", exitUsage, "exclude each other"},
		{"list.so text", exitUsage, `unexpected argument "text"`},
		{"explain list.so", exitUsage, "missing FUNCTION"},
		{"solve text --entails a", exitUsage, "--entails: "},
		{"batch .", exitUsage, "-o DIR"},
		{"batch . -o out --shard 0/2", exitUsage, "want I/N"},
		{"batch . -o out --memory 4", exitUsage, "want a size"},
	} {
		code, stdout, stderr := retyper(t.Context(), nil, c.line)
		if code != c.code || stdout != "" || !strings.Contains(stderr, c.want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%q: exit %d, want %d and %q\n%s%s", c.line, code, c.code, c.want, stdout, stderr)
		}
	}
	if data, _ := os.ReadFile("list.so"); !bytes.Equal(data, binary) {
		t.Error("the input was changed")
	}
}

func TestFileSizeLimit(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs sparse files")
	}
	workspace(t)
	if err := os.Truncate("list.so", image.MaxFileSize+1); err != nil {
		t.Fatal(err)
	}
	if code, _, stderr := retyper(t.Context(), nil, "list.so"); code != exitNoResult || !strings.Contains(stderr, "limit of 2 GiB") {
		t.Errorf("exit %d: %s", code, stderr)
	}
}

func TestInterruptDuringARead(t *testing.T) {
	workspace(t)
	stdin, feed := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = feed.Write([]byte("x")) // returns once the command is reading
		cancel()
	}()
	code, _, stderr := retyper(ctx, stdin, "- -o out.h")
	if _, err := os.Stat("out.h"); code != exitNoResult || stderr != "retyper: interrupted\n" || err == nil {
		t.Errorf("exit %d, output %v: %s", code, err, stderr)
	}
}

// shell runs a script, with retyper on the path, that must succeed.
func shell(t *testing.T, script string) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("needs Linux's devices and tools")
	}
	bin := t.TempDir()
	self, err := os.Executable()
	if err := errors.Join(err, os.Symlink(self, filepath.Join(bin, "retyper"))); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testenv.Need(t, "bash"), "-eo", "pipefail", "-c", script)
	cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"), "TERM=xterm", "NO_COLOR=")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s\n%v\n%s", script, err, out)
	}
	return string(out)
}

func TestBrokenOutputs(t *testing.T) {
	workspace(t)
	for script, want := range map[string]string{
		`! retyper list.so -o /dev/full`:  "retyper: /dev/full: cannot write: no space left on device\n",
		`! retyper list.so >/dev/full`:    "retyper: stdout: cannot write: no space left on device\n",
		`! retyper - -o list.so <list.so`: "retyper: list.so: the output would overwrite an input\n",
		`mkdir d; echo old >d/x.h; ulimit -f 0; ! retyper list.so -o d/x.h; ls -A d; cat d/x.h`: "" +
			"retyper: d/x.h: cannot write: file too large\nx.h\nold\n",
		`exec 3> >(true); wait $!; retyper list.so >&3`: "", // a closed pipe
	} {
		if got := shell(t, script); got != want {
			t.Errorf("%s: got %q, want %q", script, got, want)
		}
	}
}

func TestColourOnlyOnATerminal(t *testing.T) {
	testenv.Need(t, "script")
	workspace(t)
	if got := shell(t, `script -qec 'retyper list.so' /dev/null`); !strings.Contains(got, faint+"/* ") {
		t.Errorf("no colour in %q", got)
	}
	if got := shell(t, `NO_COLOR=1 script -qec 'retyper list.so; retyper absent || true' /dev/null`); strings.Contains(got, "\x1b") {
		t.Errorf("colour in %q", got)
	}
}

// TestManual runs the sh blocks of the pages about the command line.
func TestManual(t *testing.T) {
	testenv.Need(t, "jq")
	testenv.Need(t, "gcc")
	for _, page := range []string{"cli.md", "json.md", "batch.md"} {
		t.Run(page, func(t *testing.T) {
			text, err := os.ReadFile("../../docs/" + page)
			blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(text, -1)
			if err != nil || len(blocks) == 0 {
				t.Fatal("no commands:", err)
			}
			workspace(t)
			shell(t, "mkdir rootfs; cp list.so text cut rootfs; cp list.so rootfs/copy.so")
			for _, block := range blocks {
				shell(t, string(block[1]))
			}
		})
	}
}

func TestBatchEqualsInfer(t *testing.T) {
	workspace(t)
	got := shell(t, `retyper batch . -o out --format c; retyper -q list.so | cmp - out/list.so-*.h`)
	if !strings.Contains(got, "1 ok, 2 failed") || !strings.Contains(got, "cut: the file is truncated") {
		t.Errorf("got %s", got)
	}
}

func TestReadmeShowsRealOutput(t *testing.T) {
	text, err := os.ReadFile("../../README.md")
	shown := regexp.MustCompile("(?s)```c\n(.*?)```").FindSubmatch(text)
	if err != nil || shown == nil {
		t.Fatal("no output is shown:", err)
	}
	workspace(t)
	if got := shell(t, "retyper -q list.so"); got != string(shown[1]) {
		t.Errorf("the output is now\n%s", got)
	}
}
