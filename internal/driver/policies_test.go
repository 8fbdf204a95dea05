package driver_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/csource"
)

// An example is constraint text with comments that say what its C header must hold:
//
//	// want: int f(const struct struct_1 *a1);
//	// not: struct_2
//	// policies: paper
//
// The header is compared on one line, without its comments. "local_10 is int;" follows it for each
// stack variable. The line of policies is optional.
type example struct{ text, policies string }

func readExample(t *testing.T, path string) example {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	e := example{text: string(data)}
	e.policies = strings.Join(e.lines("policies"), ",")
	if len(e.lines("want")) == 0 {
		t.Fatal("the example wants nothing")
	}
	return e
}

func (e example) lines(key string) (values []string) {
	for line := range strings.Lines(e.text) {
		if value, ok := strings.CutPrefix(line, "// "+key+": "); ok {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

var cComment = regexp.MustCompile(`/\*.*?\*/`)

// check solves the example with one more word for its policies. It returns the lines that fail.
func (e example) check(t *testing.T, word string) (failed []string, header string) {
	t.Helper()
	options := driver.Options{Policies: e.policies + "," + word}
	r, err := driver.Parse(t.Context(), "example", e.text, options)
	if err == nil {
		err = r.Solve(t.Context(), options)
	}
	var out strings.Builder
	if err == nil {
		err = csource.Write(&out, r.Types, csource.WriteOptions{})
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range r.Types.Functions {
		for _, v := range f.Locals {
			fmt.Fprintf(&out, "%s is %s;\n", v.Name, v.Type.Kind)
		}
	}
	header = strings.Join(strings.Fields(cComment.ReplaceAllString(out.String(), "")), " ")
	holds := func(part string) bool { return strings.Contains(header, part) }
	missing := slices.DeleteFunc(e.lines("want"), holds)
	return append(missing, slices.DeleteFunc(e.lines("not"), func(part string) bool { return !holds(part) })...), header
}

func TestEachPolicyHasAnExampleThatNeedsIt(t *testing.T) {
	for _, p := range driver.Policies {
		t.Run(p.Name, func(t *testing.T) {
			e := readExample(t, filepath.Join("testdata", "policies", p.Name+".txt"))
			if failed, header := e.check(t, ""); len(failed) > 0 {
				t.Errorf("with the policy, %q fail in\n%s", failed, header)
			}
			if failed, header := e.check(t, "-"+p.Name); len(failed) == 0 {
				t.Errorf("without the policy, the example still holds:\n%s", header)
			}
		})
	}
	if files, _ := filepath.Glob("testdata/policies/*"); len(files) != len(driver.Policies) {
		t.Errorf("there are %d examples for %d policies", len(files), len(driver.Policies))
	}
}

func TestExamplesOfThePaper(t *testing.T) {
	paths, _ := filepath.Glob("testdata/paper/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			if failed, header := readExample(t, path).check(t, ""); len(failed) > 0 {
				t.Errorf("%q fail in\n%s", failed, header)
			}
		})
	}
}

func TestSelectPolicies(t *testing.T) {
	has := func(list, name string) bool {
		set, err := driver.Policies.Select(list)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range driver.Policies {
			if p.Name == name {
				return set.Has(p)
			}
		}
		t.Fatalf("there is no policy %s", name)
		return false
	}
	for _, test := range []struct {
		list, name string
		want       bool
	}{
		{"", "arrays", true}, {"", "equal-sketches", false}, {"-arrays", "arrays", false}, {"-arrays", "calls", true},
		{"paper", "arrays", false}, {"paper", "reroll", true}, {"paper,+arrays", "arrays", true}, {"-arrays,default", "arrays", true},
	} {
		if has(test.list, test.name) != test.want {
			t.Errorf("in %q, %s should be %v", test.list, test.name, test.want)
		}
	}
	for list, want := range map[string]string{"arrays": "is not default, paper", "-array": `did you mean "arrays"`, "+": "no policy"} {
		if _, err := driver.Policies.Select(list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", list, err)
		}
	}
}
