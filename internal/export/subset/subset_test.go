package subset

import (
	"os"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/parallel"
)

func sample(t *testing.T) *ctype.Program {
	data, err := os.ReadFile("../../format/json/testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	p, err := json.Read(data)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestFindFunction(t *testing.T) {
	p := sample(t)
	for query, want := range map[string]string{
		"close_last": "close_last",
		"0x420":      "close_last",
		"0X43B":      "close_last",
		"fail":       "_Z4failv",
		"0x43c":      `no function at 0x43c; the nearest is "close_last" at 0x420`,
		"420":        `no function named "420"; did you mean "0x420"?`,
		"close_lsat": `no function named "close_lsat"; did you mean "close_last"?`,
		"close":      `"close" is imported, not defined here`,
	} {
		got := ""
		if f, err := FindFunction(p, query); err != nil {
			got = err.Error()
		} else {
			got = f.Name
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}
	if part := Function(p, p.Functions[0]); len(part.Functions) != 1 || len(part.Globals) != 0 || len(part.Warnings) != 1 {
		t.Errorf("got %+v", part)
	}
}

func TestType(t *testing.T) {
	p := sample(t)
	for query, users := range map[string]int{"struct struct_1": 1, "struct_1": 1, "size_t": 1, "__dirstream": 0} {
		typ, err := FindType(p, query)
		if err != nil {
			t.Fatal(err)
		}
		if part := Type(p, typ); len(part.Functions) != users || len(part.Globals) != 0 {
			t.Errorf("%s: got %+v", query, part)
		}
	}
	if _, err := FindType(p, "struct struct1"); err == nil || !strings.Contains(err.Error(), `did you mean "struct_1"?`) {
		t.Errorf("got %v", err)
	}
}

func TestConstraints(t *testing.T) {
	p, err := constraint.Parse(t.Context(), "test", []byte(`retyper-constraints 1
global unused
global counter
function caller
  call c wanted
  unused ⊑ c.in_0
function callee
  callee.in_0 ⊑ counter
function wanted
  call c callee
  wanted.in_0 ⊑ c.in_0
`), parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	var b strings.Builder
	if err := Constraints(p, []*ctype.Function{{Name: "wanted"}}).Write(&b); err != nil {
		t.Fatal(err)
	}
	got := b.String()
	if !strings.Contains(got, "call c callee") || !strings.Contains(got, "callee.in_0 ⊑ counter") ||
		strings.Contains(got, "caller") || strings.Contains(got, "unused") {
		t.Errorf("got\n%s", got)
	}
}
